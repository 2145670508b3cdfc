"""Abstraction refinement: calls stand for their summaries until a spurious run shows that their code is needed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from rddsa._base.deadline import Deadline
from rddsa._frontend.ir.body import Body
from rddsa._provers.relational.abstraction import AbstractCall, Abstraction, Policy
from rddsa._smt.circuit import FALSE, TRUE, Bit
from rddsa._smt.sat import CircuitSolver

_ROUNDS_BEFORE_INLINING = 4
_Answer = TypeVar("_Answer")


class _Restart(Exception):
    """The goal depends on much of what these callees do. Their code is cheaper to solve than that many links."""

    def __init__(self, callees: set[Body]) -> None:
        self.callees = callees


def with_restarts(policy: Policy, search: Callable[[], _Answer]) -> _Answer:
    """Runs the search, and runs it again with more callees inlined whenever its refiner asks for that."""
    while True:
        try:
            return search()
        except _Restart as request:
            policy.inlined |= request.callees


@dataclass
class Progress:
    """How far a search has got. Another thread may read it."""

    stage: str = "encoding"
    refinements: int = 0
    summarised: set[Body] = field(default_factory=set)
    """The callees that have stood for their contracts."""
    refined: set[Body] = field(default_factory=set)


class Refiner:
    """Solves the formula of an abstraction, and adds to it the links that rule out spurious runs."""

    def __init__(self, abstraction: Abstraction, deadline: Deadline, progress: Progress) -> None:
        self._abstraction, self._progress = abstraction, progress
        self.solver = CircuitSolver(abstraction.circuit, deadline)
        self._rounds = 0
        self._blamed: set[AbstractCall] = set()
        self._opened: set[AbstractCall] = set()
        self._links: dict[Bit, AbstractCall] = {}
        """Those that are known but not yet part of the formula."""

    def may_reach(self, goal: Bit) -> bool:
        """Whether some run of the abstraction reaches the goal. If so, the solver holds it."""
        if goal == FALSE:
            return False
        self._progress.summarised |= {call.call.body for call in self._abstraction.calls}
        return self.solver.core([goal]) is None

    def reaches(self, goal: Bit) -> bool:
        """Whether some run reaches the goal that no refinement rules out. If so, the solver holds it."""
        while self.may_reach(goal):
            if not self.refine(goal, TRUE):
                return True
        return False

    def refine(self, goal: Bit, inputs: Bit) -> bool:
        """Adds the links that a proof needs to show that these inputs do not lead to the goal, if there is a proof.

        The core is taken against the goal, not against all that the solver made up for a call. So a field that is wrong
        in the spurious run, but on which the property does not depend, stays abstract.
        """
        core, reached = None, self._reached()
        while core is None:
            for call in reached:
                self._opened.add(call)
                self._links |= dict.fromkeys(self._abstraction.open(call), call)
            core = self.solver.core([goal, inputs, *self._links])
            if core is None and not (reached := self._reached()):
                return False
        for link in core:
            if link in self._links:
                self.solver.add(link)
                self._blamed.add(self._links.pop(link))
        self._rounds += 1
        self._progress.refinements += 1
        self._progress.refined |= {call.call.body for call in self._blamed}
        callees = {call.call.body for call in self._blamed if not call.specified}
        if self._rounds >= _ROUNDS_BEFORE_INLINING and callees:
            raise _Restart(callees)
        return True

    def _reached(self) -> list[AbstractCall]:
        """The calls that the solver's run makes, and that have not been opened."""
        calls = self._abstraction.calls
        return [call for call in calls if call not in self._opened and self.solver.holds(call.call.guard)]
