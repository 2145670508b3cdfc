"""How long each step may take, in seconds. Whatever a step leaves undone stays open."""

import time
from collections.abc import Callable

FORWARD = 40.0
FROM_LAUNCH = 3.0
LOCAL_PROOFS = 60.0
ONE_METHOD = 5.0
BACKWARD = 30.0
SITE_AT_FIRST, SITE_AT_LAST = 0.3, 2.5
EXPLANATIONS = 10.0
BEFORE_EARLY_VERDICT = 1.0


def allow(seconds: float, within: Callable[[], bool] | None = None) -> Callable[[], bool]:
    """Answers a test of whether time is left."""
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() < deadline and (within is None or within())
