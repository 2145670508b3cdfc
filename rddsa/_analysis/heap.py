"""The abstract heap: for each place, its value in the snapshot joined with all that can still be written to it.

A place that nothing writes is *frozen*, and reads as the constant that it is. The order of writes plays no part,
which is what makes this sound for every thread schedule.

Other threads and unknown references can reach only *published* objects: those of the snapshot, those handed to
another thread or to unknown code, and whatever is stored in a static or in a published object. Opaque code
can reach only those among them that have escaped to it, as `confinement` finds.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any

from rddsa._analysis import cells
from rddsa._analysis.confinement import Confinement
from rddsa._analysis.context import Context
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.types import Types
from rddsa._analysis.values import (
    LENGTHS,
    ONLY_NULL,
    RAISED,
    Obj,
    Origin,
    Refs,
    Value,
    default,
    from_library,
    join_all,
    unknown,
)
from rddsa._domains.fixpoint import Fixpoint, Members
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import FINAL
from rddsa._frontend.classfile.names import FieldRef, class_name, element_letter, is_reference
from rddsa._frontend.terms.term import REFERENCE
from rddsa._libraries.models.ghosts import ENTRIES, FOREIGN, KEPT_BY_JDK, SUMMARIES, WRAPPERS, is_ghost

_PATIENCE = 6
_MAX_TRACKED_INDEX = 256
_ANYWHERE = "anywhere"
"""The holder of what is written through a reference that may be any published object."""
_ANY_MEMBER = "a member of"
"""Paired with a class, the holder of what is written to any one of its live objects."""


@dataclass(frozen=True, slots=True)
class _Elements:
    """What is written to an array, by constant index; under None, what is written at other indexes."""

    by_index: dict[int | None, Any]

    def join(self, other: _Elements) -> _Elements:
        grown = {i: join_all([self.by_index.get(i), value]) for i, value in other.by_index.items()}
        return _Elements(self.by_index | grown)

    def widen(self, larger: _Elements, thresholds: Collection[int]) -> _Elements:
        old = self.by_index
        return _Elements({i: old[i].widen(v, thresholds) if i in old else v for i, v in larger.by_index.items()})

    def at(self, index: Interval) -> Value | None:
        return join_all(value for i, value in self.by_index.items() if i is None or index.holds(i))


def _holders_written(obj: Obj) -> tuple[Hashable, ...]:
    is_jdk_constant = obj.origin == Origin.BORROWED and isinstance(obj.key, FieldRef | int)
    if obj.is_unknown or is_jdk_constant:
        return (_ANYWHERE,)
    if obj.origin == Origin.LIVE:
        return obj, (_ANY_MEMBER, obj.cls)
    return (RAISED,) if obj.key == RAISED else (obj,)


class AbstractHeap:
    """Reads and writes places through the fixpoint engine, so that a write wakes every reader of its place."""

    def __init__(self, engine: Fixpoint[Any], initial: InitialHeap, types: Types) -> None:
        self.engine = engine
        self._initial = initial
        self._hierarchy = types.hierarchy
        self.confinement = Confinement(engine, initial, types)
        self.hostile = False
        """Whether code is analysed in isolation, among other code that may do anything."""
        self._constant: Callable[[FieldRef], Value | None] = lambda ref: None
        self.kept: frozenset[FieldRef] = frozenset()
        """In isolation: the fields that only the analysed code can write."""
        self.assigned: dict[Obj, frozenset[FieldRef | int] | None] = {}
        """For a new object: the fields or indexes whose default nobody can see; None for all of them."""
        self.published_catches: set[tuple[int, int]] = set()
        """The handlers, by context number and node, whose exceptions may be published."""

    # ---- who can reach what

    def isolate(self, constant: Callable[[FieldRef], Value | None]) -> None:
        """From now on, unseen code may do anything at any time to all that is published, final statics aside."""
        self.hostile, self._constant = True, constant

    def _is_tampered_with(self, ref: FieldRef) -> bool:
        return not self._belongs_to_jdk(ref) and self.engine.read(cells.TAMPERED) is not None

    def is_static_volatile(self, ref: FieldRef) -> bool:
        if self.hostile:
            return True
        return self._is_tampered_with(ref) and not self._hierarchy.field(ref).access & FINAL

    def is_published(self, obj: Obj) -> bool:
        return obj.origin != Origin.NEW or self.engine.read((obj, cells.PUBLISHED)) is not None

    def publish(self, value: Value) -> None:
        if not isinstance(value, Refs):
            return
        for obj in value.objects:
            if obj.caught:
                self.published_catches.add(obj.caught)
            if obj.origin == Origin.NEW and self.engine.add((obj.base, cells.PUBLISHED), cells.YES):
                self.note_instance(obj.cls)
                self.confinement.note_published(obj.base)
            elif obj.origin == Origin.CLASS:
                self.engine.add(cells.EXPOSED_CLASSES, Members({obj.key}))

    def note_instance(self, name: str) -> None:
        if not self._hierarchy.get(name).is_jdk:
            self.engine.add(cells.INSTANTIATED, Members({name}))

    def is_opaque(self) -> bool:
        """Whether JDK code of unknown behaviour can still run."""
        return self.engine.read(cells.OPAQUE) is not None

    def is_volatile(self, obj: Obj, key: FieldRef | str) -> bool:
        """Whether code that we do not follow may write this field, or an element of this array."""
        if isinstance(key, FieldRef) and self._is_tampered_with(key) and self.is_published(obj):
            return True
        if obj.is_unknown and not self.hostile:
            return self.is_opaque() and (isinstance(key, str) or self._belongs_to_jdk(key))
        if self.hostile:
            return self.is_published(obj)
        if isinstance(key, str):
            return obj not in self._initial.private_arrays and self._is_in_reach(obj)
        if not self._belongs_to_jdk(key) or not self._is_in_reach(obj):
            return False
        return not self._is_fixed(key) or self.is_foreign(obj)

    def _is_in_reach(self, obj: Obj) -> bool:
        return self.is_opaque() and self.is_published(obj) and self.confinement.may_touch(obj)

    def _is_fixed(self, ref: FieldRef) -> bool:
        return ref in KEPT_BY_JDK or (not is_ghost(ref) and bool(self._hierarchy.field(ref).access & FINAL))

    def disturbers(self, obj: Obj) -> list[tuple[Context, int]]:
        """An opaque statement through which the object escapes, if one of the rest of the run is to blame."""
        cause = self.confinement.cause_of(obj.base)
        return [cause] if cause else []

    def is_foreign(self, obj: Obj) -> bool:
        """Whether a constructor of unknown behaviour has set it up."""
        return any(self.engine.read((holder, FOREIGN)) for holder in self._holders_read(obj))

    def _belongs_to_jdk(self, ref: FieldRef) -> bool:
        return self._hierarchy.get(ref.owner).is_jdk

    def _holders_read(self, obj: Obj) -> list[Hashable]:
        holders: list[Hashable] = [RAISED if obj.key == RAISED else obj]
        if obj.origin == Origin.LIVE:
            holders.append(Obj(Origin.GROUP, obj.cls))
        elif obj.origin == Origin.GROUP:
            holders.append((_ANY_MEMBER, obj.cls))
        if self.is_published(obj) and obj not in self._initial.private_arrays:
            holders.append(_ANYWHERE)
        return holders

    # ---- reading

    def static(self, ref: FieldRef) -> Value | None:
        if not self._belongs_to_jdk(ref) and self.is_static_volatile(ref):
            return self._constant(ref) or unknown(ref.descriptor)
        first = self._initial.static(ref)
        if self._belongs_to_jdk(ref) and not self.hostile and first == unknown(ref.descriptor):
            first = from_library(ref.descriptor)
        return join_all([first, self.engine.read(ref)])

    def _disturbed(self, obj: Obj, descriptor: str, followed: Callable[[], Value | None]) -> Value | None:
        """The value of a place that is unknown or volatile. `followed` gives what the code that we follow leaves."""
        if self.hostile or not (descriptor == REFERENCE or is_reference(descriptor)):
            return unknown(descriptor)
        if obj.origin in (Origin.TEXT, Origin.CLASS) or (obj.is_unknown and not obj.is_from_library):
            return unknown(descriptor)
        if self.confinement.has_contents_escaped(obj):
            return from_library(descriptor)
        return join_all([from_library(descriptor), followed()])

    def field(self, obj: Obj, ref: FieldRef) -> Value | None:
        if ref in self.kept:
            return join_all([default(ref.descriptor), self.engine.read((_ANYWHERE, ref))])
        if not obj.is_unknown and obj.origin not in (Origin.TEXT, Origin.CLASS) and not self.is_volatile(obj, ref):
            return self._followed_field(obj, ref)
        if self._belongs_to_jdk(ref):
            return self._disturbed(obj, ref.descriptor, lambda: self._followed_field(obj, ref))
        if obj.is_from_library and not self.is_volatile(obj, ref):
            return join_all([self.field(each, ref) for each in self.confinement.receivers(ref.owner)])
        return unknown(ref.descriptor)

    def _followed_field(self, obj: Obj, ref: FieldRef) -> Value | None:
        written = [self.engine.read((holder, ref)) for holder in self._holders_read(obj)]
        return join_all([self._first_field(obj, ref), *written])

    def entry(self, map_: Obj, key: Refs) -> Value | None:
        if self.is_volatile(map_, ENTRIES):
            return self._disturbed(map_, ENTRIES.descriptor, lambda: self._followed_entry(map_, key))
        return unknown(ENTRIES.descriptor) if map_.origin > Origin.NEW else self._followed_entry(map_, key)

    def _followed_entry(self, map_: Obj, key: Refs) -> Value | None:
        first = self._initial.entry(map_, key) if map_.origin in (Origin.LIVE, Origin.GROUP) else ONLY_NULL
        return join_all([first, *(self.engine.read((holder, ENTRIES)) for holder in self._holders_read(map_))])

    def _first_field(self, obj: Obj, ref: FieldRef) -> Value | None:
        if obj in self.assigned:
            assigned = self.assigned[obj]
            if assigned is not None and ref in assigned:
                return None
            if obj.origin == Origin.NEW:
                return None if assigned is None or ref in SUMMARIES else default(ref.descriptor)
        elif obj.origin != Origin.BORROWED or obj in self._initial.precomputed_objects:
            return self._initial.field(obj, ref)
        if is_ghost(ref) and is_reference(ref.descriptor) and obj.key == RAISED and obj.cls not in WRAPPERS:
            return Refs(frozenset({Obj(Origin.BORROWED, class_name(ref.descriptor), RAISED)}), True)
        return unknown(ref.descriptor)

    def element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        is_typed = array.cls.startswith("[")
        descriptor = array.cls[1:] if is_typed else "A" if letter == "L" else letter
        if is_typed and element_letter(array.cls) != letter:
            return None
        if array.is_from_library or self.is_volatile(array, letter):
            return self._disturbed(array, descriptor, lambda: self._followed_element(array, index, letter))
        return unknown(descriptor) if array.origin >= Origin.TEXT else self._followed_element(array, index, letter)

    def _followed_element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        written = [self.engine.read((holder, letter)) for holder in self._holders_read(array)]
        return join_all([self._first_element(array, index, letter), *(cell.at(index) for cell in written if cell)])

    def _first_element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        if array.origin != Origin.NEW:
            return self._initial.element(array, index, letter)
        assigned, length = self.assigned[array], self.length(array)
        inside = index.between(0, length.high - 1) if length else None
        if assigned is None or inside is None:
            return None
        indexes = range(inside.low, inside.high + 1)
        is_covered = len(indexes) <= len(assigned) and assigned.issuperset(indexes)
        return None if is_covered else default(array.cls[1:])

    def length(self, array: Obj) -> Interval | None:
        if array.origin == Origin.NEW:
            length: Interval | None = self.engine.read((array, cells.LENGTH))
            return length
        if isinstance(array.key, Interval):
            return array.key
        return LENGTHS if array.origin >= Origin.TEXT else self._initial.length(array)

    # ---- writing

    def set_length(self, array: Obj, length: Interval, thresholds: Collection[int]) -> None:
        self.engine.add((array, cells.LENGTH), length, _PATIENCE, thresholds)

    def write_static(self, ref: FieldRef, value: Value, thresholds: Collection[int] = ()) -> None:
        self.publish(value)
        if self._belongs_to_jdk(ref):
            self.confinement.hand_over(value)
        self.engine.add(ref, value, _PATIENCE, thresholds)

    def write_field(self, obj: Obj, ref: FieldRef, value: Value, thresholds: Collection[int]) -> None:
        if self.is_published(obj) or ref in self.kept:
            self.publish(value)
        if isinstance(value, Refs) and self._belongs_to_jdk(ref):
            self.confinement.note_store(obj, ref, value)
        if obj.is_from_library and self._belongs_to_jdk(ref) and not self._is_fixed(ref) and self.is_opaque():
            return  # The field is volatile in each object that this may be.
        for holder in (_ANYWHERE,) if ref in self.kept else _holders_written(obj):
            self.engine.add((holder, ref), value, _PATIENCE, thresholds)

    def write_element(
        self, array: Obj, index: int | None, letter: str, value: Value, thresholds: Collection[int]
    ) -> None:
        if self.is_published(array):
            self.publish(value)
        if letter == "L":
            self.confinement.note_store(array, None, value)
        if array.is_from_library and self.is_opaque():
            return  # Each array that this may be is volatile.
        index = index if index is not None and 0 <= index < _MAX_TRACKED_INDEX else None
        for holder in _holders_written(array):
            known = self.engine.peek((holder, letter))
            patience = _PATIENCE if known and index in known.by_index else None
            self.engine.add((holder, letter), _Elements({index: value}), patience, thresholds)
