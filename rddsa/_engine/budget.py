"""How long the steps around the provers may take. The provers' own budgets are in `schedule`.

These are seconds of processor time. Whatever a step leaves undone stays open.
"""

import atexit
import gc

FORWARD_AT_FIRST, FORWARD = 2.0, 40.0
"""Before local proofs give an early verdict, and after that."""
HISTORY = 20.0
"""For finding what escaped to the library before the snapshots, over the whole run."""
PROOFS = 45.0
"""For all the provers on one snapshot. The search for witnesses comes on top."""
HURRIED_PROOFS, HURRIED_EXPLANATIONS, HURRIED_SHARE = 6.0, 2.0, 0.5
"""For the first verdicts on a large program: the provers together, the conditions, and each prover's share of its own
budget. Proofs add up, so the later snapshots lose nothing by it."""
LARGE_PROGRAM = 500
"""Sites."""
FROM_LAUNCH = 1.0
"""For the forward analysis of the snapshot at launch, and as much again for its provers."""
EXPLANATIONS, CLASS_EXPLANATIONS = 10.0, 2.0
LOCAL_AT_FIRST, LOCAL_PROOFS, LOCAL_SEARCH = 4.0, 240.0, 10.0
"""For all methods beside a blind spot: the cheap steps before an early verdict and after it, then the costly ones."""
ONE_METHOD = 10.0
"""For the forward analysis of one such method."""
CLASS_SHAPES, CLASS_RANGES, CLASS_CANDIDATE_STEPS = 6.0, 8.0, 250
CATCH_ALLS = 10.0
"""After green, for the provers on the sites that only a catch-all handler keeps safe."""
ADVICE, GROUNDS, INSISTING = 30.0, 15.0, 0.7
BEFORE_EARLY_VERDICT, BETWEEN_EARLY_VERDICTS, BETWEEN_PROGRESS = 1.0, 20.0, 1.0


def spare_the_collector() -> None:
    """For a process that only analyses: it makes millions of small objects, and few cycles."""
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)  # Spares it the last sweep too.
