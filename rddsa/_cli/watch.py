"""Taking snapshots with a back-off, and publishing a verdict on each, until the light is green."""

import socket
import time
from collections.abc import Callable
from dataclasses import replace

from rddsa._cli.run import Assignment
from rddsa._report.verdict import Verdict
from rddsa._snapshot.decode import decode_snapshot
from rddsa._snapshot.model import Loader, MainState, Snapshot
from rddsa._verdict.analyser import MAIN_FAILED, Analyser, describe_fault
from rddsa._verdict.budget import spare_the_collector
from rddsa._verdict.plans import Planner
from rddsa_agent._channel import HostClient

_FIRST_DELAY, _GROWTH, _LONGEST_DELAY = 0.1, 1.5, 15.0
_SITES_PER_SECOND = 100
"""A long verdict is repeated less often, to spare the log."""
_MAX_ATTEMPTS = 4
_MAX_RESTARTS = 2
_UNWINDING_TIME = 0.1


class Watcher:
    def __init__(self, assignment: Assignment, publish: Callable[[Verdict], None]) -> None:
        self._publish = publish
        self._restarts_left = _MAX_RESTARTS
        self._host = HostClient(socket.socket(fileno=assignment.requests))
        self._analyser = Analyser(assignment.launch, assignment.scope)
        self._planner = Planner(self._analyser.program.hierarchy)
        self._host.add_plans(self._planner.for_class(assignment.launch.main_class))

    def watch(self) -> None:
        spare_the_collector()
        if text := self._host.launch_snapshot():
            self._analyser.launch_snapshot = decode_snapshot(text)
        delay = _FIRST_DELAY
        while True:
            started = time.monotonic()
            verdict = self._judge(self._snapshot())
            self._publish(verdict)
            if verdict.is_green:
                return
            time.sleep(
                max(
                    delay,
                    len(verdict.open) / _SITES_PER_SECOND / 10,
                    min(time.monotonic() - started, _LONGEST_DELAY) / 2,
                )
            )
            delay = min(delay * _GROWTH, _LONGEST_DELAY + len(verdict.open) / _SITES_PER_SECOND)

    def _snapshot(self) -> Snapshot | None:
        """Tries again at once if the host lacked the plan for a frame's locals."""
        snapshot = None
        for _ in range(_MAX_ATTEMPTS):
            if text := self._host.snapshot():
                snapshot = decode_snapshot(text)
                if not (plans := self._planner.for_frames(snapshot)):
                    break
                self._host.add_plans(plans)
        return snapshot

    def _judge(self, snapshot: Snapshot | None) -> Verdict:
        if snapshot is None:
            return self._analyser.without_analysis(time.time(), "the JVM did not give a whole snapshot")
        try:
            for verdict in self._analyser.analyse(snapshot):
                if not verdict.settled:
                    self._publish(verdict)
                    if later := self._after_start_up(snapshot):
                        return self._judge(later)
        except Exception as error:
            return self._analyser.without_analysis(snapshot.time, describe_fault(error))
        return (
            replace(verdict, blind_spots=(MAIN_FAILED,))
            if verdict.is_green and self._has_main_failed(snapshot)
            else verdict
        )

    def _after_start_up(self, analysed: Snapshot) -> Snapshot | None:
        """A snapshot of a program that is still setting itself up proves little, and is not worth a long search."""
        self._restarts_left -= 1
        later = self._snapshot() if self._restarts_left >= 0 else None
        has_grown = later and (later.classes != analysed.classes or len(later.threads) != len(analysed.threads))
        return later if has_grown else None

    def _has_main_failed(self, snapshot: Snapshot) -> bool:
        """The snapshot may have caught an exception on its way out of `main`, which no frame shows."""
        tops = [thread.frames[:1] for thread in snapshot.threads if thread.is_main]
        if any(not top or top[0].offset >= 0 or top[0].loader != Loader.JDK for top in tops):
            time.sleep(_UNWINDING_TIME)
        return MainState(self._host.main_state()) == MainState.FAILED
