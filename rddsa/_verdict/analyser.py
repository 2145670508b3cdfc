"""The ledger of one run: each snapshot may close more sites, and none is ever opened again.

A site that cannot fail from one snapshot on cannot fail from any later one, so proofs add up.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from rddsa._forward.escapes import open_sites
from rddsa._forward.future import Future
from rddsa._forward.initial import InitialHeap
from rddsa._forward.program import Program
from rddsa._forward.threads import Entry
from rddsa._forward.types import Types
from rddsa._ir.sites import Site
from rddsa._launch.command import assertions_enabled
from rddsa._launch.launch import Launch
from rddsa._launch.scope import Scope
from rddsa._report.verdict import Finding, Verdict
from rddsa._snapshot.model import MainState, Snapshot
from rddsa._solver.solver import Solver
from rddsa._verdict import budget
from rddsa._verdict.catalogue import Catalogue
from rddsa._verdict.examination import Examination
from rddsa._verdict.local import LocalProofs

MAIN_FAILED = 'thread "main" has ended with an uncaught exception'
_BESIDE_BLIND_SPOT = "a blind spot could affect it"
_MAX_OPAQUE_CALLS = 50


class Analyser:
    def __init__(self, launch: Launch, scope: Scope, assume_assertions: bool = False) -> None:
        hierarchy = launch.open_classes()
        self.program = Program(hierarchy)
        self._entry = Entry(launch.main_class, launch.main_method(hierarchy))
        self._launch_blind_spots = launch.blind_spots(hierarchy)
        self._assertions: Callable[[str], bool] = partial(assertions_enabled, launch.options)
        if assume_assertions:
            self._assertions = lambda _: True
        self._scope, self._types, self._solver = scope, Types(hierarchy), Solver()
        self._catalogue = Catalogue(self.program, scope)
        self._local = LocalProofs(self.program, self._types, self._solver, self._catalogue, scope)
        self._still_open: set[Site] | None = None
        """None until a snapshot without blind spots has been analysed."""
        self._last: tuple[Snapshot, Examination, Verdict] | None = None
        self.launch_snapshot: Snapshot | None = None
        """Taken before `main` was called. It shows values that a later snapshot cannot, such as pending operands."""

    def analyse(self, snapshot: Snapshot, at_launch: bool = False) -> Iterator[Verdict]:
        """Yields an early verdict if the work takes long, and last the settled one."""
        if self._last and self._last[0] == snapshot and not self._last[1].has_reused:
            yield replace(self._last[2], snapshot_time=snapshot.time, pause_ms=snapshot.pause_ms)
            return
        is_patient = budget.allow(budget.BEFORE_EARLY_VERDICT)
        examination, blind_spots = self._look_forward(snapshot, at_launch, budget.FORWARD)
        owners = {method.ref.owner for method in examination.future.methods}
        self._catalogue.add_classes(
            owners | (snapshot.classes.keys() - examination.future.analysis.initial.unseen.keys())
        )
        if self._last:
            examination.reuse(self._last[1])
        steps = self._beside_blind_spots() if blind_spots else self._search(examination)
        for _ in steps:
            if not is_patient() and (blind_spots or examination.outcomes):
                examination.explain(budget.allow(budget.BEFORE_EARLY_VERDICT))
                yield self._verdict(snapshot, examination, blind_spots, settled=False)
                is_patient = budget.allow(budget.BACKWARD)
        examination.explain(budget.allow(budget.EXPLANATIONS))
        self._last = snapshot, examination, self._verdict(snapshot, examination, blind_spots, settled=True)
        yield self._last[2]

    def _look_forward(self, snapshot: Snapshot, at_launch: bool, seconds: float) -> tuple[Examination, list[str]]:
        initial = InitialHeap(snapshot, self.program, self._assertions)
        future = Future.of_snapshot(self.program, self._types, initial, self._entry, at_launch, budget.allow(seconds))
        blind_spots = self._launch_blind_spots + future.blind_spots
        if not future.is_complete:
            return Examination(future, {}, self._solver), [
                *blind_spots,
                f"the forward analysis ran out of its {seconds:.0f} s",
            ]
        failures = {
            site: found
            for site, found in open_sites(future.analysis, self._scope.count_caught).items()
            if self._catalogue.is_judged(site) and (self._still_open is None or site in self._still_open)
        }
        return Examination(future, {} if blind_spots else failures, self._solver), blind_spots

    def _search(self, examination: Examination) -> Iterator[None]:
        yield from examination.search(budget.allow(budget.BACKWARD))
        self._still_open = set(examination.outcomes)
        launch, self.launch_snapshot = self.launch_snapshot, None
        if launch and self._still_open:
            from_launch, blind_spots = self._look_forward(launch, True, budget.FROM_LAUNCH)
            if not blind_spots:
                yield from from_launch.search(budget.allow(budget.FROM_LAUNCH))
                self._still_open &= from_launch.outcomes.keys()
                examination.outcomes = {s: o for s, o in examination.outcomes.items() if s in self._still_open}

    def _beside_blind_spots(self) -> Iterator[None]:
        self._local.run_forward(budget.allow(budget.LOCAL_PROOFS))
        yield
        self._local.run_backward(budget.allow(budget.BACKWARD))

    def _verdict(self, snapshot: Snapshot, examination: Examination, blind_spots: list[str], settled: bool) -> Verdict:
        future = examination.future
        if blind_spots:
            unproved = self._local.open_sites() if self._still_open is None else self._still_open
            found = {s: Finding("unknown", self._local.conditions.get(s, "true"), _BESIDE_BLIND_SPOT) for s in unproved}
            unreachable = 0
        else:
            found = {site: examination.finding(site) for site in examination.outcomes}
            reached = {method.ref for method in future.methods}
            reached |= {host.ref for method in future.methods for host, _ in method.owner.made_at}
            unreachable = sum(site.method not in reached for site in self._catalogue.sites)
        return Verdict(
            snapshot.time,
            snapshot.pause_ms,
            settled,
            self._catalogue.sites.union(found),
            unreachable,
            found,
            (*blind_spots, *[MAIN_FAILED] * (snapshot.main_state == MainState.FAILED)),
            tuple(future.opaque_calls[:_MAX_OPAQUE_CALLS]),
        )

    def without_analysis(self, time: float, reason: str) -> Verdict:
        """The verdict when a snapshot could not be had or analysed: nothing more is proved."""
        if self._last:
            return replace(self._last[2], snapshot_time=time, blind_spots=(reason,))
        found = dict.fromkeys(self._catalogue.sites, Finding("unknown", "true", reason))
        return Verdict(time, 0.0, True, self._catalogue.sites, 0, found, (reason,))


def describe_fault(error: Exception) -> str:
    return f"the analysis failed ({type(error).__name__}: {error}); please report this"
