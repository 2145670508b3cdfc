"""Containing our own faults: a step that fails proves nothing, and the others go on."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rddsa._base.errors import InputError, describe_fault

STRICT = "RDDSA_STRICT"
"""If this environment variable is set, as it is in the tests, an internal error is raised instead of being logged."""

_RECURSION_LIMIT = 10_000
"""Well above what the limits on frames and terms need, and well within a thread's usual stack of 8 MiB."""


def allow_deep_recursion() -> None:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))


class Faults:
    """Runs the steps of an analysis, and reports each internal error once, with the step and a message."""

    def __init__(self, report: Callable[[str, str], None] = lambda step, message: None) -> None:
        self._report = report
        self._reported: set[tuple[str, str]] = set()

    @contextmanager
    def contained(self, step: str) -> Iterator[None]:
        """The step must record a proof only once that is complete."""
        try:
            yield
        except (EOFError, ConnectionError):
            raise  # The program has ended.
        except (InputError, RecursionError, MemoryError):
            pass  # The input is too much for this step, as when its time runs out.
        except Exception as error:
            self.note(step, error)

    def note(self, step: str, error: Exception) -> None:
        if os.environ.get(STRICT):
            raise error
        fault = step, describe_fault(error)
        if fault not in self._reported:
            self._reported.add(fault)
            self._report(*fault)
