"""How a run stands, gathered from its log. A log may be torn, rotated, still growing, or hold several runs."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from rddsa._base.errors import InputError
from rddsa._base.processes import has_ended
from rddsa._report.log import rotated
from rddsa._report.tail import LogTail

Event = dict[str, Any]
_MAX_HISTORY, _MAX_ERRORS = 2000, 100
_NUMBER = (int, float)
_Types = dict[str, type | tuple[type, ...]]
_NEEDED: dict[str, _Types] = {
    "start": {"main": str, "pid": int},
    "verdict": {"time": _NUMBER, "snapshot_time": _NUMBER, "settled": bool, "open": list, "blind_spots": list},
    "error": {"exception": str},
    "audit": {"exception": str},
    "analyst": {"cause": str},
    "progress": {"stage": str},
    "grounds": {"values": list},
    "catch_all": {"snapshot_time": _NUMBER, "sites": list},
    "exit": {},
}
_OF_A_SITE: _Types = {"kind": str, "class": str, "method": str, "status": str, "condition": str}


def _fits(event: object, keys: _Types) -> bool:
    return isinstance(event, dict) and all(isinstance(event.get(key), kind) for key, kind in keys.items())


def _is_whole(event: Event) -> bool:
    name = event["event"]
    if not isinstance(name, str) or name not in _NEEDED or not _fits(event, _NEEDED[name]):
        return False
    if name == "catch_all":
        return all(_fits(site, _OF_A_SITE) for site in event["sites"])
    return name != "verdict" or (
        event.get("light") in ("red", "green")
        and _fits(event.get("sites"), {"total": int, "open": int})
        and all(_fits(site, _OF_A_SITE) for site in event["open"])
    )


@dataclass
class RunState:
    """The events of the last run in a log, folded into how that run stands now."""

    start: Event | None = None
    verdict: Event | None = None
    history: list[tuple[float, int]] = field(default_factory=list)
    """The time of each verdict, and its open sites."""
    errors: list[Event] = field(default_factory=list)
    error_count: int = 0
    contradiction: Event | None = None
    """An exception at a site that had been called safe."""
    progress: Event | None = None
    analyst_loss: Event | None = None
    """It is kept until a new analyst is heard from."""
    analyst_losses: int = 0
    grounds: Event | None = None
    catch_all: Event | None = None
    exit: Event | None = None

    @property
    def catch_all_sites(self) -> list[Event]:
        """Under a green verdict: the sites that only a catch-all handler keeps safe."""
        return self.catch_all["sites"] if self.catch_all else []

    @property
    def listed_sites(self) -> list[Event]:
        """The open sites, or under a green verdict those behind a catch-all handler."""
        return [*(self.verdict["open"] if self.verdict else ()), *self.catch_all_sites]

    @property
    def source_path(self) -> list[str]:
        return [entry for entry in (self.start or {}).get("source_path") or () if isinstance(entry, str)]

    @property
    def light(self) -> Literal["grey", "red", "green"]:
        return "red" if self.contradiction else self.verdict["light"] if self.verdict else "grey"

    @property
    def has_ended(self) -> bool:
        """True also if the process is gone though the log does not say so, as after a crash of the machine."""
        start = self.start or {}
        return self.exit is not None or has_ended(start.get("pid"), start.get("hostname"), start.get("process"))

    def take(self, event: Event) -> None:
        if not _is_whole(event):
            return
        match event["event"]:
            case "start" if event != self.start:  # A rotated log repeats it.
                vars(self).update(vars(RunState(start=event)))
            case "verdict" if event.get("from_check") and self.start and not self.has_ended:
                pass  # `check` has written to the log of a program that is running, and says nothing about that.
            case "verdict":
                # The verdict that follows a loss at once is the reporter's own, and no sign of a new analyst.
                if self.analyst_loss and event["snapshot_time"] > self.analyst_loss.get("time", 0) + 0.5:
                    self.analyst_loss = None
                self.verdict, self.progress, self.catch_all = event, None, None
                self.history = [*self.history[-_MAX_HISTORY:], (event["time"], event["sites"]["open"])]
            case "error" | "audit":
                if event.get("contradicts_green"):
                    self.contradiction = event
                if event["event"] == "error":
                    self.errors, self.error_count = [*self.errors[-_MAX_ERRORS:], event], self.error_count + 1
            case "analyst":
                self.analyst_loss, self.progress, self.analyst_losses = event, None, self.analyst_losses + 1
            case "progress":
                self.progress, self.analyst_loss = event, None
            case "grounds":
                self.grounds = event
            case "catch_all" if self.verdict and self.verdict["snapshot_time"] == event["snapshot_time"]:
                self.catch_all = event
            case "exit":
                self.exit, self.progress = event, None


class LogReader:
    """Keeps a `RunState` up to date with a log."""

    def __init__(self, path: Path, offset: int = 0) -> None:
        self.state, self._tail = RunState(), LogTail(path, offset)

    @classmethod
    def of_existing(cls, given: str | os.PathLike[str]) -> "LogReader":
        """In the instant after a rotation, the old file stands in for the new."""
        reader, older = cls(Path(given)), Path(rotated(os.path.realpath(given)))
        try:
            current = given if os.path.exists(given) or not older.exists() else older
            with open(current, "rb", opener=_without_waiting) as file:
                if not os.path.isfile(file.name):
                    raise InputError(f"cannot read the log {given}: it is not a regular file")
                if file.read(1) not in (b"", b"{") and not LogTail(Path(file.name)).new_events():
                    raise InputError(f"{given} is not a log of rddsa: it holds no events")
        except OSError as error:
            raise InputError(f"cannot read the log {given}: {error.strerror}") from None
        if not reader.catch_up() or not reader.state.verdict:
            reader = cls(Path(given))
            for event in LogTail(older).new_events():
                reader.state.take(event)
            reader.catch_up()
        return reader

    def catch_up(self) -> list[Event]:
        events = list(filter(_is_whole, self._tail.new_events()))
        for event in events:
            self.state.take(event)
        return events


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)
