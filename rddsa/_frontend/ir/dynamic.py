"""Lowering `invokedynamic`: lambdas, string concatenation, the methods of records, and pattern switches."""

from functools import lru_cache

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef, descriptor_of, is_reference, parse_signature
from rddsa._frontend.classfile.pool import ClassConstant, Dynamic, MethodHandle, StringConstant
from rddsa._frontend.ir.lambdas import LAMBDA_FACTORY, lambda_class
from rddsa._frontend.ir.operand_stack import OperandStackBuilder
from rddsa._frontend.ir.statements import Assign, Blind, Initialise, New, Store
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Function, Term

_OBJECT, _STRING = descriptor_of(OBJECT), descriptor_of(STRING)
_ARGUMENT, _CONSTANT = "\1", "\2"
_MAX_FOLDED_LENGTH = 4096


def lower_dynamic(b: OperandStackBuilder, site: Dynamic) -> None:
    parameters, result = parse_signature(site.descriptor)
    arguments = b.pop_all(parameters)
    try:
        b.push(_lower(b, site, arguments))
    except InputError as error:
        b.emit(Blind(str(error)))
        if result != "V":
            b.push(b.havoc(result))


def _lower(b: OperandStackBuilder, site: Dynamic, arguments: tuple[Term, ...]) -> Term:
    match site.bootstrap.member.owner:
        case owner if owner == LAMBDA_FACTORY:
            return _make_lambda(b, site, arguments)
        case "java/lang/invoke/StringConcatFactory":
            return _concatenate(b, site, arguments)
        case "java/lang/runtime/ObjectMethods":
            return _record_method(b, site, arguments)
        case "java/lang/runtime/SwitchBootstraps" if len(arguments) == 2:
            return _pattern_switch(b, site, *arguments)
    raise InputError(f"a call is linked at run time by {site.bootstrap.member}")


def _make_lambda(b: OperandStackBuilder, site: Dynamic, captured: tuple[Term, ...]) -> Term:
    made = b.hierarchy.define(lambda_class(b.method, b.offset, site))
    if len(b.hierarchy.initialisation_order(made.name)) > 1:
        b.emit(Initialise(made.name))
    target = b.temporary(REFERENCE)
    # A lambda that captures nothing is one object for good.
    b.emit(New(target, made.name, borrowed=not captured))
    for field, value in zip(made.fields.values(), captured, strict=True):
        b.emit(Store(build.field(target, field.ref), value))
    return target


def _to_string(b: OperandStackBuilder, value: Term) -> Term:
    return b.call_static(STRING, "valueOf", f"({_OBJECT}){_STRING}", value)


def _concatenate(b: OperandStackBuilder, site: Dynamic, arguments: tuple[Term, ...]) -> Term:
    types = parse_signature(site.descriptor).parameters
    parts = [
        _to_string(b, argument) if is_reference(descriptor) and descriptor != _STRING else argument
        for argument, descriptor in zip(arguments, types, strict=True)
    ]
    match site.arguments:
        case (StringConstant(recipe),) if _CONSTANT not in recipe and recipe.count(_ARGUMENT) == len(parts):
            return b.copy(build.apply(_concatenation(recipe, types), *parts))
    return b.havoc(_STRING, nullable=False)


@lru_cache(maxsize=4096)
def _concatenation(recipe: str, types: tuple[str, ...]) -> Function:
    first, *rest = recipe.split(_ARGUMENT)

    def compute(*values: object) -> str | None:
        if {"F", "D"} & set(types):
            return None
        joined = first + "".join(_spell(v, t) + piece for v, t, piece in zip(values, types, rest, strict=True))
        return joined if len(joined) <= _MAX_FOLDED_LENGTH else None

    shown = ['"…"'] if first else []
    for index, piece in enumerate(rest):
        shown += [f"{{{index}}}", '"…"'] if piece else [f"{{{index}}}"]
    shortest = len(recipe) - sum(map(is_reference, types))  # A primitive takes a character or more.
    return Function(f"({' + '.join(shown)})", _STRING, compute, shortest=shortest)


def _spell(value: object, descriptor: str) -> str:
    if descriptor == "C" and isinstance(value, int):
        return chr(value & 0xFFFF)
    return str(bool(value)).lower() if descriptor == "Z" else str(value)


def _record_method(b: OperandStackBuilder, site: Dynamic, arguments: tuple[Term, ...]) -> Term:
    """The order in which components are visited is unspecified, so any order and number of visits is allowed."""
    getters = [getter.member for getter in site.arguments if isinstance(getter, MethodHandle)]
    components = [getter for getter in getters if isinstance(getter, FieldRef)]
    if getters != components or not arguments:
        raise InputError("a record's method is made from getters that are not fields")
    with b.repeatedly():
        if site.name == "equals":
            b.assume(build.instanceof(arguments[-1], b.method.ref.owner))
        for component in (field for field in components if is_reference(field.descriptor)):
            with b.when():
                values = [b.load(build.field(record, component)) for record in arguments]
                if site.name == "toString":
                    _to_string(b, *values)
                else:
                    result = "Z" if site.name == "equals" else "I"
                    b.call_static("java/util/Objects", site.name, f"({_OBJECT * len(values)}){result}", *values)
    return b.havoc(parse_signature(site.descriptor).result, nullable=False)


def _pattern_switch(b: OperandStackBuilder, site: Dynamic, subject: Term, restart: Term) -> Term:
    """The index of the first label from `restart` on that matches; -1 for null."""
    index = b.temporary(INT)
    is_object = subject.sort == REFERENCE
    decided: list[int] = []

    def answer(value: int) -> None:
        b.emit(Assign(index, build.const(value)))
        decided.extend(b.ends)
        b.ends = []

    if is_object:
        with b.when(build.eq(subject, build.NULL)):
            answer(-1)
    for position, label in enumerate(site.arguments):
        if is_object and isinstance(label, ClassConstant):
            matches = build.instanceof(subject, label.name)
        else:
            matches = build.ne(b.havoc("Z", label="matches"), build.ZERO)
        with b.when(build.all_of([build.le(restart, build.const(position)), matches])):
            answer(position)
    answer(len(site.arguments))
    b.ends = decided
    return index
