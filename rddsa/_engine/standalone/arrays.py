"""Invariants on ranges of arrays. A counter that moves in steps, and an index made from it, give the range that a loop
has passed; what the loop stores or tests there gives the candidates. Each counts only once the search has proved it."""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx

from rddsa._analysis.context import Context
from rddsa._base.deadline import Deadline
from rddsa._base.graphs import leading_to
from rddsa._engine import budget
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.slots import slot_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Term, by_age
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.backward.ranges import PIVOT
from rddsa._provers.backward.search import OutOfTime

_MAX_LOOK_BACK = 12


class RangeInvariant(NamedTuple):
    """For every `PIVOT` in the range, if the arrays are distinct, the claim holds."""

    range: tuple[Term, ...]
    distinct: tuple[Term, ...]
    claim: Term


def range_invariants(context: Context, head: int, prover: Formulas, deadline: Deadline) -> Iterator[RangeInvariant]:
    loop = _Loop(context.body, head)

    def holds(candidate: RangeInvariant) -> bool:
        cube = frozenset({*candidate.range, *candidate.distinct, build.not_(candidate.claim)})
        try:
            return prover.search(deadline.within_steps(budget.CLASS_CANDIDATE_STEPS)).refutes_at(context, head, cube)
        except OutOfTime:
            return False

    for place, families in loop.candidates():
        passed, array = loop.passed(place.args[1]), place.args[0]
        apart = tuple(build.ne(array, other) for other in loop.arrays_written(place.payload) if other is not array)
        if not passed:
            continue
        for claims in families:
            if proved := next(filter(holds, (RangeInvariant(passed, apart, claim) for claim in claims)), None):
                yield proved._replace(distinct=()) if apart and holds(proved._replace(distinct=())) else proved


class _Loop:
    def __init__(self, body: Body, head: int) -> None:
        self._body, self._head = body, head
        nodes = range(len(body.statements))
        graph: nx.DiGraph[int] = nx.DiGraph((n, to) for n in nodes for to in body.exits_of(n) if to != head)
        ends = [n for n in body.predecessors[head] if body.rank[n] >= body.rank[head]]
        self._nodes = sorted(leading_to(graph, ends) & nx.descendants(graph, head))
        self._statements = [body.statements[node] for node in self._nodes]
        self._changed = set(map(ir.defined_by, self._statements))
        self._temporaries: dict[Term, Term] = {}
        for statement in body.statements:
            match statement:
                case ir.Assign(target, value) | ir.Load(target, value) if target.payload[0] == "t":
                    self._temporaries[target] = self._spelt_out(value)

    def _spelt_out(self, term: Term) -> Term:
        return build.substitute(term, self._temporaries)

    def _is_named(self, term: Term) -> bool:
        return all(leaf in self._body.live[self._head] and slot_of(leaf) is not None for leaf in term.leaves - {PIVOT})

    def _step(self, counter: Term) -> int | None:
        """The constant that every assignment in the loop adds to the counter, if there is one."""
        definitions = {statement for statement in self._statements if ir.defined_by(statement) is counter}
        if len(definitions) != 1 or not isinstance(only := definitions.pop(), ir.Assign):
            return None
        base, amount = build.offset_form(only.value)
        return amount if base is counter else None

    def _start(self, counter: Term) -> Term | None:
        body = self._body
        before = [node for node in body.predecessors[self._head] if node not in self._nodes]
        for _ in range(_MAX_LOOK_BACK):
            if len(before) != 1:
                break
            if isinstance(statement := body.statements[before[0]], ir.Assign) and statement.target is counter:
                return self._spelt_out(statement.value)
            before = body.predecessors[before[0]]
        return None

    def passed(self, index: Term) -> tuple[Term, ...]:
        """The values that the index has had in earlier iterations."""
        counters = index.leaves & self._changed
        step, start = (self._step(*counters), self._start(*counters)) if len(counters) == 1 else (None, None)
        if not step or not start:
            return ()
        (counter,) = counters
        at = [build.substitute(index, {counter: build.const(n)}) for n in (0, step)]
        stride, first = build.binary("sub", at[1], at[0]), build.substitute(index, {counter: start})
        if stride.op != "const" or not stride.payload or not self._is_named(first) or not self._is_named(index):
            return ()
        if stride.payload > 0:
            ends = build.le(first, PIVOT), build.lt(PIVOT, index)
        else:
            ends = build.lt(index, PIVOT), build.le(PIVOT, first)
        # Only a power of two keeps its remainders when the index wraps around.
        distance = (PIVOT, first) if abs(stride.payload).bit_count() == 1 else (index, PIVOT)
        offset = build.binary("rem", build.binary("sub", *distance), build.const(abs(stride.payload)))
        return (*ends, build.eq(offset, build.ZERO)) if abs(stride.payload) > 1 else ends

    def arrays_written(self, letter: str) -> list[Term]:
        places = (self._spelt_out(s.place) for s in self._statements if isinstance(s, ir.Store))
        arrays = {place.args[0] for place in places if place.op == "element" and place.payload == letter}
        return sorted(filter(self._is_named, arrays), key=by_age)

    def candidates(self) -> Iterator[tuple[Term, list[list[Term]]]]:
        """For each element that is stored or tested: lists of claims, the strongest of each first."""
        for statement in self._statements:
            if isinstance(statement, ir.Store) and statement.place.op == "element":
                place = self._spelt_out(statement.place)
                yield from self._named(place, self._about_stored(place, self._spelt_out(statement.value)))
            elif isinstance(statement, ir.Assume):
                test = self._spelt_out(statement.condition)
                for place in sorted((read for read in test.reads if read.op == "element"), key=by_age):
                    yield from self._named(place, [[build.substitute(test, {place.args[1]: PIVOT})]])

    def _named(self, place: Term, families: list[list[Term]]) -> Iterator[tuple[Term, list[list[Term]]]]:
        if place.args[1].op != "const" and self._is_named(place) and place.args[0].leaves.isdisjoint(self._changed):
            yield place, [list(filter(self._is_named, claims)) for claims in families]

    def _about_stored(self, place: Term, value: Term) -> list[list[Term]]:
        element = build.element(place.args[0], PIVOT, place.payload)
        same = build.substitute(value, {place.args[1]: PIVOT})
        exact = [build.eq(element, same)] if same.leaves.isdisjoint(self._changed) else []
        if value.sort == REFERENCE:
            return [[*exact, build.ne(element, build.NULL)]]
        if value.sort != INT or exact:
            return [exact]
        signs = [build.lt(build.ZERO, element), build.le(build.ZERO, element)]
        return [signs, [build.le(element, value), build.le(value, element)]] if value.op == "var" else [signs]
