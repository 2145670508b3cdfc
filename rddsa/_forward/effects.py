"""What a call may write, and which reads another thread may disturb."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import networkx as nx

from rddsa._forward.context import Context, Location
from rddsa._forward.future import Future
from rddsa._forward.state import State
from rddsa._forward.values import Obj, Origin
from rddsa._terms.term import Term

_MANY = -1
"""Stands for threads that do not exist yet, or for more than one thread."""


class Effects:
    def __init__(self, future: Future) -> None:
        self._future = future
        self._analysis = future.analysis
        self._graph: nx.DiGraph[Context] = nx.DiGraph()
        self._graph.add_nodes_from(self._analysis.contexts.all)
        for context in self._analysis.contexts.all:
            self._graph.add_edges_from((context, c) for callees in context.callees.values() for c in callees)
        self._components = nx.condensation(self._graph)
        self._order = list(nx.topological_sort(self._components))
        self._component_of: dict[Context, int] = self._components.graph["mapping"]

    def _members(self, component: int) -> set[Context]:
        members: set[Context] = self._components.nodes[component]["members"]
        return members

    def is_recursive(self, context: Context) -> bool:
        return len(self._members(self._component_of[context])) > 1 or self._graph.has_edge(context, context)

    @cached_property
    def _written(self) -> dict[int, frozenset[Location]]:
        written: dict[int, frozenset[Location]] = {}
        for component in reversed(self._order):
            own = (context.writes for context in self._members(component))
            written[component] = frozenset().union(*own, *(written[c] for c in self._components.successors(component)))
        return written

    def written_by(self, context: Context) -> frozenset[Location]:
        """By it and by all that it calls."""
        return self._written[self._component_of[context]]

    @cached_property
    def _threads(self) -> dict[int, int]:
        threads: dict[int, int] = {}
        starts = set(self._future.threads)
        for component in self._order:
            members = self._members(component)
            found = {threads[caller] for caller in self._components.predecessors(component)}
            found |= {_MANY if c.is_spawned else c.number for c in members if c.is_spawned or c in starts}
            threads[component] = found.pop() if len(found) == 1 else _MANY
        return threads

    @cached_property
    def _writers(self) -> dict[Location, dict[Obj | None, set[int]]]:
        writers: dict[Location, dict[Obj | None, set[int]]] = defaultdict(lambda: defaultdict(set))
        for context in self._analysis.contexts.all:
            for location, objects in context.writes.items():
                for obj in objects:
                    writers[location][obj].add(self._threads[self._component_of[context]])
        return writers

    def _writing_threads(self, place: Term, state: State) -> Iterator[int]:
        heap, writers = self._analysis.heap, self._writers.get(place.payload, {})
        if place.op == "static":
            yield from (_MANY,) if heap.hostile else writers.get(None, ())
            return
        for obj in self._analysis.evaluator.value(place.args[0], state).objects:
            if heap.is_volatile(obj.base, place.payload):
                yield _MANY
            for other, threads in writers.items():
                if other and self._analysis.types.may_be_same(obj.base, other):
                    yield from threads

    def is_frozen(self, place: Term, state: State) -> bool:
        return next(self._writing_threads(place, state), None) is None

    def is_undisturbed(self, context: Context, place: Term, state: State) -> bool:
        """Whether only the thread that runs this context can write the place."""
        if place.args:
            objects = self._analysis.evaluator.value(place.args[0], state).objects
            if all(o.origin == Origin.NEW and not self._analysis.heap.is_published(o.base) for o in objects):
                return True
        own = self._threads[self._component_of[context]]
        return all(thread == own != _MANY for thread in self._writing_threads(place, state))
