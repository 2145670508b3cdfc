"""Choosing the parts of the call graph to unfold, so that each failure is seen with as many callers as is affordable.

A region's root dominates its failures: every run that gets to one has entered the root and not yet left it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import networkx as nx

from rddsa._deadline import Deadline
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._graphs import leading_to
from rddsa._numeric.memory import Frame
from rddsa._numeric.objects import Objects
from rddsa._numeric.unfolding import Way
from rddsa._numeric.watching import Watching

_MAX_NEEDED, _MAX_OPTIONAL = 2500, 2500
"""In statements: on the way to the failures, and in other calls."""
_OUTSIDE = "outside"


class Region(Watching):
    def __init__(self, objects: Objects, root: Context, needed: set[Context], failures: list[Failure]) -> None:
        super().__init__(objects, failures)
        self._needed, self._spare, self._counted = needed, _MAX_OPTIONAL, set[Context]()
        self._skipped_somewhere: set[Context] = set()
        self._on_the_way = _on_the_way(root, needed, failures)
        is_thread = root in objects.future.threads and not root.callers and not root.is_spawned
        self.start(root, from_snapshot=is_thread)

    def matters(self, frame: Frame, node: int) -> bool:
        is_root = frame.caller is None and not self.effects.is_recursive(frame.context)
        return not is_root or node in self._on_the_way

    def way(self, frame: Frame, callee: Context) -> Way:
        is_recursive, size = self.effects.is_recursive(callee), len(callee.body.statements)
        if callee not in self._needed and callee not in self._counted:
            is_wanted = callee.body.is_application or self.objects.is_small(callee)
            if not is_wanted or size > self._spare:
                self._skipped_somewhere.add(callee)
                return Way.SKIP
            self._spare -= size
            self._counted |= {callee} if is_recursive else set()
        return Way.PROCEDURE if is_recursive else Way.UNFOLD

    def sees_every_run_of(self, context: Context) -> bool:
        while context not in self._needed:
            if context.is_root or len(context.callers) != 1 or context in self._skipped_somewhere:
                return False
            ((context, _),) = context.callers
        return True


def _on_the_way(root: Context, needed: set[Context], failures: list[Failure]) -> set[int]:
    """The root's nodes from which a failure can still be reached."""
    body = root.body
    ends = [node for node, callees in root.callees.items() if not needed.isdisjoint(callees)]
    ends += [failure.node for failure in failures if failure.context is root]
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(body.statements)))
    graph.add_edges_from((node, after) for node in range(len(body.statements)) for after in body.exits_of(node))
    return leading_to(graph, ends)


def regions(objects: Objects, failures: Collection[Failure], deadline: Deadline) -> Iterator[Region]:
    graph: nx.DiGraph[Any] = nx.DiGraph()
    pending = list(dict.fromkeys(failure.context for failure in failures))
    seen = set(pending)
    while pending:
        context = pending.pop()
        callers = dict.fromkeys(caller for caller, _ in context.callers)
        is_entered = context.is_root or context.is_spawned or not callers
        graph.add_edges_from((caller, context) for caller in ([_OUTSIDE] if is_entered else callers))
        pending += [caller for caller in callers if caller not in seen and not is_entered]
        seen.update(pending)
    children: dict[Any, list[Context]] = defaultdict(list)
    for child, parent in nx.immediate_dominators(graph, _OUTSIDE).items() if graph else ():
        children[parent] += [child] * (child != _OUTSIDE)
    by_context = defaultdict(list)
    for failure in failures:
        by_context[failure.context].append(failure)
    roots = sorted(children[_OUTSIDE], key=lambda context: context.number)
    while roots and deadline.has_time():
        root = roots.pop()
        below = [root]
        for context in below:
            below += children[context]
        failing = [context for context in below if context in by_context]
        needed = leading_to(graph.subgraph(below), failing)
        if _unfolded_size(root, needed, objects.effects) > _MAX_NEEDED:
            roots += children[root]
            failing, needed = [root] * (root in by_context), {root}
        if failing:
            yield Region(objects, root, needed, [failure for context in failing for failure in by_context[context]])


def _unfolded_size(root: Context, needed: set[Context], effects: Effects) -> int:
    size, pending, procedures = 0, [root], {root}
    while pending and size <= _MAX_NEEDED:
        context = pending.pop()
        size += len(context.body.statements)
        for callee in (callee for callees in context.callees.values() for callee in callees if callee in needed):
            if callee not in procedures:
                pending.append(callee)
                procedures |= {callee} if effects.is_recursive(callee) else set()
    return size
