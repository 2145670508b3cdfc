"""One path through the future: its stack, its heap, and the conditions under which it is taken.

A value is a term. A reference is null, a literal, one object, or a symbol whose bound says what it may be.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from rddsa._analysis.literals import as_constant, reference_value
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Origin, Refs, Value, text_value
from rddsa._frontend.classfile.names import OBJECT, STRING
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term

UNKNOWN = "unknown"
"""The role of a symbol that stands for whatever the analysis cannot tell."""
BORROWED = "borrowed"
"""The role of one that stands for an object which the JDK has handed out, and to which the path may write."""
CONTENT, LENGTH = "content", "length"
"""Keys in the heap, beside fields and indexes."""


class Stuck(Exception):
    """The path does something that cannot be followed."""


class Undecided(Exception):
    """The statement has changed nothing yet, and is run again on each side of the condition."""

    def __init__(self, condition: Term) -> None:
        self.condition = condition


@dataclass(slots=True)
class Activation:
    """One frame of a path's stack."""

    body: Body
    node: int
    values: dict[Term, Term]
    call: Hashable = None
    """For a call on constants: the callee and the arguments."""
    effects_before: int = 0
    is_initialiser: bool = False


@dataclass(slots=True)
class Path:
    """The state of one run."""

    stack: list[Activation]
    heap: dict[tuple[Term | None, Hashable], Any] = field(default_factory=dict)
    """What the path has written. Statics are under None."""
    conditions: dict[Term, None] = field(default_factory=dict)
    bounds: State = field(default_factory=State)
    """The ranges that the conditions leave to symbols."""
    effects: int = 0
    """How often it has used the heap, or made a choice."""
    made: int = 0
    """How many objects and symbols it has made."""
    forks: int = 0
    inputs: tuple[Any, ...] = ()
    """What it has read, in order."""
    trail: Any = None
    """The last statement of note that it ran, paired with the trail before that."""
    staleness: int = 0
    """How many paths have been in much the same state."""

    @staticmethod
    def starting(body: Body) -> Path:
        return Path([Activation(body, body.entry, {})])

    def copy(self) -> Path:
        stack = [replace(frame, values=dict(frame.values)) for frame in self.stack]
        return replace(
            self, stack=stack, heap=dict(self.heap), conditions=dict(self.conditions), bounds=self.bounds.copy()
        )

    def stored(self, holder: Term | None, key: Hashable) -> Term | None:
        found: Term | None = self.heap.get((holder, key))
        return found

    def symbol(self, sort: str, bound: Value, role: str = UNKNOWN) -> Term:
        self.made += 1
        return build.symbol(role, self.made, sort, bound)

    def new(self, name: str) -> Term:
        self.made += 1
        return build.one_object(Obj(Origin.PRECOMPUTED, name, self.made))

    def borrow(self, name: str) -> Term:
        return self.symbol(REFERENCE, Refs.to(Obj(Origin.BORROWED, name, (self.made,))), BORROWED)

    def term_for(self, value: Value, sort: str) -> Term:
        return as_constant(value, sort) or self.symbol(sort, value)

    def string(self, content: str) -> Term:
        """Some string with these characters."""
        return self.symbol(REFERENCE, text_value(content))

    def text_of(self, reference: Term) -> str | None:
        objects = refs_of(reference)
        if objects.null or len(objects.objects) != 1:
            return None
        (only,) = objects.objects
        found = only.key if only.origin == Origin.TEXT else self.heap.get((reference, CONTENT))
        return found if only.cls == STRING and isinstance(found, str) else None

    def bearing_on(self, terms: Iterable[Term]) -> set[Term]:
        """The conditions that are tied to these terms."""
        symbols = set().union(*(term.leaves for term in terms))
        found = {condition for condition in self.conditions if not condition.leaves}
        while more := [c for c in self.conditions if c not in found and not symbols.isdisjoint(c.leaves)]:
            found.update(more)
            symbols.update(*(condition.leaves for condition in more))
        return found

    def signature(self) -> Hashable:
        """Two paths with the same signature have the same future."""
        frames = [
            (f.body, f.node, frozenset(item for item in f.values.items() if item[0] in f.body.live[f.node]))
            for f in self.stack
        ]
        values = [value for _, _, live in frames for _, value in live]
        values += [term for item in self.heap.items() for term in _terms_in(item)]
        # A value that the snapshot did not read has the same symbol whenever it is loaded, though nothing holds that.
        values += [leaf for condition in self.conditions for leaf in condition.leaves if _is_of_snapshot(leaf)]
        return tuple(frames), frozenset(self.heap.items()), frozenset(self.bearing_on(values))


def _is_of_snapshot(leaf: Term) -> bool:
    return leaf.payload.role == UNKNOWN and not isinstance(leaf.payload.key, int)


def _terms_in(item: object) -> list[Term]:
    if isinstance(item, tuple):
        return [term for part in item for term in _terms_in(part)]
    return [item] if isinstance(item, Term) else []


def refs_of(reference: Term) -> Refs:
    return reference_value(reference) or reference.payload.bound


def class_of(reference: Term) -> str:
    """The class of the one abstract object that it may be, or else `Object`."""
    objects = refs_of(reference).objects
    return next(iter(objects)).cls if len(objects) == 1 else OBJECT
