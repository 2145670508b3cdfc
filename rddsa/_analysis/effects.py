"""What a call may write, and which reads another thread may disturb."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from rddsa._analysis import locksets
from rddsa._analysis.context import Context, Location
from rddsa._analysis.ownership import Ownership
from rddsa._analysis.parts import Parts
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.ghosts import ASSERTION_STATUS, SUMMARIES

_MANY = -1
"""Stands for threads that do not exist yet, or for more than one thread."""


class _Writer(NamedTuple):
    thread: int
    guards: frozenset[locksets.Guard]


_UNSEEN = _Writer(_MANY, frozenset())
_Writers = dict[Location, dict[Obj | None, set[_Writer]]]


class Effects:
    """The call graph of a finished forward analysis, with the writes and the threads of each context."""

    def __init__(self, forward: ForwardResult) -> None:
        self._forward = forward
        self._analysis = forward.analysis
        self._parts = Parts(forward)
        self.graph: nx.DiGraph[Context] = nx.DiGraph()
        """The call graph of the rest of the run."""
        self.graph.add_nodes_from(self._analysis.contexts.all)
        for context in self._analysis.contexts.all:
            self.graph.add_edges_from((context, c) for callees in context.callees.values() for c in callees)
        self._components = nx.condensation(self.graph)
        self._order = list(nx.topological_sort(self._components))
        self._component_of: dict[Context, int] = self._components.graph["mapping"]

    def _members(self, component: int) -> set[Context]:
        members: set[Context] = self._components.nodes[component]["members"]
        return members

    def is_recursive(self, context: Context) -> bool:
        return len(self._members(self._component_of[context])) > 1 or self.graph.has_edge(context, context)

    @cached_property
    def _written(self) -> dict[int, frozenset[Location]]:
        written: dict[int, frozenset[Location]] = {}
        for component in reversed(self._order):
            own = ({write.location for write in c.writes.values()} for c in self._members(component))
            written[component] = frozenset().union(*own, *(written[c] for c in self._components.successors(component)))
        return written

    def written_by(self, context: Context) -> frozenset[Location]:
        """By it and by all that it calls."""
        return self._written[self._component_of[context]]

    @cached_property
    def busy_threads(self) -> list[Context]:
        """Those of the snapshot, without the JDK's idle ones: they run no application code, and change nothing."""
        spawning = {caller for context in self.graph if context.is_spawned for caller, _ in context.callers}

        def is_busy(thread: Context) -> bool:
            reached = {thread, *nx.descendants(self.graph, thread)}
            return any(context.body.is_application or context.writes or context in spawning for context in reached)

        return list(filter(is_busy, self._forward.threads))

    @cached_property
    def _threads(self) -> dict[int, int]:
        threads: dict[int, int] = {}
        starts = set(self._forward.threads)
        for component in self._order:
            members = self._members(component)
            found = {threads[caller] for caller in self._components.predecessors(component)}
            found |= {_MANY if c.is_spawned else c.number for c in members if c.is_spawned or c in starts}
            threads[component] = found.pop() if len(found) == 1 else _MANY
        return threads

    def thread_of(self, context: Context) -> int:
        """The number of the one thread's first context, or a number that no context has."""
        return self._threads[self._component_of[context]]

    @cached_property
    def _ownership(self) -> Ownership:
        return Ownership(self._forward, self.graph)

    def hands_over(self, context: Context, node: int | None = None) -> bool:
        """Whether the statement itself, or else anything that the context runs, may give objects a new owner."""
        if self._analysis.heap.hostile:
            return False
        return context in self._ownership.givers if node is None else self._ownership.hands_over(context, node)

    def _gather_writers(self, is_left_out: Callable[[Context, int, Obj], bool]) -> _Writers:
        writers: _Writers = defaultdict(lambda: defaultdict(set))
        for context in self._analysis.contexts.all:
            for node, write in context.writes.items():
                for obj in write.objects:
                    if obj is None or not is_left_out(context, node, obj):
                        writers[write.location][obj].add(_Writer(self.thread_of(context), write.guards))
        return writers

    @cached_property
    def _writers(self) -> _Writers:
        return self._gather_writers(lambda *_: False)

    @cached_property
    def _foreign_writers(self) -> _Writers:
        """An owner's write is the reading owner's own, or comes before that gets the object or after it gives it up."""
        return self._gather_writers(self._ownership.writes_as_owner)

    def _writers_of(self, place: Term, state: State, owned: Container[Obj] = ()) -> Iterator[_Writer]:
        heap, writers = self._analysis.heap, self._writers.get(place.payload, {})
        if place.op == "static":
            yield from (_UNSEEN,) if heap.is_static_volatile(place.payload) else writers.get(None, ())
            return
        for obj in self._analysis.evaluator.value(place.args[0], state).objects:
            if heap.is_volatile(obj.base, place.payload):
                yield _UNSEEN
            rivals = self._foreign_writers.get(place.payload, {}) if obj in owned else writers
            for other, found in rivals.items():
                if other and self._analysis.types.may_be_same(obj.base, other):
                    yield from found

    def _guards(self, place: Term, state: State) -> frozenset[locksets.Guard]:
        """Those that name the same lock to everyone who accesses the place."""
        return frozenset(
            guard
            for guard in locksets.guards(state, place)
            if all(self._parts.holds_a_part(hop.field) for hop in guard.path if hop.is_outward)
        )

    def is_frozen(self, place: Term, state: State) -> bool:
        return next(self._writers_of(place, state), None) is None

    def is_guarded(self, place: Term, state: State) -> bool:
        """Whether no thread at all can write the place without a lock that the state holds."""
        reader = self._guards(place, state)
        return all(locksets.excludes(reader, writer.guards) for writer in self._writers_of(place, state))

    def is_undisturbed(self, context: Context, place: Term, state: State) -> bool:
        """Whether no other thread can write the place for as long as this one keeps what it holds."""
        reader, own = self._guards(place, state), self.thread_of(context)
        if locksets.is_fresh(reader):
            return True
        objects = self._analysis.evaluator.value(place.args[0], state).objects if place.args else ()
        if place.args and not any(self._analysis.heap.is_published(obj.base) for obj in objects):
            return True

        def is_harmless(writer: _Writer) -> bool:
            return writer.thread == own != _MANY or locksets.excludes(reader, writer.guards)

        if all(map(is_harmless, self._writers_of(place, state))):
            return True
        if self._analysis.heap.hostile or not objects:
            return False
        owned = {obj for obj in objects if self._ownership.owns(context, place.args[0], state, obj)}
        return bool(owned) and all(map(is_harmless, self._writers_of(place, state, owned)))

    def is_private(self, context: Context, place: Term, state: State) -> bool:
        """Whether the place keeps its value while this thread holds no lock, and while code that we cannot see runs."""
        fresh = frozenset(hold for hold in state.held if hold.kind == locksets.FRESH)
        return self.is_undisturbed(context, place, State(state.values, held=fresh))

    def is_plain_load(self, context: Context, place: Term, state: State) -> bool:
        """Whether a load gives what was last stored in the place."""
        is_special = place.payload in state.unset or place.payload == ASSERTION_STATUS or place.payload in SUMMARIES
        return not is_special and self.is_undisturbed(context, place, state)
