"""The class to analyse: which of its fields clients cannot write, and which code they can start."""

from collections.abc import Iterator
from dataclasses import dataclass

from rddsa._classfile.hierarchy import Hierarchy
from rddsa._classfile.model import FINAL, PRIVATE, PROTECTED, PUBLIC, STATIC, ClassFile, Field, Method
from rddsa._classfile.names import FieldRef, MethodRef
from rddsa._classfile.pool import Dynamic, MethodHandle

_DESERIALISING = ("readObject", "readObjectNoData")


@dataclass
class Subject:
    owner: ClassFile
    fields: tuple[FieldRef, ...]
    """Of instances, and written by no code but `entries` and what they call."""
    entries: list[Method]
    """Of the class, and of its neighbours where they write the fields."""
    classes: set[str]
    """Whose code is followed."""


def read_subject(hierarchy: Hierarchy, name: str) -> Subject:
    owner = hierarchy.get(name)
    fields = tuple(field.ref for field in owner.fields.values() if _is_kept(field, owner))
    words = [ref.name for ref in fields] + [m.ref.name for m in owner.methods.values() if m.access & PRIVATE]
    neighbours = [hierarchy.get(other) for other in hierarchy.neighbours(name, words)]
    writers = [
        method for other in neighbours for method in other.methods.values() if _writes(hierarchy, method, fields)
    ]
    named = {ref for other in (owner, *neighbours) for ref in _named_from_outside(other, name)}
    entries = [m for m in owner.methods.values() if m.code and (not m.access & PRIVATE or m.ref in named)]
    parents = [parent for parent in hierarchy.superclasses(name) if not parent.name.startswith("java/lang/")]
    followed = [owner, *parents, *(method.owner for method in writers)]
    for each in followed:
        each.is_jdk = False
    writers = [method for method in writers if method.ref.name not in _DESERIALISING]
    return Subject(owner, fields, entries + writers, {each.name for each in followed})


def _is_kept(field: Field, owner: ClassFile) -> bool:
    is_open = field.access & PUBLIC or (field.access & PROTECTED and not owner.access & FINAL)
    return not field.access & STATIC and (bool(field.access & FINAL) or not is_open)


def _writes(hierarchy: Hierarchy, method: Method, fields: tuple[FieldRef, ...]) -> bool:
    names = {ref[1:] for ref in fields}
    stored = (i.operand for i in (method.code.instructions if method.code else ()) if i.name == "putfield")
    return any(isinstance(ref, FieldRef) and ref[1:] in names and hierarchy.field(ref).ref in fields for ref in stored)


def _named_from_outside(user: ClassFile, name: str) -> Iterator[MethodRef]:
    """The methods of the class that another one calls, or that become lambdas."""
    for method in user.methods.values():
        for instruction in method.code.instructions if method.code else ():
            match instruction.operand:
                case MethodRef() as ref if user.name != name:
                    yield ref
                case Dynamic(_, arguments):
                    handles = (argument.member for argument in arguments if isinstance(argument, MethodHandle))
                    yield from (member for member in handles if isinstance(member, MethodRef))
