"""Facts about products that the solver would take long to find in their bits."""

import math
from collections.abc import Iterable, Iterator
from itertools import permutations, product

from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import INT, Term, by_age

_SMALL = build.const(math.isqrt(RANGES[INT][1]))
"""The product of two numbers up to this one does not wrap around."""
_MAX_PRODUCTS = 4


def products_in(literals: Iterable[Term]) -> list[Term]:
    """Those of two ints, neither of which is a constant."""
    parts = {part for literal in literals for part in literal.subterms() if part.op == "mul" and part.sort == INT}
    return sorted((part for part in parts if part.args[1].op != "const"), key=by_age)


def monotonicity(literals: Iterable[Term]) -> Iterator[Term]:
    """If `row < rows`, then `row * width` leaves room for a whole row below `rows * width`."""
    for lower, upper in permutations(products_in(literals)[:_MAX_PRODUCTS], 2):
        for (row, width), (rows, same) in product(permutations(lower.args), permutations(upper.args)):
            premise = [build.le(build.ZERO, row), build.lt(row, rows), build.le(rows, _SMALL)]
            premise += [build.eq(width, same), build.le(build.ZERO, width), build.le(width, _SMALL)]
            end = build.binary("add", lower, width)
            ordered = build.all_of([build.le(build.ZERO, lower), build.le(lower, end), build.le(end, upper)])
            yield build.any_of([build.not_(build.all_of(premise)), ordered])
