"""`rddsa demo`: the sample web server without safe mode, then with it."""

import http.client
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from rddsa._base.errors import InputError
from rddsa._cli.options import Parser
from rddsa._cli.run import agent_library, has_display
from rddsa._launch.jdk import find_jdk
from rddsa._report.tail import LogTail
from rddsa._report.text import report

_TIMEOUT = 60.0
_TIME_TO_LOOK = 4.0


def demo(words: Sequence[str]) -> int:
    parser = Parser("demo")
    parser.add_argument("--no-gui", action="store_true", help="open no window")
    with_window = not parser.parse_args(words).no_gui and has_display()
    jdk = find_jdk()
    agent_library(jdk)
    with tempfile.TemporaryDirectory(prefix="rddsa-") as name:
        folder = Path(name)
        for file in ("WebServer.java", "safe.properties", "unsafe.properties"):
            (folder / file).write_bytes(resources.files("rddsa._samples").joinpath(file).read_bytes())
        if subprocess.run([jdk.tool("javac"), "-g", "WebServer.java"], cwd=folder, check=False).returncode:
            raise InputError("javac could not compile the sample web server")
        print("A web server that divides by a number from the request. The code is the same in both runs.")
        lights = [_show(folder, mode, with_window) for mode in ("unsafe", "safe")]
    return 0 if lights == ["red", "green"] else 1


def _show(folder: Path, mode: str, with_window: bool) -> str:
    log = folder / f"{mode}.jsonl"
    java = ["WebServer", f"{mode}.properties"]
    print(f"\n$ rddsa run {' '.join(java)}    # safeMode={str(mode == 'safe').lower()}", flush=True)
    options = ["--log", str(log), *([] if with_window else ["--no-gui"]), "-cp", "."]
    command = [sys.executable, "-P", "-m", "rddsa", "run", *options, *java]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True) as server:
        assert server.stdout and server.stderr
        try:
            if not (greeting := server.stdout.readline()):
                raise InputError(f"the sample web server did not start: {server.stderr.readline().strip()}")
            print(greeting, end="")
            port = int(greeting.rpartition(":")[2])
            _request(port, "/split/120/4")
            verdict = _await_verdict(log)
            print(*report(verdict), sep="\n", flush=True)
            if with_window:
                time.sleep(_TIME_TO_LOOK)
            _request(port, "/split/120/0")
        finally:
            server.terminate()
        for line in server.stderr:
            if "window" in line:
                print(line, end="", file=sys.stderr)
    return str(verdict["light"])


def _await_verdict(log: Path) -> dict[str, Any]:
    """Waits for a settled verdict that holds of the server as it is now, idle between requests."""
    tail, since = LogTail(log), time.time()
    while time.time() < since + _TIMEOUT:
        for event in tail.new_events():
            is_settled = event["event"] == "verdict" and event["settled"]
            if is_settled and (event["light"] == "green" or event["snapshot_time"] > since + 0.1):
                return event
        time.sleep(0.05)
    raise InputError(f"the sample web server got no verdict in {_TIMEOUT:.0f} s")


def _request(port: int, path: str) -> None:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        print(f"GET {path} -> {response.status} {response.read().decode().strip()}")
    except (OSError, http.client.HTTPException):
        print(f"GET {path} -> no answer: the server has crashed")
    finally:
        connection.close()
