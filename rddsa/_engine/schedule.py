"""Which provers run, in what order, on which sites and for how long. Seconds are processor time."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum

from rddsa._frontend.ir.statements import Kind
from rddsa._launch.scope import Domain
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.emulation.search import SessionSearch, ThreadedSessionSearch
from rddsa._provers.numeric.provers import ClassInvariants, HornClauses, InvariantsUnderClients, Octagons, Polyhedra
from rddsa._provers.paths.enumeration import PathEnumeration
from rddsa._provers.paths.witness import WitnessSearch
from rddsa._provers.prover import OUT_OF_TIME, Outcome, Prover, Status
from rddsa._provers.relational.prover import BoundedSearch
from rddsa._provers.shapes.live import Shapes

NOT_TRIED = Outcome(Status.UNKNOWN, "no prover has ruled it out")


class Entry(Enum):
    """The state that an analysis starts from."""

    PROGRAM = "the whole program, from a snapshot"
    METHOD = "one method beside a blind spot, called with anything"
    CLASS = "one class, under any clients"


class Stage(Enum):
    """Advice and local proofs run the cheap steps on everything, and the costly ones only as far as time allows."""

    CHEAP = "cheap"
    COSTLY = "costly"
    WITNESS = "witness"
    """These close no site. Each has its time even when the proofs have used up theirs."""


@dataclass(frozen=True)
class Budget:
    """What one step may spend."""

    seconds: float = math.inf
    per_site: float | None = None
    """If given, the prover is asked about one site at a time."""
    kinds: Collection[Kind] = frozenset(Kind)


def _any_outcome(outcome: Outcome) -> bool:
    return True


def _lacked_time(outcome: Outcome) -> bool:
    return outcome in (NOT_TRIED, OUT_OF_TIME)


def _is_in_doubt(outcome: Outcome) -> bool:
    return outcome.status is Status.UNKNOWN or outcome.is_approximate


@dataclass(frozen=True)
class Step:
    """One turn of a prover. It runs from each entry state for which it has a budget."""

    prover: type[Prover]
    stage: Stage
    budgets: Mapping[Entry, Budget]
    takes: Callable[[Outcome], bool] = _any_outcome
    """Which sites it is given, by their outcome so far."""
    domain: Domain | None = None
    """`--domain` with another value switches it off."""


PROGRAM, METHOD, CLASS = Entry
CHEAP, COSTLY, WITNESS = Stage
ABOUT_NUMBERS = frozenset({Kind.BOUNDS, Kind.DIVISION, Kind.NEGATIVE_SIZE})
_WORTH_A_SEARCH = ABOUT_NUMBERS | {Kind.ASSERTION}

SCHEDULE = (
    Step(Octagons, CHEAP, {PROGRAM: Budget(8), METHOD: Budget(0.15, kinds=ABOUT_NUMBERS)}),
    Step(InvariantsUnderClients, CHEAP, {CLASS: Budget(20)}),
    Step(PathEnumeration, CHEAP, {PROGRAM: Budget(0.3)}),
    Step(Formulas, CHEAP, {PROGRAM: Budget(per_site=0.3), CLASS: Budget(1, 0.02)}, _lacked_time, Domain.FORMULAS),
    # A witness spares its site the costly steps.
    Step(WitnessSearch, WITNESS, {PROGRAM: Budget(0.8)}),
    Step(ThreadedSessionSearch, WITNESS, {PROGRAM: Budget(0.5)}),
    Step(Shapes, COSTLY, {PROGRAM: Budget(6)}),
    Step(ClassInvariants, COSTLY, {PROGRAM: Budget(4)}),
    Step(Polyhedra, COSTLY, {PROGRAM: Budget(8, 1.5)}, _is_in_doubt, Domain.POLYHEDRA),
    Step(PathEnumeration, COSTLY, {PROGRAM: Budget(2)}),
    Step(
        Formulas,
        COSTLY,
        {
            PROGRAM: Budget(15, 2.5),
            METHOD: Budget(per_site=0.03, kinds=_WORTH_A_SEARCH | {Kind.CAST}),
            CLASS: Budget(0.5, 0.1, _WORTH_A_SEARCH),
        },
        _lacked_time,
        Domain.FORMULAS,
    ),
    Step(HornClauses, COSTLY, {PROGRAM: Budget(9, 3)}, _is_in_doubt, Domain.FORMULAS),
    Step(BoundedSearch, COSTLY, {PROGRAM: Budget(3, 1.5, _WORTH_A_SEARCH | {Kind.THROW})}),
    Step(WitnessSearch, WITNESS, {PROGRAM: Budget(3)}),
    Step(SessionSearch, WITNESS, {PROGRAM: Budget(5)}),
)


def in_stages(steps: Iterable[Step], *stages: Stage) -> list[Step]:
    return [step for step in steps if step.stage in stages]


def scaled(factor: float, steps: Iterable[Step] = SCHEDULE) -> list[Step]:
    """The same steps with more or less time."""

    def scale(budget: Budget) -> Budget:
        return replace(budget, seconds=budget.seconds * factor, per_site=budget.per_site and budget.per_site * factor)

    return [replace(step, budgets={entry: scale(old) for entry, old in step.budgets.items()}) for step in steps]


def with_shorter_proofs(steps: Iterable[Step], factor: float) -> list[Step]:
    """The search for witnesses keeps its time: on a first verdict, a witness is worth more than one more proof."""
    return [step if step.stage is WITNESS else scaled(factor, [step])[0] for step in steps]


def in_domain(steps: Iterable[Step], domain: Domain) -> list[Step]:
    return [step for step in steps if domain == Domain.AUTO or step.domain in (None, domain)]
