"""What there is to say about a site and about a run, in the same words for the terminal and the window."""

import base64
import json
import re
from collections.abc import Iterator
from typing import Any

from rddsa._report.causes import WITNESSED
from rddsa._report.state import RunState
from rddsa._report.text import causes, counted, internal_errors, place

FAILURES = {
    "assertion": "the assertion can fail",
    "division": "division by zero",
    "null": "null is used",
    "bounds": "index out of bounds",
    "negative-size": "negative array size",
    "cast": "the cast can fail",
    "array-store": "wrong type stored in an array",
    "throw": "the exception is not caught",
    "library": "the JDK call can throw",
}
CERTAINTIES = {
    "witnessed": "an input that makes it fail is known",
    "possible": "its condition can hold, though no input for it was found",
    "unknown": "it could be neither proved safe nor shown to fail",
}
_MAX_SHOWN = 200
_TEXT, _MAX_TEXT = re.compile(rb"[ -~\t\r\n]*\n"), 200


def title(site: dict[str, Any]) -> str:
    return FAILURES.get(site["kind"], site["kind"])


def cause(site: dict[str, Any]) -> str:
    """Sites with the same cause would be closed by the same change."""
    if site.get("cause"):
        return str(site["cause"])
    if advice := site.get("advice"):  # An older log names no causes.
        return f"{advice['setting']} is {advice['value']}"
    return str(site["condition"] if site["condition"] != "true" else site.get("reason") or title(site))


def _inputs(witness: dict[str, Any]) -> Iterator[str]:
    for read in witness["inputs"]:
        if "lines" in read:
            yield from (f"{read['source']}: the line {json.dumps(line)}" for line in read["lines"])
        elif (data := base64.b64decode(read.get("bytes_base64", ""))) and _TEXT.fullmatch(data):
            shown = json.dumps(data[:_MAX_TEXT].decode()) + (" …" if len(data) > _MAX_TEXT else "")
            yield f"{read['source']}: {counted(len(data), 'byte')}, {shown}"
        elif "bytes_base64" in read:
            shown = data[:_MAX_SHOWN].hex(" ") + (" …" if len(data) > _MAX_SHOWN else "")
            yield f"{read['source']}: {counted(len(data), 'byte')}, {shown}"
        else:
            yield f"{read['source']}: {read.get('value', 'end of input')}"


def site_notes(site: dict[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Labels, each with its lines. What to do about it comes before how it was found."""
    if site["condition"] != "true":
        yield "fails when", [site["condition"]]
    if values := site.get("values"):
        yield "live values", [f"{value['name']} is {value['value']}" for value in values]
    if advice := site.get("advice"):
        yield "advice", [advice["text"]]
    if witness := site.get("witness"):
        yield "witness", [*(list(_inputs(witness)) or ["no input is needed"]), f"raises {witness['exception']}"]
    else:
        yield site["status"], [site.get("reason") or CERTAINTIES.get(site["status"], "")]
    if site.get("cause") and not witness and site["cause"] != site.get("reason"):
        yield "cause", [str(site["cause"])]
    if len(site.get("call_path", ())) > 1:
        yield "call path", list(site["call_path"])


def _toml(text: str) -> str:
    escaped = (
        c if c.isprintable() and c not in '"\\' else f"\\U{0xFFFD if 0xD800 <= ord(c) < 0xE000 else ord(c):08X}"
        for c in text
    )
    return f'"{"".join(escaped)}"'


def vouch_for_site(site: dict[str, Any]) -> str:
    """The reason is left empty, so that the entry is refused until somebody gives one."""
    name = f"{site['class']}.{site['method']}" + (f":{site['line']}" if site.get("line") else "")
    return f'[[vouch]]\nsite = {_toml(name)}\nkind = {_toml(site["kind"])}\nreason = ""\n'


def run_notes(state: RunState) -> Iterator[str]:
    """What a reader must know beside the light."""
    wrong = state.contradiction
    if wrong and wrong.get("environmental"):
        yield f"{wrong['exception']} was raised at {place(wrong)}: the environment, which was trusted, has failed."
    elif wrong:
        yield f"{wrong['exception']} was raised at {place(wrong)}, which had been called safe. Please report this."
    elif state.errors:
        count, last = counted(state.error_count, "error"), state.errors[-1]
        yield f"{count} really happened; the last was {last['exception']} at {place(last)}."
    if state.verdict and (faults := internal_errors(state.verdict)):
        yield f"Some proofs may be missing because of an {faults[0]}."
    if state.has_ended:
        status = state.exit and state.exit.get("status")
        yield "The program has ended" + (f" with status {status}." if status is not None else ".")
    elif state.analyst_loss:
        yield f"The analyst is down: it {state.analyst_loss['cause']}. The program goes on, and the verdict may be old."


def catch_all_note(state: RunState) -> str | None:
    if not (sites := state.catch_all_sites):
        return None
    witnessed = sum(1 for site in sites if site["status"] == "witnessed")
    return (
        f"{counted(len(sites), 'site')} ({witnessed:,} witnessed) may raise an exception that only a handler of "
        "Exception, RuntimeException or Throwable stops."
    )


def cause_notes(verdict: dict[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Each cause with its count, and what to do about it. That of the witnessed sites comes first."""
    for entry in sorted(causes(verdict), key=lambda entry: entry["text"] != WITNESSED.text):
        remedy = [str(entry["remedy"])] if entry.get("remedy") else []
        yield f"{counted(entry['sites'], 'site')}: {entry['text']}", remedy


def grounds_notes(state: RunState) -> Iterator[str]:
    if state.grounds and state.light == "green":
        for value in state.grounds["values"]:
            yield f"{value['name']} is {value['value']} (needed by {counted(value['sites'], 'site')})"
        if not state.grounds.get("complete"):
            yield "perhaps other values, which there was no time to try"
        elif not state.grounds["values"]:
            yield "no one setting"
