"""The search for one client's bytes that make a site fail.

It keeps each input that shows something new, and changes it by what the run compared it with. A failure counts only if
it comes again in fresh runs under other schedules, clocks and random numbers.
"""

import base64
import heapq
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import count
from typing import Any, ClassVar, NamedTuple

from rddsa._analysis.escapes import Failure
from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import MethodRef, java_name
from rddsa._frontend.classfile.pool import StringConstant
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.sites import Site, describe_place
from rddsa._provers.emulation.client import STDIN
from rddsa._provers.emulation.machine import Origin
from rddsa._provers.emulation.mutations import MAX_INPUT, Mutation, Mutator, Promise, seeds
from rddsa._provers.emulation.session import Emulator, Session
from rddsa._provers.prover import Outcome, Outcomes, Problem, Status

_SCHEDULES, _DRAWS = 6, 16
"""How many runs confirm a failure, and how many if it has used the clock or a random number."""
_PATIENCE, _MAX_PENDING, _MAX_DOUBTS = 400, 50_000, 4
"""How many runs in a row may show nothing new; how many inputs may wait; how often a site's failure may not recur."""
_SHORTEST_SECRET = 4


class _Waiting(NamedTuple):
    """An input in the queue. The first three fields give the order."""

    rank: int
    length: int
    ticket: int
    destination: int
    mutation: Mutation


class SessionSearch:
    """Finds witnesses by emulating sessions. A later turn goes on from the last one."""

    name: ClassVar[str] = "sessions"

    def __init__(self, problem: Problem) -> None:
        self._problem, analysis = problem, problem.forward.analysis
        self._emulator = Emulator(analysis.program, analysis.initial, _pending_main(problem))
        self._literals = frozenset(_literals(problem))
        self._mutator, self._seeds = Mutator(self._literals), seeds(self._literals)
        self._queue: list[_Waiting] = []
        self._tickets, self._turns = count(), Counter[Hashable]()
        self._queued: dict[tuple[int, str], float] = {}
        """The best promise with which each input has been queued, or minus infinity once it has been tried."""
        self._features: set[Hashable] = set()
        self._branches: set[int] = set()
        self._doubts = Counter[Origin]()
        self._wanted: dict[tuple[MethodRef, int], list[Site]] = {}
        self._found: dict[Site, Outcome] = {}
        self._runs_in_vain = 0
        self._destinations = {0}
        self._push(0, Mutation(None, "", Promise.LIKELY))

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        sites, self._wanted = {failure.site for failure in failures}, {}
        for site in sites:
            self._wanted.setdefault((site.method, site.offset), []).append(site)
        while self._queue and self._runs_in_vain < _PATIENCE and not sites <= self._found.keys():
            if not deadline.has_time():
                break
            first = heapq.heappop(self._queue)
            if self._mutator.has_met(first.mutation.aim):
                later = first._replace(rank=first.rank + Promise.BLIND, mutation=first.mutation._replace(aim=None))
                heapq.heappush(self._queue, later)
            elif self._queued[first.destination, first.mutation.data] > -math.inf:
                self._queued[first.destination, first.mutation.data] = -math.inf
                self._try(first.destination, first.mutation.data, deadline)
        return {failure: self._found[failure.site] for failure in failures if failure.site in self._found}

    def _push(self, destination: int, mutation: Mutation, delay: int = 0) -> None:
        goal, data, promise, _ = mutation
        is_sendable = len(data) <= MAX_INPUT and max(data, default="") <= "\xff"
        if (
            is_sendable
            and promise < self._queued.get((destination, data), math.inf)
            and len(self._queue) < _MAX_PENDING
        ):
            self._queued[destination, data] = promise
            rank = self._turns[destination, goal, promise] + promise + delay
            self._turns[destination, goal, promise] += 1
            heapq.heappush(self._queue, _Waiting(rank, len(data), next(self._tickets), destination, mutation))

    def _try(self, destination: int, data: str, deadline: Deadline) -> None:
        session = self._emulator.run(destination, data.encode("latin-1"))
        client = session.client
        is_stdin_in_play = client.is_stdin_read and not client.has_connected and destination != STDIN
        for origin in () if is_stdin_in_play else self._errors_of(session):
            site = self._site_of(origin)
            if site and site not in self._found and self._doubts[origin] < _MAX_DOUBTS:
                self._confirm(site, origin, destination, self._shortened(origin, destination, data, deadline))
        # Standard input is tried only if no client can connect. A server's merely stops it.
        others = range(len(client.listeners)) or ([STDIN] if client.is_stdin_read else [])
        for other in set(others) - self._destinations:
            self._destinations.add(other)
            self._push(other, Mutation(None, "", Promise.LIKELY))
        if not client.has_connected and destination != STDIN:
            return
        if not data:
            for seed in self._seeds:
                self._push(destination, Mutation(seed, seed, Promise.LIKELY))
            return
        features = session.feedback.features(self._literals) | session.errors.raised.keys()
        self._runs_in_vain += 1
        if session.feedback.reads_lines and not "".join(data.split()).isprintable():
            return  # Words show better than control characters where a piece of a line came from.
        if not features <= self._features or data in self._seeds:
            opens_code = not session.feedback.branches.keys() <= self._branches
            self._features |= features
            self._branches.update(session.feedback.branches)
            self._runs_in_vain = 0
            for mutation in self._mutator.mutations(data, session.feedback, opens_code):
                self._push(destination, mutation, 0 if opens_code else Promise.FAIR)

    def _errors_of(self, session: Session) -> list[Origin]:
        errors = session.errors
        return list(errors.raised) if self._problem.count_caught else [errors.uncaught] if errors.uncaught else []

    def _site_of(self, origin: Origin) -> Site | None:
        kinds = (ir.Kind.THROW, ir.Kind.ASSERTION) if origin.kind == ir.Kind.THROW else (origin.kind,)
        return next((s for s in self._wanted.get((origin.method, origin.offset), ()) if s.kind in kinds), None)

    def _shortened(self, origin: Origin, destination: int, data: str, deadline: Deadline) -> str:
        """Without the lines that the failure does not need."""
        lines = [f"{line}\n" for line in data.split("\n")]
        lines[-1] = lines[-1][:-1]
        for index in reversed(range(len(lines) if len(lines) < 10 else 0)):
            fewer = lines[:index] + lines[index + 1 :]
            if lines[index] and deadline.has_time():
                session = self._emulator.run(destination, "".join(fewer).encode("latin-1"))
                lines = fewer if origin in self._errors_of(session) else lines
        return "".join(lines)

    def _confirm(self, site: Site, origin: Origin, destination: int, data: str) -> None:
        runs = _SCHEDULES
        for variant in count():
            session = self._emulator.run(destination, data.encode("latin-1"), variant)
            if origin not in self._errors_of(session) or self._tells_a_secret(data, session):
                self._doubts[origin] += 1
                return
            runs = _DRAWS if session.is_by_chance else runs
            if variant + 1 >= runs:
                break
        self._found[site] = Outcome(Status.WITNESSED, witness=_describe(origin, session, data))

    def _tells_a_secret(self, data: str, session: Session) -> bool:
        """Comparisons of single characters can spell out a string from the heap."""
        public = "\n".join(self._literals).lower()
        return any(len(t) >= _SHORTEST_SECRET and t in data and t.lower() not in public for t in session.live_texts)


