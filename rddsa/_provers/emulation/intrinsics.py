"""The table of JDK methods and classes that are emulated by Python code, and of those whose bytecode may run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ClassFile, Method
from rddsa._frontend.classfile.names import THROWABLE, package_of
from rddsa._provers.emulation.objects import Instance

if TYPE_CHECKING:
    from rddsa._provers.emulation.machine import Machine

DECLINE: Any = object()
"""An intrinsic's answer if it leaves the call to the next one, and at last to the bytecode."""
DELEGATED: Any = object()
"""Its answer if it has begun another call, whose result is to be that of this one."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Decorator(Protocol):
    """Enters a function in the table, and leaves it as it is."""

    def __call__(self, run: _Function, /) -> _Function: ...


_PACKAGES = frozenset(
    """java/lang java/io java/math java/nio java/time java/time/temporal java/util java/util/concurrent
    java/util/concurrent/atomic java/util/concurrent/locks java/util/function java/util/random java/util/regex
    java/util/stream java/util/zip jdk/internal/math jdk/internal/misc jdk/internal/util jdk/internal/util/regex
    """.split()  # noqa: SIM905
)
_CLASSES = ("java/net/URI", "java/net/URLDecoder", "java/net/URLEncoder", "java/nio/channels/SelectionKey")
_OF_THE_PROCESS = frozenset(
    """java/io/File java/io/FileDescriptor java/io/FileInputStream java/io/FileOutputStream java/io/RandomAccessFile
    java/io/ObjectInputStream java/io/ObjectOutputStream java/lang/ClassLoader java/lang/ProcessBuilder
    java/lang/Runtime
    java/lang/Thread java/lang/ThreadGroup java/lang/ThreadLocal java/util/Calendar java/util/Formatter java/util/Locale
    java/util/ResourceBundle java/util/ServiceLoader java/util/TimeZone java/util/Scanner java/time/ZoneId
    java/util/concurrent/ForkJoinPool java/util/concurrent/ThreadPoolExecutor jdk/internal/misc/VM
    """.split()  # noqa: SIM905
)
"""Their statics, or what they do, depend on the process. A fresh copy would not behave as the server's does."""


@dataclass(frozen=True)
class Intrinsic:
    """Takes the machine and the arguments. Unless it `takes_null`, it declines every call that has a null."""

    run: Callable[..., Any]
    takes_null: bool
    covers_overrides: bool
    state: type | None
    """If given, it declines unless the receiver is emulated with such a state."""


def _names(names: str | Iterable[str]) -> Iterable[str]:
    return names.split() if isinstance(names, str) else names


class Intrinsics:
    """Its methods that return decorators fill it."""

    def __init__(self) -> None:
        self._methods: dict[tuple[str, str], list[Intrinsic]] = defaultdict(list)
        self.initialisers: dict[str, Callable[[Machine, str], dict[str, Any]]] = {}
        self.adopters: dict[str, Callable[[Machine, Instance], Instance]] = {}

    def method(
        self,
        owners: str | Iterable[str],
        *signatures: str,
        takes_null: bool = False,
        covers_overrides: bool = False,
        state: type | None = None,
    ) -> Decorator:
        """A signature is as in `indexOf(String, int)`, or a name for all its overloads, or `*` for all methods."""

        def add(run: _Function) -> _Function:
            for owner in _names(owners):
                for signature in signatures:
                    self._methods[owner, signature].append(Intrinsic(run, takes_null, covers_overrides, state))
            return run

        return add

    def constant(self, owners: str, *signatures: str, result: object = None, state: type | None = None) -> None:
        """For methods that have no effect on the run."""
        self.method(owners, *signatures, state=state)(lambda *_: result)

    def initialiser(self, owners: str) -> Decorator:
        """The function answers the class's statics by name. Reading one that it leaves out ends the run."""

        def add(run: _Function) -> _Function:
            self.initialisers.update(dict.fromkeys(owners.split(), run))
            return run

        return add

    def adopter(self, owners: str) -> Decorator:
        """The function takes an object of the snapshot, of this class or a subclass, and answers what stands for it."""

        def add(run: _Function) -> _Function:
            self.adopters.update(dict.fromkeys(owners.split(), run))
            return run

        return add

    def of(self, method: Method, hierarchy: Hierarchy) -> list[Intrinsic]:
        name = method.ref.name
        keys = (f"{name}({method.signature.partition('(')[2]}", name, *(() if name == "<clinit>" else ("*",)))
        return [
            intrinsic
            for owner in (method.ref.owner, *sorted(hierarchy.supertypes(method.ref.owner) - {method.ref.owner}))
            for key in keys
            for intrinsic in self._methods.get((owner, key), ())
            if intrinsic.covers_overrides or owner == method.ref.owner
        ]

    @staticmethod
    def may_run(owner: ClassFile, hierarchy: Hierarchy) -> bool:
        outermost = owner.name.partition("$")[0]
        if outermost in _OF_THE_PROCESS:
            return False
        return (
            package_of(outermost) in _PACKAGES or outermost in _CLASSES or hierarchy.is_subtype(owner.name, THROWABLE)
        )


JDK = Intrinsics()
"""The modules of `jdk` fill it as they are imported."""
