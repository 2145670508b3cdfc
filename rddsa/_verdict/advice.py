"""What the live values have to do with the light. Each claim is checked on the snapshot with those values changed."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any

from rddsa._deadline import Deadline
from rddsa._ir.sites import Site
from rddsa._report.text import counted
from rddsa._snapshot.model import Snapshot
from rddsa._verdict import budget
from rddsa._verdict.obligations import Obligations
from rddsa._verdict.settings import Setting, settings_in, settings_near, with_values

Trial = Callable[[Deadline, Snapshot], Collection[Site] | None]
"""Answers the sites that a quick analysis leaves open, or None if it could not finish."""

_MAX_SITES, _MAX_SETTINGS_PER_SITE = 40, 8


class Adviser:
    def __init__(self, trial: Trial, on_progress: Callable[[str], None]) -> None:
        self._trial, self._tell = trial, on_progress
        self._advice: dict[Site, dict[str, Any]] = {}
        self._advised: object = None
        """The open sites and live values that the advice was given for."""

    def advise(self, obligations: Obligations) -> dict[Site, dict[str, Any]]:
        problem, sites = obligations.problem, obligations.failures
        if not 0 < len(sites) <= _MAX_SITES:
            return {}
        contexts = {failure.context for failures in sites.values() for failure in failures}
        near = settings_near(problem, contexts)
        question = set(sites), {setting.name: setting.spelt(problem.snapshot) for setting in near}
        if question != self._advised:
            self._tell("looking for a setting that would help")
            self._advised, self._advice = question, self._try_changes(obligations, Deadline(budget.ADVICE))
        return self._advice

    def _try_changes(self, obligations: Obligations, deadline: Deadline) -> dict[Site, dict[str, Any]]:
        snapshot, sites = obligations.problem.snapshot, obligations.failures
        found: dict[Site, dict[str, Any]] = {}
        before = self._trial(deadline, snapshot)
        if before is None:
            return found
        for setting, value in _changes(obligations, found):
            if not deadline.has_time():
                break
            if (after := self._trial(deadline, with_values(snapshot, [(setting, value)]))) is None:
                continue
            now, instead = setting.spelt(snapshot), setting.spelt(snapshot, value)
            opened = len(set(after).difference(before, sites))
            catch = f", but {counted(opened, 'other')} would open" if opened else ""
            text = f"{setting.name} is {now}; with {instead}, this site is safe{catch}"
            advice = {"setting": setting.name, "value": now, "change_to": instead, "opens": opened, "text": text}
            found |= {s: advice for s in sites if s not in after and (s not in found or opened < found[s]["opens"])}
        return found

    def grounds(self, obligations: Obligations) -> dict[str, Any]:
        """The settings without whose values some site would be open, found by halving."""
        problem, deadline = obligations.problem, Deadline(budget.GROUNDS)
        snapshot, trial = problem.snapshot, partial(self._trial, deadline)
        before = trial(snapshot)
        pending = [settings_in(problem, problem.future.analysis.contexts.all)]
        needed, is_complete = [], before is not None and not before
        while pending and before is not None and deadline.has_time():
            group = pending.pop()
            after = trial(with_values(snapshot, [(setting, None) for setting in group])) if group else before
            is_complete &= after is not None or len(group) > 1
            if len(group) > 1 and (after is None or set(after) - set(before)):
                pending += [group[len(group) // 2 :], group[: len(group) // 2]]
            elif after is not None and (opened := set(after) - set(before)):
                needed.append({"name": group[0].name, "value": group[0].spelt(snapshot), "sites": len(opened)})
        return {"values": needed, "complete": is_complete and not pending}


def _changes(obligations: Obligations, found: Mapping[Site, dict[str, Any]]) -> Iterator[tuple[Setting, Any]]:
    """Every likely setting gets its nearest other value before any gets its second."""
    problem, snapshot = obligations.problem, obligations.problem.snapshot
    wanted: dict[tuple[Setting, Any], tuple[tuple[int, ...], list[Site]]] = {}
    for site, failures in obligations.failures.items():
        condition = obligations.conditions.get(site, "")
        contexts = {failure.context for failure in failures}
        landmarks = {number for context in contexts for number in context.thresholds}
        near = sorted(settings_near(problem, contexts), key=lambda setting: not setting.is_named_in(condition))
        for distance, setting in enumerate(near[:_MAX_SETTINGS_PER_SITE]):
            for turn, value in enumerate(setting.alternatives(snapshot, landmarks)):
                order = turn // (1 + setting.is_named_in(condition)), distance
                wanted.setdefault((setting, value), (order, []))[1].append(site)
    for change, (_, users) in sorted(wanted.items(), key=lambda item: item[1][0]):
        if any(site not in found or found[site]["opens"] for site in users):
            yield change
