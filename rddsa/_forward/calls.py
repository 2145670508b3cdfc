"""Calls, class initialisation, and the code that the JDK may run unasked."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from rddsa._classfile.model import ENUM, FINAL, PRIVATE, STATIC, Method
from rddsa._classfile.names import STRING, java_name
from rddsa._domains.fixpoint import Members
from rddsa._domains.interval import Interval
from rddsa._errors import InputError
from rddsa._forward import holds
from rddsa._forward.context import LOCKING, Context
from rddsa._forward.heap import EXPOSED_CLASSES, INSTANTIATED
from rddsa._forward.initial import UNSEEN, InitialHeap
from rddsa._forward.interpreter import Interpreter, Point, result_variable
from rddsa._forward.preset import Presets
from rddsa._forward.program import Program
from rddsa._forward.reflection import Reflection
from rddsa._forward.state import State
from rddsa._forward.types import Types
from rddsa._forward.values import RAISED, Obj, Origin, Refs, Value, unknown
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._ir.builder import Builder
from rddsa._models import special
from rddsa._terms.term import Term

_MAX_SPLIT_RECEIVERS = 4


class ForwardAnalysis(Interpreter):
    def __init__(
        self, program: Program, types: Types, initial: InitialHeap, is_vouched: Callable[[str], bool] = lambda _: False
    ) -> None:
        super().__init__(program, types, initial, is_vouched)
        self._reflection = Reflection(program, initial, self.heap)
        self.presets = Presets(program, types, initial)
        self._runtime = self.contexts.root(Builder("the JDK", ()).body)
        self._runtime.is_spawned = True
        self._presets_noted = 0

    def start(self, body: Body, arguments: list[Value], receiver: Obj | None = None) -> Context:
        context = self.contexts.root(body, receiver)
        self.flow(context, body.entry, State(dict(zip(body.parameters, arguments, strict=True))))
        return context

    def solve(self, may_go_on: Callable[[], bool]) -> bool:
        if not self.heap.hostile:
            self.engine.add(INSTANTIATED, Members(self.initial.instantiated))
            self.engine.schedule((self._runtime, 0))
        return self.engine.solve(self._run, may_go_on)

    def _run(self, point: Point) -> None:
        if point[0] is not self._runtime:
            self.run_block(point)
            return
        try:
            self._run_jdk()
        except InputError as error:
            self.note_blind_spot(None, str(error))

    # ---- calls

    def call(self, context: Context, node: int, call: ir.Call, state: State) -> None:
        arguments = [self.evaluator.value(argument, state) for argument in call.arguments]
        if call.spawn:
            for argument in arguments:
                self.heap.publish(argument)
                holds.show(state, argument)
        for body, receiver, values in self._bindings(context, node, call, arguments):
            callee = self.contexts.callee(context, node, body, receiver)
            entry = State(dict(zip(body.parameters, values, strict=True)))
            if call.spawn:
                callee.is_root = callee.is_spawned = True
                callee.callers[context, node] = None
                self.flow(callee, body.entry, entry, self.patience(callee))
            else:
                entry.unset, entry.entered = state.unset, state.entered
                entry.held = state.held and holds.for_callee(state, call.arguments, body.parameters)
                self._enter(context, node, callee, entry)
                self._leave(context, node, call, callee, state, entry.values)
        if call.spawn:
            self.go_on(context, node, state)

    def _enter(self, caller: Context, node: int, callee: Context, entry: State) -> None:
        callee.callers[caller, node] = None
        caller.callees[node][callee] = None
        self.flow(callee, callee.body.entry, entry, self.patience(callee))

    def _leave(
        self, context: Context, node: int, call: ir.Call, callee: Context, state: State, passed: dict[Term, Value]
    ) -> None:
        if callee_locks := self.engine.read((callee, LOCKING)):
            self.engine.add((context, LOCKING), callee_locks)
        if exceptions := self.engine.read((callee, "escapes")):
            unwinding = state.copy()
            holds.after_call(unwinding, self.engine.read((callee, "unwinding")), passed, bool(callee_locks))
            for exception in exceptions:
                self.propagate(context, node, exception, unwinding)
        summary = self.engine.read((callee, "exit"))
        if summary is None:
            return
        after = state.copy()
        holds.after_call(after, summary, passed, bool(callee_locks))
        for argument, parameter in zip(call.arguments, callee.body.parameters, strict=True):
            given, needed = after.values.get(argument), summary.values.get(parameter)
            if isinstance(given, Interval) and needed:
                after.values[argument] = given.meet(needed)
                if after.values[argument] is None:
                    return
            elif isinstance(given, Refs) and needed and given.objects and not needed.null:
                after.values[argument] = Refs(given.objects)
        if call.target:
            result = result_variable(call.target.sort)
            after.assign(call.target, summary.values.get(result) or unknown(call.target.sort))
            if holds.Hold(holds.FRESH, result) in summary.held:
                after.held |= {holds.Hold(holds.FRESH, call.target)}
        self.go_on(context, node, after)

    def _bindings(
        self, context: Context, node: int, call: ir.Call, arguments: list[Value]
    ) -> Iterator[tuple[Body, Obj | None, list[Value]]]:
        method = call.callee
        if isinstance(method, Body):
            yield method, None, arguments
            return
        if not self.heap.hostile and (resolved := self._reflection.resolve(method, arguments)):
            yield resolved, None, arguments
            return
        if method.is_static:
            yield self.program.target(method, None, False) or self.program.library.opaque(method), None, arguments
            return
        assert isinstance(arguments[0], Refs)
        receivers: dict[Body, list[Obj]] = defaultdict(list)
        for obj in sorted(arguments[0].objects, key=repr):
            for receiver, body in self._targets((context, node), obj, method, call.virtual):
                receivers[body].append(receiver)
        for body, objects in receivers.items():
            is_plain = objects[0].cls == STRING or self.program.library.is_opaque(body)
            if len(objects) <= _MAX_SPLIT_RECEIVERS and not is_plain:
                yield from ((body, obj.base, [Refs.to(obj), *arguments[1:]]) for obj in objects)
            else:
                yield body, None, [Refs.to(*objects), *arguments[1:]]

    def _targets(self, point: Point, obj: Obj, method: Method, virtual: bool) -> Iterator[tuple[Obj, Body]]:
        program = self.program
        is_fixed = not virtual or method.access & (FINAL | PRIVATE)
        if is_fixed and not method.owner.is_jdk:
            yield obj, program.body(method)
            return
        if obj.cls.startswith(UNSEEN):
            name = obj.cls.removeprefix(UNSEEN)
            self.note_blind_spot(
                point, self.initial.unseen.get(name, f"class {java_name(name)} was defined at run time")
            )
            yield obj, program.library.opaque(method)
            return
        narrowed = self.types.narrow(obj, method.ref.owner)
        if narrowed is None:
            return
        exact = self.types.is_exact(narrowed)
        if exact or narrowed.origin != Origin.ANY:
            if body := program.target(method, narrowed.cls, virtual, exact):
                yield narrowed, body
        elif is_fixed or narrowed.cls.startswith("["):
            yield narrowed, program.library.body(method, None, is_chosen=True)
        else:
            yield from self._targets_of_unknown(point, narrowed, method)

    def _targets_of_unknown(self, point: Point, obj: Obj, method: Method) -> Iterator[tuple[Obj, Body]]:
        hierarchy = self.program.hierarchy
        if hierarchy.get(obj.cls).is_jdk:
            yield obj, self.program.library.in_any_subclass(method, obj.cls)
        if self.initial.unseen:
            self.note_blind_spot(point, min(self.initial.unseen.values()))
        for name in sorted(self.engine.read(INSTANTIATED)):
            if hierarchy.is_subtype(name, obj.cls) and (body := self.program.target(method, name, True)):
                yield obj._replace(origin=Origin.SOME, cls=name, key=None), body

    # ---- class initialisation

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        order = self.program.hierarchy.initialisation_order(name)
        waiting = [owner for owner in order if not self.presets.settle(owner)]
        self._note_presets()
        may_fail = any(self.initial.has_failed(owner.name) for owner in waiting)
        waiting = [owner for owner in waiting if not self.initial.is_initialised(owner.name)]
        for position, owner in enumerate(waiting):
            if owner.initialiser:
                statics = (f.ref for later in waiting[position:] for f in later.fields.values() if f.access & STATIC)
                callee = self.contexts.root(self.program.body(owner.initialiser))
                self._enter(context, node, callee, State(unset=state.unset.union(statics)))
                may_fail |= self.engine.read((callee, "escapes")) is not None
        if may_fail:
            self.propagate(context, node, Obj(Origin.ANY, "java/lang/Error", RAISED), state)

    def _note_presets(self) -> None:
        objects = self.initial.preset_objects
        for obj in list(objects)[self._presets_noted :] if len(objects) > self._presets_noted else ():
            self.heap.note_instance(obj.cls)
        self._presets_noted = len(objects)

    # ---- what the JDK runs unasked

    def _run_jdk(self) -> None:
        is_opaque, uncaught = self.heap.is_opaque(), self.engine.read("uncaught")
        if uncaught:
            thrown = Refs(frozenset(uncaught))
            self.heap.publish(thrown)
            self.start(self.program.library.special(special.report_uncaught), [thrown]).is_spawned = True
        unasked = {"finalize", "uncaughtException"} if uncaught else {"finalize"}
        for name in sorted(self.engine.read(INSTANTIATED)):
            receiver = Obj(Origin.SOME, name)
            for method in self.program.callbacks(name):
                if is_opaque or method.ref.name in unasked:
                    arguments = [Refs.to(receiver), *map(unknown, method.parameters[1:])]
                    self.start(self.program.body(method), arguments).is_spawned = True
        if is_opaque:
            self._initialise_enums()
            if self.initial.unseen:
                raise InputError(min(self.initial.unseen.values()))
            # Drivers are loaded only by `DriverManager`, which is a blind spot where it is called.
            if services := self.program.hierarchy.class_path.services - {"java.sql.Driver"}:
                raise InputError(f"the JDK may load the class path's providers of {min(services)}")

    def _initialise_enums(self) -> None:
        """`EnumSet`, `EnumMap` and their like initialise an enum when they are given its class."""
        loaded = self.initial.snapshot.classes.keys() - self.initial.unseen.keys()
        for name in sorted(loaded | (self.engine.read(EXPOSED_CLASSES) or set())):
            if self._is_enum(name):
                self.initialise(self._runtime, 0, name, State())

    def _is_enum(self, name: str) -> bool:
        try:
            return bool(self.program.hierarchy.get(name).access & ENUM)
        except InputError:
            return False
