"""What `rddsa run` leaves for the processes that serve a run, in a memory file that each can read."""

import os
import pickle
from pathlib import Path
from typing import NamedTuple

from rddsa._cli.options import Options
from rddsa._launch.baseline import Baseline
from rddsa._launch.jdk import Jdk


class Assignment(NamedTuple):
    jdk: Jdk
    baseline: Baseline
    options: Options
    host: int
    spool: int
    log_path: str | None
    log_stream: int | None
    log_offset: int
    """Where in the file this run starts."""
    start_line: str
    is_start_written: bool
    has_window: bool
    scratch: Path
    """Made by the reporter, and removed when the run ends."""


def read_assignment(descriptor: int) -> Assignment:
    assignment: Assignment = pickle.loads(os.pread(descriptor, os.fstat(descriptor).st_size, 0))
    return assignment
