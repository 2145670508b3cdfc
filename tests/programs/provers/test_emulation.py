"""The emulator against the real JDK: each call must give the same result, or raise the same exception."""

import subprocess
from pathlib import Path

import pytest

from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._provers.emulation.client import STDIN, Client
from rddsa._provers.emulation.jdk import JDK
from rddsa._provers.emulation.linker import Linker
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.surroundings import Surroundings
from tests.java import compile_java, hierarchy_of


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("calls"), Path(__file__).with_name("Calls.java"))


def test_calls_give_what_the_jdk_gives(classes, jdk):
    command = [jdk.tool("java"), "-Xint", "-Duser.language=en", "-cp", classes, "Calls"]
    expected = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    hierarchy = hierarchy_of(jdk, classes)
    linker, initial = Linker(hierarchy, JDK), InitialHeap(state_at_start([], 0), Program(hierarchy), lambda _: False)

    def emulated(index):
        machine = Machine(linker, initial, Client(STDIN, b""), Surroundings(1, 0), {})
        try:
            return machine.call("Calls", "outcome(I)Ljava/lang/String;", index).text
        except Exception as error:
            return f"{error!r} in {[str(frame.routine.method.ref) for frame in machine.frames if frame.routine][-3:]}"

    found = [(index, emulated(index), wanted) for index, wanted in enumerate(expected)]
    differences = [row for row in found if row[1] != row[2]]
    assert found and not differences, "\n".join(map(str, differences))
