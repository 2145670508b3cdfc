"""What keeps a site open, in words that many sites share. A cause orders work and reports, and proves nothing."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rddsa._analysis.context import Context, with_place
from rddsa._analysis.escapes import Failure
from rddsa._analysis.interpreter import Point
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.values import Obj, Origin, Refs
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import STRING, FieldRef, java_name, simple_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.statements import Kind
from rddsa._frontend.terms.term import REFERENCE, Term, by_age
from rddsa._libraries.models.ghosts import FOREIGN
from rddsa._libraries.models.library import TABLES
from rddsa._libraries.models.model import is_ghost_method
from rddsa._libraries.models.table import Table, signature_of
from rddsa._report.causes import Cause

_MAX_STEPS, _MAX_STORES = 80, 4
"""Definitions that are followed back from one site, and stores from one field."""
_MAX_CLASSES = 3
_GUARD = "Test for it just before the site, or vouch for the site if it cannot happen."
_OF_KINDS = {
    Kind.ASSERTION: "an assertion is not proved",
    Kind.DIVISION: "a divisor may be zero",
    Kind.NULL: "a value may be null",
    Kind.BOUNDS: "an index may lie outside its array",
    Kind.NEGATIVE_SIZE: "an array size may be negative",
    Kind.CAST: "an object may be of another class than a cast needs",
    Kind.ARRAY_STORE: "an object may be of another class than its array holds",
}
_AVOID = "Use a JDK method that rddsa knows, add a model, or vouch for the sites."
_UNKNOWN_OBJECT = Cause(
    "an object is of a class that is not known, so no model applies to calls on it",
    "Deal with the verdict's opaque calls. If there are none, a longer pause (--max-pause) may read the object.",
)
_DISTURBED = Cause(
    "opaque calls may change an object or an array that the site depends on",
    "Deal with the verdict's opaque calls, or keep the object away from them.",
)
_CALLED_BACK = Cause(
    "the JDK may call a method back with any arguments",
    "Deal with the verdict's opaque calls, or test the arguments in that method.",
)


@dataclass(frozen=True)
class _Use:
    """A variable as it is just before a node."""

    context: Context
    node: int
    variable: Term


@dataclass(frozen=True)
class _OpaqueCall:
    """The innermost call of a real JDK method on the way to opaque code."""

    context: Context
    node: int
    reason: str
    cause: Cause | None
    """None if it is the receiver that is unknown, so that the cause lies where that comes from."""


@dataclass(frozen=True)
class _NullSource:
    """A field, an array or a JDK call that a value comes from. It is the cause only if the value may be null."""

    cause: Cause


class _OpaqueCode(NamedTuple):
    callee: Method | None
    reason: str


class Causes:
    """Traces a failure back to a call without a model, or to the field or the call that its value comes from."""

    def __init__(self, forward: ForwardResult) -> None:
        self._forward, self._analysis = forward, forward.analysis
        self._opaque: dict[Context, _OpaqueCode] = {}
        for (context, node), reason in forward.analysis.opaque.items():
            statement = context.body.statements[node]
            self._opaque[context] = _OpaqueCode(statement.callee if isinstance(statement, ir.Opaque) else None, reason)
        self._tables: dict[tuple[str, bool], list[Table]] = {}

    def of(self, failures: Sequence[Failure]) -> Cause:
        """For the failures of one site."""
        first, kind = failures[0], failures[0].site.kind
        if call := self._opaque_call_of(failures):
            return call.cause or self._source(self._receiver(call), only_unknown=True) or _UNKNOWN_OBJECT
        statement = first.context.body.statements[first.node]
        raised = min(simple_name(obj.cls) for obj in first.exceptions)
        if kind == Kind.THROW:
            return Cause(f"the program throws {raised}", "Catch it, or keep the input that leads there away.")
        uses = [_Use(*first.point, variable) for variable in _references_in(statement)]
        if kind == Kind.LIBRARY:
            nulls = [use for use in uses if raised == "NullPointerException" and self._value(use).null]
            remedy = "Test the arguments before the call, or catch the exception."
            return self._source(nulls) or Cause(f"a JDK call may raise {raised}", remedy)
        return self._source(uses, only_unknown=kind != Kind.NULL) or Cause(_OF_KINDS[kind], _GUARD)

    def reason(self, failures: Sequence[Failure]) -> str | None:
        """Why a `library` site is opaque, if it is."""
        call = self._opaque_call_of(failures)
        return call.reason if call else None

    def opaque_calls(self) -> list[str]:
        """Each place where JDK code of unknown behaviour runs, with the reason."""
        found = {code.reason for context, code in self._opaque.items() if not context.callers}
        for context in self._opaque:
            found.update(with_place(self._describe(context, *at).reason, *at) for at in context.callers)
        return sorted(found)

    # ---- opaque calls

    def _opaque_call_of(self, failures: Sequence[Failure]) -> _OpaqueCall | None:
        unknown = [f for f in failures if f.site.kind == Kind.LIBRARY and any(o.is_unknown for o in f.exceptions)]
        calls = [call for failure in unknown for call in self._opaque_calls_at(failure.point)]
        return min(calls, key=lambda call: call.cause is None, default=None)

    def _opaque_calls_at(self, point: Point) -> Iterator[_OpaqueCall]:
        """Those that the call leads to through JDK code alone."""
        pending, seen = deque([point]), set[Context]()
        while pending:
            context, node = pending.popleft()
            for callee in context.callees.get(node, ()):
                if callee in self._opaque:
                    yield self._describe(callee, context, node)
                elif callee not in seen and not callee.body.is_application:
                    seen.add(callee)
                    pending += [(callee, at) for at in callee.callees]

    def _describe(self, opaque: Context, context: Context, node: int) -> _OpaqueCall:
        call, (method, reason) = context.body.statements[node], self._opaque[opaque]
        if method is None or not isinstance(call, ir.Call):
            return _OpaqueCall(context, node, reason, Cause(reason, _AVOID))
        is_ghost = is_ghost_method(method.ref)
        name = _modelled_call(context) if is_ghost else self._name_of(method)
        has_receiver = call.arguments and not method.is_static
        receivers = self._value(_Use(context, node, call.arguments[0])).objects if has_receiver else frozenset()
        if any(obj.origin == Origin.ANY for obj in receivers):
            return _OpaqueCall(context, node, f"{name} is used with an object whose class is not known", None)
        if cause := self._missing_model(method):
            return _OpaqueCall(context, node, cause.text, cause)
        if is_ghost and (cause := self._disturbance(receivers, FOREIGN)):
            return _OpaqueCall(context, node, f"{name} uses an object that an opaque call may change", cause)
        classes = " or ".join(sorted({java_name(obj.cls) for obj in receivers})[:_MAX_CLASSES])
        what = f"an object of class {classes}" if classes else "these arguments"
        reason = f"the use of {name} with {what} is beyond what is modelled"
        return _OpaqueCall(context, node, reason, Cause(reason, _AVOID))

    def _missing_model(self, method: Method) -> Cause | None:
        """None if the method has a model for any receiver at all."""
        if is_ghost_method(method.ref) or any(table.key_for(method) for table in self._tables_for(method)):
            return None
        return Cause(f"{self._name_of(method)} has no model", _AVOID)

    def _name_of(self, method: Method) -> str:
        """With its parameters if a method of that name has a model, which may be another overload."""
        names = (key.partition("(")[0] for table in self._tables_for(method) for key in table.recipes)
        is_ambiguous = method.ref.name in names and not any(table.key_for(method) for table in self._tables_for(method))
        return f"{java_name(method.ref.owner)}.{signature_of(method)}" if is_ambiguous else str(method.ref)

    def _tables_for(self, method: Method) -> list[Table]:
        hierarchy, owner = self._analysis.program.hierarchy, method.ref.owner
        is_inherited = not method.is_static and method.ref.name != "<init>"

        def may_run_on(name: str) -> bool:  # Tables also name classes of other releases of the JDK.
            return name == owner or (is_inherited and hierarchy.is_in_jdk(name) and hierarchy.is_subtype(name, owner))

        if (owner, is_inherited) not in self._tables:
            self._tables[owner, is_inherited] = [table for table in TABLES if any(map(may_run_on, table.classes))]
        return self._tables[owner, is_inherited]

    def _disturbance(self, objects: frozenset[Obj], key: FieldRef | str) -> Cause | None:
        """If opaque code may write the place in one of the objects: the call that lets it, as far as that is known."""
        heap = self._analysis.heap
        disturbed = sorted((obj.base for obj in objects if self._opaque and heap.is_volatile(obj.base, key)), key=repr)
        for context, _ in (point for obj in disturbed for point in heap.disturbers(obj)):
            method = self._opaque[context].callee if context in self._opaque else None
            if method and (cause := self._missing_model(method)):
                return cause
        return _DISTURBED if disturbed else None

    @staticmethod
    def _receiver(call: _OpaqueCall) -> list[_Use]:
        statement = call.context.body.statements[call.node]
        return [_Use(call.context, call.node, variable) for variable in _references_in(statement)[:1]]

    # ---- where a value comes from

    def _value(self, use: _Use) -> Refs:
        state = self._forward.state(use.context, use.node)
        value = self._analysis.evaluator.value(use.variable, state) if state else None
        return value if isinstance(value, Refs) else Refs(frozenset())

    def _source(self, uses: list[_Use], only_unknown: bool = False) -> Cause | None:
        """Follows copies, arguments and results back, for as long as the value may be null, or else unknown."""
        pending, seen = deque(uses), set[_Use]()
        unknown: Cause | None = None
        nearest: Cause | None = None
        while pending and len(seen) < _MAX_STEPS:
            use = pending.popleft()
            value = self._value(use)
            is_null = value.null and not only_unknown
            if use in seen or not (is_null or _is_unknown(value)):
                continue
            seen.add(use)
            for step in self._steps_back(use):
                match step:
                    case _Use():
                        pending.append(step)
                    case _OpaqueCall(cause=None):
                        unknown = unknown or _UNKNOWN_OBJECT
                        pending += self._receiver(step)
                    case _OpaqueCall(cause=cause):
                        return cause
                    case _NullSource(cause):
                        nearest = nearest or (cause if is_null else None)
                    case Cause() if step in (_DISTURBED, _CALLED_BACK):  # A named call would say more.
                        unknown = unknown or step
                    case Cause():
                        return step
        return unknown or nearest

    def _steps_back(self, use: _Use) -> Iterator[_Use | _OpaqueCall | _NullSource | Cause]:
        context, body = use.context, use.context.body
        for node in self._reaching_definitions(use):
            match body.statements[node]:
                case ir.Assign() as copy:
                    yield from (_Use(context, node, variable) for variable in _references_in(copy))
                case ir.Load(_, place):
                    yield from self._steps_from_load(context, node, place)
                case ir.Call(_, callee):
                    yield from self._opaque_calls_at((context, node))
                    if body.is_application and isinstance(callee, Method) and callee.owner.is_jdk:
                        yield _NullSource(Cause(f"the result of {callee.ref} may be null", _GUARD))
                    for entered in context.callees.get(node, ()):
                        yield from _results_of(entered)
        if use.variable in body.parameters:
            if not context.callers and body.is_application and self._opaque:
                yield _CALLED_BACK
            position = body.parameters.index(use.variable)
            for caller, node in context.callers:
                if isinstance(call := caller.body.statements[node], ir.Call) and position < len(call.arguments):
                    yield _Use(caller, node, call.arguments[position])

    def _steps_from_load(self, context: Context, node: int, place: Term) -> Iterator[_Use | _NullSource | Cause]:
        key = place.payload
        if place.op in ("field", "element"):
            holder = _Use(context, node, place.args[0])
            if _is_unknown(value := self._value(holder)):
                yield holder
            elif cause := self._disturbance(value.objects, key):
                yield cause
        if context.body.is_application and isinstance(key, FieldRef):
            remedy = "Give the field a value before its object is shared, or read it once and test the copy."
            yield _NullSource(Cause(f"the field {simple_name(key.owner)}.{key.name} may be null", remedy))
            yield from (use for use in self._stores.get(key, [])[:_MAX_STORES] if _is_unknown(self._value(use)))
        elif context.body.is_application:
            yield _NullSource(Cause("an element of an array may be null", _GUARD))

    @cached_property
    def _stores(self) -> dict[object, list[_Use]]:
        """By field, the references that the application stores in it."""
        stores = defaultdict(list)
        for context in self._analysis.contexts.all:
            for node in context.writes if context.body.is_application else ():
                store = context.body.statements[node]
                if isinstance(store, ir.Store) and store.value.op == "var" and store.value.sort == REFERENCE:
                    stores[store.place.payload].append(_Use(context, node, store.value))
        return stores

    @staticmethod
    def _reaching_definitions(use: _Use) -> Iterator[int]:
        body = use.context.body
        pending, seen = [use.node], {use.node}
        while pending:
            for node in body.predecessors[pending.pop()]:
                if node in seen:
                    continue
                seen.add(node)
                if ir.defined_by(body.statements[node]) is use.variable:
                    yield node
                else:
                    pending.append(node)


def _references_in(statement: ir.Statement) -> list[Term]:
    leaves = (leaf for term in ir.operands(statement) for leaf in sorted(term.leaves, key=by_age))
    return [leaf for leaf in leaves if leaf.sort == REFERENCE]


def _results_of(context: Context) -> Iterator[_Use]:
    for node, statement in enumerate(context.body.statements):
        if isinstance(statement, ir.Return):
            yield from (_Use(context, node, variable) for variable in _references_in(statement))


def _is_unknown(value: Refs) -> bool:
    return any(obj.is_unknown and obj.cls != STRING for obj in value.objects)


def _modelled_call(context: Context) -> str:
    """The JDK method whose model this is, or is a part of. The names of such parts mean nothing to a user."""
    seen = {context}
    while ".$" in context.body.name and (caller := next((c for c, _ in context.callers if c not in seen), None)):
        seen.add(context := caller)
    return context.body.name
