"""The analyst's process: it follows the program's events, and owns the log and the window."""

import json
import os
import pickle
import resource
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from rddsa._cli.run import Assignment
from rddsa._report.audit import audit_event
from rddsa._report.errors import error_event
from rddsa._report.log import Log
from rddsa._report.text import headline, place, tell

if TYPE_CHECKING:
    from rddsa._report.verdict import Verdict

_NICENESS = 10
_MAX_MEMORY = 6 << 30
_MAX_EVENT = 1 << 18


class Reporter:
    def __init__(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._log = Log(assignment.log)
        self._verdict: Verdict | None = None
        self._told: str | None = None
        self._raised: dict[tuple[Any, ...], dict[str, Any]] = {}
        """The latest at each place. A verdict in the making may be about a snapshot from before it."""
        self._audited: set[object] = set()
        self._lock = threading.Lock()

    def publish(self, verdict: "Verdict") -> None:
        self._verdict, event = verdict, verdict.as_event()
        self._log.write("verdict", event)
        if event["light"] != self._told:
            self._told = event["light"]
            tell(headline(event))
        self._audit()

    def _audit(self, *new: dict[str, Any]) -> None:
        with self._lock:
            latest = {(m["class"], m["method"], m["descriptor"], m["offset"], m["raised"], m["caught"]): m for m in new}
            self._raised.update(latest.items())
            for key, message in (latest or self._raised).items() if self._verdict else ():
                event = self._verdict and audit_event(message, self._verdict, self._assignment.scope.count_caught)
                if event and (key, event["called_safe"]) not in self._audited:
                    self._audited.add((key, event["called_safe"]))
                    self._log.write("audit", event)
                    if event["contradicts_green"]:
                        tell(f"audit: {event['exception']} was raised at {place(event)}, which was called safe")

    def follow_events(self) -> None:
        """Ends the process when the program has ended, whatever the analysis is doing."""
        status = None
        try:
            events = socket.socket(fileno=self._assignment.events)
            while status is None and (packet := events.recv(_MAX_EVENT)):
                message: dict[str, Any] = json.loads(packet)
                status = message.get("exit")
                if "raised" in message:
                    self._audit(message)
                if "uncaught" in message and (event := error_event(message, self._verdict)):
                    self._log.write("error", event)
        finally:
            self._log.write("exit", {"status": status}, is_last=True)
            shutil.rmtree(self._assignment.scratch, ignore_errors=True)
            os._exit(0)

    def show_window(self, path: str, start: int) -> None:
        """The window ends when its standard input does, which is when this process does."""
        command = [sys.executable, "-P", "-m", "rddsa_gui", path, str(start)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as window:
            assert window.stderr
            complaint = window.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
            if window.wait():
                tell(f"going on without the window: {complaint or 'it has crashed'}")


def main() -> None:
    assignment: Assignment = pickle.load(sys.stdin.buffer)
    reporter = Reporter(assignment)
    follower = threading.Thread(target=reporter.follow_events)
    follower.start()
    os.nice(_NICENESS)
    if assignment.window:
        threading.Thread(target=reporter.show_window, args=assignment.window).start()
    # Only now, so that a program that ends at once does not wait for these imports.
    from rddsa._cli.watch import Watcher

    with suppress(ValueError):  # A lower limit is in force already.
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
    try:
        watcher = Watcher(assignment, reporter.publish)  # Kept after green: the host takes its end for ours.
        watcher.watch()
    except (EOFError, ConnectionError):
        pass  # The program has ended.
    except Exception as error:
        tell(f"the analysis has stopped: {error}")
    follower.join()


if __name__ == "__main__":
    main()
