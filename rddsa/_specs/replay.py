"""Running the real code on a concrete start, to see what the property says of that run."""

from dataclasses import dataclass

from rddsa._classfile.names import java_name
from rddsa._ir import statements as ir
from rddsa._solver.circuit import FALSE, TRUE, Bit, Circuit
from rddsa._specs import logic
from rddsa._specs.executor import Bounds, Executor, Exits, Invocation
from rddsa._specs.heap import Heap, State, Value, merge
from rddsa._specs.inputs import Start
from rddsa._specs.problem import Problem
from rddsa._specs.relations import Meaning
from rddsa._specs.world import ELEMENTS


def invocation(problem: Problem, start: Start, guard: Bit) -> Invocation:
    return Invocation(problem.world.root, problem.world.method, start.arguments, guard, start.heap)


def meaning(circuit: Circuit, problem: Problem, start: Start, after: Heap, result: Value = None) -> Meaning:
    values = dict(zip(problem.property.parameters, start.arguments, strict=True)) | {logic.RESULT.name: result}
    return Meaning(circuit, problem.world.hierarchy, start.heap, after, values)


def violations(circuit: Circuit, problem: Problem, start: Start, exits: Exits) -> list[tuple[Bit, str]]:
    """Each way in which a run can break the property, and when it does."""
    contract, found, ends = problem.property, [], []
    if exits.returned:
        end = merge(circuit, exits.returned)
        ends.append((end, after := meaning(circuit, problem, start, end.heap, end.value)))
        found += [(circuit.both(end.guard, -after.holds(c.formula)), c.source) for c in contract.ensures]
    if exits.thrown:
        needs_heap = contract.modifies is not None or any(when != logic.TRUE for _, when in contract.throws)
        end = merge(circuit, (s if needs_heap else State(s.guard, start.heap, {}, s.value) for s in exits.thrown))
        ends.append((end, after := meaning(circuit, problem, start, end.heap)))
        for atom, bit in end.value.items():
            fitting = (when for name, when in contract.throws if problem.world.hierarchy.is_subtype(atom.name, name))
            is_allowed = circuit.any(map(after.holds, fitting))
            found.append(
                (circuit.all([end.guard, bit, -is_allowed]), f"no `throws` clause allows this {java_name(atom.name)}")
            )
    for end, after in ends if contract.modifies is not None else ():
        for ref, is_kept in after.kept(contract.modifies or ()).items():
            what = "an element" if ref is ELEMENTS else f"`{ref.name}`"
            found.append((circuit.both(end.guard, -is_kept), f"`modifies` does not allow this change to {what}"))
    return found


@dataclass(frozen=True)
class Event:
    call: Invocation
    node: int
    values: tuple[Value, ...]
    """Of a store: its owner, its index if it has one, and the value. Else of the statement's operands."""


@dataclass(frozen=True)
class Run:
    circuit: Circuit
    start: Start
    exits: Exits
    events: list[Event]
    violated: list[str]

    @property
    def has_ended(self) -> bool:
        return bool(self.exits.returned or self.exits.thrown)


class _Tracer(Executor):
    events: list[Event]

    def observe(self, call: Invocation, node: int, state: State) -> None:
        statement = call.body.statements[node]
        terms = (*statement.place.args, statement.value) if isinstance(statement, ir.Store) else ir.operands(statement)
        values = tuple(self.evaluate(term, state) for term in terms)
        if not (isinstance(statement, ir.Assume) and values[0] == FALSE):
            self.events.append(Event(call, node, values))


def replay(circuit: Circuit, problem: Problem, bounds: Bounds, start: Start, deadline: float) -> Run:
    tracer = _Tracer(circuit, problem.world, bounds, start.heap, deadline)
    tracer.events = []
    exits = tracer.inline(invocation(problem, start, TRUE))
    violated = [what for bit, what in violations(circuit, problem, start, exits) if bit == TRUE]
    return Run(circuit, start, exits, tracer.events, violated)
