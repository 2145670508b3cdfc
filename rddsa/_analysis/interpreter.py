"""What each statement does to an abstract state and to the abstract heap. Calls are left to a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import assert_never

from rddsa._analysis import cells, locksets, reentrancy
from rddsa._analysis.construction import assigned_before_use
from rddsa._analysis.context import LOCKING, Context, Contexts, Write, with_place
from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.heap import AbstractHeap
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.lock_paths import LockPaths
from rddsa._analysis.program import Program
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import LENGTHS, RAISED, Obj, Origin, Refs, Value, from_library, join_all, unknown
from rddsa._base.errors import InputError
from rddsa._domains.fixpoint import Fixpoint, Members
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import THROWABLE, FieldRef, element_letter
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models.ghosts import ASSERTION_STATUS, FOREIGN, IN_CALLBACK, SUMMARIES
from rddsa._libraries.models.readers import READERS

Point = tuple[Context, int]
_NOT_OWNER = "java/lang/IllegalMonitorStateException"
_LOOP_PATIENCE, _CALL_PATIENCE = 2, 8
"""How often a state may grow before it is widened."""


def result_variable(sort: str) -> Term:
    return build.var("result", sort)


class Interpreter(ABC):
    """Runs blocks of statements on abstract states, and records what they raise, write and lock."""

    def __init__(self, program: Program, types: Types, initial: InitialHeap, is_vouched: Callable[[str], bool]) -> None:
        self.program, self.types, self.initial = program, types, initial
        self.engine: Fixpoint[Point] = Fixpoint(lambda point: (-point[0].number, point[0].body.rank[point[1]]))
        self.heap = AbstractHeap(self.engine, initial, types)
        self.evaluator = Evaluator(types, self.heap)
        self.contexts = Contexts()
        self.lock_paths = LockPaths(self.heap, program.hierarchy)
        self._is_vouched = is_vouched
        self.blind_spots: set[str] = set()
        self.is_void = False
        """Whether a blind spot could affect anything, so that nothing here is proved."""
        self.opaque: dict[Point, str] = {}
        self.releases: dict[Point, Refs] = {}
        self.irregular_locks: set[Obj] = set()
        """Those that a thread may take while we cannot tell whether it has them already."""
        self.split_stacks: set[Body] = set()
        """The roots of threads whose inner frames are analysed as other threads, and may give up the root's locks."""
        self.has_lost_paths = False
        """Whether a path was given up half-way, at a class that could not be read."""
        self.dead_ends: dict[Point, None] = {}
        """The calls with no target and the loads with no value so far, unless that is proved of them."""

    @abstractmethod
    def call(self, context: Context, node: int, call: ir.Call, state: State) -> None: ...

    @abstractmethod
    def initialise(self, context: Context, node: int, name: str, state: State) -> None: ...

    def exit_state(self, context: Context) -> State | None:
        """In the finished analysis. None if the context never returns."""
        state: State | None = self.engine.peek((context, cells.EXIT))
        return state

    def unwinding_state(self, context: Context) -> State | None:
        """In the finished analysis: the locks held when an exception leaves the context. None if none does."""
        state: State | None = self.engine.peek((context, cells.UNWINDING))
        return state

    def note_blind_spot(self, point: Point | None, reason: str, reach: ir.Reach = ir.Reach.EVERYTHING) -> None:
        spot = with_place(reason, *point) if point else reason
        self.heap.confinement.is_lifted |= reach != ir.Reach.NOTHING  # Even one that is vouched for may read any field.
        if not self.heap.hostile and not self._is_vouched(spot):
            self.blind_spots.add(spot)
            self.is_void |= reach == ir.Reach.EVERYTHING
            if reach == ir.Reach.FIELDS:
                self.engine.add(cells.TAMPERED, cells.YES)

    def is_alarmed(self, point: Point) -> bool:
        """Whether a call with no target or a load with no value must be taken to give anything.

        Such a statement ends its path while the fixpoint may still bring it something. After that it is alarmed.
        """
        if self.engine.read((point, cells.ALARM)):
            return True
        self.dead_ends[point] = None
        return False

    def raise_alarms(self) -> bool:
        """Alarms the dead ends that the fixpoint has left, and answers whether there were any."""
        points, self.dead_ends = self.dead_ends, {}
        for point in points:
            self.engine.add((point, cells.ALARM), cells.YES)
        return bool(points)

    # ---- control

    def start(self, body: Body, arguments: list[Value], receiver: Obj | None = None) -> Context:
        context = self.contexts.root(body, receiver)
        self.flow(context, body.entry, State(dict(zip(body.parameters, arguments, strict=True))))
        return context

    def spawn(self, body: Body, arguments: list[Value]) -> Context:
        """Starts the body on any number of threads."""
        context = self.start(body, arguments)
        context.is_spawned = True
        return context

    def enter(self, caller: Context, node: int, callee: Context, entry: State) -> None:
        callee.callers[caller, node] = None
        caller.callees[node][callee] = None
        self.flow(callee, callee.body.entry, entry, self.patience(callee))

    def flow(self, context: Context, node: int, state: State, patience: int | None = None) -> None:
        if self.engine.add((context, node), state.restricted(context.body.live[node]), patience, context.thresholds):
            self.engine.schedule((context, node))

    def follow(self, context: Context, source: int, node: int, state: State) -> None:
        """Widens on back edges only: what a loop leaves alone then keeps its range, however often that grows."""
        rank = context.body.rank
        self.flow(context, node, state, _LOOP_PATIENCE if rank[node] <= rank[source] else None)

    def go_on(self, context: Context, node: int, state: State) -> None:
        for successor in context.body.successors[node]:
            self.follow(context, node, successor, state)

    @staticmethod
    def patience(context: Context) -> int | None:
        """Values can go round through a context only if it has several callers."""
        return _CALL_PATIENCE if len(context.callers) > 1 else None

    def run_block(self, point: Point, states: dict[int, State] | None = None) -> None:
        """Runs from a leader to the next. With `states`, also records the state before each statement."""
        context, node = point
        body = context.body
        state = self.engine.peek(point).copy()
        try:
            while True:
                if states is not None:
                    states[node] = state.copy()
                if not self._execute(context, node, body.statements[node], state):
                    return
                successors = body.successors[node]
                if len(successors) != 1 or successors[0] in body.leaders:
                    self.go_on(context, node, state)
                    return
                node = successors[0]
        except InputError as error:
            self.note_blind_spot((context, node), str(error))
            self.has_lost_paths = True

    def _execute(self, context: Context, node: int, statement: ir.Statement, state: State) -> bool:
        """Answers whether control goes on to the successors with this state."""
        evaluator = self.evaluator
        match statement:
            case ir.Skip() | ir.Catch():
                pass
            case ir.Check(condition, exception):
                passes = evaluator.truth(condition, state)
                if not passes and evaluator.assume(build.not_(condition), failing := state.copy()):
                    self.originate(context, node, Obj(Origin.BORROWED, exception, RAISED), failing)
                return passes or not statement.certain or evaluator.assume(condition, state)
            case ir.Assume(condition):
                self._note_thresholds(context, condition, state)
                return evaluator.assume(condition, state)
            case ir.Assign(target, value):
                if target is not value:
                    state.assign(target, evaluator.value(value, state))
                    locksets.copy_guards(state, value, target)
            case ir.Load(target, place):
                loaded = self._load((context, node), place, state)
                state.assign(target, loaded)
                if state.held:
                    self.lock_paths.after_load(state, target, place, loaded)
                return loaded is not None
            case ir.Store(place, value):
                self.lock_paths.before_store(context.body, state, place, value)
                self._store(context, node, place, evaluator.value(value, state), state)
            case ir.Call():
                self.call(context, node, statement, state)
                return False
            case ir.Return(result):
                self._return(context, result, state)
            case ir.Havoc(target, descriptor, nullable, _, bound):
                anything = from_library if statement.is_from_library and not self.heap.hostile else unknown
                state.assign(target, bound or anything(descriptor, nullable))
            case ir.New(target):
                state.assign(target, self._allocate(context, node, statement, state))
                if not self.program.has_finaliser(statement.name):
                    state.held |= {locksets.Guard(locksets.FRESH, target)}
            case ir.Monitor():
                self._use_lock(context, node, statement, state)
            case ir.Clone(target, source, length):
                size = self._length(length, state) if length else None
                copies = [self._clone(context, node, obj.base, size) for obj in evaluator.value(source, state).objects]
                state.assign(target, Refs.to(*copies))
            case ir.Initialise(name):
                self.initialise(context, node, name, state)
            case ir.Throw(value):
                self._throw(context, node, evaluator.value(value, state), state)
            case ir.Opaque():
                self._run_opaque(context, node, statement, state)
            case ir.Blind(reason, reach):
                self.note_blind_spot((context, node), reason, reach)
            case _:
                assert_never(statement)
        return True

    def _run_opaque(self, context: Context, node: int, opaque: ir.Opaque, state: State) -> None:
        self.opaque[context, node] = opaque.reason
        self.engine.add(cells.OPAQUE, cells.YES)
        arguments = [self.evaluator.value(argument, state) for argument in opaque.arguments]
        for argument in arguments:
            self.show(argument, state)
        self.heap.confinement.note_opaque((context, node), opaque.callee, arguments)
        context.writes[node] = Write(LOCKING)
        # It may call back on this thread, and callbacks are analysed without our knowledge of initialisers.
        self._expose_defaults(state.unset)
        self.after_unseen_code(context, state)

    def show(self, value: Value, state: State) -> None:
        """Hands the value to another thread, or to code that is not followed."""
        self.heap.publish(value)
        locksets.show(state, value)

    def _use_lock(self, context: Context, node: int, use: ir.Monitor, state: State) -> None:
        lock = self.evaluator.value(use.lock, state)
        if use.action == "require":
            if not locksets.is_held(state, use.kind, use.lock, lock):
                self.originate(context, node, Obj(Origin.BORROWED, _NOT_OWNER, RAISED), state)
            return
        if not context.body.is_application:
            context.writes[node] = Write(LOCKING)
        if use.kind != ir.Lock.MONITOR:
            self.engine.add((context, cells.USES_LOCKS), cells.YES)
        if use.action == "exit":
            self.releases[context, node] = lock
            if use.kind != ir.Lock.MONITOR and not locksets.is_held(state, use.kind, use.lock, lock):
                self.engine.add(cells.STRAY_RELEASES, Members((use.kind, obj.base) for obj in lock.objects))
            locksets.release(state, use.kind, lock, self.types)
            return
        unsure = state.entered - state.held
        self.irregular_locks.update(hold.subject for hold in unsure if hold.subject in lock.objects)
        locksets.acquire(state, use.kind, use.lock, lock)
        if use.lock.op == "var":
            self.lock_paths.note_held(context.body, node, state, locksets.Guard(use.kind, use.lock))
        if context.body in self.split_stacks:
            self.after_unseen_code(context, state)

    def after_unseen_code(self, context: Context, state: State) -> None:
        """Code that is analysed as another thread's has run on this one, and may have given up this one's locks."""
        for kind, lock in self.engine.read(cells.STRAY_RELEASES) or ():
            self.engine.add((context, cells.USES_LOCKS), cells.YES)
            entered = state.entered
            locksets.release(state, kind, Refs.to(lock), self.types)
            state.entered = entered

    def _note_thresholds(self, context: Context, condition: Term, state: State) -> None:
        atom = condition.args[0] if condition.op == "not" else condition
        if atom.op in ("lt", "le", "eq") and build.is_integer(atom.args[0]):
            for side in atom.args:
                bound = self.evaluator.value(side, state).constant
                if bound is not None and (side.op != "var" or not context.body.loop_heads or abs(bound) > 2):
                    context.thresholds.update((bound - 1, bound, bound + 1) if atom.op != "lt" else (bound,))

    def _return(self, context: Context, value: Term | None, state: State) -> None:
        """The exit state also says what the arguments must have been for the method to return."""
        visible = context.body.fixed_parameters
        if value:
            result = result_variable(value.sort)
            state.assign(result, self.evaluator.value(value, state))
            locksets.copy_guards(state, value, result)
            visible |= {result}
            if context.is_root:
                self.heap.publish(state.values[result])
                self.heap.confinement.hand_over(state.values[result])
        summary = state.restricted(visible)
        for parameter in context.body.fixed_parameters & summary.values.keys():
            # Only nullness is passed back, so that one caller does not wake the others.
            if parameter.sort == REFERENCE:
                summary.values[parameter] = unknown(REFERENCE, summary.values[parameter].null)
        method = context.body.method
        if method and method.ref.name == "<clinit>":
            self._expose_defaults(ref for ref in state.unset if ref.owner == method.ref.owner)
        self.engine.add((context, cells.EXIT), summary, self.patience(context), context.thresholds)

    # ---- the heap

    def _expose_defaults(self, statics: Iterable[FieldRef]) -> None:
        for ref in statics:
            self.heap.write_static(ref, self.initial.before_initialiser(ref))

    def _load(self, point: Point, place: Term, state: State) -> Value | None:
        if self.dead_ends:
            self.dead_ends.pop(point, None)
        loaded = self._read(place, state)
        if loaded is None and not self._is_proved_empty(place, state) and self.is_alarmed(point):
            return unknown(place.payload.descriptor if isinstance(place.payload, FieldRef) else place.sort)
        return loaded

    def _read(self, place: Term, state: State) -> Value | None:
        if place.payload == IN_CALLBACK:
            return reentrancy.in_callback(state, self.evaluator.value(place.args[0], state), self.types)
        if place.payload == ASSERTION_STATUS and not self.heap.hostile:
            classes = self.evaluator.value(place.args[0], state).objects
            if all(obj.origin == Origin.CLASS for obj in classes):
                return join_all(self.initial.assertions_enabled(obj.key) for obj in classes)
        value = self.evaluator.read(place, state)
        if place.op == "static" and place.payload in state.unset:
            return join_all([value, self.initial.before_initialiser(place.payload)])
        return value

    def _is_proved_empty(self, place: Term, state: State) -> bool:
        """Whether no run can make this load, for which the heap has no value."""
        if place.op == "static":  # Each way out of the initialiser leaves a value, so it has none.
            initialiser = self.program.hierarchy.get(place.payload.owner).initialiser
            return any(context.body.method is initialiser for context in self.contexts.all)
        if place.op == "element":
            index = self.evaluator.value(place.args[1], state)
            lengths = (self.heap.length(obj.base) for obj in self.evaluator.value(place.args[0], state).objects)
            return all(length and index.between(0, length.high - 1) is None for length in lengths)
        return place.payload in SUMMARIES or not self.evaluator.value(place.args[0], state).objects

    def _store(self, context: Context, node: int, place: Term, value: Value, state: State) -> None:
        key = place.payload
        if key == IN_CALLBACK:
            reentrancy.set_in_callback(state, self.evaluator.value(place.args[0], state), value)
            return
        objects = [obj.base for obj in self.evaluator.value(place.args[0], state).objects] if place.args else [None]
        context.writes[node] = Write(key, frozenset(objects), locksets.guards(state, place))
        locksets.show(state, value)
        for obj in objects:
            if obj is None:
                self.heap.write_static(key, value, context.thresholds)
                state.unset -= {key}
            elif place.op == "element":
                index = self.evaluator.value(place.args[1], state).constant
                self.heap.write_element(obj, index, key, value, context.thresholds)
            else:
                self.heap.write_field(obj, key, value, context.thresholds)

    def _allocate(self, context: Context, node: int, new: ir.New, state: State) -> Refs:
        made = Obj(Origin.BORROWED if new.borrowed else Origin.NEW, new.name, (context.number, node))
        if made not in self.heap.assigned:
            # In isolation, an application's constructor is not followed, and so publishes the object at once.
            is_lost = self.heap.hostile and not self.program.hierarchy.get(new.name).is_jdk
            self.heap.assigned[made] = frozenset() if is_lost else assigned_before_use(self.program, context.body, node)
            if new.borrowed or self.program.has_finaliser(new.name):
                self.heap.note_instance(new.name)
                self.heap.publish(Refs.to(made))
            if new.borrowed:
                self.heap.confinement.note_published(made)
        array = made
        for depth, length in enumerate(new.lengths, 1):
            self.heap.set_length(array, self._length(length, state), context.thresholds)
            if depth < len(new.lengths):
                inner = array._replace(cls=array.cls[1:])
                self.heap.assigned[array] = None
                self.heap.assigned.setdefault(inner, frozenset())
                self.heap.write_element(array, None, "L", Refs.to(inner), ())
                array = inner
        return Refs.to(made)

    def _length(self, term: Term, state: State) -> Interval:
        length: Interval = self.evaluator.value(term, state)
        return length.meet(LENGTHS) or LENGTHS

    def _clone(self, context: Context, node: int, source: Obj, length: Interval | None) -> Obj:
        if source.is_from_library and source.cls.startswith("["):
            return source
        if not source.is_exact or source.is_unknown:
            return source._replace(key=None) if source.is_unknown else source
        heap, made = self.heap, Obj(Origin.NEW, source.cls, (context.number, node))
        heap.assigned[made] = None
        if source.cls.startswith("["):
            letter = element_letter(source.cls)
            heap.set_length(made, length or heap.length(source) or Interval.of(0), context.thresholds)
            if not length and (content := heap.element(source, LENGTHS, letter)):
                heap.write_element(made, None, letter, content, context.thresholds)
            return made
        hierarchy = self.program.hierarchy
        ghosts = [ref for ref in (FOREIGN, *READERS) if hierarchy.is_subtype(source.cls, ref.owner)]
        for ref in [field.ref for field in hierarchy.instance_fields(source.cls)] + ghosts:
            if (value := heap.field(source, ref)) and (ref != FOREIGN or heap.is_foreign(source)):
                heap.write_field(made, ref, value, context.thresholds)
        if self.program.has_finaliser(source.cls):
            heap.publish(Refs.to(made))
        return made

    # ---- exceptions

    def _throw(self, context: Context, node: int, thrown: Refs, state: State) -> None:
        locksets.show(state, thrown)
        for obj in self.types.instances(thrown, THROWABLE):
            if obj.origin == Origin.ANY and not context.body.is_application:
                obj = obj._replace(key=RAISED)
            if obj.caught:
                context.rethrown[node].add(obj)
            if obj.caught and (obj.origin != Origin.ANY or obj.key == RAISED):
                self.propagate(context, node, obj.base, state)
            else:
                self.originate(context, node, obj.base, state)

    def originate(self, context: Context, node: int, exception: Obj, state: State) -> None:
        context.raised[node].add(exception)
        self.propagate(context, node, exception, state)

    def propagate(self, context: Context, node: int, exception: Obj, state: State) -> None:
        self.propagate_all(context, node, [exception], state)

    def propagate_all(self, context: Context, node: int, exceptions: Iterable[Obj], state: State) -> None:
        """Takes each to the first handler that surely catches it, and to those before that may."""
        body, types, in_flight = context.body, self.types, list(exceptions)
        for catches, handler in body.handlers[node]:
            arrivals = {obj: taken for obj in in_flight if (taken := types.narrow(obj, catches) if catches else obj)}
            if not arrivals:
                continue
            context.caught[handler].update((node, obj) for obj in arrivals)
            if not body.is_application:  # It may come back as the unknown cause of another exception.
                self.heap.publish(Refs.to(*arrivals))
            target, entered, catcher = body.caught_in(handler), state.copy(), (context.number, handler)
            entered.assign(target, Refs.to(*(taken._replace(caught=catcher) for taken in arrivals.values())))
            patience = _LOOP_PATIENCE if body.rank[handler] <= body.rank[node] else None
            entered = entered.restricted(body.live[handler] | {target})
            if self.engine.add((context, handler), entered, patience, context.thresholds):
                self.engine.schedule((context, handler))
            in_flight = [obj for obj in in_flight if catches and not types.is_instance(obj, catches)]
        if not in_flight:
            return
        context.escaped.update((node, obj) for obj in in_flight)
        self.engine.add((context, cells.ESCAPES), Members(in_flight))
        held = frozenset(h for h in state.held if h.subject in body.fixed_parameters or isinstance(h.subject, Obj))
        self.engine.add((context, cells.UNWINDING), State(held=held, entered=state.entered))
        if context.is_root:
            self.engine.add(cells.UNCAUGHT, Members(in_flight))
