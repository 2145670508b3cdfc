"""Symbolic states over a finite set of objects.

A number is a word of the circuit. A reference says, for each object that it may point to, when it does.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rddsa._frontend.classfile.names import FieldRef, is_reference
from rddsa._frontend.terms.term import Term
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit


@dataclass(frozen=True, eq=False, slots=True)
class Atom:
    """One object of the class. `text` is the content of a string literal."""

    name: str
    text: str | None = None


NULL, STATICS = Atom("null"), Atom("statics")
EXISTS = FieldRef("", "exists", "T")
Reference = dict[Atom, Bit]
Value = Any
"""A word, a `Reference`, the tuple of an array's elements, or for `EXISTS` a bit."""
Heap = Mapping[FieldRef, Mapping[Atom, Value]]
"""Never changed in place, so that states share what they have in common and merging can skip it."""


@dataclass(slots=True)
class State:
    guard: Bit
    """When the run gets here. The guards of states that are merged exclude each other."""
    heap: Heap
    variables: dict[Term, Value]
    value: Value = None
    """What is being returned or thrown."""


def default(circuit: Circuit, descriptor: str) -> Value:
    return {NULL: TRUE} if is_reference(descriptor) else circuit.constant(0, "J" if descriptor == "J" else "I")


def arbitrary(circuit: Circuit, descriptor: str, atoms: Sequence[Atom]) -> Value:
    """Any value of a primitive type, or any one of the atoms."""
    if is_reference(descriptor):
        if len(atoms) == 1:
            return {atoms[0]: TRUE}
        bits = [circuit.variable() for _ in atoms]
        circuit.axioms += [circuit.any(bits), circuit.at_most_one(bits)]
        return dict(zip(atoms, bits, strict=True))
    if descriptor == "Z":
        return circuit.choose(circuit.variable(), circuit.constant(1), circuit.constant(0))
    if descriptor in "FD":
        return circuit.constant(0)  # No statement that would read it is run.
    return circuit.convert(circuit.variable("J" if descriptor == "J" else "I"), descriptor)


def choose(circuit: Circuit, condition: Bit, then: Value, otherwise: Value) -> Value:
    if then is otherwise or condition == TRUE:
        return then
    if condition == FALSE:
        return otherwise
    if isinstance(then, dict):
        bits = ((a, circuit.choose(condition, then.get(a, FALSE), otherwise.get(a, FALSE))) for a in then | otherwise)
        return {atom: bit for atom, bit in bits if bit != FALSE}
    if isinstance(then, tuple):
        return tuple([choose(circuit, condition, a, b) for a, b in zip(then, otherwise, strict=True)])
    return circuit.choose(condition, then, otherwise)


def select(circuit: Circuit, cases: Sequence[tuple[Bit, Value]]) -> Value:
    """The value of the one case that holds."""
    result = cases[-1][1]
    if isinstance(result, dict) and len(cases) > 1:
        ways: dict[Atom, list[Bit]] = {}
        for condition, reference in cases:
            for atom, bit in reference.items():
                ways.setdefault(atom, []).append(circuit.both(condition, bit))
        return {atom: bit for atom, bits in ways.items() if (bit := circuit.any(bits)) != FALSE} or {NULL: TRUE}
    for condition, value in cases[-2::-1]:
        result = choose(circuit, condition, value, result)
    return result


def same(circuit: Circuit, a: Value, b: Value) -> Bit:
    if a is b:
        return TRUE
    if isinstance(a, dict):
        return circuit.any([circuit.both(bit, b[atom]) for atom, bit in a.items() if atom in b])
    if isinstance(a, tuple):
        return circuit.all([same(circuit, x, y) for x, y in zip(a, b, strict=True)])
    return circuit.equal(a, b)


def updated(heap: Heap, field: FieldRef, cells: Mapping[Atom, Value]) -> Heap:
    return {**heap, field: {**heap.get(field, {}), **cells}}


def merge(circuit: Circuit, states: Iterable[State], live: Iterable[Term] = ()) -> State:
    result, *others = states
    for other in others:
        guard, when = circuit.rejoined(result.guard, other.guard)
        ours, theirs = result.variables, other.variables
        result = State(
            guard,
            _merge_heaps(circuit, when, other.heap, result.heap),
            {v: choose(circuit, when, theirs[v], ours[v]) for v in live if v in ours and v in theirs},
            None if result.value is None else choose(circuit, when, other.value, result.value),
        )
    return result


def _merge_heaps(circuit: Circuit, condition: Bit, then: Heap, otherwise: Heap) -> Heap:
    if then is otherwise:
        return then
    merged = {}
    for field in {**then, **otherwise}:
        a, b = then.get(field, {}), otherwise.get(field, {})
        if a is b:
            merged[field] = a
        elif field is EXISTS:
            merged[field] = {o: circuit.choose(condition, a.get(o, FALSE), b.get(o, FALSE)) for o in {**a, **b}}
        else:
            # An object that only one side has made does not exist on the other, so its fields do not matter there.
            merged[field] = {o: choose(circuit, condition, a.get(o, v), v) for o, v in {**a, **b}.items()}
    return merged
