"""Choosing the parts of the call graph to unfold, so that each failure is seen with as many callers as is affordable.

A region's root dominates its failures: every run that gets to one has entered the root and not yet left it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import networkx as nx

from rddsa._analysis.context import Context
from rddsa._analysis.effects import Effects
from rddsa._analysis.escapes import Failure
from rddsa._analysis.state import State
from rddsa._base.deadline import Deadline
from rddsa._base.graphs import leading_to
from rddsa._provers.numeric.memory import Frame
from rddsa._provers.numeric.objects import Objects, flow_graph
from rddsa._provers.numeric.program import Probe
from rddsa._provers.numeric.unfolding import CallHandling, Unfolding

_MAX_NEEDED, _MAX_OPTIONAL = 2500, 2500
"""In statements: on the way to the failures, and in other calls."""
_OUTSIDE = "outside"
"""Stands in the call graph for the caller of every root."""


class Region(Unfolding):
    """The code from one root down to its failures, with a probe at each loop head of the application."""

    def __init__(self, objects: Objects, root: Context, needed: set[Context], failures: list[Failure]) -> None:
        super().__init__(objects, failures)
        self.probes: dict[tuple[Context, int], Probe] = {}
        self._needed, self._spare = needed, _MAX_OPTIONAL
        self._counted, self._skipped_somewhere = set[Context](), set[Context]()
        ends = [node for node, callees in root.callees.items() if not needed.isdisjoint(callees)]
        ends += [failure.node for failure in failures if failure.context is root]
        self._before_failures = leading_to(flow_graph(root.body), ends)
        is_thread = root in objects.forward.threads and not root.callers and not root.is_spawned
        self.start(root, from_snapshot=is_thread)

    def matters(self, frame: Frame, node: int) -> bool:
        is_root = frame.caller is None and not self.effects.is_recursive(frame.context)
        return not is_root or node in self._before_failures

    def observe(self, here: int, frame: Frame, node: int, state: State) -> None:
        if node in frame.context.body.loop_heads and frame.context.body.is_application:
            key, translation = (frame.context, node), self.translation(frame, state)
            self.probes[key] = self.gather(self.probes.get(key), here, translation.live_values(node), translation)

    def handling(self, frame: Frame, callee: Context) -> CallHandling:
        is_recursive, size = self.effects.is_recursive(callee), len(callee.body.statements)
        if callee not in self._needed and callee not in self._counted:
            is_wanted = callee.body.is_application or self.objects.is_small(callee)
            if not is_wanted or size > self._spare:
                self._skipped_somewhere.add(callee)
                return CallHandling.SKIP
            self._spare -= size
            if is_recursive:
                self._counted.add(callee)
        return CallHandling.PROCEDURE if is_recursive else CallHandling.UNFOLD

    def sees_every_run_of(self, context: Context) -> bool:
        while context not in self._needed:
            if context.is_root or len(context.callers) != 1 or context in self._skipped_somewhere:
                return False
            ((context, _),) = context.callers
        return True


def regions(objects: Objects, failures: Collection[Failure], deadline: Deadline) -> Iterator[Region]:
    graph: nx.DiGraph[Any] = nx.DiGraph()
    graph.add_node(_OUTSIDE)
    pending = list(dict.fromkeys(failure.context for failure in failures))
    seen = set(pending)
    while pending:
        context = pending.pop()
        callers = dict.fromkeys(caller for caller, _ in context.callers)
        is_entered = context.is_root or context.is_spawned or not callers
        graph.add_edges_from((caller, context) for caller in ([_OUTSIDE] if is_entered else callers))
        pending += [caller for caller in callers if caller not in seen and not is_entered]
        seen.update(pending)
    children: dict[Context | str, list[Context]] = defaultdict(list)
    for child, parent in nx.immediate_dominators(graph, _OUTSIDE).items():
        if child != _OUTSIDE:
            children[parent].append(child)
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
            failing, needed = [root] if root in by_context else [], {root}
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
                if effects.is_recursive(callee):
                    procedures.add(callee)
    return size
