"""Merging the literals that compare one integer with constants, exactly, wrap-around included."""

from collections import defaultdict
from collections.abc import Callable

from rddsa._domains.interval import Interval
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES, wrap
from rddsa._frontend.terms.term import Term

_Ranges = list[tuple[int, int]]


def _allowed(literal: Term) -> tuple[Term, _Ranges] | None:
    """For `x + c` compared with a constant: `x`, and the values of it that satisfy the literal."""
    atom = literal.args[0] if literal.op == "not" else literal
    if atom.op not in ("eq", "lt", "le") or not build.is_integer(atom.args[0]):
        return None
    left, right = atom.args
    if (left.op == "const") == (right.op == "const"):
        return None
    smallest, largest = RANGES[left.sort]
    gap = 1 if atom.op == "lt" else 0
    if literal.op == "eq":
        low = high = right.payload
    elif atom.op == "eq":  # Every other value: from the next one, round the wrap, to the one before.
        low, high = right.payload + 1, right.payload + largest - smallest
    else:
        low, high = (left.payload + gap, largest) if left.op == "const" else (smallest, right.payload - gap)
    base, amount = build.offset_form(right if left.op == "const" else left)
    start = wrap(low - amount, base.sort)
    end = start + high - low
    ranges = [(start, end)] if end <= largest else [(smallest, wrap(end, base.sort)), (start, largest)]
    return base, [(a, b) for a, b in ranges if a <= b]


def merge_bounds(literals: set[Term], range_of: Callable[[Term], Interval]) -> set[Term] | None:
    """None if they contradict. A term with one value left is replaced by it in the other literals."""
    groups: dict[Term, list[tuple[Term, _Ranges]]] = defaultdict(list)
    for literal in literals:
        if found := _allowed(literal):
            groups[found[0]].append((literal, found[1]))
    for base, members in groups.items():
        known = range_of(base)
        ranges = [(known.low, known.high)]
        for _, allowed in members:
            ranges = [(max(a, c), min(b, d)) for a, b in ranges for c, d in allowed if max(a, c) <= min(b, d)]
        if not ranges:
            return None
        if len(ranges) > 1 or any(literal not in literals for literal, _ in members):
            continue
        low, high = (build.const(bound, base.sort) for bound in ranges[0])
        literals = literals - {literal for literal, _ in members}
        if low is high:
            literals = {build.substitute(literal, {base: low}) for literal in literals} | {build.eq(base, low)}
        else:
            if low.payload > known.low:
                literals.add(build.le(low, base))
            if high.payload < known.high:
                literals.add(build.le(base, high))
    return None if build.FALSE in literals else literals - {build.TRUE}
