"""The application classes that opaque JDK code may initialise although no application code asks it to.

`EnumSet`, `getEnumConstants` and their like initialise an enum that they are given. Reading annotations initialises
the annotations' types, and the enums that their values name. No other class is initialised without a call by name.
"""

import re
from collections.abc import Iterable
from contextlib import suppress

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ENUM
from rddsa._frontend.classfile.names import CLASS, MethodRef, parse_signature
from rddsa._frontend.classfile.pool import ConstantPool

ANNOTATION = "java/lang/annotation/Annotation"
_MIRRORS = (CLASS, "java/lang/reflect/", "java/lang/annotation/", "java/lang/invoke/")
_BY_NAME = ("loadClass", "findClass", "findSystemClass", "forName", "fromMethodDescriptorString")
_IN_DESCRIPTOR = re.compile(r"(?=L([^;<.\[]+)[;<])")


def explores_classes(method: MethodRef) -> bool:
    """Whether a JDK method may lead from one class to others that it names, or reads annotations."""
    result = parse_signature(method.descriptor).result.lstrip("[")
    return "Annotation" in method.name or (result[1:].startswith(_MIRRORS) and method.name != "getClass")


def loads_by_name(method: MethodRef) -> bool:
    """Whether it may hand out any class of the class path at all."""
    return method.name in _BY_NAME and explores_classes(method)


def is_annotation(name: str, hierarchy: Hierarchy) -> bool:
    return hierarchy.get(name).is_interface and hierarchy.is_subtype(name, ANNOTATION)


def is_initialised_unasked(name: str, hierarchy: Hierarchy) -> bool:
    with suppress(InputError):  # What cannot be read cannot be initialised either.
        owner = hierarchy.get(name)
        return not owner.is_jdk and (bool(owner.access & ENUM) or is_annotation(name, hierarchy))
    return False


def _texts_in(class_file: bytes) -> list[str]:
    """Those of its constant pool, whose size stands at offset 8. A damaged file cannot be loaded, and names nothing."""
    texts, count = [], int.from_bytes(class_file[8:10], "big")
    with suppress(InputError, IndexError):
        pool = ConstantPool(class_file, 10, count)
        for index in range(1, count):
            with suppress(InputError):
                texts.append(pool.text(index))
    return texts


class Mentions:
    """Which application classes each class file names, in its code, signatures, annotations or nesting."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._class_path = hierarchy.class_path
        self._named_in: dict[str, set[str]] = {}
        self._exists: dict[str, bool] = {}

    def closure(self, names: Iterable[str]) -> set[str]:
        found = {name.lstrip("[").removeprefix("L").rstrip(";") if name[0] == "[" else name for name in names}
        pending = list(found)
        while pending:
            new = self._of(pending.pop()) - found
            found |= new
            pending += new
        return found

    def _of(self, name: str) -> set[str]:
        if name not in self._named_in:
            file = self._class_path.find(name)
            texts = _texts_in(file[0]) if file else []
            candidates = {*texts, *(found for text in texts for found in _IN_DESCRIPTOR.findall(text))}
            self._named_in[name] = set(filter(self._is_a_class, candidates))
        return self._named_in[name]

    def _is_a_class(self, name: str) -> bool:
        if name not in self._exists:
            self._exists[name] = not name.startswith("java/") and self._class_path.find(name) is not None
        return self._exists[name]
