"""The vocabulary in which a model says what a JDK method does."""

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ABSTRACT, PUBLIC, Method
from rddsa._frontend.classfile.names import (
    BOXES,
    OBJECT,
    STRING,
    FieldRef,
    MethodRef,
    class_name,
    descriptor_of,
    is_reference,
    parse_signature,
)
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.ir.slots import parameter_variables
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Function, Term, sort_of
from rddsa._libraries.models.delegates import DELEGATES

PLAIN = MethodRef(OBJECT, "$plain", "()V")
"""Does nothing on a JDK object that we model, and on all that it wraps. On anything else it is an opaque call."""

NULL_POINTER = "java/lang/NullPointerException"
ILLEGAL_ARGUMENT = "java/lang/IllegalArgumentException"
ILLEGAL_STATE = "java/lang/IllegalStateException"
RUNTIME = "java/lang/RuntimeException"
UNSUPPORTED = "java/lang/UnsupportedOperationException"
OUT_OF_BOUNDS = "java/lang/IndexOutOfBoundsException"
_SINK = build.static(FieldRef(OBJECT, "$handedToJdk", descriptor_of(OBJECT)))
_RESTARTABLE = (PLAIN.name, "$size", "$version", "$unmodelled", "$change", "$encoder")
_INERT = frozenset({STRING, *BOXES.values()})


def is_ghost_method(ref: MethodRef) -> bool:
    return ref.owner == OBJECT and ref.name.startswith("$")


def plus(value: Term, amount: int) -> Term:
    return build.binary("add", value, build.const(amount, value.sort))


def not_null(value: Term) -> Term:
    return build.ne(value, build.NULL)


def is_true(value: Term) -> Term:
    return build.ne(value, build.ZERO)


def ordered(*values: Term | int) -> Term:
    """`a <= b <= c …`"""
    sort = next(value.sort for value in values if isinstance(value, Term))
    terms = [value if isinstance(value, Term) else build.const(value, sort) for value in values]
    return build.all_of(map(build.le, terms, terms[1:]))


def is_index(index: Term, length: Term) -> Term:
    return build.all_of([build.le(build.ZERO, index), build.lt(index, length)])


def is_span(start: Term, count: Term, length: Term) -> Term:
    return build.all_of([ordered(0, start, length), ordered(0, count, build.binary("sub", length, start))])


def element_of(array: Term, index: Term, array_class: str) -> Term:
    letter = array_class[1]
    return build.element(array, index, "L" if letter == "[" else "B" if letter == "Z" else letter)


def filled_array(b: Builder, name: str, length: Term) -> Term:
    """A new array with any values in it, but no nulls."""
    b.assume(build.le(build.ZERO, length))
    array = b.temporary(REFERENCE)
    b.emit(ir.New(array, name, (length,), filled=True))
    b.emit(ir.Store(element_of(array, b.havoc(INT), name), b.havoc(name[1:], nullable=False)))
    return array


