"""rddsa's own options."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand, split_command
from rddsa._launch.scope import KINDS, Scope

SUMMARIES = {
    "run": "start a Java program as java would, and prove from its live state that it cannot fail",
    "check": "give the same verdict from the start of main, running nothing",
    "demo": "run the sample web server without safe mode, then with it",
}


@dataclass(frozen=True)
class Options:
    scope: Scope
    log: str | None
    gui: bool
    json: bool


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _kinds(text: str) -> list[str]:
    for kind in text.split(","):
        if kind not in KINDS:
            raise argparse.ArgumentTypeError(f"unknown kind {kind!r}; the kinds are {', '.join(KINDS)}")
    return text.split(",")


def parse_options(name: str, words: Sequence[str]) -> tuple[Options, JavaCommand]:
    usage = f"rddsa {name} [options] <what you would give java>"
    parser = Parser(usage=usage, description=SUMMARIES[name].capitalize() + ".", allow_abbrev=False)
    add = parser.add_argument
    actions = [
        add("--log", metavar="FILE", help="append JSON Lines events to FILE"),
        add("--no-gui", action="store_true", help="open no window"),
        add("--check", metavar="KIND,…", type=_kinds, action="extend", help=f"judge only these of: {', '.join(KINDS)}"),
        add("--ignore", metavar="KIND,…", type=_kinds, action="extend", default=[], help="do not judge these kinds"),
        add("--include", metavar="PREFIX", action="append", default=[], help="judge only classes whose names start so"),
        add(
            "--exclude", metavar="PREFIX", action="append", default=[], help="do not judge classes whose names start so"
        ),
        add("--caught", action="store_true", help="count exceptions that the application catches as errors too"),
    ]
    if name == "check":
        actions.append(add("--json", action="store_true", help="print one verdict event"))
    own = {"-h": False, "--help": False} | {action.option_strings[0]: action.nargs != 0 for action in actions}
    ours, command = split_command(words, own)
    given = parser.parse_args(ours)
    kinds = frozenset(given.check or KINDS) - set(given.ignore)
    if not kinds:
        raise InputError("--check and --ignore leave no kind of site to judge")
    include, exclude = (tuple(p.replace("/", ".") for p in prefixes) for prefixes in (given.include, given.exclude))
    scope = Scope(kinds, include, exclude, given.caught)
    return Options(scope, given.log, not given.no_gui, getattr(given, "json", False)), command
