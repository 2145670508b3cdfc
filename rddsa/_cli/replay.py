"""The `replay` command: sends a saved witness to a test instance on this machine."""

import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rddsa._base.errors import InputError
from rddsa._cli.options import Parser
from rddsa._report.text import counted, write_lines

_LOOPBACK, _PATIENCE, _HIGHEST_PORT = "127.0.0.1", 3.0, 65535


def replay(words: Sequence[str]) -> int:
    parser = Parser(
        "replay", epilog=f"It connects only to {_LOOPBACK}. The failure shows in the instance's own output."
    )
    parser.add_argument("port", metavar="PORT", type=int, help="where the test instance listens")
    parser.add_argument("files", metavar="FILE", nargs="+", help="from `rddsa explain --witness`; a connection each")
    options = parser.parse_args(words)
    if not 0 < options.port <= _HIGHEST_PORT:
        raise InputError(f"{options.port} is not a port")
    for request in [_read(path) for path in options.files]:
        received = _exchange(options.port, request)
        write_lines([f"Sent {counted(len(request), 'byte')} to port {options.port}, and received {received:,}."])
    return 0


def _read(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _exchange(port: int, request: bytes) -> int:
    """Does as a witness assumes: one write, the end of output, and reading what comes. Answers how much that was."""
    received, end = 0, time.monotonic() + _PATIENCE
    try:
        connection = socket.create_connection((_LOOPBACK, port), _PATIENCE)
    except OSError as error:
        raise InputError(f"cannot connect to port {port}: {error.strerror or error}") from None
    with connection, suppress(OSError):  # A server that fails may reset the connection, or leave it open.
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        while time.monotonic() < end and (data := connection.recv(1 << 16)):
            received += len(data)
    return received
