"""The sites that a forward analysis leaves open, and the one loop that hands them to the provers."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from rddsa._analysis.environment import FaultFreeRuns
from rddsa._analysis.escapes import Failure, open_sites, rethrowing_sites
from rddsa._base.deadline import Deadline
from rddsa._engine.causes import Causes
from rddsa._engine.faults import Faults
from rddsa._engine.rationing import FEW_SITES, Rations
from rddsa._engine.schedule import NOT_TRIED, Entry, Stage, Step
from rddsa._frontend.ir.sites import Site
from rddsa._frontend.ir.statements import Kind
from rddsa._provers.backward.explain import Explainer
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.prover import OUT_OF_TIME, REFUTED, Outcome, Problem, Status
from rddsa._report import causes
from rddsa._report.verdict import ENVIRONMENT, Finding


class Obligations:
    """What remains to be proved from one entry state: for each open site, the failures that are not yet refuted."""

    def __init__(
        self,
        problem: Problem,
        entry: Entry,
        faults: Faults,
        is_judged: Callable[[Site], bool] = lambda _: True,
        found: Mapping[Site, list[Failure]] | None = None,
    ) -> None:
        """Unless other failures are `found`, they are those that would be errors."""
        self.problem, self._entry, self._faults = problem, entry, faults
        if found is None:
            found = open_sites(problem.forward.analysis, problem.count_caught)
        self.failures = {site: found[site] for site in sorted(filter(is_judged, found), key=Site.position)}
        self.outcomes = dict.fromkeys(self.failures, NOT_TRIED)
        """Of the open sites that are being worked on."""
        self.closed_by: dict[Site, str] = {}
        self.conditions: dict[Site, str] = {}
        self.has_reused = False
        self._trusted: set[Site] = set()
        """The sites of which some failure was dropped on the assumption that the environment does not fail."""
        self._causes: dict[Site, causes.Cause] = {}

    @property
    def undecided(self) -> list[Site]:
        return [site for site, outcome in self.outcomes.items() if outcome.status is not Status.WITNESSED]

    @property
    def unproved(self) -> set[Site]:
        """The sites that a later snapshot may have to list: the open ones, and those that may rethrow for them."""
        failures = (failure for found in self.failures.values() for failure in found)
        return self.outcomes.keys() | rethrowing_sites(self.problem.forward.analysis, failures)

    def concentrate_on(self, sites: Collection[Site]) -> None:
        """The others keep their failures, and no prover sees them."""
        self.outcomes = {site: outcome for site, outcome in self.outcomes.items() if site in sites}

    def close(self, sites: Iterable[Site]) -> None:
        for site in sites:
            del self.failures[site], self.outcomes[site]

    def adopt(self, proofs: Mapping[Site, str]) -> None:
        """Closes the sites that are proved already, each by the technique that is named."""
        proved = {site: proofs[site] for site in self.outcomes if site in proofs}
        self.close(proved)
        self.closed_by |= proved

    # ---- faults of the environment

    @cached_property
    def _fault_free_runs(self) -> FaultFreeRuns:
        return FaultFreeRuns(self.problem.forward.analysis)

    def _is_environmental(self, site: Site) -> bool:
        with self._faults.contained(ENVIRONMENT):
            return all(map(self._fault_free_runs.excludes, self.failures[site]))
        return False

    def trust_environment(self) -> None:
        """Drops the failures that can only follow a fault of the environment."""
        with self._faults.contained(ENVIRONMENT):
            for site in list(self.outcomes):
                for failure in filter(self._fault_free_runs.excludes, self.failures[site]):
                    self._trusted.add(site)
                    self._record(failure, REFUTED, ENVIRONMENT)

    # ---- proving

    def discharge(self, steps: Iterable[Step], deadline: Deadline) -> Iterator[None]:
        """Yields after each question to a prover."""
        is_all_reused = self.has_reused and NOT_TRIED not in self.outcomes.values()
        try:
            for step in steps:
                if self._entry in step.budgets and step.stage is Stage.WITNESS:
                    yield from self._run(step, Deadline())
                elif self._entry in step.budgets and not is_all_reused:
                    yield from self._run(step, deadline)
        finally:
            self.problem.oracle.close()

    def discharge_now(self, steps: Iterable[Step], deadline: Deadline) -> None:
        for _ in self.discharge(steps, deadline):
            pass

    def _run(self, step: Step, deadline: Deadline) -> Iterator[None]:
        budget = step.budgets[self._entry]
        deadline = deadline.within(budget.seconds)
        sites = [site for site in self.undecided if site.kind in budget.kinds and step.takes(self.outcomes[site])]
        if budget.per_site is None:
            if sites or self._entry is Entry.CLASS:  # Its invariants are wanted for their own sake.
                self._ask(step, sites, deadline)
                yield
            return
        is_rationed = self._entry is Entry.PROGRAM and len(sites) > FEW_SITES
        rations = Rations(sites, self._cause if is_rationed else lambda site: site, budget.per_site)
        for site in rations:
            if deadline.has_time() and (rations.allows(site) or len(self.outcomes) <= FEW_SITES):
                started = time.process_time()
                self._ask(step, [site], deadline.within(budget.per_site))
                rations.charge(site, time.process_time() - started, is_closed=site not in self.outcomes)
                yield
            elif self.outcomes[site] is NOT_TRIED:
                self.outcomes[site] = OUT_OF_TIME

    def _ask(self, step: Step, sites: list[Site], deadline: Deadline) -> None:
        failures = [failure for site in sites for failure in self.failures[site]]
        with self._faults.contained(step.prover.name):
            for failure, outcome in self.problem.shared(step.prover).decide(failures, deadline).items():
                self._record(failure, outcome, step.prover.name)

    def _record(self, failure: Failure, outcome: Outcome, prover: str) -> None:
        """A site counts for the technique that refuted its last failure."""
        site = failure.site
        if outcome.status is not Status.REFUTED:
            self.outcomes[site] = replace(outcome, condition=outcome.condition or self.outcomes[site].condition)
            return
        self.failures[site] = [other for other in self.failures[site] if other != failure]
        if not self.failures[site]:
            self.close([site])
            self.closed_by[site] = ENVIRONMENT if site in self._trusted else outcome.technique or prover

    # ---- from one snapshot to the next

    @cached_property
    def _shape(self) -> object:
        """What must be the same for a condition of an earlier snapshot to be about the same things."""
        analysis = self.problem.forward.analysis
        points = sorted((context.number, context.body.name, node) for context, node in analysis.points())
        return points, analysis.initial.snapshot.objects

    def reuse(self, earlier: "Obligations") -> None:
        """A condition that can still hold keeps its site open with no new search. Reuse never closes a site."""
        if not self.outcomes or earlier._shape != self._shape:
            return
        self.conditions = dict(earlier.conditions)
        if earlier.has_reused:
            return
        for site in self.outcomes.keys() & earlier.outcomes.keys():
            outcome = earlier.outcomes[site]
            if outcome.condition and self.problem.shared(Formulas).may_hold_in_snapshot(outcome.condition):
                self.outcomes[site] = replace(outcome, status=Status.POSSIBLE, witness=None)
                self.has_reused = True

    # ---- reporting

    def explain(self, deadline: Deadline) -> None:
        """Words the condition of each open site, as far as time allows. Witnessed sites come first."""
        for site in sorted(self.outcomes, key=lambda site: not self.outcomes[site].witness):
            if site not in self.conditions and deadline.has_time():
                with self._faults.contained("conditions"):
                    self.conditions[site] = self.problem.shared(Explainer).explain(self.failures[site])

    @cached_property
    def _tracer(self) -> Causes:
        return Causes(self.problem.forward)

    def _cause(self, site: Site) -> causes.Cause:
        if site not in self._causes:
            self._causes[site] = causes.UNEXPLAINED
            with self._faults.contained("causes"):
                self._causes[site] = self._tracer.of(self.failures[site])
        return self._causes[site]

    def finding(self, site: Site) -> Finding:
        outcome, condition = self.outcomes[site], self.conditions.get(site, "true")
        is_environmental = self._entry is Entry.PROGRAM and self._is_environmental(site)
        details = {"witness": outcome.witness, "environmental": is_environmental}
        if outcome.witness:
            return Finding(outcome.status, condition, details=details, cause=causes.WITNESSED)
        found = Finding(outcome.status, condition, outcome.reason)
        if self._entry is not Entry.PROGRAM:
            return found
        with self._faults.contained("causes"):
            if site.kind == Kind.LIBRARY and (reason := self._tracer.reason(self.failures[site])):
                found = Finding(Status.UNKNOWN, condition, reason)
        return found._replace(details=details, cause=causes.ENVIRONMENT if is_environmental else self._cause(site))