class ThreadedSessionSearch:
    """The same search, for an early turn. That of a lone thread goes to the symbolic search instead."""

    name: ClassVar[str] = SessionSearch.name

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        is_alone = len(self._problem.effects.busy_threads) == 1
        return {} if is_alone else self._problem.shared(SessionSearch).decide(failures, deadline)


def _pending_main(problem: Problem) -> Method | None:
    for thread in problem.forward.threads:
        match [s for s in thread.body.statements if isinstance(s, ir.Initialise | ir.Call)]:
            case [ir.Initialise(name), ir.Call(callee=Method() as main)] if main.is_static and main.ref.owner == name:
                return main
    return None


def _literals(problem: Problem) -> Iterator[str]:
    hierarchy = problem.forward.analysis.program.hierarchy
    for name in problem.forward.classes:
        for method in hierarchy.get(name).methods.values():
            operands = (i.operand for i in (method.code.instructions if method.code else ()))
            yield from (operand.text for operand in operands if isinstance(operand, StringConstant))


def _describe(origin: Origin, session: Session, data: str) -> dict[str, Any]:
    """In the log's form."""
    client, encoded = session.client, base64.b64encode(data.encode("latin-1")).decode()
    frames = session.errors.raised[origin]
    path = [describe_place(m.ref, m.owner.source_file, m.line_at(at)) for m, at in frames if not m.owner.made_at]
    witness: dict[str, Any] = {"exception": java_name(origin.exception), "inputs": [], "path": path}
    if client.has_connected or client.destination == STDIN:
        source: dict[str, Any] = {"source": "connection 1" if client.has_connected else "stdin"}
        if client.has_connected and len(client.listeners) > 1 and (port := client.listeners[client.destination].port):
            source["port"] = port
        witness["inputs"] = [*([source | {"bytes_base64": encoded}] if data else []), source | {"end": True}]
    if not client.has_connected:
        witness["stdin_base64"] = encoded
    return witness
