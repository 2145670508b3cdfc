"""A method's statements as a graph, and the facts about that graph which every analysis needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.ir.statements import Call, Catch, Initialise, Statement, defined_by, operands
from rddsa._frontend.terms.term import Term

Handlers = tuple[tuple[str | None, int], ...]
"""In the order tried: the class caught (None for all) and the handler's node."""


class Position(NamedTuple):
    """Where an instruction begins in the graph, and what its operand stack holds there, bottom first."""

    node: int
    stack: tuple[Term, ...]


@dataclass(eq=False)
class Body:
    """A method or a model as a control-flow graph. A node is an index into each of the four lists."""

    name: str
    parameters: tuple[Term, ...]
    statements: list[Statement] = field(repr=False)
    successors: list[list[int]] = field(repr=False)
    handlers: list[Handlers] = field(repr=False)
    offsets: list[int] = field(repr=False)
    method: Method | None = field(default=None, repr=False)
    """The method whose bytecode this is; None for a model."""
    positions: dict[int, Position] = field(default_factory=dict, repr=False)
    entry: int = 0
    """Not 0 in the body of a live frame, which is entered in its middle."""
    shared: bool = False
    """Its effect is the same from every caller, so one analysis per receiver is enough."""
    max_contexts: int | None = None
    """Once it has been analysed for so many callers, or the program is large, callers share one per receiver."""

    @cached_property
    def is_application(self) -> bool:
        return self.method is not None and not self.method.owner.is_jdk

    def exits_of(self, node: int) -> list[int]:
        return self.successors[node] + [handler for _, handler in self.handlers[node]]

    def is_branch(self, node: int) -> bool:
        """Whether the node is one of several ways on. An `Assume` that is not states a fact."""
        return len(self.successors[self.predecessors[node][0]]) > 1

    def caught_in(self, handler: int) -> Term:
        """The variable that takes the exception."""
        catch = self.statements[handler]
        assert isinstance(catch, Catch)
        return catch.target

    @cached_property
    def predecessors(self) -> list[list[int]]:
        """By normal edges."""
        result: list[list[int]] = [[] for _ in self.statements]
        for node, successors in enumerate(self.successors):
            for successor in successors:
                result[successor].append(node)
        return result

    @cached_property
    def rank(self) -> list[int]:
        """Each node's place in reverse postorder. An edge that does not raise the rank closes a loop."""
        rank = [-1] * len(self.statements)
        remaining = len(rank)
        # Node 0 goes first, so that a live frame's loops have the heads that the source gave them.
        for root in (0, self.entry):
            if rank[root] >= 0:
                continue
            rank[root] = 0
            path = [(root, iter(self.exits_of(root)))]
            while path:
                node, pending = path[-1]
                successor = next((other for other in pending if rank[other] < 0), None)
                if successor is None:
                    remaining -= 1
                    rank[node] = remaining
                    path.pop()
                else:
                    rank[successor] = 0
                    path.append((successor, iter(self.exits_of(successor))))
        return rank

    @cached_property
    def loop_heads(self) -> frozenset[int]:
        rank = self.rank
        return frozenset(to for node in range(len(rank)) for to in self.exits_of(node) if rank[to] <= rank[node])

    @cached_property
    def leaders(self) -> frozenset[int]:
        """The nodes at which the forward analysis keeps a state: joins, handlers, calls and what follows them."""
        result = {self.entry, *self.loop_heads}
        for node, statement in enumerate(self.statements):
            if len(self.predecessors[node]) != 1:
                result.add(node)
            if isinstance(statement, Call | Initialise):
                result.add(node)
                result.update(self.successors[node])
            elif len(self.successors[node]) > 1:
                result.update(self.successors[node])
        return frozenset(result)

    @cached_property
    def fixed_parameters(self) -> frozenset[Term]:
        return frozenset(self.parameters) - set(map(defined_by, self.statements))

    @cached_property
    def live(self) -> list[frozenset[Term]]:
        """Before each node: the variables that may still be read, and the parameters that never change."""
        live = [self.fixed_parameters] * len(self.statements)
        used = [frozenset().union(*[term.leaves for term in operands(s)]) for s in self.statements]
        order = sorted(range(len(live)), key=self.rank.__getitem__, reverse=True)
        changed = True
        while changed:
            changed = False
            for node in order:
                successors = self.successors[node]
                now = live[successors[0] if successors else node]
                for successor in successors[1:]:
                    now = now | live[successor]
                if successors and (target := defined_by(self.statements[node])) in now:
                    now = now - {target}
                for needed in (used[node], *[live[handler] for _, handler in self.handlers[node]]):
                    if not needed <= now:
                        now = now | needed
                if now != live[node]:
                    live[node] = now
                    changed = bool(self.loop_heads)
        return live
