"""Error conditions over ranges of an array, such as "some element below `count` is null".

The index in such a cube is the *pivot*, a choice that may be any integer. As with every guess, none counts until the
search has seen that it covers the cube at hand, and has refuted it.
"""

from collections.abc import Iterator

from rddsa._domains.interval import Interval
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, Term, by_age
from rddsa._provers.backward.cubes import CHOICE, Cube, has_choice, leaves, reads, substitute

PIVOT = build.symbol(CHOICE, "pivot", INT, Interval.full(INT))
_MAX_READS = 2


def _elements(cube: Cube) -> list[Term]:
    return sorted((read for read in reads(cube) if read.op == "element"), key=by_age)


def instances(cube: Cube, at: Cube) -> list[Cube]:
    """The cube with its pivot at each index that the other reads."""
    if PIVOT not in leaves(cube):
        return [cube]
    return [substitute(cube, {PIVOT: index}) for index in {PIVOT, *(read.args[1] for read in _elements(at))}]


def guesses(cube: Cube) -> list[Cube]:
    found = (guess for read in _elements(cube)[-_MAX_READS:] for guess in _about(read, cube))
    return [guess for guess in dict.fromkeys(found) if guess != cube]


def _is_order(literal: Term) -> bool:
    return literal.op in ("lt", "le") and literal.args[0].sort == INT


def _about(read: Term, cube: Cube) -> Iterator[Cube]:
    array, index = read.args
    core = frozenset(literal for literal in cube if read in literal.reads)
    orders = sorted((literal for literal in cube - core if _is_order(literal)), key=by_age)
    if index.op != "const" and array.leaves.isdisjoint(index.leaves):
        # The reader moves along the array: speak of any index in the range that it moves in.
        anywhere = substitute(core, {index: PIVOT}) | {build.le(build.ZERO, PIVOT)}
        tested = frozenset(build.substitute(literal, {index: PIVOT}) for literal in orders if index in literal.args)
        steady = {c for c in cube - core if not _is_order(c) and not has_choice(c)}
        steady = {c for c in steady if c.leaves.isdisjoint(index.leaves) and not _elements(frozenset({c}))}
        for limit in filter(None, (tested, frozenset({build.le(PIVOT, index)}))):
            yield from (anywhere | limit, anywhere | limit | steady)
    # A writer moves along the array: the bad element is among those that it has passed.
    own = core | {literal for literal in orders if literal.leaves <= index.leaves and index.leaves}
    for counter in dict.fromkeys(build.offset_form(side)[0] for literal in orders for side in literal.args):
        if counter.op == "var" and counter not in index.leaves:
            yield from (own | {build.lt(index, counter)}, own | {build.lt(counter, index)})
