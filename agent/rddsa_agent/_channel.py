"""The requests that the analyst may make of the host, over a socket pair. Both ends are here."""

import ctypes
import pickle
import socket
from typing import Any


class HostClient:
    """Raises `EOFError` or `ConnectionError` once the host has ended."""

    def __init__(self, connection: socket.socket) -> None:
        self._stream = connection.makefile("rwb")

    def _ask(self, request: str, argument: object = None) -> Any:
        pickle.dump((request, argument), self._stream)
        self._stream.flush()
        try:
            return pickle.load(self._stream)
        except pickle.UnpicklingError:
            raise EOFError from None

    def snapshot(self) -> bytes | None:
        text: bytes | None = self._ask("snapshot")
        return text

    def launch_snapshot(self) -> bytes | None:
        """The one taken just before `main` was called."""
        text: bytes | None = self._ask("launch")
        return text

    def add_plans(self, plans: list[tuple[str, int, int, str]]) -> None:
        self._ask("plans", plans)

    def main_state(self) -> int:
        return int(self._ask("main"))


def take_snapshot(library: ctypes.CDLL) -> bytes | None:
    library.rddsa_snapshot.restype = ctypes.c_void_p
    address = library.rddsa_snapshot()
    text = ctypes.string_at(address) if address else None
    library.rddsa_free(ctypes.c_void_p(address))
    return text


def serve(connection: socket.socket, library: ctypes.CDLL, launch: list[bytes | None]) -> None:
    """Returns when the analyst has gone."""
    stream = connection.makefile("rwb")
    while True:
        try:
            request, argument = pickle.load(stream)
            answer: object = None
            if request == "snapshot":
                answer = take_snapshot(library)
            elif request == "launch":
                answer = launch.pop() if launch else None
            elif request == "main":
                answer = library.rddsa_main_state()
            else:
                for method, start, end, types in argument:
                    library.rddsa_plan(method.encode("utf-8", "surrogatepass"), start, end, types.encode())
            pickle.dump(answer, stream)
            stream.flush()
        except (EOFError, OSError, pickle.UnpicklingError):
            return
