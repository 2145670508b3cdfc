"""The abstract value of a term in a state, and what a condition tells about that state."""

import itertools
import math
from collections.abc import Iterable
from functools import reduce
from typing import Any, Protocol

from rddsa._analysis.literals import reference_value
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import (
    LENGTHS,
    ONLY_NULL,
    Obj,
    Origin,
    Refs,
    Value,
    join_all,
    number,
    text_value,
    unknown,
)
from rddsa._domains import floats, interval
from rddsa._domains.floats import FloatRange
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Function, Term

_MAX_COMBINATIONS = 32


class Heap(Protocol):
    """None answers that the place holds nothing so far."""

    def static(self, ref: FieldRef) -> Value | None: ...

    def field(self, obj: Obj, ref: FieldRef) -> Value | None: ...

    def element(self, array: Obj, index: Interval, letter: str) -> Value | None: ...

    def entry(self, map_: Obj, key: Refs) -> Value | None: ...

    def length(self, array: Obj) -> Interval | None: ...


def _agree(answers: Iterable[bool | None]) -> bool | None:
    distinct = set(answers)
    return distinct.pop() if len(distinct) == 1 else None


class Evaluator:
    """Evaluates terms over one view of the heap: the snapshot's, or that of the whole rest of the run."""

    def __init__(self, types: Types, heap: Heap) -> None:
        self.types = types
        self.heap = heap

    def value(self, term: Term, state: State) -> Any:
        op = term.op
        if op == "var" or op == "symbol":
            found = state.values.get(term) or (None if op == "var" else term.payload.bound)
            return unknown(term.sort) if found is None else found
        if op == "const":
            return number(term.payload, term.sort)
        if op in build.BINARY:
            a, b = self.value(term.args[0], state), self.value(term.args[1], state)
            return (floats if term.sort in "FD" else interval).binary(op, term.sort, a, b)
        if term in term.reads:
            descriptor = term.payload if op == "element" and term.payload != "L" else term.sort
            return self.read(term, state) or unknown(descriptor)
        return self._other_value(term, state)

    def _other_value(self, term: Term, state: State) -> Value:
        if constant := reference_value(term):
            return constant
        match term.op:
            case "length":
                return join_all(self.heap.length(o.base) for o in self.value(term.args[0], state).objects) or LENGTHS
            case "neg":
                a = self.value(term.args[0], state)
                return floats.negate(a) if term.sort in "FD" else interval.negate(a, term.sort)
            case "convert":
                a = self.value(term.args[0], state)
                if term.sort in "FD":
                    return floats.to_float(a, term.sort)
                return (interval.convert if isinstance(a, Interval) else floats.to_integer)(a, term.payload)
            case "ite":
                condition, *arms = term.args
                holds = self.truth(condition, state)
                chosen = arms if holds is None else [arms[0] if holds else arms[1]]
                return join_all(self.value(arm, state) for arm in chosen) or unknown(term.sort)
            case "apply":
                return _apply(term.payload, [self.value(arg, state) for arg in term.args])
        return Interval(-1, 1)

    def read(self, place: Term, state: State) -> Value | None:
        if place.op == "static":
            return self.heap.static(place.payload)
        objects = self.value(place.args[0], state).objects
        if place.op == "field":
            return join_all([self.heap.field(o.base, place.payload) for o in objects])
        index = self.value(place.args[1], state)
        if place.op == "entry":
            return join_all([self.heap.entry(o.base, index) for o in objects])
        return join_all([self.heap.element(o.base, index, place.payload) for o in objects])

    def truth(self, condition: Term, state: State) -> bool | None:
        op, args = condition.op, condition.args
        if op == "const":
            return bool(condition.payload)
        if op == "not":
            inner = self.truth(args[0], state)
            return None if inner is None else not inner
        if op == "all" or op == "any":
            answers = [self.truth(arg, state) for arg in args]
            decisive = op == "any"
            return decisive if decisive in answers else _agree(answers)
        a = self.value(args[0], state)
        if op == "instanceof":
            answers = [self.types.is_instance(obj, condition.payload) for obj in a.objects]
            return _agree([*answers, False] if a.null else answers)
        b = self.value(args[1], state)
        if op == "storable":
            answers = [self.types.is_storable(array, obj) for array in a.objects for obj in b.objects]
            return _agree([*answers, True] if b.null else answers)
        if isinstance(a, Refs):
            return self._same(a, b)
        if state.facts and condition in state.facts:
            return True
        return _compare(op, a, b)

    def _same(self, a: Refs, b: Refs) -> bool | None:
        if a == b == ONLY_NULL or (a.single and b.single and a.single.base == b.single.base):
            return True
        return None if (a.null and b.null) or self.types.may_alias(a, b) else False

    def assume(self, condition: Term, state: State) -> bool:
        """Narrows the state in place. Answers False if the condition cannot hold."""
        holds = self.truth(condition, state)
        if holds is not None:
            return holds
        match condition.op:
            case "all":
                return all(self.assume(arg, state) for arg in condition.args)
            case "any":
                branches = [(arg, state.copy()) for arg in condition.args]
                feasible = [branch for arg, branch in branches if self.assume(arg, branch)]
                if feasible:
                    joined = reduce(State.join, feasible)
                    state.values, state.facts = joined.values, joined.facts
                return bool(feasible)
        positive = condition.op != "not"
        atom = condition if positive else condition.args[0]
        if atom.op == "storable":
            return True
        if atom.op == "instanceof":
            return self._assume_instance(atom.args[0], atom.payload, positive, state)
        left, right = atom.args
        a, b = self.value(left, state), self.value(right, state)
        if isinstance(a, Refs):
            narrowed: tuple[Any, Any] = self._identical(a, b, positive), self._identical(b, a, positive)
        elif isinstance(a, Interval):
            narrowed = _narrow_integers(atom.op, positive, a, b)
            if atom.op != "eq" and a.constant is None and b.constant is None:
                state.facts |= {atom}
        else:
            narrowed = _narrow_floats(atom.op, positive, a, b)
        return self._narrow(left, narrowed[0], state) and self._narrow(right, narrowed[1], state)

    def _assume_instance(self, subject: Term, name: str, positive: bool, state: State) -> bool:
        refs = self.value(subject, state)
        if positive:
            kept = Refs(frozenset(self.types.instances(refs, name)))
        else:
            kept = Refs(frozenset(o for o in refs.objects if not self.types.is_instance(o, name)), refs.null)
        return self._narrow(subject, kept, state)

    def _identical(self, a: Refs, b: Refs, positive: bool) -> Refs:
        if positive:
            objects = frozenset(x for x in a.objects if any(self.types.may_be_same(x, y) for y in b.objects))
            return Refs(objects, a.null and b.null)
        if b.single:
            return Refs(a.objects - {b.single}, a.null)
        return Refs(a.objects) if b == ONLY_NULL else a

    def _narrow(self, term: Term, value: Value | None, state: State) -> bool:
        """Records that the term has this value, as far as its variables can say so."""
        if value is None or value == Refs(frozenset()):
            return False
        if term.op in ("var", "symbol"):
            state.values[term] = value
        elif isinstance(value, Interval) and term.op in ("add", "convert") and build.is_integer(term.args[0]):
            inner, amount = (term.args[0], 0) if term.op == "convert" else build.offset_form(term)
            if inner is not term:
                before = self.value(inner, state)
                low, high = RANGES[term.payload or term.sort]
                if low <= before.low + amount and before.high + amount <= high:
                    return self._narrow(inner, before.between(value.low - amount, value.high - amount), state)
        return True


