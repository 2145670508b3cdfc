"""Running calls by their contracts, and the constraints that tie such a call to its code.

A call's effect is a set of unknowns: how it ends, its result, and the places that it may change. *Opening* the call
runs its body on the same state, and yields one link for each group of unknowns, saying that it is what the body
computes. Every real run satisfies all links, so any of them may be added to the formula.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import FieldRef, class_name, is_reference, parse_signature
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._provers.relational.domain import AbstractValue
from rddsa._provers.relational.executor import Bounds, Executor, Exits, Invocation
from rddsa._provers.relational.heap import (
    EXISTS,
    NULL,
    Atom,
    Heap,
    State,
    Value,
    arbitrary,
    choose,
    merge,
    same,
    updated,
)
from rddsa._provers.relational.logic import Contract
from rddsa._provers.relational.relations import Evaluator
from rddsa._provers.relational.summary import Fields, Summary, summarise
from rddsa._provers.relational.universe import ELEMENTS, LENGTH, CallGraph, calls_in
from rddsa._provers.relational.updates import UpdateEncoder
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit

_MAX_POOL = 32
_TINY = 24
"""Statements of a body that has no loops or calls, and is no larger than its summary would be."""


@dataclass(eq=False)
class AbstractCall:
    """A call whose effect is a set of unknowns."""

    call: Invocation
    pool: list[Atom]
    returned: State
    thrown: State
    blind: Bit = FALSE
    specified: Method | None = None
    """Set if the contract is the user's."""


@dataclass
class Policy:
    """What an abstraction may leave out."""

    inlined: set[Body]
    """A call of one of these is abstract only if the user has specified it."""
    specs: Mapping[Method, Contract]
    reads_heap_after_throw: bool = False


