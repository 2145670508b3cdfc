"""Locks that are known by the way to them from a variable, such as `this.lock`, and not by their identity.

That is how one lock for each object guards the object's fields and its parts. A guard's path leads from its variable to
the lock, through fields that keep their values once the object's constructor has set them.
"""

from __future__ import annotations

from collections.abc import Iterator

from rddsa._analysis import cells
from rddsa._analysis.heap import AbstractHeap
from rddsa._analysis.locksets import EXPLICIT, FRESH, Guard, Hop
from rddsa._analysis.state import State
from rddsa._analysis.values import Refs, Value
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models.ghosts import SOURCE

_MAX_HOPS, _MAX_LOOK_BACK = 4, 16


def _locks_on(state: State, variable: Term) -> list[Guard]:
    return [hold for hold in state.held if hold.subject is variable and hold.kind != FRESH]


def _moved(hold: Guard, variable: Term, hop: Hop) -> set[Guard]:
    """The same lock as seen from another variable, from which the hop leads to the hold's own."""
    is_undone = hop.is_outward and hold.path[:1] == (Hop(hop.field, is_outward=False),)
    path = hold.path[1:] if is_undone else (hop, *hold.path)
    return {Guard(hold.kind, variable, path)} if len(path) <= _MAX_HOPS else set()


class LockPaths:
    """Keeps the guards with paths up to date as the forward analysis loads, stores, locks and calls."""

    def __init__(self, heap: AbstractHeap, hierarchy: Hierarchy) -> None:
        self._heap, self._engine, self._hierarchy = heap, heap.engine, hierarchy

    def _is_constant(self, ref: FieldRef) -> bool:
        if self._heap.hostile or ref == SOURCE:
            return not self._heap.hostile
        if self._hierarchy.get(ref.owner).is_jdk:
            return False
        return not self._engine.read((ref, cells.REASSIGNED)) and not self._engine.read(cells.TAMPERED)

    def after_load(self, state: State, target: Term, place: Term, loaded: Value | None) -> None:
        if place.op != "field" or not isinstance(loaded, Refs) or target is place.args[0]:
            return
        holds = _locks_on(state, place.args[0])
        if not holds or not self._is_constant(place.payload):
            return
        # Many views stand on one source, and an unknown object may be a part of several others.
        may_be_shared = place.payload == SOURCE or any(obj.is_unknown for obj in loaded.objects)
        for hold in holds:
            if not may_be_shared or hold.path[:1] == (Hop(place.payload, is_outward=False),):
                state.held |= _moved(hold, target, Hop(place.payload, is_outward=True))

    def before_store(self, body: Body, state: State, place: Term, value: Term) -> None:
        if place.op != "field" or value.sort != REFERENCE:
            return
        holder, ref = place.args[0], place.payload
        is_fresh = Guard(FRESH, holder) in state.held
        if ref == SOURCE:  # An iterator or a view is guarded as its collection is.
            is_only_source = is_fresh and not body.loop_heads and not _locks_on(state, holder)
            for hold in _locks_on(state, value) if is_only_source else ():
                state.held |= _moved(hold, holder, Hop(ref, is_outward=False))
        elif not (owner := self._hierarchy.get(ref.owner)).is_jdk:
            is_made_here = owner.made_at or (body.method and body.method.ref[:2] == (ref.owner, "<init>"))
            is_in_use = any(hop.field == ref for hold in state.held for hop in hold.path)
            if not (is_fresh and is_made_here and (owner.made_at or holder is body.parameters[0])) or is_in_use:
                self._engine.add((ref, cells.REASSIGNED), cells.YES)

    def note_held(self, body: Body, node: int, state: State, hold: Guard) -> None:
        """Adds the hold, and the same for each variable from which its own was loaded just before the node."""
        state.held |= {hold}
        for variable, fields in self._origins(body, node, hold.subject):
            holds = {hold._replace(subject=variable)}
            for ref in fields:
                holds = {moved for each in holds for moved in _moved(each, variable, Hop(ref, is_outward=False))}
            state.held |= holds

    def _origins(self, body: Body, node: int, variable: object) -> Iterator[tuple[Term, tuple[FieldRef, ...]]]:
        """Other variables, each with the fields that lead from it to this one's value, the last field first."""
        fields: tuple[FieldRef, ...] = ()
        assigned: set[Term | None] = set()
        for _ in range(_MAX_LOOK_BACK):
            if node in (0, body.entry) or len(body.predecessors[node]) != 1:
                return
            (node,) = body.predecessors[node]
            statement = body.statements[node]
            assigned.add(target := ir.defined_by(statement))
            if target is not variable:
                continue
            match statement:
                case ir.Assign(_, source):
                    pass
                case ir.Load(_, place) if place.op == "field" and self._is_constant(place.payload):
                    source, fields = place.args[0], (*fields, place.payload)
                case _:
                    return
            if source.op != "var":
                return
            variable = source
            if source not in assigned:
                yield source, fields

    def after_call(self, body: Body, node: int, state: State, callee: Body, way_out: State) -> None:
        """Takes over the explicit locks that the callee holds by way of its parameters."""
        call = body.statements[node]
        assert isinstance(call, ir.Call)
        for argument, parameter in zip(call.arguments, callee.parameters, strict=True):
            if argument.op == "var" and parameter in callee.fixed_parameters:
                for hold in _locks_on(way_out, parameter):
                    if hold.kind in EXPLICIT:
                        self.note_held(body, node, state, hold._replace(subject=argument))
