"""Writing the JSON Lines log. A file holds whole lines only, and is rotated at a size."""

import errno
import json
import os
import stat
import threading
import time
from contextlib import suppress
from typing import Any

from rddsa._base.errors import InputError
from rddsa._report.text import tell

SCHEMA = 1
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_STATE = ("start", "verdict", "catch_all")
"""The latest of each says how the run stands, so a log should never lack them."""


def event_line(name: str, fields: dict[str, Any]) -> str:
    return json.dumps({"event": name, "schema": SCHEMA, "time": time.time(), **fields}) + "\n"


def rotated(path: str) -> str:
    return path + ".1"


def _open(path: str) -> int:
    """Appends, so that an earlier run's events are not lost. Only the user may read a new log."""
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK | os.O_NOCTTY, 0o600)
    os.set_blocking(descriptor, True)
    return descriptor


def _is_own_file(path: str) -> bool:
    """Not a device, a pipe, or whatever one of the process's descriptors is redirected to."""
    names = os.path.abspath(path), os.readlink(path) if os.path.islink(path) else ""
    is_descriptor = any(name.startswith(("/dev/std", "/dev/fd/", "/proc/")) for name in names)
    return not is_descriptor and (not os.path.exists(path) or stat.S_ISREG(os.stat(path).st_mode))


class Log:
    """A log writes to `path`, a file that it may rotate; or to `stream`, which it only appends to; or nowhere."""

    def __init__(self, path: str | None, stream: int | None, max_bytes: int, name: str | None = None) -> None:
        self.path, self.stream = path, stream
        self._max_bytes, self._name = max_bytes, name or path
        self._lock = threading.Lock()
        self._state: dict[str, bytes] = {}
        self._unwritten: set[str] = set()
        self._is_failing = self._is_closed = False

    @classmethod
    def open(cls, given: str | None, max_bytes: int) -> "Log":
        if given is None:
            return cls(None, None, max_bytes)
        try:
            if _is_own_file(given):
                return cls(os.path.realpath(given), None, max_bytes, given)
            return cls(None, _open(given), max_bytes, given)
        except OSError as error:
            raise InputError(f"cannot write the log {given}: {error.strerror}") from None

    def remember(self, name: str, line: str, is_written: bool) -> None:
        """Takes over an event from another process, so that it can be repeated after a rotation."""
        self._state[name] = line.encode()
        if not is_written:
            self._unwritten.add(name)

    def write(self, name: str, fields: dict[str, Any], is_last: bool = False) -> None:
        """A log that cannot be written is reported once, and never stops the caller."""
        with self._lock:
            self._try_to_append(name, event_line(name, fields).encode())
            self._is_closed |= is_last

    def catch_up(self) -> None:
        """Writes how the run stands, if that was lost to a full disk."""
        with self._lock:
            if self._unwritten:
                self._try_to_append("", b"")

    def write_or_refuse(self, name: str, fields: dict[str, Any]) -> None:
        try:
            self._append(name, event_line(name, fields).encode())
        except OSError as error:
            raise InputError(f"cannot write the log {self._name}: {error.strerror}") from None

    def begin(self, line: str) -> bool:
        """Writes the start event, and returns whether that worked. A full disk is no reason to keep a server down."""
        try:
            self._append("start", line.encode())
        except OSError as error:
            if self.path is None or error.errno not in _NO_ROOM:
                raise InputError(f"cannot write the log {self._name}: {error.strerror}") from None
            with suppress(OSError):  # An earlier run's green must not pass for this one's.
                os.replace(self.path, rotated(self.path))
            return False
        return True

    def _try_to_append(self, name: str, line: bytes) -> None:
        try:
            self._append(name, line)
            self._is_failing = False
        except OSError as error:
            if not self._is_failing:
                tell(f"cannot write the log: {error.strerror}")
            self._is_failing = True

    def _append(self, name: str, line: bytes) -> None:
        if name in _STATE:
            self._state[name], line = line, b""
            self._unwritten.add(name)
        if self._is_closed:
            return
        if self.stream is not None:
            _write_all(self.stream, self._backlog() + line)
        elif self.path is not None:
            self._append_to_file(self.path, line)
        self._unwritten.clear()

    def _backlog(self) -> bytes:
        return b"".join(self._state[name] for name in _STATE if name in self._unwritten)

    def _append_to_file(self, path: str, line: bytes) -> None:
        """Opens it each time, so the file may be moved, emptied or shared by others."""
        with suppress(FileNotFoundError):
            if (size := os.stat(path).st_size) and size + len(self._backlog()) + len(line) > self._max_bytes:
                os.replace(path, rotated(path))
        descriptor = _open(path)
        try:
            if not (size := os.fstat(descriptor).st_size):
                self._unwritten.update(self._state)
            ending = b"\n" if _is_torn(path, size) else b""
            try:
                _write_all(descriptor, ending + self._backlog() + line)
            except OSError:
                os.ftruncate(descriptor, size)
                raise
        finally:
            os.close(descriptor)


def _is_torn(path: str, size: int) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        return bool(size) and os.pread(file.fileno(), 1, size - 1) != b"\n"
    return False


def _write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]
