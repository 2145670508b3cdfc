"""The analysis as the campaign runs it: each prover alone, and the search for witnesses apart from them all.

In the product, a site with a witness gets no more proofs, and a prover sees only what the ones before it have left.
Both would hide a wrong proof. This is the one file of the campaign that knows the pipeline from inside.
"""

from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from unittest.mock import patch

from rddsa._analysis.program import Program
from rddsa._base.deadline import Deadline
from rddsa._engine import analyser, budget
from rddsa._engine.obligations import Obligations
from rddsa._engine.schedule import CHEAP, COSTLY, PROGRAM, SCHEDULE, WITNESS, in_stages
from rddsa._launch.launch import Launch
from rddsa._provers.oracle import Oracle
from rddsa._provers.prover import Status
from rddsa._smt.solver import Solver

PROVERS = {step.prover.name: step for step in in_stages(SCHEDULE, CHEAP, COSTLY) if PROGRAM in step.budgets}
"""Every prover of the schedule, so that a new one is tested as soon as it has its row."""
_SECONDS = defaultdict(lambda: 0.05, {"octagons": 0.3, "formulas": 0.03, "class-invariants": 0.1, "horn": 0.03})
"""For each prover on one snapshot; for one that takes a site at a time, on each of about three sites."""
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


class _EachProverAlone(Obligations):
    trial: Trial

    def discharge(self, steps, deadline):
        trial = self.trial
        if trial.wants_witnesses and self.outcomes:
            for prover in {step.prover for step in in_stages(SCHEDULE, WITNESS)}:
                found = self._answers(prover, self.failures.values(), _WITNESS_SECONDS * trial.patience)
                trial.witnesses |= {f.site: outcome.witness for f, outcome in found.items() if outcome.witness}
        wanted = {site: self.failures[site] for site in self.outcomes if site.line in trial.lines}
        trial.tried = len(wanted)
        refuted = {name: self._refuted_by(name, wanted) for name in trial.provers if wanted}
        for site, failures in wanted.items():
            if set(failures) <= set().union(*refuted.values()):
                trial.closed_by[site] = {name for name, gone in refuted.items() if not gone.isdisjoint(failures)}
                self.close([site])
        yield

    def _answers(self, prover, sites, seconds):
        return self.problem.shared(prover).decide([f for failures in sites for f in failures], Deadline(seconds))

    def _refuted_by(self, name, wanted):
        step, seconds, found = PROVERS[name], _SECONDS[name] * self.trial.patience, {}
        is_by_site, in_all = step.budgets[PROGRAM].per_site is not None, Deadline(3 * seconds)
        for sites in [[failures] for failures in wanted.values()] if is_by_site else [wanted.values()]:
            if in_all.has_time():
                found |= self._answers(step.prover, sites, seconds)
        if self.trial.wants_witnesses:
            self.trial.witnesses |= {f.site: outcome.witness for f, outcome in found.items() if outcome.witness}
        return {failure for failure, outcome in found.items() if outcome.status is Status.REFUTED}

    def reuse(self, earlier):
        """It only ever keeps sites open."""

    def explain(self, deadline):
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
        stack.enter_context(patch.multiple(analyser, Obligations=_EachProverAlone, **shared))
        stack.enter_context(patch.object(analyser.Analyser, "_advise", lambda *_: False))
        stack.enter_context(patch.multiple(budget, BEFORE_EARLY_VERDICT=60, FORWARD_AT_FIRST=20, LOCAL_SEARCH=0.1))
        yield
