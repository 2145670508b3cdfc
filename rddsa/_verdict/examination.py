"""Examining the sites that the forward analysis leaves open in one snapshot: cheap techniques before dear ones."""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from functools import cached_property
from typing import Any

from rddsa._backward.explain import Explainer
from rddsa._backward.prover import OUT_OF_TIME, Outcome, Prover
from rddsa._forward.context import call_path
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure, rethrowing_sites
from rddsa._forward.future import Future
from rddsa._ir.sites import Site
from rddsa._ir.statements import Kind
from rddsa._launch.scope import Domain, Scope
from rddsa._paths.exhaustion import Exhaustion
from rddsa._paths.oracle import Oracle
from rddsa._paths.witness import Witness, WitnessSearch
from rddsa._report.verdict import Finding, Technique
from rddsa._shapes.live import refuted_by_shapes
from rddsa._solver.solver import Answer, Solver
from rddsa._verdict import budget
from rddsa._verdict.faults import Faults
from rddsa._verdict.relating import Relating
from rddsa._verdict.settings import live_values
from rddsa._verdict.witnesses import describe_witness

_WAITING = Outcome(Answer.UNKNOWN, "not examined yet")
_GAVE_UP = Outcome(Answer.UNKNOWN, "the search for a proof could not be carried out")
_NO_POLYHEDRON = Outcome(Answer.UNKNOWN, "the error polyhedra could not rule it out")


