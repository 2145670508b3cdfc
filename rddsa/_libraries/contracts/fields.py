"""What the library ever stores in a field, found by walking back from each store in its bytecode."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from rddsa._frontend.classfile.bytecode import NewArray
from rddsa._frontend.classfile.model import FINAL, PRIVATE, PROTECTED, PUBLIC, Method
from rddsa._frontend.classfile.names import STRING, FieldRef, MethodRef, slot_count
from rddsa._frontend.classfile.pool import StringConstant
from rddsa._libraries.contracts.classes import LibraryClasses

_MAX_STEPS = 60
_Point = tuple[Method, int]
"""Stands for the top of the operand stack before the instruction with this index."""


@dataclass
class Contents:
    classes: set[str] = field(default_factory=set)
    """The exact classes of the objects that the library makes for it."""
    has_others: bool = False
    has_null: bool = False
    setters: list[tuple[Method, int]] = field(default_factory=list)
    """The methods that users can call and that store an argument in it, each with the index of that argument."""


@dataclass
class _Uses:
    """What the code of one class does with fields, by their names."""

    stores: dict[str, list[tuple[FieldRef, _Point]]] = field(default_factory=dict)
    null_tests: set[str] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)


class Fields:
    """Writes by reflection, `Unsafe` or a variable handle are not seen, so a field with no other writer is unknown."""

    def __init__(self, classes: LibraryClasses) -> None:
        self._classes, self._hierarchy = classes, classes.hierarchy
        self._contents: dict[FieldRef, Contents] = {}
        self._uses: dict[str, _Uses] = {}
        self._is_in_receiver = False

    def contents(self, ref: FieldRef) -> Contents:
        if ref not in self._contents:
            found = Contents()
            self._contents[ref] = self._trace(list(self._stores(ref, found)), found)
        return self._contents[ref]

    def may_hold_unexpected_null(self, ref: FieldRef) -> bool:
        """A class that tests its field for null anywhere is taken to have thought of it everywhere."""
        is_outer_instance = ref.name.startswith("this$")
        return not is_outer_instance and ref.name not in self._uses_in(ref.owner).null_tests

    def _trace(self, pending: list[_Point], found: Contents) -> Contents:
        seen = set(pending)
        while pending and len(seen) <= _MAX_STEPS:
            earlier = [point for point in self._step_back(*pending.pop(), found) if point not in seen]
            seen.update(earlier)
            pending += earlier
        found.has_others |= bool(pending) or not found.classes
        return found

    def _stores(self, ref: FieldRef, found: Contents) -> Iterator[_Point]:
        access = self._hierarchy.field(ref).access
        writers = [ref.owner]
        if not access & FINAL:
            found.has_others |= bool(access & (PUBLIC | PROTECTED))
            is_private = bool(access & PRIVATE)
            writers += self._classes.mentioning(ref.name, ref.owner, in_nest=is_private)
            # A handle on a field is made from its name.
            found.has_others |= ref.name in self._uses_in(ref.owner).strings
        for writer in dict.fromkeys(writers):
            stores = self._uses_in(writer).stores.get(ref.name, ())
            yield from (point for stored, point in stores if self._hierarchy.field(stored).ref == ref)

    def _uses_in(self, owner: str) -> _Uses:
        if owner not in self._uses:
            uses = _Uses()
            for method in self._hierarchy.get(owner).methods.values():
                instructions = method.code.instructions if method.code else ()
                for index, (_, name, operand, _) in enumerate(instructions):
                    if isinstance(operand, FieldRef) and name.startswith("put"):
                        uses.stores.setdefault(operand.name, []).append((operand, (method, index)))
                    elif isinstance(operand, FieldRef) and instructions[index + 1].name.endswith("null"):
                        uses.null_tests.add(operand.name)
                    elif isinstance(operand, StringConstant):
                        uses.strings.add(operand.text)
            self._uses[owner] = uses
        return self._uses[owner]

    def _step_back(self, method: Method, index: int, found: Contents) -> Iterator[_Point]:
        assert method.code
        instructions = method.code.instructions
        offset = instructions[index].offset
        found.has_others |= any(handler.target == offset for handler in method.code.handlers)
        for position, (_, name, operand, _) in enumerate(instructions):
            if name == "goto" and operand == offset:
                yield method, position
            elif name.startswith("if") and operand == offset:
                found.has_others = True
        if index and instructions[index - 1].name not in ("goto", "athrow", "areturn"):
            yield from self._producer(method, index - 1, found)

    def _producer(self, method: Method, index: int, found: Contents) -> Iterator[_Point]:
        assert method.code
        _, name, operand, _ = method.code.instructions[index]
        match operand:
            case MethodRef(owner, "<init>"):
                found.classes.add(owner)
            case NewArray(array):
                found.classes.add(array)
            case StringConstant():
                found.classes.add(STRING)
            case FieldRef() if name.startswith("get"):
                source = self._hierarchy.field(operand)
                found.has_null |= not source.access & FINAL
                yield from self._stores(source.ref, found)
            case MethodRef(_, "clone"):
                yield method, index
            case MethodRef() if (callee := self._only_target(method, index, operand)) and callee.code:
                yield from ((callee, at) for at, each in enumerate(callee.code.instructions) if each.name == "areturn")
            case int() if name == "aload":
                self._note_parameter(method, operand, found)
                for at, each in enumerate(method.code.instructions):
                    if each.name == "astore" and each.operand == operand:
                        yield method, at
            case _ if name in ("dup", "dup_x1", "dup_x2", "checkcast"):
                yield method, index
            case _ if name == "aconst_null":
                found.has_null = True
            case _:
                found.has_others = True

    def _only_target(self, caller: Method, index: int, ref: MethodRef) -> Method | None:
        assert caller.code
        callee, instructions = self._hierarchy.resolve(ref), caller.code.instructions
        is_fixed = instructions[index].name in ("invokestatic", "invokespecial") or callee.access & (FINAL | PRIVATE)
        if is_fixed or callee.owner.access & FINAL:
            return callee
        if len(callee.parameters) > 1 or self._is_in_receiver:
            return None
        self._is_in_receiver = True  # As in `lock.newCondition()`. One level is enough.
        try:
            receivers = self._trace([(caller, index)], Contents())
        finally:
            self._is_in_receiver = False
        if receivers.has_others or len(receivers.classes) != 1:
            return None
        return self._hierarchy.select(min(receivers.classes), callee)

    def _note_parameter(self, method: Method, slot: int, found: Contents) -> None:
        for index, descriptor in enumerate(method.parameters):
            if slot == 0:
                found.has_others = True
                if method.access & (PUBLIC | PROTECTED) and self._classes.is_accessible(method.ref.owner):
                    found.setters.append((method, index))
            slot -= slot_count(descriptor)
