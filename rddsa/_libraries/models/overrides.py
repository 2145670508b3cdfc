"""Whether a model of a JDK class's own code holds on an application subclass.

It does if the subclass overrides nothing that the code calls on such an object, apart from what the model calls too.
"""

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PROTECTED, PUBLIC, Method
from rddsa._frontend.classfile.names import OBJECT, FieldRef, MethodRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body

_EXTENSIBLE = frozenset(
    f"java/util/{name}"
    for name in (
        "ArrayList", "LinkedList", "ArrayDeque", "HashSet", "LinkedHashSet", "TreeSet", "HashMap", "LinkedHashMap",
        "TreeMap", "Hashtable", "Vector", "concurrent/ConcurrentHashMap",
    )
)  # fmt: skip
_NEVER_CALLED_FROM_OUTSIDE = frozenset(
    {"add", "put", "putIfAbsent", "getOrDefault", "containsKey", "contains", "toString", "equals", "hashCode", "clone"}
)
"""No modelled method of a view, an iterator or another collection calls these on a collection that it is given."""


def jdk_base(hierarchy: Hierarchy, name: str) -> str | None:
    """The nearest superclass in the JDK of an application class, unless that is `Object`."""
    base = next(owner.name for owner in hierarchy.superclasses(name) if owner.is_jdk)
    return None if base in (name, OBJECT) else base


def is_like_base(hierarchy: Hierarchy, name: str, base: str) -> bool:
    """Whether the models of a JDK collection hold for what this subclass inherits, ghost methods included.

    The calls that a method makes on its own receiver are left to `omitted_calls`.
    """
    if base not in _EXTENSIBLE:
        return False
    family = hierarchy.supertypes(base)
    inherited = {key for parent in family for key in hierarchy.get(parent).methods if key[0][0] != "<"}
    allowed = set(_NEVER_CALLED_FROM_OUTSIDE)
    if "java/util/Map" in family and "concurrent" not in base:  # The key set of a concurrent map calls its `get`.
        allowed.add("get")
    if "concurrent" in base:
        allowed -= {"containsKey", "putIfAbsent"}
    for parent in map(hierarchy.get, hierarchy.supertypes(name) - family):
        for key, method in parent.methods.items():
            if key in inherited and not parent.is_jdk and key[0] not in allowed:
                return False
            operands = (i.operand for i in method.code.instructions) if method.code and not parent.is_jdk else ()
            if any(isinstance(o, FieldRef) and hierarchy.field(o).ref.owner in family for o in operands):
                return False  # Such as `modCount`.
    return True


def omitted_calls(hierarchy: Hierarchy, method: Method, model: Body) -> set[Method]:
    """The overridable methods of its class that the method's bytecode may call and the model does not."""
    made = {s.callee.ref[1:] for s in model.statements if isinstance(s, ir.Call) and isinstance(s.callee, Method)}
    family = hierarchy.supertypes(method.ref.owner)
    omitted, seen, pending = set(), {method}, [method]
    while pending:
        code = pending.pop().code
        for instruction in code.instructions if code else ():
            ref = instruction.operand
            if not isinstance(ref, MethodRef) or ref.owner not in family:
                continue
            callee = hierarchy.resolve(ref)
            is_dispatched = instruction.name in ("invokevirtual", "invokeinterface")
            if is_dispatched and callee.access & (PUBLIC | PROTECTED) and not callee.access & FINAL:
                if callee.ref[1:] in made:
                    continue
                omitted.add(callee)
            if callee not in seen:
                seen.add(callee)
                pending.append(callee)
    return omitted


def overrides_any(hierarchy: Hierarchy, name: str, methods: set[Method]) -> bool:
    selected = (hierarchy.select(name, method) for method in methods)
    return any(method and not method.owner.is_jdk for method in selected)
