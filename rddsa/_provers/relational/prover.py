"""The bounded search as a prover. Most runs turn green before its turn, so its code is loaded only then."""

from collections.abc import Sequence
from typing import ClassVar

from rddsa._analysis.escapes import Failure
from rddsa._base.deadline import Deadline
from rddsa._provers.prover import Outcomes, Problem


class BoundedSearch:
    """Closes or witnesses sites behind short loops with many paths."""

    name: ClassVar[str] = "relational"

    def __init__(self, problem: Problem) -> None:
        from rddsa._provers.relational.region_search import RegionSearch

        self._search = RegionSearch(problem)

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        return self._search.decide(failures, deadline)
