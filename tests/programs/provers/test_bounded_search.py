"""The bounded search as a prover. `programs/marked/BoundedLoops.java` holds the runs that it must not overlook."""

from pathlib import Path

import pytest

from rddsa._engine.analyser import Analyser
from rddsa._engine.schedule import SCHEDULE, scaled
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.scope import Scope
from rddsa._provers.relational.prover import BoundedSearch
from tests.hosting import hosted, launch_of, waiting_snapshot
from tests.java import compile_java, wait_until
from tests.replay import replay_witnesses

PROGRAMS = """
import java.io.*;
class Checksum {
    static int mix(int sum, int data) {
        sum ^= data;
        for (int bit = 0; bit < 8; bit++) {
            if ((sum & 1) != 0) sum = sum >>> 1 ^ 0xA001; else sum >>>= 1;
        }
        return sum;
    }
    static void frame() throws IOException {
        int sum = 0xFFFF;
        for (int i = 0; i < 2; i++) sum = mix(sum, System.in.read() & 255);
        System.out.println(100 / (sum - 0x5A3C));
    }
    public static void main(String[] args) throws IOException {
        System.out.println("READY");
        while (System.in.read() == 'f') frame();
    }
}
class Spurious {
    static int[] seen = new int[2];
    public static void main(String[] args) throws IOException {
        int word = 0;
        for (int i = 0; i < 2; i++) word = word << 8 | System.in.read() & 255;
        seen[0] = word;
        assert seen[0] == word;
    }
}
class Resumed {
    public static void main(String[] args) throws IOException {
        int flips = args.length;
        System.out.println("READY");
        int turns = System.in.read() & 3;
        for (int turn = 0; turn < 2 * turns; turn++) flips ^= 1;
        assert flips == 0;
    }
}
"""
ALONE = scaled(10, [step for step in SCHEDULE if step.prover is BoundedSearch])
OTHERS = [step for step in SCHEDULE if step.prover is not BoundedSearch]
LOOPS = Path(__file__).parents[1] / "marked" / "BoundedLoops.java"


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("classes"), PROGRAMS, LOOPS)


def verdict_of(steps, *words, is_live=False):
    launch = launch_of(*words)
    snapshot = state_at_start(None, 0)
    if is_live:
        with hosted(launch) as program:
            snapshot = wait_until(lambda: waiting_snapshot(program))
    *_, verdict = Analyser(launch, Scope(), schedule=steps).analyse(snapshot, at_launch=not is_live)
    return verdict.as_event()


def test_with_ample_time_it_closes_no_site_that_can_fail(classes):
    lines = enumerate(LOOPS.read_text().splitlines(), 1)
    verdict = verdict_of(ALONE, "-ea", "-cp", classes, "BoundedLoops")
    assert sorted(site["line"] for site in verdict["open"] if site["kind"] != "library") == [
        n for n, line in lines if "// open" in line
    ]
    assert verdict["closed_by"]["relational"] == 1


def test_only_it_finds_the_input_with_a_given_checksum(classes):
    words = "-cp", classes, "Checksum"
    assert not replay_witnesses(verdict_of(scaled(0.1, OTHERS), *words), *words)
    (site,) = replay_witnesses(verdict_of(ALONE, *words), *words)
    assert site["kind"] == "division"


def test_a_candidate_on_which_the_program_does_not_fail_is_no_witness(classes):
    (site,) = verdict_of(ALONE, "-ea", "-cp", classes, "Spurious")["open"]
    assert site["status"] == "unknown"


def test_a_frame_that_is_resumed_keeps_its_site(classes):
    (site,) = verdict_of(ALONE, "-ea", "-cp", classes, "Resumed", "one", is_live=True)["open"]
    assert site["kind"] == "assertion"
