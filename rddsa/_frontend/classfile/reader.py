"""Parsing the bytes of one class file. Method bodies are parsed when first used."""

import struct
from collections.abc import Iterator
from functools import partial

from rddsa._frontend.classfile.bytecode import decode
from rddsa._frontend.classfile.model import STATIC, ClassFile, Code, Field, Handler, LocalVariable
from rddsa._frontend.classfile.names import ClassFormatError, FieldRef, check_type, parse_signature
from rddsa._frontend.classfile.pool import ConstantPool

NEWEST_RELEASE = 25
_MAJOR_OF_RELEASE_ZERO = 44
_MAX_CODE_BYTES = 65_535
_MAX_TABLE_CELLS = 50_000_000
"""Instructions times locals and handlers, which is what the tables of one method grow with."""


class _Cursor:
    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data = data
        self.at = at

    def take(self, size: int) -> bytes:
        self.at += size
        if self.at > len(self.data):
            raise IndexError(self.at)
        return self.data[self.at - size : self.at]

    def u2(self) -> int:
        self.at += 2
        return self.data[self.at - 2] << 8 | self.data[self.at - 1]

    def u4(self) -> int:
        return self.u2() << 16 | self.u2()

    def rows(self, width: int) -> Iterator[tuple[int, ...]]:
        """A counted table of rows of `width` two-byte numbers."""
        return struct.iter_unpack(f">{width}H", self.take(2 * width * self.u2()))

    def attributes(self, pool: ConstantPool) -> list[tuple[str, "_Cursor"]]:
        return [(pool.text(self.u2()), _Cursor(self.take(self.u4()))) for _ in range(self.u2())]


def read_class(data: bytes, newest_release: int = NEWEST_RELEASE) -> ClassFile:
    if data[:4] != b"\xca\xfe\xba\xbe"[: len(data)]:
        raise ClassFormatError("it is not a class file")
    try:
        cursor = _Cursor(data, 6)
        release = cursor.u2() - _MAJOR_OF_RELEASE_ZERO
        if release > NEWEST_RELEASE:
            raise ClassFormatError(
                f"it is too new: compiled for Java {release}, and rddsa reads up to {NEWEST_RELEASE}"
            )
        if release > newest_release:
            raise ClassFormatError(f"it is too new: compiled for Java {release}, and this JDK is {newest_release}")
        pool = ConstantPool(data, 10, cursor.u2())
        return _read_members(_Cursor(data, pool.end), pool)
    except IndexError:
        raise ClassFormatError("it is truncated") from None


def _read_members(cursor: _Cursor, pool: ConstantPool) -> ClassFile:
    access, name, superclass = cursor.u2(), pool.class_name(cursor.u2()), cursor.u2()
    interfaces = tuple(pool.class_name(index) for (index,) in cursor.rows(1))
    result = ClassFile(name, access, pool.class_name(superclass) if superclass else None, interfaces)
    for _ in range(cursor.u2()):
        access, name, descriptor = cursor.u2(), pool.text(cursor.u2()), check_type(pool.text(cursor.u2()))
        value = dict(cursor.attributes(pool)).get("ConstantValue")
        constant = pool.constant(value.u2()) if value and access & STATIC else None
        result.fields[name, descriptor] = Field(FieldRef(result.name, name, descriptor), access, constant)
    for _ in range(cursor.u2()):
        access, name, descriptor = cursor.u2(), pool.text(cursor.u2()), pool.text(cursor.u2())
        parse_signature(descriptor)
        attributes = dict(cursor.attributes(pool))
        code, throws = attributes.get("Code"), attributes.get("Exceptions")
        result.add_method(
            name,
            descriptor,
            access,
            partial(_read_code, code.data, pool) if code else None,
            tuple(pool.class_name(index) for (index,) in throws.rows(1)) if throws else (),
        )
    for name, content in cursor.attributes(pool):
        if name == "SourceFile":
            result.source_file = pool.text(content.u2())
        elif name == "BootstrapMethods":
            pool.bootstraps = [(content.u2(), *(index for (index,) in content.rows(1))) for _ in range(content.u2())]
    if cursor.at != len(cursor.data):
        raise ClassFormatError("it has extra bytes at the end")
    return result


def _read_code(data: bytes, pool: ConstantPool) -> Code:
    cursor = _Cursor(data, 2)
    lines: list[tuple[int, int]] = []
    variables: list[LocalVariable] = []
    try:
        max_locals, size = cursor.u2(), cursor.u4()
        if not 0 < size <= _MAX_CODE_BYTES:
            raise ClassFormatError(f"a method's code is empty or is longer than {_MAX_CODE_BYTES:,} bytes")
        instructions = decode(cursor.take(size), pool)
        handlers = tuple(
            Handler(start, end, target, pool.class_name(catches) if catches else None)
            for start, end, target, catches in cursor.rows(4)
        )
        if len(instructions) * (max_locals + len(handlers)) > _MAX_TABLE_CELLS:
            counts = f"{len(instructions):,} instructions, {max_locals:,} locals and {len(handlers):,} handlers"
            raise ClassFormatError(f"a method with {counts} is too intricate")
        for name, content in cursor.attributes(pool):
            if name == "LineNumberTable":
                lines += ((offset, line) for offset, line in content.rows(2))
            elif name == "LocalVariableTable":
                variables += (
                    LocalVariable(start, start + length, slot, pool.text(label), pool.text(descriptor))
                    for start, length, label, descriptor, slot in content.rows(5)
                )
    except IndexError:
        raise ClassFormatError("a method's code is truncated") from None
    return Code(max_locals, instructions, handlers, tuple(sorted(lines)), tuple(variables))
