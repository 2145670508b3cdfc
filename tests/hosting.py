"""Hosting a program with the test itself in the analyst's place, to get at raw snapshots."""

import os
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from rddsa._cli.run import agent_library
from rddsa._cli.watch import Camera
from rddsa._launch.command import agents_among, split_command
from rddsa._launch.jdk import find_jdk
from rddsa._launch.launch import resolve_launch
from rddsa._models.runtime import ROOT_CLASSES
from rddsa_agent._channel import HostClient, connect
from rddsa_agent._settings import Settings, agent_option

AMPLE_PAUSE_MS = 50
"""So that what a snapshot holds does not depend on how busy the machine is."""


def launch_of(*words, jdk=None):
    return resolve_launch(jdk or find_jdk(), split_command([str(word) for word in words], {})[1], Path("unused"))


class Hosted:
    def __init__(self, launch, process, connection, spool):
        self.process = process
        self.client = HostClient(connection)
        self.camera = Camera(self.client, launch, spool)

    def snapshot(self):
        snapshot = self.camera.snapshot()
        assert snapshot, "the JVM did not give a whole snapshot"
        return snapshot


@contextmanager
def hosted(launch, pause_ms=AMPLE_PAUSE_MS, **keywords):
    """Enters once the program has printed READY."""
    control, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with control, theirs, tempfile.TemporaryFile() as spool:
        settings = Settings(ROOT_CLASSES, launch.jdk.modules, theirs.fileno(), spool.fileno(), pause_ms=pause_ms)
        option = agent_option(
            agent_library(launch.jdk), settings._replace(has_other_agents=bool(agents_among(launch.options)))
        )
        order = int(option.rpartition("=")[2])
        command, pipe = [launch.jdk.tool("java"), option, *launch.command.words], subprocess.PIPE
        inherited = order, settings.control, settings.spool
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, pass_fds=inherited, **keywords) as process:
            os.close(order)
            try:
                assert process.stdout.readline() == b"READY\n"
                with connect(control) as connection:
                    yield Hosted(launch, process, connection, spool.fileno())
            finally:
                process.kill()
