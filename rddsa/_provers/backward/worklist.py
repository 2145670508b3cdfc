"""The goals that wait to be carried backward, merged where they meet."""

import heapq
from itertools import combinations, count

from rddsa._frontend.terms import build
from rddsa._provers.backward.scopes import Goal, Scope

Point = tuple[Scope, int]
_MAX_PENDING = 12


class Worklist:
    """Points wait until their successors are done, so that the two arms of a branch can be merged again."""

    def __init__(self) -> None:
        self._heap: list[tuple[tuple[int, ...], int, Point]] = []
        self._goals: dict[Point, list[Goal]] = {}
        self._tickets = count()

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, point: Point, goal: Goal) -> None:
        if point not in self._goals:
            scope, node = point
            repeats = len(goal.heads) - len(set(goal.heads))
            order = (repeats, -scope.depth, -scope.context.number, -scope.context.body.rank[max(node, 0)])
            heapq.heappush(self._heap, (order, next(self._tickets), point))
        self._goals[point] = _with(self._goals.get(point, []), goal)

    def pop(self) -> tuple[Point, list[Goal]]:
        _, _, point = heapq.heappop(self._heap)
        return point, self._goals.pop(point)


def _with(goals: list[Goal], new: Goal) -> list[Goal]:
    if any(goal.cube <= new.cube for goal in goals):
        return goals
    for goal in goals:
        for wide, narrow in ((goal, new), (new, goal)):
            odd = wide.cube - narrow.cube
            if len(odd) == 1 and (opposite := build.not_(*odd)) in narrow.cube:
                others = [other for other in (*goals, new) if other is not narrow]
                merged = narrow._replace(cube=narrow.cube - {opposite})
                return _with([other for other in others if not merged.cube <= other.cube], merged)
    goals = [goal for goal in goals if not new.cube <= goal.cube] + [new]
    if len(goals) <= _MAX_PENDING:
        return goals
    a, b = max(combinations(goals, 2), key=lambda pair: len(pair[0].cube & pair[1].cube))
    return _with([goal for goal in goals if goal not in (a, b)], Goal(a.cube & b.cube, max(a.heads, b.heads, key=len)))
