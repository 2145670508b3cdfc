"""The forward analysis of methods on their own, called with anything, among code that may do anything."""

from collections.abc import Callable
from contextlib import suppress
from typing import cast

from rddsa._analysis import locksets
from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.context import LOCKING, Context, Write
from rddsa._analysis.initial import UNSEEN, InitialHeap
from rddsa._analysis.interpreter import result_variable
from rddsa._analysis.program import Program, is_statically_bound
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import RAISED, Obj, Origin, Refs, Value, unknown
from rddsa._base.errors import InputError
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import FINAL, Method
from rddsa._frontend.classfile.names import OBJECT, STRING, THROWABLE, FieldRef, parse_signature
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import sort_of

_ANYTHING_RAISED = Obj(Origin.ANY, THROWABLE, RAISED)
_MAX_INLINED = 40


def detached(value: Value, length: Callable[[Obj], Interval | None], types: Types) -> Value:
    """The value in terms that need no heap: classes, strings, and an array's length as its key."""
    if not isinstance(value, Refs):
        return value

    def plain(obj: Obj) -> Obj:
        if obj.origin in (Origin.TEXT, Origin.CLASS):
            return obj.base
        if obj.cls.startswith(UNSEEN) or "." in obj.cls:
            return Obj(Origin.ANY, OBJECT)
        if not types.is_exact(obj):
            return Obj(Origin.ANY, obj.cls)
        return Obj(Origin.SOME, obj.cls, length(obj.base) if obj.cls.startswith("[") else None)

    objects = frozenset(map(plain, value.objects))
    return Refs(objects if len(objects) <= 4 else frozenset({Obj(Origin.ANY, OBJECT)}), value.null)


class IsolatedAnalysis(ForwardAnalysis):
    """Follows no call of the application. `constant` and `result_of` say what is known of statics and of callees."""

    def __init__(
        self,
        program: Program,
        types: Types,
        initial: InitialHeap,
        constant: Callable[[FieldRef], Value | None],
        result_of: Callable[[Method], Value | None],
    ) -> None:
        super().__init__(program, types, initial)
        self.heap.isolate(constant)
        self._result_of = result_of
        self.roots: list[Context] = []

    def start_anywhere(self, body: Body, arguments: list[Value]) -> None:
        self.roots.append(self.spawn(body, arguments))

    def start_method(self, method: Method) -> None:
        arguments = [unknown(p, nullable=method.is_static or i > 0) for i, p in enumerate(method.parameters)]
        self.start_anywhere(self.program.body(method), arguments)

    def result(self, root: Context) -> Value | None:
        assert root.body.method
        summary, descriptor = self.exit_state(root), parse_signature(root.body.method.ref.descriptor).result
        if summary is None or descriptor == "V":
            return None
        value = summary.values.get(result_variable(sort_of(descriptor)))
        return detached(value, self.heap.length, self.types) if value else None

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        with suppress(InputError):
            if not any(owner.initialiser for owner in self.program.hierarchy.initialisation_order(name)):
                return
        context.writes[node] = Write(LOCKING)
        self.propagate(context, node, _ANYTHING_RAISED._replace(cls="java/lang/Error"), state)

    def call(self, context: Context, node: int, call: ir.Call, state: State) -> None:
        """Only calls that surely go to a model are followed."""
        method = call.callee
        arguments = [self.evaluator.value(argument, state) for argument in call.arguments]
        if not isinstance(method, Method) or (not call.spawn and self._goes_to_models(method, call.virtual, arguments)):
            super().call(context, node, call, state)
            return
        context.unfollowed.add(node)
        context.writes[node] = Write(LOCKING)
        state = state.copy()
        for argument in arguments:
            self.show(argument, state)
        state.held = frozenset(hold for hold in state.held if hold.kind in (locksets.FRESH, ir.Lock.MONITOR))
        if method.owner.is_jdk:
            self.originate(context, node, _ANYTHING_RAISED, state)
        else:
            self.propagate(context, node, _ANYTHING_RAISED, state)
        if call.target:
            is_fixed = is_statically_bound(method, call.virtual) or bool(method.owner.access & FINAL)
            known = self._result_of(method) if is_fixed and not method.owner.is_jdk else None
            state.assign(call.target, known or self._any_result(method, is_fixed))
        self.go_on(context, node, state)

    def _any_result(self, method: Method, is_fixed: bool) -> Value:
        descriptor = parse_signature(method.ref.descriptor).result
        is_of_text = method.ref.owner in (STRING, "java/lang/StringBuilder", "java/lang/StringBuffer")
        # Of these classes' own methods, only the ones that return what a callback gave them can answer null.
        is_never_null = is_fixed and is_of_text and method.ref.name not in ("valueOf", "transform")
        return unknown(descriptor, nullable=not is_never_null)

    def _goes_to_models(self, method: Method, virtual: bool, arguments: list[Value]) -> bool:
        if not method.owner.is_jdk:
            return False
        for receiver in [None] if method.is_static else cast(Refs, arguments[0]).objects:
            obj = receiver and self.types.narrow(receiver, method.ref.owner)
            exact = obj is None or self.types.is_exact(obj)
            if obj and obj.origin == Origin.ANY and not exact and not is_statically_bound(method, virtual):
                return False
            name = obj.cls if obj and (exact or obj.origin != Origin.ANY) else None
            body = self.program.target(method, name, virtual, exact)
            if body is None or body.is_application or self.program.library.is_opaque(body):
                return False
            if body.method and len(body.statements) > _MAX_INLINED:
                return False
        return True
