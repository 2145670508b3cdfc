"""The steps from one snapshot to its verdict: the forward analysis, then the provers, or else local proofs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.context import call_path
from rddsa._analysis.escapes import sites_behind_catch_alls
from rddsa._analysis.history import History
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._analysis.recheck import recheck
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.threads import EntryPoint, start_threads
from rddsa._analysis.types import Types
from rddsa._base.cache import digest
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError, describe_fault
from rddsa._engine import budget
from rddsa._engine.advice import Adviser
from rddsa._engine.blind_spots import one_per_cause
from rddsa._engine.causes import Causes
from rddsa._engine.faults import Faults, allow_deep_recursion
from rddsa._engine.ledger import Ledger
from rddsa._engine.loaders import loader_blind_spots
from rddsa._engine.local import LocalProofs
from rddsa._engine.modular import ModularAnalysis
from rddsa._engine.obligations import Obligations
from rddsa._engine.schedule import CHEAP, COSTLY, PROGRAM, SCHEDULE, Step, in_domain, in_stages, with_shorter_proofs
from rddsa._engine.settings import live_values
from rddsa._engine.site_index import SiteIndex
from rddsa._engine.vouching import Vouching
from rddsa._frontend.ir.sites import Site
from rddsa._frontend.snapshot.model import MainState, Snapshot
from rddsa._launch.command import assertions_enabled
from rddsa._launch.launch import Launch
from rddsa._launch.scope import Scope
from rddsa._provers.oracle import Oracle
from rddsa._provers.prover import Problem
from rddsa._report.causes import BLIND_SPOT, UNFINISHED
from rddsa._report.text import counted
from rddsa._report.verdict import FORWARD, UNREACHABLE, VOUCHED, Finding, Verdict, site_entries
from rddsa._smt.solver import Solver

MAIN_FAILED = 'thread "main" has ended with an uncaught exception'
_NOT_FINISHED = "the forward analysis is not finished yet"
_NOT_COUNTED = "some classes are yet to be examined, and their sites to be counted"
_MAX_OPAQUE_CALLS = 50
_FEW_SITES = 10


@dataclass
class _Work:
    """What has been found on one snapshot so far."""

    snapshot: Snapshot
    forward: ForwardResult
    obligations: Obligations | None = None
    """None while the forward analysis is unfinished, and beside a blind spot that could affect anything."""
    blind_spots: list[str] = field(default_factory=list)
    advice: dict[Site, dict[str, Any]] = field(default_factory=dict)
    values: dict[Site, list[dict[str, str]]] = field(default_factory=dict)
    """The live settings that each site's condition names."""
    is_hurried: bool = False

    def stands_for(self, snapshot: Snapshot) -> bool:
        """Whether analysing this snapshot would find nothing more."""
        is_thorough = not self.is_hurried and not (self.obligations and self.obligations.has_reused)
        return self.snapshot == snapshot and is_thorough

    def finding(self, site: Site) -> Finding:
        assert self.obligations
        found, first = self.obligations.finding(site), self.obligations.failures[site][0]
        details = {
            "values": self.values.get(site),
            "advice": self.advice.get(site),
            "call_path": call_path(*first.point),
        }
        return found._replace(details=details | (found.details or {}))


