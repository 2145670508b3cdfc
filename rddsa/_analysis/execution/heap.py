"""Evaluating terms on a path, and reading and writing its heap over the snapshot's."""

from collections.abc import Hashable

from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.execution.path import BORROWED, LENGTH, UNKNOWN, Path, Stuck, Undecided
from rddsa._analysis.frames import LIVE
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.snapshot_heap import SnapshotHeap
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import LENGTHS, Obj, Origin, Value, default, unknown
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Term, sort_of
from rddsa._libraries.models.ghosts import ASSERTION_STATUS, SUMMARIES

SCATTERED, FILLED = "scattered", "filled"
"""Keys in the heap: an array's stores since the first at an unknown index, and what it holds wherever none was made."""
_MAX_TABLE, _MAX_ENUMERATED = 512, 300


def is_made(reference: Term) -> bool:
    """Whether the path has allocated the object, so that what was not written has its default."""
    obj = reference.payload
    return reference.op == "object" and obj.origin == Origin.PRECOMPUTED and isinstance(obj.key, int)


def is_borrowed(reference: Term) -> bool:
    """Whether the JDK has handed the object to the path."""
    return reference.op == "symbol" and reference.payload.role == BORROWED


def is_about_integers(condition: Term) -> bool:
    return all(map(build.is_integer, condition.leaves)) and bool(condition.leaves)


