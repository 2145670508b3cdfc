"""What `rddsa run` leaves for the processes that serve a run, in a memory file that each can read."""

import os
import pickle
from pathlib import Path
from typing import NamedTuple

from rddsa._launch.baseline import Baseline
from rddsa._launch.jdk import Jdk
from rddsa._launch.options import Options


class RunConfiguration(NamedTuple):
    """What the reporter and the analyst know of the run. `host` is the JVM's pid, and `spool` a file descriptor."""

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


def read_configuration(descriptor: int) -> RunConfiguration:
    configuration: RunConfiguration = pickle.loads(os.pread(descriptor, os.fstat(descriptor).st_size, 0))
    return configuration
