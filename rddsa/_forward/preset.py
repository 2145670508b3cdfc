"""Running a static initialiser ahead of time, when its outcome cannot depend on when it really runs.

That holds if it takes one path, cannot fail, reads nothing that may change, and writes only its own class's statics
and its own objects. Enums, switch tables and constant tables pass, and become as exact as objects of the snapshot.
"""

from rddsa._classfile.model import FINAL, STATIC, ClassFile, Method
from rddsa._classfile.names import FieldRef
from rddsa._domains.interval import Interval
from rddsa._errors import InputError
from rddsa._forward.evaluate import Evaluator
from rddsa._forward.initial import InitialHeap
from rddsa._forward.program import Program
from rddsa._forward.state import State
from rddsa._forward.types import Types
from rddsa._forward.values import Obj, Origin, Refs, Value, default, unknown
from rddsa._ir import statements as ir
from rddsa._ir.body import Body
from rddsa._models.facilities import Facility, consulted_by
from rddsa._models.ghosts import ASSERTION_STATUS, KEPT_BY_JDK, SUMMARIES, is_ghost

_MAX_STEPS, _MAX_DEPTH, _MAX_LENGTH = 30000, 40, 4096


class _NotPure(Exception):
    pass


class _WaitsFor(Exception):
    """The run needs another class to be settled first, and is then started again."""

    def __init__(self, other: ClassFile) -> None:
        self.other = other


class Presets:
    """Settles classes ahead of time, and enters their statics and objects in the initial heap."""

    def __init__(self, program: Program, types: Types, initial: InitialHeap) -> None:
        self.program, self.types, self.initial = program, types, initial
        self.methods: set[Method] = set()
        """Those that the accepted initialisers run."""
        self.consulted: dict[str, frozenset[Facility]] = {}
        """By class: the parts of the JDK whose models its initialiser has used."""
        self._tried: set[str] = set()

    def settle(self, owner: ClassFile) -> bool:
        """Answers whether the class can be taken as initialised."""
        waiting = [owner] if self.is_untried(owner) else []
        while waiting:
            self._tried.add(waiting[-1].name)
            try:
                run = _Run(self, waiting[-1])
                run.start()
                self._accept(waiting.pop(), run)
            except _WaitsFor as wait:
                waiting.append(wait.other)
            except (_NotPure, InputError):
                waiting.pop()
        return self.initial.is_initialised(owner.name)

    def is_untried(self, owner: ClassFile) -> bool:
        is_under_way = self.initial.has_started(owner.name) or self.initial.is_pending(owner.name)
        return not is_under_way and not owner.is_jdk and owner.name not in self._tried

    def _accept(self, owner: ClassFile, run: "_Run") -> None:
        self.initial.preset_classes.add(owner.name)
        self.initial.preset_statics |= run.statics
        self.initial.preset_objects |= run.objects
        for ref, value in run.statics.items():
            self.initial.note_static(ref, value)
        self.methods |= run.methods
        self.consulted[owner.name] = frozenset(run.consulted)


