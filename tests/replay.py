"""Holding witnesses to their promise: plain java, given the input, raises that exception at that site."""

import base64
import fcntl
import pickle
import re
import socket
import struct
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from tests.java import JDKS, PATIENCE, ROOT, wait_until

_MOST_THROWS_OF_THE_DICE = 300
_FUTURES = ("java/util/concurrent/FutureTask", "java/util/concurrent/CompletableFuture")
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1
_LOGGED = re.compile(
    r"Exception <a '(?P<exception>[^']+)'(?:(?!Exception <a).)*?thrown in interpreter method "
    r"<\{method\} \{\w+\} '(?P<method>[^']+)' '[^']*' in '(?P<owner>[^']+)'>\s+at bci (?P<offset>\d+)",
    re.S,
)


def replay_witnesses(verdict, *words, jdk=JDKS[0], caught=False):
    """Replays each witness in a verdict event on `java WORDS`, and answers the sites that have one.

    The verdict must be from the program's start, or from before it has read anything. A server must print a first line
    that ends in its port. With `caught`, the program may handle the exception.
    """
    witnessed = [site for site in verdict["open"] if site["status"] == "witnessed"]
    for site in witnessed:
        # Random numbers cannot be fed to plain java, so such a run is repeated until they come up.
        needs_luck = any("value" in given for given in site["witness"]["inputs"])
        attempts = range(_MOST_THROWS_OF_THE_DICE if needs_luck else 1)
        assert any(_fails_at(site, words, jdk, caught) for _ in attempts), f"java does not fail on the witness: {site}"
    return witnessed


def replay_in_own_network(verdict, *words, **keywords):
    """For a server that listens on every interface: it runs where loopback is the only one."""
    command = ["unshare", "--map-root-user", "--net", sys.executable, "-m", "tests.replay"]
    subprocess.run(command, input=pickle.dumps((verdict, words, keywords)), cwd=ROOT, check=True)
    return [site for site in verdict["open"] if site["status"] == "witnessed"]


def _replay_from_stdin():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    verdict, words, keywords = pickle.load(sys.stdin.buffer)
    replay_witnesses(verdict, *words, **keywords)


def _bytes_by_source(witness):
    sent = defaultdict(bytes)
    for given in witness["inputs"]:
        lines = "".join(f"{line}\n" for line in given.get("lines", ())).encode()
        sent[given["source"]] += lines + base64.b64decode(given.get("bytes_base64", ""))
    if "stdin_base64" in witness:
        sent["stdin"] = base64.b64decode(witness["stdin_base64"])
    return sent


def _send(port, request):
    """The server may die at any point of this."""
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port), timeout=PATIENCE) as connection:
        connection.sendall(request)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_WR)
        while connection.recv(4096):
            pass


def _send_all(port, requests):
    for request in requests:
        _send(port, request)


def _fails_at(site, words, jdk, caught):
    """The JVM's own log shows each frame that an exception passes, even if the program then swallows it."""
    sent, exception = _bytes_by_source(site["witness"]), site["witness"]["exception"]
    requests = [content for source, content in sent.items() if source.startswith("connection ")]
    with tempfile.TemporaryDirectory() as folder:
        log, given, output, errors = (Path(folder, name) for name in ("exceptions", "input", "output", "errors"))

        def has_failed():
            logged = log.read_text(errors="replace").replace("&apos;", "'") if log.exists() else ""
            passed = [e for e in _LOGGED.finditer(logged) if e["exception"].replace("/", ".") == exception]
            is_raised = any(_is_at(e, site) for e in passed)
            is_in_a_future = any(e["owner"].startswith(_FUTURES) for e in passed)
            trace = errors.read_text(errors="replace").partition("Exception in thread")[2]
            return is_raised and (caught or is_in_a_future or exception in trace)

        keeps_stdin_open = bool(requests) and "stdin" not in sent
        given.write_bytes(sent["stdin"])
        command = [jdk.tool("java"), "-Xint", f"-Xlog:exceptions=info:file={log}:none", *map(str, words)]
        with (
            given.open("rb") as stdin,
            output.open("wb") as stdout,
            errors.open("wb") as stderr,
            subprocess.Popen(
                command, stdin=subprocess.PIPE if keeps_stdin_open else stdin, stdout=stdout, stderr=stderr
            ) as process,
        ):
            try:
                if requests:
                    port = int(wait_until(lambda: re.match(rb".*?(\d+)\n", output.read_bytes()))[1])
                    # A thread that fails may leave its connection open.
                    threading.Thread(target=_send_all, args=(port, requests), daemon=True).start()
                # Idle threads may keep the JVM alive after the failure.
                wait_until(lambda: process.poll() is not None or has_failed())
            finally:
                process.kill()
        return has_failed()


def _is_at(entry, site):
    owner = entry["owner"].replace("/", ".")
    # The site of a method reference is where it is written, and its code is in a class that the JVM makes.
    is_in_lambda = owner.startswith(f"{site['class']}$$Lambda")
    return is_in_lambda or (owner, entry["method"], int(entry["offset"])) == (
        site["class"],
        site["method"],
        site["offset"],
    )


if __name__ == "__main__":
    _replay_from_stdin()
