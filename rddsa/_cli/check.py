"""`rddsa check`: the verdict from the start of `main`."""

import signal
import sys
import tempfile
import time
from pathlib import Path

from rddsa._cli.options import Options
from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand
from rddsa._launch.jdk import find_jdk
from rddsa._launch.launch import resolve_launch
from rddsa._report.log import Log, event_line
from rddsa._report.text import report
from rddsa._snapshot.start import state_at_start
from rddsa._verdict.analyser import Analyser, describe_fault
from rddsa._verdict.budget import spare_the_collector


def check(options: Options, command: JavaCommand) -> int:
    spare_the_collector()
    log = Log.open(options.log, options.max_log_bytes)
    with tempfile.TemporaryDirectory(prefix="rddsa-") as scratch:
        analyser = Analyser(
            resolve_launch(find_jdk(options.java_home), command, Path(scratch)), options.scope, assume_assertions=True
        )
        if skipped := analyser.program.hierarchy.class_path.skipped:
            raise InputError(skipped[0])
        try:
            *_, verdict = analyser.analyse(state_at_start(command.arguments or None, time.time()), at_launch=True)
        except Exception as error:
            verdict = analyser.without_analysis(time.time(), describe_fault(error))
    event = verdict.as_event()
    log.write_or_refuse("verdict", event)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    text = event_line("verdict", event) if options.json else "".join(f"{line}\n" for line in report(event))
    sys.stdout.buffer.write(text.encode(sys.stdout.encoding, "replace"))
    return 0 if verdict.is_green else 1
