"""The JVM's names: descriptors, and references to members.

A *class name* is the internal form, `java/lang/String`; for an array class it is the descriptor, `[I`.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from rddsa._base.errors import InputError

OBJECT = "java/lang/Object"
STRING = "java/lang/String"
CLASS = "java/lang/Class"
THROWABLE = "java/lang/Throwable"

PRIMITIVE_NAMES = {
    "Z": "boolean", "B": "byte", "C": "char", "S": "short", "I": "int", "J": "long", "F": "float", "D": "double",
}  # fmt: skip
BOXES = {
    "Z": "java/lang/Boolean", "B": "java/lang/Byte", "C": "java/lang/Character", "S": "java/lang/Short",
    "I": "java/lang/Integer", "J": "java/lang/Long", "F": "java/lang/Float", "D": "java/lang/Double",
}  # fmt: skip

_TYPE = re.compile(r"\[{0,255}(?:[ZBCSIJFD]|L[^;]+;)")
_SIGNATURE = re.compile(rf"\(((?:{_TYPE.pattern})*)\)(V|{_TYPE.pattern})")


class ClassFormatError(InputError):
    """Bytes that are not a class file that we can read."""


class FieldRef(NamedTuple):
    """A field as bytecode names it. The owner may only inherit it."""

    owner: str
    name: str
    descriptor: str


class MethodRef(NamedTuple):
    """A method as bytecode names it. The owner may only inherit it."""

    owner: str
    name: str
    descriptor: str

    def __str__(self) -> str:
        return f"{java_name(self.owner)}.{self.name}"


class Signature(NamedTuple):
    parameters: tuple[str, ...]
    result: str


@lru_cache(maxsize=1 << 16)
def parse_signature(descriptor: str) -> Signature:
    match = _SIGNATURE.fullmatch(descriptor)
    if not match:
        raise ClassFormatError(f"bad method descriptor {descriptor[:100]!r}")
    return Signature(tuple(_TYPE.findall(match[1])), match[2])


def check_type(descriptor: str) -> str:
    if not _TYPE.fullmatch(descriptor):
        raise ClassFormatError(f"bad field descriptor {descriptor[:100]!r}")
    return descriptor


def is_reference(descriptor: str) -> bool:
    return descriptor[0] in "L["


def slot_count(descriptor: str) -> int:
    return 2 if descriptor in ("J", "D") else 1


def class_name(descriptor: str) -> str:
    return descriptor[1:-1] if descriptor[0] == "L" else descriptor


def element_letter(array_class: str) -> str:
    """The letter of its elements' type, with `L` for all references and `B` for booleans too, as in the bytecode."""
    letter = array_class[1]
    return {"[": "L", "Z": "B"}.get(letter, letter)


def descriptor_of(name: str) -> str:
    return name if name[0] == "[" else f"L{name};"


def package_of(name: str) -> str:
    return name.rpartition("/")[0]


def java_name(name: str) -> str:
    """The name as Java source or a stack trace has it."""
    if name.startswith("["):
        element = name.lstrip("[")
        dimensions = len(name) - len(element)
        return (PRIMITIVE_NAMES.get(element) or class_name(element).replace("/", ".")) + "[]" * dimensions
    return name.replace("/", ".")


def simple_name(name: str) -> str:
    if name.startswith("["):
        return java_name(name).rpartition(".")[2]
    outermost = name.rpartition("/")[2]
    innermost = outermost.rpartition("$")[2]
    return innermost if innermost[:1].isalpha() else outermost
