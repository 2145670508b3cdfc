"""Abstract values: ranges for numbers, and sets of abstract objects for references."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from rddsa._domains.floats import ANY_FLOAT, FloatRange
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import CLASS, OBJECT, STRING, class_name, is_reference
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import REFERENCE

_MAX_LIVE, _MAX_TEXTS = 48, 24


class Origin(IntEnum):
    """Which concrete objects an abstract one stands for. The order matters: code compares origins."""

    LIVE = 0
    """One object of the snapshot. The key is its id."""
    PRECOMPUTED = 1
    """One object that a static initialiser is bound to make."""
    CLASS = 2
    """The class object of the class named by the key."""
    GROUP = 3
    """Any object of the snapshot that has this class."""
    NEW = 4
    """Any object that one statement will make in one context."""
    TEXT = 5
    """Any string whose contents are the key."""
    SOME = 6
    """Any object at all of exactly this class."""
    BORROWED = 7
    """Any object that the JDK makes, of this class or of a JDK subclass."""
    ANY = 8
    """Any object at all of this type."""


RAISED = "raised"
"""The key of an exception that the VM or the JDK raised."""
FROM_LIBRARY = "from the library"
"""The key of an unknown object that the JDK has made, or that has escaped to it."""


class Obj(NamedTuple):
    """An abstract object: a set of concrete ones, given by an origin, a class and a key."""

    origin: Origin
    cls: str
    key: Hashable = None
    caught: tuple[int, int] | None = None
    """The context and node of the handler that last caught it. Throwing it again is no new error."""

    @property
    def base(self) -> Obj:
        return Obj(self.origin, self.cls, self.key) if self.caught else self

    @property
    def is_single(self) -> bool:
        return self.origin <= Origin.CLASS

    @property
    def is_exact(self) -> bool:
        return self.origin <= Origin.SOME

    @property
    def is_unknown(self) -> bool:
        return self.origin in (Origin.SOME, Origin.ANY)

    @property
    def is_from_library(self) -> bool:
        return self.origin == Origin.ANY and self.key == FROM_LIBRARY


class Member(NamedTuple):
    """The members of a class and its supertypes that fit. What is None could be anything."""

    owner: str
    name: str | None
    arity: int | None = None
    letters: str | None = None
    """For a field: the letters that its descriptor may start with."""


ANY_STRING = Obj(Origin.SOME, STRING)


class Refs(NamedTuple):
    """The abstract value of a reference: the objects that it may point to, and whether it may be null."""

    objects: frozenset[Obj]
    null: bool = False

    @staticmethod
    def to(*objects: Obj) -> Refs:
        return Refs(frozenset(objects))

    @property
    def single(self) -> Obj | None:
        """The one object that this must be."""
        if self.null or len(self.objects) != 1:
            return None
        (only,) = self.objects
        return only if only.is_single else None

    def join(self, other: Refs) -> Refs:
        if other.objects <= self.objects:
            return self if self.null or not other.null else Refs(self.objects, True)
        return Refs(_summarised(self.objects | other.objects), self.null or other.null)

    def widen(self, larger: Refs, thresholds: Collection[int]) -> Refs:
        return larger


def _summarised(objects: frozenset[Obj]) -> frozenset[Obj]:
    """Only objects that unknown code could reach anyway are merged, so a merge needs no other bookkeeping."""
    live = [o for o in objects if o.origin == Origin.LIVE and not o.caught]
    texts = [o for o in objects if o.origin == Origin.TEXT]
    if len(live) > _MAX_LIVE:
        objects |= {Obj(Origin.GROUP, o.cls) for o in live}
    if len(texts) > _MAX_TEXTS or (texts and ANY_STRING in objects):
        objects = objects.difference(texts) | {ANY_STRING}
    grouped = {o.cls for o in objects if o.origin == Origin.GROUP and not o.caught} if live else ()
    return objects.difference(o for o in live if o.cls in grouped) if grouped else objects


Value = Interval | FloatRange | Refs
ONLY_NULL = Refs(frozenset(), True)
LENGTHS = Interval(0, RANGES["I"][1])


def text_value(text: str) -> Refs:
    return Refs.to(Obj(Origin.TEXT, STRING, text))


def class_value(name: str) -> Refs:
    return Refs.to(Obj(Origin.CLASS, CLASS, name))


@lru_cache(maxsize=1 << 14)
def unknown(descriptor: str, nullable: bool = True) -> Value:
    """Every value of a type, given by its descriptor or its sort."""
    if descriptor == REFERENCE or is_reference(descriptor):
        name = OBJECT if descriptor == REFERENCE else class_name(descriptor)
        return Refs(frozenset({ANY_STRING if name == STRING else Obj(Origin.ANY, name)}), nullable)
    return ANY_FLOAT if descriptor in "FD" else Interval.full(descriptor)


@lru_cache(maxsize=1 << 14)
def from_library(descriptor: str, nullable: bool = True) -> Value:
    """Every value of a type that opaque code can come up with. It can find any thread without being given it."""
    value = unknown(descriptor, nullable)
    if not isinstance(value, Refs) or descriptor == "Ljava/lang/Thread;":
        return value
    objects = (obj._replace(key=FROM_LIBRARY) if obj.origin == Origin.ANY else obj for obj in value.objects)
    return Refs(frozenset(objects), nullable)


def number(value: float, descriptor: str) -> Value:
    return FloatRange.around([float(value)]) if descriptor in "FD" else Interval.of(int(value))


def default(descriptor: str) -> Value:
    return ONLY_NULL if is_reference(descriptor) else number(0, descriptor)


def join_all(values: Iterable[Any]) -> Value | None:
    """The join of values of one sort, where None is bottom."""
    present = [value for value in values if value is not None]
    if len(present) > 2 and isinstance(present[0], Refs):
        objects = frozenset().union(*[value.objects for value in present])
        return Refs(_summarised(objects), any(value.null for value in present))
    result = None
    for value in present:
        result = value if result is None else result.join(value)
    return result
