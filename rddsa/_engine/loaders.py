"""The blind spots that come with class loaders which find their classes only when asked.

A name in the code of a program's own loader means whatever that loader answers, the first time that it is asked.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from rddsa._analysis.context import describe_offset
from rddsa._analysis.result import ForwardResult
from rddsa._frontend.classfile.bytecode import Instruction, NewArray
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import CLASS, FieldRef, MethodRef, java_name
from rddsa._frontend.classfile.pool import ClassConstant, Dynamic, MethodHandle, MethodType
from rddsa._frontend.ir.sites import source_places
from rddsa._launch.jdk_queries import MANY_SOURCE_FILES_SINCE
from rddsa._launch.launch import Launch, OwnLoader

_LOADING_BY_NAME = (
    f"{CLASS}.", "java/lang/ClassLoader.", "java/lang/Enum.valueOf", "java/lang/invoke/", "java/lang/reflect/",
    "java/util/ServiceLoader.",
)  # fmt: skip
_HARMLESS = (f"{CLASS}.getName", f"{CLASS}.desiredAssertionStatus", f"{CLASS}.isInstance", f"{CLASS}.cast")


def loader_blind_spots(launch: Launch, forward: ForwardResult) -> Iterator[str]:
    """The forward analysis must be complete."""
    compiles_on_demand = launch.command.is_source and launch.jdk.release >= MANY_SOURCE_FILES_SINCE
    if not launch.own_loader and not compiles_on_demand:
        return
    for method, instruction in _instructions_to_come(forward):
        operand = instruction.operand
        called = f"{operand.owner}.{operand.name}" if isinstance(operand, MethodRef) else ""
        cause = launch.own_loader and _cause(launch.own_loader, forward, method, instruction, called)
        if compiles_on_demand and called == f"{CLASS}.forName":
            cause = cause or "the class loader of java's source mode may compile a class that it finds by name"
        if cause:
            yield f"{describe_offset(method, instruction.offset)}: {cause}"


def _instructions_to_come(forward: ForwardResult) -> Iterator[tuple[Method, Instruction]]:
    analysis = forward.analysis
    offsets: dict[Method, set[int]] = defaultdict(set)
    for context in analysis.contexts.all:
        body = context.body
        if body.method and not body.method.owner.is_jdk:
            # The statements that a resumed frame has beyond its method's own only finish what has begun.
            count = len(analysis.program.body(body.method).statements)
            reached = (node for node in range(count) if forward.state(context, node) is not None)
            for method, offset in (place for node in reached for place in source_places(body, node)):
                offsets[method].add(offset)
    run_ahead = {method for method in analysis.precomputed.methods if not method.owner.is_jdk}
    for method in run_ahead | offsets.keys():
        for instruction in method.code.instructions if method.code else ():
            if method in run_ahead or instruction.offset in offsets[method]:
                yield method, instruction


def _cause(
    loader: OwnLoader, forward: ForwardResult, method: Method, instruction: Instruction, called: str
) -> str | None:
    hierarchy, classes = forward.analysis.program.hierarchy, forward.analysis.initial.snapshot.classes
    whose = f"the program's own class loader {loader.name}"
    if called.startswith(_LOADING_BY_NAME) and called not in _HARMLESS:
        return f"{whose} may define a class that is asked for by name"
    owner = classes.get(method.ref.owner)
    is_own = bool(owner and owner.definer) or not hierarchy.class_path.has(method.ref.owner)
    if is_own and not loader.is_plain:
        return f"{whose} may run its code for any class that is named here"
    # Linking a class makes the verifier load others.
    if is_own and not (owner and owner.is_linked):
        return f"{whose} has yet to link {java_name(method.ref.owner)}"
    caught = (handler.catches for handler in (method.code.handlers if method.code else ()))
    for name in (*_classes_named(instruction.operand), *filter(None, caught)):
        is_loaded = is_own and name in classes
        if not is_loaded and not hierarchy.is_in_jdk(name) and not hierarchy.class_path.has(name):
            return f"{whose} has yet to define {java_name(name)}"
    return None


def _classes_named(operand: object) -> Iterator[str]:
    """Those that the JVM loads to link an instruction."""
    match operand:
        case FieldRef(name, _, _) | MethodRef(name, _, _) | ClassConstant(name) | NewArray(name, _) | str(name):
            yield from _in_descriptor(name) if name.startswith("[") else [name]
        case MethodType(descriptor):
            yield from _in_descriptor(descriptor)
        case MethodHandle(_, member):
            yield from (*_classes_named(member), *_in_descriptor(member.descriptor))
        case Dynamic(bootstrap, arguments, _, descriptor):
            yield from _in_descriptor(descriptor)
            yield from (name for constant in (bootstrap, *arguments) for name in _classes_named(constant))


def _in_descriptor(descriptor: str) -> list[str]:
    return re.findall("L([^;]+);", descriptor)
