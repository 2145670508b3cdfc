"""What `rddsa run` costs the server, beside plain `java`. Runs alternate, and each ratio is of neighbouring runs.

python -m benchmarks.cost [--runs N] [--embed] [startup | memory | loops | settled | working | pauses]…
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.harness import RDDSA, SAMPLES, Run, compile_java, spread
from benchmarks.scaling import HANDLER
from rddsa._launch.jdk import find_jdk
from tests.hosting import Hosted, hosted, launch_of

_JAVA = Path(__file__).with_name("java")
_SECONDS, _SNAPSHOTS, _HANDLERS = 2, 1000, 600
_FIXED_HEAP = "-Xms64m", "-Xmx64m", "-XX:+AlwaysPreTouch"
_WITH_MUCH_TO_PROVE = """import java.util.*;
abstract class Handler {{ abstract int serve(int request); }}
public class MuchToProve {{
    public static void main(String[] args) throws Exception {{
        new Thread(() -> {{
            try {{
                for (int n; (n = System.in.read()) >= 0; ) for (Handler h : new Handler[] {{ {handlers} }}) h.serve(n);
            }} catch (java.io.IOException e) {{ }}
        }}).start();
        WebServer.main(args);
    }}
}}"""


def resident_mib(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def load(address: str, seconds: int) -> "subprocess.Popen[str]":
    command = ["wrk", "-t1", "-c4", f"-d{seconds}s", f"{address}/split/120/4"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def requests_per_second(address: str) -> float:
    return float(re.findall(r"Requests/sec:\s*(\S+)", load(address, _SECONDS).communicate()[0])[0])


def first_line(run: Run) -> str:
    assert run.process.stdout
    return run.process.stdout.readline()


class Bench:
    def __init__(self, folder: Path, runs: int, options: Sequence[str]) -> None:
        self._folder, self._runs, self._options = folder, runs, options
        handlers = ", ".join(f"new H{n}()" for n in range(_HANDLERS))
        classes = "".join(HANDLER.format(n=n, size=n % 7 + 2) for n in range(_HANDLERS))
        (folder / "MuchToProve.java").write_text(_WITH_MUCH_TO_PROVE.format(handlers=handlers) + classes)
        sources = SAMPLES / "WebServer.java", _JAVA / "Loops.java", _JAVA / "Crowd.java", folder / "MuchToProve.java"
        compile_java(folder, *sources)
        with self._started(True, "WebServer", SAMPLES / "safe.properties") as run:
            first_line(run)  # The library is compiled now.

    @contextmanager
    def _started(self, is_ours: bool, *words: object) -> Iterator[Run]:
        log, pipe = self._folder / "log.jsonl", subprocess.PIPE
        log.unlink(missing_ok=True)
        ours = [*RDDSA, "run", "--no-gui", "--log", log, *self._options]
        command = map(str, [*(ours if is_ours else [find_jdk().tool("java")]), "-cp", self._folder, *words])
        started = time.time()
        with subprocess.Popen(list(command), stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True) as process:
            try:
                yield Run(process, log, started)
            finally:
                process.terminate()

    def _compare(self, title: str, unit: str, measure: Callable[[bool], float], as_ratio: bool = True) -> None:
        pairs = [{is_ours: measure(is_ours) for is_ours in (n % 2 == 0, n % 2 == 1)} for n in range(self._runs)]
        changes = [pair[True] / pair[False] if as_ratio else pair[True] - pair[False] for pair in pairs]
        plain = spread([pair[False] for pair in pairs], unit)
        print(f"{title}: {spread(changes, 'of java' if as_ratio else f'{unit} more')}; java {plain}", flush=True)

    def startup(self) -> None:
        def measure(is_ours: bool) -> float:
            with self._started(is_ours, "WebServer", SAMPLES / "safe.properties") as run:
                first_line(run)
                return time.time() - run.started

        self._compare("start-up, until the server listens", "s", measure, as_ratio=False)

    def memory(self) -> None:
        def measure(is_ours: bool) -> float:
            with self._started(is_ours, *_FIXED_HEAP, "WebServer", SAMPLES / "safe.properties") as run:
                requests_per_second(first_line(run).split()[-1])
                if is_ours:
                    run.verdict(lambda verdict: verdict["light"] == "green")
                return resident_mib(run.process.pid)

        self._compare("memory of the server's process", "MiB", measure, as_ratio=False)
        with hosted(
            launch_of("-Xms256m", "-Xmx256m", "-XX:+AlwaysPreTouch", "-cp", self._folder, "Crowd", 200, 5_000_000), None
        ) as crowd:
            sizes = [resident_mib(crowd.process.pid)]
            for count in (100, _SNAPSHOTS):
                _pauses(crowd, count, 0)
                sizes.append(resident_mib(crowd.process.pid))
        print(f"200 threads: {sizes[1] - sizes[0]:.1f} MiB more after 100 snapshots, ", end="")
        print(f"then {sizes[2] - sizes[1]:.1f} MiB more after another {_SNAPSHOTS:,}", flush=True)

    def loops(self) -> None:
        def measure(kind: str, is_ours: bool) -> float:
            with self._started(is_ours, "Loops", kind, _SECONDS) as run:
                return float(first_line(run))

        for kind in ("sieve", "collections", "temporaries"):
            self._compare(f"loop: {kind}", "rounds/s", partial(measure, kind))

    def _throughput(self, main: str, mode: str, is_ours: bool) -> float:
        with self._started(is_ours, main, SAMPLES / f"{mode}.properties") as run:
            address = first_line(run).split()[-1]
            if is_ours and main == "WebServer":
                run.verdict(lambda verdict: verdict["settled"])
            requests_per_second(address)
            rate = requests_per_second(address)
            if main != "WebServer" and any(verdict["settled"] for verdict in run.of_kind("verdict")):
                raise RuntimeError("the analysis has ended too soon: raise _HANDLERS")
            return rate

    def settled(self) -> None:
        self._compare("throughput, green", "requests/s", partial(self._throughput, "WebServer", "safe"))
        self._compare("throughput, red and settled", "requests/s", partial(self._throughput, "WebServer", "unsafe"))

    def working(self) -> None:
        self._compare("throughput, analysis at work", "requests/s", partial(self._throughput, "MuchToProve", "safe"))

    def pauses(self) -> None:
        def report(title: str, server: Hosted) -> None:
            pauses = sorted(_pauses(server, 200, 0.02))
            objects = len(server.snapshot().objects)
            print(
                f"pause, {title}: {spread(pauses, 'ms')}; 99% below {pauses[197]:.2f}; {objects:,} objects", flush=True
            )

        launch = launch_of("-cp", self._folder, "WebServer", SAMPLES / "unsafe.properties")
        with hosted(launch, None, greeting=b"listening on ") as server:
            assert server.process.stdout
            address = server.process.stdout.readline().decode().strip()
            report("web server at rest", server)
            requests_per_second(address)
            with load(address, 20) as wrk:
                report("web server under wrk", server)
                wrk.terminate()
        for threads, objects in ((20, 100_000), (200, 5_000_000)):
            with hosted(launch_of("-cp", self._folder, "Crowd", threads, objects), None) as crowd:
                report(f"{threads} threads and {objects:,} objects", crowd)


def _pauses(server: Hosted, count: int, interval: float) -> list[float]:
    """In milliseconds. The first snapshot also has the analyst's side plan for the locals."""
    pauses = [server.snapshot().pause_ms]
    while len(pauses) < count:
        time.sleep(interval)
        if text := server.client.snapshot():
            pauses.append(json.loads(text[: text.index(b',"main_state"')] + b"}")["pause_ns"] / 1e6)
    return pauses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=9)
    parser.add_argument("--embed", action="store_true", help="measure `rddsa run --embed`")
    parser.add_argument("parts", nargs="*", default=["startup", "memory", "loops", "settled", "working", "pauses"])
    options = parser.parse_args()
    print(f"JDK {find_jdk().release}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name), options.runs, ["--embed"] * options.embed)
        for part in options.parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
