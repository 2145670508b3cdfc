"""Questions about directed graphs that networkx answers only for one node at a time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeVar

import networkx as nx

Node = TypeVar("Node", bound=Hashable)


def reached_from(graph: nx.DiGraph[Node], starts: Iterable[Node]) -> set[Node]:
    """The nodes that a path from one of the starts leads to, the starts included."""
    return {node for layer in nx.bfs_layers(graph, list(set(starts))) for node in layer}


def leading_to(graph: nx.DiGraph[Node], ends: Iterable[Node]) -> set[Node]:
    """The nodes from which a path leads to one of the ends, the ends included."""
    return reached_from(graph.reverse(copy=False), ends)


def on_cycles(graph: nx.DiGraph[Node]) -> set[Node]:
    cycles = (part for part in nx.strongly_connected_components(graph) if len(part) > 1)
    return set(nx.nodes_with_selfloops(graph)).union(*cycles)
