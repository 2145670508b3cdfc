"""Circuits of bits and machine words: the formulas of a bounded check.

Terms suit small conditions. An unrolled program is a deep graph of some hundred thousand shared gates, so here a node
is just a number, and a bit's negation is its negative. Constants fold: on constant inputs, building a circuit runs it.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from rddsa._frontend.terms import arithmetic

Bit = int
Word = int
TRUE, FALSE = 1, -1
_MAX_DEPTH = 120


class Circuit:
    """A growing graph of gates, in which equal gates are shared."""

    def __init__(self) -> None:
        self.gates: list[tuple[Any, ...]] = [(), ("true", "T")]
        """By node: the operator, the sort (`T`, `I` or `J`) and the operands. Operands are older than their gate."""
        self.axioms: list[Bit] = []
        """What must hold of the variables for them to stand for values at all."""
        self.memo: dict[Hashable, Any] = {}
        """A cache for callers that would otherwise build a large part of the circuit more than once."""
        self._nodes: dict[tuple[Any, ...], int] = {}
        self._comparisons: dict[tuple[str, Word, Word], Bit] = {}
        self._tables: set[Word] = set()
        """The words that are constants, or choices among constants."""

    def _node(self, *gate: Any) -> int:
        node = self._nodes.setdefault(gate, len(self.gates))
        if node == len(self.gates):
            self.gates.append(gate)
        return node

    def variable(self, sort: str = "T") -> int:
        return self._node("variable", sort, len(self.gates))

    def sort(self, node: int) -> str:
        return str(self.gates[abs(node)][1])

    def is_variable(self, node: int) -> bool:
        return bool(self.gates[abs(node)][0] == "variable")

    def operands(self, node: int) -> list[int]:
        op, _, *rest = self.gates[node]
        return [] if op in ("variable", "constant") else rest

    def constant(self, value: int, sort: str = "I") -> Word:
        self._tables.add(word := self._node("constant", sort, arithmetic.wrap(value, sort)))
        return word

    def value(self, word: Word) -> int | None:
        gate = self.gates[word]
        return gate[2] if gate[0] == "constant" else None

    def both(self, a: Bit, b: Bit) -> Bit:
        if a in (TRUE, b) or b == FALSE:
            return b
        if b == TRUE or a == FALSE:
            return a
        return FALSE if a == -b else self._node("all", "T", a, b) if a < b else self._node("all", "T", b, a)

    def all(self, bits: Iterable[Bit]) -> Bit:
        parts = set(bits) - {TRUE}
        if len(parts) <= 1:
            return parts.pop() if parts else TRUE
        if FALSE in parts or any(-part in parts for part in parts):
            return FALSE
        return self._node("all", "T", *sorted(parts))

    def either(self, a: Bit, b: Bit) -> Bit:
        return -self.both(-a, -b)

    def any(self, bits: Iterable[Bit]) -> Bit:
        return -self.all([-bit for bit in bits])

    def implies(self, a: Bit, b: Bit) -> Bit:
        return -self.both(a, -b)

    def rejoined(self, a: Bit, b: Bit) -> tuple[Bit, Bit]:
        """For two guards that exclude each other: when either holds, and a bit that then tells whether it is `b`.

        The two sides of one branch give back the guard from before it, so that guards do not grow with each turn.
        """
        if a > 0 and b > 0 and self.gates[a][0] == self.gates[b][0] == "all":
            ours, theirs = set(self.operands(a)), set(self.operands(b))
            if len(differing := theirs - ours) == 1 and ours - theirs == {-min(differing)}:
                return self.all(ours & theirs), min(differing)
        return self.either(a, b), b

    def at_most_one(self, bits: Iterable[Bit]) -> Bit:
        seen, clashes = FALSE, []
        for bit in bits:
            clashes.append(self.both(seen, bit))
            seen = self.either(seen, bit)
        return -self.any(clashes)

    def choose(self, condition: Bit, then: int, otherwise: int) -> int:
        """Between two bits, or two words."""
        if condition == TRUE or then == otherwise:
            return then
        if condition < 0:
            return self.choose(-condition, otherwise, then)
        if abs(then) == TRUE:
            return self.either(condition, otherwise) if then == TRUE else self.both(-condition, otherwise)
        if abs(otherwise) == TRUE:
            return self.implies(condition, then) if otherwise == TRUE else self.both(condition, then)
        node = self._node("choose", self.sort(then), condition, then, otherwise)
        if then in self._tables and otherwise in self._tables:
            self._tables.add(node)
        return node

    def equal(self, a: int, b: int) -> Bit:
        """Of two bits, or two words."""
        if self.sort(a) == "T":
            return TRUE if a == b else self.choose(a, b, -b)
        return self._compare("eq", *self.promoted(a, b), _MAX_DEPTH)

    def less(self, a: Word, b: Word) -> Bit:
        return self._compare("lt", *self.promoted(a, b), _MAX_DEPTH)

    def _compare(self, op: str, a: Word, b: Word, depth: int) -> Bit:
        """A comparison with constants moves down through choices and increments, to the words that they started from.

        So counters and indices cost a few bits for each value that they can have, and no adders.
        """
        if (op, a, b) not in self._comparisons:
            self._comparisons[op, a, b] = self._moved_down(op, a, b, depth - 1)
        return self._comparisons[op, a, b]

    def _moved_down(self, op: str, a: Word, b: Word, depth: int) -> Bit:
        x, y = self.value(a), self.value(b)
        if a == b:
            return TRUE if op == "eq" else FALSE
        if x is not None and y is not None:
            return TRUE if op == "lt" and x < y else FALSE
        sides = ((a, b, True), (b, a, False)) if depth > 0 else ()
        for word, other, is_left in sides:
            limit = self.value(other)
            match self.gates[word]:
                case ("choose", _, condition, *cases) if limit is not None or word in self._tables:
                    pairs = ((case, other) if is_left else (other, case) for case in cases)
                    return self.choose(condition, *(self._compare(op, left, right, depth) for left, right in pairs))
                case ("add", sort, start, step) if op == "eq" and limit is not None and self.value(step) in (1, -1):
                    return self._compare(op, start, self.constant(limit - self.gates[step][2], sort), depth)
        return self._node(op, "T", *(sorted((a, b)) if op == "eq" else (a, b)))

    def promoted(self, a: Word, b: Word) -> tuple[Word, Word]:
        return (a, b) if self.sort(a) == self.sort(b) else (self.convert(a, "J"), self.convert(b, "J"))

    def convert(self, word: Word, kind: str) -> Word:
        """Java's cast to the integer type with this descriptor."""
        sort = "J" if kind == "J" else "I"
        if (value := self.value(word)) is not None:
            return self.constant(arithmetic.wrap(value, kind), sort)
        return word if self.sort(word) == kind else self._node(kind, sort, word)

    def binary(self, op: str, a: Word, b: Word) -> Word:
        """Java's operator of this name. Dividing by zero gives zero."""
        if op in ("shl", "shr", "ushr"):
            mask = self.constant(arithmetic.BITS[self.sort(a)] - 1)
            b = self.convert(self.binary("and", b, mask), self.sort(a))
        a, b = self.promoted(a, b)
        sort, x, y = self.sort(a), self.value(a), self.value(b)
        zero, divides = self.constant(0, sort), op in ("div", "rem")
        if x is not None and y is not None:
            return zero if divides and not y else self.constant(int(arithmetic.binary(op, sort, x, y)), sort)
        if op == "add" and zero in (a, b):
            return b if a == zero else a
        node = self._node(op, sort, a, b)
        return self.choose(self.equal(b, zero), zero, node) if divides else node

    def given(self, word: Word, known: Mapping[Bit, bool]) -> Word:
        """The word where these bits are known, as far as its outermost choices and sums tell."""
        match self.gates[word]:
            case ("choose", _, condition, then, otherwise) if condition in known:
                return self.given(then if known[condition] else otherwise, known)
            case ("add" | "sub" as op, _, a, b) if self.value(b) is not None:
                return self.binary(op, self.given(a, known), b)
        return word

    def count(self, bits: Iterable[Bit]) -> Word:
        """Counted in unary, which a solver sees through more easily than adders."""
        at_least = [TRUE]
        for bit in bits:
            if bit != FALSE:
                pairs = zip(at_least, [*at_least[1:], FALSE], strict=True)
                at_least = [TRUE, *(self.either(more, self.both(fewer, bit)) for fewer, more in pairs)]
        total = self.constant(0)
        for number, reached in enumerate(at_least):
            total = self.choose(reached, self.constant(number), total)
        return total