def _compare(op: str, a: Any, b: Any) -> bool | None:
    may_be_nan = isinstance(a, FloatRange) and (a.nan or b.nan)
    if op == "eq":
        common = a.meet(b)
        if common is None or common.low > common.high:
            return False
        return True if not may_be_nan and a.low == a.high == b.low == b.high else None
    if a.low > b.high or (op == "lt" and a.low == b.high):
        return False
    return True if not may_be_nan and (a.high < b.low or (op == "le" and a.high == b.low)) else None


def _narrow_integers(op: str, positive: bool, a: Interval, b: Interval) -> tuple[Interval | None, Interval | None]:
    if op != "eq":
        gap = 1 if op == "lt" else 0
        return a.between(a.low, b.high - gap), b.between(a.low + gap, b.high)
    if positive:
        return a.meet(b), a.meet(b)
    return a if b.constant is None else a.without(b.low), b if a.constant is None else b.without(a.low)


def _narrow_floats(
    op: str, positive: bool, a: FloatRange, b: FloatRange
) -> tuple[FloatRange | None, FloatRange | None]:
    if op == "eq":
        common = a.meet(b._replace(nan=False))
        return (common, common) if positive else (a, b)
    if positive:
        return a.meet(FloatRange(-math.inf, b.high)), b.meet(FloatRange(a.low, math.inf))
    # A failed comparison says nothing of one side if the other may be NaN.
    return (
        a if b.nan else a.meet(FloatRange(b.low, math.inf, True)),
        b if a.nan else b.meet(FloatRange(-math.inf, a.high, True)),
    )


def _constants(value: Value) -> list[Any] | None:
    if isinstance(value, Refs):
        is_known = not value.null and all(o.origin == Origin.TEXT for o in value.objects)
        return [o.key for o in value.objects] if is_known else None
    if isinstance(value, Interval):
        return list(range(value.low, value.high + 1)) if value.high - value.low < _MAX_COMBINATIONS else None
    return [value.low] if value.low == value.high != 0 and not value.nan else None


def _apply(function: Function, arguments: list[Value]) -> Value:
    anything = unknown(function.result, nullable=False)
    if function.limits:
        anything = Interval(*function.limits) if isinstance(anything, Interval) else FloatRange(*function.limits)
    choices = [_constants(argument) or () for argument in arguments]
    if not function.compute or not 0 < math.prod(map(len, choices)) <= _MAX_COMBINATIONS:
        return anything
    results: list[Any] = [function.compute(*combination) for combination in itertools.product(*choices)]
    if None in results:
        return anything
    return join_all(text_value(r) if isinstance(r, str) else number(r, function.result) for r in results) or anything
