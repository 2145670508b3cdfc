"""The statements. Their operands are terms that do not read the heap; only `Load` and `Store` touch it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import TYPE_CHECKING, Any, Literal, assert_never

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.terms.term import Term

if TYPE_CHECKING:
    from rddsa._frontend.ir.body import Body


class Kind(StrEnum):
    """The kinds of error site."""

    ASSERTION = "assertion"
    DIVISION = "division"
    NULL = "null"
    BOUNDS = "bounds"
    NEGATIVE_SIZE = "negative-size"
    CAST = "cast"
    ARRAY_STORE = "array-store"
    THROW = "throw"
    LIBRARY = "library"


EXCEPTIONS = {
    Kind.ASSERTION: "java/lang/AssertionError",
    Kind.DIVISION: "java/lang/ArithmeticException",
    Kind.NULL: "java/lang/NullPointerException",
    Kind.BOUNDS: "java/lang/ArrayIndexOutOfBoundsException",
    Kind.NEGATIVE_SIZE: "java/lang/NegativeArraySizeException",
    Kind.CAST: "java/lang/ClassCastException",
    Kind.ARRAY_STORE: "java/lang/ArrayStoreException",
}


@dataclass(frozen=True, slots=True)
class Skip:
    """Does nothing. It marks where paths meet or part."""


@dataclass(frozen=True, slots=True)
class Assign:
    """Gives a variable a value."""

    target: Term
    value: Term


@dataclass(frozen=True, slots=True)
class Havoc:
    """Any value of the type. `label` names it in conditions."""

    target: Term
    descriptor: str
    nullable: bool = True
    label: str = "?"
    bound: Any = None
    """An abstract value that says more than the type."""
    is_from_library: bool = False
    """A reference is to an object that the JDK has made, or that has escaped to opaque code."""


@dataclass(frozen=True, slots=True)
class Assume:
    """Only runs in which the condition holds go on. A branch is a node with one of these on each way out."""

    condition: Term


@dataclass(frozen=True, slots=True)
class Check:
    """Raises `exception`, or a JDK subclass of it, unless the condition holds.

    If not `certain`, it may also go on although the condition fails.
    """

    condition: Term
    exception: str
    kind: Kind | None
    certain: bool = True


@dataclass(frozen=True, slots=True)
class Load:
    """Reads a static, a field, an array element or a map entry."""

    target: Term
    place: Term


@dataclass(frozen=True, slots=True)
class Store:
    """Writes such a place."""

    place: Term
    value: Term


@dataclass(frozen=True, slots=True)
class New:
    """An object, or an array with one length per dimension that is made.

    `borrowed`: the JDK hands out an object of this class or of a subclass of its own, and perhaps not a new one.
    `filled`: the stores that follow stand for a value in every element, so that none keeps its default.
    """

    target: Term
    name: str
    lengths: tuple[Term, ...] = ()
    borrowed: bool = False
    filled: bool = False


@dataclass(frozen=True, slots=True)
class Clone:
    """A shallow copy of an object or array. With a length, an array of the same class for a model to fill."""

    target: Term
    source: Term
    length: Term | None = None


@dataclass(frozen=True, slots=True)
class Initialise:
    """Runs the class's `initialisation`, unless that has been started."""

    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """A virtual call chooses by the class of its first argument. A `spawn` runs on a new thread, at any later time."""

    target: Term | None
    callee: Method | Body
    arguments: tuple[Term, ...]
    virtual: bool = False
    spawn: bool = False
    once: bool = False
    """Of a spawn: the callee runs at most once each time that the statement does. Any other may run many times."""
    detached: bool = False
    """Of a spawn: the callee surely runs on another thread. Any other may really run inside the caller."""


@dataclass(frozen=True, slots=True)
class Return:
    """Leaves the body."""

    value: Term | None


@dataclass(frozen=True, slots=True)
class Throw:
    """Without a kind, this is not a site: the exception was raised elsewhere."""

    value: Term
    kind: Kind | None


@dataclass(frozen=True, slots=True)
class Catch:
    """Begins a handler."""

    target: Term


class Lock(StrEnum):
    """An object's monitor, a `Lock` or write lock, or a read lock."""

    MONITOR = "monitor"
    EXCLUSIVE = "exclusive"
    SHARED = "shared"


@dataclass(frozen=True, slots=True)
class Monitor:
    """`require` raises `IllegalMonitorStateException` unless this thread holds the lock."""

    lock: Term
    action: Literal["enter", "exit", "require"]
    kind: Lock = Lock.MONITOR


@dataclass(frozen=True, slots=True)
class Opaque:
    """JDK code of unknown behaviour gets hold of these values, and may keep running on other threads."""

    arguments: tuple[Term, ...]
    reason: str
    callee: Method | None = None
    """The method whose reference parameters they are. Without one, the code may reach whatever is published."""


class Reach(IntEnum):
    """What a blind spot could affect."""

    NOTHING = 0
    FIELDS = 1
    EVERYTHING = 2


@dataclass(frozen=True, slots=True)
class Blind:
    """Code that cannot be seen runs here."""

    reason: str
    reach: Reach = Reach.EVERYTHING


Statement = (
    Skip | Assign | Havoc | Assume | Check | Load | Store | New | Clone | Initialise
    | Call | Return | Throw | Catch | Monitor | Opaque | Blind
)  # fmt: skip
RAISING = (Check, Call, Throw, Initialise)


def defined_by(statement: Statement) -> Term | None:
    target: Term | None = getattr(statement, "target", None)
    return target


def operands(statement: Statement) -> tuple[Term, ...]:
    match statement:
        case Skip() | Havoc() | Initialise() | Catch() | Blind():
            return ()
        case Assume() | Check():
            return (statement.condition,)
        case Assign() | Throw():
            return (statement.value,)
        case Load():
            return (statement.place,)
        case Call() | Opaque():
            return statement.arguments
        case Store():
            return (statement.place, statement.value)
        case New():
            return statement.lengths
        case Return(value):
            return (value,) if value else ()
        case Clone(_, source, length):
            return (source, length) if length else (source,)
        case Monitor(lock):
            return (lock,)
        case _:
            assert_never(statement)
