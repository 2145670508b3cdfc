"""Examining the sites that the forward analysis leaves open in one snapshot: cheap techniques before dear ones."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from rddsa._backward.explain import Explainer
from rddsa._backward.prover import OUT_OF_TIME, Outcome, Prover
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.future import Future
from rddsa._ir.sites import Site
from rddsa._ir.statements import Kind
from rddsa._launch.scope import Domain
from rddsa._paths.exhaustion import Exhaustion
from rddsa._paths.oracle import Oracle
from rddsa._report.verdict import Finding, Technique
from rddsa._solver.solver import Answer, Solver
from rddsa._verdict import budget
from rddsa._verdict.relating import Relating

_WAITING = Outcome(Answer.UNKNOWN, "not examined yet")
_NO_POLYHEDRON = Outcome(Answer.UNKNOWN, "the error polyhedra could not rule it out")


class Examination:
    def __init__(self, future: Future, failures: dict[Site, list[Failure]], solver: Solver, oracle: Oracle) -> None:
        self.future, self._solver, self._oracle = future, solver, oracle
        self._failures = failures
        """Those of each site that are not refuted yet."""
        self.outcomes = dict.fromkeys(sorted(failures, key=lambda site: site[:3]), _WAITING)
        """Of the sites that are still open."""
        self.closed_by: dict[Site, Technique] = {}
        self.conditions: dict[Site, str] = {}
        self.has_reused = False

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self.future)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.future, self._solver, self._effects)

    @cached_property
    def _relating(self) -> Relating:
        return Relating(self.future, self._effects)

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

    def _pending(self, is_wanted: Callable[[Outcome], bool] = lambda _: True) -> list[Failure]:
        return [f for site, outcome in self.outcomes.items() if is_wanted(outcome) for f in self._failures[site]]

    def _drop(self, refuted: Iterable[Failure], technique: Technique) -> None:
        """A site counts for the technique that refuted its last failure."""
        gone = set(refuted)
        for site in list(self.outcomes) if gone else ():
            self._failures[site] = [failure for failure in self._failures[site] if failure not in gone]
            if not self._failures[site]:
                del self.outcomes[site]
                self.closed_by[site] = technique

    def search(self, domain: Domain, may_go_on: Callable[[], bool]) -> Iterator[None]:
        """Yields after each step. Every site gets a short turn before any gets a long one."""
        if not any(outcome is _WAITING for outcome in self.outcomes.values()):
            return
        self._drop(
            self._relating.by_octagons(self._pending(), budget.allow(budget.OCTAGONS, may_go_on)), Technique.OCTAGONS
        )
        needs_more_time = self._follow_paths(budget.allow(budget.PATHS_AT_FIRST, may_go_on))
        yield
        if domain != Domain.POLYHEDRA:
            yield from self._by_formulas(budget.SITE_AT_FIRST, may_go_on)
        refuted = self._relating.by_class_invariants(self._pending(), budget.allow(budget.CLASS_INVARIANTS, may_go_on))
        self._drop(refuted, Technique.CLASS_INVARIANTS)
        if domain != Domain.FORMULAS:
            time_left = budget.allow(budget.POLYHEDRA, may_go_on)
            yield from self._site_by_site(
                self._by_polyhedra, Technique.POLYHEDRA, time_left, domain == Domain.POLYHEDRA
            )
        if domain == Domain.POLYHEDRA:
            self.outcomes = dict.fromkeys(self.outcomes, _NO_POLYHEDRON)
            return
        if needs_more_time:
            self._follow_paths(budget.allow(budget.PATHS_AT_LAST, may_go_on))
        yield from self._by_formulas(budget.SITE_AT_LAST, budget.allow(budget.FORMULAS_AT_LAST, may_go_on))
        yield from self._site_by_site(
            self._by_horn_clauses, Technique.HORN, budget.allow(budget.HORN, may_go_on), False
        )

    def _follow_paths(self, may_go_on: Callable[[], bool]) -> bool:
        """Answers whether more time could help."""
        if not self.outcomes:
            return False
        paths = Exhaustion(self.future, self._solver, self._oracle)
        try:
            self._drop(paths.refuted(self._pending(), self._effects, may_go_on), Technique.PATHS)
        finally:
            self._oracle.close()
        return paths.ran_out_of_time

    def _by_formulas(self, seconds: float, may_go_on: Callable[[], bool]) -> Iterator[None]:
        for site, outcome in list(self.outcomes.items()):
            if outcome is not _WAITING and outcome.reason != OUT_OF_TIME:
                continue
            if not may_go_on():
                self.outcomes[site] = Outcome(Answer.UNKNOWN, OUT_OF_TIME)
                continue
            self._prover.lemmas = self._relating.lemmas
            outcome = self.outcomes[site] = self._prover.decide(self._failures[site], budget.allow(seconds, may_go_on))
            if outcome.answer is Answer.IMPOSSIBLE:
                del self.outcomes[site]
                self.closed_by[site] = Technique.ARRAY_RANGES if outcome.has_used_ranges else Technique.FORMULAS
            yield

    def _by_polyhedra(self, failure: Failure, may_go_on: Callable[[], bool]) -> bool:
        return self._relating.by_polyhedra(failure, budget.allow(budget.POLYHEDRA_FOR_A_SITE, may_go_on))

    def _by_horn_clauses(self, failure: Failure, may_go_on: Callable[[], bool]) -> bool:
        return self._relating.by_horn_clauses(failure, budget.HORN_FOR_A_SITE, may_go_on)

    def _site_by_site(
        self,
        refutes: Callable[[Failure, Callable[[], bool]], bool],
        technique: Technique,
        may_go_on: Callable[[], bool],
        takes_all: bool,
    ) -> Iterator[None]:
        """On the sites where the formulas gave up, or lost a recursion from sight."""
        for site, outcome in list(self.outcomes.items()):
            failures = self._failures.get(site, [])
            is_undecided = takes_all or outcome.answer is Answer.UNKNOWN or outcome.has_skipped_calls
            if site in self.outcomes and is_undecided and all(may_go_on() and refutes(f, may_go_on) for f in failures):
                self._drop(failures, technique)
            yield

    def explain(self, may_go_on: Callable[[], bool]) -> None:
        for site in self.outcomes:
            if site not in self.conditions and may_go_on():
                self.conditions[site] = Explainer(self.future, self._effects, self._solver).explain(
                    self._failures[site]
                )

    def finding(self, site: Site) -> Finding:
        outcome, condition = self.outcomes[site], self.conditions.get(site, "true")
        if site.kind == Kind.LIBRARY and any(obj.is_unknown for f in self._failures[site] for obj in f.exceptions):
            return Finding("unknown", condition, "the call, or an object that it uses, has no model")
        return Finding.of(outcome.answer is Answer.POSSIBLE, condition, outcome.reason)
