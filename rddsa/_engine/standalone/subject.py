"""The class to analyse: which of its fields clients cannot write, and which code they can start."""

from collections.abc import Iterator

from rddsa._analysis.clients import Subject
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PRIVATE, PROTECTED, PUBLIC, STATIC, ClassFile, Field, Method
from rddsa._frontend.classfile.names import FieldRef, MethodRef
from rddsa._frontend.classfile.pool import Dynamic, MethodHandle
from rddsa._provers.shapes.tracking import linked_classes

_DESERIALISING = ("readObject", "readObjectNoData")


def read_subject(hierarchy: Hierarchy, name: str) -> Subject:
    owner = hierarchy.get(name)
    fields = tuple(field.ref for field in owner.fields.values() if _is_kept(field, owner))
    private = [method.ref.name for method in owner.methods.values() if method.access & PRIVATE]
    neighbours = [hierarchy.get(other) for other in hierarchy.neighbours(name, [ref.name for ref in fields] + private)]
    writers = _writers(hierarchy, neighbours, fields)
    named = {ref for other in (owner, *neighbours) for ref in _named_from_outside(other, name)}
    entries = [m for m in owner.methods.values() if m.code and (not m.access & PRIVATE or m.ref in named)]
    parents = [parent for parent in hierarchy.superclasses(name) if not parent.name.startswith("java/lang/")]
    nodes = linked_classes(hierarchy, [name], jdk_prefix=f"{name}$")
    are_nodes_kept = all(_keeps_its_links(hierarchy, hierarchy.get(node), nodes, name) for node in nodes)
    followed = [owner, *parents, *(method.owner for method in writers), *map(hierarchy.get, nodes)]
    for each in followed:
        each.is_jdk = False
    writers = [method for method in writers if method.ref.name not in _DESERIALISING]
    return Subject(owner, fields, entries + writers, {each.name for each in followed}, nodes, are_nodes_kept)


def _writers(hierarchy: Hierarchy, classes: list[ClassFile], fields: tuple[FieldRef, ...]) -> list[Method]:
    return [method for other in classes for method in other.methods.values() if _writes(hierarchy, method, fields)]


def _keeps_its_links(hierarchy: Hierarchy, node: ClassFile, nodes: set[str], subject: str) -> bool:
    links = [field for field in hierarchy.instance_fields(node.name) if field.ref.descriptor[1:-1] in nodes]
    others = [name for name in hierarchy.neighbours(node.name, [link.ref.name for link in links]) if name != subject]
    writers = _writers(hierarchy, [node, *map(hierarchy.get, others)], tuple(link.ref for link in links))
    is_constructor = (method.ref.owner == node.name and method.ref.name == "<init>" for method in writers)
    return all(_is_kept(link, node) for link in links) and all(is_constructor)


def _is_kept(field: Field, owner: ClassFile) -> bool:
    is_open = field.access & PUBLIC or (field.access & PROTECTED and not owner.access & FINAL)
    return not field.access & STATIC and (bool(field.access & FINAL) or not is_open)


def _writes(hierarchy: Hierarchy, method: Method, fields: tuple[FieldRef, ...]) -> bool:
    names = {(ref.name, ref.descriptor) for ref in fields}
    stored = (i.operand for i in method.code.instructions if i.name == "putfield") if method.code else ()
    alike = (ref for ref in stored if isinstance(ref, FieldRef) and (ref.name, ref.descriptor) in names)
    return any(hierarchy.field(ref).ref in fields for ref in alike)


def _named_from_outside(user: ClassFile, name: str) -> Iterator[MethodRef]:
    """The methods of the class that another one calls, or that become lambdas."""
    for code in filter(None, (method.code for method in user.methods.values())):
        for instruction in code.instructions:
            match instruction.operand:
                case MethodRef() as ref if user.name != name:
                    yield ref
                case Dynamic(_, arguments):
                    handles = (argument.member for argument in arguments if isinstance(argument, MethodHandle))
                    yield from (member for member in handles if isinstance(member, MethodRef))
