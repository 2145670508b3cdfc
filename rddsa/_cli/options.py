"""Parsing the command line, and merging it with the settings file."""

import argparse
import os
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

from rddsa._base.atomic import check_replaceable
from rddsa._base.errors import InputError
from rddsa._cli import settings
from rddsa._launch.command import JavaCommand, split_command
from rddsa._launch.options import Options, describe_narrowing
from rddsa._launch.scope import KINDS, Domain, Scope
from rddsa._report.sources import split_source_path

_MAX_AMOUNT = 1_000_000
SUMMARIES = {
    "run": "start a Java program as java would, and prove from its live state that it cannot fail",
    "check": "give the same verdict from the start of main, running nothing",
    "explain": "say why a log's light is red, with the source, and what would turn it green",
    "replay": "send a witness that explain has saved to a test instance on this machine",
    "view": "show a live or finished log in the window",
    "status": "print a log's light, and give it as the exit status",
    "invariants": "print the invariants of a class on its own, and the sites that stay open",
    "summary": "print what a method can change, as relational bounds",
    "verify": "check a method against a relational property, within bounds",
    "doctor": "check the set-up: the JDK, the compiler, the libraries and the display",
    "demo": "run the sample web server without safe mode, then with it",
}


class Parser(argparse.ArgumentParser):
    """The parser of one command. It raises `InputError` where argparse would exit."""

    def __init__(self, command: str, **keywords: Any) -> None:
        summary = SUMMARIES[command]
        super().__init__(
            f"rddsa {command}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False, **keywords
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _kinds(text: str) -> list[str]:
    return [settings.check_kind(kind) for kind in text.split(",")]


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


def _parser(name: str) -> Parser:
    """An option that is not given is None, so that the settings file can supply it."""
    example = f"For example: rddsa {name} --log run.jsonl -ea -cp app.jar com.example.Main 8080"
    parser = Parser(name, usage=f"rddsa {name} [options] <what you would give java>", epilog=example)
    for option in settings.OPTIONS[name]:
        add = partial(parser.add_argument, f"--{option.name}", dest=option.name, help=option.help)
        if option.type is bool:
            add(action="store_const", const=True)
        elif option.metavar == settings.KIND_LIST:
            add(metavar=option.metavar, action="extend", type=_kinds)
        elif option.type is list:
            add(metavar=option.metavar, action="append")
        else:
            add(metavar=option.metavar, type=option.type)
    return parser


def _scope(given: dict[str, Any]) -> Scope:
    kinds = frozenset(given.get("check") or KINDS) - set(given.get("ignore", ()))
    if not kinds:
        raise InputError("--check and --ignore leave no kind of site to judge")
    include, exclude = (tuple(p.replace("/", ".") for p in given.get(key, ())) for key in ("include", "exclude"))
    if "" in exclude or (include and all(prefix.startswith(exclude) for prefix in include)):
        raise InputError("--include and --exclude leave no class to judge")
    if (domain := given.get("domain", Domain.AUTO)) not in list(Domain):
        raise InputError(f"unknown domain {domain!r}; the domains are {', '.join(Domain)}")
    return Scope(
        kinds,
        include,
        exclude,
        count_caught=given.get("caught", False),
        vouches=tuple(given.get("vouch", ())),
        domain=Domain(domain),
        trusts_environment=given.get("trust-environment", False),
    )


def parse_options(name: str, words: Sequence[str]) -> tuple[Options, JavaCommand]:
    """Splits the words of `run` or `check` into our options and java's. What is typed overrides the settings file."""
    takes_value = {f"--{option.name}": option.type is not bool for option in settings.OPTIONS[name]}
    ours, command = split_command(words, {"-h": False, "--help": False} | takes_value)
    typed = {key: value for key, value in vars(_parser(name).parse_args(ours)).items() if value is not None}
    from_file = settings.read_settings(typed.get("config"))
    if command.complaint and name == "check":
        raise InputError(command.complaint)
    given = from_file | typed
    scope = _scope(given)
    file = typed.get("config", settings.DEFAULT_FILE)
    files = {key: file for key, value in from_file.items() if value and key not in typed}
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
        max_log_bytes=round(_amount(given, "max-log", settings.MAX_LOG_MIB) * (1 << 20)),
        analyst_timeout=_amount(given, "analyst-timeout", settings.ANALYST_TIMEOUT),
        source_path=split_source_path(given.get("source-path")),
        sarif=_output(given, "sarif"),
        metrics_file=_output(given, "metrics-file") if name == "run" else None,
        save_snapshot=_output(given, "save-snapshot") if name == "run" else None,
        snapshot=given.get("snapshot"),
    )
    return options, command
