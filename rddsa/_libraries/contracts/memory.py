"""Loads and stores. Only new objects have their fields tracked; of older ones, only the way to them is."""

from collections.abc import Iterable

from rddsa._frontend.classfile.model import FINAL
from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef, class_name
from rddsa._libraries.contracts.classes import LibraryClasses, holds_no_objects
from rddsa._libraries.contracts.contract import Keep, Origin, Place
from rddsa._libraries.contracts.effects import Write
from rddsa._libraries.contracts.fields import Fields
from rddsa._libraries.contracts.summaries import ANY_FIELD, ELEMENTS, HOLDERS, Summary
from rddsa._libraries.contracts.values import CALLERS, UNSET, Obj, Refs

STATICS: Refs = frozenset({Obj(Origin.STATIC, OBJECT)})
_MAX_CLASSES = 6


def member_name(owner: str, name: str, descriptor: str) -> str:
    return f"{owner}.{name}:{descriptor}"


class Memory:
    def __init__(self, classes: LibraryClasses, fields: Fields) -> None:
        self._classes, self._hierarchy, self._fields = classes, classes.hierarchy, fields
        self._reached: dict[tuple[Origin, int, FieldRef], Refs] = {}

    def load(self, summary: Summary, holders: Refs, ref: FieldRef) -> Refs:
        found: set[Obj] = set()
        for holder in holders:
            if holder.origin is Origin.NULL:
                continue
            if holder.origin is not Origin.NEW:
                found |= self._from_older(holder, ref)
            elif holds_no_objects(holder.type):
                found.add(Obj(Origin.NEW, class_name(ref.descriptor), True) if ref.descriptor else UNSET)
            else:
                found.add(UNSET)
                found |= self._from_new(summary, holder, ref)
        return frozenset(found)

    def _from_new(self, summary: Summary, holder: Obj, ref: FieldRef) -> set[Obj]:
        heap = summary.heap
        if ref is ANY_FIELD:
            fields = heap.read_all(summary, holder.type)
            return set[Obj]().union(*(values for key, values in fields.items() if key is not HOLDERS))
        declared = _declared_type(holder, ref)
        found = set(heap.read(summary, holder.type, ref))
        for obj in heap.read(summary, holder.type, ANY_FIELD):
            if obj.origin is Origin.NULL or self._hierarchy.is_subtype(obj.type, declared):
                found.add(obj)
            elif not obj.is_exact and obj.origin is not Origin.NEW and self._hierarchy.is_subtype(declared, obj.type):
                found.add(obj._replace(type=declared))
        return found

    def _from_older(self, holder: Obj, ref: FieldRef) -> Refs:
        origin = Origin.HELD if holder.origin is Origin.ARGUMENT else holder.origin
        if ref is ELEMENTS or ref is ANY_FIELD:
            declared = _declared_type(holder, ref)
            is_supplied = holder.origin is Origin.ARGUMENT or (origin in CALLERS and declared == OBJECT)
            return frozenset({self.typed(origin, declared, holder.argument, is_supplied and ref is ELEMENTS), UNSET})
        key = origin, holder.argument, ref
        if key not in self._reached:
            self._reached[key] = self._in_field(*key)
        return self._reached[key]

    def _in_field(self, origin: Origin, index: int, ref: FieldRef) -> Refs:
        declared = class_name(ref.descriptor)
        contents = self._fields.contents(ref)
        if not contents.has_others and len(contents.classes) <= _MAX_CLASSES:
            found = {Obj(origin, name, True, index) for name in contents.classes}
            is_set = self._hierarchy.field(ref).access & FINAL and not contents.has_null
            return frozenset(found if is_set else {*found, UNSET})
        is_settable = declared == OBJECT or bool(contents.setters)
        is_supplied = origin in CALLERS and is_settable and not holds_no_objects(ref.owner)
        obj = self.typed(origin, declared, index, is_supplied and self._fields.may_hold_unexpected_null(ref))
        if obj.may_be_null and declared != OBJECT:
            obj = obj._replace(member=member_name(*ref))
        return frozenset({obj, UNSET})

    def typed(self, origin: Origin, name: str, index: int, may_be_null: bool) -> Obj:
        return Obj(origin, name, self._hierarchy.is_final(name), index, may_be_null)

    def store(self, summary: Summary, holders: Refs, ref: FieldRef, values: Refs | None) -> None:
        """`values` is None for a number."""
        for holder in holders:
            if holder.origin is Origin.NEW:
                if values and not holds_no_objects(holder.type):
                    summary.heap.add(holder.type, ref, values)
            elif holder.origin is not Origin.NULL and holder.type != STRING:  # A string caches its hash code.
                summary.effects.add(Write(holder.place))
                for obj in values or ():
                    if obj.origin is Origin.NEW:
                        summary.heap.add(
                            obj.type, HOLDERS, frozenset({Obj(holder.origin, OBJECT, argument=holder.argument)})
                        )
                    else:
                        summary.effects.update(keeps([obj], holder.place))


def keeps(objects: Iterable[Obj], holder: Place) -> Iterable[Keep]:
    """Moving what an argument holds to another place within it keeps nothing new."""
    for obj in objects:
        is_moved = obj.argument == holder.argument and holder.origin in CALLERS and obj.origin is not Origin.RETURNED
        if obj.origin in CALLERS and not is_moved:
            yield Keep(obj.place, holder, obj.type)


def _declared_type(holder: Obj, ref: FieldRef) -> str:
    if ref.descriptor:
        return class_name(ref.descriptor)
    return class_name(holder.type[1:]) if holder.type.startswith(("[L", "[[")) else OBJECT
