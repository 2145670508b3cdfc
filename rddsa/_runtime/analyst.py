"""The analyst's process: until green, it takes snapshots, judges them and sends the verdicts to the reporter."""

import os
import pickle
import resource
import shutil
import signal
import socket
import sys
from contextlib import suppress

from rddsa._base.errors import InputError
from rddsa._base.processes import end_with_parent
from rddsa._report.verdict import Notice, Verdict, no_verdict
from rddsa._runtime.configuration import RunConfiguration, read_configuration
from rddsa._runtime.throttle import Throttle
from rddsa_agent._channel import HostClient

_NICENESS = 10
_MAX_MEMORY = 6 << 30
_HEARTBEATS_PER_TIMEOUT = 10


class _ReporterConnection:
    """Sends verdicts and notices, and None as a heartbeat.

    Python runs a signal's handler only between bytecodes, so the heartbeat stops when native code, such as z3, hangs.
    """

    def __init__(self, connection: socket.socket, timeout: float) -> None:
        self._connection, self._is_sending = connection, False
        signal.signal(signal.SIGALRM, lambda *_: self.send(None))
        interval = timeout / _HEARTBEATS_PER_TIMEOUT
        signal.setitimer(signal.ITIMER_REAL, interval, interval)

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


def _analyse(configuration: RunConfiguration, host: HostClient, reporter: _ReporterConnection) -> None:
    # Slow to import, so only once the priority is low.
    from rddsa._runtime.snapshot_loop import SnapshotLoop, Snapshotter

    classes, baseline = configuration.scratch / "classes", configuration.baseline
    if baseline.command.is_source:
        shutil.rmtree(classes, ignore_errors=True)
        classes.mkdir()
    snapshotter = Snapshotter(host, baseline.launch(configuration.jdk, classes), configuration.spool, baseline)
    SnapshotLoop(host, snapshotter, configuration.options, reporter.send).run()


def main() -> int:
    parent, configuration_file, requests, verdicts = map(int, sys.argv[1:])
    end_with_parent(parent)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _yield_to_the_server()
    configuration = read_configuration(configuration_file)
    Throttle(configuration.host)
    reporter = _ReporterConnection(socket.socket(fileno=verdicts), configuration.options.analyst_timeout)
    try:
        _analyse(configuration, HostClient(socket.socket(fileno=requests)), reporter)
    except (EOFError, ConnectionError):
        pass  # The program has ended.
    except InputError as error:
        reporter.send(no_verdict(f"the program cannot be analysed: {error}"))
    except Exception as error:
        reporter.send(no_verdict(f"the analysis failed ({type(error).__name__}); please report this"))
        return 1
    return 0


if __name__ == "__main__":
    os._exit(main())
