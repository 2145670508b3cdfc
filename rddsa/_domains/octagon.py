"""Octagons: bounds on `±x` and on `±x ± y`.

The form is sparse. A bound on a pair is stored only where it says more than the two single bounds, so a dimension
that nothing is known of costs nothing. Packs form as the analysis goes: a pair is related by a statement that names
both, or by a join that changes both, and no dimension is related to more than a fixed number of others.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations

from rddsa._domains.linear import HUGE, Limits, Linear

_MAX_RELATED = 24
_PAIR_THRESHOLDS = (-1, 0, 1)
_NONE: dict[int, int] = {}


def _signed(dimension: int, factor: int) -> int:
    """`+x` is the even number `2x`, and `-x` the odd one after it, so that `^ 1` negates."""
    return 2 * dimension + 1 if factor < 0 else 2 * dimension


def _sum_of(*signed: int) -> Linear:
    return Linear({a >> 1: -1 if a & 1 else 1 for a in signed})


class Octagon:
    """The `Relations` that are cheap enough to try on every failure."""

    __slots__ = ("_limits", "_pairs", "_singles")

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._singles: dict[int, int] = {}
        self._pairs: dict[int, dict[int, int]] = {}
        """Symmetric: `a + b <= pairs[a][b]`."""

    def copy(self) -> Octagon:
        other = Octagon(self._limits)
        other._singles = dict(self._singles)
        other._pairs = {a: dict(row) for a, row in self._pairs.items() if row}
        return other

    def _limit(self, a: int) -> int:
        low, high = self._limits[a >> 1]
        return -low if a & 1 else high

    def _single(self, a: int) -> int:
        found = self._singles.get(a)
        return self._limit(a) if found is None else found

    def _pair(self, a: int, b: int) -> int:
        apart = self._single(a) + self._single(b)
        return min(self._pairs.get(a, _NONE).get(b, apart), apart)

    def _stored_pairs(self) -> Iterator[tuple[int, int, int]]:
        return ((a, b, bound) for a, row in self._pairs.items() for b, bound in row.items() if a < b)

    def _relate(self, a: int, b: int, bound: int) -> None:
        if bound < self._pair(a, b):
            first, second = self._pairs.setdefault(a, {}), self._pairs.setdefault(b, {})
            if b in first or max(len(first), len(second)) < _MAX_RELATED:
                first[b] = second[a] = bound

    # ---- questions

    def upper(self, form: Linear) -> int:
        """Pairs the dimensions off, the pair that gains most first."""
        weights = {_signed(d, factor): abs(factor) for d, factor in form.factors.items()}
        total = form.constant + sum(weight * self._single(a) for a, weight in weights.items())
        gains = [(self._single(a) + self._single(b) - self._pair(a, b), a, b) for a, b in combinations(weights, 2)]
        for gain, a, b in sorted(gains, reverse=True):
            shared = min(weights[a], weights[b])
            weights[a] -= shared
            weights[b] -= shared
            total -= gain * shared
        return total

    def dimensions(self) -> set[int]:
        return {a >> 1 for a in self._singles} | {a >> 1 for a, row in self._pairs.items() if row}

    def constraints(self) -> list[Linear]:
        singles = [_sum_of(a).shifted(-bound) for a, bound in self._singles.items()]
        pairs = self._stored_pairs()
        return singles + [_sum_of(a, b).shifted(-c) for a, b, c in pairs if c < self._single(a) + self._single(b)]

    # ---- changes

    def assume(self, form: Linear) -> bool:
        weights = {_signed(d, factor): abs(factor) for d, factor in form.factors.items()}
        if len(weights) <= 2 and len(set(weights.values())) == 1:
            bound = -form.constant // next(iter(weights.values()))
            a, *others = weights
            return self._bound_pair(a, others[0], bound) if others else self._bound_single(a, bound)
        if self.upper(form.scaled(-1)) < 0:
            return False
        # Where `form <= 0`, any `weight * goal` is at most `weight * goal - form`, in which a dimension cancels.
        for a, weight in weights.items():
            if not self._bound_single(a, self.upper(_sum_of(a).scaled(weight).plus(form, -1)) // weight):
                return False
            for b in (signed for other in weights if other != a for signed in (other, other ^ 1)):
                if not self._bound_pair(a, b, self.upper(_sum_of(a, b).scaled(weight).plus(form, -1)) // weight):
                    return False
        return True

    def _bound_single(self, a: int, bound: int) -> bool:
        if bound >= self._single(a):
            return True
        for other, slack in [(a, 0), *self._pairs.get(a ^ 1, _NONE).items()]:
            if bound + slack < self._single(other):
                self._singles[other] = bound + slack
                if bound + slack + self._single(other ^ 1) < 0:
                    return False
        return True

    def _bound_pair(self, a: int, b: int, bound: int) -> bool:
        if bound >= self._pair(a, b):
            return True
        if bound + self._pair(a ^ 1, b ^ 1) < 0:
            return False
        left, right = ([(x, 0), *self._pairs.get(x ^ 1, _NONE).items()] for x in (a, b))
        singles = [(a, bound + self._single(b ^ 1)), (b, bound + self._single(a ^ 1))]
        for x, first in left:
            for y, second in right:
                total = bound + first + second
                if x == y:
                    singles.append((x, total // 2))
                elif x != y ^ 1:
                    self._relate(x, y, total)
                elif total < 0:
                    return False
        return all(self._bound_single(x, total) for x, total in singles)

    def assign(self, dimension: int, form: Linear) -> None:
        """The value must lie within the dimension's limits."""
        singles, pairs = dict[int, int](), dict[tuple[int, int], int]()
        for a, value in ((2 * dimension, form), (2 * dimension + 1, form.scaled(-1))):
            singles[a] = self.upper(value)
            pairs |= {(a, b): bound for b, bound in self._sums_with(value) if b >> 1 != dimension}
        self.forget((dimension,))
        self._singles |= {a: bound for a, bound in singles.items() if bound < self._limit(a)}
        for (a, b), bound in pairs.items():
            self._relate(a, b, bound)

    def _sums_with(self, form: Linear) -> Iterator[tuple[int, int]]:
        """Bounds on the form plus each `b` that it may be related to, its own dimensions first."""
        own = [_signed(d, factor) for d, factor in form.factors.items()]
        if len(own) == 1 and abs(form.factors[own[0] >> 1]) == 1:
            yield own[0] ^ 1, form.constant
            yield from ((b, bound + form.constant) for b, bound in self._pairs.get(own[0], _NONE).items())
            return
        for b in dict.fromkeys([*(a ^ 1 for a in own), *(b for a in own for b in self._pairs.get(a, ()))]):
            yield b, self.upper(form.plus(_sum_of(b)))

    def forget(self, dimensions: Iterable[int]) -> None:
        for dimension in dimensions:
            for a in (2 * dimension, 2 * dimension + 1):
                self._singles.pop(a, None)
                for b in self._pairs.pop(a, ()):
                    del self._pairs[b][a]

    # ---- the lattice

    def covers(self, other: Octagon) -> bool:
        covers_singles = all(other._single(a) <= bound for a, bound in self._singles.items())
        return covers_singles and all(other._pair(a, b) <= bound for a, b, bound in self._stored_pairs())

    def join(self, other: Octagon) -> Octagon:
        if self.covers(other):
            return self
        result = Octagon(self._limits)
        larger_here, larger_there = list[int](), list[int]()
        for a in sorted(self._singles.keys() | other._singles.keys()):
            here, there = self._single(a), other._single(a)
            if max(here, there) < self._limit(a):
                result._singles[a] = max(here, there)
            if here != there and max(here, there) < HUGE:
                (larger_here if here > there else larger_there).append(a)
        stored = [(a, b) for side in (self, other) for a, b, _ in side._stored_pairs()]
        moved = [(a, b) for a in larger_here[:_MAX_RELATED] for b in larger_there[:_MAX_RELATED] if a != b ^ 1]
        for a, b in stored + moved:
            result._relate(a, b, max(self._pair(a, b), other._pair(a, b)))
        return result

    def widen(self, larger: Octagon, thresholds: Collection[int]) -> Octagon:
        result = Octagon(self._limits)
        for a, bound in larger._singles.items():
            if bound > self._single(a):
                steps = [-t if a & 1 else t for t in (*thresholds, *_PAIR_THRESHOLDS)]
                bound = min((step for step in steps if step >= bound), default=self._limit(a))
            if bound < self._limit(a):
                result._singles[a] = bound
        for a, b, _ in (*larger._stored_pairs(), *self._stored_pairs()):
            bound = larger._pair(a, b)
            if bound <= self._pair(a, b):
                result._relate(a, b, bound)
            elif bound <= _PAIR_THRESHOLDS[-1]:
                result._relate(a, b, max(bound, _PAIR_THRESHOLDS[0]))
        return result
