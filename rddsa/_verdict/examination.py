"""Examining the sites that the forward analysis leaves open in one snapshot."""

from collections.abc import Callable, Iterator
from functools import cached_property

from rddsa._backward.explain import Explainer
from rddsa._backward.prover import OUT_OF_TIME, Outcome, Prover
from rddsa._forward.escapes import Failure
from rddsa._forward.future import Future
from rddsa._ir.sites import Site
from rddsa._ir.statements import Kind
from rddsa._report.verdict import Finding
from rddsa._solver.solver import Answer, Solver
from rddsa._verdict import budget

_WAITING = Outcome(Answer.UNKNOWN, "not examined yet")


class Examination:
    def __init__(self, future: Future, failures: dict[Site, list[Failure]], solver: Solver) -> None:
        self.future, self._failures, self._solver = future, failures, solver
        self.outcomes = dict.fromkeys(sorted(failures, key=lambda site: site[:3]), _WAITING)
        """Of the sites that are still open."""
        self.conditions: dict[Site, str] = {}
        self.has_reused = False

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.future, self._solver)

    @cached_property
    def _shape(self) -> object:
        """What must be the same for a condition of an earlier snapshot to be about the same things."""
        analysis = self.future.analysis
        blocks = [
            (
                context.body.name,
                [node for node in sorted(context.body.leaders) if analysis.engine.peek((context, node))],
            )
            for context in analysis.contexts.all
        ]
        return blocks, analysis.initial.snapshot.objects

    def reuse(self, earlier: "Examination") -> None:
        """A condition that can still hold keeps its site open with no new search. Reuse never closes a site."""
        if not self.outcomes or earlier._shape != self._shape:
            return
        self.conditions = dict(earlier.conditions)
        for site in self.outcomes.keys() & earlier.outcomes.keys() if not earlier.has_reused else ():
            outcome = earlier.outcomes[site]
            if outcome.condition and self._prover.may_hold_in_snapshot(outcome.condition):
                self.outcomes[site] = outcome
                self.has_reused = True

    def search(self, may_go_on: Callable[[], bool]) -> Iterator[None]:
        """Yields after each site. Every site gets a short turn before any gets a long one."""
        for seconds in (budget.SITE_AT_FIRST, budget.SITE_AT_LAST):
            for site, outcome in list(self.outcomes.items()):
                if outcome is not _WAITING and outcome.reason != OUT_OF_TIME:
                    continue
                if not may_go_on():
                    self.outcomes[site] = Outcome(Answer.UNKNOWN, OUT_OF_TIME)
                    continue
                outcome = self.outcomes[site] = self._prover.decide(
                    self._failures[site], budget.allow(seconds, may_go_on)
                )
                if outcome.answer is Answer.IMPOSSIBLE:
                    del self.outcomes[site]
                yield

    def explain(self, may_go_on: Callable[[], bool]) -> None:
        for site in self.outcomes:
            if site not in self.conditions and may_go_on():
                explainer = Explainer(self.future, self._prover.effects, self._solver)
                self.conditions[site] = explainer.explain(self._failures[site])

    def finding(self, site: Site) -> Finding:
        outcome, condition = self.outcomes[site], self.conditions.get(site, "true")
        if site.kind == Kind.LIBRARY and any(obj.is_unknown for f in self._failures[site] for obj in f.exceptions):
            return Finding("unknown", condition, "the call, or an object that it uses, has no model")
        return Finding("possible" if outcome.answer is Answer.POSSIBLE else "unknown", condition, outcome.reason)
