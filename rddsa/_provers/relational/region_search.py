"""The prover that unrolls loops and merges their paths. It suits bit tricks, checksums and code with many paths."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from rddsa._analysis.escapes import Failure
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._frontend.ir import statements as ir
from rddsa._provers.paths.confirmation import confirm, encoded
from rddsa._provers.prover import REFUTED, Outcome, Outcomes, Problem
from rddsa._provers.relational.abstraction import Abstraction, Policy
from rddsa._provers.relational.code import Code, Loops
from rddsa._provers.relational.executor import Bounds, Invocation
from rddsa._provers.relational.heap import EXISTS, Heap
from rddsa._provers.relational.projection import Projection, Region
from rddsa._provers.relational.refinement import Progress, Refiner, with_restarts
from rddsa._provers.relational.universe import CallGraph
from rddsa._smt.circuit import TRUE, Circuit
from rddsa._smt.sat import GaveUp

_UNROLLINGS = (10, 66)
"""Enough for a loop over the bits of a byte, and then over those of a long."""
_MAX_CHAIN = 4


class _Incomplete(Exception):
    """The answer depends on a run that leaves the bounds."""


class RegionSearch:
    """Refutes a failure if no run of a region gets to it or leaves the bounds. Other runs are candidate witnesses."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._code = Code(problem.forward.analysis.program.hierarchy)

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        outcomes = {}
        if not self._problem.forward.analysis.has_lost_paths:
            for failure in failures:
                with suppress(GaveUp, InputError, RecursionError):
                    attempts = (self._try(failure, region, deadline) for region in _regions(failure))
                    if outcome := next(filter(None, attempts), None):
                        outcomes[failure] = outcome
                if outcomes.get(failure) is not REFUTED:
                    break  # The site stays open, whatever becomes of its other failures.
        return outcomes

    def _try(self, failure: Failure, region: Region, deadline: Deadline) -> Outcome | None:
        if not deadline.has_time():
            return None
        projection = Projection(self._problem, self._code, region)
        graph = CallGraph(self._code, projection.root)
        if not any(body.loop_heads for body in graph.bodies):
            return None
        # A summary says nothing of whether a callee fails, nor of what it reads.
        telling = {
            body
            for body in graph.bodies
            if any(isinstance(s, ir.Blind) or ir.defined_by(s) in projection.reads for s in body.statements)
        }
        policy = Policy({body for body in graph.bodies if not telling.isdisjoint(graph.below(body))}, specs={})
        for turns in _UNROLLINGS:
            with suppress(_Incomplete):
                search = partial(self._search, failure, projection, graph, turns, policy, deadline)
                return with_restarts(policy, search)
        return None

    def _search(
        self, failure: Failure, projection: Projection, graph: CallGraph, turns: int, policy: Policy, deadline: Deadline
    ) -> Outcome | None:
        circuit = Circuit()
        heap: Heap = {EXISTS: {}}
        abstraction = Abstraction(circuit, graph, Bounds(0, turns, is_asserted=True), heap, deadline, policy)
        exits = abstraction.inline(Invocation(graph.root, (), TRUE, heap))
        refiner = Refiner(abstraction, deadline, Progress())
        fails = circuit.any(bit for bit, _ in exits.blind)
        if not refiner.reaches(fails):
            if refiner.reaches(circuit.any(exits.beyond)):
                raise _Incomplete
            return REFUTED
        solver = refiner.solver
        if any(map(solver.holds, abstraction.beyond)):
            raise _Incomplete
        reads = [(c, method) for c in abstraction.choices if (method := projection.reads.get(c.target))]
        # The projection does not know that input which has ended stays so, so a run that never meets the end is better.
        zero = circuit.constant(0)
        ends = circuit.any(circuit.both(c.guard, circuit.less(c.value, zero)) for c, m in reads if m.ref.name == "read")
        if not reads or (solver.holds(ends) and not any(map(refiner.reaches, (circuit.both(fails, -ends), fails)))):
            return None
        data = b"".join(encoded(method, solver.number(c.value)) for c, method in reads if solver.holds(c.guard))
        return confirm(self._problem, failure, data, deadline)


def _regions(failure: Failure) -> Iterator[Region]:
    """From the smallest up. Those that must bound a loop around the failure come last, as it is often endless."""
    context, node = failure.point
    chain = {context: node}
    uncut = []
    while not context.body.entry:  # A frame of the snapshot is resumed in its middle, where unrolling cannot start.
        loops = Loops(context.body).around[node]
        if loops:
            uncut.append(Region(chain))
        yield Region(chain, loops[0] if loops else None)
        if context.is_root or len(context.callers) != 1 or len(chain) == _MAX_CHAIN:
            break
        ((context, node),) = context.callers
        if context in chain or not context.body.is_application:
            break
        chain = {**chain, context: node}
    yield from uncut
