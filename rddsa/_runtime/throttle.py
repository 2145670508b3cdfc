"""Throttling the analyst while the server is short of processors.

A low priority is not enough. Linux leaves a niced process a whole core, and queues the server's threads on the others.
"""

import os
import signal
import time
from contextlib import suppress
from typing import NamedTuple

_GRACE, _POLL_INTERVAL = 1.0, 0.1
"""In seconds of the analyst's processor time. A small program is judged within the grace period."""
_SHARE = 0.15
_TOLERATED_WAITING, _IDLE = 0.05, 0.02


class Usage(NamedTuple):
    """The seconds for which a thread ran, and those for which it was ready to run but had no processor."""

    ran: float = 0.0
    waited: float = 0.0


def usage_by_thread(pid: int) -> dict[str, Usage]:
    found = {}
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(OSError), open(f"/proc/{pid}/task/{thread}/schedstat", "rb", buffering=0) as file:
                found[thread] = Usage(*(int(word) / 1e9 for word in file.read().split()[:2]))
    return found


def rest_due(elapsed: float, worked: float, server: Usage) -> float:
    """Seconds to sleep to keep to our share, if the server was held up. An idle JVM waits too, but loses nothing."""
    is_held_up = server.waited > _TOLERATED_WAITING * elapsed and server.ran > _IDLE * elapsed
    return max(worked / _SHARE - elapsed, 0.0) if is_held_up else 0.0


class _Sample:
    def __init__(self, server: int) -> None:
        self.wall_time, self.processor_time = time.monotonic(), time.process_time()
        self.threads = usage_by_thread(server)


class Throttle:
    """Samples the server's threads from a timer signal, and puts this process to sleep when they are held up."""

    def __init__(self, server: int) -> None:
        self._server = server
        self._last: _Sample | None = None
        signal.signal(signal.SIGPROF, self._on_timer)
        signal.setitimer(signal.ITIMER_PROF, _GRACE)

    def _on_timer(self, *_: object) -> None:
        now = _Sample(self._server)
        if last := self._last:
            pairs = [(last.threads.get(thread, Usage()), usage) for thread, usage in now.threads.items()]
            server = Usage(sum(b.ran - a.ran for a, b in pairs), sum(b.waited - a.waited for a, b in pairs))
            if rest := rest_due(now.wall_time - last.wall_time, now.processor_time - last.processor_time, server):
                time.sleep(rest)
                now = _Sample(self._server)
        self._last = now
        signal.setitimer(signal.ITIMER_PROF, _POLL_INTERVAL)
