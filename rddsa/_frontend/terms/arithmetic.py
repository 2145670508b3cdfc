"""Java's operators on concrete numbers: the reference that domains and the solver are tested against."""

import math
import operator
import struct
from collections.abc import Callable

Number = int | float

BITS = {"B": 8, "S": 16, "C": 16, "I": 32, "J": 64}
RANGES = {
    "Z": (0, 1),
    "C": (0, 0xFFFF),
    **{kind: (-(1 << BITS[kind] - 1), (1 << BITS[kind] - 1) - 1) for kind in "BSIJ"},
}
_FLOAT_PRECISION = 24


def wrap(value: int, kind: str) -> int:
    low = RANGES[kind][0]
    return (value - low) % (1 << BITS[kind]) + low


def round_to(value: float, sort: str) -> float:
    if sort == "D":
        return value
    try:
        return float(struct.unpack("f", struct.pack("f", value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


def truncating_divide(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _float_divide(a: float, b: float) -> float:
    if b != 0:
        return a / b
    return math.nan if a == 0 or math.isnan(a) else math.copysign(math.inf, a) * math.copysign(1, b)


_ON_INTEGERS: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": truncating_divide,
    "rem": lambda a, b: a - b * truncating_divide(a, b),
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
}
_ON_FLOATS: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": _float_divide,
    "rem": lambda a, b: math.nan if b == 0 or math.isinf(a) else math.fmod(a, b),
}


def binary(op: str, sort: str, a: Number, b: Number) -> Number:
    """Raises ZeroDivisionError where Java raises ArithmeticException."""
    if sort in "FD":
        return round_to(_ON_FLOATS[op](a, b), sort)
    a, b = int(a), int(b)
    if op in _ON_INTEGERS:
        return wrap(_ON_INTEGERS[op](a, b), sort)
    distance = b % BITS[sort]
    if op == "shl":
        return wrap(a << distance, sort)
    return wrap((a % (1 << BITS[sort]) if op == "ushr" else a) >> distance, sort)


def convert(value: Number, kind: str) -> Number:
    if kind == "F" and isinstance(value, int):
        # Going by way of a double would round twice. A sticky bit keeps what the dropped bits said.
        excess = max(abs(value).bit_length() - _FLOAT_PRECISION - 2, 0)
        kept = abs(value) >> excess | bool(abs(value) % (1 << excess))
        return round_to(math.copysign(kept << excess, value), "F")
    if kind in "FD":
        return round_to(float(value), kind)
    if isinstance(value, int):
        return wrap(value, kind)
    low, high = RANGES[kind]
    return 0 if math.isnan(value) else int(max(low, min(high, value)))


def compare(a: Number, b: Number, unordered: int) -> int:
    return 0 if a == b else 1 if a > b else -1 if a < b else unordered
