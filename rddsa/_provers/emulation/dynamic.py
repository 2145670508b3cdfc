"""What an `invokedynamic` does: make a lambda, concatenate, run a record's method, or choose a pattern."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from rddsa._frontend.classfile.model import ClassFile, Method
from rddsa._frontend.classfile.names import BOXES, OBJECT, FieldRef, is_reference, parse_signature
from rddsa._frontend.classfile.pool import ClassConstant, Dynamic, MethodHandle, StringConstant
from rddsa._frontend.ir.lambdas import LAMBDA_FACTORY, lambda_class
from rddsa._frontend.terms.arithmetic import wrap
from rddsa._provers.emulation.objects import OPAQUE, Instance, Stuck, Text, key_of, known

if TYPE_CHECKING:
    from rddsa._provers.emulation.linker import Linker
    from rddsa._provers.emulation.machine import Machine

_ARGUMENT, _CONSTANT = "\1", "\2"


def link_call_site(linker: Linker, host: Method, offset: int, site: Dynamic) -> Callable[[Machine, list[Any]], Any]:
    owner = site.bootstrap.member.owner
    if owner == LAMBDA_FACTORY:
        return partial(_make_lambda, linker.hierarchy.define(lambda_class(host, offset, site)))
    known_sites = {
        "java/lang/invoke/StringConcatFactory": _concatenate,
        "java/lang/runtime/ObjectMethods": _record_method,
        "java/lang/runtime/SwitchBootstraps": _choose_pattern,
    }
    if owner not in known_sites:
        raise Stuck(f"a call is linked by {owner}")
    return partial(known_sites[owner], site)


def _make_lambda(made: ClassFile, m: Machine, captured: list[Any]) -> Instance:
    if not captured:
        return m.singleton(made.name)
    result = m.new(made.name)
    result.fields.update(zip((key_of(field.ref) for field in made.fields.values()), captured, strict=True))
    return result


def _concatenate(site: Dynamic, m: Machine, values: list[Any]) -> Text:
    parts = map(m.spell, values, parse_signature(site.descriptor).parameters)
    if not site.arguments:
        return m.text("".join(parts))
    recipe, *constants = (each.text if isinstance(each, StringConstant) else OPAQUE for each in site.arguments)
    sources = {_ARGUMENT: parts, _CONSTANT: iter(constants)}
    return m.text("".join([next(sources[unit]) if unit in sources else unit for unit in recipe]))


def _record_method(site: Dynamic, m: Machine, records: list[Any]) -> Any:
    getters = [each.member for each in site.arguments if isinstance(each, MethodHandle)]
    fields = [getter for getter in getters if isinstance(getter, FieldRef)]

    def boxed(record: Instance, ref: FieldRef) -> Any:
        value, type_ = record.fields[key_of(ref)], ref.descriptor
        return value if is_reference(type_) else m.call(BOXES[type_], f"valueOf({type_})L{BOXES[type_]};", value)

    this, other = records[0], records[-1]
    if site.name == "equals":
        equals = partial(m.call, "java/util/Objects", f"equals(L{OBJECT};L{OBJECT};)Z")
        is_alike = other is not None and other.cls is this.cls
        return int(is_alike and all(equals(boxed(this, ref), boxed(other, ref)) for ref in fields))
    if site.name == "toString":
        parts = [f"{ref.name}={m.spell(this.fields[key_of(ref)], ref.descriptor)}" for ref in fields]
        return m.text(f"{OPAQUE}[{', '.join(parts)}]")
    result = 0
    for ref in fields:
        result = wrap(31 * result + m.call("java/util/Objects", f"hashCode(L{OBJECT};)I", boxed(this, ref)), "I")
    return result


def _choose_pattern(site: Dynamic, m: Machine, values: list[Any]) -> int:
    subject, restart = values
    if subject is None:
        return -1
    for position, label in list(enumerate(site.arguments))[restart:]:
        if isinstance(label, ClassConstant):
            matches = m.is_instance(subject, label.name)
        elif isinstance(label, StringConstant) and site.name == "typeSwitch":
            matches = isinstance(subject, Text) and known(subject) == label.text
        else:
            raise Stuck("a pattern is neither a class nor a string")
        if matches:
            return position
    return len(site.arguments)
