"""Talking to the JVMTI library. `reporter.c` and `requests.c` are the other end."""

import json
import socket
import struct
from collections.abc import Iterable
from typing import NamedTuple

_LENGTH = struct.Struct("=I")


def connect(control: socket.socket) -> socket.socket:
    """A new connection for requests. The host turns to it once the one before is closed."""
    ours, theirs = socket.socketpair()
    with theirs:
        socket.send_fds(control, [b"c"], [theirs.fileno()])
    return ours


def announce_green(control: socket.socket) -> None:
    control.send(b"g")


class Progress(NamedTuple):
    """How far the main thread has come."""

    state: int
    is_loaded: bool
    """Whether a class with a `main` method is loaded."""
    is_entered: bool


class HostClient:
    """Sends requests to the library in the JVM. Raises `EOFError` or `ConnectionError` once the host has ended."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._answers = connection, connection.makefile("rb")

    def _read(self, count: int) -> bytes:
        if len(data := self._answers.read(count)) < count:
            raise EOFError
        return data

    def _ask(self, kind: bytes, content: bytes = b"") -> bytes:
        self._connection.sendall(kind + _LENGTH.pack(len(content)) + content)
        return self._read(*_LENGTH.unpack(self._read(_LENGTH.size)))

    def snapshot(self) -> bytes | None:
        return self._ask(b"s") or None

    def launch_snapshot(self) -> bytes | None:
        """The one taken as `main` was entered."""
        return self._ask(b"l") or None

    def add_plans(self, plans: Iterable[tuple[str, int, int, str]]) -> None:
        self._ask(b"p", "".join(f"{part}\0" for plan in plans for part in plan).encode("utf-8", "surrogatepass"))

    def progress(self) -> Progress:
        return Progress(**json.loads(self._ask(b"m")))
