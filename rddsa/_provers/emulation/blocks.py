"""Compiling a straight run of bytecode to a Python function, which is several times faster than interpreting it.

The source holds only numbers and names made here. Whatever comes from a class file is passed as a constant, so no
class file can put code of its own into the source.

A function takes the machine `m`, the frame `f`, its operand stack `s` and its locals `v`. As in the JVM, a long or a
double fills two slots.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rddsa._frontend.classfile.bytecode import Increment, Instruction, NewArray, Switch
from rddsa._frontend.classfile.names import FieldRef, MethodRef, parse_signature, slot_count
from rddsa._frontend.classfile.pool import ClassConstant, Dynamic, Number, StringConstant
from rddsa._frontend.ir.statements import Kind
from rddsa._frontend.terms import arithmetic
from rddsa._provers.emulation.dynamic import link_call_site
from rddsa._provers.emulation.objects import key_of

if TYPE_CHECKING:
    from rddsa._provers.emulation.linker import Linker, Routine

_SORTS = {"i": "I", "l": "J", "f": "F", "d": "D", "a": "L", "b": "B", "c": "C", "s": "S"}
_RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^", "shl": "<<", "shr": ">>"}
_DUPLICATIONS = {
    "dup": (1, 0), "dup_x1": (1, 1), "dup_x2": (1, 2), "dup2": (2, 0), "dup2_x1": (2, 1), "dup2_x2": (2, 2),
}  # fmt: skip


def compile_block(linker: Linker, routine: Routine, offset: int) -> Callable[..., None]:
    compiler = _Compiler(linker, routine)
    index = routine.index_of[offset]
    while compiler.add(routine.instructions[index], routine.offset_after(index)):
        index += 1
    exec("\n    ".join(["def block(m, f, s, v):", *compiler.lines]), compiler.constants)
    block: Callable[..., None] = compiler.constants["block"]
    return block


def _wrapped(value: str, sort: str) -> str:
    if sort == "C":
        return f"({value}) & 65535"
    half = 1 << arithmetic.BITS[sort] - 1
    return f"(({value}) + {half} & {2 * half - 1}) - {half}"


class _Compiler:
    """Keeps the top of the operand stack in Python's variables, and writes it back where the block ends."""

    def __init__(self, linker: Linker, routine: Routine) -> None:
        self._linker, self._routine = linker, routine
        self._is_watched = routine.is_application
        self.lines: list[str] = []
        self.constants: dict[str, Any] = {"__builtins__": {"len": len}}
        self._stack: list[str] = []
        self._offset = self._next = 0

    def _constant(self, value: object) -> str:
        name = f"k{len(self.constants)}"
        self.constants[name] = value
        return name

    def _temporary(self, value: str) -> str:
        name = f"t{len(self.lines)}"
        self.lines.append(f"{name} = {value}")
        return name

    def _push(self, value: str, sort: str = "I") -> None:
        self._stack.append(value if value.isalnum() else self._temporary(value))
        if sort in ("J", "D"):
            self._stack.append("None")

    def _slots(self, count: int) -> list[str]:
        return [self._stack.pop() if self._stack else self._temporary("s.pop()") for _ in range(count)][::-1]

    def _pop(self, sort: str = "I") -> str:
        return self._slots(slot_count(sort))[0]

    def _object(self) -> str:
        reference = self._pop()
        self._check_not_null(reference)
        return reference

    def _check_not_null(self, reference: str) -> None:
        self._fail_if(f"{self._temporary(reference) if reference == 'None' else reference} is None", Kind.NULL)

    def _fail_if(self, condition: str, kind: Kind) -> None:
        self.lines.append(f"if {condition}: m.fail({self._offset}, {self._constant(kind)})")

    def _watch(self, left: str, right: str) -> None:
        if self._is_watched:
            self.lines.append(f"m.compared(({self._linker.number_of(self._routine, self._offset)}, {left}, {right}))")

    def _note_offset(self) -> None:
        self.lines.append(f"f.offset = {self._offset}")

    def _end(self, following: str | int) -> None:
        if self._stack:
            self.lines.append(f"s += ({', '.join(self._stack)},)")
        self.lines.append(f"f.next = {following}")

    def _branch(self, following: str) -> None:
        self._end(following)
        if self._is_watched:
            self.lines.append(f"m.branches[{self._linker.number_of(self._routine, self._offset) << 16} + f.next] += 1")

    def add(self, instruction: Instruction, following: int) -> bool:
        """Answers whether the block goes on."""
        self._offset, self._next = instruction.offset, following
        name, operand = instruction.name, instruction.operand
        if isinstance(operand, MethodRef):
            self._invoke(name, operand)
        elif isinstance(operand, Switch):
            self._switch(operand)
        elif name.startswith("if"):
            self._branch(f"{operand} if {self._condition(name)} else {following}")
        elif name == "goto":
            self._end(str(operand))
        elif name.endswith("return"):
            slots = self._slots(0 if name == "return" else slot_count(_SORTS[name[0]]))
            self.lines.append(f"m.leave([{', '.join(slots)}])")
        elif name == "athrow":
            self.lines.append(f"m.throw({self._offset}, {self._object()})")
        elif name == "monitorenter":
            lock = self._object()
            self._end(following)
            self.lines.append(f"m.threads.enter({lock})")
        elif not self._operate(name, operand):
            self.lines.append("m.give_up()")
        else:
            return True
        return False

    def _condition(self, name: str) -> str:
        if name.endswith("null"):
            return f"{self._temporary(self._pop())} is {'' if name == 'ifnull' else 'not '}None"
        if name.startswith("if_acmp"):
            return f"{'' if name.endswith('eq') else 'not '}m.is_same({', '.join(self._slots(2))})"
        left, right = self._slots(2) if name.startswith("if_") else (self._pop(), "0")
        self._watch(left, right)
        return f"{left} {_RELATIONS[name[-2:]]} {right}"

    def _switch(self, switch: Switch) -> None:
        key = self._pop()
        for value, target in switch.cases:
            if target != switch.default:
                self._watch(key, str(value))
        self._branch(f"{self._constant(dict(switch.cases))}.get({key}, {switch.default})")

    def _invoke(self, name: str, ref: MethodRef) -> None:
        is_static = name == "invokestatic"
        slots = self._slots(sum(map(slot_count, parse_signature(ref.descriptor).parameters)) + (not is_static))
        callee = self._linker.resolve(self._routine.method, name, ref)
        target = self._constant(callee)
        self._note_offset()
        if is_static and callee.may_run:
            self.lines.append(f"m.statics[{self._constant(callee.method.ref.owner)}]")
        elif not is_static:
            self._check_not_null(slots[0])
        if name in ("invokevirtual", "invokeinterface"):
            target = f"{slots[0]}.cls.selected.get({target}) or m.linker.select({slots[0]}.cls, {target})"
        self._end(self._next)
        self.lines.append(f"m.invoke({target}, [{', '.join(slots)}])")

    def _operate(self, name: str, operand: object) -> bool:
        """Answers whether the instruction is one that can be run."""
        match operand:
            case int(slot) if name.endswith("load"):
                self._push(f"v[{slot}]", _SORTS[name[0]])
            case int(slot) if name.endswith("store"):
                self.lines.append(f"v[{slot}] = {self._pop(_SORTS[name[0]])}")
            case Increment(slot, amount):
                self.lines.append(f"v[{slot}] = {_wrapped(f'v[{slot}] + {amount}', 'I')}")
            case Number(sort, value):
                self._push(self._constant(value), sort)
            case StringConstant(text):
                self._push(self._constant(self._linker.literal(text)))
            case ClassConstant(named):
                self._push(self._constant(self._linker.mirror(named)))
            case FieldRef():
                self._access_field(name, self._linker.hierarchy.field(operand).ref)
            case NewArray(named, dimensions):
                lengths = self._slots(dimensions)
                for length in lengths:
                    self._watch(length, "-1")
                    self._fail_if(f"{length} < 0", Kind.NEGATIVE_SIZE)
                self._push(f"m.new_array({self._constant(named)}, {', '.join(lengths)})")
            case Dynamic() if name == "invokedynamic":
                types, result = parse_signature(operand.descriptor)
                values = [self._pop(type_) for type_ in reversed(types)][::-1]
                call_site = link_call_site(self._linker, self._routine.method, self._offset, operand)
                self._note_offset()
                self._push(f"{self._constant(call_site)}(m, [{', '.join(values)}])", result)
            case str():
                self._with_class(name, self._constant(operand))
            case None:
                self._without_operand(name)
            case _:
                return False
        return True

    def _access_field(self, name: str, ref: FieldRef) -> None:
        value = self._pop(ref.descriptor) if name.startswith("put") else None
        if name.endswith("static"):
            self._note_offset()
            place = f"m.statics[{self._constant(ref.owner)}][{self._constant(key_of(ref))}]"
        else:
            place = f"{self._object()}.fields[{self._constant(key_of(ref))}]"
        if value is None:
            self._push(place, ref.descriptor)
            return
        if self._linker.hierarchy.get(ref.owner).is_jdk:
            self.lines.append(place)  # An emulated object lacks the field, and must not be given it.
        self.lines.append(f"{place} = {value}")

    def _with_class(self, name: str, named: str) -> None:
        if name == "new":
            self._note_offset()
            self._push(f"m.new({named})")
            return
        value = self._temporary(self._pop())
        if name == "checkcast":
            self._fail_if(f"{value} is not None and not m.is_instance({value}, {named})", Kind.CAST)
        self._push(value if name == "checkcast" else f"1 if m.is_instance({value}, {named}) else 0")

    def _without_operand(self, name: str) -> None:
        sort, stem = _SORTS.get(name[0], ""), name[1:]
        if name in _DUPLICATIONS:
            top, below = map(self._slots, _DUPLICATIONS[name])
            self._stack += top + below + top
        elif name in ("pop", "pop2", "swap"):
            slots = self._slots(1 if name == "pop" else 2)
            self._stack += slots[::-1] if name == "swap" else []
        elif name == "aconst_null":
            self._push("None")
        elif name == "arraylength":
            self._push(f"len({self._object()}.items)")
        elif name == "monitorexit":
            self.lines.append(f"m.threads.exit({self._object()})")
        elif stem in ("aload", "astore"):
            self._access_element(sort, self._pop(sort) if stem == "astore" else None)
        elif name[1] == "2":
            value, goal = self._pop(sort), _SORTS[name[2]]
            is_real = sort in "FD" or goal in "FD"
            convert = f"{self._constant(arithmetic.convert)}({value}, {self._constant(goal)})"
            self._push(convert if is_real else _wrapped(value, goal), goal)
        elif stem == "neg":
            negated = f"-{self._pop(sort)}"
            self._push(negated if sort in "FD" else _wrapped(negated, sort), sort)
        elif stem.startswith("cmp"):
            right, left = self._pop(sort), self._pop(sort)
            if sort == "J":
                self._watch(left, right)
            self._push(f"{self._constant(arithmetic.compare)}({left}, {right}, {-1 if stem == 'cmpl' else 1})")
        elif name != "nop":
            self._arithmetic(stem, sort)

    def _access_element(self, sort: str, value: str | None) -> None:
        index, array = self._pop(), self._object()
        items = self._temporary(f"{array}.items")
        self._watch(index, f"len({items})")
        self._fail_if(f"not 0 <= {index} < len({items})", Kind.BOUNDS)
        if value is None:
            self._push(f"{items}[{index}]", sort)
            return
        if sort == "L":
            self._fail_if(f"not m.is_storable({array}, {value})", Kind.ARRAY_STORE)
        self.lines.append(f"{items}[{index}] = {_wrapped(value, sort) if sort in 'BCS' else value}")

    def _arithmetic(self, op: str, sort: str) -> None:
        is_shift = op in ("shl", "shr", "ushr")
        right, left = self._pop("I" if is_shift else sort), self._pop(sort)
        if sort in "IJ" and op in ("div", "rem"):
            self._watch(right, "0")
            self._fail_if(f"{right} == 0", Kind.DIVISION)
        if sort in "FD" or op not in _OPERATORS:
            binary = self._constant(arithmetic.binary)
            self._push(f"{binary}({self._constant(op)}, {self._constant(sort)}, {left}, {right})", sort)
            return
        if is_shift:
            right = f"({right} & {arithmetic.BITS[sort] - 1})"
        value = f"{left} {_OPERATORS[op]} {right}"
        self._push(value if op in ("and", "or", "xor", "shr") else _wrapped(value, sort), sort)
