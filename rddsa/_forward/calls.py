"""Calls, class initialisation, and the code that the JDK may run unasked."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from rddsa._classfile.model import FINAL, PRIVATE, STATIC, ClassFile, Method
from rddsa._classfile.names import STRING, java_name
from rddsa._deadline import Deadline
from rddsa._domains.fixpoint import Members
from rddsa._domains.interval import Interval
from rddsa._errors import InputError
from rddsa._forward import holds, introspection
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
from rddsa._models.ghosts import THREAD
from rddsa._terms.term import Term

_MAX_SPLIT_RECEIVERS = 4
_ASKED_OF_THREADS = frozenset({"interrupt", "isInterrupted", "getId", "getContextClassLoader"})
"""Locks, streams and pools call these on the current thread and on their workers."""
_EXPLORED, _CLASSES_USED = "explored", "classes used"
_ALL_NAMED, _ALL_THERE_ARE = 1, 2
"""How far opaque code may get from the classes that it is given."""


class ForwardAnalysis(Interpreter):
    """Finds in one fixpoint what can still run, with which values, and what it can write."""

    def __init__(
        self, program: Program, types: Types, initial: InitialHeap, is_vouched: Callable[[str], bool] = lambda _: False
    ) -> None:
        super().__init__(program, types, initial, is_vouched)
        self.reflection = Reflection(program, initial, self.heap)
        self.presets = Presets(program, types, initial)
        self._runtime = self.contexts.root(Builder("the JDK", ()).body)
        self._runtime.is_spawned = True
        self._presets_noted = 0

    def start(self, body: Body, arguments: list[Value], receiver: Obj | None = None) -> Context:
        context = self.contexts.root(body, receiver)
        self.flow(context, body.entry, State(dict(zip(body.parameters, arguments, strict=True))))
        return context

    def solve(self, deadline: Deadline) -> bool:
        if not self.heap.hostile:
            self.engine.add(INSTANTIATED, Members(self.initial.instantiated))
            self.engine.schedule((self._runtime, 0))
        while self.engine.solve(self.run, deadline):
            if not self.raise_alarms():
                return True
        return False

    def points(self) -> Iterator[Point]:
        """Those that some run may get to, among the ones at which a state is kept."""
        if not self.heap.hostile:
            yield self._runtime, 0
        for context in list(self.contexts.all):
            yield from ((context, node) for node in context.body.leaders if self.engine.peek((context, node)))

    def run(self, point: Point) -> None:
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
                self.show(argument, state)
        bindings = list(self._bindings(context, node, call, arguments))
        self.dead_ends.pop((context, node), None)
        if not bindings and not self._has_no_receiver(call, arguments) and self.is_alarmed((context, node)):
            assert isinstance(call.callee, Method)
            bindings = [(self.program.library.opaque(call.callee), None, arguments)]
        for body, receiver, values in bindings:
            if isinstance(call.callee, Method) and self.program.library.is_opaque(body):
                self._note_opaque(call.callee)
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

    def _has_no_receiver(self, call: ir.Call, arguments: list[Value]) -> bool:
        """Whether it is proved that a call without a target cannot happen.

        Every object of an application class is accounted for. Only an interface could be implemented by an object
        that opaque code makes.
        """
        assert isinstance(call.callee, Method) and isinstance(arguments[0], Refs)
        receivers = filter(None, (self.types.narrow(obj, call.callee.ref.owner) for obj in arguments[0].objects))
        interfaces = [obj for obj in receivers if self.program.hierarchy.get(obj.cls).is_interface]
        return not interfaces or not self.heap.is_opaque()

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
        if not self.heap.hostile and (resolved := self.reflection.resolve(method, arguments)):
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
            yield narrowed, self._selected(method, narrowed.cls, virtual, exact)
        elif is_fixed or narrowed.cls.startswith("["):
            yield narrowed, program.library.body(method, None, is_chosen=True)
        else:
            yield from self._targets_of_unknown(point, narrowed, method)

    def _selected(self, method: Method, name: str, virtual: bool, exact: bool = True) -> Body:
        return self.program.target(method, name, virtual, exact) or self.program.unimplemented(method, name)

    def _targets_of_unknown(self, point: Point, obj: Obj, method: Method) -> Iterator[tuple[Obj, Body]]:
        hierarchy = self.program.hierarchy
        if hierarchy.get(obj.cls).is_jdk:
            yield obj, self.program.library.in_any_subclass(method, obj.cls)
        elif introspection.is_annotation(obj.cls, hierarchy):
            yield obj, self.program.library.opaque(method)  # The JDK makes these objects.
        if self.initial.unseen:
            self.note_blind_spot(point, min(self.initial.unseen.values()))
        for name in sorted(self.engine.read(INSTANTIATED)):
            if hierarchy.is_subtype(name, obj.cls):
                yield obj._replace(origin=Origin.SOME, cls=name, key=None), self._selected(method, name, True)

    # ---- class initialisation

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        owner = self.program.hierarchy.get(name)
        if owner.is_jdk:
            return
        is_settled = self.presets.settle(owner)
        self._note_presets()
        self.engine.add(_CLASSES_USED, Members({name}))
        # It was run ahead of time by the models, which do not hold for a part of the JDK that is customised.
        is_in_doubt = self.reflection.is_any_customised(self.presets.consulted.get(name, frozenset()))
        if is_settled and not is_in_doubt:
            return
        if self.initial.has_started(name) and not is_in_doubt:
            # An initialiser that is running is analysed as a thread of its own, and its exceptions as uncaught.
            self.after_unseen_code(context, state)
            may_fail = self.initial.has_failed(name) or self.engine.read("uncaught") is not None
        else:
            may_fail = self._run_initialisation(context, node, owner, state)
        if may_fail:
            self.propagate(context, node, Obj(Origin.ANY, "java/lang/Error", RAISED), state)

    def _run_initialisation(self, context: Context, node: int, owner: ClassFile, state: State) -> bool:
        """It runs here unless it has been started. Changes the state to cover both, and answers whether it may fail."""
        callee = self.contexts.root(self.program.initialisation(owner))
        unset = state.unset.union(field.ref for field in owner.fields.values() if field.access & STATIC)
        entry = State(unset=unset, held=holds.for_callee(state, (), ()), entered=state.entered)
        self._enter(context, node, callee, entry)
        if callee_locks := self.engine.read((callee, LOCKING)):
            self.engine.add((context, LOCKING), callee_locks)
            for way_out in filter(None, (self.engine.read((callee, "exit")), self.engine.read((callee, "unwinding")))):
                after = state.copy()
                holds.after_call(after, way_out, {}, callee_locks=True)
                state.held, state.entered = state.held & after.held, state.entered | after.entered
        return self.engine.read((callee, "escapes")) is not None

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
        hierarchy = self.program.hierarchy
        unasked = {"finalize", "uncaughtException"} if uncaught else {"finalize"}
        for name in sorted(self.engine.read(INSTANTIATED)):
            receiver = Obj(Origin.SOME, name)
            for method in self.program.callbacks(name):
                is_asked_of_thread = method.ref.name in _ASKED_OF_THREADS and hierarchy.is_subtype(name, THREAD)
                if is_opaque or method.ref.name in unasked or is_asked_of_thread:
                    arguments = [Refs.to(receiver), *map(unknown, method.parameters[1:])]
                    self.start(self.program.body(method), arguments).is_spawned = True
        for body in self.reflection.unasked_bodies():
            self.start(body, []).is_spawned = True
        if is_opaque:
            self._initialise_unasked()
            if self.initial.unseen:
                raise InputError(min(self.initial.unseen.values()))

    def _note_opaque(self, method: Method) -> None:
        if introspection.loads_by_name(method.ref):
            self.engine.add(_EXPLORED, Members({_ALL_THERE_ARE}))
        elif introspection.explores_classes(method.ref):
            self.engine.add(_EXPLORED, Members({_ALL_NAMED}))

    def _initialise_unasked(self) -> None:
        hierarchy, explored = self.program.hierarchy, self.engine.read(_EXPLORED) or ()
        names = self.initial.snapshot.classes.keys() - self.initial.unseen.keys()
        names |= self.engine.read(EXPOSED_CLASSES) or set()
        if _ALL_THERE_ARE in explored:
            names.update(hierarchy.class_path.class_names())
        elif explored:
            names = self.program.mentions.closure(names | (self.engine.read(_CLASSES_USED) or set()))
        for name in sorted(names):
            if introspection.is_initialised_unasked(name, hierarchy):
                self.initialise(self._runtime, 0, name, State())
