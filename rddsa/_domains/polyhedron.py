"""Convex polyhedra, on isl.

Dimensions are isl parameters, which it matches up by name, so they may come and go. Their limits are added only to
answer a question: as constraints, they would give every hull the corners of a huge box.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

import islpy as isl

from rddsa._domains.linear import HUGE, Limits, Linear

_PARAMETER = isl.dim_type.param
_MAX_OPERATIONS, _MAX_FACTOR, _MAX_CONSTRAINTS = 60_000, 1 << 12, 40


class TooComplex(Exception):
    """isl used up the work that one operation is allowed."""


@contextmanager
def _bounded() -> Iterator[None]:
    context = isl.DEFAULT_CONTEXT
    context.reset_operations()
    context.set_max_operations(_MAX_OPERATIONS)
    try:
        yield
    except isl.Error as error:
        raise TooComplex from error
    finally:
        context.set_max_operations(0)


def _name(dimension: int) -> str:
    return f"x{dimension}".replace("-", "_")


def _dimension(name: str) -> int:
    return int(name[1:].replace("_", "-"))


def _spelt(form: Linear) -> str:
    return " + ".join([*(f"{factor}*{_name(d)}" for d, factor in form.factors.items()), str(form.constant)])


def _header(dimensions: Iterable[int]) -> str:
    return f"[{', '.join(map(_name, dimensions))}] -> "


def _set_of(constraints: Collection[Linear]) -> isl.BasicSet:
    header = _header(sorted({d for form in constraints for d in form.factors}))
    return isl.BasicSet(f"{header}{{ : {' and '.join(f'{_spelt(form)} <= 0' for form in constraints)} }}")


def _common(a: isl.BasicSet, b: isl.BasicSet) -> isl.BasicSet:
    a = a.align_params(b.get_space())
    return a.intersect(b.align_params(a.get_space()))


class Polyhedron:
    """The `Relations` that hold any linear constraints. An operation may raise `TooComplex`."""

    __slots__ = ("_limits", "_set")

    def __init__(self, limits: Limits, constraints: Collection[Linear] = ()) -> None:
        self._limits = limits
        self._set = _set_of(constraints)

    def _with(self, points: isl.BasicSet) -> Polyhedron:
        other = object.__new__(Polyhedron)
        other._limits, other._set = self._limits, points
        return other

    def copy(self) -> Polyhedron:
        return self._with(self._set)

    def _names(self) -> list[int]:
        return [_dimension(self._set.get_dim_name(_PARAMETER, i)) for i in range(self._set.dim(_PARAMETER))]

    def dimensions(self) -> set[int]:
        return set(self._names())

    def _boxed(self, more: Iterable[int] = ()) -> isl.BasicSet:
        dimensions = sorted({*self._names(), *more})
        box = " and ".join(f"{self._limits[d][0]} <= {_name(d)} <= {self._limits[d][1]}" for d in dimensions)
        return _common(self._set, isl.BasicSet(f"{_header(dimensions)}{{ : {box} }}"))

    def upper(self, form: Linear) -> int:
        if not form.factors:
            return form.constant
        with _bounded():
            boxed = self._with(self._boxed(form.factors))
            value = boxed._set.max_val(isl.Aff(f"{_header(boxed._names())}{{ [({_spelt(form)})] }}"))
        # With no point inside the limits, any bound is true.
        return int(value.to_python()) if value.is_int() else form.constant

    def is_empty(self) -> bool:
        with _bounded():
            return bool(self._boxed().is_empty())

    def constraints(self) -> list[Linear]:
        names, result = self._names(), []
        with _bounded():
            found = self._set.remove_divs().remove_redundancies().get_constraints()
        for constraint in found:
            factors = {d: -constraint.get_coefficient_val(_PARAMETER, i).to_python() for i, d in enumerate(names)}
            form = Linear({d: f for d, f in factors.items() if f}, -constraint.get_constant_val().to_python())
            result += [form, form.scaled(-1)] if constraint.is_equality() else [form]
        return result

    def assume(self, form: Linear) -> bool:
        self._set = _common(self._set, _set_of([form]))
        return not self.is_empty()

    def meet(self, other: Polyhedron) -> Polyhedron | None:
        common = self._with(_common(self._set, other._set))
        return None if common.is_empty() else common

    def assign(self, dimension: int, form: Linear) -> None:
        spare = max((dimension, *form.factors, *self._names())) + 1
        difference = form.plus(Linear.of(spare), -1)
        self._set = _common(self._set, _set_of([difference, difference.scaled(-1)]))
        self.forget((dimension,))
        self._set = self._set.set_dim_name(_PARAMETER, self._names().index(spare), _name(dimension))

    def forget(self, dimensions: Iterable[int]) -> None:
        names, gone = self._names(), set(dimensions)
        with _bounded():
            for position in reversed(range(len(names))):
                if names[position] in gone:
                    self._set = self._set.remove_dims(_PARAMETER, position, 1)

    def _entails(self, form: Linear) -> bool:
        with _bounded():
            return bool(self._set.to_set().is_subset(_set_of([form]).to_set()))

    def covers(self, other: Polyhedron) -> bool:
        with _bounded():
            return bool(other._set.to_set().is_subset(self._set.to_set()))

    def join(self, other: Polyhedron) -> Polyhedron:
        if self.covers(other):
            return self
        try:
            with _bounded():
                hull = self._with(self._set.to_set().union(other._set.to_set()).polyhedral_hull()).constraints()
        except TooComplex:
            hull = [f for a, b in ((self, other), (other, self)) for f in a.constraints() if b._entails(f)]
        plain = [form for form in hull if max(map(abs, form.factors.values()), default=0) <= _MAX_FACTOR]
        return Polyhedron(self._limits, sorted(plain, key=lambda form: abs(form.constant) >= HUGE)[:_MAX_CONSTRAINTS])

    def widen(self, larger: Polyhedron, thresholds: Collection[int]) -> Polyhedron:
        """Keeps the old constraints that still hold, and the new equations, which can only become fewer."""
        new = larger.constraints()
        equations = [form for form in new if form.scaled(-1) in new]
        signs = [Linear({d: sign}) for d in self._names() for sign in (1, -1)]
        return Polyhedron(self._limits, equations + [f for f in (*self.constraints(), *signs) if larger._entails(f)])
