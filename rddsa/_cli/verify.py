"""`rddsa verify`: checking a method against a relational property, within bounds."""

import argparse
import json
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from rddsa._base.deadline import Deadline
from rddsa._cli.subjects import add_class_option, open_classes, subject_parser
from rddsa._provers.relational.executor import Bounds
from rddsa._provers.relational.refinement import Progress
from rddsa._provers.relational.reports import verification_report
from rddsa._provers.relational.syntax import read_text
from rddsa._provers.relational.task import read_task
from rddsa._provers.relational.verification import Answer
from rddsa._report.progress import ProgressLine
from rddsa._report.specifications import verification_text
from rddsa._report.text import counted, printable, write_lines

_STATUS = {Answer.PASS: 0, Answer.COUNTEREXAMPLE: 1, Answer.UNDECIDED: 3}
_MAX_BOUND = 64
_EPILOG = """\
A property file:
  requires this.top != null                      // of the state before the call
  ensures  this.top'.*next' in this.top.*next    // a prime reads the state after it
  modifies this.top                              // optional: nothing else changes
  throws   IllegalStateException when this.shut  // any other exception is a violation

For an overloaded method, write 'CLASS.METHOD(int, String)'.
Exit status: 0 pass within the bounds, 1 counterexample, 2 bad usage or input, 3 undecided."""


def _between(low: int, high: float) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 10 and low <= int(text) <= high):
            limit = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
            raise argparse.ArgumentTypeError(f"expected a whole number {limit}, found {text!r}")
        return int(text)

    return convert


def verify_command(words: Sequence[str]) -> int:
    parser = subject_parser("verify", "CLASS.METHOD")
    parser.epilog, parser.formatter_class = _EPILOG, argparse.RawDescriptionHelpFormatter
    add, bound = parser.add_argument, _between(1, _MAX_BOUND)
    add("--property", metavar="FILE", required=True, help="what the method must do")
    add("--scope", metavar="N", type=bound, default=3, help="objects per class and elements per array (default: 3)")
    add("--unroll", metavar="N", type=bound, help="turns per loop and levels of recursion (default: the scope)")
    add("--inline", action="store_true", help="encode every call's code at once, in place of refining summaries")
    add("--timeout", metavar="SECONDS", type=_between(1, math.inf), default=600, help="give up then (default: 600)")
    add_class_option(parser)
    options = parser.parse_args(words)
    text = read_text(Path(options.property))
    task = read_task(open_classes(options), options.subject, text, options.property, options.classes)
    bounds = Bounds(options.scope, options.unroll or options.scope)
    progress = Progress()
    with ProgressLine(lambda: f"{progress.stage}, after {counted(progress.refinements, 'refinement')}"):
        deadline = Deadline(options.timeout, time.monotonic)
        report = verification_report(task, bounds, deadline, options.inline, progress)
    write_lines([json.dumps(report)] if options.json else map(printable, verification_text(report)))
    return _STATUS[report["outcome"]]
