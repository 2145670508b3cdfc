"""Ranges of IEEE numbers, with or without NaN. Rounding is monotone, so bounds are computed as the values are."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from rddsa._domains.interval import Interval
from rddsa._frontend.terms import arithmetic


class FloatRange(NamedTuple):
    """The floating-point numbers between two bounds. Both zeros count as one, and `low > high` leaves only NaN."""

    low: float
    high: float
    nan: bool = False

    @staticmethod
    def around(values: Iterable[float]) -> FloatRange:
        listed = list(values)
        numbers = [value for value in listed if not math.isnan(value)]
        return FloatRange(min(numbers, default=math.inf), max(numbers, default=-math.inf), len(numbers) < len(listed))

    @property
    def has_numbers(self) -> bool:
        return self.low <= self.high

    @property
    def is_finite(self) -> bool:
        return not math.isinf(self.low) and not math.isinf(self.high)

    def holds(self, value: float) -> bool:
        return self.nan if math.isnan(value) else self.low <= value <= self.high

    def join(self, other: FloatRange) -> FloatRange:
        return FloatRange(min(self.low, other.low), max(self.high, other.high), self.nan or other.nan)

    def meet(self, other: FloatRange) -> FloatRange | None:
        common = FloatRange(max(self.low, other.low), min(self.high, other.high), self.nan and other.nan)
        return common if common.has_numbers else ONLY_NAN if common.nan else None

    def widen(self, larger: FloatRange, thresholds: Collection[int]) -> FloatRange:
        low = larger.low if larger.low >= self.low else 0.0 if larger.low >= 0 else -math.inf
        high = larger.high if larger.high <= self.high else 0.0 if larger.high <= 0 else math.inf
        return FloatRange(low, high, larger.nan)


ANY_FLOAT = FloatRange(-math.inf, math.inf, True)
ONLY_NAN = FloatRange(math.inf, -math.inf, True)


def negate(a: FloatRange) -> FloatRange:
    return FloatRange(-a.high, -a.low, a.nan)


def binary(op: str, sort: str, a: FloatRange, b: FloatRange) -> FloatRange:
    if not a.has_numbers or not b.has_numbers:
        return ONLY_NAN
    if op in ("div", "rem") and b.holds(0):
        return ANY_FLOAT
    if op == "rem":
        limit = max(-b.low, b.high)
        return FloatRange(max(min(a.low, 0), -limit), min(max(a.high, 0), limit), a.nan or b.nan or not a.is_finite)
    corners = FloatRange.around(arithmetic.binary(op, sort, x, y) for x in (a.low, a.high) for y in (b.low, b.high))
    zero_times_infinity = op == "mul" and ((a.holds(0) and not b.is_finite) or (b.holds(0) and not a.is_finite))
    return ANY_FLOAT if corners.nan or zero_times_infinity else corners._replace(nan=a.nan or b.nan)


def to_float(a: Interval | FloatRange, sort: str) -> FloatRange:
    low, high = arithmetic.convert(a.low, sort), arithmetic.convert(a.high, sort)
    return FloatRange(low, high, isinstance(a, FloatRange) and a.nan)


def to_integer(a: FloatRange, kind: str) -> Interval:
    if not a.has_numbers:
        return Interval.of(0)
    low, high = (int(arithmetic.convert(float(bound), kind)) for bound in (a.low, a.high))
    return Interval(min(low, 0), max(high, 0)) if a.nan else Interval(low, high)
