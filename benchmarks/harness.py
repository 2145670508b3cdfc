"""Starting runs and reading their logs."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rddsa._launch.jdk import find_jdk
from rddsa._report.tail import LogTail

SAMPLES = Path(__file__).parents[1] / "sample_programs"
RDDSA = [sys.executable, "-m", "rddsa"]
Event = dict[str, Any]


def compile_java(folder: Path, *words: object) -> None:
    subprocess.run([find_jdk().tool("javac"), "-g", "-d", folder, *map(str, words)], check=True)


def spread(values: Sequence[float], unit: str) -> str:
    return f"{statistics.median(values):.2f} {unit} ({min(values):.2f} to {max(values):.2f}, n={len(values)})"


class Run:
    def __init__(self, process: "subprocess.Popen[str]", log: Path, started: float) -> None:
        self.process, self.started = process, started
        self.events: list[Event] = []
        self._tail = LogTail(log)

    def of_kind(self, name: str) -> list[Event]:
        self.events += self._tail.new_events()
        return [event for event in self.events if event["event"] == name]

    def verdict(self, test: Callable[[Event], object], patience: float = 300) -> Event:
        while not (found := [verdict for verdict in self.of_kind("verdict") if test(verdict)]):
            if time.time() > self.started + patience or self.process.poll() is not None:
                raise TimeoutError("the run ended, or gave no such verdict")
            time.sleep(0.02)
        return found[0]


@contextmanager
def running(folder: Path, *words: object) -> Iterator[Run]:
    log, started = folder / "log.jsonl", time.time()
    log.unlink(missing_ok=True)
    command = [*RDDSA, "run", "--no-gui", "--log", str(log), *map(str, words)]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            yield Run(process, log, started)
        finally:
            process.terminate()