class Heap:
    """Gives terms their values on a path. A place that the path has not written is as the snapshot found it."""

    def __init__(self, initial: InitialHeap, types: Types) -> None:
        self.initial = initial
        self.evaluator = Evaluator(types, SnapshotHeap(initial))

    # ---- terms

    def evaluate(self, term: Term, path: Path) -> Term:
        if term.op == "var":
            return self._known(path.stack[-1].values.get(term) or path.symbol(term.sort, unknown(term.sort)), path)
        if term.op == "symbol" and term.payload.role == LIVE:
            return self._present(term, term.payload.bound, term.sort, path)
        if not term.args:
            return term
        args = tuple([self.evaluate(arg, path) for arg in term.args])
        if term.op == "length":
            return self.length(args[0], path)
        if term.op == "apply":
            return self._apply(term, args, path)
        if term.op == "ite" and term.sort == REFERENCE:
            return args[1] if self.decide(args[0], path) else args[2]
        if term.op == "convert" and term.sort in "FD":
            self.enumerate(args[0], path)  # The solver is slow on floats.
        result = build.rebuild(term, args)
        return self._fold_test(result, path) if args[0].sort == REFERENCE else result

    def _known(self, value: Term, path: Path) -> Term:
        """With the symbols that have one value left replaced by it."""
        ranges = ((leaf, path.bounds.values.get(leaf)) for leaf in value.leaves if build.is_integer(leaf))
        fixed = {leaf: build.const(found.low, leaf.sort) for leaf, found in ranges if found and found.low == found.high}
        return build.substitute(value, fixed) if fixed else value

    def enumerate(self, value: Term, path: Path) -> None:
        """If the value depends on one symbol with few values, splits the path until it is a constant."""
        if len(value.leaves) == 1 and build.is_integer(symbol := next(iter(value.leaves))):
            low, high, _ = self.evaluator.value(symbol, path.bounds)
            if 0 < high - low < _MAX_ENUMERATED:
                raise Undecided(build.le(symbol, build.const((low + high) // 2, symbol.sort)))

    def _fold_test(self, test: Term, path: Path) -> Term:
        if test.op == "const":
            return test
        texts = [path.text_of(arg) for arg in test.args]
        if test.op == "eq" and build.NULL not in test.args and any(text is not None for text in texts):
            # A string that the JDK answers may be one that it was given.
            return build.FALSE if None not in texts and texts[0] != texts[1] else test
        holds = self.evaluator.truth(test, State())
        is_same = test.op == "eq" and build.NULL not in test.args and any(map(is_made, test.args))
        return test if holds is None or is_same else build.truth(holds)

    def _apply(self, term: Term, args: tuple[Term, ...], path: Path) -> Term:
        constants = [
            arg.payload if arg.op == "const" else path.text_of(arg) if arg.sort == REFERENCE else None for arg in args
        ]
        found = term.payload.compute(*constants) if term.payload.compute and None not in constants else None
        if found is not None:
            return path.string(found) if isinstance(found, str) else build.const(found, term.sort)
        path.effects += 1
        if term.sort == REFERENCE:
            return path.symbol(REFERENCE, unknown(term.payload.result, nullable=False))
        return build.rebuild(term, args)

    def decide(self, condition: Term, path: Path) -> bool:
        if condition.op == "const":
            return bool(condition.payload)
        if condition in path.conditions or build.not_(condition) in path.conditions:
            return condition in path.conditions
        if is_about_integers(condition) and (holds := self.evaluator.truth(condition, path.bounds)) is not None:
            return holds
        raise Undecided(condition)

    def _present(self, key: Hashable, value: Value | None, sort: str, path: Path) -> Term:
        """A value in the snapshot is the same on every path, and however often it is read."""
        made = path.made
        term = path.term_for(value or unknown(sort), sort)
        path.made = made
        return build.symbol(UNKNOWN, key, sort, term.payload.bound) if term.op == "symbol" else term

    # ---- places

    def length(self, array: Term, path: Path) -> Term:
        if found := path.stored(array, LENGTH):
            return found
        if array.op == "object" and not is_made(array):
            return self._present((array, LENGTH), self.initial.length(array.payload) or LENGTHS, INT, path)
        return build.length(array)

    def load(self, place: Term, path: Path) -> Term:
        args = [self.evaluate(arg, path) for arg in place.args]
        if place.op == "entry" or place.payload in SUMMARIES:
            raise Stuck
        if place.op == "element":
            return self.resolved(self.element(args[0], args[1], place.payload, path), path)
        return self.field(args[0] if args else None, place.payload, path)

    def resolved(self, value: Term, path: Path) -> Term:
        """Splits the path until a choice between references is one of them."""
        while value.op == "ite" and value.sort == REFERENCE:
            value = value.args[1] if self.decide(value.args[0], path) else value.args[2]
        return value

    @staticmethod
    def set_length(array: Term, length: Term, path: Path) -> None:
        path.heap[array, LENGTH] = length

    def field(self, holder: Term | None, ref: FieldRef, path: Path) -> Term:
        initial, sort = self.initial, sort_of(ref.descriptor)
        if found := path.stored(holder, ref):
            return found
        if holder is None:
            is_started = (None, ref.owner) in path.heap
            value = initial.before_initialiser(ref) if is_started else initial.static(ref)
            if is_started and value == default(ref.descriptor):  # A range cannot tell 0.0 from -0.0.
                return build.default(sort)
            return self._present(ref, value, sort, path)
        if holder.op == "class" and ref == ASSERTION_STATUS:
            return self._present((holder, ref), initial.assertions_enabled(holder.payload), sort, path)
        if is_made(holder):
            return build.default(sort)
        if holder.op == "object":
            return self._present((holder, ref), initial.field(holder.payload, ref), sort, path)
        return path.symbol(sort, unknown(ref.descriptor))

    def element(self, array: Term, index: Term, letter: str, path: Path) -> Term:
        if array.op != "object":
            return path.symbol(sort_of(letter), unknown(REFERENCE if letter == "L" else letter))
        if index.op == "const":
            value = self._at(array, index.payload, letter, path)
        else:
            length = self.length(array, path)
            stored = [key for holder, key in path.heap if holder is array and isinstance(key, int)]
            is_table = not is_made(array) and length.op == "const" and 0 < length.payload <= _MAX_TABLE
            value = self._at(array, 0 if is_table else None, letter, path)
            for position in range(length.payload) if is_table else stored:
                is_there = build.eq(index, build.const(position))
                value = build.ite(is_there, self._at(array, position, letter, path), value)
        for position, stored_value in path.heap.get((array, SCATTERED), ()):
            value = build.ite(build.eq(index, position), stored_value, value)
        return value

    def _at(self, array: Term, index: int | None, letter: str, path: Path) -> Term:
        """Without an index: wherever nothing was stored."""
        if found := path.stored(array, index):
            return found
        obj: Obj = array.payload
        if (array, FILLED) in path.heap:
            if path.heap[array, FILLED] is None:
                raise Stuck
            return path.symbol(sort_of(letter), path.heap[array, FILLED])
        if is_made(array):
            return build.default(sort_of(letter))
        if index is None:
            return path.symbol(sort_of(letter), self.initial.element(obj, LENGTHS, letter) or unknown(obj.cls[1:]))
        value = self.initial.element(obj, Interval.of(index), letter)
        return self._present((array, index), value, sort_of(letter), path)

    def store(self, place: Term, value: Term, path: Path) -> None:
        args = [self.evaluate(arg, path) for arg in place.args]
        is_elsewhere = args and args[0].op != "object" and not is_borrowed(args[0])
        if is_elsewhere or place.op == "entry" or place.payload in SUMMARIES:
            raise Stuck
        if place.op == "element":
            self.store_element(args[0], args[1], value, path)
        else:
            path.heap[args[0] if args else None, place.payload] = value

    def store_element(self, array: Term, index: Term, value: Term, path: Path) -> None:
        if array.op != "object":
            raise Stuck
        if path.heap.get((array, FILLED), True) is None:
            self._fill(array, value, path)
        elif index.op == "const" and (array, SCATTERED) not in path.heap:
            path.heap[array, index.payload] = value
        else:
            path.heap[array, SCATTERED] = (*path.heap.get((array, SCATTERED), ()), (index, value))

    def _fill(self, array: Term, value: Term, path: Path) -> None:
        """A model's first store into a filled array stands for every element, so only its bound can be kept."""
        if value.op != "symbol" or value.payload.bound != unknown(array.payload.cls[1:], nullable=False):
            raise Stuck
        path.heap[array, FILLED] = value.payload.bound
