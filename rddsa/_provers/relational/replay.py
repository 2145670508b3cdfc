"""Running the real code on a concrete start, to see what the property says of that run."""

from dataclasses import dataclass

from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.ir import statements as ir
from rddsa._provers.relational.executor import Bounds, Executor, Exits, Invocation
from rddsa._provers.relational.heap import Heap, State, Value, merge
from rddsa._provers.relational.inputs import PreState
from rddsa._provers.relational.relations import Evaluator
from rddsa._provers.relational.task import Task
from rddsa._provers.relational.universe import ELEMENTS
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit


def evaluator(circuit: Circuit, task: Task, start: PreState, after: Heap, result: Value = None) -> Evaluator:
    values = task.property.bind(start.arguments, result)
    return Evaluator(circuit, task.universe.hierarchy, start.heap, after, values)


def violations(circuit: Circuit, task: Task, start: PreState, exits: Exits) -> list[tuple[Bit, str]]:
    """Each way in which a run can break the property, and when it does."""
    contract = task.property
    found, ends = [], []
    if exits.returned:
        end = merge(circuit, exits.returned)
        ends.append((end, after := evaluator(circuit, task, start, end.heap, end.value)))
        found += [(circuit.both(end.guard, -after.holds(c.formula)), c.source) for c in contract.ensures]
    if exits.thrown:
        needs_heap = contract.reads_heap_after_throw
        end = merge(circuit, (s if needs_heap else State(s.guard, start.heap, {}, s.value) for s in exits.thrown))
        ends.append((end, after := evaluator(circuit, task, start, end.heap)))
        for atom, bit in end.value.items():
            fitting = (when for name, when in contract.throws if task.universe.hierarchy.is_subtype(atom.name, name))
            is_allowed = circuit.any(map(after.holds, fitting))
            what = f"no `throws` clause allows this {java_name(atom.name)}"
            found.append((circuit.all([end.guard, bit, -is_allowed]), what))
    if contract.modifies is None:
        return found
    for end, after in ends:
        for ref, is_kept in after.kept(contract.modifies).items():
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
    """One concrete run, and the clauses that it violates."""

    circuit: Circuit
    start: PreState
    exits: Exits
    events: list[Event]
    violated: list[str]

    @property
    def blind_spot(self) -> str | None:
        return next((reason for _, reason in self.exits.blind), None)


class _Tracer(Executor):
    events: list[Event]

    def observe(self, call: Invocation, node: int, state: State) -> None:
        statement = call.body.statements[node]
        terms = (*statement.place.args, statement.value) if isinstance(statement, ir.Store) else ir.operands(statement)
        values = tuple(self.evaluate(term, state) for term in terms)
        if not (isinstance(statement, ir.Assume) and values[0] == FALSE):
            self.events.append(Event(call, node, values))


def replay(circuit: Circuit, task: Task, bounds: Bounds, start: PreState, deadline: Deadline) -> Run:
    tracer = _Tracer(circuit, task.universe, bounds, start.heap, deadline)
    tracer.events = []
    exits = tracer.inline(Invocation(task.universe.root, start.arguments, TRUE, start.heap))
    violated = [what for bit, what in violations(circuit, task, start, exits) if bit == TRUE]
    return Run(circuit, start, exits, tracer.events, violated)
