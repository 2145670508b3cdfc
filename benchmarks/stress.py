"""Snapshots in quick succession, of a loaded server that starts threads and loads classes, under each collector.

python -m benchmarks.stress [--snapshots 1000] [COLLECTOR…]
"""

import argparse
import http.client
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import compile_java
from rddsa._launch.jdk import Jdk, find_jdk
from tests.hosting import hosted, launch_of

COLLECTORS = ("G1", "Parallel", "Z")
SERVER = Path(__file__).parents[1] / "tests/servers/Churn.java"
_CLIENTS, _PATIENCE, _MAX_REQUESTS = 2, 60, 1_000_000


class Outcome(NamedTuple):
    snapshots: int
    given_up: int
    """Attempts that the library broke off, because a thread was in a critical region or threads kept starting."""
    requests: int
    failed_requests: int
    is_collected: bool
    """An object that every snapshot had read, and its class, once the server let go of it."""
    status: int


def _ask(port: int, is_done: threading.Event) -> list[bool]:
    results: list[bool] = []
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=_PATIENCE)) as connection:
        while not is_done.is_set() and (number := len(results)) < _MAX_REQUESTS:
            try:
                connection.request("GET", f"/{number}")
                results.append(connection.getresponse().read() == b"%d" % number**2)
            except (OSError, http.client.HTTPException):
                return [*results, False]
    return results


def stress(jdk: Jdk, classes: Path, collector: str, wanted: int) -> Outcome:
    """Raises if the JVM hangs or crashes."""
    launch = launch_of("-Xmx96m", f"-XX:+Use{collector}GC", "-cp", classes, "Churn", jdk=jdk)
    is_done, taken, given_up = threading.Event(), 0, 0
    with ThreadPoolExecutor(_CLIENTS) as pool, hosted(launch, pause_ms=None) as server:
        assert server.process.stdin and server.process.stdout
        port = int(server.process.stdout.readline())
        clients = [pool.submit(_ask, port, is_done) for _ in range(_CLIENTS)]
        try:
            while taken < wanted and given_up <= 10 * wanted:
                started = time.monotonic()
                # Now and then through the snapshotter, which decodes it and plans for the locals that it shows.
                is_whole = bool(server.client.snapshot() if taken % 100 else server.snapshotter.snapshot())
                taken, given_up = taken + is_whole, given_up + (not is_whole)
                time.sleep((time.monotonic() - started) / 2)  # No class can be unloaded while a snapshot lists it.
        finally:
            is_done.set()
        results = [result for client in clients for result in client.result()]
        last_words, _ = server.process.communicate(b"\n", _PATIENCE)
    is_collected = last_words == b"collected\n"
    return Outcome(taken, given_up, len(results), results.count(False), is_collected, server.process.returncode)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snapshots", type=int, default=1000)
    parser.add_argument("collectors", nargs="*", default=COLLECTORS)
    options, jdk, is_sound = parser.parse_args(), find_jdk(), True
    with tempfile.TemporaryDirectory() as name:
        compile_java(Path(name), SERVER)
        for collector in options.collectors:
            outcome = stress(jdk, Path(name), collector, options.snapshots)
            print(f"JDK {jdk.release}, {collector}: {outcome}", flush=True)
            is_sound &= outcome.snapshots == options.snapshots and outcome[3:] == (0, True, 0)
    return 0 if is_sound else 1


if __name__ == "__main__":
    raise SystemExit(main())
