"""Resting the analyst while the server is short of processors.

A low priority is not enough. Linux leaves a niced process a whole core, and queues the server's threads on the others.
"""

import os
import signal
import time
from contextlib import suppress

_GRACE, _LOOK_EVERY = 1.0, 0.1
"""Seconds of the analyst's processor time. A small program is judged within the first."""
_SHARE = 0.15
_TOLERATED_WAITING = 0.05


def seconds_waited(pid: int) -> dict[str, float]:
    """By thread: for how long it was ready to run, and had no processor."""
    waited = {}
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(OSError), open(f"/proc/{pid}/task/{thread}/schedstat", "rb", buffering=0) as file:
                waited[thread] = int(file.read().split()[1]) / 1e9
    return waited


def rest_due(elapsed: float, worked: float, server_waited: float) -> float:
    return max(worked / _SHARE - elapsed, 0.0) if server_waited > _TOLERATED_WAITING * elapsed else 0.0


class Courtesy:
    def __init__(self, server: int) -> None:
        self._server = server
        self._last: tuple[float, float, dict[str, float]] | None = None
        signal.signal(signal.SIGPROF, self._look)
        signal.setitimer(signal.ITIMER_PROF, _GRACE)

    def _reading(self) -> tuple[float, float, dict[str, float]]:
        return time.monotonic(), time.process_time(), seconds_waited(self._server)

    def _look(self, *_: object) -> None:
        now = self._reading()
        if self._last:
            (then, worked, before), after = self._last, now[2]
            waited = sum(seconds - before.get(thread, 0.0) for thread, seconds in after.items())
            if rest := rest_due(now[0] - then, now[1] - worked, waited):
                time.sleep(rest)
                now = self._reading()
        self._last = now
        signal.setitimer(signal.ITIMER_PROF, _LOOK_EVERY)
