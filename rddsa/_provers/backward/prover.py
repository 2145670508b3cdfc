"""Deciding a site's error condition against the snapshot."""

from collections.abc import Sequence
from functools import cache
from typing import ClassVar

from rddsa._analysis.escapes import Failure
from rddsa._analysis.evaluate import Evaluator, Heap
from rddsa._analysis.snapshot_heap import SnapshotHeap
from rddsa._analysis.state import State
from rddsa._base.deadline import Deadline
from rddsa._provers.backward.cubes import Cube, Simplifier
from rddsa._provers.backward.search import Diverged, OutOfTime, Reached, Search
from rddsa._provers.prover import OUT_OF_TIME, Outcome, Outcomes, Problem, Status
from rddsa._smt.solver import Answer


class _SettledHeap:
    """The abstract heap once it no longer changes, so that each answer can be kept."""

    def __init__(self, heap: Heap) -> None:
        self.static, self.field = cache(heap.static), cache(heap.field)
        self.element, self.length = cache(heap.element), cache(heap.length)
        self.entry = cache(heap.entry)


class Formulas:
    """Carries the error condition of one site backward, as formulas."""

    name: ClassVar[str] = "formulas"

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        analysis = problem.forward.analysis
        self._in_rest_of_run = Simplifier(Evaluator(analysis.types, _SettledHeap(analysis.heap)), problem.solver)
        self._in_snapshot = Simplifier(Evaluator(analysis.types, SnapshotHeap(analysis.initial)), problem.solver)

    def search(self, deadline: Deadline) -> Search:
        return Search(self._problem, self._in_rest_of_run, self.may_hold_in_snapshot, deadline)

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        return dict.fromkeys(failures, self._decide_together(failures, deadline))

    def _decide_together(self, failures: Sequence[Failure], deadline: Deadline) -> Outcome:
        search = self.search(deadline)
        try:
            search.refute(failures)
        except Reached as reached:
            if reached.cube is not None and self._in_snapshot_answer(reached.cube) is Answer.UNKNOWN:
                return Outcome(Status.UNKNOWN, "the solver could not decide the condition")
            return Outcome(Status.POSSIBLE, condition=reached.cube, is_approximate=search.has_skipped_calls)
        except Diverged:
            return Outcome(Status.UNKNOWN, "no inductive error condition was found for a loop or a recursion")
        except OutOfTime:
            return OUT_OF_TIME
        return Outcome(Status.REFUTED, technique="array-ranges" if search.has_used_ranges else None)

    def may_hold_in_snapshot(self, cube: Cube) -> bool:
        return self._in_snapshot_answer(cube) is not Answer.IMPOSSIBLE

    def _in_snapshot_answer(self, cube: Cube) -> Answer:
        rest = self._in_snapshot.simplify(cube, State())
        if rest is None:
            return Answer.IMPOSSIBLE
        return self._in_snapshot.answer(rest, State())
