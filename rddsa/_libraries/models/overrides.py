"""Whether a model of a JDK class's own code holds on an application subclass.

It does if the subclass overrides nothing that the code calls on such an object, apart from what the model calls too.
"""

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PROTECTED, PUBLIC, Method
from rddsa._frontend.classfile.names import MethodRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body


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
