"""For a recursive call: cutting out the part of a graph that the callee can reach, and putting back what it leaves.

The callee's part keeps a root at each *cutpoint*, a node that the rest still refers to. So a recursion is analysed once
for each shape that it is given, however deep it goes.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

from rddsa._frontend.classfile.names import FieldRef
from rddsa._provers.shapes.graph import FIRST_NODE, OTHER, Graph, Key

_MAX_CUTPOINTS = 6


class Unfollowable(Exception):
    """The shapes can no longer be tracked. The argument says why."""


class Cutpoint(NamedTuple):
    number: int


class CallerPart(NamedTuple):
    graph: Graph
    """It keeps the cutpoints, with just those of their fields that the callee does not use."""
    cutpoints: tuple[int, ...]


def cut(graph: Graph, given: Mapping[Hashable, int], used: Collection[FieldRef]) -> tuple[Graph, CallerPart]:
    """`given` are the roots of the callee: its parameters, and the statics that it uses."""
    local, pending = set[int](), [node for node in given.values() if node >= FIRST_NODE]
    for node in pending:
        if node not in local:
            local.add(node)
            followed = (t for ref, t in graph.edges[node].items() if ref in used or not graph.is_concrete(node))
            pending += [target for targets in followed for target in targets if target >= FIRST_NODE]
    concrete = list(filter(graph.is_concrete, dict.fromkeys(pending)))
    rest, inner = graph.copy(), graph.copy()
    rest.roots = {root: v for root, v in graph.roots.items() if not isinstance(root, FieldRef) or root not in given}
    for node in concrete:
        rest.edges[node] = {ref: targets for ref, targets in graph.edges[node].items() if ref not in used}
        inner.edges[node] |= {ref: {OTHER: frozenset()} for ref in rest.edges[node]}
        inner.drop_facts(rest.edges[node].keys(), at=node)
    kept = {node: rest.edges[node] for node in concrete}
    holding = [node for node in concrete if any(max(targets) >= FIRST_NODE for targets in rest.edges[node].values())]
    rest.remove(rest.nodes.keys() - rest.reachable([*rest.roots.values(), *holding]))
    # Both sides keep a copy of a summary. That is right only if no object can be on both.
    if any(graph.nodes[node].sharing for node in rest.nodes if node in local and not graph.is_concrete(node)):
        raise Unfollowable("a recursive call is given part of a shared structure")
    cutpoints = tuple(node for node in concrete if node in rest.nodes)
    if len(cutpoints) > _MAX_CUTPOINTS:
        raise Unfollowable("too many variables point into what a recursive call is given")
    for node in concrete:
        if node not in rest.nodes:  # Nothing outside needs it, so it takes all its fields along.
            inner.edges[node] |= kept[node]
    inner.remove(inner.nodes.keys() - local)
    inner.roots = {**given, **{Cutpoint(number): node for number, node in enumerate(cutpoints)}}
    inner.order = {}
    for node in cutpoints:
        counts = Counter(inner.nodes[node].outer)
        for source, ref, target, _ in rest.links():
            if target == node:
                counts[ref] += 1 if rest.is_concrete(source) else 2
        outer = sorted(ref for ref, count in counts.items() for _ in range(min(count, 2)))
        inner.nodes[node] = inner.nodes[node]._replace(outer=tuple(outer))
    return inner, CallerPart(rest, cutpoints)


def rejoined(rest: CallerPart, left: Graph, written: Collection[object]) -> Graph:
    """`left` is the callee's graph at its end. Its roots, other than cutpoints, are added to the caller's."""
    graph = rest.graph.copy()
    new = {left.roots[Cutpoint(number)]: node for number, node in enumerate(rest.cutpoints)}
    for node in rest.cutpoints:
        graph.drop_facts(written, at=node)
    graph.forget_order(holder for holder, _ in list(graph.order) if isinstance(holder, Key) and holder.field in written)
    for old, about in left.nodes.items():
        if old in new:
            graph.nodes[new[old]] = about._replace(outer=graph.nodes[new[old]].outer)
        else:
            new[old] = graph.add(about, {})
    for old, fields in left.edges.items():
        renamed = {ref: {new.get(to, to): facts for to, facts in targets.items()} for ref, targets in fields.items()}
        graph.edges[new[old]] = renamed | graph.edges[new[old]]
    graph.roots |= {root: new.get(value, value) for root, value in left.roots.items() if not isinstance(root, Cutpoint)}
    return graph
