"""rddsa's own options."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

from rddsa._cli.settings import DEFAULT_FILE, check_kind, read_settings
from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand, split_command
from rddsa._launch.scope import KINDS, Domain, Scope

SUMMARIES = {
    "run": "start a Java program as java would, and prove from its live state that it cannot fail",
    "check": "give the same verdict from the start of main, running nothing",
    "invariants": "print the invariants of a class on its own, and the sites that stay open",
    "demo": "run the sample web server without safe mode, then with it",
}


@dataclass(frozen=True)
class Options:
    scope: Scope
    log: str | None
    gui: bool
    json: bool
    audit: bool


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _kinds(text: str) -> list[str]:
    return [check_kind(kind) for kind in text.split(",")]


def _domain(text: str) -> Domain:
    if text not in list(Domain):
        raise InputError(f"unknown domain {text!r}; the domains are {', '.join(Domain)}")
    return Domain(text)


def parse_options(name: str, words: Sequence[str]) -> tuple[Options, JavaCommand]:
    usage = f"rddsa {name} [options] <what you would give java>"
    parser = Parser(usage=usage, description=SUMMARIES[name].capitalize() + ".", allow_abbrev=False)
    add = parser.add_argument
    flag = partial(add, action="store_const", const=True)
    actions = [
        add(
            "--config", metavar="FILE", help=f"read options and vouching from FILE (default: {DEFAULT_FILE}, if there)"
        ),
        add("--log", metavar="FILE", help="append JSON Lines events to FILE"),
        flag("--no-gui", help="open no window"),
        add("--check", metavar="KIND,…", type=_kinds, action="extend", help=f"judge only these of: {', '.join(KINDS)}"),
        add("--ignore", metavar="KIND,…", type=_kinds, action="extend", help="do not judge these kinds"),
        add("--include", metavar="PREFIX", action="append", help="judge only classes whose names start so"),
        add("--exclude", metavar="PREFIX", action="append", help="do not judge classes whose names start so"),
        flag("--caught", help="count exceptions that the application catches as errors too"),
        add("--domain", metavar="FORM", help="error conditions as formulas, as polyhedra, or auto: both (default)"),
        flag("--json", help="print one verdict event")
        if name == "check"
        else flag("--audit", help="hold every exception that the JVM raises against the verdict (slows throwing)"),
    ]
    own = {"-h": False, "--help": False} | {action.option_strings[0]: action.nargs != 0 for action in actions}
    ours, command = split_command(words, own)
    typed = {key.replace("_", "-"): value for key, value in vars(parser.parse_args(ours)).items() if value is not None}
    given = read_settings(typed.get("config")) | typed
    kinds = frozenset(given.get("check") or KINDS) - set(given.get("ignore", ()))
    if not kinds:
        raise InputError("--check and --ignore leave no kind of site to judge")
    include, exclude = (tuple(p.replace("/", ".") for p in given.get(key, ())) for key in ("include", "exclude"))
    scope = Scope(
        kinds,
        include,
        exclude,
        given.get("caught", False),
        tuple(given.get("vouch", ())),
        _domain(given.get("domain", Domain.AUTO)),
    )
    gui, json, audit = not given.get("no-gui"), given.get("json", False), given.get("audit", False)
    return Options(scope, given.get("log"), gui, json, audit), command
