"""Emulating the program from the snapshot on, for as long as one client keeps it busy."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import partial
from typing import Any

from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import STRING
from rddsa._provers.emulation.client import Client
from rddsa._provers.emulation.feedback import Feedback
from rddsa._provers.emulation.jdk import JDK
from rddsa._provers.emulation.linker import Linker
from rddsa._provers.emulation.machine import Ended, Errors, Machine
from rddsa._provers.emulation.objects import Array, Stuck
from rddsa._provers.emulation.resumption import live_threads
from rddsa._provers.emulation.surroundings import Surroundings
from rddsa._provers.emulation.threads import Thread

_MAX_NAPS, _LONGEST_NAP_MS = 4, 2000
_REJECTED = (Stuck, InputError, LookupError, TypeError, AttributeError, ValueError, struct.error, RecursionError)
"""Python's own errors are how a missing field, an unread number and code that would not verify show."""


@dataclass
class Session:
    """What came of one run."""

    client: Client
    feedback: Feedback
    errors: Errors
    live_texts: set[str]
    is_by_chance: bool
    """It used the clock, a random number or the like."""
    stuck: BaseException | None


class Emulator:
    """Runs sessions from one snapshot. `main` is given if that has yet to be called."""

    def __init__(self, program: Program, initial: InitialHeap, main: Method | None) -> None:
        self._initial, self._main = initial, main
        self._linker = Linker(program.hierarchy, JDK)
        self._threads = live_threads(program, initial)
        self._jdk_statics: dict[str, dict[str, Any]] = {}

    def run(self, destination: int, data: bytes, variant: int | None = None) -> Session:
        """With a variant of the surroundings, the run shares nothing with earlier ones."""
        surroundings = Surroundings(variant or 0, self._initial.snapshot.time)
        statics = self._jdk_statics if variant is None else {}
        m = Machine(self._linker, self._initial, Client(destination, data), surroundings, statics)
        stuck = None
        try:
            for thread in self._threads:
                thread.start(m)
            if self._main:
                m.threads.start(Thread(), partial(self._call_main, m, self._main))
            _schedule(m)
        except Ended:
            pass
        except _REJECTED as error:
            stuck = error
        return Session(m.client, m.feedback, m.errors, m.live.texts, surroundings.has_drawn, stuck)

    @staticmethod
    def _call_main(m: Machine, main: Method) -> None:
        def unknown() -> list[Any]:
            raise Stuck("the arguments are not known")

        given = m.initial.snapshot.arguments
        arguments = Array(m.linker.get(f"[L{STRING};"), unknown) if given is None else m.live.value(given)
        m.delegate(main.ref.owner, main.ref.name + main.ref.descriptor, *[arguments][: len(main.parameters)])


def _schedule(m: Machine) -> None:
    """The client connects once every thread waits. Time passes only while nothing else can happen."""
    _run_until_idle(m)
    if m.surroundings.new_threads_go_first and m.client.listeners:  # The client may come after a periodic task.
        for thread in m.threads.all:
            thread.sleeps_for = None
        _run_until_idle(m)
    while m.client.connect() or _pass_time(m):
        _run_until_idle(m)


def _run_until_idle(m: Machine) -> None:
    while thread := m.threads.next_to_run():
        m.take_turn(thread)


def _pass_time(m: Machine) -> bool:
    """Wakes the sleepers that are due first. Answers whether the session goes on."""
    spans = {thread: thread.sleeps_for for thread in m.threads.all if thread.sleeps_for is not None}
    if not spans or (shortest := min(spans.values())) > _LONGEST_NAP_MS:
        return False
    m.surroundings.pass_time(shortest)
    for thread, span in spans.items():
        thread.sleeps_for = span - shortest or None
        thread.naps += span == shortest
    return all(thread.naps <= _MAX_NAPS for thread in spans)
