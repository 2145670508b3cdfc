"""The causes that keep sites open, and their form in the log."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple


class Cause(NamedTuple):
    """What keeps some sites open, and what the user can do about it."""

    text: str
    remedy: str


WITNESSED = Cause("a known input makes the site fail", "Mend the code, or follow the site's advice.")
ENVIRONMENT = Cause(
    "the site is reached only after a fault of the environment, such as an IOException",
    "Pass --trust-environment, or have the handler deal with the fault.",
)
BLIND_SPOT = Cause("a blind spot could affect it", "Remove the verdict's blind spots, or vouch for them.")
UNFINISHED = Cause("the analysis of this snapshot is not finished", "Wait for a settled verdict.")
UNEXPLAINED = Cause("no prover has ruled it out", "Read the site's condition, and vouch for it if that cannot hold.")


def cause_entries(causes: Iterable[Cause]) -> list[dict[str, Any]]:
    """From the cause of each open site. The largest comes first."""
    ranked = sorted(Counter(causes).items(), key=lambda item: (-item[1], item[0]))
    return [{"text": cause.text, "sites": count, "remedy": cause.remedy} for cause, count in ranked]
