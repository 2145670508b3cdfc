"""The Python interface. Each call starts the `rddsa` command, so the analysis never runs in the caller's process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Literal, Self

from rddsa._base.errors import InputError
from rddsa._report.state import LogReader, RunState
from rddsa._report.text import causes, internal_errors, narrowing, trusts_environment

_Words = Sequence[str | os.PathLike[str]]
_Stream = int | IO[Any] | None
_COMMAND = (sys.executable, "-P", "-m", "rddsa")
_POLL_INTERVAL, _TIME_TO_END = 0.05, 10


class Error(Exception):
    """rddsa refused its input, or a run ended before the verdict that was waited for. The message names the cause."""


@dataclass(frozen=True)
class Site:
    """A place that is not proved safe."""

    kind: str
    class_name: str
    method: str
    file: str | None
    line: int | None
    status: Literal["witnessed", "possible", "unknown"]
    condition: str
    advice: str | None
    entry: Mapping[str, Any] = field(repr=False, compare=False)
    """All that the log says of it."""
    cause: str | None = None
    """The text of the `Cause` that it counts under."""
    environmental: bool = False
    """Only a fault of the environment leads to it."""


@dataclass(frozen=True)
class Cause:
    """What keeps some sites open, how many they are, and what can be done about it."""

    text: str
    sites: int
    remedy: str | None


@dataclass(frozen=True)
class Verdict:
    """What is proved from one snapshot."""

    light: Literal["red", "green"]
    settled: bool
    snapshot_time: float
    total_sites: int
    open: tuple[Site, ...]
    blind_spots: tuple[str, ...]
    assumptions: tuple[str, ...]
    event: Mapping[str, Any] = field(repr=False, compare=False)
    """All that the log says of it."""
    narrowed: tuple[str, ...] = ()
    """Each way in which the scope leaves sites out. Empty if the light is about the whole program."""
    vouched: int = 0
    """How many sites and blind spots were taken on the user's word."""
    internal_errors: tuple[str, ...] = ()
    """Faults of rddsa's own. Each has cost the proofs of one step, and none makes a green less sure."""
    causes: tuple[Cause, ...] = ()
    """The largest first."""
    trust_environment: bool = False
    """Whether the light rests on `--trust-environment`."""


@dataclass(frozen=True)
class Status:
    """How the last run in a log stands."""

    light: Literal["grey", "red", "green"]
    verdict: Verdict | None
    has_ended: bool
    exit_status: int | None
    catch_all: tuple[Site, ...] = ()
    """Under a green light: the sites that only a catch-all handler keeps safe."""


def _site(entry: dict[str, Any]) -> Site:
    where = entry["kind"], entry["class"], entry["method"], entry.get("file"), entry.get("line")
    why = entry["status"], entry["condition"], entry.get("advice", {}).get("text")
    return Site(*where, *why, entry, cause=entry.get("cause"), environmental=entry.get("environmental", False))


def _verdict(event: dict[str, Any]) -> Verdict:
    return Verdict(
        light=event["light"],
        settled=event["settled"],
        snapshot_time=event["snapshot_time"],
        total_sites=event["sites"]["total"],
        open=tuple(map(_site, event["open"])),
        blind_spots=tuple(event["blind_spots"]),
        assumptions=tuple(event.get("assumptions", ())),
        event=event,
        narrowed=tuple(narrowing(event)),
        vouched=event.get("vouched", 0),
        internal_errors=tuple(internal_errors(event)),
        causes=tuple(Cause(entry["text"], entry["sites"], entry.get("remedy")) for entry in causes(event)),
        trust_environment=trusts_environment(event),
    )


def _status(state: RunState) -> Status:
    verdict = _verdict(state.verdict) if state.verdict else None
    exit_status = state.exit.get("status") if state.exit else None
    return Status(state.light, verdict, state.has_ended, exit_status, tuple(map(_site, state.catch_all_sites)))


def _listed(words: _Words) -> list[str]:
    if isinstance(words, str):
        raise TypeError("give a list of words, such as ['-cp', 'app.jar', 'Main']")
    return [os.fspath(word) for word in words]


def read_log(path: str | os.PathLike[str]) -> Status:
    """Reads a log, which may be torn, rotated or still growing."""
    try:
        return _status(LogReader.of_existing(path).state)
    except InputError as error:
        raise Error(str(error)) from None


def check(words: _Words, *, timeout: float | None = None) -> Verdict:
    """`rddsa check` with these words: its options, then what you would give java."""
    command = [*_COMMAND, "check", "--json", *_listed(words)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=timeout)
    if not done.stdout.startswith("{"):
        raise Error(done.stderr.strip().removeprefix("rddsa: ") or f"rddsa ended with status {done.returncode}")
    return _verdict(json.loads(done.stdout))


class Run:
    """A program under `rddsa run`. Leaving a `with` block stops it."""

    def __init__(self, process: "subprocess.Popen[bytes]", reader: LogReader, clean_up: Callable[[], None]) -> None:
        """Use `run` to get one."""
        self.process = process
        """The program itself."""
        self._reader, self._clean_up = reader, clean_up

    def status(self) -> Status:
        """How the run stands now."""
        self._reader.catch_up()
        return _status(self._reader.state)

    def wait_for(
        self, test: Callable[[Verdict], object] = lambda v: v.settled, timeout: float | None = None
    ) -> Verdict:
        """The latest verdict, as soon as it passes the test. Raises `TimeoutError`, or `Error` if the program ends."""
        started = time.monotonic()
        while True:
            has_ended, now = self.process.poll() is not None, self.status()
            if now.verdict and test(now.verdict):
                return now.verdict
            if has_ended:
                raise Error(f"the program has ended with status {self.process.returncode}")
            if timeout is not None and time.monotonic() - started > timeout:
                raise TimeoutError(f"no such verdict in {timeout:g} s")
            time.sleep(_POLL_INTERVAL)

    def stop(self) -> int:
        """Asks the program to end, kills it if it has not after ten seconds, and returns its exit status."""
        with self.process as process:
            process.terminate()
            try:
                process.wait(_TIME_TO_END)
            except subprocess.TimeoutExpired:
                process.kill()
        self._reader.catch_up()
        self._clean_up()
        return process.returncode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def run(
    words: _Words,
    *,
    log: str | os.PathLike[str] | None = None,
    stdin: _Stream = None,
    stdout: _Stream = None,
    stderr: _Stream = None,
) -> Run:
    """Starts `rddsa run` with these words, and no window. The streams are as for `subprocess.Popen`."""
    given, folder = _listed(words), tempfile.TemporaryDirectory(prefix="rddsa-", ignore_cleanup_errors=True)
    path = Path(folder.name, "log.jsonl") if log is None else Path(log)
    reader = LogReader(path, path.stat().st_size if path.exists() else 0)
    command = [*_COMMAND, "run", "--no-gui", "--log", str(path), *given]
    return Run(subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr), reader, folder.cleanup)
