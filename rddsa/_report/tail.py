"""Reading a log while it is being written."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any


class LogTail:
    def __init__(self, path: Path, offset: int = 0) -> None:
        self._path, self._offset = path, offset

    def new_events(self) -> list[dict[str, Any]]:
        """A line counts once it is complete. Lines that are no events are passed over."""
        if not self._path.is_file():
            return []
        try:
            with self._path.open("rb") as file:
                if file.seek(0, 2) < self._offset:
                    self._offset = 0
                file.seek(self._offset)
                *lines, rest = file.read().split(b"\n")
                self._offset = file.tell() - len(rest)
        except OSError:
            return []
        events = []
        for line in lines:
            with suppress(ValueError):
                events.append(json.loads(line))
        return [event for event in events if isinstance(event, dict) and "event" in event]
