"""What a prover is given, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeVar

from rddsa._analysis.context import Context
from rddsa._analysis.effects import Effects
from rddsa._analysis.escapes import Failure
from rddsa._analysis.result import ForwardResult
from rddsa._base.deadline import Deadline
from rddsa._frontend.snapshot.model import Snapshot
from rddsa._frontend.terms.term import Term
from rddsa._provers.oracle import Oracle
from rddsa._smt.solver import Solver

_Shared = TypeVar("_Shared")


class Status(StrEnum):
    """What is known of a failure. All but the first are the log's words."""

    REFUTED = "refuted"
    POSSIBLE = "possible"
    WITNESSED = "witnessed"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Outcome:
    """A prover's answer for one failure."""

    status: Status
    reason: str | None = None
    """Why it is unknown."""
    technique: str | None = None
    """What refuted it, if the prover's own name does not say."""
    condition: frozenset[Term] | None = None
    """A part of the error condition that can hold in the snapshot."""
    is_approximate: bool = False
    """It was found possible with some calls left out, so another prover may still refute it."""
    witness: dict[str, Any] | None = None
    """In the log's form."""


REFUTED = Outcome(Status.REFUTED)
OUT_OF_TIME = Outcome(Status.UNKNOWN, "the time for this site ran out")
Outcomes = Mapping[Failure, Outcome]


@dataclass(eq=False)
class Problem:
    """One finished forward analysis, with the tools and the findings that its provers have in common."""

    forward: ForwardResult
    solver: Solver
    oracle: Oracle = field(default_factory=Oracle)
    count_caught: bool = False
    find_effects: Callable[[ForwardResult], Effects] = Effects
    wants_lemmas: bool = True
    lemmas: dict[tuple[Context, int], list[Term]] = field(default_factory=dict)
    """Invariants at loop heads. Any prover may add to them, and any may assume them."""
    _shared: dict[object, Any] = field(default_factory=dict)

    @property
    def snapshot(self) -> Snapshot:
        return self.forward.analysis.initial.snapshot

    @cached_property
    def effects(self) -> Effects:
        return self.find_effects(self.forward)

    def shared(self, make: Callable[[Problem], _Shared]) -> _Shared:
        """The problem's one instance of a prover, or of a class that several provers use."""
        if make not in self._shared:
            self._shared[make] = make(self)
        found: _Shared = self._shared[make]
        return found


class Prover(Protocol):
    """A technique. It is made once for a problem, and may be asked several times, with more time or other failures."""

    name: ClassVar[str]
    """As in the log's `closed_by`."""

    def __init__(self, problem: Problem) -> None: ...

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        """A failure of which it has nothing to say is left out."""
