"""Facts about abstract objects and calls that the forward analysis implies but does not state."""

from __future__ import annotations

from functools import cache, cached_property

import networkx as nx

from rddsa._analysis.context import Context
from rddsa._analysis.values import Obj, Origin, Refs
from rddsa._base.graphs import on_cycles
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._provers.prover import Problem

_MAX_SMALL_CALL = 300


class Objects:
    """Answers which objects are one of a kind, which arrays are rectangular, and which calls are small."""

    def __init__(self, problem: Problem) -> None:
        self.forward, self.effects, self._analysis = problem.forward, problem.effects, problem.forward.analysis
        self._repeated = cache(_nodes_in_loops)
        self.is_small = cache(self._is_small)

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
                return not context.callers and self.forward.threads.count(context) == 1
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

        types = self._analysis.types
        return all(map(is_rectangular, arrays.objects)) and not types.may_alias(arrays, self._arrays_written)

    def _is_small(self, root: Context) -> bool:
        """Whether it has few statements with every call unfolded."""
        size, pending = 0, [root]
        while pending and size <= _MAX_SMALL_CALL:
            context = pending.pop()
            size += len(context.body.statements)
            pending += [c for callees in context.callees.values() for c in callees if not self.effects.is_recursive(c)]
        return size <= _MAX_SMALL_CALL and not root.body.shared


def flow_graph(body: Body) -> nx.DiGraph[int]:
    """The body's control flow, that of exceptions included."""
    return nx.DiGraph({node: list(body.exits_of(node)) for node in range(len(body.statements))})


def _nodes_in_loops(body: Body) -> set[int]:
    return on_cycles(flow_graph(body)) if body.loop_heads else set()
