"""The shapes that a class's objects can have, whatever their clients do, and the properties that follow.

Each method is run from every graph found so far. Where code that is not followed runs in the middle of a method, it
may call any method in turn: the graph at that point is one of the class's, and the method goes on from any of them.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

import networkx as nx

from rddsa._analysis import locksets
from rddsa._analysis.clients import CONSTRUCTOR_CALL, Subject
from rddsa._analysis.context import Context
from rddsa._analysis.isolated import IsolatedAnalysis
from rddsa._analysis.result import ForwardResult
from rddsa._base.deadline import Deadline
from rddsa._base.graphs import on_cycles
from rddsa._engine import budget
from rddsa._frontend.classfile.names import FieldRef, simple_name
from rddsa._frontend.ir import statements as ir
from rddsa._provers.prover import Problem
from rddsa._provers.shapes.graph import FIRST_NODE, NULL, Graph
from rddsa._provers.shapes.interpreter import RESULT, Point, ShapeInterpreter
from rddsa._provers.shapes.locality import Unfollowable
from rddsa._provers.shapes.statements import Local
from rddsa._provers.shapes.summarising import join_into, outline
from rddsa._provers.shapes.tracking import Tracking

THIS = "this"


@dataclass
class Shapes:
    graphs: list[Graph] = field(default_factory=list)
    properties: list[str] = field(default_factory=list)
    proviso: str | None = None
    limit: str | None = None


def find_shapes(problem: Problem, subject: Subject) -> Shapes:
    if not subject.nodes:
        return Shapes()
    if _makes_its_like(problem.forward, subject):
        return Shapes(limit="no shapes: the class makes or clones objects of its own class")
    types, classes = problem.forward.analysis.types, {subject.owner.name, *subject.nodes}
    own = (f.ref for name in subject.nodes - {subject.owner.name} for f in types.hierarchy.instance_fields(name))
    is_link = Tracking(types, classes, ()).is_link
    tracking = Tracking(types, classes, [ref for ref in (*subject.fields, *own) if is_link(ref)])
    proviso, deadline = None, Deadline(budget.CLASS_SHAPES)
    for is_reentered in (True, False):
        client = _Client(problem, tracking, subject, is_reentered)
        try:
            client.start()
            client.solve(deadline.within(budget.CLASS_SHAPES / 2))
        except Unfollowable as reason:
            proviso = "no callback changes the object while a method is working on its nodes"
            limit = f"no shapes: {reason}"
            continue
        graphs = list(client.graphs.values())
        return Shapes(graphs, list(_properties(graphs, tracking, subject)) if graphs else [], proviso)
    return Shapes(limit=limit)


def _makes_its_like(forward: ForwardResult, subject: Subject) -> bool:
    """Such an object might be set up in a way that no client could, or share its nodes with this one."""
    hierarchy, name = forward.analysis.program.hierarchy, subject.owner.name
    statements = (
        s for context in forward.analysis.contexts.all if context.body.method for s in context.body.statements
    )
    made = (s.name for s in statements if isinstance(s, ir.New) and s.name[0] != "[")
    return hierarchy.is_subtype(name, "java/lang/Cloneable") or any(hierarchy.is_subtype(each, name) for each in made)


class _Client(ShapeInterpreter):
    def __init__(self, problem: Problem, tracking: Tracking, subject: Subject, is_reentered: bool) -> None:
        super().__init__(problem, tracking, ())
        assert isinstance(self.forward.analysis, IsolatedAnalysis)
        self._subject, self._is_reentered, self._roots = subject, is_reentered, self.forward.analysis.roots
        self.graphs: dict[Hashable, Graph] = {}
        self._interrupted: dict[tuple[Point, frozenset[tuple[Hashable, int | None]]], None] = {}
        self._resumed: list[tuple[Point, Graph]] = []

    def start(self) -> None:
        for root in (root for root in self._roots if root.body.method is None):
            name = self._subject.owner.name
            graph, constructing = Graph(), root.body.statements[CONSTRUCTOR_CALL]
            assert isinstance(constructing, ir.Call)
            this = graph.new(name, self.tracking.fields_of(name))
            graph.roots = {THIS: this, Local(0, constructing.arguments[0]): this}
            self.arrive(Point(root, CONSTRUCTOR_CALL), graph)

    def _is_hidden(self, point: Point) -> bool:
        """Whether a constructor is running that shows its object to nobody."""
        root = point.callers[0][0] if point.callers else point.context
        return not point.given and root.body.method is None and is_tight(self.forward, root)

    def _add(self, graph: Graph) -> None:
        graph = graph.copy()
        graph.roots, graph.order = {THIS: graph.roots[THIS]}, {}
        graph = self.summariser.summarised(graph)
        if self.graphs.setdefault(key := outline(graph), graph) is graph or join_into(self.graphs[key], graph):
            for root in (root for root in self._roots if root.body.method):
                self._start_method(root, self.graphs[key].copy())
            for point, roots in self._interrupted:
                self._resume(point, roots, self.graphs[key])

    def _start_method(self, root: Context, graph: Graph) -> None:
        method = root.body.method
        if method and method.owner is self._subject.owner and not method.is_static:
            graph.roots[Local(0, root.body.parameters[0])] = graph.roots[THIS]
        self.arrive(Point(root, root.body.entry), graph)

    def at_end(self, point: Point, graph: Graph, has_raised: bool) -> None:
        self.showing([graph.roots.get(RESULT, NULL)], graph)
        if not has_raised or not self._is_hidden(point):
            self._add(graph)

    def showing(self, values: list[int], graph: Graph) -> None:
        if not self._subject.are_nodes_kept and any(v >= FIRST_NODE and v != graph.roots.get(THIS) for v in values):
            raise Unfollowable("a node gets out to code that could change its links")

    def unseen_code(self, point: Point, graph: Graph) -> None:
        if not self._is_reentered or self._is_hidden(point):
            self.finish_call(point, graph)
            return
        if point.given:
            raise Unfollowable("a callback runs inside a recursion")
        # A variable that held a node may now hold one that is anywhere, or nowhere, in the structure.
        this = graph.roots[THIS]
        roots = frozenset((r, None if v == this else v) for r, v in graph.roots.items() if v < FIRST_NODE or v == this)
        if (point, roots) not in self._interrupted:
            self._interrupted[point, roots] = None
            for known in self.graphs.values():
                self._resume(point, roots, known)
        self._add(graph)

    def _resume(self, point: Point, roots: frozenset[tuple[Hashable, int | None]], known: Graph) -> None:
        graph = known.copy()
        graph.roots = {root: known.roots[THIS] if value is None else value for root, value in roots}
        self._resumed.append((point, graph))

    def solve(self, deadline: Deadline) -> None:
        super().solve(deadline)
        while self._resumed:
            self.finish_call(*self._resumed.pop())
            super().solve(deadline)


def is_tight(forward: ForwardResult, starter: Context) -> bool:
    """Whether the constructor that this context calls for a client shows its object to nobody."""
    callees = [callee for callees in starter.callees.values() for callee in callees]
    ends = [
        end(callee) for callee in callees for end in (forward.analysis.exit_state, forward.analysis.unwinding_state)
    ]
    return all(locksets.Guard(locksets.FRESH, callees[0].body.parameters[0]) in end.held for end in ends if end)


def _properties(graphs: list[Graph], tracking: Tracking, subject: Subject) -> Iterator[str]:
    heads = tracking.fields_of(subject.owner.name)
    links = sorted({ref for name in subject.nodes for ref in tracking.fields_of(name)})

    def beyond(graph: Graph, head: FieldRef, along: frozenset[FieldRef]) -> set[int]:
        return graph.reachable(graph.edges[graph.roots[THIS]][head], along)

    def is_acyclic(graph: Graph, head: FieldRef, along: frozenset[FieldRef]) -> bool:
        """Whatever leads into a cycle meets it at a node with two links to it."""
        nodes = beyond(graph, head, along)
        edges: nx.DiGraph[int] = nx.DiGraph((a, b) for a, ref, b, _ in graph.links() if a in nodes and ref in along)
        cyclic = on_cycles(edges)
        pairs = (pair for node in cyclic for pair in graph.nodes[node].sharing)
        return graph.roots[THIS] not in cyclic and not any(pair <= along | {head} and pair & along for pair in pairs)

    def is_unshared(graph: Graph, head: FieldRef, along: frozenset[FieldRef]) -> bool:
        return not any(pair <= along for node in beyond(graph, head, along) for pair in graph.nodes[node].sharing)

    for head in heads:
        if all(NULL not in graph.edges[graph.roots[THIS]][head] for graph in graphs):
            yield f"never-null: {head.name}"
        for name, holds_of in (("acyclic", is_acyclic), ("unshared", is_unshared)):
            tried = [frozenset(links), *(frozenset({ref}) for ref in links if len(links) > 1)]
            found = [along for along in tried if all(holds_of(graph, head, along) for graph in graphs)]
            for along in found[:1] if tried[0] in found else found:
                yield f"{name}: {head.name} along {', '.join(ref.name for ref in sorted(along))}"
    for a, b in combinations(heads, 2):
        common = ((g, node) for g in graphs for node in beyond(g, a, frozenset(links)) & beyond(g, b, frozenset(links)))
        if not any(graph.nodes[node].sharing for graph, node in common):
            yield f"disjoint: {a.name} and {b.name}"
    for ref in (ref for ref in links if ref not in heads):
        targets = [fields[ref] for graph in graphs for fields in graph.edges.values() if ref in fields]
        if targets and not any(NULL in each for each in targets):
            yield f"never-null: {simple_name(ref.owner)}.{ref.name}"
