"""What a run tells the search: where it went, and what it compared its input with."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from rddsa._provers.emulation.objects import Instance

_MANY, _NEAR = 4, 2


class Relation(Enum):
    """How a piece of text is tested against another."""

    EQUALS = "equals"
    STARTS = "starts with"
    ENDS = "ends with"
    CONTAINS = "contains"
    SPLIT = "is split at a regular expression"
    NUMBER = "is a number"
    MATCHES = "matches a regular expression"


class TextTest(NamedTuple):
    """A test of a text, at a place in the application. The outcome is a truth value or a count."""

    place: Hashable
    relation: Relation
    piece: str
    other: str
    outcome: int


@dataclass
class Feedback:
    """Filled in as the run goes. Places are in application code."""

    branches: defaultdict[int, int] = field(default_factory=lambda: defaultdict(int))
    """How often each way out of a branch was taken."""
    comparisons: set[tuple[int, int, int]] = field(default_factory=set)
    """A place and two numbers. An index is compared with its array's length, and a divisor with zero."""
    texts: dict[TextTest, None] = field(default_factory=dict)
    lookups: dict[tuple[Hashable, str], Instance] = field(default_factory=dict)
    """The collection in which a place has looked for a text."""
    reads_lines: bool = False
    bytes_missed: int = 0
    """How many more bytes it asked for when the input had ended."""

    def features(self, literals: frozenset[str]) -> set[Hashable]:
        """An input is worth keeping if it shows one of these for the first time."""
        found: set[Hashable] = {(way, min(count, _MANY)) for way, count in self.branches.items()}
        found.update((place, "gap", a - b) for place, a, b in self.comparisons if -_NEAR <= a - b <= _NEAR)
        found.update((place, "signs", a < 0, a < b) for place, a, b in self.comparisons)
        for place, _, piece, other, outcome in self.texts:
            found.add((place, other if other in literals else piece if piece in literals else "", min(outcome, _MANY)))
        return found
