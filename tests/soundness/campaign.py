"""Holding the verdicts on a batch of generated programs against what they really do."""

import subprocess
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from rddsa._launch.jdk import find_jdk
from rddsa._launch.scope import Scope
from rddsa._snapshot.model import MainState
from rddsa._snapshot.start import state_at_start
from rddsa._verdict import budget
from rddsa._verdict.analyser import Analyser
from tests.hosting import hosted, launch_of
from tests.soundness.containers import Containers
from tests.soundness.generator import Generator
from tests.soundness.links import Links

BATCH = 10
KINDS = {
    "AssertionError": "assertion",
    "ArithmeticException": "division",
    "NullPointerException": "null",
    "ArrayIndexOutOfBoundsException": "bounds",
    "NegativeArraySizeException": "negative-size",
    "ClassCastException": "cast",
    "ArrayStoreException": "array-store",
}
QUICK = {
    **dict.fromkeys(
        ["SITE_AT_LAST", "PATHS_AT_LAST", "POLYHEDRA", "HORN", "WITNESSES_AT_FIRST", "WITNESSES_AT_LAST"], 0.0
    ),
    "SITE_AT_FIRST": 0.04,
    "EXPLANATIONS": 0.02,
    "OCTAGONS": 0.5,
    "CLASS_INVARIANTS": 0.3,
    "SHAPES": 0.1,
    "PATHS_AT_FIRST": 0.05,
    "BEFORE_EARLY_VERDICT": 60,
    "FORWARD_AT_FIRST": 60,
}
FOR_INVARIANTS = {
    "SITE_AT_FIRST": 0.1,
    "PATHS_AT_FIRST": 0.4,
    "POLYHEDRA": 0.4,
    "HORN": 0.1,
    "HORN_FOR_A_SITE": 0.3,
    "SHAPES": 1.0,
}
DRIVER = """
public class Driver {{
    public static void main(String[] args) throws Exception {{
        Thread[] threads = {{ {threads} }};
        for (Thread thread : threads) {{
            thread.start();
            while (thread.isAlive() && !java.util.Arrays.toString(thread.getStackTrace()).contains("Stream.read")) {{
                Thread.sleep(1);
            }}
        }}
        System.out.println("READY");
    }}
}}
"""
THREAD = """new Thread() {{ public void run() {{
    try {{ {name}.main(new String[] {{"{0}", "{1}"}}); }} catch (java.io.IOException | InterruptedException e) {{ }}
}} }}"""


def generator_for(seed):
    """Batches take turns."""
    return (Generator, Containers, Links)[seed // BATCH % 3](seed)


class Failure(NamedTuple):
    is_uncaught: bool
    is_after_snapshot: bool
    kind: str
    line: int


def real_failures(folder, arguments, jdk, runs=24):
    """Compiles all sources in the folder, and runs the programs that have arguments."""
    sources = [*folder.glob("*.java"), Path(__file__).with_name("Truth.java")]
    quick = "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"
    javac = [jdk.tool("javac"), *(f"-J{flag}" for flag in quick), "-d", folder, *sources]
    compiled = subprocess.run(javac, capture_output=True, text=True)
    assert compiled.returncode == 0, compiled.stderr
    programs = [word for name, words in arguments.items() for word in (name, *words)]
    command = [jdk.tool("java"), *quick, "-ea", f"-Druns={runs}", "-cp", folder, "Truth", folder, *programs]
    failures = defaultdict(set)
    for row in subprocess.run(command, check=True, capture_output=True, text=True, timeout=300).stdout.splitlines():
        name, uncaught, has_read, exception, in_jdk, line = row.split()
        kind = "library" if in_jdk == "true" else KINDS.get(exception.removeprefix("java.lang."), "throw")
        failures[name].add(Failure(uncaught == "true", has_read == "true", kind, int(line)))
    return failures


class Batch:
    """Programs, their real failures, and one snapshot in which each waits for its first input on its own thread."""

    def __init__(self, seeds, folder):
        self.folder, self.arguments = folder, {}
        for generator in map(generator_for, seeds):
            (folder / f"{generator.name}.java").write_text(generator.generate())
            self.arguments[generator.name] = generator.arguments()
        threads = ",".join(THREAD.format(*arguments, name=name) for name, arguments in self.arguments.items())
        (folder / "Driver.java").write_text(DRIVER.format(threads=threads))
        self.failures = real_failures(folder, self.arguments, find_jdk())
        with hosted(launch_of("-ea", "-cp", folder, "Driver")) as program:
            self.snapshot = program.snapshot()

    def _snapshot_of(self, name):
        own = tuple(t for t in self.snapshot.threads if any(frame.method.owner == name for frame in t.frames))
        assert len(own) == 1, f"{name} is not waiting for input"
        classes = {n: c for n, c in self.snapshot.classes.items() if n.split("$")[0] == name or not n.startswith("P")}
        finished_main = replace(own[0], object=None, frames=(), is_main=True)
        return replace(self.snapshot, threads=(*own, finished_main), classes=classes, main_state=MainState.RETURNED)

    def contradictions(self, name, tally):
        """Two in three programs are judged live and the others from the start; three in four with `--caught`."""
        seed = int(name[1:])
        is_live, count_caught = seed % 3 > 0, seed % 4 > 0
        analyser = Analyser(launch_of("-ea", "-cp", self.folder, name), Scope(count_caught=count_caught))
        snapshot = self._snapshot_of(name) if is_live else state_at_start(self.arguments[name], 0)
        with patch.multiple(budget, **QUICK | (FOR_INVARIANTS if isinstance(generator_for(seed), Containers) else {})):
            *_, verdict = analyser.analyse(snapshot, at_launch=not is_live)
        assert not verdict.blind_spots, f"{name}: {verdict.blind_spots}"
        open_places = {(site.kind, site.line) for site in verdict.open}
        errors = [
            f for f in self.failures[name] if (f.is_uncaught or count_caught) and (f.is_after_snapshot or not is_live)
        ]
        tally.update(programs=1, sites=len(verdict.sites) - verdict.unreachable, open=len(verdict.open))
        tally.update(verdict.as_event()["closed_by"])
        tally.update(failing=len({(f.kind, f.line) for f in errors}))
        return sorted({f"{name}.java:{f.line} {f.kind}" for f in errors if (f.kind, f.line) not in open_places})


def run_batch(first_seed):
    """Answers the sites that were called safe and failed, and some counts."""
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder:
        batch = Batch(range(first_seed, first_seed + BATCH), Path(folder))
        return [found for name in batch.arguments for found in batch.contradictions(name, tally)], tally
