"""One line on a terminal that says what a long command is doing. Into a pipe or a file, nothing is written."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable
from typing import Self

from rddsa._report.text import printable

_EVERY = 0.25
_ERASE = "\r\x1b[K"


class ProgressLine:
    """Redraws the line within a `with` block: with what `describe` returns, or else with what `show` was given."""

    def __init__(self, describe: Callable[[], str] | None = None) -> None:
        self._stage, self._started = "starting", time.monotonic()
        self._describe = describe or (lambda: self._stage)
        self._is_done, self._thread = threading.Event(), threading.Thread(target=self._draw, daemon=True)

    def show(self, stage: str) -> None:
        self._stage = stage

    def _draw(self) -> None:
        while not self._is_done.wait(_EVERY):
            line = printable(f"{time.monotonic() - self._started:.0f} s: {self._describe()}")
            print(_ERASE + line[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True)
        print(_ERASE, end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_done.set()
        if self._thread.ident:
            self._thread.join()
