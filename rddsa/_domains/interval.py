"""Intervals of fixed-width integers that wrap around."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from rddsa._frontend.terms import arithmetic
from rddsa._frontend.terms.arithmetic import BITS, RANGES


class Interval(NamedTuple):
    """The integers from `low` to `high`, both included."""

    low: int
    high: int
    skips_zero: bool = False
    """Only where `low < 0 < high`: the one hole that divisors need."""

    @staticmethod
    def of(value: int) -> Interval:
        return Interval(value, value)

    @staticmethod
    def full(kind: str) -> Interval:
        return _FULL[kind]

    @property
    def constant(self) -> int | None:
        return self.low if self.low == self.high else None

    def holds(self, value: int) -> bool:
        return self.low <= value <= self.high and not (value == 0 and self.skips_zero)

    def join(self, other: Interval) -> Interval:
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Interval(low, high, low < 0 < high and not self.holds(0) and not other.holds(0))

    def meet(self, other: Interval) -> Interval | None:
        common = self.between(other.low, other.high)
        return common.without(0) if common and other.skips_zero else common

    def between(self, low: int, high: int) -> Interval | None:
        low, high = max(self.low, low), min(self.high, high)
        if low > high:
            return None
        return Interval(low, high).without(0) if self.skips_zero else Interval(low, high)

    def without(self, value: int) -> Interval | None:
        if value == self.low:
            return self.between(value + 1, self.high)
        if value == self.high:
            return self.between(self.low, value - 1)
        return Interval(self.low, self.high, True) if value == 0 and self.holds(0) else self

    def widen(self, larger: Interval, thresholds: Collection[int]) -> Interval:
        low, high = larger.low, larger.high
        if low < self.low:
            low = max(t for t in (*thresholds, *_LAST_RESORTS) if t <= low)
        if high > self.high:
            high = min(t for t in (*thresholds, *_LAST_RESORTS) if t >= high)
        return Interval(low, high, low < 0 < high and not larger.holds(0))


_FULL = {kind: Interval(*limits) for kind, limits in RANGES.items()}
_LAST_RESORTS = (-1, 0, 1, *RANGES["I"], *RANGES["J"])


def wrapped(low: int, high: int, kind: str) -> Interval:
    """What the mathematical range becomes in this type."""
    smallest, largest = RANGES[kind]
    if smallest <= low and high <= largest:
        return Interval(low, high)
    start = arithmetic.wrap(low, kind)
    return Interval(start, start + high - low) if start + high - low <= largest else _FULL[kind]


def convert(a: Interval, kind: str) -> Interval:
    smallest, largest = RANGES[kind]
    return a if smallest <= a.low and a.high <= largest else wrapped(a.low, a.high, kind)


def negate(a: Interval, kind: str) -> Interval:
    result = wrapped(-a.high, -a.low, kind)
    return result if a.holds(0) else result.without(0) or result


def binary(op: str, kind: str, a: Interval, b: Interval) -> Interval:
    """Division leaves out the divisor zero, which gives no result."""
    if op == "add":
        return wrapped(a.low + b.low, a.high + b.high, kind)
    if op == "sub":
        return wrapped(a.low - b.high, a.high - b.low, kind)
    if op in ("div", "rem") and b.constant == 0:
        return _FULL[kind]
    if a.low == a.high and b.low == b.high:
        return Interval.of(int(arithmetic.binary(op, kind, a.low, b.low)))
    match op:
        case "mul":
            return _hull([x * y for x in (a.low, a.high) for y in (b.low, b.high)], kind)
        case "div":
            divisors = [y for y in (b.low, -1, 1, b.high) if y and b.holds(y)]
            return _hull([arithmetic.truncating_divide(x, y) for x in (a.low, a.high) for y in divisors], kind)
        case "rem":
            return _remainder(a, b)
        case "and" | "or" | "xor":
            return _bitwise(op, a, b)
    return _shift(op, kind, a, b)


def _hull(values: list[int], kind: str) -> Interval:
    return wrapped(min(values), max(values), kind)


def _remainder(a: Interval, b: Interval) -> Interval:
    smallest = max(b.low, -b.high)
    if -smallest < a.low and a.high < smallest:
        return a
    limit = max(-b.low, b.high) - 1
    return Interval(max(min(a.low, 0), -limit), min(max(a.high, 0), limit))


def _bitwise(op: str, a: Interval, b: Interval) -> Interval:
    span = 1 << max(max(bound, ~bound).bit_length() for bound in (a.low, a.high, b.low, b.high))
    if op == "and":
        ceilings = [x.high for x in (a, b) if x.low >= 0]
        return Interval(0, min(ceilings)) if ceilings else Interval(-span, max(a.high, b.high))
    if a.low >= 0 and b.low >= 0:
        return Interval(max(a.low, b.low) if op == "or" else 0, min(span - 1, a.high + b.high))
    result = Interval(-span, span - 1)
    return result.without(0) or result if op == "or" and not (a.holds(0) and b.holds(0)) else result


def _shift(op: str, kind: str, a: Interval, b: Interval) -> Interval:
    bits = BITS[kind]
    least, most = (b.low % bits, b.high % bits) if b.low // bits == b.high // bits else (0, bits - 1)
    if op == "shl":
        return _hull([x << by for x in (a.low, a.high) for by in (least, most)], kind)
    if op == "shr" or a.low >= 0:
        return _hull([x >> by for x in (a.low, a.high) for by in (least, most)], kind)
    if most == 0:
        return a
    shifted = Interval(0, ((1 << bits) - 1) >> max(least, 1))
    return shifted if least else shifted.join(a)
