"""How a class treats its objects, in Rubio's terms, with one thread at a time standing in for `synchronized`.

A field is *disciplined* if only the class's constructors and instance methods write it, and only on `this`. A
constructor is *tight* if it shows the object to nobody. A method is *dirty-called* if a constructor calls it, or a
method that has already changed a disciplined field; it is *clean-called* otherwise. The invariants hold for both.
"""

from rddsa._analysis.clients import Subject
from rddsa._analysis.context import Context
from rddsa._analysis.effects import Effects
from rddsa._base.graphs import reached_from
from rddsa._domains.fixpoint import closure
from rddsa._engine.standalone.shapes import is_tight
from rddsa._frontend.classfile.model import STATIC, SYNTHETIC, Method
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._provers.prover import Problem


def classify(problem: Problem, subject: Subject) -> dict[str, dict[str, str]]:
    forward, effects = problem.forward, problem.effects
    owner, contexts = subject.owner, forward.analysis.contexts.all
    disciplined = set(subject.fields)
    for body in {context.body for context in contexts}:
        is_own = body.method and body.method.owner is owner and not body.method.is_static
        this = body.parameters[0] if is_own and body.parameters[0] in body.fixed_parameters else None
        places = (statement.place for statement in body.statements if isinstance(statement, ir.Store))
        disciplined -= {place.payload for place in places if place.op == "field" and place.args[0] is not this}
    starts = [callee for context in contexts for callee in _called_when_dirty(context, effects, disciplined, subject)]
    dirty = {context.body.method for context in reached_from(effects.graph, starts)}
    starters = [c for c in contexts if c.is_root and c.body.method is None and c.callees]
    calls = ((starter, callee) for starter in starters for found in starter.callees.values() for callee in found)
    constructors = {callee.body.method: is_tight(forward, starter) for starter, callee in calls}
    declared = (method for method in owner.methods.values() if not method.access & (STATIC | SYNTHETIC))
    methods = [method for method in declared if method.code and method.ref.name != "<init>"]
    fields = (field.ref for field in owner.fields.values() if not field.access & STATIC)
    return {
        "fields": {ref.name: "disciplined" if ref in disciplined else "undisciplined" for ref in fields},
        "constructors": {m.signature: "tight" if tight else "leaky" for m, tight in constructors.items() if m},
        "methods": {m.signature: "dirty-called" if m in dirty else "clean-called" for m in methods},
    }


def _called_when_dirty(context: Context, effects: Effects, fields: set[FieldRef], subject: Subject) -> list[Context]:
    method: Method | None = context.body.method
    if method is None or method.owner is not subject.owner or method.is_static:
        return []
    changing = [node for node, write in context.writes.items() if write.location in fields]
    changing += (n for n, callees in context.callees.items() if any(effects.written_by(c) & fields for c in callees))
    starts = [context.body.entry] if method.ref.name == "<init>" else changing
    after = closure((node for start in starts for node in context.body.exits_of(start)), context.body.exits_of)
    return [callee for node in after for callee in context.callees.get(node, ())]
