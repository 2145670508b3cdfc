"""What a contract says. Arguments are counted as in `Method.parameters`, so a receiver is argument 0."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from rddsa._frontend.classfile.names import MethodRef

Relation = Literal["==", "!=", "<", "<="]


class Origin(StrEnum):
    """Where an object comes from, as the caller sees it."""

    NULL = "null"
    NEW = "new"
    ARGUMENT = "argument"
    HELD = "held"
    """Reached from an argument through fields and elements, at any time during the call."""
    RETURNED = "returned"
    """The result of a callback, or reached from one."""
    STATIC = "static"
    """Reached from the library's statics or from the current thread."""


class Place(NamedTuple):
    """An object or number that the caller can name. `argument` is the one that it is or was reached from."""

    origin: Origin
    argument: int = 0

    def __str__(self) -> str:
        match self.origin:
            case Origin.ARGUMENT:
                return f"argument {self.argument}"
            case Origin.HELD:
                return f"what argument {self.argument} holds"
            case Origin.RETURNED:
                return f"what a callback on argument {self.argument} returns"
            case Origin.STATIC:
                return "what the library holds"
            case Origin.NEW:
                return "a new object"
        return "null"


class Operand(NamedTuple):
    """`number` is the value of a constant, or the index of the argument."""

    kind: Literal["constant", "null", "argument", "length"]
    number: int = 0

    def __str__(self) -> str:
        spellings = {"constant": "{}", "null": "null", "argument": "arg{}", "length": "arg{}.length"}
        return spellings[self.kind].format(self.number)


class Condition(NamedTuple):
    """A comparison of the values that the arguments had on entry."""

    left: Operand
    relation: Relation
    right: Operand

    def negated(self) -> Condition:
        match self.relation:
            case "==":
                return Condition(self.left, "!=", self.right)
            case "!=":
                return Condition(self.left, "==", self.right)
            case "<":
                return Condition(self.right, "<=", self.left)
        return Condition(self.right, "<", self.left)

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"


class Raise(NamedTuple):
    """One way to fail. What a callback throws passes through, and is not listed."""

    exception: str
    is_exact: bool = True
    """If not, it may be any subclass."""
    subject: Place | None = None
    """What was found wrong, or was thrown. None if the failure depends on state or on computed values."""
    condition: Condition | None = None
    """It fails in this way only if this holds."""
    member: str = ""
    """The field that held the subject or the callback that returned it, as `owner.name:descriptor`, if known."""


class Callback(NamedTuple):
    """A call that the caller's own class may answer. Whichever method answers it has a contract of its own."""

    receiver: Place
    method: MethodRef
    passes: tuple[Place, ...] = ()
    """The caller's objects that the callback is given."""


class Keep(NamedTuple):
    """After the call, `holder` may refer to `kept`. A new holder is the result."""

    kept: Place
    holder: Place
    type: str
    """What is known of the class of the kept object."""


@dataclass(frozen=True)
class Contract:
    """All that a call may do, if it is complete and the library is free of bugs."""

    raises: dict[Raise, MethodRef]
    """Each with a method in which it begins."""
    returns: frozenset[Place]
    """A new object that the library goes on holding counts as held, too. `NULL` is listed for a literal `null`."""
    may_return_null: bool
    """For any reason: a literal, a field that was not set, or a null of the caller's."""
    writes: frozenset[Place]
    keeps: frozenset[Keep]
    callbacks: frozenset[Callback]
    by_name: frozenset[MethodRef]
    """The methods in its reach that find, run or change code by name."""
    gaps: tuple[str, ...]
    """The first few reasons for which it may do more."""

    @property
    def is_complete(self) -> bool:
        return not self.gaps

    def to_json(self) -> dict[str, Any]:
        return {
            "raises": list(self.raises.items()),
            "returns": list(self.returns),
            "may_return_null": self.may_return_null,
            "writes": list(self.writes),
            "keeps": list(self.keeps),
            "callbacks": list(self.callbacks),
            "by_name": list(self.by_name),
            "gaps": self.gaps,
        }

    @staticmethod
    def from_json(data: dict[str, Any]) -> Contract:
        return Contract(
            raises={_raise(*raised): MethodRef(*method) for raised, method in data["raises"]},
            returns=frozenset(map(_place, data["returns"])),
            may_return_null=data["may_return_null"],
            writes=frozenset(map(_place, data["writes"])),
            keeps=frozenset(Keep(_place(kept), _place(holder), type_) for kept, holder, type_ in data["keeps"]),
            callbacks=frozenset(
                Callback(_place(receiver), MethodRef(*method), tuple(map(_place, passes)))
                for receiver, method, passes in data["callbacks"]
            ),
            by_name=frozenset(MethodRef(*method) for method in data["by_name"]),
            gaps=tuple(data["gaps"]),
        )


def _place(data: Any) -> Place:
    origin, index = data
    return Place(Origin(origin), index)


def _raise(exception: str, is_exact: bool, subject: Any, condition: Any, member: str) -> Raise:
    if condition:
        left, relation, right = condition
        condition = Condition(Operand(*left), relation, Operand(*right))
    return Raise(exception, is_exact, subject and _place(subject), condition, member)
