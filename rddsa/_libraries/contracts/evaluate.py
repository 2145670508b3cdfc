"""Evaluating terms and conditions in an abstract state."""

from rddsa._frontend.classfile.names import CLASS, OBJECT, STRING
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, LONG, REFERENCE, Term
from rddsa._libraries.contracts.classes import LibraryClasses
from rddsa._libraries.contracts.contract import Condition, Operand, Origin, Relation
from rddsa._libraries.contracts.values import (
    CALLERS,
    NULL,
    Examined,
    Influence,
    Number,
    Obj,
    Refs,
    State,
    Value,
    constant,
    is_null,
    library_value,
)

_LITERALS = {
    "null": frozenset({NULL}),
    "text": frozenset({Obj(Origin.STATIC, STRING, True)}),
    "class": frozenset({Obj(Origin.STATIC, CLASS, True)}),
    "apply": frozenset({Obj(Origin.NEW, STRING, True)}),
}
_RELATIONS: dict[str, Relation] = {"eq": "==", "lt": "<", "le": "<="}
_LINEAR = frozenset({"add", "sub", "mul", "neg", "convert"})


class Evaluator:
    def __init__(self, classes: LibraryClasses) -> None:
        self._classes, self._hierarchy = classes, classes.hierarchy
        self._narrowed: dict[tuple[Obj, str], Obj | None] = {}

    def value(self, term: Term, state: State) -> Value:
        return self.refs(term, state) if term.sort == REFERENCE else self.number(term, state)

    def refs(self, term: Term, state: State) -> Refs:
        found = state.variables.get(term) if term.op == "var" else _LITERALS.get(term.op)
        if found is None:
            found = library_value(f"L{OBJECT};")
        assert not isinstance(found, Number)
        if state.facts:
            for obj in found:
                if obj.may_be_null and obj.origin is Origin.ARGUMENT and state.excludes(is_null(obj.argument)):
                    found = found - {obj} | {obj.not_null()}
        return found

    def number(self, term: Term, state: State) -> Number:
        match term.op:
            case "var":
                found = state.variables.get(term)
                return found if isinstance(found, Number) else Number(Influence.INDIRECT)
            case "const":
                return constant(term.payload) if term.sort in (INT, LONG) else Number()
            case "length":
                arrays = self.refs(term.args[0], state)
                index = argument_in(arrays)
                if index is not None:
                    state.facts |= {Examined(index, True)}
                return Number(influence_of(arrays), None if index is None else Operand("length", index))
            case "ite":
                condition, *choices = term.args
                possible = [self.assume(condition, state.copy(), holds) for holds in (True, False)]
                values = [self.number(choice, state) for choice, may in zip(choices, possible, strict=True) if may]
                if len(values) == 1:
                    return values[0]
                return Number(Influence.INDIRECT)
        return self._arithmetic(term, state)

    def _arithmetic(self, term: Term, state: State) -> Number:
        parts = [self.number(part, state) for part in term.args]
        variable = [part for part in parts if part.constant is None]
        if not variable and term.sort in (INT, LONG):
            numbers = zip(parts, term.args, strict=True)
            folded = build.rebuild(term, tuple(build.const(part.constant or 0, arg.sort) for part, arg in numbers))
            if folded.op == "const":
                return constant(folded.payload)
        sources = frozenset[int]().union(*(part.sources for part in variable)) if term.op in _LINEAR else frozenset()
        unchecked = frozenset(index for index in sources if Examined(index, True) not in state.facts)
        influence = max((part.influence for part in variable), default=Influence.NONE)
        if term.op not in _LINEAR and any(Examined(i, True) not in state.facts for p in variable for i in p.sources):
            influence = Influence.CONTENT
        is_widening = term.op == "convert" and term.payload == LONG and term.args[0].sort == INT
        operand = parts[0].operand if is_widening else None
        return Number(influence, operand, unchecked, all(part.is_parameter for part in variable))

    # ---- conditions

    def assume(self, condition: Term, state: State, holds: bool = True) -> bool:
        """Narrows the state, and answers whether the condition can have this outcome in it."""
        match condition.op:
            case "const":
                return bool(condition.payload) == holds
            case "not":
                return self.assume(condition.args[0], state, not holds)
            case "all" | "any" if (condition.op == "all") == holds:
                return all(self.assume(part, state, holds) for part in condition.args)
            case "all" | "any":
                return any(self.assume(part, state.copy(), holds) for part in condition.args)
            case "instanceof":
                return self._assume_instance(condition.args[0], condition.payload, state, holds)
            case "eq" if condition.args[1] is build.NULL:
                return self._assume_null(condition.args[0], state, holds)
            case "eq" | "lt" | "le" if condition.args[0].sort != REFERENCE:
                return self._assume_order(condition, state, holds)
        return True

    def _assume_null(self, term: Term, state: State, holds: bool) -> bool:
        refs = self.refs(term, state)
        if (index := argument_in(refs)) is not None:
            state.facts |= {is_null(index) if holds else is_null(index).negated()}
        if holds:
            # A null of the caller's stays the caller's, so that a later check on it is still about the caller.
            kept = frozenset(obj for obj in refs if obj.origin is Origin.NULL or obj.may_be_null)
        else:
            kept = frozenset(obj.not_null() for obj in refs if obj.origin is not Origin.NULL)
        return _narrow(term, kept, state)

    def _assume_instance(self, term: Term, name: str, state: State, holds: bool) -> bool:
        refs = self.refs(term, state)
        if holds:
            narrowed = (self.narrowed(obj.not_null(), name) for obj in refs if obj.origin is not Origin.NULL)
            return _narrow(term, frozenset(filter(None, narrowed)), state)
        return _narrow(term, frozenset(o for o in refs if o.may_be_null or not self.is_instance(o, name)), state)

    def _assume_order(self, condition: Term, state: State, holds: bool) -> bool:
        left, right = (self.number(side, state) for side in condition.args)
        if left.constant is not None and right.constant is not None:
            difference = left.constant - right.constant
            return {"eq": difference == 0, "lt": difference < 0, "le": difference <= 0}[condition.op] == holds
        if simple := _comparison(condition, left, right, holds):
            if state.excludes(simple):
                return False
            state.facts |= {simple}
        if condition.op != "eq" and (sources := left.sources | right.sources):
            is_bounded = any(side.operand and side.operand.kind == "length" for side in (left, right))
            state.facts |= {Examined(index, is_checked) for index in sources for is_checked in (False, is_bounded)}
        return True

    def simple_condition(self, condition: Term, state: State, holds: bool = True) -> Condition | None:
        """The condition in terms of the arguments, if it is one comparison of them."""
        if condition.op == "not":
            return self.simple_condition(condition.args[0], state, not holds)
        if condition.op not in ("eq", "lt", "le"):
            return None
        if condition.args[0].sort != REFERENCE:
            left, right = (self.number(side, state) for side in condition.args)
            return _comparison(condition, left, right, holds)
        first, second = (argument_in(self.refs(side, state)) for side in condition.args)
        if first is None or (second is None and condition.args[1] is not build.NULL):
            return None
        other = Operand("null") if second is None else Operand("argument", second)
        return Condition(Operand("argument", first), "==" if holds else "!=", other)

    # ---- types

    def is_instance(self, obj: Obj, name: str) -> bool:
        return obj.origin is not Origin.NULL and self._hierarchy.is_subtype(obj.type, name)

    def narrowed(self, obj: Obj, name: str) -> Obj | None:
        """The part of it that passes a cast."""
        if (obj, name) not in self._narrowed:
            found: Obj | None = obj
            if obj.origin is not Origin.NULL and not self.is_instance(obj, name):
                if obj.is_exact or not self._hierarchy.may_overlap(obj.type, name):
                    found = None
                elif obj.origin is not Origin.NEW:  # The type of a new object is its key in the heap.
                    is_private = obj.origin is Origin.HELD and not self._classes.is_accessible(name)
                    found = (obj.not_null() if is_private else obj)._replace(type=name)
            self._narrowed[obj, name] = found
        return self._narrowed[obj, name]


def _narrow(term: Term, refs: Refs, state: State) -> bool:
    if term.op == "var":
        state.variables[term] = refs
    return bool(refs)


def _comparison(condition: Term, left: Number, right: Number, holds: bool) -> Condition | None:
    if not left.operand or not right.operand or condition.args[0].sort not in (INT, LONG):
        return None
    found = Condition(left.operand, _RELATIONS[condition.op], right.operand)
    return found if holds else found.negated()


def argument_in(refs: Refs) -> int | None:
    """The argument that this is sure to be."""
    if len(refs) == 1:
        (obj,) = refs
        if obj.origin is Origin.ARGUMENT:
            return obj.argument
    return None


def influence_of(refs: Refs) -> Influence:
    """On what is read from these objects."""
    if any(obj.origin in CALLERS for obj in refs):
        return Influence.STATE
    return Influence.INDIRECT if any(obj.origin is Origin.NEW for obj in refs) else Influence.NONE
