"""A verdict in the manner of a compiler's diagnostics."""

import os
import sys
from collections.abc import Iterator
from typing import Any

from rddsa._report.causes import WITNESSED
from rddsa._report.notes import catch_all_note, grounds_notes, run_notes, site_notes, title, vouch_for_site
from rddsa._report.sources import Sources
from rddsa._report.state import RunState
from rddsa._report.text import MANY_SITES, causes, counted, in_method, own_assumptions, place, printable, summary

_CODES = {"red": "1;31", "green": "1;32", "grey": "1", "warning": "1;33", "frame": "1;34", "strong": "1"}
_MAX_SITES, _MAX_CAUSES, _MAX_PLACES, _CONTEXT = 20, 10, 4, 1


def is_at(site: dict[str, Any], where: str) -> bool:
    """`where` is a file, a class or a method, with or without a line."""
    name, _, line = where.rpartition(":") if where.rpartition(":")[2].isdigit() else (where, "", "")
    names = site.get("file"), site["class"], f"{site['class']}.{site['method']}"
    return (name in names or os.path.basename(name) == names[0]) and line in ("", str(site.get("line")))


class Diagnostics:
    """Spells out a run's state for a terminal, with the source of each open site."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._has_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"

    def _paint(self, text: object, style: str | None = None) -> str:
        """Every piece of text goes through here, so none of the user's can steer the terminal."""
        plain = printable(str(text))
        return f"\x1b[{_CODES[style]}m{plain}\x1b[0m" if style and self._has_colour else plain

    def report(self, state: RunState, where: str | None = None, shows_all: bool = False) -> Iterator[str]:
        verdict = state.verdict or {"open": [], "blind_spots": []}
        sites = [site for site in state.listed_sites if where is None or is_at(site, where)]
        is_headed_by_light = bool(sites and state.catch_all_sites)
        if is_headed_by_light:
            yield from (*self.status(state), "")
        witnessed = [site for site in sites if site["status"] == "witnessed"]
        others = [site for site in sites if site["status"] != "witnessed"]
        is_by_cause = where is None and bool(others and causes(verdict))
        if not shows_all:
            witnessed = witnessed[:_MAX_SITES]
            others = [] if is_by_cause and len(others) > MANY_SITES else others[: _MAX_SITES - len(witnessed)]
        for site in witnessed:
            yield from (*self.site(site, is_chosen=where is not None), "")
        if is_by_cause:
            yield from (*self._causes(verdict, shows_all), "")
        for site in others:
            yield from (*self.site(site, is_chosen=where is not None), "")
        if hidden := len(sites) - len(witnessed) - len(others):
            yield from (f"… and {counted(hidden, 'more site')}; name a FILE:LINE, or pass --all", "")
        if where is not None and not sites and state.verdict:
            yield self._paint(f"No site is open at {where}.")
        if where is None:
            yield from (f"{self._paint('blind spot', 'warning')}: {self._paint(s)}" for s in verdict["blind_spots"])
            yield from map(self._paint, own_assumptions(verdict))
        if not is_headed_by_light:
            yield from self.status(state)

    def _causes(self, verdict: dict[str, Any], shows_all: bool) -> Iterator[str]:
        entries = [entry for entry in causes(verdict) if entry["text"] != WITNESSED.text]
        for entry in entries if shows_all else entries[:_MAX_CAUSES]:
            places = list(dict.fromkeys(place(site) for site in verdict["open"] if site.get("cause") == entry["text"]))
            label = self._paint(f"cause[{counted(entry['sites'], 'site')}]", "warning")
            yield f"{label}: {self._paint(entry['text'], 'strong')}"
            yield self._paint(f"  at: {', '.join(places[:_MAX_PLACES])}{', …' if places[_MAX_PLACES:] else ''}")
            if entry.get("remedy"):
                yield self._paint(f"  to do: {entry['remedy']}")
        if not shows_all and (rest := entries[_MAX_CAUSES:]):
            yield f"{counted(len(rest), 'more cause')} of {counted(sum(entry['sites'] for entry in rest), 'site')}"

    def status(self, state: RunState) -> Iterator[str]:
        words = summary(state.verdict) if state.verdict else "there is no verdict yet"
        if state.verdict and not state.verdict["settled"]:
            words += ", so far"
        yield f"{self._paint(state.light, state.light)}: {self._paint(words)}"
        yield from (f"  rests on: {self._paint(line)}" for line in grounds_notes(state))
        if note := catch_all_note(state):
            yield f"  {self._paint('but', 'warning')}: {note}"
        yield from map(self._paint, run_notes(state))

    def site(self, site: dict[str, Any], is_chosen: bool) -> Iterator[str]:
        lines = self._sources.lines(site) or []
        number = site.get("line") or 0
        margin = " " * len(str(number + _CONTEXT))
        bar = self._paint("|", "frame")
        label = self._paint(f"{site['status']}[{site['kind']}]", "red" if site["status"] == "witnessed" else "warning")
        yield f"{label}: {self._paint(title(site), 'strong')}"
        yield f"{margin}{self._paint('-->', 'frame')} " + self._paint(place(site) + in_method(site))
        for at in range(max(number - _CONTEXT, 1), min(number + _CONTEXT, len(lines)) + 1):
            text = self._paint(lines[at - 1].rstrip())
            yield f"{self._paint(f'{at:{len(margin)}} |', 'frame')} {text}".rstrip()
            if at == number:
                indent = len(text) - len(text.lstrip())
                yield f"{margin} {bar} {' ' * indent}{self._paint('^' * (len(text) - indent), 'red')}"
        notes = list(site_notes(site))
        if is_chosen:
            notes.append(("to vouch", vouch_for_site(site).splitlines()))
        for name, (first, *rest) in notes:
            yield f"{margin} {self._paint('=', 'frame')} {self._paint(name, 'strong')}: {self._paint(first)}"
            yield from (f"{margin}   {' ' * len(name)}  {self._paint(line)}" for line in rest)
