"""A fixpoint engine for systems whose equations are discovered while they are solved.

Tasks read cells and add to cells. A task runs again whenever a cell that it has read grows.
"""

import heapq
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any, Generic, Protocol, Self, TypeVar

from rddsa._base.deadline import Deadline

Task = TypeVar("Task", bound=Hashable)

_STEPS_WITH_THRESHOLDS = 12


def closure(starts: Iterable[Task], successors: Callable[[Task], Iterable[Task]]) -> set[Task]:
    """The least set that holds the starts, and the successors of all that it holds."""
    found = set(starts)
    pending = list(found)
    while pending:
        for successor in successors(pending.pop()):
            if successor not in found:
                found.add(successor)
                pending.append(successor)
    return found


class Lattice(Protocol):
    """Values are immutable, and `a.join(b) == a` says that `a` covers `b`."""

    def join(self, other: Self) -> Self: ...

    def widen(self, larger: Self, thresholds: Collection[int]) -> Self: ...


class Fixpoint(Generic[Task]):
    """A worklist of tasks, the lowest priority first, over cells that each hold a value of some lattice."""

    def __init__(self, priority: Callable[[Task], Any]) -> None:
        self._priority = priority
        self._values: dict[Hashable, Any] = {}
        self._growths: dict[Hashable, int] = {}
        self._readers: dict[Hashable, set[Task]] = {}
        self._queue: list[tuple[Any, int, Task]] = []
        self._queued: set[Task] = set()
        self._current: Task | None = None
        self._tickets = 0

    def read(self, cell: Hashable) -> Any:
        if self._current is not None:
            readers = self._readers.get(cell)
            if readers is None:
                readers = self._readers[cell] = set()
            readers.add(self._current)
        return self._values.get(cell)

    def peek(self, cell: Hashable) -> Any:
        """Reads without becoming a reader."""
        return self._values.get(cell)

    def cells(self) -> dict[Hashable, Any]:
        """A copy of them all, as they are now."""
        return dict(self._values)

    def add(self, cell: Hashable, value: Lattice, delay: int | None = None, thresholds: Collection[int] = ()) -> bool:
        """Answers whether the cell grew. After `delay` growths it is widened; every cycle needs one such cell."""
        old = self._values.get(cell)
        if old is not None:
            value = old.join(value)
            if value == old:
                return False
            if delay is not None:
                growths = self._growths[cell] = self._growths.get(cell, 0) + 1
                if growths > delay:
                    value = old.widen(value, thresholds if growths <= delay + _STEPS_WITH_THRESHOLDS else ())
        self._values[cell] = value
        for reader in self._readers.get(cell, ()):
            self.schedule(reader)
        return True

    def schedule(self, task: Task) -> None:
        if task not in self._queued:
            self._queued.add(task)
            self._tickets += 1
            heapq.heappush(self._queue, (self._priority(task), self._tickets, task))

    def solve(self, run: Callable[[Task], None], deadline: Deadline) -> bool:
        """Answers whether the fixpoint was reached. If not, the cells say nothing."""
        while self._queue and deadline.has_time():
            task = self._current = heapq.heappop(self._queue)[2]
            self._queued.remove(task)
            run(task)
        self._current = None
        return not self._queue


class Members(frozenset[Any]):
    """Subsets of a finite set."""

    def join(self, other: "Members") -> "Members":
        return self if other <= self else Members(self | other)

    def widen(self, larger: "Members", thresholds: Collection[int]) -> "Members":
        return larger
