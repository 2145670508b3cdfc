"""The classes of one library: which extend which, and which of them its users can extend."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property

from rddsa._base import cache as disk_cache
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.model import ABSTRACT, FINAL, INTERFACE, PRIVATE, PROTECTED, PUBLIC, STATIC, Method
from rddsa._frontend.classfile.names import BOXES, STRING, is_reference, package_of
from rddsa._frontend.classfile.pool import ConstantPool

_JDK_MODULES = ("java.base", "java.logging", "java.sql", "jdk.httpserver", "jdk.zipfs")
_NOT_EXPORTED = ("sun/", "jdk/internal/", "jdk/nio/zipfs/", "com/sun/crypto/")
_TEXT = frozenset({STRING, "java/lang/StringBuilder", "java/lang/StringBuffer", "java/lang/AbstractStringBuilder"})
_BIG_NUMBERS = frozenset(
    f"java/math/{name}" for name in ("BigDecimal", "BigInteger", "MutableBigInteger", "SignedMutableBigInteger")
)
_VALUES = _TEXT | frozenset(BOXES.values()) | _BIG_NUMBERS


def holds_no_objects(name: str) -> bool:
    """Nothing that a caller could tell from a copy can be reached from an object of this class."""
    return name in _VALUES or (name[0] == "[" and not is_reference(name[1:]))


def is_text(name: str) -> bool:
    return name in _TEXT


class LibraryClasses:
    """`identity` must change with the library's contents, and with those of all that it uses."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        identity: str,
        list_names: Callable[[], Iterable[str]],
        read: Callable[[str], bytes | None],
    ) -> None:
        self.hierarchy, self.identity = hierarchy, identity
        self._list_names, self._read = list_names, cache(read)
        self._implementations: dict[tuple[str, Method], tuple[Method, ...]] = {}
        self._overridable: dict[tuple[str, Method], bool] = {}
        self._subtypes: dict[str, list[str]] = {}

    @staticmethod
    def of_jdk(hierarchy: Hierarchy, image: JdkImage, more: Mapping[str, bytes] | None = None) -> LibraryClasses:
        """The JDK's core modules, and `more` class files, by name, which the hierarchy must also find."""
        files = more or {}
        identity = disk_cache.digest(image.identity, sorted(files.items()))

        def list_names() -> list[str]:
            return [*image.class_names(*_JDK_MODULES), *files]

        return LibraryClasses(hierarchy, identity, list_names, lambda name: image.read(name) or files.get(name))

    @cached_property
    def _parents(self) -> dict[str, list[str]]:
        key = f"supertypes in {self.identity}"
        parents: dict[str, list[str]] | None = disk_cache.load(key)
        if parents is None:
            parents = {
                name: _direct_supertypes(data) for name in self._list_names() if (data := self._read.__wrapped__(name))
            }
            disk_cache.store(key, parents)
        return parents

    @cached_property
    def _children(self) -> dict[str, list[str]]:
        children = defaultdict(list)
        for name, parents in self._parents.items():
            for parent in parents:
                children[parent].append(name)
        return children

    @property
    def names(self) -> Iterable[str]:
        return self._parents.keys()

    def subtypes(self, name: str) -> list[str]:
        """Has the class itself too."""
        if name not in self._subtypes:
            found, pending = {name}, [name]
            while pending:
                children = set(self._children.get(pending.pop(), ())) - found
                found |= children
                pending += children
            self._subtypes[name] = sorted(found)
        return self._subtypes[name]

    @cached_property
    def _packages(self) -> dict[str, list[str]]:
        packages = defaultdict(list)
        for name in self._parents:
            packages[package_of(name)].append(name)
        return packages

    def mentioning(self, member: str, owner: str, in_nest: bool) -> list[str]:
        """The classes in the owner's package, or in its nest, that may use this member of it."""
        names = self._packages[package_of(owner)]
        if in_nest:
            outermost = owner.partition("$")[0]
            names = [name for name in names if name.partition("$")[0] == outermost]
        owners = [_spelt(name) for name in self.subtypes(owner)]
        files = ((name, self._read(name) or b"") for name in names)
        word = _spelt(member)
        return [name for name, data in files if word in data and any(spelt in data for spelt in owners)]

    def is_accessible(self, name: str) -> bool:
        found = self.hierarchy.get(name)
        return bool(found.access & PUBLIC) and not (found.is_jdk and name.startswith(_NOT_EXPORTED))

    def is_extensible(self, name: str) -> bool:
        """Whether a user of the library can name it as a direct supertype."""
        found = self.hierarchy.get(name)
        if name[0] == "[" or found.access & FINAL or not self.is_accessible(name):
            return False
        constructors = (method for method in found.methods.values() if method.ref.name == "<init>")
        return found.is_interface or any(method.access & (PUBLIC | PROTECTED) for method in constructors)

    def is_overridable(self, name: str, method: Method) -> bool:
        """Whether a user's class may answer a call of the method on an object of this type."""
        if (name, method) not in self._overridable:
            self._overridable[name, method] = name[0] != "[" and any(
                self.is_extensible(subtype) and self._is_open_in(subtype, method) for subtype in self._self_first(name)
            )
        return self._overridable[name, method]

    def _self_first(self, name: str) -> Iterable[str]:
        yield name
        yield from self.subtypes(name)

    def _is_open_in(self, name: str, method: Method) -> bool:
        chosen = self.hierarchy.select(name, method) or method
        return bool(chosen.access & (PUBLIC | PROTECTED)) and not chosen.access & (FINAL | PRIVATE | STATIC)

    def is_concrete(self, name: str) -> bool:
        return not self.hierarchy.get(name).access & (ABSTRACT | INTERFACE)

    def implementations(self, name: str, method: Method) -> tuple[Method, ...]:
        """The library's methods that may answer a call on an object of this type. Lambdas are not among them."""
        if (name, method) not in self._implementations:
            receivers = (sub for sub in self.subtypes(name) if self.is_concrete(sub) or self.is_extensible(sub))
            chosen = (self.hierarchy.select(receiver, method) for receiver in receivers)
            self._implementations[name, method] = tuple(dict.fromkeys(filter(None, chosen)))
        return self._implementations[name, method]


def _spelt(name: str) -> bytes:
    """As a class file has it. Names beyond ASCII are spelt in a way of Java's own, so they are taken to be anywhere."""
    return len(name).to_bytes(2, "big") + name.encode() if name.isascii() else b""


def _direct_supertypes(data: bytes) -> list[str]:
    """Reads no more of the class file than it must, since this is asked of every class."""

    def number(at: int) -> int:
        return int.from_bytes(data[at : at + 2], "big")

    pool = ConstantPool(data, 10, number(8))
    superclass, interface_count = number(pool.end + 4), number(pool.end + 6)
    indexes = [superclass, *(number(pool.end + 8 + 2 * position) for position in range(interface_count))]
    return [pool.class_name(index) for index in indexes if index]
