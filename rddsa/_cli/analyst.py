"""The analyst's process: until green, it takes snapshots, judges them and sends the verdicts to the reporter."""

import os
import pickle
import resource
import shutil
import signal
import socket
import sys
from contextlib import suppress

from rddsa._cli.assignment import Assignment, read_assignment
from rddsa._cli.courtesy import Courtesy
from rddsa._errors import InputError
from rddsa._processes import end_with_parent
from rddsa._report.verdict import Notice, Verdict, no_verdict
from rddsa_agent._channel import HostClient

_NICENESS = 10
_MAX_MEMORY = 6 << 30
_BEATS_PER_TIMEOUT = 10


class _Line:
    """To the reporter: verdicts, notices, and None as a sign of life.

    Python runs a signal's handler only between bytecodes, so the signs stop when native code, such as z3, hangs.
    """

    def __init__(self, connection: socket.socket, timeout: float) -> None:
        self._connection, self._is_sending = connection, False
        signal.signal(signal.SIGALRM, lambda *_: self.send(None))
        signal.setitimer(signal.ITIMER_REAL, timeout / _BEATS_PER_TIMEOUT, timeout / _BEATS_PER_TIMEOUT)

    def send(self, message: Verdict | Notice | None) -> None:
        if not self._is_sending:
            self._is_sending = True
            self._connection.sendall(pickle.dumps(message))
            self._is_sending = False


def _yield_to_the_server() -> None:
    os.nice(_NICENESS)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A core file would hold the server's strings.
    with suppress(ValueError):  # A lower limit is in force already.
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
    with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")  # If memory runs out, Linux ends this process first.


def _watch(assignment: Assignment, host: HostClient, line: _Line) -> None:
    from rddsa._cli.watch import Camera, Watcher  # Slow to import, so only once the priority is low.

    classes, baseline = assignment.scratch / "classes", assignment.baseline
    if baseline.command.is_source:
        shutil.rmtree(classes, ignore_errors=True)
        classes.mkdir()
    camera = Camera(host, baseline.launch(assignment.jdk, classes), assignment.spool, baseline)
    Watcher(host, camera, assignment.options, line.send).watch()


def main() -> int:
    parent, order, requests, verdicts = map(int, sys.argv[1:])
    end_with_parent(parent)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _yield_to_the_server()
    assignment = read_assignment(order)
    Courtesy(assignment.host)
    line = _Line(socket.socket(fileno=verdicts), assignment.options.analyst_timeout)
    try:
        _watch(assignment, HostClient(socket.socket(fileno=requests)), line)
    except (EOFError, ConnectionError):
        pass  # The program has ended.
    except InputError as error:
        line.send(no_verdict(f"the program cannot be analysed: {error}"))
    except Exception as error:
        line.send(no_verdict(f"the analysis failed ({type(error).__name__}); please report this"))
        return 1
    return 0


if __name__ == "__main__":
    os._exit(main())
