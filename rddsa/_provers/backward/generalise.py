"""Inductive generalisation: guesses at a loop's error condition, for when each iteration keeps adding to it.

Each guess covers the cube that it is made from. None counts until the search has refuted it.
"""

from collections.abc import Iterator
from itertools import permutations

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.backward.cubes import Cube, has_choice


def _halves(literal: Term) -> list[Term]:
    if literal.op != "eq" or not build.is_integer(literal.args[0]):
        return []
    a, b = literal.args
    return [build.le(a, b), build.le(b, a)]


def _chained(cube: Cube) -> Iterator[Term]:
    """From `a <= i` and `i < b`, the `a < b` that does not speak of the loop's counter."""
    orders = sorted((c for c in cube if c.op in ("lt", "le") and build.is_integer(c.args[0])), key=by_age)
    for first, second in permutations(orders, 2):
        if first.args[1] is second.args[0] and first.args[1].op != "const":
            is_strict = "lt" in (first.op, second.op)
            chained = (build.lt if is_strict else build.le)(first.args[0], second.args[1])
            if chained.op != "const" and not has_choice(chained):
                yield chained


def _guesses(cube: Cube, earlier: list[Cube]) -> Iterator[Cube]:
    of_state = frozenset(literal for literal in cube if not has_choice(literal))
    steady = [of_state & other for other in earlier[-2:]]
    yield from (frozenset({literal}) for literal in _chained(cube))
    yield from steady
    changing = sorted(of_state - frozenset().union(*earlier), key=by_age)
    for literal in changing:
        for part in _halves(literal) or [literal]:
            yield frozenset({part})
            yield from (kept | {part} for kept in steady)
    yield of_state
    for literal in sorted(of_state, key=by_age):
        yield from (of_state - {literal} | {half} for half in _halves(literal))
        yield of_state - {literal}


def generalisations(cube: Cube, earlier: list[Cube]) -> list[Cube]:
    """The weakest come first. `earlier` are the cubes that this loop head has had so far."""
    return [guess for guess in dict.fromkeys(_guesses(cube, earlier)) if guess and guess != cube]
