"""Abstract values and states. They speak of the arguments of the call whose contract is sought, at any depth of calls.

So a callee's summary needs no translation at a call site, and serves every contract that passes it the same values.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import OBJECT, class_name, is_reference, parse_signature
from rddsa._frontend.terms.term import Term
from rddsa._libraries.contracts.contract import Condition, Operand, Origin, Place

CALLERS = frozenset({Origin.ARGUMENT, Origin.HELD, Origin.RETURNED})
"""The origins of what the caller can reach or has supplied."""


class Obj(NamedTuple):
    """A set of objects. All new objects of one class are one `Obj`."""

    origin: Origin
    type: str
    is_exact: bool = False
    argument: int = 0
    may_be_null: bool = False
    """It may be a null that the caller supplied. The library's own nulls are `NULL` and `UNSET`."""
    member: str = ""
    """As in `Raise`. It is kept only while `may_be_null` holds."""

    @property
    def place(self) -> Place:
        return Place(self.origin, self.argument)

    def not_null(self) -> Obj:
        return Obj(self.origin, self.type, self.is_exact, self.argument) if self.may_be_null else self


Refs = frozenset[Obj]
NULL = Obj(Origin.NULL, OBJECT)
UNSET = Obj(Origin.NULL, OBJECT, argument=1)
"""The null that a field or element may still have."""
NOTHING: Refs = frozenset()


class Influence(IntEnum):
    """How closely a value depends on the caller."""

    NONE = 0
    INDIRECT = 1
    """Computed by the library while it works for the caller."""
    STATE = 2
    """Read from a field of one of the caller's objects."""
    CONTENT = 3
    """Data of the caller's, such as a character of its text."""


class Number(NamedTuple):
    influence: Influence = Influence.NONE
    operand: Operand | None = None
    """What it is equal to."""
    sources: frozenset[int] = frozenset()
    """The numeric arguments of which it is a sum or product."""
    is_parameter: bool = False
    """The running method has computed it from its own parameters and constants alone."""

    @property
    def constant(self) -> int | None:
        return self.operand.number if self.operand and self.operand.kind == "constant" else None


Value = Refs | Number


def constant(number: int) -> Number:
    return Number(operand=Operand("constant", number))


def join(a: Value, b: Value) -> Value:
    if isinstance(a, Number):
        assert isinstance(b, Number)
        operand = a.operand if a.operand == b.operand else None
        return Number(max(a.influence, b.influence), operand, a.sources | b.sources, a.is_parameter and b.is_parameter)
    assert not isinstance(b, Number)
    return a | b


def library_value(descriptor: str, influence: Influence = Influence.NONE) -> Value:
    """Anything of this type that the library may have."""
    if is_reference(descriptor):
        return frozenset({Obj(Origin.STATIC, class_name(descriptor)), UNSET})
    return Number(influence)


def any_result(method: Method, influence: Influence = Influence.NONE) -> Value | None:
    result = parse_signature(method.ref.descriptor).result
    return None if result == "V" else library_value(result, influence)


def refs_in(value: Value | None) -> Refs:
    return value if isinstance(value, frozenset) else NOTHING


def is_influenced(value: Value) -> bool:
    """Whether it may be the caller's, or made from something of the caller's."""
    if isinstance(value, Number):
        is_argument = value.operand is not None and value.constant is None
        return is_argument or bool(value.sources) or value.influence == Influence.CONTENT
    return any(obj.origin in CALLERS or obj.origin is Origin.NEW for obj in value)


def is_null(index: int) -> Condition:
    return Condition(Operand("argument", index), "==", Operand("null"))


class Examined(NamedTuple):
    """The library has compared this numeric argument with something, or has read this array's length."""

    argument: int
    is_checked: bool
    """One outcome of the comparison was an exception, or a length was involved."""


Facts = frozenset[Condition | Examined]


@dataclass(slots=True)
class State:
    """The variables at a point in a method, and what holds on every path from the method's entry to it."""

    variables: dict[Term, Value]
    facts: Facts = frozenset()

    def copy(self) -> State:
        return State(self.variables.copy(), self.facts)

    def joined(self, other: State) -> State:
        """A variable that one side lacks is dead, since the bytecode verifies."""
        theirs = other.variables
        variables = {
            name: value if value is theirs[name] else join(value, theirs[name])
            for name, value in self.variables.items()
            if name in theirs
        }
        return State(variables, self.facts & other.facts)

    def excludes(self, condition: Condition) -> bool:
        left, relation, right = condition
        if condition.negated() in self.facts:
            return True
        if relation == "!=" or Condition(right, "<", left) in self.facts:
            return relation != "!="
        return relation == "==" and Condition(left, "<", right) in self.facts
