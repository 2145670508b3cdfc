"""Running a body on a symbolic state, with loops and recursion unrolled and states merged where paths meet.

On a constant state this is an interpreter, which is how a counterexample is confirmed and traced.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, assert_never

from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.names import FieldRef, class_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.sites import describe_place
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.relational.heap import (
    EXISTS,
    NULL,
    STATICS,
    Atom,
    Heap,
    State,
    Value,
    arbitrary,
    choose,
    default,
    merge,
    same,
    select,
    updated,
)  # fmt: skip
from rddsa._provers.relational.universe import ELEMENTS, LENGTH, CallGraph, field_of
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit
from rddsa._smt.sat import GaveUp

_LONGEST_FIXED_ARRAY = 256
_MAX_GATES = 4_000_000


@dataclass(frozen=True)
class Bounds:
    """How much of all heaps and runs a bounded check covers."""

    scope: int
    """Objects of each class, and elements of each array, at the start."""
    unroll: int
    """Turns of each loop, and levels of recursion."""
    is_asserted: bool = False
    """Whether runs that leave the bounds count too, as with an unwinding assertion."""

    @property
    def new_length(self) -> int:
        """Of an array whose length the method computes."""
        return 2 * self.scope + 1


@dataclass
class Exits:
    """The ways in which a call ends."""

    returned: list[State] = field(default_factory=list)
    thrown: list[State] = field(default_factory=list)
    blind: list[tuple[Bit, str]] = field(default_factory=list)
    beyond: list[Bit] = field(default_factory=list)
    """When the run leaves the bounds."""

    def extend(self, other: Exits) -> None:
        self.returned += other.returned
        self.thrown += other.thrown
        self.blind += other.blind
        self.beyond += other.beyond


class Invocation(NamedTuple):
    """One call of a body, which happens when the guard holds."""

    body: Body
    arguments: tuple[Value, ...]
    guard: Bit
    heap: Heap
    above: tuple[Body, ...] = ()
    statement: ir.Call | None = None
    """None for the outermost call."""
    pool: dict[str, Iterator[Atom]] | None = None
    """The objects to hand out, where a summary has already had to name them."""

    def new_atom(self, name: str) -> Atom:
        return Atom(name) if self.pool is None else next(self.pool[name])


class Choice(NamedTuple):
    """The value that a `Havoc` gives its target when the guard holds."""

    target: Term
    guard: Bit
    value: Value


class Executor:
    """Inlines every call."""

    def __init__(self, circuit: Circuit, graph: CallGraph, bounds: Bounds, heap: Heap, deadline: Deadline) -> None:
        self.circuit, self.graph, self.bounds, self._deadline = circuit, graph, bounds, deadline
        self.raised = {
            s.exception: Atom(s.exception) for b in graph.bodies for s in b.statements if isinstance(s, ir.Check)
        }
        """The exceptions that the JVM makes. It too may use one object for all of a class."""
        self.choices: list[Choice] = []
        """In the order in which any one run makes them."""
        self._texts = {atom.text: atom for atom in heap[EXISTS]}

    def call(self, call: Invocation) -> Exits:
        return self.inline(call)

    def observe(self, call: Invocation, node: int, state: State) -> None:
        """Called before each statement."""

    def check_limits(self) -> None:
        if not self._deadline.has_time():
            raise GaveUp("the time ran out")
        if len(self.circuit.gates) > _MAX_GATES:
            raise GaveUp("the formula is too large; lower --scope or --unroll")

    def is_too_deep(self, call: Invocation) -> bool:
        return call.above.count(call.body) > self.bounds.unroll

    def inline(self, call: Invocation) -> Exits:
        self.check_limits()
        return Exits(beyond=[call.guard]) if self.is_too_deep(call) else _Frame(self, call).run()

    def evaluate(self, term: Term, state: State) -> Value:
        circuit, is_subtype = self.circuit, self.graph.hierarchy.is_subtype
        if term.op == "var":
            return state.variables[term]
        args = [self.evaluate(arg, state) for arg in term.args]
        match term.op:
            case "const" if term.sort == "T":
                return TRUE if term.payload else FALSE
            case "const":
                return circuit.constant(term.payload, term.sort)
            case "null" | "text":
                return {NULL if term.op == "null" else self._texts[term.payload]: TRUE}
            case op if op in build.BINARY:
                return circuit.binary(op, *args)
            case "neg":
                return circuit.binary("sub", circuit.constant(0, term.sort), *args)
            case "convert":
                return circuit.convert(args[0], term.payload)
            case "compare":
                unless_less = circuit.choose(circuit.equal(*args), circuit.constant(0), circuit.constant(1))
                return circuit.choose(circuit.less(*args), circuit.constant(-1), unless_less)
            case "eq":
                return same(circuit, *args)
            case "lt" | "le":
                return circuit.less(*args) if term.op == "lt" else -circuit.less(*args[::-1])
            case "not":
                return -args[0]
            case "all" | "any":
                return circuit.all(args) if term.op == "all" else circuit.any(args)
            case "ite":
                return choose(circuit, *args)
            case "instanceof":
                return circuit.any(b for a, b in args[0].items() if a is not NULL and is_subtype(a.name, term.payload))
            case "storable":
                return circuit.any(
                    circuit.both(p, q)
                    for array, p in args[0].items()
                    for atom, q in args[1].items()
                    if atom is NULL or is_subtype(atom.name, class_name(array.name[1:]))
                )
        cells = state.heap.get(field_of(term), {})
        cases = [
            (bit, cells[atom] if at is None else cells[atom][at]) for atom, at, bit in self._cells(term, args, cells)
        ]
        # Without a case, the checks before this read let no run through.
        return select(circuit, cases) if cases else default(circuit, "L" if term.sort == "A" else term.sort)

    def _cells(self, place: Term, args: list[Value], cells: Value) -> Iterator[tuple[Atom, int | None, Bit]]:
        circuit = self.circuit
        for atom, bit in (args[0] if args else {STATICS: TRUE}).items():
            if atom in cells and place.op != "element":
                yield atom, None, bit
            elif atom in cells and {"[": "L", "Z": "B"}.get(atom.name[1], atom.name[1]) == place.payload:
                for at in range(len(cells[atom])):
                    if (here := circuit.both(bit, circuit.equal(args[1], circuit.constant(at)))) != FALSE:
                        yield atom, at, here

    def store(self, place: Term, value: Value, state: State) -> None:
        ref = field_of(place)
        cells = dict(state.heap.get(ref, {}))
        targets = list(self._cells(place, [self.evaluate(arg, state) for arg in place.args], cells))
        elsewhere = {abs(bit): bit < 0 for _, _, bit in targets}
        for atom, at, bit in targets:
            # After `x.count++`, each object's count should depend on its own old count, and not on all the others.
            own = value if place.sort == "A" else self.circuit.given(value, elsewhere | {abs(bit): bit > 0})
            old = cells[atom]
            new = choose(self.circuit, bit, own, old if at is None else old[at])
            cells[atom] = new if at is None else (*old[:at], new, *old[at + 1 :])
        state.heap = {**state.heap, ref: cells}

    def allocate(self, atom: Atom, lengths: list[Value], state: State) -> None:
        circuit = self.circuit
        cells: dict[FieldRef, Value] = {
            ref: default(circuit, ref.descriptor) for ref in self.graph.fields_of(atom.name)
        }
        for length in lengths:
            fixed = circuit.value(length)
            room = fixed if fixed is not None and fixed <= _LONGEST_FIXED_ARRAY else self.bounds.new_length
            state.guard = circuit.both(state.guard, -circuit.less(circuit.constant(room), length))
            cells = {LENGTH: length, ELEMENTS: (default(circuit, atom.name[1:]),) * room}
        for ref, value in {**cells, EXISTS: TRUE}.items():
            state.heap = updated(state.heap, ref, {atom: value})


@dataclass(slots=True)
class _Visit:
    node: int
    turns: dict[int, int]
    """By the head of each loop around the node, how many turns are complete."""
    arrivals: list[State]


class _Frame:
    """One call. Nodes are visited once per turn of the loops around them, after all that can lead to that visit."""

    def __init__(self, executor: Executor, call: Invocation) -> None:
        self._executor, self._circuit, self._call, self._body = executor, executor.circuit, call, call.body
        self._loops = executor.graph.code.loops[call.body]
        self._exits = Exits()
        self._waiting: dict[tuple[int, ...], _Visit] = {}
        self._order: list[tuple[int, ...]] = []
        self._turns: dict[int, int] = {}

    def run(self) -> Exits:
        call, body = self._call, self._body
        self._go(0, State(call.guard, call.heap, dict(zip(body.parameters, call.arguments, strict=True))))
        while self._order:
            visit = self._waiting.pop(heapq.heappop(self._order))
            node, states, self._turns = visit.node, visit.arrivals, visit.turns
            if node in body.loop_heads:
                self._executor.check_limits()
            state = states[0] if len(states) == 1 else merge(self._circuit, states, sorted(body.live[node], key=by_age))
            self._executor.observe(call, node, state)
            if self._step(node, state):
                for index, successor in enumerate(body.successors[node]):
                    self._go(successor, State(state.guard, state.heap, dict(state.variables)) if index else state)
        return self._exits

    def _go(self, node: int, state: State) -> None:
        if state.guard == FALSE:
            return
        rank, unroll = self._body.rank, self._executor.bounds.unroll
        turns = {head: self._turns.get(head, -1) for head in self._loops.around[node]}
        if node in turns:
            turns[node] += 1
        # After the last turn, a run may still test the loop's condition and leave.
        if any(n > unroll or (n == unroll and node not in self._loops.leaving[h]) for h, n in turns.items()):
            self._exits.beyond.append(state.guard)
            return
        key = (*(part for head, turn in turns.items() for part in (rank[head], turn)), rank[node])
        if key not in self._waiting:
            self._waiting[key] = _Visit(node, turns, [])
            heapq.heappush(self._order, key)
        self._waiting[key].arrivals.append(state)

    def _step(self, node: int, state: State) -> bool:
        """Changes the state, and answers whether the run goes on."""
        executor, circuit = self._executor, self._circuit
        statement = self._body.statements[node]
        match statement:
            case ir.Assign(target, value) | ir.Load(target, value):
                state.variables[target] = executor.evaluate(value, state)
            case ir.Store(place, value):
                executor.store(place, executor.evaluate(value, state), state)
            case ir.Assume(condition):
                state.guard = circuit.both(state.guard, executor.evaluate(condition, state))
            case ir.Check(condition, exception):
                passes = executor.evaluate(condition, state)
                self._throw(node, circuit.both(state.guard, -passes), state, {executor.raised[exception]: TRUE})
                state.guard = circuit.both(state.guard, passes)
            case ir.New(target, name, lengths):
                atom, before = self._call.new_atom(name), state.guard
                executor.allocate(atom, [executor.evaluate(length, state) for length in lengths], state)
                self._exits.beyond.append(circuit.both(before, -state.guard))
                state.variables[target] = {atom: TRUE}
            case ir.Havoc(target, descriptor):
                state.variables[target] = arbitrary(circuit, descriptor, ())
                executor.choices.append(Choice(target, state.guard, state.variables[target]))
            case ir.Catch(target):
                state.variables[target], state.value = state.value, None
            case ir.Call():
                return self._invoke(node, statement, state)
            case ir.Return(result):
                returned = executor.evaluate(result, state) if result else None
                self._exits.returned.append(State(state.guard, state.heap, {}, returned))
            case ir.Throw(value):
                thrown = {atom: bit for atom, bit in executor.evaluate(value, state).items() if atom is not NULL}
                self._throw(node, state.guard, state, thrown)
            case ir.Blind(reason):
                self._exits.blind.append((state.guard, f"{place_of(self._body, node)}: {reason}"))
                return False
            case ir.Clone() | ir.Initialise() | ir.Monitor() | ir.Opaque():
                raise GaveUp(f"{place_of(self._body, node)}: this instruction is not supported")
            case ir.Skip():
                pass
            case _:
                assert_never(statement)
        return True

    def _throw(self, node: int, guard: Bit, state: State, exception: Value) -> None:
        circuit, is_subtype = self._circuit, self._executor.graph.hierarchy.is_subtype
        for name, handler in self._body.handlers[node]:
            if caught := {atom: bit for atom, bit in exception.items() if not name or is_subtype(atom.name, name)}:
                exception = {atom: bit for atom, bit in exception.items() if atom not in caught}
                entered = circuit.both(guard, circuit.any(caught.values()))
                self._go(handler, State(entered, state.heap, dict(state.variables), caught))
                guard = circuit.both(guard, circuit.any(exception.values()))
        if guard != FALSE and exception:
            self._exits.thrown.append(State(guard, state.heap, {}, exception))

    def _invoke(self, node: int, call: ir.Call, state: State) -> bool:
        executor, circuit = self._executor, self._circuit
        arguments = tuple(executor.evaluate(argument, state) for argument in call.arguments)
        targets, exits = executor.graph.targets[self._body, node], Exits()
        ways: dict[Body | None, Value] = {}
        if None in targets:
            ways[targets[None]] = None
        else:
            for atom, bit in arguments[0].items():
                ways.setdefault(targets.get(atom.name), {})[atom] = bit
        for callee, receiver in ways.items():
            guard = state.guard if receiver is None else circuit.both(state.guard, circuit.any(receiver.values()))
            if callee and guard != FALSE:
                given = arguments if receiver is None else (receiver, *arguments[1:])
                above = (*self._call.above, self._body)
                exits.extend(executor.call(Invocation(callee, given, guard, state.heap, above, call, self._call.pool)))
            elif not callee and (strangers := [bit for atom, bit in receiver.items() if atom is not NULL]):
                reason = f"{place_of(self._body, node)}: the class of the receiver is not known"
                exits.blind.append((circuit.both(state.guard, circuit.any(strangers)), reason))
        self._exits.extend(Exits(blind=exits.blind, beyond=exits.beyond))
        for each in exits.thrown:
            self._throw(node, each.guard, State(each.guard, each.heap, state.variables), each.value)
        if exits.returned:
            after = merge(circuit, exits.returned)
            state.guard, state.heap = after.guard, after.heap
            if call.target:
                state.variables[call.target] = after.value
        return bool(exits.returned)


def place_of(body: Body, node: int) -> str:
    method = body.method
    if method is None:
        return body.name
    return describe_place(method.ref, method.owner.source_file, method.line_at(body.offsets[node]))
