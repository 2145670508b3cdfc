"""Reading `rddsa.toml`."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rddsa._errors import InputError
from rddsa._launch.scope import KINDS, Vouch
from rddsa._text_files import without_mark

DEFAULT_FILE = "rddsa.toml"
_OPTIONS: dict[str, type] = {
    "log": str, "no-gui": bool, "check": list, "ignore": list, "include": list, "exclude": list, "caught": bool,
    "audit": bool, "json": bool, "vouch": list, "java-home": str, "embed": bool, "max-pause": float, "max-log": float,
    "analyst-timeout": float, "domain": str, "source-path": str, "metrics-file": str, "sarif": str, "snapshot": str,
    "save-snapshot": str,
}  # fmt: skip
_VOUCH_KEYS = dict.fromkeys(("site", "kind", "blind-spot", "reason"), str)
_TYPE_NAMES = {str: "a string", bool: "true or false", list: "a list", float: "a number"}
_MAX_BYTES = 1 << 20


def read_settings(given: str | None) -> dict[str, Any]:
    """By option name. Without a file given, that in the current folder is read if there is one."""
    path = Path(DEFAULT_FILE if given is None else given)
    if given is None and not path.exists():
        return {}
    try:
        settings = _checked(tomllib.loads(_text_of(path)), _OPTIONS)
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
    for key in settings.keys() & {"log", "java-home", "metrics-file", "sarif", "snapshot", "save-snapshot"}:
        settings[key] = str(path.parent / settings[key])
    if "source-path" in settings:
        settings["source-path"] = os.pathsep.join(
            str(path.parent / e) for e in settings["source-path"].split(os.pathsep)
        )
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
        return without_mark(data).decode()
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not valid text; save the file as UTF-8") from None


def _checked(table: Mapping[str, Any], types: Mapping[str, type]) -> dict[str, Any]:
    result = {key.replace("_", "-"): value for key, value in table.items()}
    for key, value in result.items():
        if key not in types:
            close = difflib.get_close_matches(key.lower(), [*types, *_OPTIONS], 1)
            hint = (
                "; options go above the first [[vouch]]"
                if close == [key]
                else f"; did you mean {close[0]}?"
                if close
                else ""
            )
            raise InputError(f"unknown key {key!r}{hint}")
        if (float if type(value) is int else type(value)) is not types[key]:
            raise InputError(
                "write [[vouch]], with two brackets" if key == "vouch" else f"{key} must be {_TYPE_NAMES[types[key]]}"
            )
    return result


def _vouch(entry: object, number: int) -> Vouch:
    given = _checked(entry, _VOUCH_KEYS) if isinstance(entry, dict) else {}
    site, blind_spot, reason = (given.get(key, "").strip() for key in ("site", "blind-spot", "reason"))
    if bool(site) == bool(blind_spot):
        raise InputError(f"vouch {number} must name either a site or a blind-spot")
    if not reason:
        raise InputError(f"vouch {number} needs a reason")
    return Vouch(reason, site or None, check_kind(given["kind"]) if "kind" in given else None, blind_spot or None)
