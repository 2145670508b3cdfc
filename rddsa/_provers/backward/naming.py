"""Names for the values in a condition: the source's if it was compiled with `-g`, and else from types and calls."""

from collections.abc import Hashable

from rddsa._analysis.context import Context
from rddsa._analysis.state import State
from rddsa._analysis.values import Refs
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import PRIMITIVE_NAMES, class_name, descriptor_of, parse_signature, simple_name
from rddsa._frontend.ir.slots import slot_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.render import NAMED
from rddsa._frontend.terms.term import REFERENCE, Term, sort_of


def named(label: str, descriptor: str, is_input: bool, identity: Hashable) -> Term:
    """`is_input`: the value is made anew as the program runs, and is not part of its configuration."""
    sort = REFERENCE if descriptor == REFERENCE else sort_of(descriptor)
    return build.symbol(NAMED, (label, is_input, identity), sort, descriptor)


def is_input(leaf: Term) -> bool:
    return leaf.op == "symbol" and leaf.payload.role == NAMED and bool(leaf.payload.key[1])


def after_type(name: str) -> str:
    if name.startswith("[["):
        return "rows"
    if name.startswith("["):
        return (PRIMITIVE_NAMES.get(name[1:]) or after_type(class_name(name[1:]))) + "s"
    simple = "lambda" if "$$Lambda" in name else simple_name(name)
    return simple.lower() if simple.isupper() else simple[:1].lower() + simple[1:]


def source_name(context: Context, node: int, variable: Term) -> tuple[str, str] | None:
    """The name and descriptor in the debug table, around this node."""
    body, slot = context.body, slot_of(variable)
    code = body.method.code if body.method else None
    if code is None or slot is None:
        return None
    offset = body.offsets[node]
    found = code.variable_at(slot, offset) or code.variable_at(slot, offset + 1) or code.variable_at(slot, offset + 2)
    return (found.name, found.descriptor) if found and sort_of(found.descriptor) == variable.sort else None


def describe_variable(
    context: Context, node: int, variable: Term, state: State, by_position: bool = False
) -> tuple[str, str]:
    """`by_position`: an object without a name in the source is not called after its type, which two may share."""
    if found := source_name(context, node, variable):
        return found
    body, slot, value = context.body, slot_of(variable), state.values.get(variable)
    if slot == 0 and body.method and not body.method.is_static:
        return "this", descriptor_of(body.method.ref.owner)
    if slot == 0 and body.method and body.method.ref.name == "main" and body.method.parameters:
        return "args", body.method.parameters[0]
    if isinstance(value, Refs) and not by_position:
        name = min((obj.cls for obj in value.objects), default="java/lang/Object")
        return after_type(name), descriptor_of(name)
    if body.method and variable in body.parameters:
        position = body.parameters.index(variable)
        return f"arg{position + 1 if body.method.is_static else position}", body.method.parameters[position]
    return "value" if slot is None else f"local{slot}", variable.sort


def describe_call(method: Method) -> str:
    owner = f"{simple_name(method.ref.owner)}." if method.is_static and method.owner.is_jdk else ""
    arguments = "…" if parse_signature(method.ref.descriptor).parameters else ""
    name = f"new {simple_name(method.ref.owner)}" if method.ref.name == "<init>" else method.ref.name
    return f"{owner}{name}({arguments})"
