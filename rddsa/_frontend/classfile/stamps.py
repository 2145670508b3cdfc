"""Telling whether a file is still the one that it was."""

import os
import stat
from pathlib import Path
from typing import NamedTuple


class Stamp(NamedTuple):
    """One version of a file. A folder's says only where the folder is, since its files have stamps of their own."""

    identity: str
    changed_ns: int
    """When it was last written or renamed. Unlike the time of modification, no tool can set this back."""


def stamp_of(file: str | Path | int) -> Stamp | None:
    """For a path or an open descriptor. None if there is no such file."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    if stat.S_ISDIR(status.st_mode) and not isinstance(file, int):
        return Stamp(os.path.realpath(file), 0)
    return Stamp(f"{status.st_dev}:{status.st_ino}:{status.st_size}", status.st_ctime_ns)
