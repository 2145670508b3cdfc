"""The constant pool. Entries are located up front and decoded when first asked for."""

from __future__ import annotations

import struct
from typing import NamedTuple, TypeVar

from rddsa._frontend.classfile.names import ClassFormatError, FieldRef, MethodRef, check_type, parse_signature


class Number(NamedTuple):
    """A numeric constant with its primitive type."""

    descriptor: str
    value: int | float


class StringConstant(NamedTuple):
    """A string literal."""

    text: str


class ClassConstant(NamedTuple):
    """A class literal."""

    name: str


class MethodType(NamedTuple):
    """A constant `java.lang.invoke.MethodType`."""

    descriptor: str


class MethodHandle(NamedTuple):
    """A constant handle: one of the JVM's reference kinds, and the member that it refers to."""

    kind: int
    member: FieldRef | MethodRef


class Dynamic(NamedTuple):
    """An `invokedynamic` call site or a dynamic constant."""

    bootstrap: MethodHandle
    arguments: tuple[Constant, ...]
    name: str
    descriptor: str


class _NameAndType(NamedTuple):
    name: str
    descriptor: str


Constant = Number | StringConstant | ClassConstant | MethodType | MethodHandle | Dynamic
_Entry = TypeVar("_Entry")

_UTF8, _LONG, _DOUBLE = 1, 5, 6
_SIZES = {3: 5, 4: 5, 5: 9, 6: 9, 7: 3, 8: 3, 9: 5, 10: 5, 11: 5, 12: 5, 15: 4, 16: 3, 17: 5, 18: 5, 19: 3, 20: 3}
_NUMBERS = {3: ("I", ">i"), 4: ("F", ">f"), 5: ("J", ">q"), 6: ("D", ">d")}
_MAX_NESTING, _MAX_PARTS = 32, 100_000


def modified_utf8(raw: bytes) -> str:
    """Decodes to one character per UTF-16 unit, so that lengths and indexes are Java's."""
    try:
        return raw.replace(b"\xc0\x80", b"\0").decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        raise ClassFormatError("a constant is not modified UTF-8") from None


class ConstantPool:
    """The constants of one class, by index. Anything malformed raises `ClassFormatError`."""

    def __init__(self, data: bytes, start: int, count: int) -> None:
        self._data = data
        self._offsets = [0] * count
        self._entries: dict[int, object] = {}
        self._nesting = 0
        self._parts: dict[int, int] = {}
        """The size of each dynamic constant, by offset, with shared parts counted each time."""
        self._depths: dict[int, int] = {}
        """The depth of each, since `_nesting` misses the levels that were decoded earlier."""
        self.bootstraps: list[tuple[int, ...]] = []
        index, at = 1, start
        while index < count:
            self._offsets[index] = at
            tag = data[at]
            if tag == _UTF8:
                at += 3 + (data[at + 1] << 8 | data[at + 2])
            elif tag in _SIZES:
                at += _SIZES[tag]
            else:
                raise ClassFormatError(f"unknown constant pool tag {tag}")
            index += 2 if tag in (_LONG, _DOUBLE) else 1
        if at > len(data):
            raise IndexError(at)
        self.end = at

    def get(self, index: int, kind: type[_Entry]) -> _Entry:
        entry = self._entry(index)
        if not isinstance(entry, kind):
            raise ClassFormatError(f"constant {index} is not a {kind.__name__}")
        return entry

    def text(self, index: int) -> str:
        return self.get(index, str)

    def class_name(self, index: int) -> str:
        return self.get(index, ClassConstant).name

    def constant(self, index: int) -> Constant:
        entry = self._entry(index)
        if not isinstance(entry, Constant):
            raise ClassFormatError(f"constant {index} cannot be loaded")
        return entry

    def _entry(self, index: int) -> object:
        entry = self._entries.get(index)
        if entry is None:
            if not 0 < index < len(self._offsets) or not self._offsets[index]:
                raise ClassFormatError(f"no constant {index}")
            if self._nesting > _MAX_NESTING:
                raise ClassFormatError(f"constant {index} is nested too deeply")
            self._nesting += 1
            try:
                entry = self._entries[index] = self._decode(self._offsets[index])
            finally:
                self._nesting -= 1
        return entry

    def _decode(self, at: int) -> object:
        data = self._data
        tag, first = data[at], data[at + 1] << 8 | data[at + 2]
        if tag == _UTF8:
            return modified_utf8(data[at + 3 : at + 3 + first])
        if tag in _NUMBERS:
            descriptor, layout = _NUMBERS[tag]
            return Number(descriptor, struct.unpack_from(layout, data, at + 1)[0])
        second = int.from_bytes(data[at + 3 : at + 5], "big")
        match tag:
            case 7:
                name = self.text(first)
                return ClassConstant(check_type(name) if name[:1] in ("[", "") else name)
            case 8:
                return StringConstant(self.text(first))
            case 9:
                name, descriptor = self.get(second, _NameAndType)
                return FieldRef(self.class_name(first), name, check_type(descriptor))
            case 10 | 11:
                name, descriptor = self.get(second, _NameAndType)
                parse_signature(descriptor)
                return MethodRef(self.class_name(first), name, descriptor)
            case 12:
                return _NameAndType(self.text(first), self.text(second))
            case 15:
                kind, member = data[at + 1], data[at + 2] << 8 | data[at + 3]
                return MethodHandle(kind, self.get(member, FieldRef) if kind <= 4 else self.get(member, MethodRef))
            case 16:
                return MethodType(self.text(first))
            case 17 | 18 if first < len(self.bootstraps):
                handle, *arguments = self.bootstraps[first]
                constants = tuple(map(self.constant, arguments))
                self._parts[at] = 1 + sum(self._parts.get(self._offsets[index], 1) for index in arguments)
                if self._parts[at] > _MAX_PARTS:
                    raise ClassFormatError(f"a constant has more than {_MAX_PARTS:,} parts")
                self._depths[at] = 1 + max((self._depths.get(self._offsets[i], 0) for i in arguments), default=0)
                if self._depths[at] > _MAX_NESTING:
                    raise ClassFormatError("a constant is nested too deeply")
                return Dynamic(self.get(handle, MethodHandle), constants, *self.get(second, _NameAndType))
        raise ClassFormatError(f"a constant with tag {tag} cannot be used here")
