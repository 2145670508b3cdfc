"""Translating the instructions after which control simply goes on."""

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.bytecode import Increment, Instruction, NewArray
from rddsa._frontend.classfile.hierarchy import LinkError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import (
    OBJECT,
    ClassFormatError,
    FieldRef,
    MethodRef,
    descriptor_of,
    parse_signature,
)
from rddsa._frontend.classfile.pool import ClassConstant, Dynamic, MethodHandle, MethodType, Number, StringConstant
from rddsa._frontend.ir.dynamic import lower_dynamic
from rddsa._frontend.ir.operand_stack import OperandStackBuilder
from rddsa._frontend.ir.slots import LOADS, SORTS, STORES, local
from rddsa._frontend.ir.statements import Blind, Check, Initialise, Kind, Monitor, New, Reach, Store
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Term, sort_of

_ELEMENTS = {"i": "I", "l": "J", "f": "F", "d": "D", "a": "L", "b": "B", "c": "C", "s": "S"}
_DUPLICATIONS = {
    "dup": (1, 0),
    "dup_x1": (1, 1),
    "dup_x2": (1, 2),
    "dup2": (2, 0),
    "dup2_x1": (2, 1),
    "dup2_x2": (2, 2),
}


def translate_operation(b: OperandStackBuilder, instruction: Instruction) -> None:
    name, operand = instruction.name, instruction.operand
    match operand:
        case int() if name in LOADS:
            b.push(local(operand, LOADS[name]))
        case int():
            is_return_address = name == "astore" and bool(b.stack) and b.stack[-1].sort == INT
            b.store_local(operand, b.pop(INT if is_return_address else STORES[name]))
        case None:
            _without_operand(b, name)
        case MethodRef():
            _invoke(b, name, operand)
        case FieldRef():
            _access_field(b, name, operand)
        case str():
            _with_class(b, name, operand)
        case Increment(slot, amount):
            b.store_local(slot, build.binary("add", local(slot, INT), build.const(amount)))
        case NewArray():
            _new_array(b, operand)
        case Dynamic() if name == "invokedynamic":
            lower_dynamic(b, operand)
        case _:
            b.push(_constant(b, operand))


def _constant(b: OperandStackBuilder, constant: object) -> Term:
    match constant:
        case Number(descriptor, value):
            return build.const(value, descriptor)
        case StringConstant(text):
            return build.text(text)
        case ClassConstant(name):
            return build.class_object(name)
        case MethodType() | MethodHandle():
            return b.havoc(f"Ljava/lang/invoke/{type(constant).__name__};", nullable=False)
        case Dynamic(bootstrap, _, _, descriptor):
            b.emit(Blind(f"a constant is computed by {bootstrap.member}"))
            return b.havoc(descriptor)
    raise ClassFormatError(f"bad constant at offset {b.offset}")


def _without_operand(b: OperandStackBuilder, name: str) -> None:
    stem = name[1:]
    if name in _DUPLICATIONS:
        top, below = map(b.pop_slots, _DUPLICATIONS[name])
        b.stack += top + below + top
    elif name in ("pop", "pop2"):
        b.pop_slots(1 if name == "pop" else 2)
    elif name == "aconst_null":
        b.push(build.NULL)
    elif stem in build.BINARY:
        _arithmetic(b, stem, SORTS[name[0]])
    elif stem in ("aload", "astore"):
        _access_element(b, _ELEMENTS[name[0]], is_store=stem == "astore")
    elif name == "arraylength":
        array = b.pop(REFERENCE)
        b.check_not_null(array)
        b.push(build.length(array))
    elif name[1] == "2":
        b.push(build.convert(b.pop(SORTS[name[0]]), _ELEMENTS[name[2]]))
    elif stem == "neg":
        b.push(build.negate(b.pop(SORTS[name[0]])))
    elif stem.startswith("cmp"):
        left, right = b.pop_all((SORTS[name[0]],) * 2)
        b.push(build.compare(left, right, -1 if stem == "cmpl" else 1))
    elif name.startswith("monitor"):
        lock = b.pop(REFERENCE)
        b.check_not_null(lock)
        b.emit(Monitor(lock, "enter" if name == "monitorenter" else "exit"))
    elif name == "swap":
        b.stack += b.pop_slots(2)[::-1]


def _arithmetic(b: OperandStackBuilder, op: str, sort: str) -> None:
    left, right = b.pop_all((sort, INT if op in ("shl", "shr", "ushr") else sort))
    if op in ("div", "rem") and build.is_integer(right):
        b.check(Kind.DIVISION, build.ne(right, build.const(0, sort)))
    b.push(build.binary(op, left, right))


