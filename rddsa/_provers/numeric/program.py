"""A numeric program: a graph whose edges test and assign integer *dimensions*, with Java's arithmetic.

A dimension is a variable term. Runs start at `START` with any values within the limits. A *summary node* has formal
dimensions only: edges `Pass` values to it, and others `Recall` what was passed. Recursive methods, class invariants
and the points that we report on are all summary nodes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from rddsa._analysis.escapes import Failure
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term

START = 0
Binding = tuple[tuple[Term, Term], ...]
"""Pairs of a summary node's formal dimension and the actual one."""


class Let(NamedTuple):
    dimension: Term
    value: Term | None = None
    """None for any value."""


class Test(NamedTuple):
    condition: Term
    is_fact: bool = False
    """It always holds, so it may be left out."""


class Pass(NamedTuple):
    """The last operation of an edge to a summary node."""

    binding: Binding


class Recall(NamedTuple):
    node: int
    binding: Binding


Operation = Let | Test | Pass | Recall


def mentioned(operation: Operation) -> frozenset[Term]:
    match operation:
        case Let(dimension, value):
            return value.leaves | {dimension} if value else frozenset({dimension})
        case Test(condition):
            return condition.leaves
    return frozenset(dimension for pair in operation.binding for dimension in pair)


class Probe(NamedTuple):
    """A summary node that gathers what holds at one point of the code, over every copy of that point."""

    node: int
    formals: dict[Term, Term]
    """By the term of the code that each stands for."""


class Edge(NamedTuple):
    source: int
    target: int
    operations: tuple[Operation, ...] = ()

    @property
    def tests(self) -> list[Term]:
        """The conditions that decide whether a run takes the edge."""
        return [op.condition for op in self.operations if isinstance(op, Test) and not op.is_fact]

    @property
    def recalled(self) -> Iterator[int]:
        return (operation.node for operation in self.operations if isinstance(operation, Recall))


@dataclass(eq=False)
class Program:
    """The graph, with its dimensions and the nodes that stand for failures."""

    edges: list[Edge] = field(default_factory=list)
    limits: dict[Term, tuple[int, int]] = field(default_factory=dict)
    formals: dict[int, tuple[Term, ...]] = field(default_factory=dict)
    """By summary node."""
    failures: dict[Failure, int] = field(default_factory=dict)
    """A failure cannot happen if no run gets to its node."""
    flags: set[Term] = field(default_factory=set)
    """Short-lived dimensions that carry the outcome of a test to the branch on it."""
    live: dict[int, frozenset[Term]] = field(default_factory=dict)
    """By node, once the program is simplified: the dimensions that matter there."""
    size: int = 1

    def node(self) -> int:
        self.size += 1
        return self.size - 1

    def dimension(self, sort: str, limits: tuple[int, int] | None = None) -> Term:
        made = build.var(f"d{len(self.limits)}", sort)
        self.limits[made] = limits or RANGES[sort]
        return made

    def like(self, other: Term) -> Term:
        return self.dimension(other.sort, self.limits[other])

    def with_edges(self, edges: list[Edge]) -> Program:
        return replace(self, edges=edges)

    # What follows is kept, so ask only once the edges are complete.

    @cached_property
    def leaving(self) -> dict[int, list[Edge]]:
        result = defaultdict(list)
        for edge in self.edges:
            result[edge.source].append(edge)
        return result

    @cached_property
    def arriving(self) -> dict[int, list[Edge]]:
        result = defaultdict(list)
        for edge in self.edges:
            result[edge.target].append(edge)
        return result

    @cached_property
    def graph(self) -> nx.DiGraph[int]:
        """From each node to those that depend on it."""
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_node(START)
        graph.add_edges_from((source, e.target) for e in self.edges for source in (e.source, *e.recalled))
        return graph

    @cached_property
    def rank(self) -> dict[int, int]:
        """Of the nodes that control can get to, in reverse postorder. An edge that does not raise it closes a loop."""
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_node(START)
        graph.add_edges_from((edge.source, edge.target) for edge in self.edges)
        return {node: rank for rank, node in enumerate(reversed(list(nx.dfs_postorder_nodes(graph, START))))}

    def is_widened(self, edge: Edge) -> bool:
        """Every cycle has such an edge."""
        return edge.target in self.formals or self.rank[edge.target] <= self.rank[edge.source]
