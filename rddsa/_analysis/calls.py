"""The forward analysis as a whole: finding the targets of calls, entering and leaving them, and solving."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache

from rddsa._analysis import cells, introspection, locksets
from rddsa._analysis.confinement import UNKNOWN_PAST, Past, past_at_start
from rddsa._analysis.context import Context
from rddsa._analysis.derivation.models import DerivedModels
from rddsa._analysis.initial import UNSEEN, InitialHeap
from rddsa._analysis.initialisers import Initialisers
from rddsa._analysis.interpreter import Interpreter, Point, result_variable
from rddsa._analysis.precomputed import PrecomputedInitialisers
from rddsa._analysis.program import Program, is_statically_bound
from rddsa._analysis.reflection import CallResolver
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.unasked import UnaskedCode
from rddsa._analysis.values import Obj, Origin, Refs, Value, unknown
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._domains.fixpoint import Members
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import STRING, java_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import REFERENCE, Term

_MAX_SPLIT_RECEIVERS = 4
_spelling = lru_cache(maxsize=1 << 14)(repr)
"""Orders objects the same way in every run."""


class ForwardAnalysis(Interpreter):
    """Finds in one fixpoint what can still run, with which values, and what it can write."""

    def __init__(
        self, program: Program, types: Types, initial: InitialHeap, is_vouched: Callable[[str], bool] = lambda _: False
    ) -> None:
        super().__init__(program, types, initial, is_vouched)
        self.reflection = CallResolver(program, initial, self.heap)
        self.precomputed = PrecomputedInitialisers(program, types, initial)
        self._initialisers = Initialisers(self, self.precomputed, self.reflection)
        self._derived = DerivedModels(program, types, self.heap, self.reflection)
        self._unasked = UnaskedCode(self, self.reflection)
        self.recall_past: Callable[[InitialHeap, Deadline], Past | None] = lambda initial, deadline: UNKNOWN_PAST
        """Says what escaped before the snapshot, or answers None if it needs more time. It is asked only if need be."""

    def solve(self, deadline: Deadline) -> bool:
        if not self.heap.hostile:
            self.engine.add(cells.INSTANTIATED, Members(self.initial.instantiated))
            self.engine.schedule((self._unasked.context, 0))
        while self.engine.solve(self.run, deadline):
            if not self._learn_past(deadline):
                return False
            if not self.spread_escapes() and not self.raise_alarms():
                return True
        return False

    def _learn_past(self, deadline: Deadline) -> bool:
        confinement = self.heap.confinement
        if confinement.past or not confinement.is_needed or self.heap.hostile:
            return True
        past = UNKNOWN_PAST if confinement.is_lifted else past_at_start(self.initial)
        if past := past or self.recall_past(self.initial, deadline):
            confinement.begin(past)
        return past is not None

    def spread_escapes(self) -> bool:
        """Answers whether more has escaped than the analysis has taken into account."""
        confinement = self.heap.confinement
        if confinement.past is None:
            return False
        has_grown = confinement.propagate()
        unpublished = [obj for obj in confinement.reached if isinstance(obj, Obj) and not self.heap.is_published(obj)]
        self.heap.publish(Refs.to(*unpublished))
        return has_grown or bool(unpublished)

    def points(self) -> Iterator[Point]:
        """The tasks of the fixpoint: the start of each block that some run may get to."""
        if not self.heap.hostile:
            yield self._unasked.context, 0
        for context in list(self.contexts.all):
            yield from ((context, node) for node in context.body.leaders if self.engine.peek((context, node)))

    def run(self, point: Point) -> None:
        if point[0] is not self._unasked.context:
            self.run_block(point)
            return
        try:
            self._unasked.run()
        except InputError as error:
            self.note_blind_spot(None, str(error))

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        self._initialisers.initialise(context, node, name, state)

    def call(self, context: Context, node: int, call: ir.Call, state: State) -> None:
        arguments = [self.evaluator.value(argument, state) for argument in call.arguments]
        if call.spawn:
            for argument in arguments:
                self.show(argument, state)
                self.heap.confinement.note_spawn(context, argument)
        bindings = list(self._bindings(context, node, call, arguments))
        self.dead_ends.pop((context, node), None)
        if not bindings and not self._has_no_receiver(call, arguments) and self.is_alarmed((context, node)):
            assert isinstance(call.callee, Method)
            bindings = [(self.program.library.opaque(call.callee), None, arguments)]
        for body, receiver, values in bindings:
            if isinstance(call.callee, Method) and self.program.library.is_opaque(body):
                self._unasked.note_opaque_call(call.callee)
            callee = self.contexts.callee(context, node, body, receiver)
            if modelled := self.program.library.method_of(body):
                self.heap.confinement.note_model_call(callee, values, modelled.is_static)
            entry = State(dict(zip(body.parameters, values, strict=True)))
            if call.spawn:
                callee.is_root = callee.is_spawned = True
                callee.callers[context, node] = None
                self.flow(callee, body.entry, entry, self.patience(callee))
            else:
                entry.unset, entry.entered = state.unset, state.entered
                entry.held = state.held and locksets.for_callee(state, call.arguments, body.parameters)
                self.enter(context, node, callee, entry)
                self._leave(context, node, call, callee, state, entry.values)
        if call.spawn:
            self.go_on(context, node, state)

    def _has_no_receiver(self, call: ir.Call, arguments: list[Value]) -> bool:
        """Whether it is proved that a call without a target cannot happen.

        Every object of an application class is accounted for. Only an interface could be implemented by an object
        that opaque code makes.
        """
        assert isinstance(call.callee, Method) and isinstance(arguments[0], Refs)
        receivers = self.types.instances(arguments[0], call.callee.ref.owner)
        interfaces = [obj for obj in receivers if self.program.hierarchy.get(obj.cls).is_interface]
        return not interfaces or not self.heap.is_opaque()

    def _leave(
        self, context: Context, node: int, call: ir.Call, callee: Context, state: State, passed: dict[Term, Value]
    ) -> None:
        if callee_locks := self.engine.read((callee, cells.USES_LOCKS)):
            self.engine.add((context, cells.USES_LOCKS), cells.YES)
        if exceptions := self.engine.read((callee, cells.ESCAPES)):
            unwinding, way_out = state.copy(), self.engine.read((callee, cells.UNWINDING))
            locksets.after_call(unwinding, way_out, passed, bool(callee_locks))
            if callee_locks:
                self.lock_paths.after_call(context.body, node, unwinding, callee.body, way_out)
            self.propagate_all(context, node, exceptions, unwinding)
        summary = self.engine.read((callee, cells.EXIT))
        if summary is None:
            return
        after = state.copy()
        locksets.after_call(after, summary, passed, bool(callee_locks))
        if callee_locks:
            self.lock_paths.after_call(context.body, node, after, callee.body, summary)
        for argument, parameter in zip(call.arguments, callee.body.parameters, strict=True):
            given, needed = after.values.get(argument), summary.values.get(parameter)
            if isinstance(given, Interval) and needed:
                after.values[argument] = given.meet(needed)
                if after.values[argument] is None:
                    return
            elif isinstance(given, Refs) and needed and given.objects and not needed.null:
                after.values[argument] = Refs(given.objects)
        if callee.body.entry and not context.body.method and not call.target:
            # A callback that was in progress returns to the JDK's frames.
            returned = summary.values.get(result_variable(REFERENCE))
            if returned:
                self.show(returned, after)
                self.heap.confinement.hand_over(returned)
        if call.target:
            result = result_variable(call.target.sort)
            after.assign(call.target, summary.values.get(result) or unknown(call.target.sort))
            if summary.held:
                locksets.take_result(after, summary, result, call.target)
        self.go_on(context, node, after)

    def _bindings(
        self, context: Context, node: int, call: ir.Call, arguments: list[Value]
    ) -> Iterator[tuple[Body, Obj | None, list[Value]]]:
        """Each body that the call may run, the receiver that gets a context of its own if any, and the arguments."""
        method = call.callee
        if isinstance(method, Body):
            yield method, None, arguments
            return
        if not self.heap.hostile and (resolved := self.reflection.resolve(method, arguments)):
            yield resolved, None, arguments
            return
        if method.is_static:
            body = self.program.target(method, None, False) or self.program.library.opaque(method)
            yield self._derived.improve((context, node), method, False, body, arguments), None, arguments
            return
        assert isinstance(arguments[0], Refs)
        receivers: dict[Body, list[Obj]] = defaultdict(list)
        possible = arguments[0].objects
        for obj in sorted(possible, key=_spelling) if len(possible) > 1 else possible:
            for receiver, body in self._targets((context, node), obj, method, call.virtual):
                given = [Refs.to(receiver), *arguments[1:]]
                receivers[self._derived.improve((context, node), method, call.virtual, body, given)].append(receiver)
        for body, objects in receivers.items():
            is_plain = objects[0].cls == STRING or self.program.library.is_opaque(body)
            if len(objects) <= _MAX_SPLIT_RECEIVERS and not is_plain:
                yield from ((body, obj.base, [Refs.to(obj), *arguments[1:]]) for obj in objects)
            else:
                yield body, None, [Refs.to(*objects), *arguments[1:]]

    def _targets(self, point: Point, obj: Obj, method: Method, virtual: bool) -> Iterator[tuple[Obj, Body]]:
        program = self.program
        is_fixed = is_statically_bound(method, virtual)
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
        if obj.is_from_library:
            for receiver in self.heap.confinement.receivers(obj.cls):
                yield receiver._replace(caught=obj.caught), self._selected(method, receiver.cls, True)
            return
        for name in sorted(self.engine.read(cells.INSTANTIATED)):
            if hierarchy.is_subtype(name, obj.cls):
                yield obj._replace(origin=Origin.SOME, cls=name, key=None), self._selected(method, name, True)
