"""Relational expressions and contracts, with every name resolved.

| op | arguments | meaning |
| --- | --- | --- |
| `true` `null` `none` `univ` `iden` `statics` | | `statics` is the one object that owns all static fields |
| `all` `any` `not` `iff` `if` | formulas; `if` chooses between formulas or relations | |
| `in` `eq` `lt`, `some` `lone` | two relations or numbers, one relation | |
| `product` `join` `domain` `range` | two relations | the last two restrict |
| `union` `set` `difference` `intersection` `override` | relations | `set` is a union |
| `transpose` `closure` `reach` `count` | one relation | `reach` is the reflexive closure |
| `add` `sub` `mul` `div` `rem` | two numbers | Java's |
| `element` `element'` | an array and an index | before, after |
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from rddsa._frontend.classfile.names import FieldRef

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Apply:
    op: str
    args: tuple[Expression, ...] = ()


@dataclass(frozen=True, slots=True)
class Number:
    value: int
    sort: str = "I"


@dataclass(frozen=True, slots=True)
class Variable:
    name: str


@dataclass(frozen=True, slots=True)
class Field:
    ref: FieldRef
    after: bool = False


@dataclass(frozen=True, slots=True)
class Instances:
    name: str
    after: bool = False


@dataclass(frozen=True, slots=True)
class Made:
    """The objects of exactly this class that the method makes."""

    name: str


@dataclass(frozen=True, slots=True)
class Comprehension:
    """The members of `domain` for which `body` holds. Every quantifier is a test on one of these."""

    variable: str
    domain: Expression
    body: Expression


Expression = Apply | Number | Variable | Field | Instances | Made | Comprehension
TRUE, NULL, NONE, UNIVERSE, STATICS = (Apply(op) for op in ("true", "null", "none", "univ", "statics"))
RESULT = Variable("#result")


def apply(op: str, *args: Expression) -> Apply:
    return Apply(op, args)


def size(expression: Expression) -> int:
    return 1 + sum(map(size, expression.args)) if isinstance(expression, Apply) else 1


@dataclass(frozen=True)
class Clause:
    formula: Expression
    source: str = ""
    """Where the user wrote it, and its text."""


@dataclass(frozen=True)
class Contract:
    """What a method needs and promises: a property, a specification of a callee, or a summary."""

    parameters: tuple[str, ...]
    requires: tuple[Clause, ...] = ()
    ensures: tuple[Clause, ...] = ()
    """On a normal return."""
    throws: tuple[tuple[str, Expression], ...] = ()
    """The only exceptions that may leave the method: a class, and what then holds."""
    modifies: tuple[tuple[FieldRef, Expression], ...] | None = None
    """The only places of old objects that may change: a field, and whose. None says nothing."""

    def bind(self, arguments: Iterable[_Value], result: _Value) -> dict[str, _Value]:
        return dict(zip(self.parameters, arguments, strict=True)) | {RESULT.name: result}

    @property
    def reads_heap_after_throw(self) -> bool:
        return self.modifies is not None or any(when != TRUE for _, when in self.throws)