class Examination:
    def __init__(
        self, future: Future, failures: dict[Site, list[Failure]], solver: Solver, oracle: Oracle, faults: Faults
    ) -> None:
        self.future, self._solver, self._oracle, self._faults = future, solver, oracle, faults
        self._failures = failures
        """Those of each site that are not refuted yet."""
        self.outcomes = dict.fromkeys(sorted(failures, key=lambda site: site[:3]), _WAITING)
        """Of the sites that are still open."""
        self.closed_by: dict[Site, Technique] = {}
        self.conditions: dict[Site, str] = {}
        self._values: dict[Site, list[dict[str, str]]] = {}
        self._witnesses: dict[Site, Witness] = {}
        self._set_aside: set[Site] = set()
        self.has_reused = False

    @cached_property
    def effects(self) -> Effects:
        return Effects(self.future)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.future, self._solver, self.effects)

    @cached_property
    def _relating(self) -> Relating:
        return Relating(self.future, self.effects)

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

    def concentrate_on(self, sites: Collection[Site]) -> None:
        """The others are neither searched nor taken as proved."""
        self._set_aside |= self.outcomes.keys() - sites
        self.outcomes = {site: outcome for site, outcome in self.outcomes.items() if site in sites}

    @property
    def has_undecided(self) -> bool:
        return bool(self._undecided())

    @property
    def unproved(self) -> set[Site]:
        """The sites that a later snapshot may have to list: the open ones, and those that may rethrow for them."""
        failures = (failure for site in (*self.outcomes, *self._set_aside) for failure in self._failures[site])
        return self.outcomes.keys() | rethrowing_sites(self.future.analysis, failures)

    def _undecided(self) -> list[Site]:
        return [site for site in self.outcomes if site not in self._witnesses]

    def _pending(self) -> list[Failure]:
        return [failure for site in self._undecided() for failure in self._failures[site]]

    def _drop(self, refuted: Iterable[Failure], technique: Technique) -> None:
        """A site counts for the technique that refuted its last failure."""
        gone: set[Failure] = set()
        with self._faults.contained(technique):
            gone = set(refuted)
        for site in list(self.outcomes) if gone else ():
            self._failures[site] = [failure for failure in self._failures[site] if failure not in gone]
            if not self._failures[site]:
                del self.outcomes[site]
                self.closed_by[site] = technique

    def search(self, scope: Scope, may_go_on: Callable[[], bool], wants_witnesses: bool = True) -> Iterator[None]:
        """Yields after each step. A short look for witnesses comes early, since it spares the dear proofs."""
        if not self.outcomes:
            return
        witnesses = WitnessSearch(self.future, self.effects, self._solver, self._oracle, scope.count_caught)
        is_new = any(outcome is _WAITING for outcome in self.outcomes.values())
        try:
            needs_more_paths = is_new and (yield from self._prove_cheaply(scope.domain, may_go_on))
            if wants_witnesses:
                self._find_witnesses(witnesses, budget.WITNESSES_AT_FIRST)
            if is_new:
                yield from self._prove_dearly(scope.domain, needs_more_paths, may_go_on)
            if wants_witnesses:
                self._find_witnesses(witnesses, budget.WITNESSES_AT_LAST)
        finally:
            self._oracle.close()

    def _find_witnesses(self, search: WitnessSearch, seconds: float) -> None:
        with self._faults.contained("witnesses"):
            self._witnesses |= search.find(self._undecided(), budget.allow(seconds))

    def try_quickly(self, domain: Domain, insisted_on: Collection[Site], may_go_on: Callable[[], bool]) -> set[Site]:
        """Answers the sites that stay open. Only those insisted on get the dear techniques, and those briefly."""
        list(self._prove_cheaply(domain, may_go_on))
        self.concentrate_on(insisted_on)
        list(self._prove_dearly(domain, False, budget.allow(budget.INSISTING, may_go_on)))
        self._oracle.close()
        return self._set_aside | self.outcomes.keys()

    def _prove_cheaply(self, domain: Domain, may_go_on: Callable[[], bool]) -> Generator[None, None, bool]:
        """Answers whether the paths ran out of time."""
        refuted = self._relating.by_octagons(self._pending(), budget.allow(budget.OCTAGONS, may_go_on))
        self._drop(refuted, Technique.OCTAGONS)
        needs_more_paths = self._follow_paths(budget.allow(budget.PATHS_AT_FIRST, may_go_on))
        yield
        if domain != Domain.POLYHEDRA:
            yield from self._by_formulas(budget.SITE_AT_FIRST, may_go_on)
        return needs_more_paths

    def _prove_dearly(self, domain: Domain, needs_more_paths: bool, may_go_on: Callable[[], bool]) -> Iterator[None]:
        time_left = budget.allow(budget.SHAPES, may_go_on)
        self._drop(refuted_by_shapes(self.future, self.effects, self._pending(), time_left), Technique.SHAPES)
        refuted = self._relating.by_class_invariants(self._pending(), budget.allow(budget.CLASS_INVARIANTS, may_go_on))
        self._drop(refuted, Technique.CLASS_INVARIANTS)
        if domain == Domain.POLYHEDRA:
            self.outcomes = dict.fromkeys(self.outcomes, _NO_POLYHEDRON)
        if domain != Domain.FORMULAS:
            time_left = budget.allow(budget.POLYHEDRA, may_go_on)
            yield from self._site_by_site(self._by_polyhedra, Technique.POLYHEDRA, time_left)
        if needs_more_paths:
            self._follow_paths(budget.allow(budget.PATHS_AT_LAST, may_go_on))
        if domain != Domain.POLYHEDRA:
            yield from self._by_formulas(budget.SITE_AT_LAST, budget.allow(budget.FORMULAS_AT_LAST, may_go_on))
            yield from self._site_by_site(self._by_horn_clauses, Technique.HORN, budget.allow(budget.HORN, may_go_on))

    def _follow_paths(self, may_go_on: Callable[[], bool]) -> bool:
        """Answers whether more time could help."""
        paths = Exhaustion(self.future, self._solver, self._oracle)
        if self._undecided():
            with self._faults.contained(Technique.PATHS):
                self._drop(paths.refuted(self._pending(), self.effects, may_go_on), Technique.PATHS)
        return paths.ran_out_of_time

    def _by_formulas(self, seconds: float, may_go_on: Callable[[], bool]) -> Iterator[None]:
        for site in self._undecided():
            if self.outcomes[site] is not _WAITING and self.outcomes[site].reason != OUT_OF_TIME:
                continue
            if not may_go_on():
                self.outcomes[site] = Outcome(Answer.UNKNOWN, OUT_OF_TIME)
                continue
            self._prover.lemmas = self._relating.lemmas
            outcome = _GAVE_UP
            with self._faults.contained(Technique.FORMULAS):
                outcome = self._prover.decide(self._failures[site], budget.allow(seconds, may_go_on))
            self.outcomes[site] = outcome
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
    ) -> Iterator[None]:
        """On the sites where the formulas gave up, or lost a recursion from sight."""
        for site in self._undecided():
            outcome, failures = self.outcomes.get(site), self._failures[site]
            is_worth_it = outcome and (outcome.answer is Answer.UNKNOWN or outcome.has_skipped_calls)
            with self._faults.contained(technique):
                if is_worth_it and all(may_go_on() and refutes(failure, may_go_on) for failure in failures):
                    self._drop(failures, technique)
            yield

    def explain(self, may_go_on: Callable[[], bool]) -> None:
        for site in self.outcomes:
            failures = self._failures[site]
            with self._faults.contained("conditions"):
                if site not in self.conditions and may_go_on():
                    self.conditions[site] = Explainer(self.future, self.effects, self._solver).explain(failures)
                if site not in self._values and may_go_on():
                    self._values[site] = live_values(self.future, self.effects, failures, self.conditions.get(site, ""))

    def for_advice(self) -> dict[Site, tuple[list[Failure], str]]:
        return {site: (self._failures[site], self.conditions.get(site, "")) for site in self.outcomes}

    def finding(self, site: Site, advice: dict[str, Any] | None) -> Finding:
        outcome, condition, failures = self.outcomes[site], self.conditions.get(site, "true"), self._failures[site]
        details = {"values": self._values.get(site), "advice": advice, "call_path": call_path(*failures[0][:2])}
        if site in self._witnesses:
            return Finding("witnessed", condition, None, details | {"witness": describe_witness(self._witnesses[site])})
        if site.kind == Kind.LIBRARY and any(obj.is_unknown for failure in failures for obj in failure.exceptions):
            return Finding("unknown", condition, "the call, or an object that it uses, has no model", details)
        return Finding.of(outcome.answer is Answer.POSSIBLE, condition, outcome.reason)._replace(details=details)
