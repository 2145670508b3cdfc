"""What `rddsa run` costs the server, beside plain `java`. The two take short turns, since a machine's speed drifts.

Each figure is a median with its quartiles.

python -m benchmarks.cost [--pairs N] [--embed] [PART…]
"""

import argparse
import json
import os
import re
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.harness import RDDSA, SAMPLES, Run, compile_java
from benchmarks.scaling import HANDLER
from rddsa._launch.jdk import find_jdk
from tests.hosting import Hosted, hosted, launch_of

_JAVA = Path(__file__).with_name("java")
_WARM_UP, _SNAPSHOTS, _HANDLERS = 1.5, 1000, 600
Turn = Callable[[float], float]
"""Works for so many seconds, and answers the rate."""
_LOOPS = ("sieve", "collections", "temporaries")
_PARTS = ("startup", "memory", "growth", "loops", "red_loops", "settled", "working", "pauses")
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


def spread(values: Sequence[float], unit: str) -> str:
    low, median, high = statistics.quantiles(values, method="inclusive")
    return f"{median:.2f} {unit} ({low:.2f} to {high:.2f}, n={len(values)})"


def resident_mib(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


@contextmanager
def loaded(address: str) -> Iterator["subprocess.Popen[str]"]:
    command = ["wrk", "-t1", "-c4", "-d60s", f"{address}/split/120/4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk:
        try:
            yield wrk
        finally:
            wrk.terminate()


def requests_per_second(address: str, seconds: float) -> float:
    with loaded(address) as wrk:
        time.sleep(seconds)
        wrk.send_signal(signal.SIGINT)
        return float(re.findall(r"Requests/sec:\s*(\S+)", wrk.communicate()[0])[0])


def first_line(run: Run) -> str:
    assert run.process.stdout
    return run.process.stdout.readline()


class Bench:
    def __init__(self, folder: Path, pairs: int, options: Sequence[str]) -> None:
        self._folder, self._pairs, self._options = folder, pairs, options
        handlers = ", ".join(f"new H{n}()" for n in range(_HANDLERS))
        classes = "".join(HANDLER.format(n=n, size=n % 7 + 2) for n in range(_HANDLERS))
        (folder / "MuchToProve.java").write_text(_WITH_MUCH_TO_PROVE.format(handlers=handlers) + classes)
        sources = SAMPLES / "WebServer.java", _JAVA / "Loops.java", _JAVA / "Crowd.java", folder / "MuchToProve.java"
        compile_java(folder, *sources)
        with self._started(True, "WebServer", SAMPLES / "safe.properties") as run:
            first_line(run)  # The library is compiled now.

    @contextmanager
    def _started(self, is_ours: bool, *words: object) -> Iterator[Run]:
        log, pipe = self._folder / f"{is_ours}.jsonl", subprocess.PIPE
        log.unlink(missing_ok=True)
        ours = [*RDDSA, "run", "--no-gui", "--log", log, *self._options]
        command = map(str, [*(ours if is_ours else [find_jdk().tool("java")]), "-cp", self._folder, *words])
        started = time.time()
        with subprocess.Popen(list(command), stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True) as process:
            try:
                yield Run(process, log, started)
            finally:
                process.terminate()

    def _difference(self, title: str, unit: str, count: int, measure: Callable[[bool], float]) -> None:
        pairs = [{is_ours: measure(is_ours) for is_ours in (n % 2 == 0, n % 2 == 1)} for n in range(count)]
        more, plain = [pair[True] - pair[False] for pair in pairs], [pair[False] for pair in pairs]
        print(f"{title}: {spread(more, f'{unit} more')}; java {spread(plain, unit)}", flush=True)

    def _ratio(
        self, title: str, turns: int, seconds: float, start: Callable[[bool], AbstractContextManager[Turn]]
    ) -> None:
        rates: list[dict[bool, float]] = []
        for _ in range(self._pairs):
            with start(False) as plain, start(True) as ours:
                sides = {False: plain, True: ours}
                ours(_WARM_UP), plain(_WARM_UP)
                rates += ({side: sides[side](seconds) for side in (n % 2 == 0, n % 2 == 1)} for n in range(turns))
        ratios, plain_rates = [rate[True] / rate[False] for rate in rates], [rate[False] for rate in rates]
        print(f"{title}: {spread(ratios, 'of java')}; java {spread(plain_rates, 'a second')}", flush=True)

    def startup(self) -> None:
        def measure(is_ours: bool) -> float:
            with self._started(is_ours, "WebServer", SAMPLES / "safe.properties") as run:
                first_line(run)
                return time.time() - run.started

        self._difference("start-up, until the server listens", "s", 5 * self._pairs, measure)

    def memory(self) -> None:
        def measure(is_ours: bool) -> float:
            with self._started(is_ours, *_FIXED_HEAP, "WebServer", SAMPLES / "safe.properties") as run:
                requests_per_second(first_line(run).split()[-1], _WARM_UP)
                if is_ours:
                    run.verdict(lambda verdict: verdict["light"] == "green")
                return resident_mib(run.process.pid)

        self._difference("memory of the server's process", "MiB", self._pairs, measure)

    def growth(self) -> None:
        with hosted(
            launch_of("-Xms256m", "-Xmx256m", "-XX:+AlwaysPreTouch", "-cp", self._folder, "Crowd", 200, 5_000_000), None
        ) as crowd:
            sizes = [resident_mib(crowd.process.pid)]
            for count in (100, _SNAPSHOTS):
                _pauses(crowd, count, 0)
                sizes.append(resident_mib(crowd.process.pid))
        print(f"200 threads: {sizes[1] - sizes[0]:.1f} MiB more after 100 snapshots, ", end="")
        print(f"then {sizes[2] - sizes[1]:.1f} MiB more after another {_SNAPSHOTS:,}", flush=True)

    @contextmanager
    def _looping(self, kind: str, is_green: bool, is_ours: bool) -> Iterator[Turn]:
        def turn(seconds: float) -> float:
            print(seconds, file=run.process.stdin, flush=True)
            return float(first_line(run))

        # In a heap that still grows, the first touch of each page would be all that is measured.
        heap = _FIXED_HEAP if kind == "collections" else ()
        with self._started(is_ours, *["--exclude=Loops"] * (is_ours and is_green), *heap, "Loops", kind) as run:
            if is_ours:
                run.verdict(lambda verdict: verdict["light"] == "green" if is_green else verdict["settled"], 30)
            with _analysing_only_in(turn, run) as own_turn:
                yield own_turn

    def loops(self) -> None:
        for kind in _LOOPS:
            self._ratio(f"loop, {kind}, green", 12, 0.1, partial(self._looping, kind, True))

    def red_loops(self) -> None:
        """Each snapshot differs from the last, so the analyst keeps working."""
        for kind in _LOOPS:
            self._ratio(f"loop, {kind}, red", 12, 0.1, partial(self._looping, kind, False))

    @contextmanager
    def _serving(self, main: str, mode: str, is_ours: bool) -> Iterator[Turn]:
        with self._started(is_ours, main, SAMPLES / f"{mode}.properties") as run:
            turn = partial(requests_per_second, first_line(run).split()[-1])
            if is_ours and main == "WebServer":
                run.verdict(lambda verdict: verdict["settled"])
            with _analysing_only_in(turn, run) as own_turn:
                yield own_turn
            if main != "WebServer" and any(verdict["settled"] for verdict in run.of_kind("verdict")):
                raise RuntimeError("the analysis has ended too soon: raise _HANDLERS")

    def settled(self) -> None:
        self._ratio("requests, green", 12, 0.3, partial(self._serving, "WebServer", "safe"))
        self._ratio("requests, red and settled", 12, 0.3, partial(self._serving, "WebServer", "unsafe"))

    def working(self) -> None:
        self._ratio("requests, analysis at work", 6, 2.0, partial(self._serving, "MuchToProve", "safe"))

    def pauses(self) -> None:
        def report(title: str, server: Hosted) -> None:
            pauses = sorted(_pauses(server, 200, 0.02))
            objects = len(server.snapshot().objects)
            print(f"pause, {title}: {spread(pauses, 'ms')}, longest {pauses[-1]:.2f}; {objects:,} objects", flush=True)

        launch = launch_of("-cp", self._folder, "WebServer", SAMPLES / "unsafe.properties")
        with hosted(launch, None, greeting=b"listening on ") as server:
            assert server.process.stdout
            address = server.process.stdout.readline().decode().strip()
            report("web server at rest", server)
            requests_per_second(address, _WARM_UP)
            with loaded(address):
                report("web server under wrk", server)
        for threads, objects in ((20, 100_000), (200, 5_000_000)):
            with hosted(launch_of("-cp", self._folder, "Crowd", threads, objects), None) as crowd:
                report(f"{threads} threads and {objects:,} objects", crowd)


@contextmanager
def _analysing_only_in(turn: Turn, run: Run) -> Iterator[Turn]:
    """Between its turns our other processes are stopped, or they would slow plain java too."""
    tasks = Path(f"/proc/{run.process.pid}/task")
    groups = [int(child) for file in tasks.glob("*/children") for child in file.read_text().split()]

    def send(number: signal.Signals) -> None:
        for group in groups:
            os.killpg(group, number)

    def own_turn(seconds: float) -> float:
        send(signal.SIGCONT)
        rate = turn(seconds)
        send(signal.SIGSTOP)
        return rate

    try:
        yield own_turn
    finally:
        send(signal.SIGCONT)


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
    parser.add_argument("--pairs", type=int, default=3, help="of JVMs, for each figure")
    parser.add_argument("--embed", action="store_true", help="measure `rddsa run --embed`")
    parser.add_argument("parts", nargs="*", default=_PARTS, help=", ".join(_PARTS))
    options = parser.parse_args()
    print(f"JDK {find_jdk().release}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name), options.pairs, ["--embed"] * options.embed)
        for part in options.parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
