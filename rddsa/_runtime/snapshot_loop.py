"""Taking snapshots with a back-off, and publishing a verdict on each, until the light is green."""

import time
from collections.abc import Callable
from dataclasses import replace

from rddsa._base.errors import InputError, describe_fault
from rddsa._engine.analyser import MAIN_FAILED, Analyser
from rddsa._engine.budget import spare_the_collector
from rddsa._engine.faults import Faults
from rddsa._engine.plans import Planner
from rddsa._frontend.snapshot.decode import decode_snapshot
from rddsa._frontend.snapshot.model import Loader, MainState, Snapshot
from rddsa._launch.baseline import Baseline
from rddsa._launch.launch import Launch
from rddsa._launch.loaded_classes import LoadedClasses
from rddsa._launch.options import Options
from rddsa._launch.saved import save_snapshot
from rddsa._report.verdict import InternalError, Notice, Verdict
from rddsa._runtime.narrowing import qualified, unmatched_prefixes, why_vacuous
from rddsa_agent._channel import HostClient

_FIRST_DELAY, _GROWTH, _LONGEST_DELAY = 0.1, 1.5, 15.0
_SITES_PER_SECOND = 100
"""A long verdict is repeated less often, to spare the log."""
_MAX_ATTEMPTS = 4
_MAX_RESTARTS = 2
_HURRIED_SNAPSHOTS = 2
"""One in start-up and one after it, so that a large program soon has a settled verdict."""
_UNWINDING_TIME, _PROGRESS_EVERY = 0.1, 1.5
_LOADING_TIME, _INITIALISING_TIME, _POLL_INTERVAL = 20.0, 0.5, 0.01


class Snapshotter:
    """Takes snapshots that show the locals, and the classes as the JVM has loaded them."""

    def __init__(self, host: HostClient, launch: Launch, spool: int, baseline: Baseline) -> None:
        self._host, self._loaded = host, LoadedClasses(launch, spool, baseline)
        self.launch = launch
        """Replaced when a snapshot shows code that it did not have."""
        self._planner = Planner(launch.open_classes())
        host.add_plans(self._planner.for_class(launch.main_class))

    def snapshot(self) -> Snapshot | None:
        """Tries again at once if the host lacked the plan for a frame's locals."""
        snapshot = None
        for _ in range(_MAX_ATTEMPTS):
            if text := self._host.snapshot():
                snapshot = self._loaded.reconcile(decode_snapshot(text))
                if self._loaded.launch is not self.launch:
                    self.launch = self._loaded.launch
                    self._planner = Planner(self.launch.open_classes())
                if not (plans := self._planner.for_frames(snapshot)):
                    break
                self._host.add_plans(plans)
        return snapshot

    def launch_snapshot(self, before: float) -> Snapshot | None:
        """The state as `main` was entered. What is proved from it holds only for later snapshots."""
        text = None if self.launch.own_loader else self._host.launch_snapshot()
        snapshot = self._loaded.reconcile(decode_snapshot(text), may_update=False) if text else None
        return snapshot if snapshot and snapshot.time <= before else None


