"""How long each step may take. Whatever a step leaves undone stays open.

These are seconds of processor time: the analyst yields to the server, and a busy server must not cost it proofs.
"""

import atexit
import gc
import itertools
import time
from collections.abc import Callable

FORWARD_AT_FIRST, FORWARD = 2.0, 40.0
FROM_LAUNCH = 1.0
EXAMINATION = 45.0
"""All of the following together."""
OCTAGONS, CLASS_INVARIANTS, SHAPES = 8.0, 4.0, 6.0
PATHS_AT_FIRST, PATHS_AT_LAST = 0.3, 2.0
SITE_AT_FIRST, SITE_AT_LAST, FORMULAS_AT_LAST = 0.3, 2.5, 15.0
POLYHEDRA_FOR_A_SITE, POLYHEDRA = 1.5, 8.0
HORN_FOR_A_SITE, HORN = 3.0, 9.0
WITNESSES_AT_FIRST, WITNESSES_AT_LAST = 0.8, 3.0
CLASS_OCTAGONS, CLASS_RANGES, CLASS_SEARCH, CLASS_SITE = 20.0, 8.0, 1.0, 0.02
CLASS_CANDIDATE_STEPS = 250
EXPLANATIONS = 10.0
LOCAL_AT_FIRST, LOCAL_PROOFS, LOCAL_SEARCH = 4.0, 240.0, 10.0
ONE_METHOD, LOCAL_OCTAGONS, LOCAL_SITE = 10.0, 0.15, 0.03
ADVICE, GROUNDS, INSISTING = 10.0, 15.0, 0.7
BEFORE_EARLY_VERDICT, BETWEEN_EARLY_VERDICTS, BETWEEN_PROGRESS = 1.0, 20.0, 1.0


def spare_the_collector() -> None:
    """For a process that only analyses: it makes millions of small objects, and few cycles."""
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)  # Spares it the last sweep too.


def allow(seconds: float, within: Callable[[], bool] | None = None) -> Callable[[], bool]:
    """Answers a test of whether time is left."""
    deadline = time.process_time() + seconds
    return lambda: time.process_time() < deadline and (within is None or within())


def allow_steps(steps: int, within: Callable[[], bool]) -> Callable[[], bool]:
    """Counts the questions, so that the outcome does not depend on the machine."""
    asked = itertools.count()
    return lambda: next(asked) < steps and within()
