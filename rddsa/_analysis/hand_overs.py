"""Where work passes from one thread to another: spawns and concurrent queues."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx

from rddsa._analysis.context import Context
from rddsa._analysis.interpreter import Point
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.values import Refs
from rddsa._base.graphs import reached_from
from rddsa._frontend.ir import statements as ir
from rddsa._libraries.models import workers
from rddsa._libraries.models.ghosts import ITEMS


def single_spawns(forward: ForwardResult) -> Iterator[Point]:
    """The statements that start a task which runs at most once."""
    for context in forward.analysis.contexts.all:
        for caller, node in context.callers if context.is_spawned else ():
            call = caller.body.statements[node]
            if isinstance(call, ir.Call) and call.once:
                yield caller, node


class QueueUses:
    """The loads that take an element out of a concurrent queue, and the stores that put one there for them."""

    def __init__(self, forward: ForwardResult) -> None:
        self._forward = forward
        self.takes = {point: queues for point, queues in self._accesses(workers.TAKING) if _is_result(*point)}
        consumed = Refs(frozenset(queue for queues in self.takes.values() for queue in queues.objects))
        # A queue that nobody takes from is a registry, and whoever fills it keeps the objects.
        self.puts = [
            (context, node)
            for (context, node), queues in self._accesses(workers.PUTTING)
            if isinstance(context.body.statements[node], ir.Store)
            and forward.analysis.types.may_alias(queues, consumed)
        ]

    def _accesses(self, names: frozenset[str]) -> Iterator[tuple[Point, Refs]]:
        """Those to the elements of queues, in the models of methods with these names."""
        analysis = self._forward.analysis
        for context in analysis.contexts.all:
            method = analysis.program.library.method_of(context.body)
            if method is None or method.ref.name not in names:
                continue
            for node, statement in enumerate(context.body.statements):
                if not isinstance(statement, ir.Load | ir.Store) or statement.place.payload != ITEMS:
                    continue
                if (state := self._forward.state(context, node)) is None:
                    continue
                queues: Refs = analysis.evaluator.value(statement.place.args[0], state)
                is_plain = not any(analysis.heap.is_volatile(obj.base, ITEMS) for obj in queues.objects)
                if is_plain and all(obj.is_exact and obj.cls in workers.HANDING_QUEUES for obj in queues.objects):
                    yield (context, node), queues


def _is_result(context: Context, node: int) -> bool:
    """Whether the method returns what the statement loads. `remove(Object)` only compares with it."""
    loaded = ir.defined_by(context.body.statements[node])
    return loaded is not None and ir.Return(loaded) in context.body.statements


def may_share_a_thread(forward: ForwardResult, calls: nx.DiGraph[Context]) -> set[Context]:
    """The contexts that are analysed as a thread of their own, but may really run inside other application code."""
    analysis, stacks = forward.analysis, calls.copy()
    nested = [
        (caller, context)
        for context in calls
        for caller, node in context.callers
        if isinstance(call := caller.body.statements[node], ir.Call) and call.spawn and not call.detached
    ]
    stacks.add_edges_from(nested)
    guests = [context for context in calls if context.is_entry and context.is_spawned]
    if analysis.split_stacks or analysis.initial.is_initialising_application:
        guests += forward.threads
    above_application = reached_from(stacks, (context for context in calls if context.body.is_application))
    for context in above_application:
        method = analysis.program.library.method_of(context.body)
        if method and workers.runs_tasks(method.ref):
            return set(calls)
    guests += [context for caller, context in nested if caller in above_application]
    return reached_from(stacks, guests)
