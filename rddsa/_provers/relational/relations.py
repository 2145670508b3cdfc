"""The meaning of relational expressions over a pair of symbolic heaps, as a circuit.

A relation maps each tuple that it may hold to the bit that says whether it does. An entry of a tuple is an object or a
word. Different objects are never equal, but different words may be, so tuples of numbers are compared by the circuit.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import FieldRef
from rddsa._provers.relational.heap import EXISTS, NULL, STATICS, Atom, Heap, Value, same, select
from rddsa._provers.relational.logic import Apply, Comprehension, Expression, Field, Instances, Made, Number, Variable
from rddsa._provers.relational.universe import ELEMENTS, INDICES, LENGTH
from rddsa._smt.circuit import FALSE, TRUE, Bit, Circuit, Word

Row = tuple[Atom | Word, ...]
Relation = dict[Row, Bit]
Bindings = Mapping[str, Relation]


def singleton(value: Value) -> Relation:
    return {(atom,): bit for atom, bit in value.items()} if isinstance(value, dict) else {(value,): TRUE}


class Evaluator:
    """Gives formulas and relations their value, for one call's arguments and its heaps before and after."""

    def __init__(self, circuit: Circuit, hierarchy: Hierarchy, before: Heap, after: Heap, values: Mapping[str, Value]):
        self._circuit, self._hierarchy, self._before, self._after = circuit, hierarchy, before, after
        self._values = {name: singleton(value) for name, value in values.items() if value is not None}
        self._known: dict[Expression, Relation] = {}
        self._closed: dict[int, tuple[Expression, bool]] = {}

    def holds(self, formula: Expression, bound: Bindings | None = None) -> Bit:
        assert isinstance(formula, Apply)
        circuit, args, bound = self._circuit, formula.args, bound or {}
        if formula.op in ("true", "all", "any", "not", "iff", "if"):
            bits = [self.holds(arg, bound) for arg in args]
            match formula.op:
                case "not":
                    return -bits[0]
                case "iff":
                    return circuit.equal(*bits)
                case "if":
                    return circuit.choose(*bits)
            return circuit.any(bits) if formula.op == "any" else circuit.all(bits)
        if formula.op == "lt":
            return circuit.less(*(self._number(arg, bound) for arg in args))
        first, *rest = (self.relation(arg, bound) for arg in args)
        match formula.op:
            case "some":
                return circuit.any(first.values())
            case "lone":
                return circuit.at_most_one(self._distinct(first).values())
            case "in":
                return self._subset(first, rest[0])
        return circuit.both(self._subset(first, rest[0]), self._subset(rest[0], first))

    def kept(self, modifies: Iterable[tuple[FieldRef, Expression]]) -> dict[FieldRef, Bit]:
        """By field: whether no old object has changed it but those that may."""
        circuit, before, allowed = self._circuit, self._before, self.owners(modifies)
        return {
            ref: circuit.all(
                circuit.any([-self._exists(before, atom), allowed[ref].get(atom, FALSE), self._is_kept(ref, atom)])
                for atom in cells
            )
            for ref, cells in before.items()
            if ref is not EXISTS and cells is not self._after[ref]
        }

    def _is_kept(self, ref: FieldRef, atom: Atom) -> Bit:
        circuit, old, new = self._circuit, self._before[ref][atom], self._after[ref][atom]
        if ref is not ELEMENTS:
            return same(circuit, old, new)
        cells = zip(self._indices(self._before, atom), old, new, strict=True)
        return circuit.all(circuit.implies(inside, same(circuit, a, b)) for inside, a, b in cells)

    def owners(self, places: Iterable[tuple[FieldRef, Expression]]) -> dict[FieldRef, dict[Atom, Bit]]:
        found: dict[FieldRef, dict[Atom, Bit]] = defaultdict(dict)
        for ref, whose in places:
            for (atom,), bit in self.relation(whose, {}).items():
                if isinstance(atom, Atom):
                    found[ref][atom] = self._circuit.either(found[ref].get(atom, FALSE), bit)
        return found

    def relation(self, expression: Expression, bound: Bindings) -> Relation:
        if not self._is_closed(expression):
            return self._relation(expression, bound)
        if (known := self._known.get(expression)) is None:
            known = self._known[expression] = self._relation(expression, bound)
        return known

    def _is_closed(self, expression: Expression) -> bool:
        if isinstance(expression, Variable):
            return expression.name in self._values
        if not isinstance(expression, Apply):
            return not isinstance(expression, Comprehension)
        if id(expression) not in self._closed:
            self._closed[id(expression)] = expression, all(map(self._is_closed, expression.args))
        return self._closed[id(expression)][1]

    def _relation(self, expression: Expression, bound: Bindings) -> Relation:
        circuit, before, after = self._circuit, self._before, self._after
        match expression:
            case Number(value, sort):
                return {(circuit.constant(value, sort),): TRUE}
            case Variable(name):
                return bound[name] if name in bound else self._values[name]
            case Field(ref, is_after):
                return self._field(ref, self._heap(is_after))
            case Instances(name, is_after):
                objects = self._heap(is_after)[EXISTS].items()
                return {(atom,): bit for atom, bit in objects if self._hierarchy.is_subtype(atom.name, name)}
            case Made(name):
                return {(a,): bit for a, bit in after[EXISTS].items() if a.name == name and a not in before[EXISTS]}
            case Comprehension(variable, domain, body):
                return self._gather(
                    (row, circuit.both(bit, self.holds(body, {**bound, variable: {row: TRUE}})))
                    for row, bit in self.relation(domain, bound).items()
                )
            case Apply("if", (condition, *cases)):
                chosen = self.holds(condition, bound)
                ways = zip((chosen, -chosen), (self.relation(case, bound) for case in cases), strict=True)
                return self._gather((row, circuit.both(way, bit)) for way, rows in ways for row, bit in rows.items())
            case Apply("add" | "sub" | "mul" | "div" | "rem" as op, args):
                return {(circuit.binary(op, *(self._number(arg, bound) for arg in args)),): TRUE}
            case Apply("element" | "element'" as op, (arrays, index)):
                heap = self._heap(is_after=op != "element")
                return self._element(heap, self.relation(arrays, bound), self._number(index, bound))
            case Apply("join", (left, Field(ref, is_after))) if ref not in (ELEMENTS, INDICES) and _is_path(left):
                return self._read(self._heap(is_after), self.relation(left, bound), ref)
        return self._operation(expression.op, *(self.relation(arg, bound) for arg in expression.args))

    def _operation(self, op: str, *args: Relation) -> Relation:
        circuit = self._circuit
        both, gather = circuit.both, self._gather
        match op, args:
            case "union" | "set" | "none", _:
                return gather(item for arg in args for item in arg.items())
            case "null" | "statics", _:
                return {(NULL if op == "null" else STATICS,): TRUE}
            case "univ", _:
                return singleton({STATICS: TRUE, **self._after[EXISTS]})
            case "iden", _:
                return {(atom, atom): bit for atom, bit in self._after[EXISTS].items()}
            case "intersection" | "difference", (a, b):
                sign = 1 if op == "intersection" else -1
                return gather((row, both(bit, sign * self._has(b, row))) for row, bit in a.items())
            case "domain", (a, b):
                return gather((row, both(bit, self._has(a, row[:1]))) for row, bit in b.items())
            case "range", (a, b):
                return gather((row, both(bit, self._has(b, row[-1:]))) for row, bit in a.items())
            case "override", (a, b):
                keys = gather((row[:1], bit) for row, bit in b.items())
                return gather([*((row, both(bit, -self._has(keys, row[:1]))) for row, bit in a.items()), *b.items()])
            case "product", (a, b):
                return gather((x + y, both(p, q)) for x, p in a.items() for y, q in b.items())
            case "join", (a, b):
                return self._join(a, b)
            case "transpose", (a,):
                return {row[::-1]: bit for row, bit in a.items()}
            case "closure", (a,):
                return self._closure(a)
            case "reach", (a,):
                return self._closure(a) | {(atom, atom): TRUE for atom in self._after[EXISTS]}
        assert op == "count"
        return {(circuit.count(self._distinct(args[0]).values()),): TRUE}

    def _gather(self, rows: Iterable[tuple[Row, Bit]]) -> Relation:
        ways: dict[Row, list[Bit]] = defaultdict(list)
        for row, bit in rows:
            if bit != FALSE:
                ways[row].append(bit)
        return {row: self._circuit.any(bits) for row, bits in ways.items()}

    def _heap(self, is_after: bool) -> Heap:
        return self._after if is_after else self._before

    def _exists(self, heap: Heap, atom: Atom) -> Bit:
        return TRUE if atom is STATICS else heap[EXISTS].get(atom, FALSE)

    def _indices(self, heap: Heap, array: Atom) -> list[Bit]:
        circuit = self._circuit
        return [circuit.less(circuit.constant(i), heap[LENGTH][array]) for i in range(len(heap[ELEMENTS][array]))]

    def _field(self, ref: FieldRef, heap: Heap) -> Relation:
        circuit, rows = self._circuit, []
        for atom, value in heap.get(ELEMENTS if ref is INDICES else ref, {}).items():
            cells: Iterable[tuple[Bit, Value]] = [(TRUE, value)]
            if isinstance(value, tuple):
                values = map(circuit.constant, range(len(value))) if ref is INDICES else value
                cells = zip(self._indices(heap, atom), values, strict=True)
            for inside, cell in cells:
                present = circuit.both(inside, self._exists(heap, atom))
                rows += [((atom, *row), circuit.both(present, bit)) for row, bit in singleton(cell).items()]
        return self._gather(rows)

    def _read(self, heap: Heap, owner: Relation, ref: FieldRef) -> Relation:
        """A field of at most one object: the same gates as the code's own read, and one word in place of a set."""
        cells: Mapping[Any, Value] = heap.get(ref, {})
        cases = [(bit, cells[atom]) for (atom,), bit in owner.items() if atom in cells]
        if not cases:
            return {}
        if isinstance(cases[0][1], dict):
            return self._gather(((a,), self._circuit.both(p, q)) for p, value in cases for a, q in value.items())
        return {(select(self._circuit, cases),): self._circuit.any(bit for bit, _ in cases)}

    def _element(self, heap: Heap, arrays: Relation, index: Word) -> Relation:
        circuit, rows = self._circuit, []
        for (array,), chosen in arrays.items():
            if isinstance(array, Atom) and array in heap.get(ELEMENTS, {}):
                cells = zip(self._indices(heap, array), heap[ELEMENTS][array], strict=True)
                for at, (inside, value) in enumerate(cells):
                    here = circuit.all([chosen, inside, circuit.equal(index, circuit.constant(at))])
                    rows += [(row, circuit.both(here, bit)) for row, bit in singleton(value).items()]
        return self._gather(rows)

    def _number(self, expression: Expression, bound: Bindings) -> Word:
        """Of an expression that has at most one value. None counts as zero."""
        circuit, rows = self._circuit, self.relation(expression, bound).items()
        total = circuit.constant(0)
        for (word,), bit in rows:
            if not isinstance(word, Atom):
                total = circuit.choose(bit, *circuit.promoted(word, total))
        return total

    def _equal(self, a: Row, b: Row) -> Bit:
        pairs = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
        words = [(x, y) for x, y in pairs if isinstance(x, int) and isinstance(y, int)]
        return FALSE if len(words) < len(pairs) else self._circuit.all([self._circuit.equal(*pair) for pair in words])

    def _has(self, relation: Relation, row: Row) -> Bit:
        if _is_plain(row):
            return relation.get(row, FALSE)
        return self._circuit.any([self._circuit.both(bit, self._equal(row, other)) for other, bit in relation.items()])

    def _subset(self, a: Relation, b: Relation) -> Bit:
        return self._circuit.all([self._circuit.implies(bit, self._has(b, row)) for row, bit in a.items()])

    def _distinct(self, relation: Relation) -> Relation:
        """The same relation, in which no two tuples that are present are equal."""
        earlier: Relation = {}
        for row, bit in relation.items():
            earlier[row] = self._circuit.both(bit, -self._has(earlier, row))
        return earlier

    def _join(self, a: Relation, b: Relation) -> Relation:
        starting: dict[Atom | None, list[tuple[Row, Bit]]] = defaultdict(list)
        for row, bit in b.items():
            starting[row[0] if isinstance(row[0], Atom) else None].append((row, bit))
        both = self._circuit.both
        return self._gather(
            (x[:-1] + y[1:], both(both(p, q), TRUE if x[-1] == y[0] else self._equal(x[-1:], y[:1])))
            for x, p in a.items()
            for y, q in starting[x[-1] if isinstance(x[-1], Atom) else None]
        )

    def _closure(self, relation: Relation) -> Relation:
        """Warshall's algorithm, over objects alone."""
        circuit = self._circuit
        paths = {row: bit for row, bit in relation.items() if _is_plain(row) and NULL not in row}
        known: Relation = circuit.memo.setdefault(frozenset(paths.items()), paths)
        if known is not paths:
            return known
        for middle in dict.fromkeys(row[0] for row in paths):
            into = [(x, bit) for (x, y), bit in paths.items() if y is middle and x is not middle]
            onward = [(y, bit) for (x, y), bit in paths.items() if x is middle and y is not middle]
            for x, p in into:
                for y, q in onward:
                    paths[x, y] = circuit.either(paths.get((x, y), FALSE), circuit.both(p, q))
        return paths


def _is_plain(row: Row) -> bool:
    return all(isinstance(entry, Atom) for entry in row)


def _is_path(expression: Expression) -> bool:
    """A variable and then fields: at most one value."""
    match expression:
        case Apply("join", (left, Field(ref))):
            return ref not in (ELEMENTS, INDICES) and _is_path(left)
    return isinstance(expression, Variable)