class Model(Builder):
    """Builds the body that stands for one JDK method."""

    def __init__(
        self, hierarchy: Hierarchy, method: Method, receiver: str | None = None, is_waiting: bool = False
    ) -> None:
        """`is_waiting`: for a call that is known to be blocked, and so has passed the checks on its arguments."""
        super().__init__(str(method.ref), parameter_variables(method.parameters))
        self.hierarchy, self.method = hierarchy, method
        self.receiver = receiver or method.ref.owner
        self.types, self.result = parse_signature(method.ref.descriptor)
        self.args = self.body.parameters[0 if method.is_static else 1 :]
        self.may_restart = True
        """Whether a call in progress can be taken from its start: it has changed nothing and called nobody."""
        self.may_wait = False
        self._is_waiting = is_waiting
        self._raises_at_entry = False

    @property
    def this(self) -> Term:
        return self.body.parameters[0]

    # ---- what it requires

    def require(self, condition: Term, exception: str) -> None:
        """A requirement may be too strict: a call that misses it may still return, so no code after it is hidden."""
        if not self._is_waiting:
            self.emit(ir.Check(condition, exception, None, certain=False))

    def require_not_null(self, *values: Term) -> None:
        for value in values:
            self.require(not_null(value), NULL_POINTER)

    def may_raise(self, exception: str) -> None:
        self.require(build.FALSE, exception)

    def require_plain(self, value: Term) -> None:
        with self.when(not_null(value)):
            self.ghost(PLAIN.name, value, result="V")

    def give_up_when(self, condition: Term) -> None:
        """The model does not cover this case, so the call is opaque."""
        with self.when(condition):
            for parameter in self.body.parameters:
                if parameter.sort == REFERENCE:
                    self.hand_over(parameter)
            self.ghost("$unmodelled", self.this, result="V")
            self.emit(ir.Return(None if self.result == "V" else self.from_library(self.result)))

    def accept_arguments(self, nullable: bool = False) -> None:
        """The method only looks at its arguments, which must be JDK objects that we model."""
        for argument, descriptor in zip(self.args, self.types, strict=True):
            if not is_reference(descriptor):
                continue
            if not nullable:
                self.require_not_null(argument)
            if descriptor[0] == "L" and class_name(descriptor) not in _INERT:
                self.require_plain(argument)
            elif descriptor[0] == "[" and is_reference(descriptor[1:]):
                with self.repeatedly():
                    item = self.load(element_of(argument, self.index_below(build.length(argument)), descriptor))
                    self.require_not_null(item)
                    self.require_plain(item)

    # ---- what it does

    def get(self, holder: Term, ref: FieldRef) -> Term:
        return self.load(build.field(holder, ref))

    def set(self, holder: Term, ref: FieldRef, value: Term) -> None:
        self.may_restart = False
        self.emit(ir.Store(build.field(holder, ref), value))

    def hand_over(self, value: Term) -> None:
        """The value escapes: whatever opaque code runs may keep it, change it and call it back."""
        self.emit(ir.Store(_SINK, value))

    def call(self, owner: str, name: str, descriptor: str, *arguments: Term, virtual: bool = True) -> Term:
        """Answers the result, or null for a method without one."""
        self.may_restart = False
        callee = self.hierarchy.resolve(MethodRef(owner, name, descriptor))
        result = parse_signature(descriptor).result
        target = None if result == "V" else self.temporary(sort_of(result))
        self.emit(ir.Call(target, callee, arguments, virtual and not callee.is_static))
        return target or build.NULL

    def ghost(self, name: str, receiver: Term, result: str = f"L{OBJECT};", spawn: bool = False) -> Term:
        """Calls a method that exists only in our tables. On an object whose table lacks it, the call is opaque."""
        method = Method(self.hierarchy.get(OBJECT), MethodRef(OBJECT, name, f"(){result}"), PUBLIC)
        self.may_restart &= not spawn and name in _RESTARTABLE
        target = None if result == "V" else self.temporary(sort_of(result))
        self.emit(ir.Call(target, method, (receiver,), virtual=True, spawn=spawn))
        return target or build.NULL

    def apply(self, interface: str, function: Term, *arguments: Term) -> Term:
        """Calls the one abstract method of a functional interface."""
        owners = (self.hierarchy.get(name) for name in sorted(self.hierarchy.supertypes(interface)))
        methods = (method for owner in owners for method in owner.methods.values() if method.access & ABSTRACT)
        ref = next(method.ref for method in methods if method.ref.name != "equals")
        return self.call(*ref, function, *arguments)

    def require_lock(self, lock: Term, kind: ir.Lock = ir.Lock.MONITOR) -> None:
        if not self._is_waiting:
            self.emit(ir.Monitor(lock, "require", kind))

    def wait_on(self, lock: Term, kind: ir.Lock = ir.Lock.MONITOR) -> None:
        self.may_wait = True
        self.emit(ir.Monitor(lock, "exit", kind))
        self.emit(ir.Monitor(lock, "enter", kind))

    def stringify(self, value: Term) -> None:
        with self.when(not_null(value)):
            self.call(OBJECT, "toString", f"()L{STRING};", value)

    def spawn(self, owner: str, name: str, descriptor: str, *arguments: Term) -> None:
        self.may_restart = False
        self.emit(
            ir.Call(None, self.hierarchy.resolve(MethodRef(owner, name, descriptor)), arguments, True, spawn=True)
        )

    def overwrite(self, array: Term, array_class: str) -> None:
        with self.repeatedly():
            self.emit(
                ir.Store(
                    element_of(array, self.index_below(build.length(array)), array_class), self.havoc(array_class[1:])
                )
            )

    # ---- what it returns

    def number(self, low: Term | int, high: Term | int, descriptor: str = INT) -> Term:
        value = self.havoc(descriptor)
        self.assume(ordered(low, value, high))
        return value

    def index_below(self, length: Term) -> Term:
        index = self.havoc(INT)
        self.assume(is_index(index, length))
        return index

    def pure(self, function: Function, *arguments: Term) -> Term:
        value = build.apply(function, *arguments)
        return self.copy(value) if value.sort == REFERENCE else value

    def new(self, name: str, *lengths: Term, borrowed: bool = False) -> Term:
        """Claims that nobody has had the object before. One that the JDK may cache or share must be `borrowed`."""
        target = self.temporary(REFERENCE)
        self.emit(ir.New(target, name, lengths, borrowed))
        return target

    def array_like(self, model: Term, length: Term) -> Term:
        """A new array of the same class. Its elements have only the values that are then stored."""
        target = self.temporary(REFERENCE)
        self.emit(ir.Clone(target, model, length))
        self.assume(build.eq(build.length(target), length))
        return target

    def known(self, value: object) -> Term:
        """A reference with this abstract value."""
        target = self.temporary(REFERENCE)
        self.emit(ir.Havoc(target, descriptor_of(OBJECT), bound=value))
        return target

    def from_library(self, descriptor: str, nullable: bool = True) -> Term:
        """Any value of the type that opaque code could answer: one that it makes, or one that has escaped to it."""
        target = self.temporary(sort_of(descriptor))
        self.emit(ir.Havoc(target, descriptor, nullable, is_from_library=True))
        return target

    def anything(self, descriptor: str) -> Term:
        """Any value of the type that the JDK makes itself; never null."""
        name = class_name(descriptor)
        if not is_reference(descriptor) or name == STRING:
            return self.havoc(descriptor, nullable=False)
        if name.startswith("["):
            return filled_array(self, name, self.havoc(INT))
        wraps = any(self.hierarchy.is_subtype(name, ref.owner) for ref in DELEGATES)
        return self.new(name, borrowed=not wraps)

    def raises_declared(self) -> None:
        """A checked exception may come here, and also before the call has had any of its effects."""
        has_effects = any(isinstance(s, ir.Store | ir.Load | ir.Monitor) for s in self.body.statements)
        if has_effects and not self._raises_at_entry:
            self._raises_at_entry = True
            ends, first_steps = self.ends, self.body.successors[0]
            self.ends, self.body.successors[0] = [0], []
            self._raise_checked()
            self.goto(*first_steps)
            self.ends = ends
        self._raise_checked()

    def _raise_checked(self) -> None:
        for exception in self.method.throws:
            if not self.hierarchy.is_subtype(exception, RUNTIME):
                self.emit(ir.Check(build.FALSE, exception, None, certain=False))

    def returns(self, value: Term | None = None, checked: bool = True) -> None:
        """Without a value, anything of the result type. With `checked`, it may raise what it declares instead."""
        if checked:
            self.raises_declared()
        self.emit(ir.Return(value or (None if self.result == "V" else self.anything(self.result))))

    def returns_when(self, condition: Term | None, value: Term) -> None:
        with self.when(condition):
            self.returns(value)
