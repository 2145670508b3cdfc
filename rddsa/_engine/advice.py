"""Which settings keep a site open or a run green. Each claim is checked on the snapshot with those values changed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rddsa._base.deadline import Deadline
from rddsa._engine import budget
from rddsa._engine.obligations import Obligations
from rddsa._engine.settings import Setting, settings_in, settings_near, with_values
from rddsa._frontend.ir.sites import Site
from rddsa._frontend.snapshot.model import Snapshot
from rddsa._report.text import counted

Trial = Callable[[Deadline, Snapshot], set[Site] | None]
"""Answers the sites that a quick analysis leaves open, or None if it could not finish."""

_MAX_SITES, _MAX_SETTINGS_PER_SITE = 40, 8


@dataclass
class _Change:
    """Another value for a setting, which is worth a trial."""

    setting: Setting
    value: int
    rank: tuple[int, int]
    """Its round, and how far the setting is from the first site that it may help."""
    sites: list[Site] = field(default_factory=list)


class Adviser:
    """Finds the change of a setting that would close an open site, and the settings that a green rests on."""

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
        for change in _changes(obligations):
            if all(site in found and not found[site]["opens"] for site in change.sites):
                continue
            if not deadline.has_time():
                break
            setting, value = change.setting, change.value
            if (after := self._trial(deadline, with_values(snapshot, [(setting, value)]))) is None:
                continue
            now, instead = setting.spelt(snapshot), setting.spelt(snapshot, value)
            opened = len(after.difference(before, sites))
            catch = f", but {counted(opened, 'other')} would open" if opened else ""
            text = f"{setting.name} is {now}; with {instead}, this site is safe{catch}"
            advice = {"setting": setting.name, "value": now, "change_to": instead, "opens": opened, "text": text}
            for site in sites:
                if site not in after and (site not in found or opened < found[site]["opens"]):
                    found[site] = advice
        return found

    def grounds(self, obligations: Obligations) -> dict[str, Any]:
        """The settings without whose values some site would be open, found by halving."""
        problem, deadline = obligations.problem, Deadline(budget.GROUNDS)
        snapshot, needed = problem.snapshot, list[dict[str, Any]]()
        before = self._trial(deadline, snapshot)
        if before is None:
            return {"values": needed, "complete": False}
        is_complete = not before
        pending = [settings_in(problem, problem.forward.analysis.contexts.all)]
        while pending and deadline.has_time():
            if not (group := pending.pop()):
                continue
            after = self._trial(deadline, with_values(snapshot, [(setting, None) for setting in group]))
            if after is not None and after <= before:
                continue
            if len(group) > 1:
                pending += [group[len(group) // 2 :], group[: len(group) // 2]]
            elif after is None:
                is_complete = False
            else:
                needed.append({"name": group[0].name, "value": group[0].spelt(snapshot), "sites": len(after - before)})
        return {"values": needed, "complete": is_complete and not pending}


def _changes(obligations: Obligations) -> list[_Change]:
    """In rounds: each likely setting gets one more value in each, or two if the site's condition names it."""
    problem, changes = obligations.problem, dict[tuple[Setting, int], _Change]()
    for site, failures in obligations.failures.items():
        condition = obligations.conditions.get(site, "")
        contexts = {failure.context for failure in failures}
        landmarks = {number for context in contexts for number in context.thresholds}
        near = sorted(settings_near(problem, contexts), key=lambda setting: not setting.is_named_in(condition))
        for distance, setting in enumerate(near[:_MAX_SETTINGS_PER_SITE]):
            per_round = 2 if setting.is_named_in(condition) else 1
            for turn, value in enumerate(setting.alternatives(problem.snapshot, landmarks)):
                change = changes.setdefault((setting, value), _Change(setting, value, (turn // per_round, distance)))
                change.sites.append(site)
    return sorted(changes.values(), key=lambda change: change.rank)
