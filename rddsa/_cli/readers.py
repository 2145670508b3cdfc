"""The commands that read a log: `explain`, `status` and `view`."""

import time
from collections.abc import Sequence

from rddsa._cli.options import Parser
from rddsa._cli.settings import SOURCE_PATH_HELP
from rddsa._report.diagnostics import Diagnostics
from rddsa._report.sources import Sources, split_source_path
from rddsa._report.state import LogReader
from rddsa._report.text import write_lines
from rddsa._report.witness_file import save_witness

_EXIT_STATUS = {"green": 0, "red": 1, "grey": 3}
_POLL_INTERVAL = 0.2


def _parser(command: str, with_sources: bool = True, epilog: str | None = None) -> Parser:
    parser = Parser(command, epilog=epilog)
    parser.add_argument("log", metavar="LOG", help="as written by `rddsa run --log` or `rddsa check --log`")
    if with_sources:
        parser.add_argument("--source-path", metavar="PATH", help=f"{SOURCE_PATH_HELP}, before those of the run")
    return parser


def status(words: Sequence[str]) -> int:
    epilog = "Exit status: 0 green, 1 red, 2 no such log, 3 no verdict yet or the program has ended."
    state = LogReader.of_existing(_parser("status", False, epilog).parse_args(words).log).state
    write_lines(Diagnostics(Sources(())).status(state))
    return _EXIT_STATUS["grey" if state.has_ended else state.light]


def explain(words: Sequence[str]) -> int:
    parser = _parser("explain")
    parser.add_argument("where", nargs="?", metavar="FILE:LINE", help="only the sites there; or name a class or method")
    parser.add_argument("--follow", action="store_true", help="go on to print what changes, until the program ends")
    parser.add_argument("--all", action="store_true", help="print every site and every cause")
    parser.add_argument("--witness", metavar="FILE", help="write the first witness there, and say how to replay it")
    options = parser.parse_intermixed_args(words)
    reader = LogReader.of_existing(options.log)
    state = reader.state
    if options.witness is not None:
        write_lines(save_witness(state, options.where, options.witness))
        return 0
    shown_findings, shown_status = None, list[str]()
    while True:
        has_ended = state.has_ended
        diagnostics = Diagnostics(Sources([*split_source_path(options.source_path), *state.source_path]))
        findings = state.verdict and (state.listed_sites, state.verdict["blind_spots"])
        status_lines = list(diagnostics.status(state))
        if not shown_status or findings != shown_findings:
            gap = [""] if shown_status else []
            write_lines([*gap, *diagnostics.report(state, options.where, options.all)])
        elif status_lines != shown_status:
            write_lines(status_lines)
        shown_findings, shown_status = findings, status_lines
        if not options.follow or (has_ended and not reader.catch_up()):
            return 0
        while not has_ended and not reader.catch_up() and not state.has_ended:
            time.sleep(_POLL_INTERVAL)


def view(words: Sequence[str]) -> int:
    options = _parser("view").parse_args(words)
    reader = LogReader.of_existing(options.log)
    from rddsa_gui._application import show

    return show(reader, split_source_path(options.source_path), "or use `rddsa explain`")
