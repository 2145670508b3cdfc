"""The values of an emulated run. A number is Python's own, null is None, and all else is an `Instance`."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NoReturn

from rddsa._frontend.classfile.model import ClassFile
from rddsa._frontend.classfile.names import STRING, FieldRef

OPAQUE = "\U0010ffff"
"""In a text, any run of characters that is not known. No Java string has it, since those hold UTF-16 units."""
MAX_LENGTH = 1 << 20


class Stuck(Exception):
    """The run does something whose outcome is not known exactly, so nothing after it counts."""


class Thrown(Exception):
    """A Java exception on its way up the stack."""

    def __init__(self, exception: Instance) -> None:
        self.exception = exception


class Blocked(Exception):
    """The thread waits until the condition holds. Then `finish` gives the call's result, or the call is made again."""

    def __init__(self, until: Callable[[], object] | None, finish: Callable[[], Any] | None = None) -> None:
        self.until, self.finish = until, finish


class Age(Enum):
    """When an object was made."""

    NEW = "in this run"
    LIVE = "before the snapshot"
    CONSTANT = "by an initialiser of the JDK, so the real JVM may have had it before the snapshot"


@dataclass(eq=False)
class Class:
    """A class, with what the emulator has worked out about it."""

    name: str
    file: ClassFile
    descriptors: dict[str, str]
    """Of its objects' fields, by key."""
    defaults: dict[str, Any]
    jdk_fields: frozenset[str]
    selected: dict[Any, Any] = field(default_factory=dict)
    is_subtype_of: dict[str, bool] = field(default_factory=dict)


def key_of(ref: FieldRef) -> str:
    return f"{ref.owner}.{ref.name}"


def default_of(descriptor: str) -> Any:
    return None if descriptor[0] in "L[" else 0.0 if descriptor in "FD" else 0


class Instance:
    """An object. One that the emulator stands in for has a `state`, and lacks the JDK's fields."""

    __slots__ = ("age", "cls", "fields", "identity", "state")

    def __init__(self, cls: Class, fields: dict[str, Any], age: Age = Age.NEW, identity: int = 0) -> None:
        self.cls, self.fields, self.age, self.identity = cls, fields, age, identity
        self.state: Any = None

    def emulate(self, state: object) -> Instance:
        """JDK code that would use the real fields is stuck from now on, so it cannot disagree with the state."""
        self.state = state
        if isinstance(self.fields, LazyFields):
            self.fields.hidden = self.cls.jdk_fields
        for key in self.cls.jdk_fields:
            self.fields.pop(key, None)
        return self


class LazyFields(dict[str, Any]):
    """Fields that are taken from the snapshot when they are first read."""

    def __init__(self, load: Callable[[str], Any]) -> None:
        self._load = load
        self.hidden: frozenset[str] = frozenset()

    def __missing__(self, key: str) -> Any:
        if key in self.hidden:
            raise Stuck(f"{key} is emulated")
        value = self[key] = self._load(key)
        return value


class Array(Instance):
    """Its elements may be given as a function, which is called when they are first needed."""

    __slots__ = ("_load", "items")
    items: list[Any]

    def __init__(self, cls: Class, items: list[Any] | Callable[[], list[Any]], age: Age = Age.NEW) -> None:
        self.cls, self.age, self.identity, self.state = cls, age, 0, None
        if isinstance(items, list):
            self.items = items
        else:
            self._load = items

    def __getattr__(self, name: str) -> Any:
        if name != "items":
            raise AttributeError(name)
        self.items = self._load()
        return self.items


class Text(Instance):
    """A string. It has either its `text` or the JDK's fields, and gets the other when that is asked for."""

    __slots__ = ("_bytes", "text")
    text: str

    def __init__(self, cls: Class, bytes_class: Class, text: str | None, age: Age = Age.NEW) -> None:
        self.cls, self._bytes, self.age, self.identity, self.state = cls, bytes_class, age, 0, None
        if text is None:
            self.fields = dict(cls.defaults)
        else:
            self.text = text

    def __getattr__(self, name: str) -> Any:
        if name == "text":
            data = bytes_of(self.fields[f"{STRING}.value"].items)
            is_wide = self.fields[f"{STRING}.coder"]
            self.text = "".join(map(chr, memoryview(data).cast("H"))) if is_wide else data.decode("latin-1")
            return self.text
        if name != "fields":
            raise AttributeError(name)
        is_wide = max(known(self), default="") > "\xff"
        data = self.text.encode("utf-16-le", "surrogatepass") if is_wide else self.text.encode("latin-1")
        value = Array(self._bytes, signed(data))
        self.fields = self.cls.defaults | {f"{STRING}.value": value, f"{STRING}.coder": int(is_wide)}
        return self.fields


def known(string: Text) -> str:
    """The text, for an operation that looks into it."""
    if OPAQUE in string.text:
        raise Stuck("a text is not known")
    return string.text


def signed(data: bytes) -> list[int]:
    return list(struct.unpack(f"{len(data)}b", data))


def bytes_of(items: list[int]) -> bytes:
    return struct.pack(f"{len(items)}b", *items)


class _Unread:
    """A number that the snapshot has not read. It can be copied and overwritten. Python rejects arithmetic on it."""

    def __eq__(self, other: object) -> NoReturn:
        raise Stuck("a number was not read")

    def __bool__(self) -> NoReturn:
        raise Stuck("a number was not read")

    def __str__(self) -> NoReturn:
        raise Stuck("a number was not read")


UNREAD = _Unread()
