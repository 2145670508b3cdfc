"""The library's housekeeping: code that is given nothing of the caller's, such as the lookup of a default locale.

It is most of what a call can reach, and can fail only by a bug. So a walk over its call graph, with no values, is
enough: it finds whether statics are written and code is reached by name.
"""

from collections.abc import Iterator

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import FINAL, PRIVATE, Method
from rddsa._frontend.classfile.names import THROWABLE, FieldRef, MethodRef
from rddsa._frontend.classfile.pool import Dynamic, MethodHandle
from rddsa._libraries.contracts.classes import LibraryClasses
from rddsa._libraries.contracts.contract import Origin, Place
from rddsa._libraries.contracts.effects import ByName, Effect, Gap, Write
from rddsa._libraries.contracts.natives import is_infrastructure, native_behaviour, works_by_name

MAX_TARGETS = 12
_WRITES_STATICS = Write(Place(Origin.STATIC))


def scan(classes: LibraryClasses, method: Method) -> tuple[set[Effect], list[Method]]:
    """The method's own effects, and its callees."""
    effects: set[Effect] = set()
    callees: list[Method] = []
    try:
        for found in _scan(classes, method):
            if isinstance(found, Method):
                callees.append(found)
            else:
                effects.add(found)
    except InputError as error:
        effects.add(Gap(str(error)))
    return effects, callees


def _scan(classes: LibraryClasses, method: Method) -> Iterator[Effect | Method]:
    if native_behaviour(method):
        return
    if is_infrastructure(method.ref):
        yield Gap(f"{method.ref} is not followed")
        return
    if not method.code:
        yield Gap(f"{method.ref} is native")
        return
    for _, name, operand, _ in method.code.instructions:
        if isinstance(operand, MethodRef):
            yield from _call(classes, method, operand, name in ("invokevirtual", "invokeinterface"))
        elif isinstance(operand, Dynamic):
            for handle in operand.arguments:
                if isinstance(handle, MethodHandle) and isinstance(handle.member, MethodRef):
                    yield from _call(classes, method, handle.member, is_virtual=True)
        elif name == "new" and isinstance(operand, str) and _is_action(classes, operand):
            yield from (m for m in classes.hierarchy.get(operand).methods.values() if m.ref.name == "run" and m.code)
        elif name[1:] == "astore" or (isinstance(operand, FieldRef) and name.startswith("put")):
            yield _WRITES_STATICS


def _is_action(classes: LibraryClasses, name: str) -> bool:
    """The JDK wraps much of its own work in such objects, and runs them at once."""
    return any(parent.startswith("java/security/Privileged") for parent in classes.hierarchy.get(name).interfaces)


def _call(classes: LibraryClasses, caller: Method, ref: MethodRef, is_virtual: bool) -> Iterator[Effect | Method]:
    hierarchy = classes.hierarchy
    callee = hierarchy.resolve(ref)
    if works_by_name(callee.ref):
        yield ByName(caller.ref)
        yield Gap(f"{callee.ref} works by name")
    elif ref.name == "<init>" and hierarchy.is_subtype(ref.owner, THROWABLE):
        return
    elif not is_virtual or callee.is_static or callee.access & (FINAL | PRIVATE) or native_behaviour(callee):
        yield callee
    elif classes.is_overridable(ref.owner, callee):
        yield Gap(f"the class of a receiver of {callee.ref} is not known")
        if callee.code and not callee.owner.is_interface:
            yield callee
    elif 0 < len(targets := classes.implementations(ref.owner, callee)) <= MAX_TARGETS:
        yield from targets
    else:
        yield Gap(f"the class of a receiver of {callee.ref} is not known")
