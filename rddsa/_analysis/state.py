"""The abstract state at one point of one method: its variables, and what is known between them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.terms.term import Term


@dataclass(slots=True)
class State:
    """Changed in place while a block runs; never once it is in the fixpoint engine."""

    values: dict[Term, Any] = field(default_factory=dict)
    """A variable that is not here may have any value."""
    facts: frozenset[Term] = frozenset()
    """Comparisons that hold and that ranges cannot express, such as `i < a.length`."""
    unset: frozenset[FieldRef] = frozenset()
    """Statics that this thread may see unassigned, because it is inside their class's initialiser."""
    held: frozenset[Any] = frozenset()
    """The `Guard`s that this thread surely has."""
    entered: frozenset[Any] = frozenset()
    """Those that it may have, on single objects."""

    def copy(self) -> State:
        return State(dict(self.values), self.facts, self.unset, self.held, self.entered)

    def assign(self, variable: Term, value: Any) -> None:
        self.values[variable] = value
        if self.facts:
            self.facts = frozenset([fact for fact in self.facts if variable not in fact.leaves])
        if self.held:
            self.held = frozenset([hold for hold in self.held if hold.subject is not variable])

    def restricted(self, variables: frozenset[Term]) -> State:
        values = {variable: value for variable, value in self.values.items() if variable in variables}
        facts = self.facts and frozenset([fact for fact in self.facts if fact.leaves <= variables])
        held = self.held and frozenset([h for h in self.held if h.subject in values or not isinstance(h.subject, Term)])
        return State(values, facts, self.unset, held, self.entered)

    def join(self, other: State) -> State:
        theirs = other.values
        values = {
            variable: value if value is theirs[variable] else value.join(theirs[variable])
            for variable, value in self.values.items()
            if variable in theirs
        }
        facts, held = self.facts & other.facts, self.held & other.held
        return State(values, facts, self.unset | other.unset, held, self.entered | other.entered)

    def widen(self, larger: State, thresholds: Collection[int]) -> State:
        values = {variable: self.values[variable].widen(value, thresholds) for variable, value in larger.values.items()}
        return State(values, larger.facts, larger.unset, larger.held, larger.entered)
