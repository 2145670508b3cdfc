"""The forward analysis of a numeric program, in any relational domain: widening with thresholds, then narrowing."""

from collections.abc import Callable

from rddsa._base.deadline import Deadline
from rddsa._domains.fixpoint import Fixpoint
from rddsa._domains.linear import Relations
from rddsa._domains.numbers import Numbers
from rddsa._provers.numeric.program import START, Edge, Program
from rddsa._provers.numeric.transfer import Transfer, joined, limits_of

Invariants = dict[int, Numbers]
"""By node. No run gets to a node that has none."""

_WIDENING_DELAY, _NARROWINGS, _MAX_THRESHOLDS = 2, 2, 24


def find_invariants(
    program: Program, domain: type[Relations], deadline: Deadline, known: Invariants | None = None
) -> Invariants | None:
    """None if the time ran out. `known` are those of a cheaper domain, which this one then need not find again."""
    limits, thresholds = limits_of(program), _thresholds(program)
    # What comes round to a node is gathered under its complement, and added once the whole loop has had its turn.
    widened = sorted(filter(program.is_widened, program.edges), key=lambda edge: program.rank[edge.source])
    order = {~edge.target: program.rank[edge.source] + 0.5 for edge in widened}
    engine: Fixpoint[int] = Fixpoint((order | program.rank).__getitem__)
    numbered = {node: [dimension.serial for dimension in live] for node, live in program.live.items()}

    def after(edge: Edge, read: Callable[[int], Numbers | None]) -> Numbers | None:
        before = read(edge.source)
        if before is None or (known is not None and edge.target not in known):
            return None
        before = before.copy()
        if known is not None and not add_known(before, known[edge.source], numbered[edge.source]):
            return None
        states = Transfer(limits, read).run(edge.operations, before)
        for state in states:
            state.keep(numbered[edge.target])
        return joined(states)

    def run(node: int) -> None:
        if node < 0 and engine.add(~node, engine.peek(node), _WIDENING_DELAY, thresholds):
            engine.schedule(~node)
        for edge in program.leaving[node]:
            target = ~edge.target if program.is_widened(edge) else edge.target
            if (state := after(edge, engine.read)) and engine.add(target, state):
                engine.schedule(target)

    engine.add(START, Numbers(domain(limits)))
    engine.schedule(START)
    if not engine.solve(run, deadline):
        return None
    result = {node: state for node in program.rank if (state := engine.peek(node))}
    # What follows from true invariants is true, so narrowing may stop anywhere.
    for _ in range(_NARROWINGS if widened else 0):
        for node in [node for node in result if node != START]:
            if not deadline.has_time():
                return result
            state = joined(filter(None, (after(edge, result.get) for edge in program.arriving[node])))
            same_names = {dimension: dimension for dimension in numbered[node]}
            if state and (node not in program.formals or state.assume_like(result[node], same_names)):
                result[node] = state
            else:
                del result[node]
    return result


def add_known(state: Numbers, known: Numbers, dimensions: list[int]) -> bool:
    return all(map(state.relations.assume, known.constraints_on(dimensions)))


def _thresholds(program: Program) -> set[int]:
    tests = (test for edge in program.edges for test in edge.tests)
    constants = {part.payload for test in tests for part in test.subterms() if part.op == "const"}
    return {c + step for c in sorted(constants, key=abs)[:_MAX_THRESHOLDS] for step in (-1, 0)}
