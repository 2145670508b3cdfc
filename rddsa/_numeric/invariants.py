"""The forward analysis of a numeric program, in any relational domain: widening with thresholds, then narrowing."""

from collections.abc import Callable, Mapping

from rddsa._deadline import Deadline
from rddsa._domains.fixpoint import Fixpoint
from rddsa._domains.linear import HUGE, Relations
from rddsa._domains.numbers import Numbers
from rddsa._numeric.program import START, Edge, Program, Test
from rddsa._numeric.transfer import Transfer, joined, limits_of

Invariants = dict[int, Numbers]
"""By node. No run gets to a node that has none."""

_PATIENCE, _NARROWINGS, _MAX_THRESHOLDS = 2, 2, 24


def find_invariants(
    program: Program, domain: type[Relations], deadline: Deadline, known: Invariants | None = None
) -> Invariants | None:
    """None if the time ran out. `known` are those of a cheaper domain, which this one then need not find again."""
    limits, thresholds = limits_of(program), _thresholds(program)
    # What comes round to a node is gathered under its complement, and added once the whole loop has had its turn.
    order = {
        ~e.target: program.rank[e.source] + 0.5
        for e in sorted(filter(program.is_widened, program.edges), key=lambda e: program.rank[e.source])
    }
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
        if node < 0 and engine.add(~node, engine.peek(node), _PATIENCE, thresholds):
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
    for _ in range(_NARROWINGS if any(map(program.is_widened, program.edges)) else 0):
        for node in [node for node in result if node != START]:
            if not deadline.has_time():
                return result
            state = joined(filter(None, (after(edge, result.get) for edge in program.arriving[node])))
            if state and (node not in program.formals or state.assume_like(result[node], _same(numbered[node]))):
                result[node] = state
            else:
                del result[node]
    return result


def _same(dimensions: list[int]) -> Mapping[int, int]:
    return dict(zip(dimensions, dimensions, strict=True))


def add_known(state: Numbers, known: Numbers, dimensions: list[int]) -> bool:
    """Leaves out the bounds that only repeat a type's, since they make polyhedra complex."""
    kept = set(dimensions)
    forms = [f for f in known.relations.constraints() if abs(f.constant) < HUGE and f.factors.keys() <= kept]
    return all(state.relations.assume(form) for form in forms)


def _thresholds(program: Program) -> set[int]:
    tests = (
        op.condition for edge in program.edges for op in edge.operations if isinstance(op, Test) and not op.is_fact
    )
    constants = {part.payload for test in tests for part in test.subterms() if part.op == "const"}
    return {c + step for c in sorted(constants, key=abs)[:_MAX_THRESHOLDS] for step in (-1, 0)}
