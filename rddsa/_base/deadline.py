"""Limits on how long a step may take."""

from __future__ import annotations

import math
import time
from collections.abc import Callable


class Deadline:
    """A moment in the process's processor time. The analyst yields to a busy server, which must not cost it proofs."""

    def __init__(self, seconds: float = math.inf, clock: Callable[[], float] = time.process_time) -> None:
        self._clock = clock
        self._end = clock() + seconds
        self._conditions: tuple[Callable[[], bool], ...] = ()

    @property
    def seconds_left(self) -> float:
        return max(self._end - self._clock(), 0.0)

    def has_time(self) -> bool:
        return self._clock() < self._end and all(condition() for condition in self._conditions)

    def within(self, seconds: float) -> Deadline:
        """That many seconds from now, or this deadline if it is sooner."""
        sooner = Deadline(min(seconds, self.seconds_left), self._clock)
        sooner._conditions = self._conditions
        return sooner

    def only_while(self, condition: Callable[[], bool]) -> Deadline:
        sooner = self.within(math.inf)
        sooner._conditions += (condition,)
        return sooner

    def within_steps(self, steps: int) -> Deadline:
        """Passes after that many calls of `has_time`, so that an outcome does not depend on the machine."""
        steps_left = iter(range(steps))
        return self.only_while(lambda: next(steps_left, None) is not None)
