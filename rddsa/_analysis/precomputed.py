"""Running a static initialiser ahead of time, when its outcome cannot depend on when it really runs.

That holds if it takes one path, cannot fail, reads nothing that may change, and writes only its own class's statics
and its own objects. Enums, switch tables and constant tables pass, and become as exact as objects of the snapshot.
"""

from collections.abc import Hashable

from rddsa._analysis.execution.heap import FILLED, SCATTERED, Heap, is_borrowed, is_made
from rddsa._analysis.execution.machine import Machine
from rddsa._analysis.execution.path import LENGTH, Path, Stuck, Undecided, refs_of
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import Obj, Refs, Value
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import FINAL, STATIC, ClassFile, Method
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models.facilities import Facility, consulted_by
from rddsa._libraries.models.ghosts import ASSERTION_STATUS, KEPT_BY_JDK, is_ghost

_MAX_STEPS, _MAX_LENGTH = 30000, 4096


class _WaitsFor(Exception):
    """The run needs another class to be settled first, and is then started again."""

    def __init__(self, other: ClassFile) -> None:
        self.other = other


class PrecomputedInitialisers:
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
                _Run(self, waiting[-1]).run()
                waiting.pop()
            except _WaitsFor as wait:
                waiting.append(wait.other)
            except (Stuck, Undecided, InputError):
                waiting.pop()
        return self.initial.is_initialised(owner.name)

    def is_untried(self, owner: ClassFile) -> bool:
        is_under_way = self.initial.has_started(owner.name) or self.initial.is_pending(owner.name)
        return not is_under_way and not owner.is_jdk and owner.name not in self._tried


class _UnchangingHeap(Heap):
    """Lets a path read only what never changes, and write only its own objects and the statics of one class."""

    def __init__(self, precomputed: PrecomputedInitialisers, owner: ClassFile) -> None:
        super().__init__(precomputed.initial, precomputed.types)
        self._owner, self._hierarchy = owner, precomputed.program.hierarchy

    def field(self, holder: Term | None, ref: FieldRef, path: Path) -> Term:
        if not self._is_own(holder, ref) and not self._is_constant(holder, ref):
            raise Stuck
        return super().field(holder, ref, path)

    def element(self, array: Term, index: Term, letter: str, path: Path) -> Term:
        if not is_made(array) and array.payload not in self.initial.private_arrays:
            raise Stuck
        return super().element(array, index, letter, path)

    def store(self, place: Term, value: Term, path: Path) -> None:
        if not self._is_own(self.evaluate(place.args[0], path) if place.args else None, place.payload):
            raise Stuck
        super().store(place, value, path)

    def _is_own(self, holder: Term | None, ref: FieldRef) -> bool:
        return ref.owner == self._owner.name if holder is None else is_made(holder) or is_borrowed(holder)

    def _is_constant(self, holder: Term | None, ref: FieldRef) -> bool:
        if is_ghost(ref):
            is_final = ref in KEPT_BY_JDK or ref == ASSERTION_STATUS
        else:
            is_final = ref in KEPT_BY_JDK or bool(self._hierarchy.field(ref).access & FINAL)
        is_jdk = self._hierarchy.get(ref.owner).is_jdk
        if holder is None:
            return is_final and ref.owner != "java/lang/System" and (is_jdk or self.initial.is_initialised(ref.owner))
        # Reflection may write the final fields of the application's objects.
        return is_final and is_jdk and ref.owner not in self.initial.constructing


class _Run(Machine):
    """One attempt at one class. It gets stuck on whatever could make the outcome depend on when it runs."""

    def __init__(self, precomputed: PrecomputedInitialisers, owner: ClassFile) -> None:
        super().__init__(precomputed.program, _UnchangingHeap(precomputed, owner))
        self._precomputed, self._owner = precomputed, owner
        self._methods: set[Method] = set()
        self._consulted: set[Facility] = set()
        self._objects: dict[Obj, dict[Hashable, Value]] = {}

    def run(self) -> None:
        path = Path.starting(self.program.initialisation(self._owner))
        path.heap[None, self._owner.name] = True
        for _ in range(_MAX_STEPS):
            if not self.step(path):
                break
        if path.stack:
            raise Stuck
        self._keep(path)

    def step(self, path: Path) -> bool:
        frame = path.stack[-1]
        body, statement = frame.body, frame.body.statements[frame.node]
        if isinstance(statement, ir.Monitor):
            raise Stuck
        if isinstance(statement, ir.Assume) and not body.is_branch(frame.node):
            path.conditions[self.heap.evaluate(statement.condition, path)] = None  # What a model says of its result.
        if isinstance(statement, ir.Call) and isinstance(statement.callee, Method) and statement.callee.owner.is_jdk:
            self._consulted |= consulted_by(statement.callee.ref)
        if body.method:
            self._methods.add(body.method)
        return super().step(path)

    def on_raise(self, path: Path, exception: Term) -> None:
        raise Stuck

    def on_doubt(self, path: Path) -> None:
        raise Stuck

    def start_initialisation(self, name: str, path: Path) -> Body | None:
        other = self.program.hierarchy.get(name)
        self._consulted |= self._precomputed.consulted.get(name, frozenset())
        # A class without an initialiser may extend the one that is being initialised, as an enum constant's does.
        if other.initialiser and not other.is_jdk and other is not self._owner and not self.initial.has_started(name):
            raise _WaitsFor(other) if self._precomputed.is_untried(other) else Stuck
        return super().start_initialisation(name, path)

    def _keep(self, path: Path) -> None:
        """Enters what the path has made in the initial heap, as abstract values."""
        refs = (field.ref for field in self._owner.fields.values() if field.access & STATIC)
        statics = {ref: self._abstract(self.heap.field(None, ref, path)) for ref in refs}
        for (holder, key), value in path.heap.items():
            is_unmeasured = key == LENGTH and (value.op != "const" or value.payload > _MAX_LENGTH)
            if is_unmeasured or key in (FILLED, SCATTERED):
                raise Stuck
            if holder is not None:
                for obj in self._abstract_reference(holder).objects:
                    self._objects[obj][key] = self._abstract(value)
        self.initial.add_precomputed(self._owner.name, statics, self._objects)
        self._precomputed.methods |= self._methods
        self._precomputed.consulted[self._owner.name] = frozenset(self._consulted)

    def _abstract(self, term: Term) -> Value:
        return self._abstract_reference(term) if term.sort == REFERENCE else self.heap.evaluator.value(term, State())

    def _abstract_reference(self, term: Term) -> Refs:
        """A path numbers its objects. Here the class's name is added, to tell them from those of other runs."""
        refs = refs_of(term)
        if not is_made(term) and not is_borrowed(term):
            return refs
        (made,) = refs.objects
        renamed = made._replace(key=(self._owner.name, made.key))
        self._objects.setdefault(renamed, {})
        return Refs.to(renamed)
