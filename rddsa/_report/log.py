"""Writing the JSON Lines log."""

import json
import os
import threading
import time
from typing import Any

from rddsa._errors import InputError
from rddsa._report.text import tell

SCHEMA = 1


def event_line(name: str, fields: dict[str, Any]) -> str:
    return json.dumps({"event": name, "schema": SCHEMA, "time": time.time(), **fields}) + "\n"


def open_log(path: str) -> int:
    """Appends, so that an earlier run's events are not lost. Only the user may read a new log."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK, 0o600)
        os.set_blocking(descriptor, True)
        if os.fstat(descriptor).st_size and not _ends_a_line(path):
            os.write(descriptor, b"\n")
    except OSError as error:
        raise InputError(f"cannot write the log {path}: {error.strerror}") from None
    return descriptor


def _ends_a_line(path: str) -> bool:
    with open(path, "rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() == b"\n"


class Log:
    def __init__(self, descriptor: int | None) -> None:
        self._descriptor = descriptor
        self._lock = threading.Lock()
        self._is_torn = False
        self.failure: str | None = None

    def write(self, name: str, fields: dict[str, Any], is_last: bool = False, quietly: bool = False) -> None:
        """A log that cannot be written is reported once, and never stops the caller."""
        with self._lock:
            if self._descriptor is None:
                return
            whole = data = b"\n" * self._is_torn + event_line(name, fields).encode()
            try:
                while data:
                    data = data[os.write(self._descriptor, data) :]
                self._is_torn = False
            except OSError as error:
                self._is_torn |= data != whole
                if not self.failure and not quietly:
                    tell(f"cannot write the log: {error.strerror}")
                self.failure = error.strerror
            if is_last:
                self._descriptor = None

    def write_or_refuse(self, path: str | None, name: str, fields: dict[str, Any]) -> None:
        self.write(name, fields, quietly=True)
        if self.failure:
            raise InputError(f"cannot write the log {path}: {self.failure}")
