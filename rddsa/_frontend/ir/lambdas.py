"""The class that `LambdaMetafactory` will make for a call site, written out as bytecode."""

from collections.abc import Iterator
from functools import partial

from rddsa._frontend.classfile.bytecode import Instruction, Operand
from rddsa._frontend.classfile.model import FINAL, PRIVATE, PUBLIC, SYNTHETIC, ClassFile, Code, Field, Method
from rddsa._frontend.classfile.names import (
    BOXES,
    OBJECT,
    PRIMITIVE_NAMES,
    ClassFormatError,
    FieldRef,
    MethodRef,
    class_name,
    descriptor_of,
    is_reference,
    parse_signature,
    slot_count,
)
from rddsa._frontend.classfile.pool import ClassConstant, Dynamic, MethodHandle, MethodType, Number
from rddsa._frontend.terms.term import sort_of

LAMBDA_FACTORY = "java/lang/invoke/LambdaMetafactory"
_INVOKES = {5: "invokevirtual", 6: "invokestatic", 7: "invokespecial", 8: "invokespecial", 9: "invokeinterface"}
_STATIC, _CONSTRUCTOR = 6, 8
_SERIALIZABLE = 1
_PREFIXES = {"I": "i", "J": "l", "F": "f", "D": "d", "A": "a"}
_UNBOXED = {descriptor_of(box): primitive for primitive, box in BOXES.items()}

_Step = tuple[str, Operand]


def lambda_class(host: Method, offset: int, site: Dynamic) -> ClassFile:
    captured, interface = parse_signature(site.descriptor)
    match site.arguments:
        case (MethodType(erased), MethodHandle(kind, MethodRef() as target), MethodType(actual), *extras) if (
            kind in _INVOKES
        ):
            pass
        case _:
            raise ClassFormatError("a lambda has malformed bootstrap arguments")
    interfaces = [class_name(interface), *(extra.name for extra in extras if isinstance(extra, ClassConstant))]
    if extras and isinstance(extras[0], Number) and int(extras[0].value) & _SERIALIZABLE:
        interfaces.append("java/io/Serializable")
    name = f"{host.ref.owner}$$Lambda.{list(host.owner.methods.values()).index(host)}.{offset}"
    made = ClassFile(name, FINAL | SYNTHETIC, OBJECT, tuple(interfaces), is_jdk=host.owner.is_jdk)
    made.made_at = ((host, offset),)
    fields = [FieldRef(name, f"arg${number}", descriptor) for number, descriptor in enumerate(captured, 1)]
    made.fields = {(ref.name, ref.descriptor): Field(ref, PRIVATE | FINAL) for ref in fields}
    for descriptor in (erased, *(extra.descriptor for extra in extras if isinstance(extra, MethodType))):
        made.add_method(site.name, descriptor, PUBLIC, partial(_code, fields, descriptor, actual, kind, target))
    return made


def _code(fields: list[FieldRef], declared: str, actual: str, kind: int, target: MethodRef) -> Code:
    try:
        steps = list(_forward(fields, declared, actual, kind, target))
    except (ValueError, KeyError):
        raise ClassFormatError(f"a lambda does not fit {target}") from None
    slots = 1 + sum(map(slot_count, parse_signature(declared).parameters))
    return Code(slots, tuple(Instruction(offset, *step) for offset, step in enumerate(steps)))


def _forward(fields: list[FieldRef], declared: str, actual: str, kind: int, target: MethodRef) -> Iterator[_Step]:
    given, wanted_result = parse_signature(declared)
    wanted, result = parse_signature(target.descriptor)
    if kind == _CONSTRUCTOR:
        yield from (("new", target.owner), ("dup", None))
        result = descriptor_of(target.owner)
    elif kind != _STATIC:
        wanted = (descriptor_of(target.owner), *wanted)
    for field in fields:
        yield from (("aload", 0), ("getfield", field))
    slot = 1
    for source, via, goal in zip(given, parse_signature(actual).parameters, wanted[len(fields) :], strict=True):
        yield _PREFIXES[sort_of(source)] + "load", slot
        yield from _adapt(source, via)
        yield from _adapt(via, goal)
        slot += slot_count(source)
    yield _INVOKES[kind], target
    if wanted_result == "V":
        yield "return", None
    else:
        yield from _adapt(result, wanted_result)
        yield _PREFIXES[sort_of(wanted_result)] + "return", None


def _adapt(source: str, goal: str) -> Iterator[_Step]:
    if source == goal:
        return
    if is_reference(goal):
        if not is_reference(source):
            primitive = _UNBOXED.get(goal, source)
            yield from _adapt(source, primitive)
            yield "invokestatic", MethodRef(BOXES[primitive], "valueOf", f"({primitive})L{BOXES[primitive]};")
        elif class_name(goal) != OBJECT:
            yield "checkcast", class_name(goal)
    elif is_reference(source):
        primitive = _UNBOXED.get(source, goal)
        box = BOXES[primitive] if source in _UNBOXED or goal in "ZC" else "java/lang/Number"
        yield from _adapt(source, descriptor_of(box))
        yield "invokevirtual", MethodRef(box, f"{PRIMITIVE_NAMES[primitive]}Value", f"(){primitive}")
        yield from _adapt(primitive, goal)
    elif sort_of(source) != sort_of(goal):
        yield f"{_PREFIXES[sort_of(source)]}2{_PREFIXES[sort_of(goal)]}", None
