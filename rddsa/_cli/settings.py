"""The options of `run` and `check` as one table, and reading them from `rddsa.toml`."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rddsa._base.errors import InputError
from rddsa._base.text_files import without_byte_order_mark
from rddsa._launch.scope import KINDS, Vouch

DEFAULT_FILE = "rddsa.toml"
MAX_LOG_MIB, ANALYST_TIMEOUT = 64, 30
SOURCE_PATH_HELP = "folders and jars of sources, separated by colons"
KIND_LIST = "KIND,…"


class Option(NamedTuple):
    """A flag of the command line, which is also a key of the settings file."""

    name: str
    type: type
    metavar: str | None
    help: str


_COMMON = (
    Option("config", str, "FILE", f"read options and vouching from FILE (default: {DEFAULT_FILE}, if there)"),
    Option("log", str, "FILE", "append JSON Lines events to FILE"),
    Option("no-gui", bool, None, "open no window"),
    Option("check", list, KIND_LIST, f"judge only these of: {', '.join(KINDS)}"),
    Option("ignore", list, KIND_LIST, "do not judge these kinds"),
    Option("include", list, "PREFIX", "judge only classes whose names start so"),
    Option("exclude", list, "PREFIX", "do not judge classes whose names start so"),
    Option("caught", bool, None, "count exceptions that the application catches as errors too"),
    Option("trust-environment", bool, None, "count sites as safe that only a fault such as an IOException leads to"),
    Option("domain", str, "FORM", "error conditions as formulas, as polyhedra, or auto: both (default)"),
    Option("java-home", str, "FOLDER", "use this JDK (default: JAVA_HOME, or the java on PATH)"),
    Option("max-log", float, "MIB", f"rotate the log at this size (default: {MAX_LOG_MIB})"),
    Option("source-path", str, "PATH", f"{SOURCE_PATH_HELP}, for the window, `explain` and SARIF"),
    Option("sarif", str, "FILE", "keep the latest verdict in FILE, as SARIF 2.1.0"),
)
_OF_CHECK = (
    Option("json", bool, None, "print one verdict event"),
    Option("snapshot", str, "FILE", "start from a saved snapshot; the main class may be left out"),
)
_OF_RUN = (
    Option("metrics-file", str, "FILE", "keep Prometheus metrics in FILE"),
    Option("save-snapshot", str, "FILE", "keep the latest snapshot in FILE; it holds heap data"),
    Option("audit", bool, None, "hold every exception that the JVM raises against the verdict (slows throwing)"),
    Option("max-pause", float, "MS", "aim for pauses below this (default: 2, or threads / 10)"),
    Option(
        "analyst-timeout", float, "SECONDS", f"restart an analyst that hangs for this long (default: {ANALYST_TIMEOUT})"
    ),
    Option("embed", bool, None, "run the JVM inside Python, through JPype, instead of becoming java"),
)
OPTIONS = {"check": _COMMON + _OF_CHECK, "run": _COMMON + _OF_RUN}
_IN_FILE = [option for option in _COMMON + _OF_CHECK + _OF_RUN if option.name != "config"]
_KEYS = {option.name: option.type for option in _IN_FILE} | {"vouch": list}
_VOUCH_KEYS = dict.fromkeys(("site", "kind", "blind-spot", "reason"), str)
_TYPE_NAMES = {str: "a string", bool: "true or false", list: "a list", float: "a number"}
_MAX_BYTES = 1 << 20


def read_settings(given: str | None) -> dict[str, Any]:
    """The values by option name, with paths taken from the file's folder. The default file need not exist."""
    path = Path(DEFAULT_FILE if given is None else given)
    if given is None and not path.exists():
        return {}
    try:
        settings = _checked(tomllib.loads(_text_of(path)), _KEYS)
        for key in ("check", "ignore", "include", "exclude"):
            if not all(isinstance(item, str) for item in settings.get(key, ())):
                raise InputError(f"{key} must be a list of strings")
        for kind in (*settings.get("check", ()), *settings.get("ignore", ())):
            check_kind(kind)
        settings["vouch"] = [_vouch(entry, number) for number, entry in enumerate(settings.get("vouch", ()), 1)]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    for option in _IN_FILE:
        if option.name in settings and option.metavar in ("FILE", "FOLDER"):
            settings[option.name] = str(path.parent / settings[option.name])
    if "source-path" in settings:
        entries = settings["source-path"].split(os.pathsep)
        settings["source-path"] = os.pathsep.join(str(path.parent / entry) for entry in entries)
    return settings


def check_kind(kind: str) -> str:
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}; the kinds are {', '.join(KINDS)}")
    return kind


def _text_of(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise InputError("it is larger than 1 MiB")
    try:
        return without_byte_order_mark(data).decode()
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not valid text; save the file as UTF-8") from None


def _checked(table: Mapping[str, Any], types: Mapping[str, type]) -> dict[str, Any]:
    result = {key.replace("_", "-"): value for key, value in table.items()}
    for key, value in result.items():
        if key not in types:
            close = difflib.get_close_matches(key.lower(), [*types, *_KEYS], 1)
            hint = f"; did you mean {close[0]}?" if close else ""
            if close == [key]:
                hint = "; options go above the first [[vouch]]"
            raise InputError(f"unknown key {key!r}{hint}")
        if key == "vouch" and not isinstance(value, list):
            raise InputError("write [[vouch]], with two brackets")
        if (float if type(value) is int else type(value)) is not types[key]:
            raise InputError(f"{key} must be {_TYPE_NAMES[types[key]]}")
    return result


def _vouch(entry: object, number: int) -> Vouch:
    given = _checked(entry, _VOUCH_KEYS) if isinstance(entry, dict) else {}
    site, blind_spot, reason = (given.get(key, "").strip() for key in ("site", "blind-spot", "reason"))
    if bool(site) == bool(blind_spot):
        raise InputError(f"vouch {number} must name either a site or a blind-spot")
    if not reason:
        raise InputError(f"vouch {number} needs a reason")
    return Vouch(reason, site or None, check_kind(given["kind"]) if "kind" in given else None, blind_spot or None)
