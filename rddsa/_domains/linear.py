"""Linear forms over numbered dimensions, and what every relational domain can do with them.

Numbers here are mathematical integers. Wrap-around is the caller's business.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, Protocol, Self

Limits = Mapping[int, tuple[int, int]]
"""The range that each dimension has when nothing is known of it."""

HUGE = 1 << 30
"""A bound this large comes from a type and not from the program."""


class Linear(NamedTuple):
    """A constant plus a sum of multiples of dimensions."""

    factors: Mapping[int, int]
    """By dimension; none is zero."""
    constant: int = 0

    @staticmethod
    def of(dimension: int) -> Linear:
        return Linear({dimension: 1})

    def plus(self, other: Linear, times: int = 1) -> Linear:
        factors = dict(self.factors)
        for dimension, factor in other.factors.items():
            if total := factors.pop(dimension, 0) + factor * times:
                factors[dimension] = total
        return Linear(factors, self.constant + other.constant * times)

    def shifted(self, amount: int) -> Linear:
        return Linear(self.factors, self.constant + amount)

    def scaled(self, times: int) -> Linear:
        return Linear({d: factor * times for d, factor in self.factors.items()} if times else {}, self.constant * times)

    def renamed(self, names: Mapping[int, int]) -> Linear:
        result = Linear({}, self.constant)
        for dimension, factor in self.factors.items():
            result = result.plus(Linear.of(names[dimension]), factor)
        return result


class Relations(Protocol):
    """A set of integer points that is not known to be empty. Only a value that is not shared is changed in place."""

    def __init__(self, limits: Limits) -> None: ...

    def copy(self) -> Self: ...

    def upper(self, form: Linear) -> int:
        """A bound that the form does not exceed."""

    def assume(self, form: Linear) -> bool:
        """Keeps the points at which `form <= 0`. After the answer False there are none, and the value is spent."""

    def assign(self, dimension: int, form: Linear) -> None: ...

    def forget(self, dimensions: Iterable[int]) -> None: ...

    def dimensions(self) -> set[int]: ...

    def constraints(self) -> list[Linear]:
        """Each is `<= 0`."""

    def covers(self, other: Self) -> bool: ...

    def join(self, other: Self) -> Self: ...

    def widen(self, larger: Self, thresholds: Collection[int]) -> Self: ...
