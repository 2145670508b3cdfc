"""Running the future's code on shape graphs. The forward analysis says what can run, and decides what shapes cannot."""

from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Iterable
from functools import cache
from typing import NamedTuple, assert_never

import networkx as nx

from rddsa._analysis.context import LOCKING, Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.values import Obj
from rddsa._base.deadline import Deadline
from rddsa._base.graphs import leading_to
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._provers.prover import Problem
from rddsa._provers.shapes.graph import WILD, Graph
from rddsa._provers.shapes.locality import CallerPart, Unfollowable, cut, rejoined
from rddsa._provers.shapes.statements import Local, Statements
from rddsa._provers.shapes.summarising import Summariser, join_into, outline
from rddsa._provers.shapes.tracking import Tracking

RESULT = "result"
_MAX_DEPTH, _MAX_GRAPHS = 24, 600
_RETURNED, _RAISED = -1, -2
"""In place of a node: the ends of a recursive call."""


class Point(NamedTuple):
    """A statement, with the calls that were inlined on the way to it."""

    context: Context
    node: int
    callers: tuple[tuple[Context, int], ...] = ()
    given: Hashable = None
    """Inside a recursive call: its context, and the outline of the graph that it was given."""

    def caller(self) -> "Point":
        context, node = self.callers[-1]
        return Point(context, node, self.callers[:-1], self.given)

    def drop_locals(self, graph: Graph, live: Collection[Term] = ()) -> None:
        """Removes the roots of this point's frame, but for the live ones."""

        def is_dead(root: Hashable) -> bool:
            return isinstance(root, Local) and root.depth >= len(self.callers) and root.variable not in live

        graph.roots = {root: value for root, value in graph.roots.items() if not is_dead(root)}
        graph.forget_order(holder for holder, _ in list(graph.order) if is_dead(holder))


