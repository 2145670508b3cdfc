"""Running many paths. Where a condition can go either way, the path forks and the solver prunes."""

from collections.abc import Iterator

from rddsa._analysis.execution.heap import Heap, is_about_integers
from rddsa._analysis.execution.machine import MAX_TERM_SIZE, Machine
from rddsa._analysis.execution.path import Path, Stuck, Undecided
from rddsa._analysis.literals import within
from rddsa._analysis.state import State
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._provers.prover import Problem

_STEPS_PER_TURN = 500


def _is_bound(condition: Term) -> bool:
    """Whether ranges say all that the condition says."""
    if condition.op == "all":
        return all(map(_is_bound, condition.args))
    is_comparison = condition.op in ("eq", "lt", "le") and {arg.op for arg in condition.args} == {"symbol", "const"}
    return is_comparison and is_about_integers(condition)


class Explorer(Machine):
    """A machine that starts in the snapshot's one busy thread. With several, or none, it has no path."""

    def __init__(self, problem: Problem) -> None:
        analysis, threads = problem.forward.analysis, problem.effects.busy_threads
        super().__init__(analysis.program, Heap(analysis.initial, analysis.types))
        self.problem, self.solver = problem, problem.solver
        is_exact = len(threads) == 1 and not analysis.reflection.departs_from_models
        self.first_path = Path.starting(threads[0].body) if is_exact else None

    def advance(self, path: Path) -> list[Path]:
        """Runs the path until it forks or has had its turn, and answers what is left of it."""
        self.branches = []
        for _ in range(_STEPS_PER_TURN):
            try:
                if not self.step(path):
                    return self.branches
            except Undecided as undecided:
                return self.branches + list(self.split(path, undecided.condition))
            if self.branches:
                break
        return [*self.branches, path]

    def facts(self, conditions: set[Term]) -> Iterator[Term]:
        """What is known of the values that the conditions speak of."""
        for term in {part for condition in conditions for part in condition.subterms()}:
            if term.op == "length":
                yield build.le(build.ZERO, term)
            elif term.op in ("symbol", "apply"):
                yield from within(term, self.heap.evaluator.value(term, State()))

    def split(self, path: Path, condition: Term) -> Iterator[Path]:
        if condition.size > MAX_TERM_SIZE:
            raise Stuck
        related = path.bearing_on([condition])
        sides = [condition, build.not_(condition)]
        if not all(map(_is_bound, (condition, *related))):
            known = [*related, *self.facts({condition, *related})]
            if self.solver.refutes([*known, sides[0]]):
                del sides[0]
            elif self.solver.refutes([*known, sides[1]]):
                del sides[1]
        for side in sides:
            taken = path if side is sides[-1] else path.copy()
            taken.conditions[side] = None
            if len(sides) > 1:
                taken.forks += 1
            taken.effects += 1
            if not is_about_integers(side) or self.heap.evaluator.assume(side, taken.bounds):
                taken.bounds.facts = frozenset()
                yield taken
