"""Translating the instructions after which control simply goes on."""

from rddsa._classfile.bytecode import Increment, Instruction, NewArray
from rddsa._classfile.hierarchy import LinkError
from rddsa._classfile.model import Method
from rddsa._classfile.names import OBJECT, ClassFormatError, FieldRef, MethodRef, descriptor_of, parse_signature
from rddsa._classfile.pool import ClassConstant, Dynamic, MethodHandle, MethodType, Number, StringConstant
from rddsa._errors import InputError
from rddsa._ir.dynamic import lower_dynamic
from rddsa._ir.machine import Machine
from rddsa._ir.slots import LOADS, SORTS, STORES, local
from rddsa._ir.statements import Blind, Check, Initialise, Kind, Monitor, New, Reach, Store
from rddsa._terms import build
from rddsa._terms.term import INT, REFERENCE, Term, sort_of

_ELEMENTS = {"i": "I", "l": "J", "f": "F", "d": "D", "a": "L", "b": "B", "c": "C", "s": "S"}
_DUPLICATIONS = {
    "dup": (1, 0),
    "dup_x1": (1, 1),
    "dup_x2": (1, 2),
    "dup2": (2, 0),
    "dup2_x1": (2, 1),
    "dup2_x2": (2, 2),
}


def translate_operation(m: Machine, instruction: Instruction) -> None:
    _, name, operand, _ = instruction
    match operand:
        case int() if name in LOADS:
            m.push(local(operand, LOADS[name]))
        case int():
            is_return_address = name == "astore" and bool(m.stack) and m.stack[-1].sort == INT
            m.store_local(operand, m.pop(INT if is_return_address else STORES[name]))
        case None:
            _without_operand(m, name)
        case MethodRef():
            _invoke(m, name, operand)
        case FieldRef():
            _access_field(m, name, operand)
        case str():
            _with_class(m, name, operand)
        case Increment(slot, amount):
            m.store_local(slot, build.binary("add", local(slot, INT), build.const(amount)))
        case NewArray():
            _new_array(m, operand)
        case Dynamic() if name == "invokedynamic":
            lower_dynamic(m, operand)
        case _:
            m.push(_constant(m, operand))


def _constant(m: Machine, constant: object) -> Term:
    match constant:
        case Number(descriptor, value):
            return build.const(value, descriptor)
        case StringConstant(text):
            return build.text(text)
        case ClassConstant(name):
            return build.class_object(name)
        case MethodType() | MethodHandle():
            return m.havoc(f"Ljava/lang/invoke/{type(constant).__name__};", nullable=False)
        case Dynamic(bootstrap, _, _, descriptor):
            m.emit(Blind(f"a constant is computed by {bootstrap.member}"))
            return m.havoc(descriptor)
    raise ClassFormatError(f"bad constant at offset {m.offset}")


def _without_operand(m: Machine, name: str) -> None:
    stem = name[1:]
    if name in _DUPLICATIONS:
        top, below = map(m.pop_slots, _DUPLICATIONS[name])
        m.stack += top + below + top
    elif name in ("pop", "pop2"):
        m.pop_slots(1 if name == "pop" else 2)
    elif name == "aconst_null":
        m.push(build.NULL)
    elif stem in build.BINARY:
        _arithmetic(m, stem, SORTS[name[0]])
    elif stem in ("aload", "astore"):
        _access_element(m, _ELEMENTS[name[0]], is_store=stem == "astore")
    elif name == "arraylength":
        array = m.pop(REFERENCE)
        m.check_not_null(array)
        m.push(build.length(array))
    elif name[1] == "2":
        m.push(build.convert(m.pop(SORTS[name[0]]), _ELEMENTS[name[2]]))
    elif stem == "neg":
        m.push(build.negate(m.pop(SORTS[name[0]])))
    elif stem.startswith("cmp"):
        left, right = m.pop_all((SORTS[name[0]],) * 2)
        m.push(build.compare(left, right, -1 if stem == "cmpl" else 1))
    elif name.startswith("monitor"):
        lock = m.pop(REFERENCE)
        m.check_not_null(lock)
        m.emit(Monitor(lock, "enter" if name == "monitorenter" else "exit"))
    elif name == "swap":
        m.stack += m.pop_slots(2)[::-1]


def _arithmetic(m: Machine, op: str, sort: str) -> None:
    left, right = m.pop_all((sort, INT if op in ("shl", "shr", "ushr") else sort))
    if op in ("div", "rem") and build.is_integer(right):
        m.check(Kind.DIVISION, build.ne(right, build.const(0, sort)))
    m.push(build.binary(op, left, right))


