"""Classes and methods in the form that the emulator runs. They are kept from one run to the next."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rddsa._frontend.classfile.bytecode import Instruction
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import SYNCHRONIZED, Method
from rddsa._frontend.classfile.names import CLASS, STRING, MethodRef, parse_signature, slot_count
from rddsa._frontend.classfile.pool import StringConstant
from rddsa._provers.emulation.blocks import compile_block
from rddsa._provers.emulation.objects import Age, Class, Instance, Stuck, Text, default_of, key_of

if TYPE_CHECKING:
    from rddsa._provers.emulation.intrinsics import Intrinsics


class Routine(dict[int, Callable[..., None]]):
    """A method, and its blocks by offset. Each is compiled when a run first gets to it."""

    def __init__(self, linker: Linker, method: Method) -> None:
        self._linker, self.method = linker, method
        self.is_application = not method.owner.is_jdk
        self.is_synchronized = bool(method.access & SYNCHRONIZED)
        self.types, result = parse_signature(method.ref.descriptor)
        self.result_slots = 0 if result == "V" else slot_count(result)
        self.has_wide_parameters = any(slot_count(type_) == 2 for type_ in self.types)
        self.intrinsics = [] if self.is_application else linker.intrinsics.of(method, linker.hierarchy)
        self.may_run = self.is_application or linker.intrinsics.may_run(method.owner, linker.hierarchy)

    __hash__ = object.__hash__  # type: ignore[assignment]
    __eq__ = object.__eq__

    def __bool__(self) -> bool:
        return True

    def __missing__(self, offset: int) -> Callable[..., None]:
        block = self[offset] = compile_block(self._linker, self, offset)
        return block

    @cached_property
    def instructions(self) -> tuple[Instruction, ...]:
        return self.method.code.instructions if self.method.code else ()

    @cached_property
    def index_of(self) -> dict[int, int]:
        return {instruction.offset: index for index, instruction in enumerate(self.instructions)}

    def offset_after(self, index: int) -> int:
        return self.instructions[index + 1].offset if index + 1 < len(self.instructions) else -1

    @cached_property
    def spare_locals(self) -> list[None]:
        """Those beyond the parameters."""
        if not self.may_run or not self.method.code:
            raise Stuck(f"{self.method.ref}{self.method.ref.descriptor} is not emulated")
        return [None] * (self.method.code.max_locals - sum(map(slot_count, self.method.parameters)))

    @cached_property
    def literals(self) -> list[str]:
        return [i.operand.text for i in self.instructions if isinstance(i.operand, StringConstant)]

    def values_in(self, slots: list[Any]) -> list[Any]:
        values, position = [], 0
        for type_ in self.method.parameters:
            values.append(slots[position])
            position += slot_count(type_)
        return values

    def slots_of(self, values: tuple[Any, ...]) -> list[Any]:
        pairs = zip(values, self.method.parameters, strict=True)
        return [slot for value, type_ in pairs for slot in (value, None)[: slot_count(type_)]]


class Linker:
    """Hands out the one `Class`, `Routine`, literal and class object of each name."""

    def __init__(self, hierarchy: Hierarchy, intrinsics: Intrinsics) -> None:
        self.hierarchy, self.intrinsics = hierarchy, intrinsics
        self._classes: dict[str, Class] = {}
        self._routines: dict[Method, Routine] = {}
        self._named: dict[tuple[str, str], Routine] = {}
        self._literals: dict[str, Text] = {}
        self._mirrors: dict[str, Instance] = {}
        self._numbers: dict[tuple[Routine, int], int] = {}
        self.field_keys: list[str] = []
        """To `Unsafe`, the offset of a field is its position here."""
        self.string, self.bytes = self.get(STRING), self.get("[B")

    def get(self, name: str) -> Class:
        if name not in self._classes:
            refs = [field.ref for field in self.hierarchy.instance_fields(name)]
            self._classes[name] = Class(
                name,
                self.hierarchy.get(name),
                {key_of(ref): ref.descriptor for ref in refs},
                {key_of(ref): default_of(ref.descriptor) for ref in refs},
                frozenset(key_of(ref) for ref in refs if self.hierarchy.get(ref.owner).is_jdk),
            )
        return self._classes[name]

    def routine(self, method: Method) -> Routine:
        if method not in self._routines:
            self._routines[method] = Routine(self, method)
        return self._routines[method]

    def named(self, owner: str, signature: str) -> Routine:
        """The signature is a name followed by a descriptor."""
        if (owner, signature) not in self._named:
            name, _, rest = signature.partition("(")
            self._named[owner, signature] = self.routine(self.hierarchy.resolve(MethodRef(owner, name, f"({rest}")))
        return self._named[owner, signature]

    def resolve(self, caller: Method, instruction: str, ref: MethodRef) -> Routine:
        current = caller.owner
        is_super = instruction == "invokespecial" and ref.name != "<init>" and ref.owner != current.name
        if is_super and current.superclass and not current.made_at and not self.hierarchy.get(ref.owner).is_interface:
            ref = ref._replace(owner=current.superclass)
        method = self.hierarchy.resolve(ref)
        if method.is_static != (instruction == "invokestatic"):
            raise Stuck(f"{ref} does not link")
        return self.routine(method)

    def select(self, receiver: Class, resolved: Routine) -> Routine:
        method = self.hierarchy.select(receiver.name, resolved.method)
        if method is None:
            raise Stuck(f"{receiver.name} lacks {resolved.method.ref}")
        selected = receiver.selected[resolved] = self.routine(method)
        return selected

    def literal(self, text: str) -> Text:
        if text not in self._literals:
            self._literals[text] = Text(self.string, self.bytes, text, Age.CONSTANT)
        return self._literals[text]

    def mirror(self, name: str) -> Instance:
        """The class object. That of a primitive type goes by the type's keyword."""
        if name not in self._mirrors:
            self._mirrors[name] = Instance(self.get(CLASS), {}, Age.CONSTANT).emulate(name)
        return self._mirrors[name]

    def number_of(self, routine: Routine, offset: int) -> int:
        """A small number that stands for the instruction."""
        return self._numbers.setdefault((routine, offset), len(self._numbers))
