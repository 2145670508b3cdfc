"""Refuting failures from the shapes of the live heap, for structures that one thread has to itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import ClassVar

import networkx as nx

from rddsa._classfile.names import FieldRef, is_reference
from rddsa._deadline import Deadline
from rddsa._domains.scalars import Signs
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.frames import LIVE
from rddsa._forward.future import Future
from rddsa._forward.values import ONLY_NULL, Origin
from rddsa._graphs import leading_to
from rddsa._ir import statements as ir
from rddsa._provers.prover import REFUTED, Outcome, Outcomes, Problem
from rddsa._shapes.graph import FIRST_NODE, NULL, OTHER, WILD, Fact, Graph, Node
from rddsa._shapes.interpreter import Point, ShapeInterpreter
from rddsa._shapes.locality import Unfollowable
from rddsa._shapes.statements import Seed
from rddsa._shapes.tracking import Tracking, linked_classes
from rddsa._snapshot.model import NULL_ID
from rddsa._terms.term import Term


class Shapes:
    """Runs each thread on shape graphs of the linked classes that its failing code uses."""

    name: ClassVar[str] = "shapes"

    def __init__(self, problem: Problem) -> None:
        self._future, self._effects = problem.future, problem.effects

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        hierarchy = self._future.analysis.program.hierarchy
        groups: dict[tuple[int, frozenset[str]], list[Failure]] = defaultdict(list)
        for failure in failures:
            owners = (place.payload.owner for place in _places(failure.context) if place.op == "field")
            if linked := linked_classes(hierarchy, (owner for owner in owners if not hierarchy.is_in_jdk(owner))):
                groups[self._effects.thread_of(failure.context), frozenset(linked)].append(failure)
        outcomes: dict[Failure, Outcome] = {}
        for (thread, classes), group in groups.items():
            with suppress(Unfollowable):
                outcomes |= dict.fromkeys(self._unreached(thread, classes, group, deadline), REFUTED)
        return outcomes

    def _unreached(
        self, number: int, linked: frozenset[str], group: list[Failure], deadline: Deadline
    ) -> list[Failure]:
        future, effects = self._future, self._effects
        thread = next((thread for thread in future.threads if thread.number == number), None)
        if thread is None or any(context.is_root for context in _between(effects, thread, group)):
            return []
        run = _LiveRun(future, effects, _tracking(future, effects, thread, linked, group), group)
        run.arrive(Point(thread, thread.body.entry), run.seed(thread))
        run.solve(deadline)
        return [failure for failure in group if failure not in run.reached]


def _between(effects: Effects, thread: Context, failures: list[Failure]) -> set[Context]:
    """A root among these is a static initialiser, which is not followed."""
    return leading_to(effects.graph, (failure.context for failure in failures)) - {thread}


def _places(context: Context) -> Iterator[Term]:
    accesses = (s.place for s in context.body.statements if isinstance(s, ir.Load | ir.Store))
    return (place for place in accesses if place.op in ("field", "static"))


def _tracking(
    future: Future, effects: Effects, thread: Context, linked: frozenset[str], failures: list[Failure]
) -> Tracking:
    """The linked classes and their holders, with the links, and what else the failing methods read of the nodes."""
    types = future.analysis.types
    used = {place for context in nx.descendants(effects.graph, thread) for place in _places(context)}
    nodes = Tracking(types, linked, ())
    links = {place.payload for place in used if nodes.is_link(place.payload)}
    classes = linked | {place.payload.owner for place in used if place.payload in links and place.op == "field"}
    holders = Tracking(types, classes, ())
    links |= {
        p.payload for p in used if holders.is_link(p.payload) and (p.op == "static" or holders.covers(p.payload.owner))
    }
    read = {place for failure in failures for place in _places(failure.context) if place.op == "field"}
    others = {p.payload for p in read if nodes.covers(p.payload.owner) and p.sort not in "FD"}
    return Tracking(types, classes, links | others)


class _LiveRun(ShapeInterpreter):
    def arrive(self, point: Point, graph: Graph) -> None:
        body = point.context.body
        if body.is_application and (not body.entry or point.node < body.entry):  # Every frame is bound by now.
            graph.roots = {root: value for root, value in graph.roots.items() if not isinstance(root, Seed)}
        super().arrive(point, graph)

    def seed(self, thread: Context) -> Graph:
        initial, tracking = self.future.analysis.initial, self.tracking
        snapshot, graph = initial.snapshot, Graph()
        tracked = [
            i
            for i, found in snapshot.objects.items()
            if tracking.covers(found.class_name) and found.class_name not in initial.unseen
        ]
        numbers = {identity: FIRST_NODE + position for position, identity in enumerate(tracked)}
        keys = [ref for ref in tracking.places if not is_reference(ref.descriptor)]
        arriving: dict[int, list[FieldRef]] = defaultdict(list)
        for identity, node in numbers.items():
            graph.nodes[node], graph.edges[node] = Node(snapshot.objects[identity].class_name), {}
            for ref in tracking.fields_of(graph.nodes[node].cls):
                raw = snapshot.fields.get(ref, {}).get(identity)
                is_link = tracking.is_link(ref) and raw in numbers
                if raw is None or (tracking.is_link(ref) and raw != NULL_ID and not is_link):
                    raise Unfollowable("part of the structure was not read")
                target = NULL if raw == NULL_ID else numbers[int(raw)] if is_link else WILD if raw in numbers else OTHER
                pairs = [
                    (k, [snapshot.fields.get(k, {}).get(end) for end in (identity, int(raw))]) for k in keys if is_link
                ]
                differences = ((k, int(a - b)) for k, (a, b) in pairs if a is not None and b is not None)
                facts = frozenset(
                    Fact(k, sign) for k, gap in differences for sign in Signs.ANY & ~Signs.between(gap, gap)
                )
                graph.edges[node][ref] = {target: facts}
                arriving[target] += [ref] * (is_link and arriving[target].count(ref) < 2)
        for node in graph.nodes:
            graph.nodes[node] = graph.nodes[node]._replace(
                sharing=frozenset(map(frozenset, combinations(arriving[node], 2)))
            )
        for context in (thread, *nx.descendants(self.effects.graph, thread)):
            terms = (term for statement in context.body.statements for term in ir.operands(statement))
            bounds = (term.payload.bound for term in terms if term.op == "symbol" and term.payload.role == LIVE)
            objects = (
                only for bound in bounds if (only := getattr(bound, "single", None)) and only.origin == Origin.LIVE
            )
            graph.roots |= {Seed(obj.key): numbers[obj.key] for obj in objects if obj.key in numbers}
        statics = (
            place.payload for context in self.effects.graph for place in _places(context) if place.op == "static"
        )
        for ref in tracking.places.intersection(statics):
            value = initial.present_static(ref)
            only = getattr(value, "single", None)
            if value == ONLY_NULL or (only and only.origin == Origin.LIVE and only.key in numbers):
                graph.roots[ref] = numbers[only.key] if only else NULL
        return graph
