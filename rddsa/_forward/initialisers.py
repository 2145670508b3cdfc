"""Class initialisation in the forward analysis: an initialiser has run, is running, or may run where it is needed."""

from rddsa._classfile.model import STATIC, ClassFile
from rddsa._domains.fixpoint import Members
from rddsa._forward import cells, holds
from rddsa._forward.context import Context
from rddsa._forward.interpreter import Interpreter
from rddsa._forward.preset import Presets
from rddsa._forward.reflection import Reflection
from rddsa._forward.state import State
from rddsa._forward.values import RAISED, Obj, Origin


class Initialisers:
    """Gives the `Initialise` statement its meaning."""

    def __init__(self, analysis: Interpreter, presets: Presets, reflection: Reflection) -> None:
        self._analysis, self._presets, self._reflection = analysis, presets, reflection
        self._presets_noted = 0

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        analysis, initial = self._analysis, self._analysis.initial
        owner = analysis.program.hierarchy.get(name)
        if owner.is_jdk:
            return
        is_settled = self._presets.settle(owner)
        self._note_presets()
        analysis.engine.add(cells.CLASSES_USED, Members({name}))
        # It was run ahead of time by the models, which do not hold for a part of the JDK that is customised.
        is_in_doubt = self._reflection.is_any_customised(self._presets.consulted.get(name, frozenset()))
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
        entry = State(unset=unset, held=holds.for_callee(state, (), ()), entered=state.entered)
        analysis.enter(context, node, callee, entry)
        if engine.read((callee, cells.USES_LOCKS)):
            engine.add((context, cells.USES_LOCKS), cells.YES)
            for way_out in filter(None, (engine.read((callee, cells.EXIT)), engine.read((callee, cells.UNWINDING)))):
                after = state.copy()
                holds.after_call(after, way_out, {}, callee_locks=True)
                state.held &= after.held
                state.entered |= after.entered
        return engine.read((callee, cells.ESCAPES)) is not None

    def _note_presets(self) -> None:
        objects = self._analysis.initial.preset_objects
        if len(objects) > self._presets_noted:
            for obj in list(objects)[self._presets_noted :]:
                self._analysis.heap.note_instance(obj.cls)
            self._presets_noted = len(objects)
