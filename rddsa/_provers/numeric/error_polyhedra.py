"""Error polyhedra: for each node, a few polyhedra that hold every state from which a failure can follow.

They flow backward from the failure, inside the forward invariants. Past a fixed number they are merged by hull, and
at the head of a loop that keeps adding to them, widened.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations
from typing import cast

from rddsa._base.deadline import Deadline
from rddsa._domains.fixpoint import Fixpoint
from rddsa._domains.linear import Linear
from rddsa._domains.numbers import Numbers
from rddsa._domains.polyhedron import Polyhedron
from rddsa._provers.numeric.invariants import Invariants, add_known
from rddsa._provers.numeric.program import START, Edge, Program
from rddsa._provers.numeric.transfer import Transfer, limits_of

_MAX_DISJUNCTS, _WIDENING_DELAY = 4, 3
_BEFORE = 1 << 40
"""Added to a dimension's number for its value before an edge."""


@dataclass(frozen=True, eq=False)
class Disjuncts:
    """A union of a few polyhedra."""

    parts: tuple[Polyhedron, ...]

    def join(self, other: "Disjuncts") -> "Disjuncts":
        parts = list(self.parts)
        for new in other.parts:
            if not any(part.covers(new) for part in parts):
                parts = [part for part in parts if not new.covers(part)] + [new]
            if len(parts) > _MAX_DISJUNCTS:
                a, b = max(combinations(parts, 2), key=lambda pair: _likeness(*pair))
                parts = [part for part in parts if part not in (a, b)] + [a.join(b)]
        return self if parts == list(self.parts) else Disjuncts(tuple(parts))

    def widen(self, larger: "Disjuncts", thresholds: Collection[int]) -> "Disjuncts":
        """Each new part widens the old one that is most like it, so their number no longer grows."""
        parts = list(self.parts)
        for new in larger.parts:
            if not any(part.covers(new) for part in parts):
                old = max(parts, key=lambda part: _likeness(part, new))
                parts[parts.index(old)] = old.widen(old.join(new), thresholds)
        return Disjuncts(tuple(parts))


def _likeness(a: Polyhedron, b: Polyhedron) -> int:
    """How many directions both are bounded in, counting twice those where the bounds agree."""
    bounds = {frozenset(form.factors.items()): form.constant for form in a.constraints()}
    shared = ((bounds.get(frozenset(form.factors.items())), form.constant) for form in b.constraints())
    return sum(2 if first == second else 1 for first, second in shared if first is not None)


def refutes(program: Program, failure: int, invariants: Invariants, deadline: Deadline) -> bool:
    """Whether no state at the start can lead to the failure."""
    limits = limits_of(program)
    limits |= {dimension + _BEFORE: found for dimension, found in limits.items()}
    engine: Fixpoint[int] = Fixpoint(lambda node: -program.rank[node])

    @cache
    def relation(edge: Edge) -> list[Polyhedron]:
        """Between the values before the edge and those after it."""
        state, live = Numbers(Polyhedron(limits)), [dimension.serial for dimension in program.live[edge.source]]
        if edge.source not in invariants or not add_known(state, invariants[edge.source], live):
            return []
        for dimension in live:
            state.assign(dimension + _BEFORE, Linear.of(dimension))
        transfer = Transfer(limits, invariants.get, [dimension + _BEFORE for dimension in live])
        return [cast(Polyhedron, after.relations) for after in transfer.run(edge.operations, state)]

    def before(step: Polyhedron, error: Polyhedron) -> Disjuncts:
        both = step.meet(error)
        if both is None:
            return Disjuncts(())
        both.forget(dimension for dimension in both.dimensions() if dimension < _BEFORE)
        names = {dimension: dimension - _BEFORE for dimension in both.dimensions()}
        return Disjuncts((Polyhedron(limits, [form.renamed(names) for form in both.constraints()]),))

    def run(node: int) -> None:
        for edge in program.arriving[node]:
            found = [before(step, error) for step in relation(edge) for error in engine.peek(node).parts]
            errors = reduce(Disjuncts.join, found, Disjuncts(()))
            if errors.parts and engine.add(edge.source, errors, _WIDENING_DELAY if program.is_widened(edge) else None):
                engine.schedule(edge.source)

    engine.add(failure, Disjuncts((Polyhedron(limits),)))
    engine.schedule(failure)
    return engine.solve(run, deadline.only_while(lambda: engine.peek(START) is None)) and engine.peek(START) is None
