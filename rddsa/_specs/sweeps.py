"""Loops that walk a linked structure to its end and store a constant all along it. Their effect is known exactly."""

from collections.abc import Mapping
from dataclasses import dataclass

from rddsa._classfile.names import FieldRef
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._specs import logic
from rddsa._specs.estimates import Estimate, Path, Update, Updates, exactly
from rddsa._specs.world import World
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term

Walk = tuple[Term, tuple[FieldRef, ...]]
"""What a variable or constant was at the loop's head, and the fields followed from there."""


@dataclass(frozen=True)
class Sweep:
    head: int
    exit: int
    cursor: Term
    link: FieldRef
    stores: Mapping[FieldRef, tuple[tuple[FieldRef, ...], Term]]
    """By field: the way from the cursor to its owner, and the value, which no turn changes."""

    def effect(self, variables: Mapping[Term, Estimate], fields: Mapping[FieldRef, Updates]) -> dict[FieldRef, Updates]:
        """The fields after the loop, given the facts before it. Those that cannot be told exactly are left out."""
        start, effects = variables[self.cursor], {}
        for ref, (way, term) in self.stores.items():
            constant = logic.NULL if term is build.NULL else logic.Number(term.payload, term.sort)
            value = variables[term] if term.op == "var" else exactly(constant, term.sort == REFERENCE)
            if start.exact and start.paths and value.exact and not any(fields.get(each) for each in (self.link, *way)):
                owners = Path(start.paths[0].root, (*start.paths[0].steps, frozenset({self.link}), *way))
                if start.paths[0].is_old:
                    effects[ref] = (*fields.get(ref, ()), Update(Estimate((owners,), nullable=False), value, True))
        return effects


def sweeps_of(world: World, body: Body) -> dict[int, Sweep]:
    found = (_sweep(body, head, members) for head, members in world.code.loops[body].members.items())
    return {sweep.head: sweep for sweep in found if sweep}


def _sweep(body: Body, head: int, members: set[int]) -> Sweep | None:
    """The loop must be one straight line, which only a test of the cursor for null at its top can leave."""
    walks: dict[Term, Walk] = {}
    stores: dict[FieldRef, tuple[Walk, Walk]] = {}
    cursor, exits, node = None, [], head
    for _ in members:
        inside = [successor for successor in body.successors[node] if successor in members]
        if len(inside) != 1 or body.handlers[node]:
            return None
        exits += [successor for successor in body.successors[node] if successor not in members]
        match body.statements[node]:
            case ir.Assume(test) if test.op == "not" and not (cursor or walks or stores) and len(exits) == 1:
                cursor = test.args[0].args[0]
                if body.statements[exits[0]] != ir.Assume(build.eq(cursor, build.NULL)):
                    return None
            case ir.Assign(target, value) if not value.args:
                walks[target] = walks.get(value, (value, ()))
            case ir.Load(target, place) if place.op == "field":
                start, way = walks.get(place.args[0], (place.args[0], ()))
                walks[target] = start, (*way, place.payload)
            case ir.Store(place, value) if place.op == "field" and place.payload not in stores:
                stores[place.payload] = walks.get(place.args[0], (place.args[0], ())), walks.get(value, (value, ()))
            case ir.Skip() | ir.Check():
                pass
            case _:
                return None
        node = inside[0]
    if cursor not in walks or len(exits) != 1 or walks[cursor][0] is not cursor or len(walks[cursor][1]) != 1:
        return None
    assert cursor
    if any(ref in stores for _, way in walks.values() for ref in way):
        return None
    steady = {
        ref: (way, value)
        for ref, ((start, way), (value, steps)) in stores.items()
        if start is cursor and not steps and value.op in ("var", "const", "null") and value not in walks
    }
    return Sweep(head, exits[0], cursor, walks[cursor][1][0], steady)
