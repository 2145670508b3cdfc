"""Threads, frames, statics and the flat heap.

A reference is an object's id, with 0 for null. Ids hold within one snapshot only.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from rddsa._frontend.classfile.names import FieldRef, MethodRef, is_reference

Raw = int | float
NULL_ID = 0


class Loader(Enum):
    """Whose code a class is: the JDK's, that of the class path, or code that we do not have."""

    JDK = 0
    SYSTEM = 1
    OTHER = 2


class Status(Enum):
    """How far the initialisation of a class has come."""

    LOADED = "loaded"
    INITIALISED = "initialised"
    FAILED = "failed"


class MainState(Enum):
    """How the call of `main` stands."""

    PENDING = 0
    """Not yet called, or running."""
    RETURNED = 1
    FAILED = 2


class LambdaDefinition(NamedTuple):
    """What the JVM tells of the class of a lambda or a proxy."""

    pool_count: int
    pool: bytes
    interfaces: tuple[str, ...]
    fields: tuple[FieldRef, ...]
    methods: tuple[tuple[str, str, int, int, bytes], ...]
    """Name, descriptor, access flags, number of locals, bytecode."""


class Definer(NamedTuple):
    """A class loader that is not one of the JVM's own three."""

    identity: int
    chain: tuple[str, ...]
    """Its class, then those of its parents."""


class LoadedClass(NamedTuple):
    """A class that the JVM has loaded."""

    loader: Loader
    status: Status
    definition: LambdaDefinition | None = None
    definer: Definer | None = None
    is_linked: bool = True


class HeapObject(NamedTuple):
    """An object's class and what never changes of it. Its fields and elements are in the snapshot's tables."""

    class_name: str
    loader: Loader = Loader.JDK
    length: int | None = None
    text: str | None = None
    """A string's contents, or the name of the class that a class object stands for."""


@dataclass(frozen=True)
class Frame:
    """A call in progress, at a bytecode offset that is negative in a native method."""

    method: MethodRef
    loader: Loader
    offset: int
    references: dict[int, int | None] = field(default_factory=dict)
    """By slot, the operand stack following the locals. Nulls are not listed; None is an object that was not read."""
    primitives: dict[tuple[int, str], Raw] = field(default_factory=dict)


@dataclass(frozen=True)
class Thread:
    """A live thread, with its `Thread` object and its stack."""

    object: int | None
    frames: tuple[Frame, ...]
    """The innermost first."""
    is_main: bool = False
    is_waiting: bool = False
    truncated: bool = False
    references_complete: bool = True
    is_virtual: bool = False
    """Its references were asked for one by one: a slot that is not listed is unknown."""


@dataclass(frozen=True)
class Snapshot:
    """All that was read in one pause. The names of the fields in this module are the format of saved snapshots."""

    time: float = field(compare=False)
    pause_ms: float = field(compare=False)
    threads: tuple[Thread, ...]
    classes: dict[str, LoadedClass]
    """Every class outside the JDK, and the few JDK classes whose statics are read."""
    statics: dict[FieldRef, Raw]
    objects: dict[int, HeapObject]
    fields: dict[FieldRef, dict[int, Raw]]
    elements: dict[int, tuple[Raw | None, ...]]
    main_state: MainState
    arguments: int | None
    """The array that `main` is given."""
    unread: frozenset[int] = frozenset()
    """Objects of which some or all references are missing."""
    is_cut_short: bool = field(default=False, compare=False)
    """A longer pause would have read more."""
    assertions_changed: bool = False
    """The program has set assertion switches on a class loader of its own."""
    spooled: int | None = field(default=0, compare=False)
    """How much of the spool was written by then. None if a class is missing from it."""
    has_native_code: bool = False
    """The application has loaded a native library, or has handed native code a way to call it."""

    @cached_property
    def _by_name(self) -> dict[str, dict[int, Raw]]:
        return {f"{ref.owner}.{ref.name}": values for ref, values in self.fields.items()}

    def follow(self, start: Raw | None, *names: str) -> Raw | None:
        """The value at the end of a path of fields, each written `owner.name`."""
        for name in names:
            start = None if start is None else self._by_name.get(name, {}).get(int(start))
        return start

    @cached_property
    def _references(self) -> dict[int, list[int]]:
        result = {
            i: [int(item or NULL_ID) for item in items]
            for i, items in self.elements.items()
            if is_reference(self.objects[i].class_name[1:])
        }
        for ref, values in self.fields.items():
            if is_reference(ref.descriptor):
                for identity, value in values.items():
                    result.setdefault(identity, []).append(int(value))
        return result

    def beyond(self, starts: Iterable[Raw | None], is_inside: Callable[[str], bool]) -> set[int] | None:
        """The objects next to a structure whose own objects have these classes. None if it was not all read."""
        pending = list(starts)
        seen, found = {NULL_ID}, set()
        while pending:
            identity = pending.pop()
            if identity is None:
                return None
            if identity not in seen:
                seen.add(identity := int(identity))
                if not is_inside(self.objects[identity].class_name):
                    found.add(identity)
                elif identity in self.unread:
                    return None
                else:
                    pending += self._references.get(identity, ())
        return found

    def reached_by_one(self, starts: Iterable[Raw | None]) -> set[int]:
        """The objects that exactly one of the starts leads to, by the references that were read."""
        first: dict[int, int] = {}
        shared = {NULL_ID}
        for number, start in enumerate(starts):
            pending = [int(start or NULL_ID)]
            while pending:
                identity = pending.pop()
                if identity in shared or first.get(identity) == number:
                    continue
                if first.setdefault(identity, number) != number:
                    shared.add(identity)
                pending += self._references.get(identity, ())
        return first.keys() - shared

    def static(self, owner: str, name: str) -> Raw | None:
        return next((value for ref, value in self.statics.items() if ref.name == name and ref.owner == owner), None)
