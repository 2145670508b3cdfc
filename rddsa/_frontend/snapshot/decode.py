"""Turning the JVMTI library's JSON into a snapshot."""

import json
import struct
from collections import defaultdict
from typing import Any

from rddsa._frontend.classfile.names import FieldRef, MethodRef, class_name, is_reference
from rddsa._frontend.snapshot.model import (
    Definer,
    Frame,
    HeapObject,
    LambdaDefinition,
    LoadedClass,
    Loader,
    MainState,
    Raw,
    Snapshot,
    Status,
    Thread,
)

_UNREAD = -1
_CLASS_PREPARED, _CLASS_INITIALISED, _CLASS_ERROR = 2, 4, 8
_THREAD_WAITING = 0x80


def _units(text: str) -> str:
    """Gives one character per UTF-16 unit: JSON joins surrogate pairs, and Java counts them as two."""
    if text.isascii():
        return text
    return "".join(chr(unit) for (unit,) in struct.iter_unpack("<H", text.encode("utf-16-le", "surrogatepass")))


def _value(bits: int, descriptor: str) -> Raw | None:
    if descriptor in "FD":
        as_integer, as_float = ("<i", "<f") if descriptor == "F" else ("<q", "<d")
        return float(struct.unpack(as_float, struct.pack(as_integer, bits))[0])
    return None if bits == _UNREAD and is_reference(descriptor) else bits


def _reference(bits: int) -> int | None:
    return None if bits == _UNREAD else bits


def _refs(rows: list[list[str]]) -> tuple[FieldRef, ...]:
    return tuple(FieldRef(class_name(_units(owner)), _units(name), _units(type_)) for owner, name, type_ in rows)


class _Class:
    def __init__(self, raw: dict[str, Any]) -> None:
        self.name = class_name(_units(raw["signature"]))
        self.loader = Loader(raw["loader"])
        self.fields, self.statics = _refs(raw["fields"]), _refs(raw["statics"])
        self.definition, self.definer = None, None
        if origin := raw.get("origin"):
            identity, *chain = origin
            self.definer = Definer(identity, tuple(class_name(_units(name)) for name in chain))
        if made := raw.get("definition"):
            self.definition = LambdaDefinition(
                made["pool_count"],
                bytes.fromhex(made["pool"]),
                tuple(class_name(_units(name)) for name in made["interfaces"]),
                self.fields,
                tuple(
                    (_units(n), _units(d), access, slots, bytes.fromhex(code))
                    for n, d, access, slots, code in made["methods"]
                ),
            )


def decode_snapshot(text: bytes) -> Snapshot:
    raw = json.loads(text)
    table = [_Class(entry) for entry in raw["classes"]]
    objects, elements = {}, {}
    fields: dict[FieldRef, dict[int, Raw]] = defaultdict(dict)
    for identity, entry in enumerate(raw["objects"], 1):
        owner = table[entry["class"]]
        content = _units(entry["text"]) if "text" in entry else None
        if "denotes" in entry:
            content = table[entry["denotes"]].name
        objects[identity] = HeapObject(owner.name, owner.loader, entry.get("length"), content)
        if "values" in entry and "length" in entry:
            elements[identity] = tuple([_value(bits, owner.name[1:]) for bits in entry["values"]])
        elif "values" in entry:
            for ref, bits in zip(owner.fields, entry["values"], strict=True):
                if (value := _value(bits, ref.descriptor)) is not None:
                    fields[ref][identity] = value
    classes, statics = _read_roots(raw["roots"], table)
    return Snapshot(
        time=raw["time_us"] / 1e6,
        pause_ms=raw["pause_ns"] / 1e6,
        threads=(*_read_threads(raw, table), *(Thread(_reference(late), ()) for late in raw["late_threads"])),
        classes=classes,
        statics=statics,
        objects=objects,
        fields=dict(fields),
        elements=elements,
        main_state=MainState(raw["main_state"]),
        arguments=_reference(raw["arguments"]),
        unread=frozenset(
            i for i, entry in enumerate(raw["objects"], 1) if _lacks_references(entry, table[entry["class"]])
        ),
        is_cut_short=bool(raw["heap_cut_short"] or raw["locals_cut_short"]),
        assertions_changed=bool(raw["assertions_changed"]),
        spooled=None if raw["spooled"] < 0 else raw["spooled"],
        has_native_code=bool(raw["has_native_code"]),
    )


def _lacks_references(entry: dict[str, Any], owner: _Class) -> bool:
    if "length" in entry:
        return is_reference(owner.name[1:]) and _UNREAD in entry.get("values", [_UNREAD])
    pairs = zip(owner.fields, entry.get("values", ()), strict=False)
    return "values" not in entry or any(bits == _UNREAD and is_reference(ref.descriptor) for ref, bits in pairs)


def _read_roots(roots: list[dict[str, Any]], table: list[_Class]) -> tuple[dict[str, LoadedClass], dict[FieldRef, Raw]]:
    classes: dict[str, LoadedClass] = {}
    statics = {}
    for root in roots:
        owner, bits = table[root["class"]], root["status"]
        status = Status.FAILED if bits & _CLASS_ERROR else Status.LOADED
        if bits & _CLASS_INITIALISED:
            status = Status.INITIALISED
        if owner.name in classes:  # Two classes of one name cannot both be the one that we have the code of.
            classes[owner.name] = LoadedClass(Loader.OTHER, status)
        else:
            is_linked = bool(bits & _CLASS_PREPARED)
            classes[owner.name] = LoadedClass(owner.loader, status, owner.definition, owner.definer, is_linked)
        for ref, bits in zip(owner.statics, root.get("values", ()), strict=False):
            if (value := _value(bits, ref.descriptor)) is not None:
                statics[ref] = value
    return classes, statics


def _read_threads(raw: dict[str, Any], table: list[_Class]) -> tuple[Thread, ...]:
    stacks = [
        tuple(
            Frame(MethodRef(table[owner].name, _units(name), _units(descriptor)), table[owner].loader, offset)
            for owner, name, descriptor, offset in thread["frames"]
        )
        for thread in raw["threads"]
    ]
    for thread, depth, slot, letter, bits in raw["slots"]:
        frame = stacks[thread][depth]
        if letter == "L":
            frame.references[slot] = _reference(bits)
        elif (value := _value(bits, letter)) is not None:
            frame.primitives[slot, letter] = value
    return tuple(
        Thread(
            _reference(thread["object"]),
            frames,
            bool(thread["is_main"]),
            bool(thread["state"] & _THREAD_WAITING),
            bool(thread["truncated"]),
            bool(thread["references_complete"]),
            bool(thread["is_virtual"]),
        )
        for thread, frames in zip(raw["threads"], stacks, strict=True)
    )
