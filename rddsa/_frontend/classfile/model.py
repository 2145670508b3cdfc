"""Classes and their members, as the rest of the analysis sees them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rddsa._frontend.classfile.bytecode import Instruction
from rddsa._frontend.classfile.names import (
    PRIMITIVE_NAMES,
    FieldRef,
    MethodRef,
    class_name,
    descriptor_of,
    parse_signature,
    simple_name,
)
from rddsa._frontend.classfile.pool import Constant

PUBLIC, PRIVATE, PROTECTED, STATIC, FINAL, SYNCHRONIZED = 0x1, 0x2, 0x4, 0x8, 0x10, 0x20
NATIVE, INTERFACE, ABSTRACT, SYNTHETIC, ENUM = 0x100, 0x200, 0x400, 0x1000, 0x4000


class Handler(NamedTuple):
    """A row of the exception table. `catches` is None for one that catches everything."""

    start: int
    end: int
    target: int
    catches: str | None


class LocalVariable(NamedTuple):
    start: int
    end: int
    slot: int
    name: str
    descriptor: str


@dataclass(frozen=True)
class Code:
    """A method's instructions and tables. `lines` pairs offsets with line numbers."""

    max_locals: int
    instructions: tuple[Instruction, ...]
    handlers: tuple[Handler, ...] = ()
    lines: tuple[tuple[int, int], ...] = ()
    variables: tuple[LocalVariable, ...] = ()

    def variable_at(self, slot: int, offset: int) -> LocalVariable | None:
        return next((v for v in self.variables if v.slot == slot and v.start <= offset <= v.end), None)


@dataclass(frozen=True)
class Field:
    """A declared field, with its value if it is a static constant."""

    ref: FieldRef
    access: int
    constant: Constant | None = None


@dataclass(eq=False)
class Method:
    """A declared method. Its code is decoded on first use."""

    owner: ClassFile = field(repr=False)
    ref: MethodRef
    access: int
    read_code: Callable[[], Code] | None = field(default=None, repr=False)
    throws: tuple[str, ...] = ()

    @cached_property
    def code(self) -> Code | None:
        return self.read_code() if self.read_code else None

    @property
    def signature(self) -> str:
        """Such as `indexOf(String, int)`."""
        types = (
            PRIMITIVE_NAMES.get(t) or simple_name(class_name(t))
            for t in parse_signature(self.ref.descriptor).parameters
        )
        return f"{simple_name(self.ref.owner) if self.ref.name == '<init>' else self.ref.name}({', '.join(types)})"

    def line_at(self, offset: int) -> int | None:
        lines = self.code.lines if self.code else ()
        position = bisect_right(lines, offset, key=lambda entry: entry[0])
        return lines[position - 1][1] if position else None

    @property
    def is_static(self) -> bool:
        return bool(self.access & STATIC)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The descriptors of all parameters, the receiver included."""
        receiver = () if self.is_static else (descriptor_of(self.ref.owner),)
        return receiver + parse_signature(self.ref.descriptor).parameters


@dataclass(eq=False)
class ClassFile:
    """A class or an interface. Its members are keyed by name and descriptor."""

    name: str
    access: int
    superclass: str | None
    interfaces: tuple[str, ...] = ()
    source_file: str | None = None
    is_jdk: bool = False
    fields: dict[tuple[str, str], Field] = field(default_factory=dict, repr=False)
    methods: dict[tuple[str, str], Method] = field(default_factory=dict, repr=False)
    made_at: tuple[tuple[Method, int], ...] = field(default=(), repr=False)
    """For a lambda's class: the method and offset of each `invokedynamic` that may have made it."""

    @property
    def is_interface(self) -> bool:
        return bool(self.access & INTERFACE)

    @property
    def initialiser(self) -> Method | None:
        return self.methods.get(("<clinit>", "()V"))

    def add_method(
        self,
        name: str,
        descriptor: str,
        access: int,
        read_code: Callable[[], Code] | None,
        throws: tuple[str, ...] = (),
    ) -> None:
        self.methods[name, descriptor] = Method(self, MethodRef(self.name, name, descriptor), access, read_code, throws)
