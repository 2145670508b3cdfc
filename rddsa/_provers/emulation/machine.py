"""One emulated run: calls, objects, class initialisation and exceptions."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, NoReturn

from rddsa._analysis.escapes import UNCHECKED
from rddsa._analysis.initial import InitialHeap
from rddsa._frontend.classfile.model import STATIC, ClassFile, Method
from rddsa._frontend.classfile.names import OBJECT, STRING, MethodRef, class_name, is_reference
from rddsa._frontend.classfile.pool import Number, StringConstant
from rddsa._frontend.ir.statements import EXCEPTIONS, Kind
from rddsa._provers.emulation.client import Client
from rddsa._provers.emulation.feedback import Feedback, Relation, TextTest
from rddsa._provers.emulation.intrinsics import DECLINE, DELEGATED
from rddsa._provers.emulation.linker import Linker, Routine
from rddsa._provers.emulation.live import LiveHeap
from rddsa._provers.emulation.objects import (
    MAX_LENGTH,
    OPAQUE,
    Age,
    Array,
    Blocked,
    Instance,
    LazyFields,
    Stuck,
    Text,
    Thrown,
    default_of,
    key_of,
)
from rddsa._provers.emulation.surroundings import Surroundings
from rddsa._provers.emulation.threads import Frame, Thread, Threads

_MAX_BLOCKS, _MAX_DEPTH, _ELEMENTS_PER_BLOCK = 150_000, 250, 64
_SWALLOWERS = ("java/util/concurrent/FutureTask", "java/util/concurrent/CompletableFuture")


class Origin(NamedTuple):
    """Where an exception began, and its class."""

    method: MethodRef
    offset: int
    kind: Kind
    exception: str


class Ended(Exception):
    """The program has exited, or an error has happened that no handler of the application stopped."""


@dataclass
class Errors:
    """The exceptions of a run that began at sites."""

    raised: dict[Origin, list[tuple[Method, int]]] = field(default_factory=dict)
    """Each with the application's frames at the time, the outermost first."""
    uncaught: Origin | None = None


class _Statics(dict[str, dict[str, Any]]):
    """By class. Asking for those of a class initialises it."""

    def __init__(self, initialise: Callable[[str], dict[str, Any]]) -> None:
        self._initialise = initialise

    def __missing__(self, name: str) -> dict[str, Any]:
        return self._initialise(name)