def narrowed(value: Term, descriptor: str) -> Term:
    """What a field, element or result of this type keeps of an int."""
    if descriptor == "Z":
        return build.binary("and", value, build.ONE)
    is_narrow = descriptor in "BCS" and not (value.op == "convert" and value.payload == descriptor)
    return build.convert(value, descriptor) if is_narrow else value


def _access_element(m: Machine, letter: str, is_store: bool) -> None:
    value = m.pop(sort_of(letter)) if is_store else None
    index, array = m.pop(INT), m.pop(REFERENCE)
    m.check_not_null(array)
    m.check(Kind.BOUNDS, build.all_of([build.le(build.ZERO, index), build.lt(index, build.length(array))]))
    place = build.element(array, index, letter)
    if value is None:
        m.push(m.load(place))
        return
    if letter == "L":
        m.check(Kind.ARRAY_STORE, build.storable(array, value))
    m.emit(Store(place, narrowed(value, letter)))


def _initialise(m: Machine, name: str) -> None:
    if name != m.method.ref.owner and not m.hierarchy.get(name).is_jdk:
        m.emit(Initialise(name))


def _access_field(m: Machine, name: str, ref: FieldRef) -> None:
    value = m.pop(sort_of(ref.descriptor)) if name.startswith("put") else None
    base = m.pop(REFERENCE) if name.endswith("field") else None
    try:
        ref = m.hierarchy.field(ref).ref
        if base is None:
            _initialise(m, ref.owner)
    except InputError as error:
        _unlinked(m, error, "V" if value else ref.descriptor)
        return
    if base:
        m.check_not_null(base)
    place = build.field(base, ref) if base else build.static(ref)
    if value:
        m.emit(Store(place, narrowed(value, ref.descriptor)))
    else:
        m.push(m.load(place))


def _unlinked(m: Machine, error: InputError, result: str) -> None:
    # Code that does not exist can do no more than fail to link.
    m.emit(Blind(str(error), Reach.NOTHING if isinstance(error, LinkError) else Reach.EVERYTHING))
    m.emit(Check(build.FALSE, "java/lang/LinkageError", None, certain=False))
    if result != "V":
        m.push(m.havoc(result))


def _invoke(m: Machine, name: str, ref: MethodRef) -> None:
    parameters, result = parse_signature(ref.descriptor)
    is_static = name == "invokestatic"
    arguments = m.pop_all(parameters if is_static else (descriptor_of(OBJECT), *parameters))
    try:
        callee = _special(m, ref) if name == "invokespecial" else m.hierarchy.resolve(ref)
        if callee.is_static != is_static:
            found = "static" if callee.is_static else "not static"
            raise InputError(f"{ref} is {found}, unlike the method that the caller was compiled for")
    except InputError as error:
        _unlinked(m, error, result)
        return
    if is_static:
        _initialise(m, callee.ref.owner)
    elif ref.name != "<init>":
        m.check_not_null(arguments[0])
    if target := m.call(callee, arguments, virtual=name in ("invokevirtual", "invokeinterface")):
        m.push(target)


def _special(m: Machine, ref: MethodRef) -> Method:
    """A `super` call starts looking at the direct superclass, whichever class it names."""
    current = m.method.owner
    is_above = ref.owner != current.name and not m.hierarchy.get(ref.owner).is_interface
    if ref.name != "<init>" and is_above and current.superclass and not current.made_at:
        ref = ref._replace(owner=current.superclass)
    return m.hierarchy.resolve(ref)


def _with_class(m: Machine, name: str, class_name: str) -> None:
    if name == "new":
        try:
            m.hierarchy.supertypes(class_name)
        except InputError as error:
            _unlinked(m, error, descriptor_of(OBJECT))
            return
        _initialise(m, class_name)
        target = m.temporary(REFERENCE)
        m.emit(New(target, class_name))
        m.push(target)
        return
    value = m.pop(REFERENCE)
    is_instance = build.instanceof(value, class_name)
    if name == "checkcast":
        m.check(Kind.CAST, build.any_of([build.eq(value, build.NULL), is_instance]))
    m.push(value if name == "checkcast" else build.as_int(is_instance))


def _new_array(m: Machine, array: NewArray) -> None:
    if not array.dimensions or not array.name.startswith("[" * array.dimensions):
        raise ClassFormatError(f"bad array dimensions at offset {m.offset}")
    lengths = m.pop_all((INT,) * array.dimensions)
    m.check(Kind.NEGATIVE_SIZE, build.all_of(build.le(build.ZERO, length) for length in lengths))
    target = m.temporary(REFERENCE)
    m.emit(New(target, array.name, lengths))
    m.push(target)
