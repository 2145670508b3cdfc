"""The symbolic operand stack on which bytecode is run in order to translate it."""

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import ClassFormatError, MethodRef, parse_signature, slot_count
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.ir.slots import local, parameter_variables, slot_of
from rddsa._frontend.ir.statements import EXCEPTIONS, Assign, Call, Check, Kind
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, sort_of

_MAX_TERM_SIZE = 16


class OperandStackBuilder(Builder):
    """A builder with an operand stack of terms, so that `i < a.length` reaches the analyses in one piece."""

    def __init__(self, method: Method, hierarchy: Hierarchy) -> None:
        super().__init__(str(method.ref), parameter_variables(method.parameters))
        self.body.method = self.method = method
        self.hierarchy = hierarchy
        self.stack: list[Term] = []

    def push(self, value: Term) -> None:
        self.stack.append(value if value.size <= _MAX_TERM_SIZE else self.copy(value))

    def pop(self, sort: str) -> Term:
        if not self.stack or self.stack[-1].sort != sort:
            raise ClassFormatError(f"the operand stack is wrong at offset {self.offset}")
        return self.stack.pop()

    def pop_all(self, descriptors: tuple[str, ...]) -> tuple[Term, ...]:
        return tuple([self.pop(sort_of(descriptor)) for descriptor in reversed(descriptors)][::-1])

    def pop_slots(self, count: int) -> list[Term]:
        taken: list[Term] = []
        while count > 0 and self.stack:
            taken.insert(0, self.stack.pop())
            count -= slot_count(taken[0].sort)
        if count:
            raise ClassFormatError(f"the operand stack is wrong at offset {self.offset}")
        return taken

    def store_local(self, slot: int, value: Term) -> None:
        """What waits on the stack must stop depending on the slots that change."""
        for index, waiting in enumerate(self.stack):
            for leaf in waiting.leaves:
                other = slot_of(leaf)
                if other is not None and -slot_count(leaf.sort) < other - slot < slot_count(value.sort):
                    self.stack[index] = self.copy(waiting)
                    break
        self.emit(Assign(local(slot, value.sort), value))
        if value.op == "var" and slot_of(value) is None:
            # After `dup; store`, a test on the copy should tell us about the local.
            self.stack = [local(slot, value.sort) if waiting is value else waiting for waiting in self.stack]

    def check(self, kind: Kind, condition: Term) -> None:
        self.emit(Check(condition, EXCEPTIONS[kind], kind))

    def check_not_null(self, value: Term) -> None:
        self.check(Kind.NULL, build.ne(value, build.NULL))

    def call(self, callee: Method, arguments: tuple[Term, ...], virtual: bool = False) -> Term | None:
        result = parse_signature(callee.ref.descriptor).result
        target = None if result == "V" else self.temporary(sort_of(result))
        self.emit(Call(target, callee, arguments, virtual))
        return target

    def call_static(self, owner: str, name: str, descriptor: str, *arguments: Term) -> Term:
        result = self.call(self.hierarchy.resolve(MethodRef(owner, name, descriptor)), arguments)
        assert result is not None
        return result