def narrowed(value: Term, descriptor: str) -> Term:
    """What a field, element or result of this type keeps of an int."""
    if descriptor == "Z":
        return build.binary("and", value, build.ONE)
    is_narrow = descriptor in "BCS" and not (value.op == "convert" and value.payload == descriptor)
    return build.convert(value, descriptor) if is_narrow else value


def _access_element(b: OperandStackBuilder, letter: str, is_store: bool) -> None:
    value = b.pop(sort_of(letter)) if is_store else None
    index, array = b.pop(INT), b.pop(REFERENCE)
    b.check_not_null(array)
    b.check(Kind.BOUNDS, build.all_of([build.le(build.ZERO, index), build.lt(index, build.length(array))]))
    place = build.element(array, index, letter)
    if value is None:
        b.push(b.load(place))
        return
    if letter == "L":
        b.check(Kind.ARRAY_STORE, build.storable(array, value))
    b.emit(Store(place, narrowed(value, letter)))


def _initialise(b: OperandStackBuilder, name: str) -> None:
    if name != b.method.ref.owner and not b.hierarchy.get(name).is_jdk:
        b.emit(Initialise(name))


def _access_field(b: OperandStackBuilder, name: str, ref: FieldRef) -> None:
    value = b.pop(sort_of(ref.descriptor)) if name.startswith("put") else None
    base = b.pop(REFERENCE) if name.endswith("field") else None
    try:
        ref = b.hierarchy.field(ref).ref
        if base is None:
            _initialise(b, ref.owner)
    except InputError as error:
        _unlinked(b, error, "V" if value else ref.descriptor)
        return
    if base:
        b.check_not_null(base)
    place = build.field(base, ref) if base else build.static(ref)
    if value:
        b.emit(Store(place, narrowed(value, ref.descriptor)))
    else:
        b.push(b.load(place))


def _unlinked(b: OperandStackBuilder, error: InputError, result: str) -> None:
    # Code that does not exist can do no more than fail to link.
    b.emit(Blind(str(error), Reach.NOTHING if isinstance(error, LinkError) else Reach.EVERYTHING))
    b.emit(Check(build.FALSE, "java/lang/LinkageError", None, certain=False))
    if result != "V":
        b.push(b.havoc(result))


def _invoke(b: OperandStackBuilder, name: str, ref: MethodRef) -> None:
    parameters, result = parse_signature(ref.descriptor)
    is_static = name == "invokestatic"
    arguments = b.pop_all(parameters if is_static else (descriptor_of(OBJECT), *parameters))
    try:
        callee = _special(b, ref) if name == "invokespecial" else b.hierarchy.resolve(ref)
        if callee.is_static != is_static:
            found = "static" if callee.is_static else "not static"
            raise InputError(f"{ref} is {found}, unlike the method that the caller was compiled for")
    except InputError as error:
        _unlinked(b, error, result)
        return
    if is_static:
        _initialise(b, callee.ref.owner)
    elif ref.name != "<init>":
        b.check_not_null(arguments[0])
    if target := b.call(callee, arguments, virtual=name in ("invokevirtual", "invokeinterface")):
        b.push(target)


def _special(b: OperandStackBuilder, ref: MethodRef) -> Method:
    """A `super` call starts looking at the direct superclass, whichever class it names."""
    current = b.method.owner
    is_above = ref.owner != current.name and not b.hierarchy.get(ref.owner).is_interface
    if ref.name != "<init>" and is_above and current.superclass and not current.made_at:
        ref = ref._replace(owner=current.superclass)
    return b.hierarchy.resolve(ref)


def _with_class(b: OperandStackBuilder, name: str, class_name: str) -> None:
    if name == "new":
        try:
            b.hierarchy.supertypes(class_name)
        except InputError as error:
            _unlinked(b, error, descriptor_of(OBJECT))
            return
        _initialise(b, class_name)
        target = b.temporary(REFERENCE)
        b.emit(New(target, class_name))
        b.push(target)
        return
    value = b.pop(REFERENCE)
    is_instance = build.instanceof(value, class_name)
    if name == "checkcast":
        b.check(Kind.CAST, build.any_of([build.eq(value, build.NULL), is_instance]))
    b.push(value if name == "checkcast" else build.as_int(is_instance))


def _new_array(b: OperandStackBuilder, array: NewArray) -> None:
    if not array.dimensions or not array.name.startswith("[" * array.dimensions):
        raise ClassFormatError(f"bad array dimensions at offset {b.offset}")
    lengths = b.pop_all((INT,) * array.dimensions)
    b.check(Kind.NEGATIVE_SIZE, build.all_of(build.le(build.ZERO, length) for length in lengths))
    target = b.temporary(REFERENCE)
    b.emit(New(target, array.name, lengths))
    b.push(target)