class Analyser:
    """Gives the verdicts of one run, one snapshot after another."""

    def __init__(
        self,
        launch: Launch,
        scope: Scope,
        assume_assertions: bool = False,
        on_progress: Callable[[str], None] = lambda _: None,
        on_fault: Callable[[str, str], None] = lambda step, message: None,
        schedule: Sequence[Step] = SCHEDULE,
    ) -> None:
        allow_deep_recursion()
        self._tell, self._faults = on_progress, Faults(on_fault)
        self._schedule = in_domain(schedule, scope.domain)
        self._adviser = Adviser(self._trial, on_progress)
        hierarchy = launch.open_classes()
        self.program = Program(hierarchy, launch.options)
        self._launch = launch
        self._entry = EntryPoint(launch.main_class, launch.main_method(hierarchy))
        self._launch_blind_spots = launch.blind_spots(hierarchy)
        self._assertions: Callable[[str], bool] = partial(assertions_enabled, launch.options)
        if assume_assertions:
            self._assertions = lambda _: True
        self._scope, self._types, self._solver = scope, Types(hierarchy), Solver()
        self._history = History(self.program, self._entry, launch.command.arguments, self._assertions, budget.HISTORY)
        self._site_index, self._vouching = SiteIndex(self.program, scope), Vouching(scope.vouches)
        self._local = LocalProofs(self.program, scope.count_caught, schedule, self._faults)
        self._modular = ModularAnalysis(self.program, self._site_index, self._local)
        self._launch_key = digest(launch.options, launch.command, scope)
        self._attempts = 0
        self._oracle = Oracle(launch.jdk.library)
        self._ledger = Ledger()
        self._last: _Work | None = None
        self._last_verdict: Verdict | None = None
        """The last that was given, whether early or settled."""
        self.launch_snapshot: Snapshot | None = None
        """Taken before `main` was called. It shows values that a later snapshot cannot, such as pending operands."""

    def analyse(
        self, snapshot: Snapshot, at_launch: bool = False, is_the_only_one: bool = False, may_hurry: bool = False
    ) -> Iterator[Verdict]:
        """Yields an early verdict if the work takes long, and last the settled one.

        Advice waits until two snapshots in a row leave the same sites open: during start-up it would delay a green.
        A caller that will bring more snapshots `may_hurry`: the provers then get little time on a large program.
        """
        if self._last and self._last_verdict and self._last_verdict.settled and self._last.stands_for(snapshot):
            if self._advise(self._last):
                self._last_verdict = self._verdict(self._last, settled=True)
            yield replace(self._last_verdict, snapshot_time=snapshot.time, pause_ms=snapshot.pause_ms)
            return
        self._tell("finding what can still run")
        open_before = self._ledger.still_open
        patience = Deadline(budget.BEFORE_EARLY_VERDICT)
        work = _Work(snapshot, self._start(snapshot, at_launch))
        may_hurry &= not (self._last and self._last.snapshot == snapshot)
        for _ in self._steps(work, may_hurry):
            self._tell(self._stage(work))
            if not patience.has_time():
                self._explain(work, Deadline(budget.BEFORE_EARLY_VERDICT))
                if early := self._early_verdict(work):
                    patience = Deadline(budget.BETWEEN_EARLY_VERDICTS)
                    yield early
        if (is_the_only_one and not at_launch) or (open_before == self._ledger.still_open and not work.is_hurried):
            self._advise(work)
        self.program.library.derivation.save()
        self._last, self._last_verdict = work, self._verdict(work, settled=True)
        yield self._last_verdict

    def _early_verdict(self, work: _Work) -> Verdict | None:
        """What it calls safe goes into the ledger, since the caller may turn to a newer snapshot instead."""
        early = self._verdict(work, settled=False)
        if early.is_green:
            return None
        if work.obligations:
            self._ledger.record(work.obligations)
        self._last_verdict = early
        return early

    def _stage(self, work: _Work) -> str:
        if work.obligations:
            return f"proving the {counted(len(work.obligations.outcomes), 'site')} still open"
        return f"proving methods on their own: {self._modular.done:,} classes done, {self._modular.waiting:,} waiting"

    def _trial(self, deadline: Deadline, snapshot: Snapshot) -> set[Site] | None:
        """A quick verdict on a snapshot that is made up. Nothing of it is kept."""
        forward = self._start(snapshot, at_launch=False)
        if not forward.advance(deadline) or forward.analysis.is_void:
            return None
        obligations = self._obligations(forward, only_open=False)
        obligations.discharge_now(in_stages(self._schedule, CHEAP), deadline)
        obligations.concentrate_on(self._ledger.still_open or ())
        obligations.discharge_now(in_stages(self._schedule, COSTLY), deadline.within(budget.INSISTING))
        return set(obligations.failures) if deadline.has_time() else None

    def _advise(self, work: _Work) -> bool:
        """Answers whether the work's advice has changed."""
        before = work.advice
        with self._faults.contained("advice"):
            work.advice = self._adviser.advise(work.obligations) if work.obligations else {}
        return work.advice != before

    def grounds(self) -> dict[str, Any] | None:
        """After a green: the live values that it rests on."""
        obligations = self._last and self._last.obligations
        with self._faults.contained("grounds"):
            return self._adviser.grounds(obligations) if obligations else None
        return None

    def behind_catch_alls(self) -> list[dict[str, Any]]:
        """After a green: the entries of the sites that would be open but for a catch-all handler.

        This works on the snapshot that gave the green, and nothing that it finds bears on the light.
        """
        if not self._last or not self._last.obligations or self._scope.count_caught:
            return []
        with self._faults.contained("catch-all handlers"):
            work = _Work(self._last.snapshot, self._last.forward)
            problem = Problem(work.forward, self._solver, self._oracle, count_caught=True)
            found = sites_behind_catch_alls(work.forward.analysis)
            obligations = Obligations(problem, PROGRAM, self._faults, self._site_index.is_judged, found)
            if self._scope.trusts_environment:
                obligations.trust_environment()
            obligations.discharge_now(self._schedule, Deadline(budget.CATCH_ALLS))
            work.obligations = obligations
            self._explain(work, Deadline(budget.CLASS_EXPLANATIONS))
            left, _ = self._vouching.apply({site: work.finding(site) for site in obligations.outcomes})
            return site_entries(left)
        return []

    def _start(self, snapshot: Snapshot, at_launch: bool) -> ForwardResult:
        initial = InitialHeap(snapshot, self.program, self._assertions)
        analysis = ForwardAnalysis(self.program, self._types, initial, self._vouching.accepts_blind_spot)
        analysis.recall_past = self._history.past_of
        for spot in self._launch_blind_spots:
            analysis.note_blind_spot(None, spot)
        return ForwardResult(analysis, start_threads(analysis, self._entry, at_launch))

    def _steps(self, work: _Work, may_hurry: bool) -> Iterator[None]:
        """Yields wherever an early verdict could be given."""
        forward = work.forward
        try:
            yield from self._look_forward(work)
            if forward.is_complete and not forward.analysis.is_void:
                recheck(forward.analysis)
        except (EOFError, ConnectionError, InputError):
            raise
        except Exception as error:
            forward.is_complete = False
            work.blind_spots = [describe_fault(error)]
            self._faults.note(FORWARD, error)
        if forward.is_complete:
            for spot in loader_blind_spots(self._launch, forward):
                forward.analysis.note_blind_spot(None, spot)
        if forward.is_complete and not forward.analysis.is_void:
            self._site_index.add_classes(forward.classes)
            work.is_hurried = may_hurry and len(self._site_index.sites) > budget.LARGE_PROGRAM
            yield from self._judge_whole(work)
        elif self._ledger.still_open is None:
            for seconds in (budget.LOCAL_AT_FIRST, budget.LOCAL_PROOFS):
                yield from self._judge_locally(work, seconds)
            self._modular.search(Deadline(budget.LOCAL_SEARCH))
            self._modular.save(self._launch_key if not forward.is_complete else None)

    def _look_forward(self, work: _Work) -> Iterator[None]:
        forward = work.forward
        self._attempts += 1
        # A program that was too much before gets a full try only now and then: at its 2nd, 8th, 32nd, … snapshot.
        is_due = self._attempts.bit_count() == 1 and self._attempts.bit_length() % 2 == 0
        seconds = min(budget.FORWARD_AT_FIRST, budget.FORWARD)
        if not forward.advance(Deadline(seconds)) and not forward.analysis.is_void:
            if is_due or not self._modular.was_needed_by(self._launch_key):
                work.blind_spots = [_NOT_FINISHED]
                seconds = budget.FORWARD
                yield from self._judge_locally(work, budget.LOCAL_AT_FIRST)
                self._tell("finding what can still run")
                forward.advance(Deadline(seconds).only_while(lambda: not forward.analysis.is_void))
            is_settled = forward.is_complete or forward.analysis.is_void
            work.blind_spots = [] if is_settled else [f"the forward analysis ran out of its {seconds:.0f} s"]

    def _obligations(self, forward: ForwardResult, only_open: bool = True) -> Obligations:
        def is_judged(site: Site) -> bool:
            return not (only_open and self._ledger.has_proved(site)) and self._site_index.is_judged(site)

        problem = Problem(forward, self._solver, self._oracle, self._scope.count_caught)
        obligations = Obligations(problem, PROGRAM, self._faults, is_judged)
        if self._scope.trusts_environment:
            obligations.trust_environment()
        return obligations

    def _judge_whole(self, work: _Work) -> Iterator[None]:
        obligations = work.obligations = self._obligations(work.forward)
        obligations.adopt(self._modular.lasting_proofs)
        if self._last and self._last.obligations and not self._last.is_hurried:
            with self._faults.contained("reuse"):
                obligations.reuse(self._last.obligations)
        if work.is_hurried:
            steps = with_shorter_proofs(self._schedule, budget.HURRIED_SHARE)
            yield from obligations.discharge(steps, Deadline(budget.HURRIED_PROOFS))
        else:
            yield from obligations.discharge(self._schedule, Deadline(budget.PROOFS))
        self._ledger.record(obligations)
        launch, self.launch_snapshot = self.launch_snapshot, None
        if launch and obligations.undecided and len(obligations.outcomes) <= _FEW_SITES:
            with self._faults.contained("the snapshot at launch"):
                yield from self._judge_from_launch(launch, obligations)
        self._explain(work, Deadline(budget.HURRIED_EXPLANATIONS if work.is_hurried else budget.EXPLANATIONS))

    def _explain(self, work: _Work, deadline: Deadline) -> None:
        if not (obligations := work.obligations):
            return
        obligations.explain(deadline)
        for site, condition in obligations.conditions.items():
            if site in obligations.outcomes and site not in work.values and deadline.has_time():
                with self._faults.contained("conditions"):
                    work.values[site] = live_values(obligations.problem, obligations.failures[site], condition)

    def _judge_from_launch(self, launch: Snapshot, obligations: Obligations) -> Iterator[None]:
        forward = self._start(launch, at_launch=True)
        if not forward.advance(Deadline(budget.FROM_LAUNCH)) or forward.analysis.blind_spots:
            return
        if any(loader_blind_spots(self._launch, forward)):
            return
        recheck(forward.analysis)
        # An exception that is thrown again now may have begun since the launch, at a site that is safe by now.
        from_launch = self._obligations(forward, only_open=False)
        from_launch.concentrate_on(obligations.unproved)
        yield from from_launch.discharge(in_stages(self._schedule, CHEAP, COSTLY), Deadline(budget.FROM_LAUNCH))
        unproved = from_launch.unproved
        self._ledger.closed_by = from_launch.closed_by | self._ledger.closed_by
        obligations.close(obligations.outcomes.keys() - unproved)
        self._ledger.record(obligations)

    def _judge_locally(self, work: _Work, seconds: float) -> Iterator[None]:
        if self._ledger.still_open is None:
            self._local.read_constants_from(work.forward.analysis.initial)
            self._modular.add_classes({self._launch.main_class, *work.forward.classes})
            deadline = Deadline(seconds)
            while self._modular.waiting and deadline.has_time():
                self._modular.examine(deadline.within(budget.BETWEEN_PROGRESS))
                self._tell(self._stage(work))
        yield

    def _verdict(self, work: _Work, settled: bool) -> Verdict:
        forward, sites = work.forward, self._site_index.sites
        unreachable: list[Site] = []
        blind_spots = set(forward.analysis.blind_spots)
        if work.obligations:
            found = {site: work.finding(site) for site in work.obligations.outcomes}
            unreachable = [site for site in sites if site.method not in forward.reached]
            closed_by = self._ledger.closed_by | work.obligations.closed_by | dict.fromkeys(unreachable, UNREACHABLE)
        else:
            conditions = self._modular.open
            closed_by = self._modular.closed_by | self._ledger.closed_by
            unproved = conditions if self._ledger.still_open is None else self._ledger.still_open
            cause = UNFINISHED if _NOT_FINISHED in work.blind_spots else BLIND_SPOT
            found = {
                site: Finding("unknown", conditions.get(site, "true"), cause.text, cause=cause) for site in unproved
            }
            if not forward.is_complete:
                blind_spots.update(
                    spot for spot in self._modular.blind_spots if not self._vouching.accepts_blind_spot(spot)
                )
            if self._ledger.still_open is None and self._modular.waiting:
                blind_spots.add(_NOT_COUNTED)
        main_failed = [MAIN_FAILED] if work.snapshot.main_state == MainState.FAILED else []
        sites = sites.union(found)
        closed_by |= dict.fromkeys(found, VOUCHED)
        found, assumptions = self._vouching.apply(found)
        return Verdict(
            work.snapshot.time,
            work.snapshot.pause_ms,
            settled,
            sites,
            len(unreachable),
            found,
            (*main_failed, *one_per_cause(blind_spots), *work.blind_spots),
            self._opaque_calls(forward),
            assumptions,
            closed_by,
            trusts_environment=self._scope.trusts_environment,
        )

    def _opaque_calls(self, forward: ForwardResult) -> tuple[str, ...]:
        """Saying why a call is opaque takes the values that only a finished analysis has."""
        with self._faults.contained("causes"):
            return tuple(Causes(forward).opaque_calls()[:_MAX_OPAQUE_CALLS]) if forward.is_complete else ()
        return ()

    def without_analysis(self, time: float, reason: str) -> Verdict:
        """The verdict when a snapshot could not be had or analysed: nothing more is proved."""
        if self._last_verdict:
            return replace(self._last_verdict, snapshot_time=time, settled=True, blind_spots=(reason,))
        found = dict.fromkeys(self._site_index.sites, Finding("unknown", "true", reason, cause=BLIND_SPOT))
        return Verdict(time, 0.0, True, self._site_index.sites, 0, found, (reason,))
