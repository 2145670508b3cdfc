"""Finding the failures that no run gets to unless the environment fails first.

This is a walk over the finished forward analysis that enters no handler of the application for a fault of the
environment. Values are not computed again, so what such a handler writes still counts at every site that a run can
reach without it.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure, is_made_by_jdk, is_unchecked
from rddsa._analysis.interpreter import Interpreter, Point
from rddsa._analysis.values import Obj, Origin
from rddsa._frontend.ir import statements as ir

_WRAPPERS = ("java/io/UncheckedIOException", "java/io/IOError", "java/nio/file/DirectoryIteratorException")
"""The JDK raises these in place of an `IOException`, where it may not throw a checked exception."""


class _HandlerEdge(NamedTuple):
    context: Context
    node: int
    handler: int


class FaultFreeRuns:
    """The points that a run may reach, and the exceptions that it may raise, while the environment does not fail."""

    def __init__(self, analysis: Interpreter) -> None:
        self._analysis = analysis
        self._reached: dict[Context, set[int]] = defaultdict(set)
        self._thrown_by_application: set[Obj] = set()
        """Exceptions that the JDK has made and the application throws as its own."""
        self._entered_from: dict[Point, list[Context]] = defaultdict(list)
        for context in analysis.contexts.all:
            for caller in context.callers:
                self._entered_from[caller].append(context)
        pending = [(c, c.body.entry) for c in analysis.contexts.all if c.is_root or not c.callers]
        edges: list[_HandlerEdge] = []
        while pending:
            edges += self._walk(pending)
            edges = [edge for edge in edges if edge.handler not in self._reached[edge.context]]
            pending = [(edge.context, edge.handler) for edge in edges if self._is_taken(edge)]

    def excludes(self, failure: Failure) -> bool:
        """Whether the failure can only follow a fault of the environment."""
        return failure.node not in self._reached[failure.context] or not any(map(self._may_raise, failure.exceptions))

    def _walk(self, pending: list[Point]) -> Iterator[_HandlerEdge]:
        """Follows normal edges and calls, and yields the exceptional edges that it passes."""
        analysis = self._analysis
        while pending:
            context, node = point = pending.pop()
            body, reached = context.body, self._reached[context]
            if node in reached or (node in body.leaders and analysis.engine.peek(point) is None):
                continue
            reached.add(node)
            pending += [(context, successor) for successor in body.successors[node]]
            pending += [(callee, callee.body.entry) for callee in self._entered_from.get(point, ())]
            if body.is_application and isinstance(body.statements[node], ir.Throw):
                raised = context.raised.get(node, ())
                self._thrown_by_application.update(obj for obj in raised if is_made_by_jdk(analysis, obj))
            yield from (_HandlerEdge(context, node, to) for to in context.routes.get(node, ()) if to is not None)

    def _is_taken(self, edge: _HandlerEdge) -> bool:
        body, types = edge.context.body, self._analysis.types
        if not body.is_application:  # The JDK turns some checked exceptions into errors, as `URI.create` does.
            return True
        classes = [name for name, handler in body.handlers[edge.node] if handler == edge.handler]
        arriving = edge.context.routes[edge.node][edge.handler]
        taken = (types.narrow(obj, name) if name else obj for obj in arriving for name in classes)
        return any(obj is not None and self._may_raise(obj) for obj in taken)

    def _may_raise(self, exception: Obj) -> bool:
        analysis = self._analysis
        if exception.origin == Origin.NEW and isinstance(exception.key, tuple):
            number, node = exception.key
            if node not in self._reached[analysis.contexts.all[number]]:
                return False
        if not is_made_by_jdk(analysis, exception):
            return True
        if any(analysis.types.may_be_same(exception, own) for own in self._thrown_by_application):
            return True
        is_wrapper = any(analysis.types.is_instance(exception, name) for name in _WRAPPERS)
        return is_unchecked(analysis, exception) and not is_wrapper
