"""Writing a witness's bytes to a file, with the command that replays them. Nothing is sent from here."""

import base64
import os
import shlex
from collections import defaultdict
from pathlib import Path
from typing import Any

from rddsa._base.errors import InputError
from rddsa._report.diagnostics import is_at
from rddsa._report.state import RunState
from rddsa._report.text import counted, place

_STDIN = "stdin"


def save_witness(state: RunState, where: str | None, path: str) -> list[str]:
    """Saves that of the first site, and answers what to tell the user. Further connections get numbered files."""
    sites = [site for site in state.listed_sites if "witness" in site and (where is None or is_at(site, where))]
    if not sites:
        raise InputError("no site has a witness" if where is None else f"no site at {where} has a witness")
    site, witness = sites[0], sites[0]["witness"]
    sent = _bytes_by_source(witness)
    if not sent:
        raise InputError(f"the failure at {place(site)} needs no input, so there is nothing to write")
    if any(source != _STDIN and not source.startswith("connection ") for source in sent):
        raise InputError(f"the witness at {place(site)} needs certain random numbers, which no file can supply")
    paths = {source: f"{path}.{number}" if number > 1 else path for number, source in enumerate(sent, 1)}
    for source, target in paths.items():
        _check_unused(target, sent[source])
    for source, target in paths.items():
        _create(target, sent[source])
    lines = [
        f"Wrote {counted(len(sent[source]), 'byte')} for {source} to {target}." for source, target in paths.items()
    ]
    lines.append(f"This raises {witness['exception']} at {place(site)} and may stop the program.")
    lines.append("Start a test instance with the same settings, and then:")
    if _STDIN in paths:
        lines[-1] = "Start a test instance with the same settings:"
        lines.append(f"    java OPTIONS_AND_ARGUMENTS < {_word(paths.pop(_STDIN))}")
    if paths:
        lines.append(f"    rddsa replay PORT {' '.join(map(_word, paths.values()))}")
        ports = [read["port"] for read in witness["inputs"] if "port" in read]
        which = f" that stands for {ports[0]}" if ports else ""
        lines.append(f"PORT is the test instance's port{which}, on this machine.")
    return lines


def _word(path: str) -> str:
    return shlex.quote(f"./{path}" if path.startswith("-") else path)


def _bytes_by_source(witness: dict[str, Any]) -> dict[str, bytes]:
    sent: dict[str, bytes] = defaultdict(bytes)
    for read in witness["inputs"]:
        lines = "".join(f"{line}\n" for line in read.get("lines", ())).encode()
        sent[read["source"]] += lines + base64.b64decode(read.get("bytes_base64", ""))
    return sent


def _check_unused(path: str, content: bytes) -> None:
    """A file that already holds just these bytes is left as it is."""
    try:
        is_same = os.path.isfile(path) and os.path.getsize(path) == len(content) and Path(path).read_bytes() == content
    except OSError:
        is_same = False
    if os.path.lexists(path) and not is_same:
        raise InputError(f"{path} exists already; name another file, or remove it")


def _create(path: str, content: bytes) -> None:
    try:
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)
    except FileExistsError:
        _check_unused(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
