"""rddsa's own options."""

import argparse
import os
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

from rddsa._atomic import check_replaceable
from rddsa._cli.settings import DEFAULT_FILE, check_kind, read_settings
from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand, split_command
from rddsa._launch.options import Options, describe_narrowing
from rddsa._launch.scope import KINDS, Domain, Scope
from rddsa._report.sources import split_source_path

_MAX_LOG_MIB, _ANALYST_TIMEOUT, _MAX_AMOUNT = 64, 30, 1_000_000
SOURCE_PATH_HELP = "folders and jars of sources, separated by colons"
SUMMARIES = {
    "run": "start a Java program as java would, and prove from its live state that it cannot fail",
    "check": "give the same verdict from the start of main, running nothing",
    "explain": "say why a log's light is red, with the source, and what would turn it green",
    "view": "show a live or finished log in the window",
    "status": "print a log's light, and give it as the exit status",
    "invariants": "print the invariants of a class on its own, and the sites that stay open",
    "summary": "print what a method can change, as relational bounds",
    "verify": "check a method against a relational property, within bounds",
    "doctor": "check the set-up: the JDK, the compiler, the libraries and the display",
    "demo": "run the sample web server without safe mode, then with it",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, **keywords: Any) -> None:
        summary = SUMMARIES[command]
        super().__init__(
            f"rddsa {command}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False, **keywords
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _kinds(text: str) -> list[str]:
    return [check_kind(kind) for kind in text.split(",")]


def _domain(text: str) -> Domain:
    if text not in list(Domain):
        raise InputError(f"unknown domain {text!r}; the domains are {', '.join(Domain)}")
    return Domain(text)


def _amount(given: dict[str, Any], key: str, default: float) -> float:
    amount: float = given.get(key, default)
    if key in given and not 0 < amount <= _MAX_AMOUNT:
        raise InputError(f"{key} must be more than 0 and at most {_MAX_AMOUNT:,}")
    return amount


def _output(given: dict[str, Any], key: str) -> str | None:
    if key not in given:
        return None
    check_replaceable(given[key])
    return os.path.abspath(str(given[key]))


def parse_options(name: str, words: Sequence[str]) -> tuple[Options, JavaCommand]:
    example = f"For example: rddsa {name} --log run.jsonl -ea -cp app.jar com.example.Main 8080"
    parser = Parser(name, usage=f"rddsa {name} [options] <what you would give java>", epilog=example)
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
        add("--java-home", metavar="FOLDER", help="use this JDK (default: JAVA_HOME, or the java on PATH)"),
        add("--max-log", metavar="MIB", type=float, help=f"rotate the log at this size (default: {_MAX_LOG_MIB})"),
        add("--source-path", metavar="PATH", help=f"{SOURCE_PATH_HELP}, for the window, `explain` and SARIF"),
        add("--sarif", metavar="FILE", help="keep the latest verdict in FILE, as SARIF 2.1.0"),
    ]
    if name == "check":
        actions += [
            flag("--json", help="print one verdict event"),
            add("--snapshot", metavar="FILE", help="start from a saved snapshot; the main class may be left out"),
        ]
    else:
        actions += [
            add("--metrics-file", metavar="FILE", help="keep Prometheus metrics in FILE"),
            add("--save-snapshot", metavar="FILE", help="keep the latest snapshot in FILE; it holds heap data"),
            flag("--audit", help="hold every exception that the JVM raises against the verdict (slows throwing)"),
            add(
                "--max-pause", metavar="MS", type=float, help="aim for pauses below this (default: 2, or threads / 10)"
            ),
            add(
                "--analyst-timeout",
                metavar="SECONDS",
                type=float,
                help=f"restart an analyst that hangs for this long (default: {_ANALYST_TIMEOUT})",
            ),
            flag("--embed", help="run the JVM inside Python, through JPype, instead of becoming java"),
        ]
    own = {"-h": False, "--help": False} | {action.option_strings[0]: action.nargs != 0 for action in actions}
    ours, command = split_command(words, own)
    typed = {key.replace("_", "-"): value for key, value in vars(parser.parse_args(ours)).items() if value is not None}
    from_file = read_settings(typed.get("config"))
    given = from_file | typed
    if command.complaint and name == "check":
        raise InputError(command.complaint)
    kinds = frozenset(given.get("check") or KINDS) - set(given.get("ignore", ()))
    if not kinds:
        raise InputError("--check and --ignore leave no kind of site to judge")
    include, exclude = (tuple(p.replace("/", ".") for p in given.get(key, ())) for key in ("include", "exclude"))
    if "" in exclude or (include and all(prefix.startswith(exclude) for prefix in include)):
        raise InputError("--include and --exclude leave no class to judge")
    scope = Scope(
        kinds,
        include,
        exclude,
        given.get("caught", False),
        tuple(given.get("vouch", ())),
        _domain(given.get("domain", Domain.AUTO)),
    )
    files = {key: typed.get("config", DEFAULT_FILE) for key, value in from_file.items() if value and key not in typed}
    options = Options(
        scope=scope,
        narrowed=tuple(describe_narrowing(scope, files)),
        log=given.get("log"),
        gui=not given.get("no-gui"),
        json=given.get("json", False),
        audit=given.get("audit", False),
        java_home=given.get("java-home"),
        embed=given.get("embed", False),
        max_pause_ms=_amount(given, "max-pause", 0) or None,
        max_log_bytes=round(_amount(given, "max-log", _MAX_LOG_MIB) * (1 << 20)),
        analyst_timeout=_amount(given, "analyst-timeout", _ANALYST_TIMEOUT),
        source_path=split_source_path(given.get("source-path")),
        sarif=_output(given, "sarif"),
        metrics_file=_output(given, "metrics-file") if name == "run" else None,
        save_snapshot=_output(given, "save-snapshot") if name == "run" else None,
        snapshot=given.get("snapshot"),
    )
    return options, command
