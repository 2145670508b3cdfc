"""Verdict events as lines for people."""

import os
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_STANDARD_ERROR = 2
MANY_SITES = 5
"""More than these are easier to read by cause."""


def printable(text: str) -> str:
    """Names from class files must not be able to steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def tell(message: str) -> None:
    """One line on standard error, in one write, so that it does not mix with the program's own lines."""
    with suppress(OSError):
        os.write(_STANDARD_ERROR, f"rddsa: {printable(message)}\n".encode())


def write_lines(lines: Iterable[str]) -> None:
    """To standard output. A reader that has gone away ends the process, as it would any filter."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.stdout.buffer.write("".join(f"{line}\n" for line in lines).encode(sys.stdout.encoding, "replace"))
    sys.stdout.flush()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def place(site: dict[str, Any]) -> str:
    if site.get("file") and site.get("line"):
        return f"{site['file']}:{site['line']}"
    return f"{site.get('class')}.{site.get('method')}"


def in_method(site: dict[str, Any]) -> str:
    """The words that follow a place to name its method. Without line numbers, the place is the method already."""
    method = f"{site.get('class')}.{site.get('method')}"
    return "" if place(site) == method else f", in {method}"


def describe_site(site: dict[str, Any]) -> str:
    when = "" if site["condition"] == "true" else f" when {site['condition']}"
    why = " (witnessed)" if site["status"] == "witnessed" else ""
    if site["status"] == "unknown":
        why = f" (unknown: {site['reason']})"
    after = ", after a fault of the environment" if site.get("environmental") else ""
    return f"{place(site)}: {site['kind']} can fail{when}{why}{after}"


def _optional_strings(verdict: dict[str, Any], key: str) -> list[str]:
    found = verdict.get(key)
    return list(map(str, found)) if isinstance(found, list) else []


def narrowing(verdict: dict[str, Any]) -> list[str]:
    return _optional_strings(verdict, "narrowed")


def internal_errors(verdict: dict[str, Any]) -> list[str]:
    return _optional_strings(verdict, "internal_errors")


def trusts_environment(verdict: dict[str, Any]) -> bool:
    return verdict.get("trust_environment") is True


def causes(verdict: dict[str, Any]) -> list[dict[str, Any]]:
    """An older log has none."""
    found = verdict.get("causes")
    entries = [entry for entry in found if isinstance(entry, dict)] if isinstance(found, list) else []
    return [entry for entry in entries if isinstance(entry.get("text"), str) and isinstance(entry.get("sites"), int)]


def own_assumptions(verdict: dict[str, Any]) -> list[str]:
    """The assumptions that come from an option, a narrowed scope or vouching. They are listed last."""
    count = len(narrowing(verdict)) + verdict.get("vouched", 0)
    if trusts_environment(verdict):
        count += 1
    return list(verdict.get("assumptions", [])[-count:]) if count else []


def summary(verdict: dict[str, Any]) -> str:
    sites, phrases = verdict["sites"], narrowing(verdict)
    vouched = f", given {counted(verdict['vouched'], 'thing')} vouched for" if verdict.get("vouched") else ""
    if verdict["light"] == "green":
        trusted = ", if the environment does not fail" if trusts_environment(verdict) else ""
        safe = f"{trusted}{vouched} ({counted(sites['total'], 'site')} safe)"
        if phrases:
            scope = ", and only ".join(phrases)
            return f"no judged site can fail in the rest of this run{safe}; the scope is only {scope}"
        return f"no error can happen in the rest of this run{safe}"
    blind = f", {counted(len(verdict['blind_spots']), 'blind spot')}" if verdict["blind_spots"] else ""
    scope = " in a narrowed scope" if phrases else ""
    return f"{sites['open']:,} of {counted(sites['total'], 'site')} open{scope}{blind}{vouched}"


def headline(verdict: dict[str, Any]) -> str:
    """The light, with its first reason."""
    reasons = [*verdict["blind_spots"][:1], *map(describe_site, verdict["open"][:1])]
    hints = ["the pause was too short to read all (--max-pause)"] if reasons and verdict.get("cut_short") else []
    return "; ".join([f"{verdict['light']}: {summary(verdict)}", *reasons[:1], *hints])


def report(verdict: dict[str, Any], behind_catch_alls: Iterable[dict[str, Any]] = ()) -> list[str]:
    lines = [f"behind a catch-all: {describe_site(site)}" for site in behind_catch_alls]
    for site in verdict["open"]:
        lines.append(describe_site(site))
        if "advice" in site:
            lines.append(f"  advice: {site['advice']['text']}")
    if len(verdict["open"]) > MANY_SITES:
        lines += [f"cause of {counted(cause['sites'], 'site')}: {cause['text']}" for cause in causes(verdict)]
    lines += [f"blind spot: {spot}" for spot in verdict["blind_spots"]]
    lines += [f"opaque call: {call}" for call in verdict["opaque_calls"] if verdict["light"] == "red"]
    lines += own_assumptions(verdict)
    return [printable(line) for line in (*lines, f"{verdict['light']}: {summary(verdict)}")]
