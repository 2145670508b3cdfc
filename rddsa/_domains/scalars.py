"""What bounds cannot say of one integer: its remainder, and that it is not zero."""

from __future__ import annotations

from collections.abc import Collection
from enum import IntFlag
from math import gcd
from typing import NamedTuple


class Congruence(NamedTuple):
    """The numbers `residue + n * modulus`. Modulus 0 is a constant, and 1 is every number."""

    modulus: int = 1
    residue: int = 0

    @staticmethod
    def of(modulus: int, residue: int) -> Congruence:
        return Congruence(abs(modulus), residue % abs(modulus) if modulus else residue)

    def holds(self, value: int) -> bool:
        return (value - self.residue) % self.modulus == 0 if self.modulus else value == self.residue

    def plus(self, other: Congruence) -> Congruence:
        return Congruence.of(gcd(self.modulus, other.modulus), self.residue + other.residue)

    def times(self, other: Congruence) -> Congruence:
        (m, r), (n, s) = self, other
        return Congruence.of(gcd(m * n, m * s, n * r), r * s)

    def modulo(self, modulus: int) -> Congruence:
        """What still holds after any multiple of the modulus is added, as wrap-around does."""
        return Congruence.of(gcd(self.modulus, modulus), self.residue)

    def meet(self, other: Congruence) -> Congruence | None:
        """Where neither implies the other, keeps the larger modulus."""
        if not Congruence.of(gcd(self.modulus, other.modulus), self.residue).holds(other.residue):
            return None
        return max(self, other, key=lambda c: (c.modulus == 0, c.modulus))

    def join(self, other: Congruence) -> Congruence:
        return Congruence.of(gcd(self.modulus, other.modulus, self.residue - other.residue), self.residue)

    def widen(self, larger: Congruence, thresholds: Collection[int]) -> Congruence:
        return larger


class Signs(IntFlag):
    """A set of the signs that a number may have."""

    NEGATIVE = 1
    ZERO = 2
    POSITIVE = 4
    NOT_ZERO = NEGATIVE | POSITIVE
    ANY = NOT_ZERO | ZERO

    @staticmethod
    def between(low: int, high: int) -> Signs:
        return Signs((low < 0) + 2 * (low <= 0 <= high) + 4 * (high > 0))

    def holds(self, value: int) -> bool:
        return bool(self & Signs.between(value, value))

    def scaled(self, factor: int) -> Signs:
        if factor >= 0:
            return self if factor else Signs.ZERO
        return Signs(self & 2 | self >> 2 | (self & 1) << 2)

    def join(self, other: Signs) -> Signs:
        return self | other

    def widen(self, larger: Signs, thresholds: Collection[int]) -> Signs:
        return larger
