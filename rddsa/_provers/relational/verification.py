"""Checking a method against a property: solve with abstract calls, replay what is found, refine if it is spurious."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from rddsa._base.deadline import Deadline
from rddsa._provers.relational.abstraction import Abstraction, Policy
from rddsa._provers.relational.executor import Bounds, Exits, Invocation
from rddsa._provers.relational.heap import Value, same
from rddsa._provers.relational.inputs import any_pre_state
from rddsa._provers.relational.refinement import Progress, Refiner, with_restarts
from rddsa._provers.relational.replay import Run, evaluator, replay, violations
from rddsa._provers.relational.symbols import title
from rddsa._provers.relational.task import Task
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit
from rddsa._smt.sat import GaveUp


class Answer(StrEnum):
    """Whether the method has the property within the bounds."""

    PASS = "pass"
    COUNTEREXAMPLE = "counterexample"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Result:
    answer: Answer
    counterexample: Run | None = None
    reason: str | None = None
    assumptions: tuple[str, ...] = ()


def verify(task: Task, bounds: Bounds, deadline: Deadline, inline: bool, progress: Progress) -> Result:
    inlined = set(task.universe.bodies if inline else ())
    policy = Policy(inlined, task.specs, task.property.reads_heap_after_throw)
    try:
        return with_restarts(policy, lambda: _Search(task, bounds, deadline, policy, progress).run())
    except GaveUp as error:
        return Result(Answer.UNDECIDED, reason=str(error))
    except RecursionError:
        return Result(Answer.UNDECIDED, reason="calls or formulas are nested too deeply; lower --unroll")


class _Search:
    def __init__(self, task: Task, bounds: Bounds, deadline: Deadline, policy: Policy, progress: Progress):
        self._task, self._bounds, self._deadline, self._progress = task, bounds, deadline, progress
        self._circuit = Circuit()
        self._start = any_pre_state(self._circuit, task.universe, bounds.scope)
        self._abstraction = Abstraction(self._circuit, task.universe, bounds, self._start.heap, deadline, policy)
        self._refiner = Refiner(self._abstraction, deadline, progress)
        self._solver = self._refiner.solver

    def run(self) -> Result:
        circuit, task, start, progress = self._circuit, self._task, self._start, self._progress
        before = evaluator(circuit, task, start, start.heap)
        for clause in task.property.requires:
            self._solver.add(before.holds(clause.formula))
        exits = self._abstraction.inline(Invocation(task.universe.root, start.arguments, TRUE, start.heap))
        progress.stage = "looking for a counterexample"
        broken = circuit.any(bit for bit, _ in violations(circuit, task, start, exits))
        if run := self._find(broken, lambda run: bool(run.violated)):
            if not run.violated:
                raise GaveUp(self._unconfirmed(run))
            return Result(Answer.COUNTEREXAMPLE, run)
        progress.stage = "looking for runs that cannot be followed"
        if run := self._find(circuit.any(bit for bit, _ in exits.blind), self._is_lost):
            lost = (reason for bit, reason in exits.blind if self._solver.holds(bit))
            raise GaveUp(f"a run gets to {run.blind_spot if self._is_lost(run) else next(lost)}")
        progress.stage = "making sure that the check is not vacuous"
        self._require_a_run(exits)
        used = dict.fromkeys(call.specified for call in self._abstraction.calls if call.specified)
        return Result(Answer.PASS, assumptions=tuple(f"{title(method)} meets its specification" for method in used))

    def _is_lost(self, run: Run) -> bool:
        """With specifications, the run may have met code that cannot be followed only inside a specified call."""
        return run.blind_spot is not None and not self._task.specs

    def _require_a_run(self, exits: Exits) -> None:
        needs_return = bool(self._task.property.ensures)

        def ends(ways: Exits) -> Bit:
            states = ways.returned if needs_return else ways.returned + ways.thrown
            return self._circuit.any(state.guard for state in states)

        if self._find(ends(exits), lambda run: ends(run.exits) == TRUE):
            return
        if self._solver.core([]) is not None:
            raise GaveUp("nothing was checked: no input within the scope meets the preconditions")
        raise GaveUp(f"nothing was checked: no run {'returns' if needs_return else 'ends'} within these bounds")

    def _unconfirmed(self, run: Run) -> str:
        calls = (call for call in self._abstraction.calls if self._solver.holds(call.call.guard))
        names = dict.fromkeys(title(call.specified) for call in calls if call.specified)
        where = f", and the run cannot be followed past {run.blind_spot}" if run.blind_spot else ""
        return f"the specification of {' or '.join(names) or 'a call'} allows a violation{where}"

    def _find(self, goal: Bit, is_real: Callable[[Run], bool]) -> Run | None:
        """A run that reaches the goal: a real one, or else one that rests on the user's specifications."""
        circuit = self._circuit
        while self._refiner.may_reach(goal):
            start = self._start.map(self._concrete)
            run = replay(circuit, self._task, self._bounds, start, self._deadline)
            pairs = zip(self._start.values(), start.values(), strict=True)
            if is_real(run) or not self._refiner.refine(goal, circuit.all(same(circuit, a, b) for a, b in pairs)):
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
