"""What the live values have to do with the light. Each claim is checked on the snapshot with those values changed."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.future import Future
from rddsa._ir.sites import Site
from rddsa._report.text import counted
from rddsa._snapshot.model import Snapshot
from rddsa._verdict.settings import Setting, settings_in, settings_near, with_values

Trial = Callable[[Snapshot], Collection[Site] | None]
"""Answers the sites that a quick analysis leaves open, or None if it could not finish."""

_MAX_SETTINGS_PER_SITE = 8


def _is_named(setting: Setting, condition: str) -> bool:
    return re.search(rf"(?<![\w$]){re.escape(setting.short_name)}(?![\w$])", condition) is not None


def live_values(future: Future, effects: Effects, failures: list[Failure], condition: str) -> list[dict[str, str]]:
    """Of the settings that the condition names. One that has namesakes is left out, rather than guessed."""
    named = [s for s in settings_near(future, effects, {f.context for f in failures}) if _is_named(s, condition)]
    unique = (s for s in named if sum(other.short_name == s.short_name for other in named) == 1)
    return [{"name": s.name, "value": s.spelt(future.analysis.initial.snapshot)} for s in unique]


def advise(
    future: Future,
    effects: Effects,
    sites: Mapping[Site, tuple[list[Failure], str]],
    trial: Trial,
    may_go_on: Callable[[], bool],
) -> dict[Site, dict[str, Any]]:
    """`sites` are the open ones, with their failures and conditions."""
    snapshot, found = future.analysis.initial.snapshot, dict[Site, dict[str, Any]]()
    before = trial(snapshot)
    for setting, value in _changes(future, effects, sites, found) if before is not None else ():
        if not may_go_on():
            break
        after = trial(with_values(snapshot, [(setting, value)]))
        if after is None or before is None:
            continue
        now, instead, opened = (
            setting.spelt(snapshot),
            setting.spelt(snapshot, value),
            len(set(after).difference(before, sites)),
        )
        catch = f", but {counted(opened, 'other')} would open" if opened else ""
        text = f"{setting.name} is {now}; with {instead}, this site is safe{catch}"
        advice = {"setting": setting.name, "value": now, "change_to": instead, "opens": opened, "text": text}
        found |= {s: advice for s in sites if s not in after and (s not in found or opened < found[s]["opens"])}
    return found


def _changes(
    future: Future,
    effects: Effects,
    sites: Mapping[Site, tuple[list[Failure], str]],
    found: Mapping[Site, dict[str, Any]],
) -> Iterator[tuple[Setting, Any]]:
    """Every likely setting gets its nearest other value before any gets its second."""
    snapshot, wanted = future.analysis.initial.snapshot, dict[tuple[Setting, Any], tuple[tuple[int, ...], list[Site]]]()
    for site, (failures, condition) in sites.items():
        contexts = {failure.context for failure in failures}
        landmarks = {number for context in contexts for number in context.thresholds}
        near = sorted(settings_near(future, effects, contexts), key=lambda setting: not _is_named(setting, condition))
        for distance, setting in enumerate(near[:_MAX_SETTINGS_PER_SITE]):
            for turn, value in enumerate(setting.alternatives(snapshot, landmarks)):
                order = turn // (1 + _is_named(setting, condition)), distance
                wanted.setdefault((setting, value), (order, []))[1].append(site)
    for change, (_, users) in sorted(wanted.items(), key=lambda item: item[1][0]):
        if any(site not in found or found[site]["opens"] for site in users):
            yield change


def grounds(future: Future, effects: Effects, trial: Trial, may_go_on: Callable[[], bool]) -> dict[str, Any]:
    """The settings without whose values some site would be open, found by halving."""
    snapshot = future.analysis.initial.snapshot
    before = trial(snapshot)
    pending, needed, is_complete = [settings_in(future, effects, future.analysis.contexts.all)], [], not before
    while pending and before is not None and may_go_on():
        group = pending.pop()
        after = trial(with_values(snapshot, [(setting, None) for setting in group])) if group else before
        is_complete &= after is not None or len(group) > 1
        if len(group) > 1 and (after is None or set(after) - set(before)):
            pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        elif after is not None and (opened := set(after) - set(before)):
            needed.append({"name": group[0].name, "value": group[0].spelt(snapshot), "sites": len(opened)})
    return {"values": needed, "complete": is_complete and not pending}
