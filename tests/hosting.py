"""Hosting a program with the test itself in the analyst's place, to get at raw snapshots."""

import pickle
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from rddsa._cli.run import agent_library, as_program
from rddsa._launch.command import split_command
from rddsa._launch.jdk import find_jdk
from rddsa._launch.launch import resolve_launch
from rddsa._models.runtime import ROOT_CLASSES
from rddsa._snapshot.decode import decode_snapshot
from rddsa._verdict.plans import Planner
from rddsa_agent._channel import HostClient

HOST = """
import pickle, socket, sys
from rddsa_agent._host import host
program, library, roots, requests, events = pickle.loads(bytes.fromhex(sys.argv[1]))
host(program, library, roots, socket.socket(fileno=requests), socket.socket(fileno=events), print)
"""


def launch_of(*words, jdk=None):
    return resolve_launch(jdk or find_jdk(), split_command([str(word) for word in words], {})[1], Path("unused"))


class Hosted:
    def __init__(self, launch, process, connection):
        self.process = process
        self.client = HostClient(connection)
        self.planner = Planner(launch.open_classes())

    def snapshot(self):
        snapshot = decode_snapshot(self.client.snapshot())
        if plans := self.planner.for_frames(snapshot):
            self.client.add_plans(plans)
            return self.snapshot()
        return snapshot


@contextmanager
def hosted(launch):
    """Enters once the program has printed READY."""
    requests, their_requests = socket.socketpair()
    events, their_events = socket.socketpair(type=socket.SOCK_SEQPACKET)
    inherited = their_requests.fileno(), their_events.fileno()
    order = pickle.dumps((as_program(launch), agent_library(launch.jdk), ROOT_CLASSES, *inherited))
    command = [sys.executable, "-c", HOST, order.hex()]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, pass_fds=inherited)
    with requests, their_requests, events, their_events, process:
        try:
            assert process.stdout.readline() == b"READY\n"
            yield Hosted(launch, process, requests)
        finally:
            process.kill()
