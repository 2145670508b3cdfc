"""`python -m rddsa_gui LOG OFFSET PARENT`: shows the run that starts at that offset, until the parent process ends."""

import sys
from pathlib import Path

from rddsa._base.processes import end_with_parent
from rddsa._report.state import LogReader
from rddsa_gui._application import show

if __name__ == "__main__":
    end_with_parent(int(sys.argv[3]))
    raise SystemExit(show(LogReader(Path(sys.argv[1]), int(sys.argv[2])), [], "or pass --no-gui", prefix=""))
