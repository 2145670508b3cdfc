"""The files beside the log that always hold how a run stands: metrics and SARIF."""

import json
import threading
from typing import Any

from rddsa._base.atomic import write_atomically
from rddsa._base.errors import InputError
from rddsa._launch.options import Options
from rddsa._report.sources import Sources
from rddsa._report.state import RunState
from rddsa._report.text import tell

_READABLE_BY_ALL = 0o666
"""The umask still applies. A collector of metrics runs as another user, and metrics hold only counts."""


class Exports:
    """Rewrites the files that the options ask for, as the run's events come in."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._state = RunState()
        self._lock = threading.Lock()
        self._is_failing = False

    def write(self, event: dict[str, Any]) -> None:
        options = self._options
        if options.metrics_file or options.sarif:
            self._state.take(event)
        if options.metrics_file and event["event"] not in ("progress", "grounds"):
            from rddsa._report.metrics import as_metrics

            write_atomically(options.metrics_file, as_metrics(self._state), _READABLE_BY_ALL)
        if options.sarif and event["event"] == "verdict":
            from rddsa._report.sarif import as_sarif

            write_atomically(options.sarif, json.dumps(as_sarif(event, Sources(options.source_path))).encode())

    def try_to_write(self, event: dict[str, Any]) -> None:
        """A file that cannot be written is reported once, and stops nothing."""
        with self._lock:
            try:
                self.write(event)
                self._is_failing = False
            except InputError as error:
                if not self._is_failing:
                    tell(str(error))
                self._is_failing = True
