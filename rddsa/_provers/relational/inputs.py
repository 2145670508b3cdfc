"""The state in which the method starts: every heap within the scope, each up to a renaming of its objects."""

from collections.abc import Callable
from dataclasses import dataclass

from rddsa._frontend.classfile.names import STRING, FieldRef, is_reference
from rddsa._provers.relational.heap import EXISTS, NULL, STATICS, Atom, Heap, Value, arbitrary
from rddsa._provers.relational.universe import ELEMENTS, LENGTH, Universe
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit


@dataclass(frozen=True)
class PreState:
    """The arguments and the heap with which the method is called."""

    arguments: tuple[Value, ...]
    heap: Heap

    def values(self) -> list[Value]:
        return [*self.arguments, *(value for cells in self.heap.values() for value in cells.values())]

    def map(self, change: Callable[[Value], Value]) -> "PreState":
        heap = {field: {atom: change(value) for atom, value in cells.items()} for field, cells in self.heap.items()}
        return PreState(tuple(map(change, self.arguments)), heap)


def any_pre_state(circuit: Circuit, universe: Universe, scope: int) -> PreState:
    return _SymmetryBreaking(circuit, universe, scope).start()


class _SymmetryBreaking:
    """Goes through all places in a fixed order, and lets each point only to a numbered object or to the next one.

    No heap is lost. Walk any heap in this order, and give an object the next number of its class when a place first
    points to it, or when the walk gets to the places of a number that no object has yet: the result is allowed here.
    """

    def __init__(self, circuit: Circuit, universe: Universe, scope: int) -> None:
        self._circuit, self._universe, self._scope = circuit, universe, scope
        self._atoms = {name: [Atom(name) for _ in range(scope)] for name in universe.inputs}
        self._texts = [Atom(STRING, text) for text in universe.texts]
        self._exists = {atom: circuit.variable() for atoms in self._atoms.values() for atom in atoms}
        self._numbered: dict[Atom, Bit] = {}
        self._pending: list[Atom] = []

    def start(self) -> PreState:
        circuit, universe = self._circuit, self._universe
        parameters = enumerate(universe.subject.parameters)
        arguments = [self._place(each, nullable=index > 0 or universe.method.is_static) for index, each in parameters]
        heap: dict[FieldRef, dict[Atom, Value]] = {
            ref: {STATICS: self._place(ref.descriptor)} for ref in universe.statics
        }
        waiting = dict.fromkeys(self._exists)
        while waiting:
            atom = self._pending.pop(0) if self._pending else next(iter(waiting))
            del waiting[atom]
            self._numbered[atom] = TRUE
            for ref in universe.fields_of(atom.name):
                heap.setdefault(ref, {})[atom] = self._cell(atom, ref)
        for atoms in self._atoms.values():
            exists = [self._exists[atom] for atom in atoms]
            circuit.axioms += map(circuit.implies, exists[1:], exists)
        return PreState(tuple(arguments), {**heap, EXISTS: self._exists | dict.fromkeys(self._texts, TRUE)})

    def _cell(self, owner: Atom, ref: FieldRef) -> Value:
        if ref is LENGTH:
            return self._circuit.count([self._circuit.variable() for _ in range(self._scope)])
        if ref is ELEMENTS:
            return tuple(self._place(owner.name[1:]) for _ in range(self._scope))
        return self._place(ref.descriptor)

    def _place(self, descriptor: str, nullable: bool = True) -> Value:
        circuit = self._circuit
        if not is_reference(descriptor):
            return arbitrary(circuit, descriptor, ())
        allowed: dict[Atom, Bit] = {}
        for name in self._universe.admitted(descriptor):
            atoms = self._atoms[name]
            turns = [TRUE, *(self._numbered.get(atom, FALSE) for atom in atoms[:-1])]
            allowed |= {atom: turn for atom, turn in zip(atoms, turns, strict=True) if turn != FALSE}
        texts = self._texts if STRING in self._universe.admitted(descriptor) else []
        reference = arbitrary(circuit, descriptor, [NULL, *allowed, *texts] if nullable else [*allowed, *texts])
        for atom, turn in allowed.items():
            circuit.axioms.append(circuit.implies(reference[atom], circuit.both(turn, self._exists[atom])))
            if atom not in self._numbered:
                self._pending.append(atom)
            self._numbered[atom] = circuit.either(self._numbered.get(atom, FALSE), reference[atom])
        return reference
