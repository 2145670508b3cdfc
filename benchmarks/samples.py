"""How soon the samples turn green, beside plain `java` in the same run, and how long they are paused."""

import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.harness import SAMPLES, Event, compile_java, running, spread
from rddsa._launch.jdk import find_jdk

REPEATS = 9


def _is_green(verdict: Event) -> bool:
    return bool(verdict["light"] == "green")


def _plain_java_start(folder: Path) -> float:
    started = time.time()
    command = [find_jdk().tool("java"), "-cp", folder, "WebServer", SAMPLES / "safe.properties"]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
        assert process.stdout
        process.stdout.readline()
        process.kill()
        return time.time() - started


def web_server(folder: Path) -> None:
    green, plain = [], []
    for _ in range(REPEATS + 1):
        plain.append(_plain_java_start(folder))
        with running(folder, "WebServer", SAMPLES / "safe.properties") as run:
            green.append(run.verdict(_is_green)["time"] - run.started)
    del green[0], plain[0]  # The first run may have compiled the JVMTI library.
    print("web server, launch to green:", spread(green, "s"))
    print("  plain java, launch to listening:", spread(plain, "s"))
    print("  ratio:", spread([ours / theirs for ours, theirs in zip(green, plain, strict=True)], "times"))
    with running(folder, "WebServer", SAMPLES / "unsafe.properties") as run:
        run.verdict(lambda verdict: verdict["time"] > run.started + 20)
        print("web server, pause:", spread([verdict["pause_ms"] for verdict in run.of_kind("verdict")], "ms"))


def long_calculation(folder: Path) -> None:
    with running(folder, "-ea", "LongCalculation", 7, 5000) as run:
        green = run.verdict(_is_green)["time"] - run.started
        run.process.wait()
        total = time.time() - run.started
    print(f"long calculation: green after {green:.2f} s of {total:.1f} s ({green / total:.0%})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        compile_java(Path(name), *SAMPLES.glob("*.java"))
        web_server(Path(name))
        long_calculation(Path(name))
