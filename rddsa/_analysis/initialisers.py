"""Class initialisation in the forward analysis: an initialiser has run, is running, or may run where it is needed."""

from rddsa._analysis import cells, locksets
from rddsa._analysis.context import Context
from rddsa._analysis.interpreter import Interpreter
from rddsa._analysis.precomputed import PrecomputedInitialisers
from rddsa._analysis.reflection import CallResolver
from rddsa._analysis.state import State
from rddsa._analysis.values import RAISED, Obj, Origin
from rddsa._domains.fixpoint import Members
from rddsa._frontend.classfile.model import STATIC, ClassFile


class Initialisers:
    """Gives the `Initialise` statement its meaning."""

    def __init__(self, analysis: Interpreter, precomputed: PrecomputedInitialisers, reflection: CallResolver) -> None:
        self._analysis, self._precomputed, self._reflection = analysis, precomputed, reflection
        self._precomputed_noted = 0

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        analysis, initial = self._analysis, self._analysis.initial
        owner = analysis.program.hierarchy.get(name)
        if owner.is_jdk:
            return
        is_settled = self._precomputed.settle(owner)
        self._note_precomputed()
        analysis.engine.add(cells.CLASSES_USED, Members({name}))
        # It was run ahead of time by the models, which do not hold for a part of the JDK that is customised.
        is_in_doubt = self._reflection.is_any_customised(self._precomputed.consulted.get(name, frozenset()))
        if is_settled and not is_in_doubt:
            return
        if initial.has_started(name) and not is_in_doubt:
            # An initialiser that is running is analysed as a thread of its own, and its exceptions as uncaught.
            analysis.after_unseen_code(context, state)
            may_fail = initial.has_failed(name) or analysis.engine.read(cells.UNCAUGHT) is not None
        else:
            may_fail = self._run(context, node, owner, state)
        if may_fail:
            analysis.propagate(context, node, Obj(Origin.ANY, "java/lang/Error", RAISED), state)

    def _run(self, context: Context, node: int, owner: ClassFile, state: State) -> bool:
        """It runs here unless it has been started. Changes the state to cover both, and answers whether it may fail."""
        analysis, engine = self._analysis, self._analysis.engine
        callee = analysis.contexts.root(analysis.program.initialisation(owner))
        unset = state.unset.union(field.ref for field in owner.fields.values() if field.access & STATIC)
        entry = State(unset=unset, held=locksets.for_callee(state, (), ()), entered=state.entered)
        analysis.enter(context, node, callee, entry)
        if engine.read((callee, cells.USES_LOCKS)):
            engine.add((context, cells.USES_LOCKS), cells.YES)
            for way_out in filter(None, (engine.read((callee, cells.EXIT)), engine.read((callee, cells.UNWINDING)))):
                after = state.copy()
                locksets.after_call(after, way_out, {}, callee_locks=True)
                state.held &= after.held
                state.entered |= after.entered
        return engine.read((callee, cells.ESCAPES)) is not None

    def _note_precomputed(self) -> None:
        objects = self._analysis.initial.precomputed_objects
        if len(objects) > self._precomputed_noted:
            for obj in list(objects)[self._precomputed_noted :]:
                self._analysis.heap.note_instance(obj.cls)
            self._precomputed_noted = len(objects)
