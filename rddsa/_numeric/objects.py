"""Facts about abstract objects and calls that the forward analysis implies but does not state."""

from functools import cache, cached_property

import networkx as nx

from rddsa._forward.context import Context
from rddsa._forward.values import Obj, Origin, Refs
from rddsa._graphs import on_cycles
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._provers.prover import Problem

_MAX_SMALL_CALL = 300


class Objects:
    """Answers which objects are one of a kind, which arrays are rectangular, and which calls are small."""

    def __init__(self, problem: Problem) -> None:
        self.future, self.effects, self._analysis = problem.future, problem.effects, problem.future.analysis
        self._repeated = cache(_nodes_in_loops)
        self.size_with_callees = cache(self._size_with_callees)

    def _site(self, obj: Obj) -> tuple[Context, int]:
        assert obj.origin == Origin.NEW and isinstance(obj.key, tuple)
        return self._analysis.contexts.all[obj.key[0]], obj.key[1]

    def only_one(self, refs: Refs) -> Obj | None:
        """The one object that this must be: a single one, or a new one whose allocation runs at most once."""
        if len(refs.objects) != 1:
            return None
        obj = next(iter(refs.objects)).base
        return obj if obj.is_single or (obj.origin == Origin.NEW and self._runs_once(*self._site(obj))) else None

    def _runs_once(self, context: Context, node: int) -> bool:
        while node not in self._repeated(context.body) and not context.is_spawned:
            if len(context.callers) != 1 or context.is_root or self.effects.is_recursive(context):
                return not context.callers and self.future.threads.count(context) == 1
            ((context, node),) = context.callers
        return False

    @cached_property
    def _arrays_written(self) -> Refs:
        writes = (write for context in self._analysis.contexts.all for write in context.writes.values())
        return Refs(frozenset(obj for write in writes if write.location == "L" for obj in write.objects if obj))

    def keeps_its_rows(self, arrays: Refs) -> bool:
        """Whether these were made with rows of one length, which nothing replaces."""

        def is_rectangular(obj: Obj) -> bool:
            if obj.origin != Origin.NEW or not obj.cls.startswith("[[") or self._analysis.heap.is_volatile(obj, "L"):
                return False
            context, node = self._site(obj)
            made = context.body.statements[node]
            return isinstance(made, ir.New) and made.name == obj.cls and len(made.lengths) > 1

        return all(map(is_rectangular, arrays.objects)) and not self._analysis.types.may_alias(
            arrays, self._arrays_written
        )

    def _size_with_callees(self, context: Context) -> int:
        """In statements, with every call unfolded; any large number if that is more than a small call's."""
        size, pending = 0, [context]
        while pending and size <= _MAX_SMALL_CALL:
            context = pending.pop()
            size += len(context.body.statements)
            pending += [c for callees in context.callees.values() for c in callees if not self.effects.is_recursive(c)]
        return size

    def is_small(self, context: Context) -> bool:
        return not context.body.shared and self.size_with_callees(context) <= _MAX_SMALL_CALL


def _nodes_in_loops(body: Body) -> set[int]:
    if not body.loop_heads:
        return set()
    graph: nx.DiGraph[int] = nx.DiGraph(
        (node, to) for node in range(len(body.statements)) for to in body.exits_of(node)
    )
    return on_cycles(graph)
