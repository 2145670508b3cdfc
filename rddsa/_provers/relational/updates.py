"""Applying a summary's updates to a symbolic heap.

Asserting the summary's formulas of an unknown heap would do too. But to build the new heap from the old one and a few
free choices takes fewer gates, and a field that nothing reads later never gets to the solver.
"""

from collections.abc import Callable, Mapping

from rddsa._frontend.classfile.names import FieldRef
from rddsa._provers.relational.domain import AbstractValue, Update, Updates
from rddsa._provers.relational.heap import NULL, Atom, Heap, Value, choose, select, updated
from rddsa._provers.relational.relations import Evaluator, Relation
from rddsa._provers.relational.universe import ELEMENTS
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit


class UpdateEncoder:
    def __init__(self, circuit: Circuit, evaluator: Evaluator, anything: Callable[[str], Value]) -> None:
        """`evaluator` is of the state before the call, and knows which objects the call makes."""
        self._circuit, self._evaluator, self._anything = circuit, evaluator, anything
        self.conditions: list[Bit] = []
        """What the free choices must meet."""

    def heap(self, heap: Heap, fields: Mapping[FieldRef, Updates]) -> Heap:
        for ref, updates in fields.items():
            cells = dict(heap.get(ref, {}))
            for update in updates:
                self._apply(ref, update, cells)
            heap = updated(heap, ref, cells)
        return heap

    def value(self, bound: AbstractValue, descriptor: str) -> Value:
        value, is_found = self._value(bound, descriptor)
        self.conditions.append(is_found)
        return value

    def _apply(self, ref: FieldRef, update: Update, cells: dict[Atom, Value]) -> None:
        circuit = self._circuit
        bound = self._evaluator.relation(update.owner.objects(), {})
        owners: Relation = {(atom,): bit for (atom,), bit in bound.items() if atom in cells}
        if not update.certain:
            owners = self._some(owners, at_most_one=update.once and ref is not ELEMENTS)
        shared = self._value(update.value, ref.descriptor) if update.once and ref is not ELEMENTS else None
        for (atom,), is_written in owners.items():
            assert isinstance(atom, Atom)
            if ref is ELEMENTS:
                cells[atom] = tuple(self._element(update.value, atom, is_written, old) for old in cells[atom])
                continue
            value, is_found = shared or self._value(update.value, ref.descriptor)
            cells[atom] = choose(circuit, circuit.both(is_written, is_found), value, cells[atom])
            if update.certain and not update.value.exact:
                self.conditions.append(circuit.implies(is_written, is_found))

    def _element(self, bound: AbstractValue, array: Atom, is_written: Bit, old: Value) -> Value:
        # One summary serves arrays of all types, and a value of one type is never stored in an array of another.
        value, is_found = self._value(bound, array.name[1:])
        if isinstance(value, dict) != isinstance(old, dict) or (
            isinstance(old, int) and self._circuit.sort(value) != self._circuit.sort(old)
        ):
            value, is_found = self._anything(array.name[1:]), TRUE
        return choose(self._circuit, self._circuit.all([is_written, is_found, self._circuit.variable()]), value, old)

    def _some(self, relation: Relation, at_most_one: bool) -> Relation:
        """Any subset."""
        circuit, taken, chosen = self._circuit, FALSE, {}
        for row, bit in relation.items():
            chosen[row] = circuit.all([bit, circuit.variable(), -taken])
            taken = circuit.either(taken, chosen[row]) if at_most_one else FALSE
        return chosen

    def _value(self, bound: AbstractValue, descriptor: str) -> tuple[Value, Bit]:
        """Any one value within the bound, and whether one has been chosen."""
        circuit = self._circuit
        if bound.paths is None:
            value = self._anything(descriptor)
            return value, TRUE if bound.nullable or not isinstance(value, dict) else -value.get(NULL, FALSE)
        rows = self._evaluator.relation(bound.upper(), {})
        rows = {row: bit for row, bit in rows.items() if isinstance(row[0], Atom) == bound.is_reference}
        if not bound.exact:
            rows = self._some({row: bit for row, bit in rows.items() if bound.nullable or row[0] is not NULL}, True)
        if not rows:
            return self._anything(descriptor), FALSE
        cases = [(bit, entry) for (entry,), bit in rows.items()]
        if bound.is_reference:
            return {entry: bit for bit, entry in cases}, circuit.any(rows.values())
        sorts = {circuit.sort(word) for _, word in cases if isinstance(word, int)}
        if len(sorts) != 1:
            return self._anything(descriptor), TRUE
        return select(circuit, cases), circuit.any(rows.values())
