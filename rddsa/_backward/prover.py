"""Deciding a site's error condition against the snapshot."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from rddsa._backward.cubes import Cube, Simplifier
from rddsa._backward.search import Diverged, OutOfTime, Reached, Search
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.evaluate import Evaluator, Heap
from rddsa._forward.future import Future
from rddsa._forward.present import PresentHeap
from rddsa._forward.state import State
from rddsa._solver.solver import Answer, Solver
from rddsa._terms.term import Term

OUT_OF_TIME = "the time for this site ran out"


class Outcome(NamedTuple):
    answer: Answer
    reason: str | None = None
    """Why the answer is unknown."""
    condition: Cube | None = None
    """A part of the error condition, over the snapshot's heap, that can hold there."""
    has_used_ranges: bool = False
    has_skipped_calls: bool = False


class _SettledHeap:
    """The future heap once it no longer changes, so that each answer can be kept."""

    def __init__(self, heap: Heap) -> None:
        self.static, self.field = cache(heap.static), cache(heap.field)
        self.element, self.length = cache(heap.element), cache(heap.length)
        self.entry = cache(heap.entry)


class Prover:
    def __init__(self, future: Future, solver: Solver, effects: Effects) -> None:
        self._future, self._solver, self._effects = future, solver, effects
        self.lemmas: dict[tuple[Context, int], list[Term]] = {}
        self._in_future = Simplifier(Evaluator(future.analysis.types, _SettledHeap(future.analysis.heap)), solver)
        self._in_snapshot = Simplifier(Evaluator(future.analysis.types, PresentHeap(future.analysis.initial)), solver)

    def search(self, may_go_on: Callable[[], bool]) -> Search:
        return Search(self._future, self._effects, self._in_future, self.may_hold_in_snapshot, may_go_on, self.lemmas)

    def decide(self, failures: list[Failure], may_go_on: Callable[[], bool]) -> Outcome:
        search = self.search(may_go_on)
        try:
            search.refute(failures)
        except Reached as reached:
            if reached.cube is not None and self._in_snapshot_answer(reached.cube) is Answer.UNKNOWN:
                return Outcome(Answer.UNKNOWN, "the solver could not decide the condition")
            return Outcome(Answer.POSSIBLE, condition=reached.cube, has_skipped_calls=search.has_skipped_calls)
        except Diverged:
            return Outcome(Answer.UNKNOWN, "no inductive error condition was found for a loop or a recursion")
        except OutOfTime:
            return Outcome(Answer.UNKNOWN, OUT_OF_TIME)
        return Outcome(Answer.IMPOSSIBLE, has_used_ranges=search.has_used_ranges)

    def may_hold_in_snapshot(self, cube: Cube) -> bool:
        return self._in_snapshot_answer(cube) is not Answer.IMPOSSIBLE

    def _in_snapshot_answer(self, cube: Cube) -> Answer:
        rest = self._in_snapshot.simplify(cube, State())
        return (
            Answer.IMPOSSIBLE if rest is None else self._solver.check([*rest, *self._in_snapshot.facts(rest, State())])
        )
