"""Keeping an analyst at work: one that dies or hangs is replaced, after a delay that doubles each time."""

import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from rddsa._report.verdict import Notice, Verdict
from rddsa._runtime.configuration import RunConfiguration
from rddsa_agent._channel import connect

_FIRST_DELAY, _LONGEST_DELAY = 1, 300


@dataclass
class Supervisor:
    """Runs analysts one after another, and hands their messages and their losses to the reporter."""

    configuration: RunConfiguration
    configuration_file: int
    control: socket.socket
    publish: Callable[[Verdict | Notice], None]
    report_loss: Callable[[str, int], None]

    def supervise(self) -> None:
        """Returns once an analyst has done all that there is to do."""
        delay = _FIRST_DELAY
        while True:
            started = time.monotonic()
            try:
                cause = self._run_analyst()
            except ConnectionError:
                return  # The program has ended.
            except OSError as error:
                cause = f"could not be started ({error.strerror})"
            if cause is None:
                return
            if time.monotonic() - started > 2 * _LONGEST_DELAY:
                delay = _FIRST_DELAY
            self.report_loss(cause, delay)
            time.sleep(delay)
            delay = min(2 * delay, _LONGEST_DELAY)

    def _run_analyst(self) -> str | None:
        """Returns what went wrong, or None if the analyst finished its work."""
        ours, theirs = socket.socketpair()
        with ours:
            with theirs, connect(self.control) as requests:
                descriptors = self.configuration_file, requests.fileno(), theirs.fileno()
                analyst = subprocess.Popen(
                    [sys.executable, "-P", "-m", "rddsa._runtime.analyst", *map(str, (os.getpid(), *descriptors))],
                    stdin=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=(*descriptors, self.configuration.spool),
                )
            timeout = self.configuration.options.analyst_timeout
            ours.settimeout(timeout)
            try:
                is_green = self._relay(ours)
                status = 0 if is_green else analyst.wait(timeout)
            except (TimeoutError, subprocess.TimeoutExpired):
                return f"hung for {timeout:g} s"
            finally:
                analyst.kill()
                analyst.wait()
        if status < 0:
            return f"was ended by a signal ({signal.strsignal(-status)})"
        return f"ended with status {status}" if status else None

    def _relay(self, connection: socket.socket) -> bool:
        """Publishes until the analyst closes its end. Returns whether the light is green, which ends all analysis."""
        is_green = False
        with connection.makefile("rb") as stream:
            while True:
                try:
                    message: Verdict | Notice | None = pickle.load(stream)
                except (EOFError, ConnectionError, pickle.UnpicklingError):
                    return is_green
                except TimeoutError:
                    if not is_green:
                        raise
                    return True
                if message:
                    self.publish(message)
                    is_green |= isinstance(message, Verdict) and message.is_green
