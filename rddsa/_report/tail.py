"""Reading a log while it is being written."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from rddsa._report.log import rotated


class LogTail:
    """Hands out each event of a log once, and follows the log through a rotation."""

    def __init__(self, path: Path, offset: int = 0) -> None:
        self._path, self._offset = path, offset
        self._inode: int | None = None

    def _new_lines(self) -> list[bytes]:
        """After a rotation, the end of the old file comes first."""
        lines: list[bytes] = []
        with suppress(OSError), self._path.open("rb") as file:
            status = os.fstat(file.fileno())
            if self._inode not in (None, status.st_ino) or status.st_size < self._offset:
                with suppress(OSError), open(rotated(os.path.realpath(self._path)), "rb") as old:
                    if os.fstat(old.fileno()).st_ino == self._inode:
                        lines += self._rest_of(old)
                self._offset = 0
            self._inode = status.st_ino
            lines += self._rest_of(file)
        return lines

    def _rest_of(self, file: BinaryIO) -> list[bytes]:
        file.seek(self._offset)
        *lines, rest = file.read().split(b"\n")
        self._offset = file.tell() - len(rest)
        return lines

    def new_events(self) -> list[dict[str, Any]]:
        """A line counts once it is complete. Lines that are no events are passed over."""
        lines = self._new_lines() if os.path.isfile(self._path) else []
        events = []
        for line in lines:
            with suppress(ValueError, RecursionError):
                events.append(json.loads(line))
        return [event for event in events if isinstance(event, dict) and "event" in event]
