"""Holding witnesses to their promise: plain java, given the input, raises that exception at that site."""

import base64
import re
import socket
import subprocess
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from tests.java import JDKS, PATIENCE, wait_until

_MOST_THROWS_OF_THE_DICE = 300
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


def _fails_at(site, words, jdk, caught):
    """The JVM's own log shows each frame that an exception passes, even if the program then swallows it."""
    sent, exception = _bytes_by_source(site["witness"]), site["witness"]["exception"]
    requests = [content for source, content in sent.items() if source.startswith("connection ")]
    with tempfile.TemporaryDirectory() as folder:
        log, given, output, errors = (Path(folder, name) for name in ("exceptions", "input", "output", "errors"))

        def has_failed():
            passed = _LOGGED.finditer(log.read_text(errors="replace").replace("&apos;", "'") if log.exists() else "")
            is_raised = any(e["exception"].replace("/", ".") == exception and _is_at(e, site) for e in passed)
            trace = errors.read_text(errors="replace").partition("Exception in thread")[2]
            return is_raised and (caught or exception in trace)

        given.write_bytes(sent["stdin"])
        command = [jdk.tool("java"), "-Xint", f"-Xlog:exceptions=info:file={log}:none", *map(str, words)]
        with (
            given.open("rb") as stdin,
            output.open("wb") as stdout,
            errors.open("wb") as stderr,
            subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr) as process,
        ):
            try:
                for request in requests:
                    _send(int(wait_until(lambda: re.match(rb".*?(\d+)\n", output.read_bytes()))[1]), request)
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
