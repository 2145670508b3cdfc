"""The analysis as the campaign runs it: each prover alone, and the search for witnesses apart from them all.

In the product, a site with a witness gets no more proofs, and a prover sees only what the ones before it have left.
Both would hide a wrong proof. This is the one file of the campaign that knows the pipeline from inside.
"""

from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from unittest.mock import patch

from rddsa._paths.oracle import Oracle
from rddsa._verdict.examination import Examination
from rddsa._verdict.witnesses import describe_witness

from rddsa._forward.program import Program
from rddsa._launch.launch import Launch
from rddsa._paths.exhaustion import Exhaustion
from rddsa._paths.witness import WitnessSearch
from rddsa._shapes.live import refuted_by_shapes
from rddsa._solver.solver import Answer, Solver
from rddsa._verdict import analyser, budget

_SECONDS = {
    "octagons": 0.3, "paths": 0.05, "formulas": 0.03, "shapes": 0.05, "class-invariants": 0.1, "polyhedra": 0.05,
    "horn": 0.03,
}  # fmt: skip
"""For each prover on one snapshot; for the formulas, on one site. Octagons come first: the last two start from them."""
PROVERS = tuple(_SECONDS)
_WITNESS_SECONDS = 0.03


@dataclass
class Trial:
    """What to try on one snapshot, and what came of it."""

    lines: set[int]
    """Only sites on these get a prover. Nothing is learnt from a proof of a site that never failed."""
    provers: tuple[str, ...]
    wants_witnesses: bool
    patience: float = 1.0
    """Multiplies each budget."""
    closed_by: dict = field(default_factory=lambda: defaultdict(set))
    """For each site that the provers closed, all that refuted one of its failures."""
    witnesses: dict = field(default_factory=dict)
    tried: int = 0
    """How many sites the provers were given."""


class _EachProverAlone(Examination):
    trial: Trial

    def search(self, scope, may_go_on, wants_witnesses=True):
        trial = self.trial
        if trial.wants_witnesses and self.outcomes:
            search = WitnessSearch(self.future, self.effects, self._solver, self._oracle, scope.count_caught)
            found = search.find(list(self.outcomes), budget.allow(_WITNESS_SECONDS * trial.patience))
            trial.witnesses = {site: describe_witness(witness) for site, witness in found.items()}
        wanted = {site: self._failures[site] for site in self.outcomes if site.line in trial.lines}
        trial.tried = len(wanted)
        refuted = {name: set(self._refuted_by(name, wanted)) for name in trial.provers if wanted}
        for site, failures in wanted.items():
            if set(failures) <= set().union(*refuted.values()):
                trial.closed_by[site] = {name for name, gone in refuted.items() if not gone.isdisjoint(failures)}
                del self.outcomes[site]
        yield

    def _refuted_by(self, prover, wanted):
        failures, seconds = [f for found in wanted.values() for f in found], _SECONDS[prover] * self.trial.patience
        time_left, relating = budget.allow(seconds), self._relating
        match prover:
            case "octagons":
                return relating.by_octagons(failures, time_left)
            case "paths":
                return Exhaustion(self.future, self._solver, self._oracle).refuted(failures, self.effects, time_left)
            case "formulas":
                self._prover.lemmas, in_all = relating.lemmas, budget.allow(3 * seconds)
                outcomes = ((f, self._prover.decide(f, budget.allow(seconds))) for f in wanted.values() if in_all())
                return [each for found, outcome in outcomes if outcome.answer is Answer.IMPOSSIBLE for each in found]
            case "shapes":
                return refuted_by_shapes(self.future, self.effects, failures, time_left)
            case "class-invariants":
                return relating.by_class_invariants(failures, time_left)
            case "polyhedra":
                return [f for f in failures if time_left() and relating.by_polyhedra(f, time_left)]
            case "horn":
                return [f for f in failures if time_left() and relating.by_horn_clauses(f, seconds, time_left)]

    def reuse(self, earlier):
        """It only ever keeps sites open."""

    def explain(self, may_go_on):
        """Nobody reads the conditions."""


def judge(ledger, snapshot, at_launch, trial):
    """Answers the settled verdict of this analyser, and fills in the trial."""
    with patch.object(_EachProverAlone, "trial", trial, create=True):
        *_, verdict = ledger.analyse(snapshot, at_launch=at_launch)
    return verdict


@contextmanager
def one_analysis_for_all(launch):
    """Inside, all analysers share the JDK's classes, its models and the solver, and give no advice.

    They must have this launch's class path. Most of the time for a small program would otherwise go to those.
    """
    hierarchy = launch.open_classes()
    program, solver, oracle = cache(Program), Solver(), Oracle(launch.jdk.library)
    shared = {"Program": program, "Solver": lambda: solver, "Oracle": lambda _: oracle}
    with ExitStack() as stack:
        stack.callback(oracle.close)
        stack.enter_context(patch.object(Launch, "open_classes", lambda _: hierarchy))
        stack.enter_context(patch.multiple(analyser, Examination=_EachProverAlone, **shared))
        stack.enter_context(patch.object(analyser.Analyser, "_advise", lambda *_: False))
        stack.enter_context(patch.multiple(budget, BEFORE_EARLY_VERDICT=60, FORWARD_AT_FIRST=20, LOCAL_SEARCH=0.1))
        yield
