"""Resting the analyst while the server is short of processors.

A low priority is not enough. Linux leaves a niced process a whole core, and queues the server's threads on the others.
"""

import os
import signal
import time
from contextlib import suppress
from typing import NamedTuple

_GRACE, _LOOK_EVERY = 1.0, 0.1
"""Seconds of the analyst's processor time. A small program is judged within the first."""
_SHARE = 0.15
_TOLERATED_WAITING, _IDLE = 0.05, 0.02


class Usage(NamedTuple):
    """In seconds."""

    ran: float = 0.0
    waited: float = 0.0
    """Ready to run, and without a processor."""


def usage_by_thread(pid: int) -> dict[str, Usage]:
    found = {}
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(OSError), open(f"/proc/{pid}/task/{thread}/schedstat", "rb", buffering=0) as file:
                found[thread] = Usage(*(int(word) / 1e9 for word in file.read().split()[:2]))
    return found


def rest_due(elapsed: float, worked: float, server: Usage) -> float:
    """An idle JVM's timers wait too, but it has nothing to lose."""
    is_held_up = server.waited > _TOLERATED_WAITING * elapsed and server.ran > _IDLE * elapsed
    return max(worked / _SHARE - elapsed, 0.0) if is_held_up else 0.0


class Throttle:
    def __init__(self, server: int) -> None:
        self._server = server
        self._last: tuple[float, float, dict[str, Usage]] | None = None
        signal.signal(signal.SIGPROF, self._look)
        signal.setitimer(signal.ITIMER_PROF, _GRACE)

    def _reading(self) -> tuple[float, float, dict[str, Usage]]:
        return time.monotonic(), time.process_time(), usage_by_thread(self._server)

    def _look(self, *_: object) -> None:
        now = self._reading()
        if self._last:
            (then, worked, before), after = self._last, now[2]
            pairs = [(before.get(thread, Usage()), usage) for thread, usage in after.items()]
            server = Usage(sum(b.ran - a.ran for a, b in pairs), sum(b.waited - a.waited for a, b in pairs))
            if rest := rest_due(now[0] - then, now[1] - worked, server):
                time.sleep(rest)
                now = self._reading()
        self._last = now
        signal.setitimer(signal.ITIMER_PROF, _LOOK_EVERY)
