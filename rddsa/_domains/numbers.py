"""A relational domain with congruences and signs beside it, each sharpening the others."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from rddsa._domains.linear import HUGE, Linear, Relations
from rddsa._domains.scalars import Congruence, Signs

_ANY_NUMBER = Congruence()


@dataclass(eq=False, slots=True)
class Numbers:
    """The reduced product of one relational domain, congruences and signs."""

    relations: Relations
    congruences: dict[int, Congruence] = field(default_factory=dict)
    signs: dict[int, Signs] = field(default_factory=dict)

    def copy(self) -> Numbers:
        return Numbers(self.relations.copy(), dict(self.congruences), dict(self.signs))

    def range_of(self, form: Linear) -> tuple[int, int]:
        return -self.relations.upper(form.scaled(-1)), self.relations.upper(form)

    def constraints_on(self, dimensions: Iterable[int]) -> list[Linear]:
        """Leaves out the bounds that only repeat a type's, which say nothing and make polyhedra complex."""
        kept = set(dimensions)
        return [f for f in self.relations.constraints() if abs(f.constant) < HUGE and f.factors.keys() <= kept]

    def congruence_of(self, form: Linear) -> Congruence:
        result = Congruence(0, form.constant)
        for dimension, factor in form.factors.items():
            result = result.plus(self.congruences.get(dimension, _ANY_NUMBER).times(Congruence(0, factor)))
        return result

    def signs_of(self, form: Linear) -> Signs:
        """What is known apart from the bounds."""
        signs = Signs.ANY if self.congruence_of(form).holds(0) else Signs.NOT_ZERO
        if len(form.factors) == 1 and not form.constant:
            ((dimension, factor),) = form.factors.items()
            signs &= self.signs.get(dimension, Signs.ANY).scaled(factor)
        return signs

    def assume(self, form: Linear) -> bool:
        """`form <= 0`. After the answer False the value is spent."""
        modulus, residue = self.congruence_of(form)
        if not modulus:
            return residue <= 0
        gap = -residue % modulus or (0 if self.signs_of(form).holds(0) else 1)
        return self.relations.assume(form.shifted(gap))

    def assume_zero(self, form: Linear) -> bool:
        if not (self.signs_of(form).holds(0) and self.assume(form) and self.assume(form.scaled(-1))):
            return False
        units = [(d, factor) for d, factor in form.factors.items() if abs(factor) == 1]
        return all(self.assume_congruence(d, self.congruence_of(Linear.of(d).plus(form, -f))) for d, f in units)

    def assume_congruence(self, dimension: int, congruence: Congruence) -> bool:
        both = self.congruences.get(dimension, _ANY_NUMBER).meet(congruence)
        if both and both != _ANY_NUMBER:
            self.congruences[dimension] = both
        return both is not None

    def note_signs(self, dimension: int, signs: Signs) -> None:
        if signs != Signs.ANY:
            self.signs[dimension] = signs & self.signs.get(dimension, Signs.ANY)

    def assign(self, dimension: int, form: Linear) -> None:
        congruence, signs = self.congruence_of(form), self.signs_of(form)
        self.relations.assign(dimension, form)
        self.congruences.pop(dimension, None)
        self.signs.pop(dimension, None)
        self.assume_congruence(dimension, congruence)
        self.note_signs(dimension, signs)

    def forget(self, dimensions: Collection[int]) -> None:
        self.relations.forget(dimensions)
        for dimension in dimensions:
            self.congruences.pop(dimension, None)
            self.signs.pop(dimension, None)

    def keep(self, dimensions: Iterable[int]) -> None:
        self.forget({*self.relations.dimensions(), *self.congruences, *self.signs}.difference(dimensions))

    def assume_like(self, other: Numbers, names: Mapping[int, int]) -> bool:
        """Assumes what the other says of these of its dimensions, under their names here."""
        congruences = ((names[d], congruence) for d, congruence in other.congruences.items() if d in names)
        if not all(self.assume_congruence(*pair) for pair in congruences):
            return False
        for dimension in other.signs.keys() & names.keys():
            self.note_signs(names[dimension], other.signs[dimension])
        forms = (form for form in other.relations.constraints() if form.factors.keys() <= names.keys())
        return all(self.relations.assume(form.renamed(names)) for form in forms)

    def _signs_at(self, dimension: int) -> Signs:
        form = Linear.of(dimension)
        known = self.signs_of(form)
        return known & Signs.between(*self.range_of(form)) if known.holds(0) else known

    def join(self, other: Numbers) -> Numbers:
        shared = self.congruences.keys() & other.congruences.keys()
        congruences = {d: c for d in shared if (c := self.congruences[d].join(other.congruences[d])) != _ANY_NUMBER}
        pairs = ((d, self._signs_at(d) | other._signs_at(d)) for d in self.signs.keys() | other.signs.keys())
        signs = {d: Signs.NOT_ZERO for d, found in pairs if not found.holds(0)}
        relations = self.relations.join(other.relations)
        if relations is self.relations and congruences == self.congruences and signs.keys() >= self.signs.keys():
            return self
        return Numbers(relations, congruences, signs)

    def widen(self, larger: Numbers, thresholds: Collection[int]) -> Numbers:
        signs = {d: signs for d, signs in larger.signs.items() if d in self.signs}
        return Numbers(self.relations.widen(larger.relations, thresholds), larger.congruences, signs)
