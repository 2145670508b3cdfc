"""Translating a method's bytecode to a body: blocks, jumps and handlers."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from rddsa._frontend.classfile.bytecode import Instruction, Switch
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import SYNCHRONIZED, Code, Method
from rddsa._frontend.classfile.names import ClassFormatError, FieldRef, MethodRef, parse_signature
from rddsa._frontend.ir.body import Body, Handlers, Position
from rddsa._frontend.ir.operand_stack import OperandStackBuilder
from rddsa._frontend.ir.operations import narrowed, translate_operation
from rddsa._frontend.ir.slots import STORES, control_flow, local
from rddsa._frontend.ir.statements import Assign, Catch, Kind, Monitor, Return, Skip, Throw
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Term, sort_of

ASSERTIONS_DISABLED = "$assertionsDisabled"
_RELATIONS: dict[str, Callable[[Term, Term], Term]] = {
    "eq": build.eq,
    "ne": build.ne,
    "lt": build.lt,
    "le": build.le,
    "gt": lambda left, right: build.lt(right, left),
    "ge": lambda left, right: build.le(right, left),
}


def translate(method: Method, hierarchy: Hierarchy) -> Body:
    """Raises `ClassFormatError` for code that would not verify."""
    assert method.code is not None
    return _Translator(method, method.code, hierarchy).run()


def lock_of(method: Method) -> Term | None:
    """What a synchronized method locks. Without a way to name that at its end, we take it to lock nothing."""
    if not method.access & SYNCHRONIZED or not method.code:
        return None
    if method.is_static:
        return build.class_object(method.ref.owner)
    is_kept = not any(i.name in STORES and i.operand == 0 for i in method.code.instructions)
    return local(0, REFERENCE) if is_kept else None


def monitors_held(method: Method, offset: int) -> list[Term]:
    """Each `synchronized` block has a handler that covers it and begins `astore; aload; monitorexit`."""
    assert method.code
    instructions = method.code.instructions
    index = {instruction.offset: position for position, instruction in enumerate(instructions)}
    held = [lock_of(method)]
    for handler in method.code.handlers:
        if handler.catches is None and handler.start <= offset < handler.end:
            match instructions[index[handler.target] + 1 : index[handler.target] + 3]:
                case (Instruction(_, "aload", int(slot)), Instruction(_, "monitorexit")):
                    held.append(local(slot, REFERENCE))
    return list(filter(None, held))


def _assertion_throws(code: Code) -> set[int]:
    """The offsets of the `athrow`s that `assert` statements were compiled to."""
    offsets, waiting = set(), 0
    for before, instruction in pairwise(code.instructions):
        match before.operand:
            case FieldRef(name=name) if name == ASSERTIONS_DISABLED and before.name == "getstatic":
                waiting += 1
            case MethodRef("java/lang/AssertionError", "<init>") if waiting and instruction.name == "athrow":
                offsets.add(instruction.offset)
                waiting -= 1
    return offsets


class _Translator:
    def __init__(self, method: Method, code: Code, hierarchy: Hierarchy) -> None:
        self._builder = OperandStackBuilder(method, hierarchy)
        self._code = code
        self._flow = control_flow(code)
        self._index = {instruction.offset: index for index, instruction in enumerate(code.instructions)}
        self._arrivals = Counter([0, *(to for targets in self._flow.values() for to in targets)])
        self._arrivals.update({handler.target for handler in code.handlers})
        self._labels: dict[int, Position] = {}
        self._catches: dict[int, int] = {}
        self._pending: list[int] = []
        self._own_lock = lock_of(method)
        self._outermost: Handlers = ()

    def run(self) -> Body:
        b = self._builder
        if self._own_lock:
            b.emit(Monitor(self._own_lock, "enter"))
        self._jump(0)
        b.handlers = self._outermost = self._release_on_exception()
        self._catches = {target: self._catch(target) for target in {h.target for h in self._code.handlers}}
        while self._pending:
            offset = self._pending.pop()
            b.ends, b.stack = [self._labels[offset].node], list(self._labels[offset].stack)
            index = self._index[offset]
            while self._translate(self._code.instructions[index]):
                index += 1
        return b.body

    def _translate(self, instruction: Instruction) -> bool:
        """Returns whether the block goes on."""
        b, offset, name = self._builder, instruction.offset, instruction.name
        if self._code.handlers:
            covering = [h for h in self._code.handlers if h.start <= offset < h.end]
            b.handlers = tuple([(h.catches, self._catches[h.target]) for h in covering]) + self._outermost
        b.offset = offset
        targets = self._flow[offset]
        if len(targets) != 1 or name in ("goto", "jsr", "ret", "switch"):
            b.body.positions[offset] = Position(b.emit(Skip()), tuple(b.stack))
            self._end_block(instruction, targets)
            return False
        b.body.positions[offset] = Position(len(b.body.statements), tuple(b.stack))
        translate_operation(b, instruction)
        if self._arrivals[targets[0]] == 1:
            return True
        self._jump(targets[0])
        return False

    def _release_on_exception(self) -> Handlers:
        b = self._builder
        if not self._own_lock:
            return ()
        b.ends, exception = [], b.temporary(REFERENCE)
        handler = b.emit(Catch(exception))
        b.emit(Monitor(self._own_lock, "exit"))
        b.emit(Throw(exception, None))
        return ((None, handler),)

    def _catch(self, target: int) -> int:
        b = self._builder
        b.ends, b.stack, b.offset = [], [b.temporary(REFERENCE)], target
        node = b.emit(Catch(b.stack[0]))
        self._jump(target)
        return node

    def _jump(self, target: int) -> None:
        b = self._builder
        stack = b.stack
        if self._arrivals[target] > 1:
            merged = [build.var(f"s{target}_{depth}", value.sort) for depth, value in enumerate(stack)]
            moves = [(to, value) for to, value in zip(merged, stack, strict=True) if to is not value]
            moves = [(to, value if value.leaves.isdisjoint(merged) else b.copy(value)) for to, value in moves]
            for to, value in moves:
                b.emit(Assign(to, value))
            stack = merged
        if target not in self._labels:
            self._labels[target] = Position(b.emit(Skip()), tuple(stack))
            self._pending.append(target)
        elif self._labels[target].stack != tuple(stack):
            raise ClassFormatError(f"operand stacks disagree at offset {target}")
        else:
            b.emit(Skip())
            b.goto(self._labels[target].node)

    def _branch(self, branches: list[tuple[Term, int]]) -> None:
        fork = self._builder.ends
        for condition, target in branches:
            self._builder.ends = fork
            self._builder.assume(condition)
            self._jump(target)

    def _end_block(self, instruction: Instruction, targets: list[int]) -> None:
        b = self._builder
        offset, name, operand, _ = instruction
        if name.startswith("if"):
            condition = self._condition(name)
            self._branch([(condition, targets[0]), (build.not_(condition), targets[1])])
        elif isinstance(operand, Switch):
            self._switch(b.pop(INT), operand, targets)
        elif name == "athrow":
            exception = b.pop(REFERENCE)
            b.check_not_null(exception)
            b.emit(Throw(exception, Kind.ASSERTION if offset in _assertion_throws(self._code) else Kind.THROW))
        elif name.endswith("return"):
            result = parse_signature(b.method.ref.descriptor).result
            if self._own_lock:
                b.emit(Monitor(self._own_lock, "exit"))
            b.emit(Return(None if result == "V" else narrowed(b.pop(sort_of(result)), result)))
        elif name == "ret" and isinstance(operand, int):
            self._branch([(build.eq(local(operand, INT), build.const(target)), target) for target in targets])
        else:
            if name == "jsr":
                b.push(build.const(offset + (3 if offset + 3 in self._flow else 5)))
            self._jump(targets[0])

    def _condition(self, name: str) -> Term:
        b = self._builder
        if name.endswith("null"):
            return _RELATIONS["eq" if name == "ifnull" else "ne"](b.pop(REFERENCE), build.NULL)
        sort = REFERENCE if name.startswith("if_acmp") else INT
        right = b.pop(sort) if name.startswith("if_") else build.ZERO
        return _RELATIONS[name[-2:]](b.pop(sort), right)

    def _switch(self, key: Term, switch: Switch, targets: list[int]) -> None:
        tests: dict[int, list[Term]] = {target: [] for target in targets}
        others = []
        for value, target in switch.cases:
            if target != switch.default:
                others.append(build.eq(key, build.const(value)))
                tests[target].append(others[-1])
        tests[switch.default] = [build.not_(build.any_of(others))]
        self._branch([(build.any_of(cases), target) for target, cases in tests.items()])
