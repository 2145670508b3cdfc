"""The bounded check: solve with abstract calls, replay what is found, and learn from what turns out spurious."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from rddsa._ir.body import Body
from rddsa._solver.circuit import FALSE, TRUE, Bit, Circuit
from rddsa._solver.sat import CircuitSolver, GaveUp
from rddsa._specs.abstraction import AbstractCall, Abstraction
from rddsa._specs.executor import Bounds
from rddsa._specs.heap import Value, same
from rddsa._specs.inputs import Start, any_start
from rddsa._specs.problem import Problem
from rddsa._specs.replay import Run, invocation, meaning, replay, violations
from rddsa._specs.vocabulary import title

_ROUNDS_BEFORE_INLINING = 4


class _StartOver(Exception):
    """The property depends on much of what these callees do. Their code is cheaper to solve than that many links."""

    def __init__(self, callees: set[Body]) -> None:
        self.callees = callees


class Outcome(StrEnum):
    PASS = "pass"
    COUNTEREXAMPLE = "counterexample"
    UNDECIDED = "undecided"


@dataclass
class Progress:
    stage: str = "encoding"
    refinements: int = 0
    summarised: set[Body] = field(default_factory=set)
    """The callees that have stood for their contracts."""
    refined: set[Body] = field(default_factory=set)


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    progress: Progress
    run: Run | None = None
    reason: str | None = None
    assumptions: tuple[str, ...] = ()


def verify(
    problem: Problem, bounds: Bounds, seconds: float, inline: bool = False, progress: Progress | None = None
) -> Result:
    """`progress` is kept up to date, for another thread to show."""
    progress = progress or Progress()
    deadline, inlined = time.monotonic() + seconds, set(problem.world.bodies if inline else ())
    try:
        while True:
            try:
                return _Search(problem, bounds, deadline, inlined, progress).run()
            except _StartOver as request:
                inlined |= request.callees
    except GaveUp as error:
        return Result(Outcome.UNDECIDED, progress, reason=str(error))
    except RecursionError:
        return Result(Outcome.UNDECIDED, progress, reason="calls or formulas are nested too deeply; lower --unroll")


class _Search:
    def __init__(
        self, problem: Problem, bounds: Bounds, deadline: float, inlined: set[Body], progress: Progress
    ) -> None:
        self._problem, self._bounds, self._deadline, self._progress = problem, bounds, deadline, progress
        self._circuit = circuit = Circuit()
        self._solver = CircuitSolver(circuit, deadline)
        self._start = start = any_start(circuit, problem.world, bounds.scope)
        self._abstraction = Abstraction(circuit, problem, bounds, start.heap, deadline, inlined)
        self._rounds = 0
        self._blamed: set[AbstractCall] = set()
        self._opened: set[AbstractCall] = set()
        self._links: dict[Bit, AbstractCall] = {}
        """Those that are known but not yet part of the formula."""

    def run(self) -> Result:
        circuit, problem, start, progress = self._circuit, self._problem, self._start, self._progress
        before = meaning(circuit, problem, start, start.heap)
        for clause in problem.property.requires:
            self._solver.add(before.holds(clause.formula))
        exits = self._abstraction.inline(invocation(problem, start, TRUE))
        progress.stage = "looking for a counterexample"
        broken = circuit.any(bit for bit, _ in violations(circuit, problem, start, exits))
        if run := self._find(broken, lambda run: bool(run.violated)):
            if not run.violated:
                raise GaveUp(self._unconfirmed(run))
            return Result(Outcome.COUNTEREXAMPLE, progress, run)
        progress.stage = "looking for runs that cannot be followed"
        if run := self._find(circuit.any(bit for bit, _ in exits.blind), self._is_lost):
            lost = (reason for bit, reason in exits.blind if self._solver.holds(bit))
            raise GaveUp(f"a run gets to {run.exits.blind[0][1] if self._is_lost(run) else next(lost)}")
        progress.stage = "making sure that the check is not vacuous"
        self._require_a_run(exits.returned if problem.property.ensures else exits.returned + exits.thrown)
        return Result(Outcome.PASS, progress, assumptions=tuple(self._abstraction.assumptions()))

    def _is_lost(self, run: Run) -> bool:
        """With specifications, the run may have met code that cannot be followed only inside a specified call."""
        return bool(run.exits.blind) and not self._problem.specs

    def _require_a_run(self, ends: list[Value]) -> None:
        needs_return = bool(self._problem.property.ensures)
        goal = self._circuit.any(state.guard for state in ends)
        if self._find(goal, lambda run: bool(run.exits.returned) if needs_return else run.has_ended):
            return
        if self._solver.core([]) is not None:
            raise GaveUp("nothing was checked: no input within the scope meets the preconditions")
        raise GaveUp(f"nothing was checked: no run {'returns' if needs_return else 'ends'} within these bounds")

    def _unconfirmed(self, run: Run) -> str:
        calls = (call for call in self._abstraction.calls if self._solver.holds(call.call.guard))
        names = dict.fromkeys(title(call.specified) for call in calls if call.specified)
        where = f", and the run cannot be followed past {run.exits.blind[0][1]}" if run.exits.blind else ""
        return f"the specification of {' or '.join(names) or 'a call'} allows a violation{where}"

    def _find(self, goal: Bit, is_real: Callable[[Run], bool]) -> Run | None:
        """A run that reaches the goal: a real one, or else one that rests on the user's specifications."""
        while goal != FALSE:
            self._progress.summarised |= {call.call.body for call in self._abstraction.calls}
            if self._solver.core([goal]) is not None:
                break
            start = self._start.map(self._concrete)
            run = replay(self._circuit, self._problem, self._bounds, start, self._deadline)
            if is_real(run) or not self._refine(goal, start):
                return run
        return None

    def _concrete(self, value: Value) -> Value:
        if isinstance(value, dict):
            return {next(atom for atom, bit in value.items() if self._solver.holds(bit)): TRUE}
        if isinstance(value, tuple):
            return tuple(map(self._concrete, value))
        if (sort := self._circuit.sort(value)) == "T":
            return TRUE if self._solver.holds(value) else FALSE
        return self._circuit.constant(self._solver.number(value), sort)

    def _refine(self, goal: Bit, start: Start) -> bool:
        """Adds the links that a proof needs to show that this start does not lead to the goal, if there is a proof.

        The core is taken against the goal, not against all that the solver made up for a call. So a field that is wrong
        in the spurious run, but on which the property does not depend, stays abstract.
        """
        circuit, solver = self._circuit, self._solver
        pinned = circuit.all(same(circuit, a, b) for a, b in zip(self._start.values(), start.values(), strict=True))
        core = None
        while core is None:
            reached = list(self._reached())
            for call in reached:
                self._opened.add(call)
                self._links |= dict.fromkeys(self._abstraction.open(call), call)
            core = solver.core([goal, pinned, *self._links])
            if core is None and not any(True for _ in self._reached()):
                return False
        for link in core:
            if link in self._links:
                solver.add(link)
                self._blamed.add(self._links.pop(link))
        self._rounds += 1
        self._progress.refinements += 1
        self._progress.refined |= {call.call.body for call in self._blamed}
        callees = {call.call.body for call in self._blamed if not call.specified}
        if self._rounds >= _ROUNDS_BEFORE_INLINING and callees:
            raise _StartOver(callees)
        return True

    def _reached(self) -> Iterator[AbstractCall]:
        """The calls that the solver's run makes, and that have not been opened."""
        calls = self._abstraction.calls
        return (call for call in calls if call not in self._opened and self._solver.holds(call.call.guard))