class Machine:
    """The state of a run, and the operations that compiled blocks and intrinsics use."""

    def __init__(
        self,
        linker: Linker,
        initial: InitialHeap,
        client: Client,
        surroundings: Surroundings,
        jdk_statics: dict[str, dict[str, Any]],
    ) -> None:
        """`jdk_statics` may come from earlier runs, which spares their initialisers. It is added to."""
        self.linker, self.initial, self.client, self.surroundings = linker, initial, client, surroundings
        self.feedback, self.errors, self.threads = Feedback(), Errors(), Threads()
        self.compared, self.branches = self.feedback.comparisons.add, self.feedback.branches
        self.live, self.statics = LiveHeap(self), _Statics(self._initialise)
        self.frames = self.threads.current.frames
        self.callee: Routine
        """The method whose intrinsic is running, until that makes a call of its own."""
        self.wants_turn_to_end = False
        self.kept: dict[Hashable, Any] = {}
        """What intrinsics keep for the length of the run."""
        self._jdk_statics, self._age, self._fuel = jdk_statics, Age.NEW, _MAX_BLOCKS
        self._origins: dict[Instance, Origin | None] = {}

    # ---- running

    def take_turn(self, thread: Thread) -> None:
        self.threads.current, self.frames = thread, thread.frames
        wake, thread.wake, thread.until, thread.sleeps_for = thread.wake, None, lambda: True, None
        self.wants_turn_to_end = False
        try:
            self._run(thread.frames[0], wake, self.surroundings.turn() or _MAX_BLOCKS)
        except Blocked as blocked:
            thread.until, thread.wake = blocked.until, blocked.finish
        except Thrown as thrown:
            if not thread.is_cut_off:
                self.errors.uncaught = self._origins.get(thrown.exception)
            raise Ended from None
        else:
            thread.has_ended = len(thread.frames) == 1
            if thread.has_ended and thread.is_cut_off:
                raise Stuck("a call returns to frames that are not emulated")

    def _run(self, base: Frame, begin: Callable[[], object] | None, turn: int | None = None) -> None:
        """Until the frames above `base` have returned, or the thread has had its turn."""
        frames, turn_ends = self.frames, 0 if turn is None else max(self._fuel - turn, 0)
        while True:
            try:
                if begin:
                    begin()
                while (frame := frames[-1]) is not base:
                    self._fuel -= 1
                    if self._fuel < turn_ends or (self.wants_turn_to_end and turn):
                        self.spend(0)
                        return
                    frame.routine[frame.next](self, frame, frame.stack, frame.locals)
                return
            except Thrown as thrown:
                begin = None
                if not self._unwind(thrown.exception, base):
                    raise

    def spend(self, elements: int) -> None:
        """For work on this many elements or characters."""
        self._fuel -= elements // _ELEMENTS_PER_BLOCK
        if self._fuel < 0 or elements > MAX_LENGTH:
            raise Stuck("the run is too long")

    def give_up(self) -> NoReturn:
        raise Stuck("an instruction is not emulated")

    # ---- calls

    def invoke(self, routine: Routine, slots: list[Any]) -> None:
        if routine.intrinsics and self._try_intrinsics(routine, slots):
            return
        lock = None
        if routine.is_synchronized:
            lock = self.linker.mirror(routine.method.ref.owner) if routine.method.is_static else slots[0]
            if not self.threads.try_enter(lock):
                raise Blocked(partial(self.threads.is_free, lock), partial(self.invoke, routine, slots))
        if len(self.frames) > _MAX_DEPTH:
            raise Stuck("the stack is too deep")
        self.frames.append(Frame(routine, slots + routine.spare_locals, lock))

    def _try_intrinsics(self, routine: Routine, slots: list[Any]) -> bool:
        values = routine.values_in(slots) if routine.has_wide_parameters else slots
        for intrinsic in routine.intrinsics:
            if intrinsic.state and not isinstance(values[0].state, intrinsic.state):
                continue
            if not intrinsic.takes_null and any(value is None for value in values):
                continue
            self.callee = routine
            try:
                result = intrinsic.run(self, *values)
            except Blocked as blocked:
                raise Blocked(blocked.until, partial(self._go_on, routine, slots, blocked.finish)) from None
            if result is not DECLINE:
                self._deliver(routine, result)
                return True
        return False

    def _go_on(self, routine: Routine, slots: list[Any], finish: Callable[[], Any] | None) -> None:
        if finish:
            self._deliver(routine, finish())
        else:
            self.invoke(routine, slots)

    def _deliver(self, routine: Routine, result: Any) -> None:
        if result is not DELEGATED:
            self.frames[-1].stack += (int(result) if type(result) is bool else result, None)[: routine.result_slots]

    def leave(self, result: list[Any]) -> None:
        if lock := self.frames.pop().lock:
            self.threads.exit(lock)
        self.frames[-1].stack += result

    def delegate(self, owner: str, signature: str, *values: Any) -> Any:
        """Begins a call. An intrinsic that ends with this lets the callee wait for other threads."""
        routine = self.linker.named(owner, signature)
        if routine.method.is_static:
            self.statics[routine.method.ref.owner]
        elif routine.method.ref.name != "<init>":
            routine = values[0].cls.selected.get(routine) or self.linker.select(values[0].cls, routine)
        self.invoke(routine, routine.slots_of(values))
        return DELEGATED

    def call(self, owner: str, signature: str, *values: Any) -> Any:
        """Runs a call to its end, and answers its result."""
        return self._complete(partial(self.delegate, owner, signature, *values))

    def _complete(self, begin: Callable[[], object]) -> Any:
        self.frames.append(base := Frame(None, []))
        try:
            self._run(base, begin)
        except Blocked as blocked:
            if blocked.until:  # Python's frames cannot be resumed.
                raise Stuck("a thread waits inside an emulated call") from None
            raise
        except Thrown:
            self.frames.pop()
            raise
        self.frames.pop()
        return base.stack[0] if base.stack else None

    @property
    def is_in_application(self) -> bool:
        routine = self.frames[-1].routine
        return routine is not None and routine.is_application

    def note_test(self, relation: Relation, piece: str, other: str, outcome: int) -> None:
        """Its place includes the calling method, so that a helper counts anew for each that uses it."""
        frames = self.frames
        for depth in range(len(frames) - 1, max(len(frames) - 5, 0), -1):
            if frames[depth].routine and frames[depth].routine.is_application:
                place = frames[depth].routine, frames[depth].offset, frames[depth - 1].routine
                self.feedback.texts[TextTest(place, relation, piece, other, outcome)] = None
                return

    # ---- classes

    def _initialise(self, name: str) -> dict[str, Any]:
        owner = self.linker.hierarchy.get(name)
        if emulated := self.linker.intrinsics.initialisers.get(name):
            self.statics[name] = {f"{name}.{key}": value for key, value in emulated(self, name).items()}
        elif (live := self.live.statics_of(owner)) is not None:
            self.statics[name] = live
        elif name in self._jdk_statics:
            self.statics[name] = self._jdk_statics[name]
        elif owner.is_jdk and not self.linker.intrinsics.may_run(owner, self.linker.hierarchy):
            self.statics[name] = LazyFields(partial(self._constant_of, owner))
        else:
            self._run_initialiser(owner)
        return self.statics[name]

    def _constant_of(self, owner: ClassFile, key: str, is_initialising: bool = False) -> Any:
        declared = next(each for each in owner.fields.values() if key_of(each.ref) == key)
        match declared.constant:
            case Number(_, value):
                return value
            case StringConstant(text):
                return self.linker.literal(text)
        if not is_initialising:
            raise Stuck(f"{key} is not known")
        return default_of(declared.ref.descriptor)

    def _run_initialiser(self, owner: ClassFile) -> None:
        keys = (key_of(each.ref) for each in owner.fields.values() if each.access & STATIC)
        self.statics[owner.name] = {key: self._constant_of(owner, key, is_initialising=True) for key in keys}
        earlier = [each.name for each in self.linker.hierarchy.initialisation_order(owner.name)[:-1]]
        age, self._age = self._age, Age.CONSTANT if owner.is_jdk else self._age
        try:
            for name in (owner.superclass or OBJECT, *earlier):
                self.statics[name]
            if owner.initialiser:
                self._complete(partial(self.invoke, self.linker.routine(owner.initialiser), []))
        except (Thrown, Blocked):
            raise Stuck(f"the initialiser of {owner.name} does not return") from None
        self._age = age
        if owner.is_jdk:
            self._jdk_statics[owner.name] = self.statics[owner.name]

    def static(self, owner: str, name: str) -> Any:
        return self.statics[owner][f"{owner}.{name}"]

    # ---- objects

    def new(self, name: str) -> Instance:
        if name == STRING:
            return Text(self.linker.string, self.linker.bytes, None)
        self.statics[name]
        cls = self.linker.get(name)
        return Instance(cls, dict(cls.defaults), self._age)

    def construct(self, name: str, parameters: str = "", *values: Any) -> Instance:
        made = self.new(name)
        self.call(name, f"<init>({parameters})V", made, *values)
        return made

    def emulated(self, name: str, state: object) -> Instance:
        return Instance(self.linker.get(name), {}).emulate(state)

    def singleton(self, name: str, state: object = None) -> Instance:
        if (name, state) not in self.kept:
            self.kept[name, state] = self.emulated(name, state)
        found: Instance = self.kept[name, state]
        return found

    def new_array(self, name: str, length: int, *inner: int) -> Array:
        self.spend(length * _ELEMENTS_PER_BLOCK if inner else length)
        items = [self.new_array(name[1:], *inner) for _ in range(length)] if inner else [default_of(name[1:])] * length
        return Array(self.linker.get(name), items, self._age)

    def array(self, name: str, items: list[Any]) -> Array:
        self.spend(len(items))
        return Array(self.linker.get(name), items, self._age)

    def text(self, content: str) -> Text:
        self.spend(len(content))
        return Text(self.linker.string, self.linker.bytes, content)

    def spell(self, value: Any, descriptor: str = "L") -> str:
        """As string concatenation does."""
        if not is_reference(descriptor):
            if descriptor in "FD":
                return repr(value) if descriptor == "D" and 1e-3 <= abs(value) < 1e7 and value % 0.25 == 0 else OPAQUE
            return chr(value) if descriptor == "C" else str(bool(value)).lower() if descriptor == "Z" else str(value)
        if value is not None and not isinstance(value, Text):
            value = self.call(OBJECT, f"toString()L{STRING};", value)
        return "null" if value is None else str(value.text)

    def is_instance(self, value: Instance | None, name: str) -> bool:
        if value is None:
            return False
        answers = value.cls.is_subtype_of
        if name not in answers:
            answers[name] = self.linker.hierarchy.is_subtype(value.cls.name, name)
        return answers[name]

    def is_storable(self, array: Array, value: Instance | None) -> bool:
        return value is None or self.is_instance(value, class_name(array.cls.name[1:]))

    def is_same(self, a: Instance | None, b: Instance | None) -> bool:
        if a is None or b is None or a.cls is not b.cls:
            return a is b
        return a is b or self.live.stand_for_one_object(a, b)

    # ---- exceptions

    def exception(self, name: str, message: str | None = OPAQUE) -> Thrown:
        if message is None:
            return Thrown(self.construct(name))
        return Thrown(self.construct(name, f"L{STRING};", self.text(message)))

    def fail(self, offset: int, kind: Kind) -> NoReturn:
        self.frames[-1].offset = offset
        thrown = self.exception(EXCEPTIONS[kind])
        self._note_origin(thrown.exception, kind)
        raise thrown

    def throw(self, offset: int, exception: Instance) -> NoReturn:
        self.frames[-1].offset = offset
        self._note_origin(exception, Kind.THROW)
        raise Thrown(exception)

    def _note_origin(self, exception: Instance, kind: Kind) -> None:
        if exception in self._origins or not self.is_in_application:
            return
        self._origins[exception] = None
        frame = self.frames[-1]
        places = frame.routine.method.owner.made_at or ((frame.routine.method, frame.offset),)
        is_error = kind != Kind.LIBRARY or any(self.is_instance(exception, name) for name in UNCHECKED)
        if is_error and len(places) == 1:
            ((method, offset),) = places
            origin = self._origins[exception] = Origin(method.ref, offset, kind, exception.cls.name)
            callers = [(f.routine.method, f.offset) for f in self.frames[:-1] if f.routine and f.routine.is_application]
            self.errors.raised.setdefault(origin, [*callers, (method, offset)])

    def _unwind(self, exception: Instance, base: Frame) -> bool:
        """Answers whether a frame above `base` catches it."""
        while (frame := self.frames[-1]) is not base:
            self._note_origin(exception, Kind.LIBRARY)
            method = frame.routine.method
            for start, end, target, catches in method.code.handlers:
                if start <= frame.offset < end and (catches is None or self.is_instance(exception, catches)):
                    if catches and method.ref.owner.startswith(_SWALLOWERS) and self._origins.get(exception):
                        self.errors.uncaught = self._origins[exception]
                        raise Ended
                    frame.stack[:], frame.next = [exception], target
                    return True
            self.leave([])
        return False
