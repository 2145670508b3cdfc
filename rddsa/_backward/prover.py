"""Deciding a site's error condition against the snapshot."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from rddsa._backward.cubes import Cube, Simplifier
from rddsa._backward.search import Diverged, OutOfTime, Reached, Search
from rddsa._classfile.names import FieldRef
from rddsa._domains.interval import Interval
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.evaluate import Evaluator, Heap
from rddsa._forward.future import Future
from rddsa._forward.initial import InitialHeap
from rddsa._forward.state import State
from rddsa._forward.values import LENGTHS, Obj, Origin, Refs, Value, unknown
from rddsa._solver.solver import Answer, Solver

OUT_OF_TIME = "the time for this site ran out"


class Outcome(NamedTuple):
    answer: Answer
    reason: str | None = None
    """Why the answer is unknown."""
    condition: Cube | None = None
    """A part of the error condition, over the snapshot's heap, that can hold there."""


class _SettledHeap:
    """The future heap once it no longer changes, so that each answer can be kept."""

    def __init__(self, heap: Heap) -> None:
        self.static, self.field = cache(heap.static), cache(heap.field)
        self.element, self.length = cache(heap.element), cache(heap.length)
        self.entry = cache(heap.entry)


class _SnapshotHeap:
    """The heap at the instant of the snapshot, with none of the future's writes."""

    def __init__(self, initial: InitialHeap) -> None:
        self._initial = initial

    @staticmethod
    def _exists(obj: Obj) -> bool:
        return obj.origin in (Origin.LIVE, Origin.GROUP, Origin.PRESET)

    def static(self, ref: FieldRef) -> Value | None:
        return self._initial.static(ref) if self._initial.is_initialised(ref.owner) else None

    def field(self, obj: Obj, ref: FieldRef) -> Value | None:
        return self._initial.field(obj, ref) if self._exists(obj) else unknown(ref.descriptor)

    def element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        return (
            self._initial.element(array, index, letter)
            if self._exists(array)
            else unknown("A" if letter == "L" else letter)
        )

    def entry(self, map_: Obj, key: Refs) -> Value | None:
        return self._initial.entry(map_, key) if map_.origin == Origin.LIVE else None

    def length(self, array: Obj) -> Interval | None:
        return self._initial.length(array) if self._exists(array) else LENGTHS


class Prover:
    def __init__(self, future: Future, solver: Solver) -> None:
        self._future, self._solver = future, solver
        self.effects = Effects(future)
        self._in_future = Simplifier(Evaluator(future.analysis.types, _SettledHeap(future.analysis.heap)), solver)
        self._in_snapshot = Simplifier(Evaluator(future.analysis.types, _SnapshotHeap(future.analysis.initial)), solver)

    def decide(self, failures: list[Failure], may_go_on: Callable[[], bool]) -> Outcome:
        try:
            Search(self._future, self.effects, self._in_future, self.may_hold_in_snapshot, may_go_on).refute(failures)
        except Reached as reached:
            if reached.cube is not None and self._in_snapshot_answer(reached.cube) is Answer.UNKNOWN:
                return Outcome(Answer.UNKNOWN, "the solver could not decide the condition")
            return Outcome(Answer.POSSIBLE, condition=reached.cube)
        except Diverged:
            return Outcome(Answer.UNKNOWN, "no inductive error condition was found for a loop or a recursion")
        except OutOfTime:
            return Outcome(Answer.UNKNOWN, OUT_OF_TIME)
        return Outcome(Answer.IMPOSSIBLE)

    def may_hold_in_snapshot(self, cube: Cube) -> bool:
        return self._in_snapshot_answer(cube) is not Answer.IMPOSSIBLE

    def _in_snapshot_answer(self, cube: Cube) -> Answer:
        rest = self._in_snapshot.simplify(cube, State())
        return (
            Answer.IMPOSSIBLE if rest is None else self._solver.check([*rest, *self._in_snapshot.facts(rest, State())])
        )
