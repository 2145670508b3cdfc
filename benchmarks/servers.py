"""H2, HSQLDB and an application on Jetty: time, memory and sites proved, then an audit under real clients.

Needs Debian's libh2-java, libhsqldb-java and libjetty9-java. All traffic stays on loopback.
"""

import http.client
import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import RDDSA, Event, Run, compile_java, running
from rddsa._launch.jdk import find_jdk

JARS = Path("/usr/share/java")
SOURCES = Path(__file__).with_name("java")
JETTY = os.pathsep.join(
    [
        ".",
        *(str(JARS / f"{n}.jar") for n in ("servlet-api", "jetty9-server", "jetty9-http", "jetty9-io", "jetty9-util")),
    ]
)
LOOPBACK = "127.0.0.1"


class Server(NamedTuple):
    command: list[str]
    drive: Callable[[Path], str]


def _sql_client(jar: Path, url: str, user: str, folder: Path) -> str:
    command = [str(find_jdk().tool("java")), "-cp", f"{jar}{os.pathsep}{folder}", "SqlClient", url, user]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout.strip()


def _http_client(port: int, _folder: Path) -> str:
    queries = ["item=tea&count=3", "item=tea&count=0", "item=none&count=1", "count=x", "key=%zz", "key=k", ""]
    statuses: Counter[int] = Counter()
    for path in (f"/{page}?{query}" for page in ("price", "bucket", "stats") for query in queries):
        with closing(http.client.HTTPConnection(LOOPBACK, port, timeout=30)) as connection:
            connection.request("GET", path)
            statuses[connection.getresponse().status] += 1
    return f"HTTP statuses {dict(statuses)}"


def _send_garbage(port: int) -> None:
    chance = random.Random(1)
    for _ in range(30):
        with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=5) as connection:
            connection.sendall(bytes(chance.choices(b"\0\0\0\1\x0f\xffGET /\r\n", k=chance.randrange(1, 60))))


def server_named(name: str, port: int) -> Server:
    h2, hsqldb = JARS / "h2.jar", JARS / "hsqldb.jar"
    lines = {
        "h2": f"-Dh2.bindAddress={LOOPBACK} -cp {h2} org.h2.tools.Server -tcp -ifNotExists -tcpPort {port}",
        "hsqldb": f"-cp {hsqldb} org.hsqldb.server.Server --address {LOOPBACK} --database.0 mem:x --port {port}",
        "jetty": f"--include shop. -cp {JETTY} shop.Shop {port}",
    }
    clients = {
        "h2": partial(_sql_client, h2, f"jdbc:h2:tcp://{LOOPBACK}:{port}/mem:x", "sa"),
        "hsqldb": partial(_sql_client, hsqldb, f"jdbc:hsqldb:hsql://{LOOPBACK}:{port}/", "SA"),
        "jetty": partial(_http_client, port),
    }
    return Server(lines[name].split(), clients[name])


def _proved(verdict: Event) -> str:
    totals, opened = verdict["sites_by_kind"], Counter(site["kind"] for site in verdict["open"])
    kinds = ", ".join(f"{kind} {total - opened[kind]}/{total}" for kind, total in totals.items())
    judged = sum(totals.values()) - totals.get("library", 0) - verdict["sites"]["unreachable"]
    share = 1 - (opened.total() - opened["library"]) / judged
    return (
        f"{share:.1%} of {judged} sites other than library; {len(verdict['blind_spots'])} blind spots\n    {kinds}"
        + f"\n    closed by {verdict['closed_by']}"
    )


def _only_child(pid: int) -> int:
    (child,) = (p for task in Path(f"/proc/{pid}/task").glob("*/children") for p in task.read_text().split())
    return int(child)


def _analyst_peak_mib(run: Run) -> int:
    pid = _only_child(_only_child(run.process.pid))
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) >> 10


def _timed_check(server: Server, folder: Path) -> tuple[float, Event]:
    started = time.time()
    done = subprocess.run(
        [*RDDSA, "check", "--json", "--caught", *server.command], cwd=folder, capture_output=True, check=False
    )
    return time.time() - started, json.loads(done.stdout)


def measure(name: str, folder: Path) -> None:
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    server = server_named(name, port)
    os.environ["XDG_CACHE_HOME"] = str(folder / f"cache-run-{name}")
    subprocess.run(
        [*RDDSA, "run", "--no-gui", "SqlClient"], cwd=folder, capture_output=True, check=False
    )  # Builds the agent.
    with running(folder, "--caught", "--audit", *server.command) as run:
        first, settled = run.verdict(bool), run.verdict(lambda verdict: verdict["settled"])
        print(
            f"{name}: first verdict {first['time'] - run.started:.1f} s, settled {settled['time'] - run.started:.1f} s,"
        )
        print(f"  analyst {_analyst_peak_mib(run)} MiB, pause {settled['pause_ms']:.1f} ms\n  run: {_proved(settled)}")
        later = run.verdict(lambda verdict: verdict["settled"] and verdict["time"] > settled["time"])
        costs = [verdict["time"] - verdict["snapshot_time"] for verdict in (settled, later)]
        print(f"  the next snapshot: {costs[1]:.2f} s, which is {costs[1] / costs[0]:.2f} of the first")
        traffic = server.drive(folder)
        _send_garbage(port)
        time.sleep(2)
        audits = run.of_kind("audit")
        wrong = [event for event in (*audits, *run.of_kind("error")) if event["contradicts_green"]]
        print(f"  audit: {traffic}; {len(audits)} places raised, {len(wrong)} contradictions", *wrong, flush=True)
    with running(folder, "--caught", *server.command) as run:
        print(f"  restart: settled {run.verdict(lambda verdict: verdict['settled'])['time'] - run.started:.1f} s")
    os.environ["XDG_CACHE_HOME"] = str(folder / f"cache-check-{name}")
    (cold, verdict), (warm, _) = _timed_check(server, folder), _timed_check(server, folder)
    print(f"  check: {_proved(verdict)}\n  check took {cold:.1f} s, and {warm / cold:.2f} of that again", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compile_java(Path(scratch), "-cp", JETTY, *SOURCES.glob("*.java"))
        for each in sys.argv[1:] or ("h2", "hsqldb", "jetty"):
            measure(each, Path(scratch))
