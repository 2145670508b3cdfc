"""Propagating sets of marks, each the bits of an integer, along the edges of a graph that may still grow."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

ALL = -1
"""Every mark."""


def bits(marks: int) -> Iterator[int]:
    """Each mark of a finite set, as a set of its own."""
    while marks:
        lowest = marks & -marks
        yield lowest
        marks ^= lowest


class Marks:
    """The least marking of some slots that satisfies the rules given so far."""

    def __init__(self) -> None:
        self._marks: dict[Hashable, int] = {}
        self._copies: dict[Hashable, list[tuple[Hashable, int]]] = defaultdict(list)
        self._triggers: dict[Hashable, list[tuple[int, Hashable, int]]] = defaultdict(list)

    def __getitem__(self, slot: Hashable) -> int:
        return self._marks.get(slot, 0)

    def add(self, slot: Hashable, marks: int) -> None:
        pending = [(slot, marks)]
        while pending:
            slot, marks = pending.pop()
            if new := marks & ~self[slot]:
                self._marks[slot] = self[slot] | new
                pending += [(target, new & only) for target, only in self._copies.get(slot, ())]
                pending += [(target, then) for cause, target, then in self._triggers.get(slot, ()) if new & cause]

    def copy(self, source: Hashable, target: Hashable, only: int) -> None:
        """The target gets those of these marks that the source has, now or later."""
        if only:
            self._copies[source].append((target, only))
            self.add(target, self[source] & only)

    def trigger(self, source: Hashable, cause: int, target: Hashable, marks: int) -> None:
        """The target gets the marks once the source has any of `cause`."""
        if self[source] & cause:
            self.add(target, marks)
        elif marks:
            self._triggers[source].append((cause, target, marks))