class _Run:
    """An interpreter for one path. It is also the heap that its evaluator reads."""

    def __init__(self, presets: Presets, owner: ClassFile) -> None:
        self._presets, self._owner = presets, owner
        self._initial, self._hierarchy = presets.initial, presets.program.hierarchy
        self._evaluator = Evaluator(presets.types, self)
        self._steps = 0
        refs = [field.ref for field in owner.fields.values() if field.access & STATIC]
        self.statics = {ref: self._initial.before_initialiser(ref) for ref in refs}
        self.objects: dict[Obj, dict[FieldRef | int | str, Value]] = {}
        self.methods: set[Method] = set()
        self.consulted: set[Facility] = set()

    def start(self) -> None:
        self._call(self._presets.program.initialisation(self._owner), [], 0)

    def _initialise(self, other: ClassFile, depth: int) -> None:
        if other is self._owner or other.is_jdk or self._initial.is_initialised(other.name):
            self.consulted |= self._presets.consulted.get(other.name, frozenset())
            return
        if other.initialiser is None and not self._initial.has_started(other.name):
            # Such as the body of an enum constant, whose superclass is the one being initialised.
            self._call(self._presets.program.initialisation(other), [], depth + 1)
        elif self._presets.is_untried(other):
            raise _WaitsFor(other)
        else:
            raise _NotPure

    def static(self, ref: FieldRef) -> Value | None:
        if ref in self.statics:
            return self.statics[ref]
        is_settled = self._hierarchy.get(ref.owner).is_jdk or self._initial.is_initialised(ref.owner)
        if not is_settled or not self._hierarchy.field(ref).access & FINAL or ref.owner == "java/lang/System":
            raise _NotPure
        return self._initial.static(ref)

    def field(self, obj: Obj, ref: FieldRef) -> Value | None:
        if ref == ASSERTION_STATUS and obj.origin == Origin.CLASS:
            return self._initial.assertions_enabled(str(obj.key))
        if ref in SUMMARIES:
            raise _NotPure
        if obj in self.objects:
            absent = unknown(ref.descriptor) if obj.origin == Origin.BORROWED else default(ref.descriptor)
            return self.objects[obj].get(ref, absent)
        # Reflection may write the application's final fields.
        is_final = ref in KEPT_BY_JDK or (not is_ghost(ref) and self._hierarchy.field(ref).access & FINAL)
        is_final = is_final and self._hierarchy.get(ref.owner).is_jdk
        if not is_final or ref.owner in self._initial.constructing:
            raise _NotPure
        is_known = obj.origin == Origin.LIVE or obj in self._initial.preset_objects
        return self._initial.field(obj, ref) if is_known else unknown(ref.descriptor)

    def element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        if array in self.objects and index.constant is not None:
            return self.objects[array].get(index.low, default(array.cls[1:]))
        if array not in self._initial.private_arrays:
            raise _NotPure
        return self._initial.element(array, index, letter)

    def entry(self, map_: Obj, key: Refs) -> Value | None:
        raise _NotPure

    def length(self, array: Obj) -> Interval | None:
        found = self.objects[array]["length"] if array in self.objects else None
        if found is None and array.is_single:
            return self._initial.length(array)
        return found if isinstance(found, Interval) else None

    def _call(self, body: Body, arguments: list[Value], depth: int) -> Value | None:
        if depth > _MAX_DEPTH:
            raise _NotPure
        if body.method:
            self.methods.add(body.method)
        state, node = State(dict(zip(body.parameters, arguments, strict=True))), body.entry
        while not isinstance(statement := body.statements[node], ir.Return):
            self._steps += 1
            self._execute(statement, state, depth)
            ways = [way for way in body.successors[node] if self._is_open(body.statements[way], state)]
            if len(ways) != 1 or self._steps > _MAX_STEPS:
                raise _NotPure
            node = ways[0]
        return self._evaluator.value(statement.value, state) if statement.value else None

    def _is_open(self, statement: ir.Statement, state: State) -> bool:
        return not isinstance(statement, ir.Assume) or self._evaluator.truth(statement.condition, state) is not False

    def _execute(self, statement: ir.Statement, state: State, depth: int) -> None:
        evaluate = self._evaluator.value
        match statement:
            case ir.Skip() | ir.Assume():
                pass
            case ir.Check(condition) if self._evaluator.truth(condition, state):
                pass
            case ir.Assign(target, value) | ir.Load(target, value):
                state.assign(target, evaluate(value, state))
            case ir.Havoc(target, descriptor, nullable, _, bound):
                state.assign(target, bound or unknown(descriptor, nullable))
            case ir.Store(place, value) if place.op == "static" and place.payload in self.statics:
                self.statics[place.payload] = evaluate(value, state)
            case ir.Store(place, value) if place.args and place.op != "entry" and place.payload not in SUMMARIES:
                key = place.payload if place.op == "field" else self._constant(evaluate(place.args[1], state))
                self._own(evaluate(place.args[0], state))[key] = evaluate(value, state)
            case ir.New(target, name, lengths, borrowed, False):
                state.assign(target, self._make(name, [self._constant(evaluate(n, state)) for n in lengths], borrowed))
            case ir.Clone(target, source, None):
                state.assign(target, self._clone_array(self._only(evaluate(source, state))))
            case ir.Initialise(name):
                self._initialise(self._hierarchy.get(name), depth)
            case ir.Call(target, _, arguments, _, False):
                values = [evaluate(argument, state) for argument in arguments]
                result = self._call(self._callee(statement, values), values, depth + 1)
                if target:
                    state.assign(target, result)
            case _:
                raise _NotPure

    def _callee(self, call: ir.Call, arguments: list[Value]) -> Body:
        if isinstance(call.callee, Body):
            return call.callee
        if call.callee.owner.is_jdk:
            self.consulted |= consulted_by(call.callee.ref)
        receiver = None if call.callee.is_static else self._only(arguments[0])
        exact = receiver is None or self._presets.types.is_exact(receiver)
        body = self._presets.program.target(call.callee, receiver and receiver.cls, call.virtual, exact)
        if body is None or (receiver and receiver.origin == Origin.ANY):
            raise _NotPure
        return body

    def _make(self, name: str, lengths: list[int], borrowed: bool = False) -> Refs:
        if self._presets.program.has_finaliser(name):
            raise _NotPure  # The finaliser may run only after the initialiser has, and then at any time.
        made = Obj(Origin.BORROWED if borrowed else Origin.PRESET, name, (self._owner.name, len(self.objects)))
        content = self.objects[made] = {}
        if lengths:
            self._steps += lengths[0]
            if lengths[0] > _MAX_LENGTH or self._steps > _MAX_STEPS:
                raise _NotPure
            content["length"] = Interval.of(lengths[0])
            for index in range(lengths[0] if lengths[1:] else 0):
                content[index] = self._make(name[1:], lengths[1:])
        return Refs.to(made)

    def _clone_array(self, source: Obj) -> Refs:
        if not source.cls.startswith("["):
            raise _NotPure
        length = self._constant(self.length(source))
        copy = self._make(source.cls, [length])
        for index in range(length):
            self._own(copy)[index] = self.element(source, Interval.of(index), "L") or unknown("A")
        return copy

    def _own(self, value: Value) -> dict[FieldRef | int | str, Value]:
        if self._only(value) not in self.objects:
            raise _NotPure
        return self.objects[self._only(value)]

    @staticmethod
    def _only(value: Value) -> Obj:
        if not isinstance(value, Refs) or value.null or len(value.objects) != 1:
            raise _NotPure
        return next(iter(value.objects))

    @staticmethod
    def _constant(value: Value | None) -> int:
        if not isinstance(value, Interval) or value.constant is None:
            raise _NotPure
        return value.low
