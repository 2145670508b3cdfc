"""The commands that read a log: `explain`, `status` and `view`."""

import argparse
import sys
import time
from collections.abc import Sequence
from typing import Any

from rddsa._cli.options import SOURCE_PATH_HELP, Parser
from rddsa._report.diagnostics import Diagnostics, wants_colour
from rddsa._report.sources import Sources, split_source_path
from rddsa._report.state import LogReader, RunState
from rddsa._report.text import write_lines

GREEN, RED, NO_VERDICT = 0, 1, 3
_LOOK_EVERY = 0.2


def _parser(command: str, with_sources: bool = True, epilog: str | None = None) -> Parser:
    parser = Parser(command, epilog=epilog)
    parser.add_argument("log", metavar="LOG", help="as written by `rddsa run --log` or `rddsa check --log`")
    if with_sources:
        parser.add_argument("--source-path", metavar="PATH", help=f"{SOURCE_PATH_HELP}, before those of the run")
    return parser


def _sources(options: argparse.Namespace, state: RunState) -> Sources:
    return Sources([*split_source_path(options.source_path), *state.source_path])


def status(words: Sequence[str]) -> int:
    epilog = "Exit status: 0 green, 1 red, 2 no such log, 3 no verdict yet or the program has ended."
    state = LogReader.of_existing(_parser("status", False, epilog).parse_args(words).log).state
    write_lines(Diagnostics(Sources(()), wants_colour(sys.stdout)).standing(state))
    return NO_VERDICT if state.has_ended else {"green": GREEN, "red": RED, "grey": NO_VERDICT}[state.light]


def explain(words: Sequence[str]) -> int:
    parser = _parser("explain")
    parser.add_argument("where", nargs="?", metavar="FILE:LINE", help="only the sites there; or name a class or method")
    parser.add_argument("--follow", action="store_true", help="go on to print what changes, until the program ends")
    parser.add_argument("--all", action="store_true", help="print every open site, and not just the first 20")
    options = parser.parse_intermixed_args(words)
    reader, shown = LogReader.of_existing(options.log), None
    while True:
        state, has_ended = reader.state, reader.state.has_ended
        diagnostics = Diagnostics(_sources(options, state), wants_colour(sys.stdout))
        now = _gist(state), list(diagnostics.standing(state))
        if shown is None or now[0] != shown[0]:
            write_lines([*[""] * bool(shown), *diagnostics.report(state, options.where, options.all)])
        elif now != shown:
            write_lines(now[1])
        shown = now
        if not options.follow or (has_ended and not reader.catch_up()):
            return 0
        while not has_ended and not reader.catch_up() and not state.has_ended:
            time.sleep(_LOOK_EVERY)


def _gist(state: RunState) -> Any:
    return state.verdict and (state.verdict["open"], state.verdict["blind_spots"])


def view(words: Sequence[str]) -> int:
    options = _parser("view").parse_args(words)
    reader = LogReader.of_existing(options.log)
    from rddsa_gui._application import show

    return show(reader, split_source_path(options.source_path), "or use `rddsa explain`")