class SnapshotLoop:
    """The analyst's loop: a snapshot, its verdicts, and a rest."""

    def __init__(
        self, host: HostClient, snapshotter: Snapshotter, options: Options, publish: Callable[[Verdict | Notice], None]
    ) -> None:
        self._host, self._snapshotter, self._options, self._publish = host, snapshotter, options, publish
        self._progress_time = time.monotonic()
        self._saved: Snapshot | None = None
        self._restarts_left, self._hurried_left = _MAX_RESTARTS, _HURRIED_SNAPSHOTS
        self._faults = Faults(self._on_fault)
        self._internal_errors: list[InternalError] = []
        self._start_analyser()
        self._has_launch_snapshot = self._has_checked_prefixes = False

    def _start_analyser(self) -> None:
        self._launch, scope = self._snapshotter.launch, self._options.scope
        self._analyser = Analyser(self._launch, scope, on_progress=self._on_progress, on_fault=self._on_fault)

    def run(self) -> None:
        spare_the_collector()
        self._await_main()
        delay = _FIRST_DELAY
        while True:
            started = self._progress_time = time.monotonic()
            verdict = self._publish_verdict(self._judge(self._snapshotter.snapshot()))
            self._hurried_left -= 1
            if verdict.is_green:
                self._publish_catch_alls(verdict)
                self._publish_grounds()
                return
            log_time = len(verdict.open) / _SITES_PER_SECOND
            work_time = min(time.monotonic() - started, _LONGEST_DELAY)
            time.sleep(max(delay, log_time / 10, work_time / 2))
            delay = min(delay * _GROWTH, _LONGEST_DELAY + log_time)

    def _publish_verdict(self, verdict: Verdict) -> Verdict:
        """Returns the verdict as it was published, which may have turned red."""
        if cause := why_vacuous(verdict, self._options.narrowed):
            self._warn(cause)
        verdict = qualified(verdict, self._options.narrowed, self._internal_errors)
        self._publish(verdict)
        return verdict

    def _on_fault(self, step: str, message: str) -> None:
        if (error := InternalError(step, message)) not in self._internal_errors:
            self._internal_errors.append(error)
            self._publish(Notice("internal_error", error._asdict()))
            self._warn(str(error))

    def _warn(self, message: str) -> None:
        self._publish(Notice("warning", {"message": message}))

    def _on_progress(self, stage: str) -> None:
        if time.monotonic() - self._progress_time > _PROGRESS_EVERY:
            self._progress_time = time.monotonic()
            self._publish(Notice("progress", {"stage": stage}))

    def _publish_catch_alls(self, green: Verdict) -> None:
        if sites := self._analyser.behind_catch_alls():
            self._publish(Notice("catch_all", {"snapshot_time": green.snapshot_time, "sites": sites}))

    def _publish_grounds(self) -> None:
        with self._faults.contained("grounds"):  # The light is green whatever happens here.
            if found := self._analyser.grounds():
                self._publish(Notice("grounds", found))

    def _save(self, snapshot: Snapshot) -> None:
        if self._options.save_snapshot and snapshot != self._saved:
            try:
                save_snapshot(self._options.save_snapshot, snapshot, self._snapshotter.launch)
            except InputError as error:
                self._warn(str(error))
            self._saved = snapshot

    def _await_main(self) -> None:
        """Waits until `main` is entered, but not for long: a whole server may run in the main class's initialiser."""
        deadline = time.monotonic() + _LOADING_TIME
        while time.monotonic() < deadline:
            progress = self._host.progress()
            if progress.is_entered or MainState(progress.state) != MainState.PENDING:
                return
            if progress.is_loaded:
                deadline = min(deadline, time.monotonic() + _INITIALISING_TIME)
            time.sleep(_POLL_INTERVAL)

    def _prepare_for(self, snapshot: Snapshot) -> None:
        """Starts a new analyser if the JVM has loaded other code than the old one has proved things of."""
        if self._snapshotter.launch is not self._launch:
            self._start_analyser()
        if not self._has_launch_snapshot:
            self._analyser.launch_snapshot = self._snapshotter.launch_snapshot(before=snapshot.time)
            self._has_launch_snapshot = self._analyser.launch_snapshot is not None
        if not self._has_checked_prefixes:
            self._has_checked_prefixes = True
            for warning in unmatched_prefixes(self._options.scope, self._launch.files):
                self._warn(warning)

    def _judge(self, snapshot: Snapshot | None) -> Verdict:
        if snapshot is None:
            return self._analyser.without_analysis(time.time(), "the JVM did not give a whole snapshot")
        self._save(snapshot)
        try:
            self._prepare_for(snapshot)
            for verdict in self._analyser.analyse(snapshot, may_hurry=self._hurried_left > 0):
                verdict = replace(verdict, is_cut_short=snapshot.is_cut_short)
                if not verdict.settled:
                    self._publish_verdict(verdict)
                    if later := self._after_start_up(snapshot):
                        return self._judge(later)
        except (EOFError, ConnectionError):
            raise
        except Exception as error:
            if not isinstance(error, InputError):
                self._faults.note("analysis", error)
            return self._analyser.without_analysis(snapshot.time, describe_fault(error))
        if verdict.is_green and self._has_main_failed(snapshot):
            return replace(verdict, blind_spots=(MAIN_FAILED,))
        return verdict

    def _after_start_up(self, analysed: Snapshot) -> Snapshot | None:
        """A snapshot of a program that is still setting itself up proves little, and is not worth a long search."""
        self._restarts_left -= 1
        later = self._snapshotter.snapshot() if self._restarts_left >= 0 else None
        has_grown = later and (later.classes != analysed.classes or len(later.threads) != len(analysed.threads))
        return later if has_grown else None

    def _has_main_failed(self, snapshot: Snapshot) -> bool:
        """The snapshot may have caught an exception on its way out of `main`, which no frame shows."""
        stacks = [thread.frames for thread in snapshot.threads if thread.is_main]
        if not all(frames and frames[0].offset < 0 and frames[0].loader == Loader.JDK for frames in stacks):
            time.sleep(_UNWINDING_TIME)
        return MainState(self._host.progress().state) == MainState.FAILED