class ShapeInterpreter:
    """Finds the graphs that can arrive at each point, and the failures that they reach. A subclass starts it."""

    def __init__(self, problem: Problem, tracking: Tracking, failures: Collection[Failure]) -> None:
        self.problem, self.tracking = problem, tracking
        self.forward, self.effects = problem.forward, problem.effects
        self.summariser, self.reached = Summariser(), set[Failure]()
        self._failures = defaultdict(list)
        for failure in failures:
            self._failures[failure.point].append(failure)
        self._above_failures = leading_to(self.effects.graph, (failure.context for failure in failures))
        self._graphs: dict[Point, dict[Hashable, Graph]] = defaultdict(dict)
        self._waiting: dict[Hashable, list[tuple[Point, CallerPart]]] = defaultdict(list)
        self._stored: dict[tuple[Point, Hashable], None] = {}
        self._moving: deque[tuple[Point, Graph]] = deque()
        self._used_by = cache(self._find_used)

    # ---- for a subclass

    def at_end(self, point: Point, graph: Graph, has_raised: bool) -> None:
        """The code that was started has ended with this graph."""

    def unseen_code(self, point: Point, graph: Graph) -> None:
        """It runs at this statement. `finish_call` goes on from there."""
        self.finish_call(point, graph)

    def showing(self, values: list[int], graph: Graph) -> None:
        """Code that is not followed gets these."""

    # ---- the fixpoint

    def solve(self, deadline: Deadline) -> None:
        while self._moving or self._stored:
            if not deadline.has_time():
                raise Unfollowable("the time for shapes ran out")
            if self._moving:
                self._visit(*self._moving.pop())
            else:
                point, key = next(iter(self._stored))
                del self._stored[point, key]
                self._visit(point, self._graphs[point][key].copy())

    def arrive(self, point: Point, graph: Graph) -> None:
        body = point.context.body
        if self.forward.state(point.context, point.node) is None:
            return
        statement = body.statements[point.node]
        if len(body.predecessors[point.node]) == 1 and not isinstance(statement, ir.Call):
            self._moving.append((point, graph))
            return
        point.drop_locals(graph, body.live[point.node])
        self._store(point, graph)

    def _store(self, point: Point, graph: Graph) -> None:
        graph, known = self.summariser.summarised(graph), self._graphs[point]
        key = outline(graph)
        if known.setdefault(key, graph) is graph or join_into(known[key], graph):
            self._stored[point, key] = None
        if len(known) > _MAX_GRAPHS:
            raise Unfollowable("there are too many shapes")

    def _go_on(self, point: Point, graph: Graph) -> None:
        successors = point.context.body.successors[point.node]
        for position, node in enumerate(successors, 1):
            self.arrive(point._replace(node=node), graph if position == len(successors) else graph.copy())

    def _visit(self, point: Point, graph: Graph) -> None:
        if point.node < 0:
            for waiter in self._waiting[point.given]:
                self._come_back(*waiter, point, graph)
            return
        context, state = point.context, self.forward.state(point.context, point.node)
        assert state is not None
        statement = context.body.statements[point.node]
        steps = Statements(self.problem, self.tracking, context, len(point.callers), state)
        may_raise = point.node in context.routes
        if may_raise and not isinstance(statement, ir.Call | ir.Initialise | ir.Opaque | ir.Check):
            self._raise(point, graph.copy())
        after: Iterable[Graph] = [graph]
        match statement:
            case ir.Call():
                self._call(point, statement, steps, graph)
                return
            case ir.Return(value):
                steps.copy(value, RESULT, graph)
                self._return(point, graph)
                return
            case ir.Initialise() | ir.Opaque():
                callees = context.callees.get(point.node, ())
                if any(self.effects.written_by(callee) & self.tracking.places for callee in callees):
                    raise Unfollowable("a static initialiser links nodes")
                (self.unseen_code if point.node in context.writes else self.finish_call)(point, graph)
                return
            case ir.Check(condition):
                if may_raise and steps.assume(condition, False, failing := graph.copy()):
                    self._raise(point, failing)
                if statement.certain and not steps.assume(condition, True, graph):
                    return
            case ir.Assume(condition):
                if not steps.assume(condition, True, graph):
                    return
            case ir.Assign(target, value):
                steps.copy(value, steps.local(target), graph)
            case ir.Load(target, place) if steps.is_tracked(place):
                after = steps.load(steps.local(target), place, graph)
            case ir.Store(place, value):
                if value.sort == REFERENCE and not steps.is_link(place):
                    self.showing([steps.value(value, graph)], graph)
                if steps.is_tracked(place):
                    after = steps.store(place, value, graph)
            case ir.Throw(value):
                self.showing([steps.value(value, graph)], graph)
            case ir.New(target, name) if not statement.borrowed and self.tracking.covers(name):
                graph.roots[steps.local(target)] = graph.new(name, self.tracking.fields_of(name))
            case ir.Load() | ir.New() | ir.Havoc() | ir.Clone() | ir.Catch():
                steps.copy(None, steps.local(statement.target), graph)
            case ir.Skip() | ir.Monitor() | ir.Blind():
                pass
            case _:
                assert_never(statement)
        for case in after:
            self._go_on(point, case)

    def _raise(self, point: Point, graph: Graph, only: Collection[Obj] | None = None) -> None:
        failures = self._failures.get((point.context, point.node), ())
        self.reached.update(failure for failure in failures if only is None or not failure.exceptions.isdisjoint(only))
        for handler, exceptions in point.context.routes.get(point.node, {}).items():
            if only is not None and exceptions.isdisjoint(only):
                continue
            if handler is not None:
                self.arrive(point._replace(node=handler), graph.copy())
                continue
            point.drop_locals(left := graph.copy())
            if point.callers:
                self._raise(point.caller(), left, exceptions)
            elif point.given:
                self._store(Point(point.context, _RAISED, (), point.given), left)
            else:
                self.at_end(point, left, has_raised=True)

    # ---- calls

    def _return(self, point: Point, graph: Graph) -> None:
        point.drop_locals(graph)
        if point.callers:
            self._take_result(point.caller(), graph)
        elif point.given:
            graph.forget_order([RESULT])
            self._store(Point(point.context, _RETURNED, (), point.given), graph)
        else:
            self.at_end(point, graph, has_raised=False)

    def _take_result(self, point: Point, graph: Graph) -> None:
        result = graph.roots.pop(RESULT, None)
        if target := ir.defined_by(point.context.body.statements[point.node]):
            own = Local(len(point.callers), target)
            graph.set_root(own, result)
            graph.copy_number(RESULT, own)
        graph.forget_order([RESULT])
        self._go_on(point, graph)

    def finish_call(self, point: Point, graph: Graph, only: Collection[Obj] | None = None) -> None:
        """Ends a call that is not followed. It changes no link, and what it returns could be any node."""
        self._raise(point, graph, only)
        self._take_result(point, graph)

    def _call(self, point: Point, call: ir.Call, steps: Statements, graph: Graph) -> None:
        context, values = point.context, [steps.value(a, graph) for a in call.arguments if a.sort == REFERENCE]
        if call.spawn or point.node in context.unfollowed:
            self.showing(values, graph)
            (self.finish_call if call.spawn else self.unseen_code)(point, graph.copy())
        for callee in context.callees.get(point.node, ()):
            written = self.effects.written_by(callee)
            is_needed = callee in self._above_failures or not written.isdisjoint(self.tracking.places)
            is_telling = callee.body.is_application and (
                max(values, default=WILD) > 0 or self._used_by(callee) or self._makes_nodes(callee)
            )
            if not (is_needed or is_telling or callee.body.entry):
                if written:
                    self.showing(values, graph)
                if LOCKING in written:
                    self.unseen_code(point, graph.copy())
                else:
                    self.finish_call(point, graph.copy(), {obj for _, obj in callee.escaped})
            elif self.effects.is_recursive(callee):
                self._call_recursively(point, callee, steps.arguments(call, callee, graph), graph)
            elif len(point.callers) < _MAX_DEPTH:
                entered = graph.copy()
                for parameter, argument in zip(callee.body.parameters, call.arguments, strict=True):
                    steps.copy(argument, Local(len(point.callers) + 1, parameter), entered)
                callers = (*point.callers, (context, point.node))
                self.arrive(Point(callee, callee.body.entry, callers, point.given), entered)
            else:
                raise Unfollowable("calls are nested too deeply")

    def _makes_nodes(self, context: Context) -> bool:
        return any(isinstance(s, ir.New) and self.tracking.covers(s.name) for s in context.body.statements)

    def _find_used(self, context: Context) -> frozenset[FieldRef]:
        reached = {context, *nx.descendants(self.effects.graph, context)}
        accesses = (s for each in reached for s in each.body.statements if isinstance(s, ir.Load | ir.Store))
        return self.tracking.places.intersection(access.place.payload for access in accesses)

    def _call_recursively(self, point: Point, callee: Context, given: dict[Hashable, int], graph: Graph) -> None:
        used, graph = self._used_by(callee), graph.copy()
        body = point.context.body
        point.drop_locals(graph, frozenset().union(*(body.live[node] for node in body.exits_of(point.node))))
        statics = {root: value for root, value in graph.roots.items() if isinstance(root, FieldRef)}
        inner, rest = cut(graph, given | {root: value for root, value in statics.items() if root in used}, used)
        inner = self.summariser.summarised(inner)
        key = callee, outline(inner)
        self._waiting[key].append((point, rest))
        self.arrive(Point(callee, callee.body.entry, (), key), inner)
        for end in (Point(callee, _RETURNED, (), key), Point(callee, _RAISED, (), key)):
            for left in list(self._graphs[end].values()):
                self._come_back(point, rest, end, left)

    def _come_back(self, point: Point, rest: CallerPart, end: Point, left: Graph) -> None:
        graph = rejoined(rest, left, self.effects.written_by(end.context))
        if not graph.prune():
            return
        if end.node == _RETURNED:
            self._take_result(point, graph)
        else:
            self._raise(point, graph, {obj for _, obj in end.context.escaped})
