"""What the run before a snapshot can have let escape to the library.

A snapshot cannot show that: it reads few of the JDK's statics, and may be cut short. So the program is analysed from
its start as well, through the classes that have been loaded so far, and each live object is matched with the abstract
objects of that analysis which it may be. The one analysis serves all snapshots, and goes on as more classes are loaded.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from rddsa._analysis import cells
from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.confinement import UNKNOWN_PAST, Past
from rddsa._analysis.context import Context
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.interpreter import Point
from rddsa._analysis.program import Program
from rddsa._analysis.recheck import recheck
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.threads import EntryPoint, start_threads
from rddsa._analysis.types import Types
from rddsa._analysis.values import LENGTHS, Obj, Origin, Refs, Value, join_all, unknown
from rddsa._base.deadline import Deadline
from rddsa._frontend.classfile.names import CLASS, STRING, FieldRef, MethodRef, is_reference
from rddsa._frontend.ir.slots import slot_of
from rddsa._frontend.snapshot.model import NULL_ID, Frame, Loader, Raw, Snapshot
from rddsa._frontend.snapshot.start import state_at_start
from rddsa._frontend.terms.term import REFERENCE
from rddsa._libraries.models.ghosts import ITEMS, VALUES
from rddsa._libraries.models.readers import READERS

_INNER_OBJECTS = {
    ("java/util/concurrent/Executors$DelegatedExecutorService", "e"),
    ("sun/net/httpserver/HttpServerImpl", "server"),
}
"""The models make one object where the JDK makes two, and only the outer one is handed out."""


class _AnalysisOfLoadedCode(ForwardAnalysis):
    """No method has run whose class has not been loaded."""

    def run(self, point: Point) -> None:
        method = point[0].body.method
        is_from_class_path = method and not method.owner.is_jdk and not method.owner.made_at
        if not (method and is_from_class_path) or self.engine.read((method.ref.owner, cells.LOADED)):
            super().run(point)


class History:
    """Answers for one run. Where the analysis meets a blind spot or its budget, all that exists has escaped."""

    def __init__(
        self,
        program: Program,
        entry: EntryPoint,
        arguments: Sequence[str],
        assertions: Callable[[str], bool],
        seconds: float,
    ) -> None:
        """`arguments` are those that the command line gives `main`."""
        self._program, self._entry, self._arguments, self._assertions = program, entry, list(arguments), assertions
        self._seconds_left = seconds
        self._forward: ForwardResult | None = None

    def past_of(self, initial: InitialHeap, deadline: Deadline) -> Past | None:
        """None if it takes more time than this deadline gives, and has more left."""
        if initial.unseen or initial.snapshot.has_native_code or self._seconds_left <= 0:
            return UNKNOWN_PAST
        forward = self._forward or self._start(initial.snapshot)
        analysis = forward.analysis
        loaded = [analysis.engine.add((name, cells.LOADED), cells.YES) for name in initial.snapshot.classes]
        if any(loaded) or not forward.is_complete:
            forward = self._forward = ForwardResult(analysis, forward.threads)  # It keeps states, which now grow.
            allowance, self._seconds_left = Deadline(self._seconds_left), 0  # After a fault it is not tried again.
            if forward.advance(deadline.only_while(lambda: allowance.has_time() and not analysis.blind_spots)):
                recheck(analysis)
            self._seconds_left = 0 if analysis.blind_spots else allowance.seconds_left
            if not forward.is_complete or analysis.blind_spots:
                return None if self._seconds_left else UNKNOWN_PAST
        return UNKNOWN_PAST if analysis.heap.confinement.is_lifted else _Matching(forward, initial).past()

    def _start(self, snapshot: Snapshot) -> ForwardResult:
        # Neither source alone will do: the program may change its array, and the command line may not be whole.
        live = snapshot.elements.get(snapshot.arguments or NULL_ID, (None,))
        are_known = [snapshot.objects[int(raw)].text if raw else None for raw in live] == self._arguments
        start = state_at_start(self._arguments if are_known else None, 0.0)
        initial = InitialHeap(start, self._program, self._assertions)
        analysis = _AnalysisOfLoadedCode(self._program, Types(self._program.hierarchy), initial)
        analysis.heap.confinement.is_needed = True
        return ForwardResult(analysis, start_threads(analysis, self._entry, at_launch=True))


class _Matching:
    """A live object in some place is one of the abstract objects that the place could hold. Any one place will do."""

    def __init__(self, forward: ForwardResult, initial: InitialHeap) -> None:
        self._forward, self._heap, self._hierarchy = forward, forward.analysis.heap, forward.analysis.program.hierarchy
        self._initial, self._snapshot = initial, initial.snapshot
        self._arguments = self._main_arguments()
        self._objects = self._arguments.union(self._heap.assigned, forward.analysis.initial.precomputed_objects)
        self._origins: dict[int, frozenset[Obj]] = {}
        self._pending: list[int] = []
        self._fields_of: dict[int, list[tuple[FieldRef, Raw]]] = defaultdict(list)
        for ref, values in self._snapshot.fields.items():
            for identity, raw in values.items() if is_reference(ref.descriptor) else ():
                self._fields_of[identity].append((ref, raw))
        self._contents: dict[tuple[frozenset[Obj], FieldRef | None], Value | None] = {}

    def past(self) -> Past:
        made = self._made_by_class()
        unaccounted = {name for name, found in made.items() if not found and self._snapshot.classes[name].definition}
        for identity, found in self._snapshot.objects.items():
            if made.get(found.class_name):
                self._origins[identity] = made[found.class_name]
                self._pending.append(identity)
            elif found.loader != Loader.JDK and found.class_name[0] != "[" and found.class_name not in unaccounted:
                return UNKNOWN_PAST  # The analysis has not seen it made, so it has missed something.
        self._match_roots()
        while self._pending:
            self._match_contents(self._pending.pop())
        classes = defaultdict(set)
        for name, objects in made.items():
            for obj in objects:
                classes[obj.cls].add(name)
        confinement = self._heap.confinement
        is_lent = {obj for origins in set(self._origins.values()) for obj in origins if confinement.may_touch(obj)}
        return Past(
            self._objects,
            frozenset([*confinement.reached, *filter(confinement.may_touch, self._arguments)]),
            confinement.holds(),
            self._origins,
            frozenset(identity for identity, origins in self._origins.items() if not is_lent.isdisjoint(origins)),
            classes,
            frozenset(unaccounted),
        )

    def _made_by_class(self) -> dict[str, frozenset[Obj]]:
        """For each application class that may have objects. The class of a lambda is known by where it is made."""
        made: dict[object, set[Obj]] = defaultdict(set)
        for obj in self._objects:
            for key in self._keys_of(obj.cls):
                made[key].add(obj)
        return {
            name: frozenset(obj for key in self._keys_of(name) for obj in made[key])
            for name in self._initial.instantiated
        }

    def _keys_of(self, name: str) -> Iterable[object]:
        return self._hierarchy.get(name).made_at if "$$Lambda" in name else (name,)

    def _offer(self, raw: Raw | None, value: Value | None) -> None:
        identity = int(raw or 0)
        if not identity or identity in self._origins or not isinstance(value, Refs):
            return
        objects = frozenset(obj.base for obj in value.objects if obj.cls != STRING and obj.origin != Origin.CLASS)
        is_known = objects and all(obj.is_from_library or obj in self._objects for obj in objects)
        if is_known and self._snapshot.objects[identity].class_name not in (STRING, CLASS):
            self._origins[identity] = objects
            self._pending.append(identity)

    def _match_roots(self) -> None:
        for ref, raw in self._snapshot.statics.items():
            if is_reference(ref.descriptor) and ref.owner in self._snapshot.classes and self._is_from_file(ref.owner):
                self._offer(raw, self._heap.static(ref))
        contexts: dict[MethodRef, list[Context]] = defaultdict(list)
        for context in self._forward.analysis.contexts.all:
            if context.body.method and context.body.method not in self._forward.analysis.precomputed.methods:
                contexts[context.body.method.ref].append(context)
        for thread in self._snapshot.threads:
            for frame in thread.frames:
                if frame.loader == Loader.SYSTEM and contexts[frame.method]:
                    self._match_locals(frame, contexts[frame.method])
        self._offer(self._snapshot.arguments, Refs(self._arguments))

    def _main_arguments(self) -> frozenset[Obj]:
        start = self._forward.analysis.initial
        if start.snapshot.arguments:
            return start.reference(start.snapshot.arguments).objects
        launchers = {context.number for context in self._forward.threads}
        arrays = (obj for obj in self._heap.assigned if obj.cls == f"[L{STRING};")
        return frozenset(obj for obj in arrays if isinstance(obj.key, tuple) and obj.key[0] in launchers)

    def _is_from_file(self, name: str) -> bool:
        loaded = self._snapshot.classes[name]
        return loaded.loader == Loader.SYSTEM and not loaded.definition

    def _match_locals(self, frame: Frame, contexts: list[Context]) -> None:
        body = contexts[0].body
        if frame.offset not in body.positions or any(context.body is not body for context in contexts):
            return
        node = body.positions[frame.offset].node
        states = [state for context in contexts if (state := self._forward.state(context, node))]
        for variable in body.live[node]:
            slot = slot_of(variable)
            if variable.sort == REFERENCE and slot is not None and all(variable in state.values for state in states):
                self._offer(frame.references.get(slot), join_all(state.values[variable] for state in states))

    def _match_contents(self, identity: int) -> None:
        origins, name = self._origins[identity], self._snapshot.objects[identity].class_name
        if name.startswith("["):
            for raw in self._snapshot.elements.get(identity, ()) if is_reference(name[1:]) else ():
                self._offer(raw, self._held(origins, None))
            return
        for ref, raw in self._fields_of.get(identity, ()):
            self._offer(raw, Refs(origins) if ref[:2] in _INNER_OBJECTS else self._held(origins, ref))
        for ghost in ITEMS, VALUES:
            for item in READERS[ghost](self._snapshot, identity):
                self._offer(item, self._held(origins, ghost) if item else None)

    def _held(self, holders: frozenset[Obj], ref: FieldRef | None) -> Value | None:
        """What a field of theirs, or an element, can hold. None if that is not known."""
        if (holders, ref) not in self._contents:
            values = [self._held_by(holder, ref) for holder in holders]
            # A real field of the JDK's that a model leaves null holds something that no abstract object stands for.
            is_real = ref is not None and ref not in (ITEMS, VALUES) and self._hierarchy.is_in_jdk(ref.owner)
            is_unmodelled = is_real and not all(isinstance(value, Refs) and value.objects for value in values)
            self._contents[holders, ref] = None if is_unmodelled else join_all(values)
        return self._contents[holders, ref]

    def _held_by(self, holder: Obj, ref: FieldRef | None) -> Value | None:
        if ref is None:
            return self._heap.element(holder, LENGTHS, "L") if holder.cls[0] == "[" or holder.is_unknown else None
        if "$$Lambda" in ref.owner:
            fields = self._hierarchy.get(holder.cls).fields if "$$Lambda" in holder.cls else {}
            return self._heap.field(holder, fields[ref[1:]].ref) if ref[1:] in fields else unknown(ref.descriptor)
        return self._heap.field(holder, ref)
