"""The sites that a forward analysis leaves open, and the one loop that hands them to the provers."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from rddsa._analysis.escapes import Failure, open_sites, rethrowing_sites
from rddsa._base.deadline import Deadline
from rddsa._engine.faults import Faults
from rddsa._engine.schedule import NOT_TRIED, Entry, Stage, Step
from rddsa._frontend.ir.sites import Site
from rddsa._frontend.ir.statements import Kind
from rddsa._provers.backward.explain import Explainer
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.prover import OUT_OF_TIME, Outcome, Problem, Status
from rddsa._report.verdict import Finding


class Obligations:
    """What remains to be proved from one entry state: for each open site, the failures that are not yet refuted."""

    def __init__(
        self, problem: Problem, entry: Entry, faults: Faults, is_judged: Callable[[Site], bool] = lambda _: True
    ) -> None:
        self.problem, self._entry, self._faults = problem, entry, faults
        found = open_sites(problem.forward.analysis, problem.count_caught)
        self.failures = {site: found[site] for site in sorted(filter(is_judged, found), key=Site.position)}
        self.outcomes = dict.fromkeys(self.failures, NOT_TRIED)
        """Of the open sites that are being worked on."""
        self.closed_by: dict[Site, str] = {}
        self.conditions: dict[Site, str] = {}
        self.has_reused = False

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
        for site in sites:
            if deadline.has_time():
                self._ask(step, [site], deadline.within(budget.per_site))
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
            self.closed_by[site] = outcome.technique or prover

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
        """Words the condition of each open site, as far as time allows."""
        for site in self.outcomes:
            if site not in self.conditions and deadline.has_time():
                with self._faults.contained("conditions"):
                    self.conditions[site] = self.problem.shared(Explainer).explain(self.failures[site])

    def finding(self, site: Site) -> Finding:
        outcome, condition = self.outcomes[site], self.conditions.get(site, "true")
        if outcome.witness:
            return Finding(outcome.status, condition, details={"witness": outcome.witness})
        is_opaque = any(obj.is_unknown for failure in self.failures[site] for obj in failure.exceptions)
        if site.kind == Kind.LIBRARY and is_opaque and self._entry is Entry.PROGRAM:
            return Finding(Status.UNKNOWN, condition, "the call, or an object that it uses, has no model")
        return Finding(outcome.status, condition, outcome.reason)
