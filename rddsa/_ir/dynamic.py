"""Lowering `invokedynamic`: lambdas, string concatenation, the methods of records, and pattern switches."""

from functools import lru_cache

from rddsa._classfile.names import OBJECT, STRING, FieldRef, descriptor_of, is_reference, parse_signature
from rddsa._classfile.pool import ClassConstant, Dynamic, MethodHandle, StringConstant
from rddsa._errors import InputError
from rddsa._ir.lambdas import LAMBDA_FACTORY, lambda_class
from rddsa._ir.machine import Machine
from rddsa._ir.statements import Assign, Blind, Initialise, New, Store
from rddsa._terms import build
from rddsa._terms.term import INT, REFERENCE, Function, Term

_OBJECT, _STRING = descriptor_of(OBJECT), descriptor_of(STRING)
_ARGUMENT, _CONSTANT = "\1", "\2"
_MAX_FOLDED_LENGTH = 4096


def lower_dynamic(m: Machine, site: Dynamic) -> None:
    parameters, result = parse_signature(site.descriptor)
    arguments = m.pop_all(parameters)
    try:
        m.push(_lower(m, site, arguments))
    except InputError as error:
        m.emit(Blind(str(error)))
        if result != "V":
            m.push(m.havoc(result))


def _lower(m: Machine, site: Dynamic, arguments: tuple[Term, ...]) -> Term:
    match site.bootstrap.member.owner:
        case owner if owner == LAMBDA_FACTORY:
            return _make_lambda(m, site, arguments)
        case "java/lang/invoke/StringConcatFactory":
            return _concatenate(m, site, arguments)
        case "java/lang/runtime/ObjectMethods":
            return _record_method(m, site, arguments)
        case "java/lang/runtime/SwitchBootstraps" if len(arguments) == 2:
            return _pattern_switch(m, site, *arguments)
    raise InputError(f"a call is linked at run time by {site.bootstrap.member}")


def _make_lambda(m: Machine, site: Dynamic, captured: tuple[Term, ...]) -> Term:
    made = m.hierarchy.define(lambda_class(m.method, m.offset, site))
    if len(m.hierarchy.initialisation_order(made.name)) > 1:
        m.emit(Initialise(made.name))
    target = m.temporary(REFERENCE)
    # A lambda that captures nothing is one object for good.
    m.emit(New(target, made.name, borrowed=not captured))
    for field, value in zip(made.fields.values(), captured, strict=True):
        m.emit(Store(build.field(target, field.ref), value))
    return target


def _to_string(m: Machine, value: Term) -> Term:
    return m.call_static(STRING, "valueOf", f"({_OBJECT}){_STRING}", value)


def _concatenate(m: Machine, site: Dynamic, arguments: tuple[Term, ...]) -> Term:
    types = parse_signature(site.descriptor).parameters
    parts = [
        _to_string(m, argument) if is_reference(descriptor) and descriptor != _STRING else argument
        for argument, descriptor in zip(arguments, types, strict=True)
    ]
    match site.arguments:
        case (StringConstant(recipe),) if _CONSTANT not in recipe and recipe.count(_ARGUMENT) == len(parts):
            return m.copy(build.apply(_concatenation(recipe, types), *parts))
    return m.havoc(_STRING, nullable=False)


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
    return Function(f"({' + '.join(shown)})", _STRING, compute)


def _spell(value: object, descriptor: str) -> str:
    if descriptor == "C" and isinstance(value, int):
        return chr(value & 0xFFFF)
    return str(bool(value)).lower() if descriptor == "Z" else str(value)


def _record_method(m: Machine, site: Dynamic, arguments: tuple[Term, ...]) -> Term:
    """The order in which components are visited is unspecified, so any order and number of visits is allowed."""
    getters = [getter.member for getter in site.arguments if isinstance(getter, MethodHandle)]
    components = [getter for getter in getters if isinstance(getter, FieldRef)]
    if getters != components or not arguments:
        raise InputError("a record's method is made from getters that are not fields")
    with m.repeatedly():
        if site.name == "equals":
            m.assume(build.instanceof(arguments[-1], m.method.ref.owner))
        for component in (field for field in components if is_reference(field.descriptor)):
            with m.when():
                values = [m.load(build.field(record, component)) for record in arguments]
                if site.name == "toString":
                    _to_string(m, *values)
                else:
                    result = "Z" if site.name == "equals" else "I"
                    m.call_static("java/util/Objects", site.name, f"({_OBJECT * len(values)}){result}", *values)
    return m.havoc(parse_signature(site.descriptor).result, nullable=False)


def _pattern_switch(m: Machine, site: Dynamic, subject: Term, restart: Term) -> Term:
    """The index of the first label from `restart` on that matches; -1 for null."""
    index = m.temporary(INT)
    is_object = subject.sort == REFERENCE
    decided: list[int] = []

    def answer(value: int) -> None:
        m.emit(Assign(index, build.const(value)))
        decided.extend(m.ends)
        m.ends = []

    if is_object:
        with m.when(build.eq(subject, build.NULL)):
            answer(-1)
    for position, label in enumerate(site.arguments):
        if is_object and isinstance(label, ClassConstant):
            matches = build.instanceof(subject, label.name)
        else:
            matches = build.ne(m.havoc("Z", label="matches"), build.ZERO)
        with m.when(build.all_of([build.le(restart, build.const(position)), matches])):
            answer(position)
    answer(len(site.arguments))
    m.ends = decided
    return index
