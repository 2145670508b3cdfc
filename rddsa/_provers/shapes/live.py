"""Refuting failures from the shapes of the live heap, for structures that one thread has to itself."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import ClassVar

import networkx as nx

from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.frames import LIVE
from rddsa._analysis.values import ONLY_NULL, Origin, Refs
from rddsa._base.deadline import Deadline
from rddsa._base.graphs import leading_to
from rddsa._domains.scalars import Signs
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.snapshot.model import NULL_ID
from rddsa._frontend.terms.term import Term
from rddsa._provers.prover import REFUTED, Outcome, Outcomes, Problem
from rddsa._provers.shapes.graph import FIRST_NODE, NULL, OTHER, WILD, Fact, Graph, Node
from rddsa._provers.shapes.interpreter import Point, ShapeInterpreter
from rddsa._provers.shapes.locality import Unfollowable
from rddsa._provers.shapes.statements import Seed
from rddsa._provers.shapes.tracking import Tracking, linked_classes


class Shapes:
    """Runs each thread on shape graphs of the linked classes that its failing code uses."""

    name: ClassVar[str] = "shapes"

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        hierarchy = self._problem.forward.analysis.program.hierarchy
        groups: dict[tuple[int, frozenset[str]], list[Failure]] = defaultdict(list)
        for failure in failures:
            owners = (place.payload.owner for place in _places(failure.context) if place.op == "field")
            if linked := linked_classes(hierarchy, (owner for owner in owners if not hierarchy.is_in_jdk(owner))):
                groups[self._problem.effects.thread_of(failure.context), frozenset(linked)].append(failure)
        outcomes: dict[Failure, Outcome] = {}
        for (thread, classes), group in groups.items():
            with suppress(Unfollowable):
                outcomes |= dict.fromkeys(self._unreached(thread, classes, group, deadline), REFUTED)
        return outcomes

    def _unreached(
        self, number: int, linked: frozenset[str], group: list[Failure], deadline: Deadline
    ) -> list[Failure]:
        problem = self._problem
        thread = next((thread for thread in problem.forward.threads if thread.number == number), None)
        above = leading_to(problem.effects.graph, (failure.context for failure in group))
        # A root other than the thread is a static initialiser, which is not followed.
        if thread is None or any(context.is_root for context in above - {thread}):
            return []
        run = _LiveRun(problem, _tracking(problem, thread, linked, group), group)
        run.arrive(Point(thread, thread.body.entry), run.seed(thread))
        run.solve(deadline)
        return [failure for failure in group if failure not in run.reached]


def _places(context: Context) -> Iterator[Term]:
    accesses = (s.place for s in context.body.statements if isinstance(s, ir.Load | ir.Store))
    return (place for place in accesses if place.op in ("field", "static"))


def _tracking(problem: Problem, thread: Context, linked: frozenset[str], failures: list[Failure]) -> Tracking:
    """The linked classes and their holders, with the links, and what else the failing methods read of the nodes."""
    types = problem.forward.analysis.types
    used = {place for context in nx.descendants(problem.effects.graph, thread) for place in _places(context)}
    nodes = Tracking(types, linked, ())
    links = {place.payload for place in used if nodes.is_link(place.payload)}
    classes = linked | {place.payload.owner for place in used if place.payload in links and place.op == "field"}
    holders = Tracking(types, classes, ())
    held = (place.payload for place in used if place.op == "static" or holders.covers(place.payload.owner))
    links.update(filter(holders.is_link, held))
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
        initial, tracking = self.forward.analysis.initial, self.tracking
        snapshot, graph = initial.snapshot, Graph()
        classes = ((identity, found.class_name) for identity, found in snapshot.objects.items())
        tracked = {identity: name for identity, name in classes if tracking.covers(name) and name not in initial.unseen}
        numbers: dict[Hashable, int] = {identity: node for node, identity in enumerate(tracked, FIRST_NODE)}
        arriving: dict[int, list[FieldRef]] = defaultdict(list)
        for node, identity in enumerate(tracked, FIRST_NODE):
            graph.nodes[node], graph.edges[node] = Node(tracked[identity]), {}
            for ref in tracking.fields_of(graph.nodes[node].cls):
                raw = snapshot.fields.get(ref, {}).get(identity)
                is_link = tracking.is_link(ref) and raw in numbers
                if raw is None or (tracking.is_link(ref) and raw != NULL_ID and not is_link):
                    raise Unfollowable("part of the structure was not read")
                target = NULL if raw == NULL_ID else numbers[int(raw)] if is_link else WILD if raw in numbers else OTHER
                facts = frozenset(self._order_of_keys(identity, int(raw))) if is_link else frozenset()
                graph.edges[node][ref] = {target: facts}
                if is_link and arriving[target].count(ref) < 2:
                    arriving[target].append(ref)
        for node, about in graph.nodes.items():
            graph.nodes[node] = about._replace(sharing=frozenset(map(frozenset, combinations(arriving[node], 2))))
        for context in (thread, *nx.descendants(self.effects.graph, thread)):
            terms = (term for statement in context.body.statements for term in ir.operands(statement))
            bounds = (term.payload.bound for term in terms if term.op == "symbol" and term.payload.role == LIVE)
            graph.roots |= {Seed(key): numbers[key] for key in map(_identity, bounds) if key in numbers}
        places = (place for context in self.effects.graph for place in _places(context))
        for ref in tracking.places.intersection(place.payload for place in places if place.op == "static"):
            value = initial.present_static(ref)
            if value == ONLY_NULL or _identity(value) in numbers:
                graph.roots[ref] = numbers.get(_identity(value), NULL)
        return graph

    def _order_of_keys(self, source: int, target: int) -> Iterator[Fact]:
        """What the snapshot says of the keys at the two ends of a link."""
        for key in self.tracking.keys:
            values = self.problem.snapshot.fields.get(key, {})
            if (a := values.get(source)) is not None and (b := values.get(target)) is not None:
                yield from (Fact(key, sign) for sign in Signs.ANY & ~Signs.between(int(a - b), int(a - b)))


def _identity(value: object) -> Hashable:
    """Of the one object in the snapshot that the value must be, if there is one."""
    only = value.single if isinstance(value, Refs) else None
    return only.key if only and only.origin == Origin.LIVE else None
