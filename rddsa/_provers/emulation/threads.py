"""The threads of an emulated run, their frames, and the locks that they hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from rddsa._provers.emulation.objects import Blocked, Instance, Stuck

if TYPE_CHECKING:
    from rddsa._provers.emulation.linker import Routine

_MAX_THREADS = 300


class Frame:
    """A call in progress. One without a routine takes the result of a call that Python code has made."""

    __slots__ = ("locals", "lock", "next", "offset", "routine", "stack")

    def __init__(self, routine: Routine | None, variables: list[Any], lock: Instance | None = None) -> None:
        self.routine: Any = routine
        self.locals, self.lock = variables, lock
        self.stack: list[Any] = []
        self.next = self.offset = 0


@dataclass(eq=False)
class Thread:
    """A thread that has not ended can run if `until` holds. Its turn begins with `wake`."""

    mirror: Instance | None = None
    is_daemon: bool = False
    frames: list[Frame] = field(default_factory=lambda: [Frame(None, [])])
    until: Callable[[], object] | None = lambda: True
    """None if it waits for good."""
    wake: Callable[[], object] | None = None
    is_started: bool = False
    has_ended: bool = False
    is_cut_off: bool = False
    """Its stack goes on below the frames that are emulated."""
    has_history: bool = False
    """It may have run other code before, which left values in thread-locals."""
    sleeps_for: int | None = None
    naps: int = 0
    has_permit: bool = False
    task: Instance | None = None
    name: Instance | None = None
    locals: dict[Instance, Any] = field(default_factory=dict)


@dataclass
class Monitor:
    """The state of a lock."""

    owner: Thread | None = None
    count: int = 0


class Threads:
    """All threads of a run. One of them runs at a time."""

    def __init__(self) -> None:
        self.all: list[Thread] = []
        self.current = Thread()
        self.monitors: dict[Instance, Monitor] = {}
        self.waiting: dict[Instance, list[Thread]] = {}
        """By the object or condition that is to be notified."""

    def start(self, thread: Thread, wake: Callable[[], object] | None) -> None:
        if thread.is_started or len(self.all) > _MAX_THREADS:
            raise Stuck("a thread cannot be started")
        thread.is_started, thread.wake = True, wake
        self.all.append(thread)

    def next_to_run(self) -> Thread | None:
        """They take turns. The JVM ends with its last thread that is no daemon."""
        self.all = [thread for thread in self.all if not thread.has_ended]
        if all(thread.is_daemon for thread in self.all):
            return None
        found = next((thread for thread in self.all if thread.until and thread.until()), None)
        if found:
            self.all.remove(found)
            self.all.append(found)
        return found

    def is_free(self, lock: Instance) -> bool:
        return lock not in self.monitors

    def holds(self, lock: Instance) -> bool:
        return lock in self.monitors and self.monitors[lock].owner is self.current

    def try_enter(self, lock: Instance, count: int = 1) -> bool:
        monitor = self.monitors.get(lock)
        if monitor is None:
            self.monitors[lock] = Monitor(self.current, count)
        elif monitor.owner is self.current:
            monitor.count += count
        else:
            return False
        return True

    def enter(self, lock: Instance) -> None:
        if not self.try_enter(lock):
            raise Blocked(partial(self.is_free, lock), partial(self.enter, lock))

    def exit(self, lock: Instance) -> None:
        if not self.holds(lock):
            raise Stuck("a lock is not held")
        self.monitors[lock].count -= 1
        if not self.monitors[lock].count:
            del self.monitors[lock]

    def wait(self, lock: Instance, signal: Instance, timeout: int | None, result: Callable[[bool], Any]) -> Blocked:
        """Gives up the lock until the signal comes. `result` is told whether it came in time."""
        if not self.holds(lock):
            raise Stuck("a lock is not held")
        thread, count, waiting = self.current, self.monitors.pop(lock).count, self.waiting.setdefault(signal, [])
        waiting.append(thread)
        thread.sleeps_for = timeout

        def is_over() -> bool:
            has_timed_out = timeout is not None and thread.sleeps_for is None
            return (has_timed_out or thread not in waiting) and self.is_free(lock)

        def finish() -> Any:
            is_signalled = thread not in waiting
            if not is_signalled:
                waiting.remove(thread)
            self.try_enter(lock, count)
            return result(is_signalled)

        return Blocked(is_over, finish)

    def notify(self, lock: Instance, signal: Instance, count: int | None) -> None:
        if not self.holds(lock):
            raise Stuck("a lock is not held")
        del self.waiting.get(signal, [])[:count]
