"""All that a run depends on besides its input: the schedule, the clock, random numbers, and when bytes arrive."""

import random
import time
from collections.abc import Hashable

_LOWEST, _HIGHEST = 1, 2
_MAX_DELAY_MS = 400 * 24 * 3600 * 1000
_MAX_TURN = 40


class Surroundings:
    """One of many ways in which things may go. A witness must fail in each that is tried.

    Every number that is drawn could come up in a real run. Variants 1 and 2 draw the lowest and the highest ones.
    """

    def __init__(self, variant: int, snapshot_time: float) -> None:
        self._variant, self._random = variant, random.Random(variant)
        self._kept: dict[Hashable, int] = {}
        self._now = int((snapshot_time or time.time()) * 1000)
        self.has_drawn = False
        self.new_threads_go_first = variant % 2 == 1
        self.is_client_slow = variant % 4 >= 2
        """The server looks for the first byte, and then for the end of input, before each has arrived."""

    def draw(self, low: int, high: int) -> int:
        self.has_drawn = True
        return {_LOWEST: low, _HIGHEST: high}.get(self._variant, self._random.randint(low, high))

    def setting(self, name: Hashable, low: int, high: int) -> int:
        """Drawn once for the whole run."""
        if name not in self._kept:
            self._kept[name] = self.draw(low, high)
        return self._kept[name]

    def identity_hash(self, subject: Hashable) -> int:
        self.has_drawn = True
        return self._kept.setdefault(subject, self._random.randrange(1, 1 << 31))

    def milliseconds(self) -> int:
        self._now += self.draw(0, 3)
        return self._now + self.setting("delay", 0, _MAX_DELAY_MS)

    def pass_time(self, milliseconds: int) -> None:
        self._now += milliseconds

    def turn(self) -> int | None:
        """For how many blocks a thread runs before the next one may. None if until it waits."""
        return self._random.randint(1, _MAX_TURN) if self._variant > _HIGHEST else None
