"""Hosting a program with the caller in the analyst's place, to get at raw snapshots. Benchmarks use this too."""

import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rddsa._cli.run import agent_library
from rddsa._frontend.snapshot.model import Snapshot
from rddsa._launch.baseline import Baseline, take_baseline
from rddsa._launch.command import split_command
from rddsa._launch.jdk import Jdk, find_jdk
from rddsa._launch.launch import Launch, resolve_launch
from rddsa._libraries.models.runtime import ROOT_CLASSES
from rddsa._runtime.snapshot_loop import Snapshotter
from rddsa_agent._channel import HostClient, connect
from rddsa_agent._settings import Settings, agent_option

_AMPLE_PAUSE_MS = 50
"""So that what a snapshot holds does not depend on how busy the machine is."""
_PATIENCE = 60


def launch_of(*words: object, jdk: Jdk | None = None, scratch: Path = Path("unused")) -> Launch:
    return resolve_launch(jdk or find_jdk(), split_command([str(word) for word in words], {})[1], scratch)


class Hosted:
    def __init__(
        self,
        launch: Launch,
        process: "subprocess.Popen[bytes]",
        connection: socket.socket,
        spool: int,
        baseline: Baseline,
    ) -> None:
        self.process, self.spool, self.baseline = process, spool, baseline
        self.client = HostClient(connection)
        self.snapshotter = Snapshotter(self.client, launch, spool, baseline)

    def snapshot(self) -> Snapshot:
        snapshot = self.snapshotter.snapshot()
        assert snapshot, "the JVM did not give a whole snapshot"
        return snapshot


@contextmanager
def hosted(launch: Launch, pause_ms: float | None = _AMPLE_PAUSE_MS, greeting: bytes = b"READY\n") -> Iterator[Hosted]:
    """Enters once the program has printed the greeting."""
    control, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with control, theirs, tempfile.TemporaryFile() as spool:
        settings = Settings(ROOT_CLASSES, launch.jdk.modules, theirs.fileno(), spool.fileno(), pause_ms=pause_ms)
        option = agent_option(agent_library(launch.jdk), settings)
        order = int(option.rpartition("=")[2])
        command, pipe = [str(launch.jdk.tool("java")), option, *launch.command.words], subprocess.PIPE
        baseline = take_baseline(launch.jdk, launch.command)
        inherited = order, settings.control, settings.spool
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, pass_fds=inherited) as process:
            os.close(order)
            try:
                assert process.stdout and process.stdout.read(len(greeting)) == greeting
                with connect(control) as connection:
                    connection.settimeout(_PATIENCE)
                    yield Hosted(launch, process, connection, spool.fileno(), baseline)
            finally:
                process.kill()


def waiting_snapshot(program: Hosted) -> Snapshot | None:
    snapshot = program.snapshot()
    main = next(thread for thread in snapshot.threads if thread.is_main)
    others_rest = all(t.is_waiting or t is main or not t.frames or t.frames[0].offset < 0 for t in snapshot.threads)
    return snapshot if main.frames[0].method.name == "readBytes" and others_rest else None
