"""The reporter's process, the JVM's only child: it owns the log, and starts the analyst and the window."""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter
from typing import Any

from rddsa._base.processes import signal_when_orphaned
from rddsa._report.exceptions import audit_event, error_event
from rddsa._report.log import Log
from rddsa._report.text import headline, place, tell
from rddsa._report.verdict import Notice, Verdict, no_verdict
from rddsa._runtime.configuration import RunConfiguration, read_configuration
from rddsa._runtime.exports import Exports
from rddsa._runtime.supervision import Supervisor
from rddsa_agent._channel import announce_green

_MAX_EVENT = 1 << 18
_identity = itemgetter("class", "method", "descriptor", "offset", "raised", "caught")
_CATCH_UP_EVERY, _TIME_TO_END = 1.0, 3


class Reporter:
    """Writes what the analyst and the JVM say to the log, to the exports and to standard error."""

    def __init__(self, configuration: RunConfiguration, control: socket.socket) -> None:
        self._configuration, self._control = configuration, control
        self._logs = [Log(configuration.log_path, configuration.log_stream, configuration.options.max_log_bytes)]
        self._logs[0].remember("start", configuration.start_line, configuration.is_start_written)
        self._window_log, self._window_offset = configuration.log_path, configuration.log_offset
        if configuration.has_window and not configuration.log_path:
            self._window_log, self._window_offset = str(configuration.scratch / "log.jsonl"), 0
            self._logs.append(Log(self._window_log, None, configuration.options.max_log_bytes))
            self._logs[1].remember("start", configuration.start_line, is_written=False)
        self._exports = Exports(configuration.options)
        self._exports.try_to_write(json.loads(configuration.start_line))
        self._verdict: Verdict | None = None
        self._has_new_analyst = False
        self._announced_light: str | None = None
        self._raised: dict[tuple[Any, ...], dict[str, Any]] = {}
        """The latest exception at each place. It is kept because a later verdict may be about an earlier snapshot."""
        self._warned: set[str] = set()
        self._audited: set[object] = set()
        self._lock = threading.Lock()

    def _write(self, name: str, fields: dict[str, Any], is_last: bool = False) -> None:
        for log in self._logs:
            log.write(name, fields, is_last)
        self._exports.try_to_write({"event": name, "time": time.time(), **fields})

    def publish(self, verdict: Verdict | Notice) -> None:
        if isinstance(verdict, Notice):
            self._note(verdict)
            return
        if self._is_catching_up(verdict):
            return
        self._has_new_analyst = False
        self._verdict, event = verdict, verdict.as_event()
        if verdict.is_green:
            announce_green(self._control)
        self._write("verdict", event)
        if event["light"] != self._announced_light:
            self._announced_light = event["light"]
            tell(headline(event))
        self._audit()

    def _is_catching_up(self, verdict: Verdict) -> bool:
        """A new analyst starts without the proofs of the last one, so its early verdicts may say less than the log."""
        if not self._has_new_analyst or verdict.settled or not self._verdict or not self._verdict.sites:
            return False
        return len(verdict.open) > len(self._verdict.open)

    def _note(self, notice: Notice) -> None:
        if notice.name != "warning":
            self._write(notice.name, notice.fields)
        elif notice.fields["message"] not in self._warned:
            self._warned.add(notice.fields["message"])
            tell(notice.fields["message"])

    def report_loss(self, cause: str, delay: int) -> None:
        """The log's last verdict must not promise a better one that nobody is working on."""
        self._write("analyst", {"cause": cause, "restart_in": delay})
        tell(f"the analyst {cause}; the program goes on, and a new analyst starts in {delay} s")
        if not self._verdict:
            self.publish(no_verdict(f"the analyst {cause}"))
        elif not self._verdict.settled:
            spots = *self._verdict.blind_spots, f"the analyst {cause}"
            self.publish(replace(self._verdict, settled=True, blind_spots=spots))
        self._has_new_analyst = True

    def _audit(self, new: dict[str, Any] | None = None) -> None:
        """Holds a newly raised exception against the verdict, or without one, all that were raised so far."""
        with self._lock:
            latest = {_identity(new): new} if new else {}
            self._raised.update(latest)
            if not self._verdict:
                return
            for key, message in (latest or self._raised).items():
                event = audit_event(message, self._verdict, self._configuration.options.scope.count_caught)
                if event and (key, event["called_safe"]) not in self._audited:
                    self._audited.add((key, event["called_safe"]))
                    self._write("audit", event)
                    if event["contradicts_green"]:
                        tell(f"audit: {event['exception']} was raised at {place(event)}, which was called safe")

    def follow_events(self) -> None:
        """Ends the process when the program has ended, whatever the analysis is doing."""
        status = None
        try:
            while status is None and (packet := self._next_packet()):
                message: dict[str, Any] = json.loads(packet)
                status = message.get("exit")
                if "raised" in message:
                    self._audit(message)
                if "uncaught" in message and (event := error_event(message, self._verdict)):
                    self._write("error", event)
        finally:
            self._write("exit", {"status": status}, is_last=True)
            shutil.rmtree(self._configuration.scratch, ignore_errors=True)
            os._exit(0)

    def _next_packet(self) -> bytes:
        while not select.select([self._control], [], [], _CATCH_UP_EVERY)[0]:
            for log in self._logs:
                log.catch_up()
        try:
            return self._control.recv(_MAX_EVENT)
        except ConnectionResetError:  # The host left a packet of ours unread. Its own may still be waiting.
            return self._control.recv(_MAX_EVENT)

    def show_window(self) -> None:
        arguments = self._window_log, self._window_offset, os.getpid()
        command = [sys.executable, "-P", "-m", "rddsa_gui", *map(str, arguments)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if done.returncode:
            tell(f"going on without the window: {complaint or 'it has crashed'}")


def _close_inherited_files(kept: list[int]) -> None:
    """A socket that we had inherited would stay open after the server has closed it."""
    for below, above in pairwise([2, *sorted(kept), os.sysconf("SC_OPEN_MAX")]):
        os.closerange(below + 1, above)


def _live_as_long_as(host: int) -> None:
    """Signals that are meant for the server reach us too where a whole service is stopped, and must not cut the log
    short. When the host has gone we are woken if stopped, and ended if stuck on a write."""

    def on_waking(*_: object) -> None:
        if os.getppid() != host:
            signal.alarm(_TIME_TO_END)

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGTTOU):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.signal(signal.SIGCONT, on_waking)
    signal_when_orphaned(signal.SIGCONT)


def main() -> None:
    configuration_file, circumstance = int(sys.argv[1]), sys.argv[2]
    configuration = read_configuration(configuration_file)
    _close_inherited_files([configuration_file, configuration.spool, *filter(None, [configuration.log_stream])])
    _live_as_long_as(configuration.host)
    with suppress(OSError):  # Those who need the folder will say so.
        configuration.scratch.mkdir(mode=0o700, exist_ok=True)
    control = socket.socket(fileno=0)
    reporter = Reporter(configuration, control)
    if circumstance != "first":
        tell("the reporter had ended, and was started again")
    if circumstance != "green":
        supervisor = Supervisor(configuration, configuration_file, control, reporter.publish, reporter.report_loss)
        threading.Thread(target=supervisor.supervise).start()
    if configuration.has_window:
        threading.Thread(target=reporter.show_window).start()
    reporter.follow_events()


if __name__ == "__main__":
    main()
