"""The effects that pass unchanged from a callee to all its callers, and their union over a call graph."""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

import networkx as nx

from rddsa._frontend.classfile.names import MethodRef
from rddsa._libraries.contracts.contract import Callback, Keep, Place

_MAX_GAPS = 3
Node = TypeVar("Node", bound=Hashable)


class Write(NamedTuple):
    place: Place


class ByName(NamedTuple):
    method: MethodRef


class Gap(NamedTuple):
    reason: str


Effect = Callback | Keep | Write | ByName | Gap


class Closure(Generic[Node]):
    """The effects of a node and of all that it reaches. A node must not change once it has been asked about."""

    def __init__(self, expand: Callable[[Node], tuple[Iterable[Effect], Iterable[Node]]]) -> None:
        """`expand` gives a node's own effects and its successors."""
        self._expand = expand
        self._known: dict[Node, frozenset[Effect]] = {}

    def of(self, start: Node) -> frozenset[Effect]:
        if start in self._known:
            return self._known[start]
        graph: nx.DiGraph[Node] = nx.DiGraph()
        graph.add_node(start)
        own: dict[Node, Iterable[Effect]] = {}
        pending = [start]
        while pending:
            node = pending.pop()
            own[node], successors = self._expand(node)
            for successor in successors:
                if successor not in graph and successor not in self._known:
                    pending.append(successor)
                graph.add_edge(node, successor)
        # Tarjan's algorithm finds a component only after all those that it reaches.
        for component in nx.strongly_connected_components(graph):
            if not component.isdisjoint(own):
                below = {self._known[to] for node in component for to in graph[node] if to not in component}
                effects = _union(below, [effect for node in component for effect in own[node]])
                self._known |= dict.fromkeys(component, effects)
        return self._known[start]


def _union(below: set[frozenset[Effect]], own: list[Effect]) -> frozenset[Effect]:
    """Most nodes add nothing to the effects of one of their callees, and then share that set."""
    largest = max(below, key=len, default=frozenset())
    effects = largest.union(own, *below)
    if len(effects) == len(largest):
        return largest
    gaps = sorted(effect for effect in effects if isinstance(effect, Gap))
    return effects.difference(gaps[_MAX_GAPS:]) if len(gaps) > _MAX_GAPS else effects
