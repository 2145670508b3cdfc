"""Summarising a shape graph into one of finitely many, and joining those that look alike.

A node stays concrete if it has a name: a root points to it, or a field of a named node of another class, as a list's
head does. The others are merged by class, sharing, null fields, and the names that they can be reached from.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator

from rddsa._domains.fixpoint import closure
from rddsa._domains.scalars import Signs
from rddsa._frontend.classfile.names import FieldRef
from rddsa._provers.shapes.graph import DISTINCT, FIRST_NODE, NULL, Fact, Facts, Graph, Key, Targets

_NAMING_DEPTH = 2


class Summariser:
    """Numbers nodes by what they are, so that the same number means the same in every graph."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def summarised(self, graph: Graph) -> Graph:
        """Spends the graph."""
        graph.remove(graph.nodes.keys() - graph.reachable(graph.roots.values()))
        graph.lessen_sharing()
        names, new = _names(graph), dict[int, int]()
        reach = _reached_from(graph, names)
        result = Graph()
        for old, node in graph.nodes.items():
            nulls = frozenset((ref, len(targets) == 1) for ref, targets in graph.edges[old].items() if NULL in targets)
            node = node._replace(is_summary=old not in names)
            identity = node, nulls, frozenset(names.get(old) or reach[old])
            new[old] = self._numbers.setdefault(identity, FIRST_NODE + len(self._numbers))
            result.nodes[new[old]] = node
        keys = defaultdict(set)
        for holder, _ in graph.order:
            if isinstance(holder, Key):
                keys[holder.node].add(holder.field)
        for old, fields in graph.edges.items():
            merged = result.edges.setdefault(new[old], {})
            for ref, targets in fields.items():
                for target, facts in targets.items():
                    if target >= FIRST_NODE and target != old:
                        facts |= {DISTINCT}
                    if target >= FIRST_NODE and graph.is_definite(old, ref, target):
                        facts = facts.union(_evident(graph, old, target, keys[old]))
                    merged[ref] = _union(merged.get(ref, {}), {new.get(target, target): facts})

        def renamed(holder: Hashable) -> Hashable:
            if not isinstance(holder, Key):
                return holder
            return Key(new[holder.node], holder.field) if holder.node in names else None

        result.roots = {root: new.get(value, value) for root, value in graph.roots.items()}
        order = (((renamed(a), renamed(b)), signs) for (a, b), signs in graph.order.items())
        result.order = {pair: signs for pair, signs in order if None not in pair}
        return result


def _names(graph: Graph) -> dict[int, set[Hashable]]:
    names: dict[int, set[Hashable]] = defaultdict(set)
    level = [(root, node) for root, node in graph.roots.items() if node >= FIRST_NODE]
    for _ in range(_NAMING_DEPTH + 1):
        for name, node in level:
            names[node].add(name)
        level = [
            ((name, ref), target)
            for name, node in level
            for ref, targets in graph.edges[node].items()
            for target in targets
            if graph.is_definite(node, ref, target) and graph.nodes[target].cls != graph.nodes[node].cls
        ]
    return dict(names)


def _reached_from(graph: Graph, names: dict[int, set[Hashable]]) -> dict[int, set[Hashable]]:
    """The names from which each node can be reached without passing another named node."""
    reach: dict[int, set[Hashable]] = defaultdict(set)
    for start, own in names.items():
        for target in closure([start], lambda node: [to for to in graph.successors(node) if to not in names]):
            reach[target] |= own
    return reach


def _evident(graph: Graph, source: int, target: int, keys: set[FieldRef]) -> Iterator[Fact]:
    yield from (Fact(back) for back in graph.edges[target] if graph.is_definite(target, back, source))
    for key in keys:
        yield from (Fact(key, sign) for sign in Signs.ANY & ~graph.signs(Key(source, key), Key(target, key)))


def _union(a: Targets, b: Targets) -> Targets:
    both: dict[int, Facts] = {target: a[target] & b[target] for target in a.keys() & b.keys()}
    return a | b | both


def outline(graph: Graph) -> Hashable:
    """Summarised graphs with the same outline are joined."""
    return frozenset(graph.roots.items()), frozenset(filter(graph.is_concrete, graph.nodes))


def join_into(graph: Graph, other: Graph) -> bool:
    """Joins the other into the graph, and answers whether that has grown."""
    before = graph.copy()
    graph.nodes |= other.nodes
    for node, fields in other.edges.items():
        own = graph.edges.setdefault(node, {})
        own |= {ref: _union(own.get(ref, {}), targets) for ref, targets in fields.items()}
    order = ((pair, signs | other.order.get(pair, Signs.ANY)) for pair, signs in graph.order.items())
    graph.order = {pair: signs for pair, signs in order if signs != Signs.ANY}
    return graph.edges != before.edges or graph.order != before.order