class Abstraction(Executor):
    """Lets calls stand for their summaries or specifications."""

    def __init__(
        self, circuit: Circuit, graph: CallGraph, bounds: Bounds, heap: Heap, deadline: Deadline, policy: Policy
    ) -> None:
        super().__init__(circuit, graph, bounds, heap, deadline)
        self._specs, self._inlined = policy.specs, policy.inlined
        self._summaries: dict[Body, Summary | None] = {}
        self._needs: dict[Body, Counter[str] | None] = {}
        self._looks_after_throw = policy.reads_heap_after_throw or any(any(body.handlers) for body in graph.bodies)
        self.calls: list[AbstractCall] = []
        self.beyond: list[Bit] = []
        """When the code of an opened call leaves asserted bounds, so that only its summary describes it."""

    def call(self, call: Invocation) -> Exits:
        assert call.statement
        if self.is_too_deep(call):
            return Exits(beyond=[call.guard])
        exits, named = Exits(), (call.body.method, call.statement.callee)
        method = next((m for m in named if isinstance(m, Method) and m in self._specs), None)
        if method and self._need(call.body) is not None:
            evaluator = self._evaluator(self._specs[method], call, call.heap, None)
            applies = self.circuit.all(evaluator.holds(clause.formula) for clause in self._specs[method].requires)
            # Objects are handed out once, so both ways get the same ones. Only one way is taken in any run.
            pool = self._pool(call)
            exits = self._specified(call._replace(guard=self.circuit.both(call.guard, applies)), pool, method)
            call = call._replace(guard=self.circuit.both(call.guard, -applies), pool=_handing_out(pool))
        if call.guard != FALSE:
            summary = self._summary(call.body)
            exits.extend(self._summarised(call, self._pool(call), summary) if summary else self.inline(call))
        return exits

    def _need(self, body: Body) -> Counter[str] | None:
        """The objects that a call may make, if they can be named beforehand."""
        if body not in self._needs:
            need = self.graph.allocations(body, self.bounds.unroll + 1)
            is_fit = need is not None and need.total() <= _MAX_POOL and not any(name[0] == "[" for name in need)
            self._needs[body] = need if is_fit else None
        return self._needs[body]

    def _summary(self, body: Body) -> Summary | None:
        if body not in self._summaries:
            is_tiny = len(body.statements) <= _TINY and not body.loop_heads and not any(True for _ in calls_in(body))
            is_useless = body in self._inlined or is_tiny or self._need(body) is None or self._calls_specified(body)
            self._summaries[body] = None if is_useless else summarise(self.graph, body)
        return self._summaries[body]

    def _calls_specified(self, body: Body) -> bool:
        """A summary is made from code alone, and would miss what a specification adds."""
        below = self.graph.below(body)
        named = (s.callee for each in below for s in each.statements if isinstance(s, ir.Call))
        return any(method in self._specs for method in (*named, *(each.method for each in below)))

    def _pool(self, call: Invocation) -> list[Atom]:
        return [call.new_atom(name) for name in (self._need(call.body) or Counter()).elements()]

    def _evaluator(self, contract: Contract, call: Invocation, after: Heap, result: Value) -> Evaluator:
        values = contract.bind(call.arguments, result)
        return Evaluator(self.circuit, self.graph.hierarchy, call.heap, after, values)

    def _with_pool(self, heap: Heap, pool: list[Atom]) -> Heap:
        state = State(TRUE, heap, {})
        for atom in pool:
            self.allocate(atom, [], state)
        return updated(state.heap, EXISTS, {atom: self.circuit.variable() for atom in pool}) if pool else heap

    def _summarised(self, call: Invocation, pool: list[Atom], summary: Summary) -> Exits:
        circuit, heap = self.circuit, self._with_pool(call.heap, pool)
        evaluator = self._evaluator(summary.contract, call, heap, None)

        def end(fields: Fields | None, result: AbstractValue | None) -> State:
            effects = UpdateEncoder(circuit, evaluator, partial(self._any, heap))
            value = result and effects.value(result, _result_type(call))
            after = effects.heap(heap, fields or {})
            return State(FALSE if fields is None else circuit.all(effects.conditions), after, {}, value)

        thrown = end(summary.thrown, None) if self._looks_after_throw else State(TRUE, heap, {})
        self._raise_one(thrown, summary.contract, evaluator, [])
        return self._record(AbstractCall(call, pool, end(summary.returned, summary.result), thrown), summary.blind)

    def _specified(self, call: Invocation, pool: list[Atom], method: Method) -> Exits:
        circuit, spec, heap = self.circuit, self._specs[method], self._with_pool(call.heap, pool)
        places = self._evaluator(spec, call, call.heap, None).owners(spec.modifies or ())
        for atom in pool:
            for ref in self.graph.fields_of(atom.name):
                places[ref][atom] = TRUE
        for ref, owners in places.items():
            old = {} if ref is LENGTH else heap.get(ref, {})
            new = {atom: self._any_cell(heap, ref, atom) for atom in owners if atom in old}
            heap = updated(heap, ref, {atom: choose(circuit, owners[atom], new[atom], old[atom]) for atom in new})
        descriptor = parse_signature(method.ref.descriptor).result
        result = None if descriptor == "V" else self._any(heap, descriptor)
        evaluator, thrown = self._evaluator(spec, call, heap, result), State(TRUE, heap, {})
        returned = State(circuit.all(evaluator.holds(clause.formula) for clause in spec.ensures), heap, {}, result)
        self._raise_one(thrown, spec, evaluator, [Atom(name) for name, _ in spec.throws])
        return self._record(AbstractCall(call, pool, returned, thrown, specified=method), ())

    def _raise_one(self, state: State, contract: Contract, evaluator: Evaluator, more: list[Atom]) -> None:
        circuit, is_subtype = self.circuit, self.graph.hierarchy.is_subtype
        allowed = {
            atom: circuit.any(evaluator.holds(when) for name, when in contract.throws if is_subtype(atom.name, name))
            for atom in (*state.heap[EXISTS], *self.raised.values(), *more)
        }
        atoms = [atom for atom, bit in allowed.items() if bit != FALSE]
        state.value = arbitrary(circuit, "L", atoms) if atoms else {}
        is_allowed = circuit.any(circuit.both(bit, allowed[atom]) for atom, bit in state.value.items())
        state.guard = circuit.both(state.guard, is_allowed)

    def _record(self, abstract: AbstractCall, blind: tuple[str, ...]) -> Exits:
        """Lets the call end in one of its ways, or in none, for it may leave the bounds."""
        circuit, guard, returned, thrown = self.circuit, abstract.call.guard, abstract.returned, abstract.thrown
        returns, throws = circuit.variable(), circuit.variable()
        returned.guard = circuit.all([guard, returns, returned.guard])
        thrown.guard = circuit.all([guard, -returns, throws, thrown.guard])
        abstract.blind = circuit.all([guard, -returns, -throws, circuit.variable()]) if blind else FALSE
        self.calls.append(abstract)
        return Exits(
            [returned] if returned.guard != FALSE else [],
            [thrown] if thrown.guard != FALSE else [],
            [(abstract.blind, blind[0])] if blind else [],
        )

    def _any(self, heap: Heap, descriptor: str) -> Value:
        is_subtype = self.graph.hierarchy.is_subtype
        known = (*heap[EXISTS], *self.raised.values()) if is_reference(descriptor) else ()
        atoms = [atom for atom in known if is_subtype(atom.name, class_name(descriptor))]
        return arbitrary(self.circuit, descriptor, [NULL, *atoms])

    def _any_cell(self, heap: Heap, ref: FieldRef, atom: Atom) -> Value:
        if ref is ELEMENTS:
            return tuple(self._any(heap, atom.name[1:]) for _ in heap[ref][atom])
        return self._any(heap, ref.descriptor)

    def open(self, abstract: AbstractCall) -> list[Bit]:
        """The call's links. Calls in its body are abstract in turn."""
        circuit = self.circuit
        exits = self.inline(abstract.call._replace(pool=_handing_out(abstract.pool)))
        blind = circuit.any(bit for bit, _ in exits.blind)
        # Where the code cannot be followed, the user's word is all that there is.
        trusted = blind if abstract.specified else FALSE
        if self.bounds.is_asserted:  # A link must not rule out a run that leaves the bounds. The summary covers it.
            trusted = circuit.any([trusted, *exits.beyond])
            self.beyond += exits.beyond
        links = [circuit.implies(abstract.blind, circuit.either(blind, trusted))]
        for claimed, states in ((abstract.returned, exits.returned), (abstract.thrown, exits.thrown)):
            when = circuit.both(claimed.guard, -trusted)
            is_seen = claimed is abstract.returned or self._looks_after_throw
            links.append(circuit.implies(when, circuit.any(state.guard for state in states)))
            if states and when != FALSE:
                seen = (state if is_seen else State(state.guard, claimed.heap, {}, state.value) for state in states)
                real = merge(circuit, seen)
                links += (circuit.implies(when, bit) for bit in self._agreements(claimed, real))
        return [link for link in dict.fromkeys(links) if link != TRUE]

    def _agreements(self, claimed: State, real: State) -> Iterator[Bit]:
        circuit = self.circuit
        if claimed.value is not None and claimed.value is not real.value:
            yield same(circuit, claimed.value, real.value)
        for ref, cells in claimed.heap.items():
            actual = real.heap.get(ref, {})
            if ref is EXISTS:
                yield circuit.all(circuit.equal(bit, actual.get(atom, FALSE)) for atom, bit in cells.items())
            elif cells is not actual:
                exists = real.heap[EXISTS]
                yield circuit.all(
                    circuit.implies(exists.get(atom, TRUE), same(circuit, value, actual[atom]))
                    for atom, value in cells.items()
                    if atom in actual
                )


def _result_type(call: Invocation) -> str:
    assert call.statement
    callee, target = call.statement.callee, call.statement.target
    if isinstance(callee, Method):
        return parse_signature(callee.ref.descriptor).result
    return target.sort if target else "V"


def _handing_out(pool: list[Atom]) -> dict[str, Iterator[Atom]]:
    return {name: iter([atom for atom in pool if atom.name == name]) for name in {atom.name for atom in pool}}
