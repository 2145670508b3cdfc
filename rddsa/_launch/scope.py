"""Which sites the user wants judged."""

from dataclasses import dataclass
from enum import StrEnum

KINDS = ("assertion", "division", "null", "bounds", "negative-size", "cast", "array-store", "throw", "library")


class Domain(StrEnum):
    """The form of error conditions."""

    AUTO = "auto"
    FORMULAS = "formulas"
    POLYHEDRA = "polyhedra"


@dataclass(frozen=True)
class Vouch:
    """The user's word for a site, or for the blind spots whose sentences contain some text."""

    reason: str
    site: str | None = None
    kind: str | None = None
    blind_spot: str | None = None


@dataclass(frozen=True)
class Scope:
    """The kinds and classes to judge, what the user vouches for or trusts, and the form of error conditions."""

    kinds: frozenset[str] = frozenset(KINDS)
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    count_caught: bool = False
    vouches: tuple[Vouch, ...] = ()
    domain: Domain = Domain.AUTO
    trusts_environment: bool = False

    def covers_class(self, name: str) -> bool:
        """`name` as Java writes it."""
        return (not self.include or name.startswith(self.include)) and not name.startswith(self.exclude)
