"""The abstract values of a derivation, and what it finds out about one call."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from rddsa._analysis.values import LENGTHS
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import OBJECT, FieldRef, class_name, is_reference
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term

NEW, LIBRARY = -1, -2
"""The sources of an object that is no argument: this call has made it, or it was read from the heap."""
ORDINAL = FieldRef("java/lang/Enum", "ordinal", "I")
ANY_ELEMENT = FieldRef("", "element", "")
"""As a field of an array that is never written: the value of each of its elements."""
SOME_FLOAT = Interval.full("J")
"""Floats are not tracked. This fills their place, and is never compared or converted."""
_MAX_DEPTH, _MAX_CASES = 3, 8


class Gap(Exception):
    """The call may do something that a contract cannot say."""


class OutOfSteps(Exception):
    """The derivation has used up its budget."""


class Null(IntEnum):
    """Whether a reference may be null."""

    NEVER = 0
    INTERNAL = 1
    """Only as something that the JDK has read from its own state."""
    MAYBE = 2


class Ref(NamedTuple):
    """The abstract value of a reference. Without classes it is null."""

    classes: frozenset[str]
    is_exact: bool
    null: Null
    sources: frozenset[int]
    """`NEW`, `LIBRARY`, or the position of an argument of the call whose contract is sought."""
    is_given: bool = False
    """It may be an array that comes from outside the trusted classes, so that no index into it is trusted."""
    length: Interval = LENGTHS
    """Of an array or a string."""
    fields: frozenset[tuple[FieldRef, Value]] = frozenset()
    """The final fields of which something is known."""
    text: str | None = None
    """The contents of a string that is a constant."""

    def field(self, ref: FieldRef) -> Value | None:
        return next((value for known, value in self.fields if known == ref), None)

    @property
    def is_new(self) -> bool:
        return self.sources <= {NEW}

    @property
    def arguments(self) -> frozenset[int]:
        return self.sources - {NEW, LIBRARY}


Value = Interval | Ref
NULL = Ref(frozenset(), True, Null.MAYBE, frozenset())


def exactly(name: str, source: int, length: Interval = LENGTHS) -> Ref:
    return Ref(frozenset({name}), True, Null.NEVER, frozenset({source}), length=length)


def any_value(hierarchy: Hierarchy, descriptor: str, null: Null = Null.INTERNAL) -> Value:
    if not is_reference(descriptor):
        return SOME_FLOAT if descriptor in "FD" else Interval.full(descriptor)
    name = class_name(descriptor)
    return Ref(frozenset({name}), name != OBJECT and hierarchy.is_final(name), null, frozenset({LIBRARY}))


def as_ref(value: Value | None) -> Ref:
    assert isinstance(value, Ref)
    return value


def as_number(value: Value | None) -> Interval:
    assert isinstance(value, Interval)
    return value


def join(a: Value, b: Value, widens: bool = False) -> Value:
    if a is b or a == b:
        return a
    if isinstance(a, Interval):
        joined = a.join(as_number(b))
        return a.widen(joined, ()) if widens else joined
    b = as_ref(b)
    null = max(a.null, b.null)
    if not a.classes or not b.classes:
        return (a if a.classes else b)._replace(null=null)
    theirs = dict(b.fields)
    fields = frozenset((ref, join(value, theirs[ref], widens)) for ref, value in a.fields if ref in theirs)
    length = as_number(join(a.length, b.length, widens))
    text = a.text if a.text == b.text else None
    is_exact, is_given = a.is_exact and b.is_exact, a.is_given or b.is_given
    return Ref(a.classes | b.classes, is_exact, null, a.sources | b.sources, is_given, length, fields, text)


def held(value: Value, depth: int = _MAX_DEPTH) -> Value:
    """The value as it is read back from a field. Its depth is bounded, so that chains of objects end."""
    if isinstance(value, Interval) or not value.classes:
        return value
    fields = frozenset((ref, held(inner, depth - 1)) for ref, inner in value.fields if depth)
    return value._replace(sources=frozenset({LIBRARY}), fields=fields)


def entry_variable(position: int, sort: str) -> Term:
    """Stands for the value that a parameter had on entry. Nothing assigns it."""
    return build.var(f"p{position}", sort)


class Failure(NamedTuple):
    """An exception of this class or a subclass, which is raised only if all the conditions hold on entry."""

    exception: str
    conditions: frozenset[Term] = frozenset()
    is_internal: bool = False
    """The VM raises it on the JDK's own state. If a trusted class has asked for the work, it does not happen."""


@dataclass
class Summary:
    """What one method does with some arguments. Terms are over the entry variables."""

    exits: tuple[Value, ...] | None = None
    """What the arguments were, if it returns. None if it never does."""
    result: Value | None = None
    term: Term | None = None
    """What the result is equal to."""
    facts: frozenset[Term] = frozenset()
    failures: set[Failure] = field(default_factory=set)
    writes: set[int] = field(default_factory=set)
    """The array arguments, of the call whose contract is sought, that it may write."""
    changes_state: bool = False
    """It may write the private state of a trusted class."""
    writes_unknown_array: bool = False
    """It may write an array from the heap, which is private state only if a trusted class has asked for the work."""
    has_trusted: bool = False
    """An internal failure was left out, which is right only while no other thread changes that state."""

    def add(self, failure: Failure) -> None:
        alike = {f for f in self.failures if (f.exception, f.is_internal) == (failure.exception, failure.is_internal)}
        if any(known.conditions <= failure.conditions for known in alike):
            return
        if len(alike) >= _MAX_CASES:
            failure = failure._replace(conditions=failure.conditions.intersection(*(f.conditions for f in alike)))
        self.failures -= {known for known in alike if failure.conditions <= known.conditions}
        self.failures.add(failure)

    def add_effects(self, callee: Summary) -> None:
        self.writes |= callee.writes
        self.changes_state |= callee.changes_state
        self.writes_unknown_array |= callee.writes_unknown_array
        self.has_trusted |= callee.has_trusted

    def write_array(self, array: Ref) -> None:
        is_of_objects = any(name[0] != "[" or is_reference(name[1:]) for name in array.classes)
        if array.field(ANY_ELEMENT) or (array.arguments and is_of_objects):
            raise Gap("it stores an object in an array that it has not made")
        if LIBRARY in array.sources:
            if array.is_given:
                raise Gap("it writes an array that some object holds")
            self.writes_unknown_array = True
        self.writes |= array.arguments
