"""A shape graph, and the steps that keep it exact where the program is looking.

A *concrete* node is one object. A *summary* node is any number of objects, perhaps none. An edge says that a field may
point there, and carries facts that are true of every link it stands for. A node lists the pairs of fields by which
two links may lead to one of its objects: its *sharing*.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from rddsa._domains.fixpoint import closure
from rddsa._domains.scalars import Signs
from rddsa._frontend.classfile.names import FieldRef

NULL, OTHER, WILD = -1, -2, -3
"""In place of a node: null; an object of a class that is not tracked; and anything at all."""
FIRST_NODE = 2
"""Roots also hold the truth values 0 and 1."""


class Fact(NamedTuple):
    """Something true of a link from `a` to `b`: with no field, `a != b`; with a field alone, `b.field == a`; and with
    a sign too, that `a.field - b.field` does not have that sign."""

    field: FieldRef | None = None
    sign: Signs | None = None


DISTINCT = Fact()
Facts = frozenset[Fact]
Targets = dict[int, Facts]
Pair = frozenset[FieldRef]


class Node(NamedTuple):
    cls: str
    is_summary: bool = False
    sharing: frozenset[Pair] = frozenset()
    outer: tuple[FieldRef, ...] = ()
    """The fields of links that come from a part of the heap that a caller has kept."""


class Key(NamedTuple):
    """A number in a field of a concrete node."""

    node: int
    field: FieldRef


@dataclass(eq=False)
class Graph:
    """A set of heaps: the tracked objects, the variables that point to them, and the order of their keys."""

    nodes: dict[int, Node] = field(default_factory=dict)
    edges: dict[int, dict[FieldRef, Targets]] = field(default_factory=dict)
    """The targets of a field are replaced, and never changed in place."""
    roots: dict[Hashable, int] = field(default_factory=dict)
    order: dict[tuple[Hashable, Hashable], Signs] = field(default_factory=dict)
    """The signs that the difference of two variables or `Key`s may have. It has both orders of each pair."""

    def copy(self) -> Graph:
        edges = {node: dict(fields) for node, fields in self.edges.items()}
        return Graph(dict(self.nodes), edges, dict(self.roots), dict(self.order))

    def add(self, node: Node, edges: dict[FieldRef, Targets]) -> int:
        made = max(self.nodes, default=FIRST_NODE) + 1
        self.nodes[made], self.edges[made] = node, edges
        return made

    def set_root(self, root: Hashable, value: int | None) -> None:
        """None says that nothing is known of it."""
        self.roots.pop(root, None)
        if value is not None:
            self.roots[root] = value

    def new(self, name: str, fields: Iterable[FieldRef]) -> int:
        return self.add(Node(name), {ref: {NULL: frozenset()} for ref in fields})

    def links(self) -> Iterator[tuple[int, FieldRef, int, Facts]]:
        """The edges between nodes."""
        for source, fields in self.edges.items():
            for ref, targets in fields.items():
                yield from ((source, ref, to, facts) for to, facts in targets.items() if to >= FIRST_NODE)

    def is_concrete(self, node: int) -> bool:
        return node >= FIRST_NODE and not self.nodes[node].is_summary

    def is_definite(self, source: int, ref: FieldRef, target: int) -> bool:
        are_concrete = self.is_concrete(source) and self.is_concrete(target)
        return are_concrete and self.edges[source].get(ref, {}).keys() == {target}

    def reachable(self, starts: Iterable[int], along: frozenset[FieldRef] | None = None) -> set[int]:
        starts = (node for node in starts if node >= FIRST_NODE)
        return closure(starts, lambda node: self.successors(node, along))

    def successors(self, node: int, along: frozenset[FieldRef] | None = None) -> list[int]:
        fields = self.edges[node].items()
        return [to for ref, targets in fields if along is None or ref in along for to in targets if to >= FIRST_NODE]

    # ---- materialising

    def focus(self, source: int, ref: FieldRef) -> Iterator[tuple[Graph, int]]:
        """Cases in each of which the field has one value, and that no summary. Spends this graph."""
        targets = self.edges[source][ref]
        for position, (target, facts) in enumerate(targets.items(), 1):
            case = self if position == len(targets) else self.copy()
            if target >= FIRST_NODE and case.nodes[target].is_summary:
                target = case._materialise(target)
            case.edges[source][ref] = {target: facts}
            if case.prune():
                yield case, target

    def _materialise(self, summary: int) -> int:
        one = self.add(self.nodes[summary]._replace(is_summary=False), dict(self.edges[summary]))
        for source, fields in self.edges.items():
            for ref, targets in fields.items():
                if summary in targets and (source != one or DISTINCT not in targets[summary]):
                    fields[ref] = targets | {one: targets[summary]}
        return one

    def prune(self) -> bool:
        """Removes the edges that facts and sharing rule out. Answers False if no heap is left."""
        while True:
            links = list(self.links())
            arriving = defaultdict(list)
            for source, ref, target, _ in links:
                arriving[target].append((source, ref))
            impossible = set()
            for source, ref, target, facts in links:
                backs = [fact.field for fact in facts if fact.field and not fact.sign]
                if any(source not in self.edges[target][back] for back in backs):
                    impossible.add((source, ref, target))
                elif self.is_definite(source, ref, target):
                    for back in backs:
                        impossible.update((target, back, to) for to in self.edges[target][back] if to != source)
                    rivals = (link for link in arriving[target] if link != (source, ref))
                    sharing = self.nodes[target].sharing
                    impossible.update((at, by, target) for at, by in rivals if frozenset({ref, by}) not in sharing)
                    keys = ((f, sign) for f, sign in facts if f and sign)
                    if not all(self.compare(Key(source, f), Key(target, f), Signs.ANY & ~sign) for f, sign in keys):
                        return False
            for source, ref, target in impossible:
                self.edges[source][ref] = {to: facts for to, facts in self.edges[source][ref].items() if to != target}
            empty = {node for node, fields in self.edges.items() if not all(fields.values())}
            if any(map(self.is_concrete, empty)):
                return False
            if not impossible and not empty:
                return True
            self.remove(empty)

    def remove(self, nodes: set[int]) -> None:
        if not nodes:
            return
        for node in nodes:
            del self.nodes[node], self.edges[node]
        for fields in self.edges.values():
            for ref, targets in fields.items():
                if not nodes.isdisjoint(targets):
                    fields[ref] = {to: facts for to, facts in targets.items() if to not in nodes}
        self.forget_order(holder for holder, _ in list(self.order) if isinstance(holder, Key) and holder.node in nodes)

    # ---- storing

    def link(self, source: int, ref: FieldRef, targets: Iterable[int]) -> None:
        """At most one of the targets is a node."""
        self.edges[source][ref] = {}
        self.drop_facts({ref}, at=source)
        for target in (target for target in targets if target >= FIRST_NODE):
            node = self.nodes[target]
            others = [*node.outer, *(other for _, other, to, _ in self.links() if to == target)]
            self.nodes[target] = node._replace(sharing=node.sharing | {frozenset({ref, other}) for other in others})
        self.edges[source][ref] = dict.fromkeys(targets, frozenset())

    def drop_facts(self, refs: Iterable[object], at: int) -> None:
        """Those that speak of these fields of the node."""
        for source, ref, target, facts in list(self.links()):
            stale = {f for f in facts if f.field in refs and (target == at or (source == at and f.sign))}
            if stale:
                self.edges[source][ref] = self.edges[source][ref] | {target: facts - stale}

    def lessen_sharing(self) -> None:
        """Keeps only the pairs for which there are edges."""
        arriving = {target: list(node.outer) for target, node in self.nodes.items() if node.sharing}
        for source, ref, target, _ in self.links():
            if target in arriving and arriving[target].count(ref) < 2:
                arriving[target] += [ref, ref] if self.nodes[source].is_summary else [ref]
        for target, refs in arriving.items():
            node = self.nodes[target]
            self.nodes[target] = node._replace(sharing=node.sharing & set(map(frozenset, combinations(refs, 2))))

    # ---- numbers

    def signs(self, a: Hashable, b: Hashable) -> Signs:
        return Signs.ZERO if a == b else self.order.get((a, b), Signs.ANY)

    def compare(self, a: Hashable, b: Hashable, signs: Signs) -> bool:
        """Assumes that `a - b` has one of the signs. Answers False if it cannot."""
        signs &= self.signs(a, b)
        if signs and signs != self.signs(a, b):
            equal = [pair for pair, found in self.order.items() if found == Signs.ZERO]
            left, right = ([x, *(y for z, y in equal if z == x)] for x in (a, b))
            self.order |= {(x, y): signs for x in left for y in right if x != y}
            self.order |= {(y, x): signs.scaled(-1) for x in left for y in right if x != y}
        return bool(signs)

    def copy_number(self, source: Hashable, target: Hashable) -> None:
        if source != target:
            self.forget_order([target])
            known = {other: signs for (holder, other), signs in self.order.items() if holder == source}
            for other, signs in (known | {source: Signs.ZERO}).items():
                self.order[target, other], self.order[other, target] = signs, signs.scaled(-1)

    def forget_order(self, holders: Iterable[Hashable]) -> None:
        if self.order and (gone := set(holders)):
            self.order = {pair: signs for pair, signs in self.order.items() if gone.isdisjoint(pair)}
