"""The term type. Equal terms are one object, so comparing and hashing them is by identity.

| op | payload | arguments |
| --- | --- | --- |
| `const`, `null`, `text`, `class`, `object` | the value | |
| `var` | the name of an IR variable | |
| `symbol` | a `Symbol` | |
| `add` `sub` `mul` `div` `rem` `and` `or` `xor` `shl` `shr` `ushr`, `neg` | | two numbers, one |
| `convert`, `compare` | the target type; the result for NaN | one number; two |
| `eq` `lt` `le`, `not`, `all` `any`, `ite` | | as usual |
| `length`, `instanceof`, `storable` | -, a class name, - | an array; an object; an array and a value |
| `apply` | a `Function` | its arguments |
| `static`, `field`; `element` | the field; the type letter | none, an object; an array and an index |
| `entry` | the ghost field that gathers what is put | a map and a key |

The last two rows read the heap. Everything else depends on its arguments alone.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

INT, LONG, FLOAT, DOUBLE, REFERENCE, TRUTH = "I", "J", "F", "D", "A", "T"
READS = frozenset({"static", "field", "element", "entry"})
_NOTHING: frozenset[Term] = frozenset()


def sort_of(descriptor: str) -> str:
    letter = descriptor[0]
    return letter if letter in "JFD" else REFERENCE if letter in "L[" else INT


class Symbol(NamedTuple):
    """A value that no variable holds. `bound` is what the forward analysis knows of it."""

    role: str
    key: Hashable
    bound: Any


@dataclass(frozen=True, eq=False)
class Function:
    """A pure, total function of immutable values, such as a string's length."""

    name: str
    """How a call reads, with `{0}`, `{1}` for the arguments."""
    result: str
    """A descriptor. A reference result is never null."""
    compute: Callable[..., object] | None = None
    """On constant arguments. May answer None for "not known"."""
    limits: tuple[int, int] | None = None
    shortest: int = 0
    """The least length of a result that is a string."""


class Term:
    """An immutable expression, made only by `build`. The IR and error conditions consist of these."""

    __slots__ = ("__weakref__", "args", "leaves", "op", "payload", "reads", "serial", "size", "sort")
    _serials = itertools.count()

    def __init__(self, op: str, sort: str, args: tuple[Term, ...], payload: Any) -> None:
        self.op = op
        self.sort = sort
        self.args = args
        self.payload = payload
        self.serial = next(self._serials)
        self.size: int = 1
        leaves = frozenset((self,)) if op in ("var", "symbol") else _NOTHING
        reads = frozenset((self,)) if op in READS else _NOTHING
        for arg in args:
            self.size += arg.size
            if arg.leaves:
                leaves = leaves | arg.leaves if leaves else arg.leaves
            if arg.reads:
                reads = reads | arg.reads if reads else arg.reads
        self.leaves: frozenset[Term] = leaves
        self.reads: frozenset[Term] = reads

    def subterms(self) -> Iterator[Term]:
        yield self
        for arg in self.args:
            yield from arg.subterms()

    def __repr__(self) -> str:
        parts = ([] if self.payload is None else [str(self.payload)]) + [repr(arg) for arg in self.args]
        return parts[0] if self.op in ("const", "var") else f"{self.op}({', '.join(parts)})"


# Holds no term alive and changes no answer: it only makes equal terms identical.
_interned: WeakValueDictionary[Hashable, Term] = WeakValueDictionary()


def intern(op: str, sort: str, args: tuple[Term, ...] = (), payload: Any = None) -> Term:
    # To Python's ==, 0.0 equals -0.0 and NaN differs from itself, so a float is keyed by its text.
    key = (op, sort, args, payload.hex() if isinstance(payload, float) else payload)
    term = _interned.get(key)
    if term is None:
        term = _interned[key] = Term(op, sort, args, payload)
    return term


def by_age(term: Term) -> int:
    """A sort key that makes the order of a set of terms repeatable."""
    return term.serial
