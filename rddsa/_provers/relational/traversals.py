"""Loops that walk a linked structure to its end and store a constant all along it. Their effect is known exactly."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, assert_never

from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._provers.relational import logic
from rddsa._provers.relational.domain import AbstractValue, Path, Update, Updates, exactly
from rddsa._provers.relational.universe import CallGraph


class Walk(NamedTuple):
    """What a variable or constant was at the loop's head, and the fields followed from there."""

    start: Term
    way: tuple[FieldRef, ...] = ()


@dataclass(frozen=True)
class Traversal:
    head: int
    exit: int
    cursor: Term
    link: FieldRef
    stores: Mapping[FieldRef, tuple[tuple[FieldRef, ...], Term]]
    """By field: the way from the cursor to its owner, and the value, which no turn changes."""

    def effect(
        self, variables: Mapping[Term, AbstractValue], fields: Mapping[FieldRef, Updates]
    ) -> dict[FieldRef, Updates]:
        """The fields after the loop, given the facts before it. Those that cannot be told exactly are left out."""
        start, effects = variables[self.cursor], {}
        for ref, (way, term) in self.stores.items():
            constant = logic.NULL if term is build.NULL else logic.Number(term.payload, term.sort)
            value = variables[term] if term.op == "var" else exactly(constant, term.sort == REFERENCE)
            if start.exact and start.paths and value.exact and not any(fields.get(each) for each in (self.link, *way)):
                owners = Path(start.paths[0].root, (*start.paths[0].steps, frozenset({self.link}), *way))
                if start.paths[0].is_old:
                    effects[ref] = (*fields.get(ref, ()), Update(AbstractValue((owners,), nullable=False), value, True))
        return effects


def traversals_of(graph: CallGraph, body: Body) -> dict[int, Traversal]:
    found = (_traversal(body, head, members) for head, members in graph.code.loops[body].members.items())
    return {traversal.head: traversal for traversal in found if traversal}


def _traversal(body: Body, head: int, members: set[int]) -> Traversal | None:
    """The loop must be one straight line, which only a test of the cursor for null at its top can leave."""
    walks: dict[Term, Walk] = {}
    stores: dict[FieldRef, tuple[Walk, Walk]] = {}
    exits: list[int] = []
    cursor, node = None, head

    def walk_of(term: Term) -> Walk:
        return walks.get(term, Walk(term))

    for _ in members:
        inside = [successor for successor in body.successors[node] if successor in members]
        if len(inside) != 1 or body.handlers[node]:
            return None
        exits += [successor for successor in body.successors[node] if successor not in members]
        match statement := body.statements[node]:
            case ir.Assume(test):
                if test.op != "not" or cursor or walks or stores or len(exits) != 1:
                    return None
                cursor = test.args[0].args[0]
                if cursor.sort != REFERENCE or body.statements[exits[0]] != ir.Assume(build.eq(cursor, build.NULL)):
                    return None
            case ir.Assign(target, value):
                if value.args:
                    return None
                walks[target] = walk_of(value)
            case ir.Load(target, place):
                if place.op != "field":
                    return None
                start, way = walk_of(place.args[0])
                walks[target] = Walk(start, (*way, place.payload))
            case ir.Store(place, value):
                if place.op != "field" or place.payload in stores:
                    return None
                stores[place.payload] = walk_of(place.args[0]), walk_of(value)
            case ir.Skip() | ir.Check():
                pass
            case ir.Havoc() | ir.New() | ir.Clone() | ir.Initialise() | ir.Call() | ir.Return():
                return None
            case ir.Throw() | ir.Catch() | ir.Monitor() | ir.Opaque() | ir.Blind():
                return None
            case _:
                assert_never(statement)
        node = inside[0]
    if cursor not in walks or len(exits) != 1 or walks[cursor].start is not cursor or len(walks[cursor].way) != 1:
        return None
    assert cursor
    if any(ref in stores for _, way in walks.values() for ref in way):
        return None
    steady = {
        ref: (way, value)
        for ref, ((start, way), (value, steps)) in stores.items()
        if start is cursor and not steps and value.op in ("var", "const", "null") and value not in walks
    }
    return Traversal(head, exits[0], cursor, walks[cursor].way[0], steady)
