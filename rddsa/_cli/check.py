"""`rddsa check`: the verdict from the start of `main`, or from a saved snapshot."""

import json
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from rddsa._base.errors import InputError, describe_fault
from rddsa._engine.analyser import Analyser
from rddsa._engine.faults import Faults
from rddsa._frontend.snapshot.model import Snapshot
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._launch.command import JavaCommand
from rddsa._launch.jdk import find_jdk
from rddsa._launch.launch import Launch, resolve_launch
from rddsa._launch.options import Options
from rddsa._launch.saved import load_snapshot
from rddsa._report.log import Log, event_line
from rddsa._report.progress import ProgressLine
from rddsa._report.text import report, tell, write_lines
from rddsa._report.verdict import InternalError
from rddsa._runtime.exports import Exports
from rddsa._runtime.narrowing import qualified, unmatched_prefixes, why_vacuous


def check(options: Options, command: JavaCommand) -> int:
    log = Log.open(options.log, options.max_log_bytes)
    is_live = options.snapshot is not None
    errors: list[InternalError] = []

    def on_fault(step: str, message: str) -> None:
        errors.append(InternalError(step, message))

    with tempfile.TemporaryDirectory(prefix="rddsa-") as scratch, ProgressLine() as progress:
        launch, snapshot = _starting_point(options, command, Path(scratch))
        analyser = Analyser(
            launch, options.scope, assume_assertions=not is_live, on_progress=progress.show, on_fault=on_fault
        )
        if skipped := analyser.program.hierarchy.class_path.skipped:
            raise InputError(skipped[0])
        try:
            *_, verdict = analyser.analyse(snapshot, at_launch=not is_live, is_the_only_one=True)
        except Exception as error:
            if not isinstance(error, InputError):
                Faults(on_fault).note("analysis", error)
            verdict = analyser.without_analysis(time.time(), describe_fault(error))
        is_read = options.log or not options.json
        behind_catch_alls = analyser.behind_catch_alls() if verdict.is_green and is_read else []
        warnings = unmatched_prefixes(options.scope, launch.files)
    if cause := why_vacuous(verdict, options.narrowed):
        raise InputError("; ".join([*warnings, cause]))
    for warning in warnings:
        tell(warning)
    for internal in errors:
        log.write_or_refuse("internal_error", internal._asdict())
        tell(str(internal))
    event = qualified(verdict, options.narrowed, errors).as_event() | {"from_check": True}
    line = event_line("verdict", event)
    log.write_or_refuse("verdict", event)
    if behind_catch_alls:
        log.write_or_refuse("catch_all", {"snapshot_time": verdict.snapshot_time, "sites": behind_catch_alls})
    Exports(options).write(json.loads(line))
    write_lines([line.rstrip()] if options.json else report(event, behind_catch_alls))
    return 0 if verdict.is_green else 1


def _starting_point(options: Options, command: JavaCommand, scratch: Path) -> tuple[Launch, Snapshot]:
    jdk = find_jdk(options.java_home)
    if options.snapshot is None:
        return resolve_launch(jdk, command, scratch), state_at_start(command.arguments or None, time.time())
    saved = load_snapshot(options.snapshot)
    launch = resolve_launch(jdk, command if command.target else replace(command, target=saved.main_class), scratch)
    return saved.launch_like(launch), saved.snapshot
