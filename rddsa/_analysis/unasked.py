"""The application code that the JDK may run unasked: handlers, finalisers, plug-ins, callbacks and initialisers."""

from rddsa._analysis import cells, introspection
from rddsa._analysis.interpreter import Interpreter
from rddsa._analysis.reflection import CallResolver
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Origin, Refs, from_library, unknown
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.ir.builder import Builder
from rddsa._libraries.models import special
from rddsa._libraries.models.ghosts import THREAD

_ASKED_OF_THREADS = frozenset({"interrupt", "isInterrupted", "getId", "getContextClassLoader"})
"""Locks, streams and pools call these on the current thread and on their workers."""
_RUNNING_A_THREAD = frozenset({"run", "start"})
"""Opaque code may ask anything else of the thread that it runs on, though it was not given that."""


class UnaskedCode:
    """One task of the fixpoint, which starts that code at any time and on any number of threads."""

    def __init__(self, analysis: Interpreter, reflection: CallResolver) -> None:
        self._analysis, self._reflection, self._engine = analysis, reflection, analysis.engine
        self.context = analysis.contexts.root(Builder("the JDK", ()).body)
        self.context.is_spawned = True

    def note_opaque_call(self, method: Method) -> None:
        if introspection.loads_by_name(method.ref):
            self._engine.add(cells.LOADS_BY_NAME, cells.YES)
        elif introspection.explores_classes(method.ref):
            self._engine.add(cells.EXPLORES_CLASSES, cells.YES)

    def run(self) -> None:
        """Raises `InputError` if there is no telling what may run."""
        analysis, program = self._analysis, self._analysis.program
        is_opaque, unasked = analysis.heap.is_opaque(), {"finalize"}
        if uncaught := self._engine.read(cells.UNCAUGHT):
            thrown = Refs(frozenset(uncaught))
            analysis.heap.publish(thrown)
            analysis.spawn(program.library.special(special.report_uncaught), [thrown])
            unasked.add("uncaughtException")
        for name in sorted(self._engine.read(cells.INSTANTIATED)):
            receiver = Refs.to(Obj(Origin.SOME, name))
            for method in program.callbacks(name):
                asked = method.ref.name
                is_asked = asked not in _RUNNING_A_THREAD if is_opaque else asked in _ASKED_OF_THREADS
                if asked in unasked or (is_asked and program.hierarchy.is_subtype(name, THREAD)):
                    analysis.spawn(program.body(method), [receiver, *map(unknown, method.parameters[1:])])
        for body in self._reflection.unasked_bodies():
            analysis.spawn(body, [])
        if is_opaque:
            for obj in analysis.heap.confinement.receivers():
                for method in program.callbacks(obj.cls):
                    analysis.spawn(program.body(method), [Refs.to(obj), *map(from_library, method.parameters[1:])])
            for name in sorted(self._classes_in_reach()):
                if introspection.is_initialised_unasked(name, program.hierarchy):
                    analysis.initialise(self.context, 0, name, State())
            if analysis.initial.unseen:
                raise InputError(min(analysis.initial.unseen.values()))

    def _classes_in_reach(self) -> set[str]:
        """Those whose `Class` objects opaque code may get hold of."""
        program, initial = self._analysis.program, self._analysis.initial
        names = initial.snapshot.classes.keys() - initial.unseen.keys()
        names.update(self._engine.read(cells.EXPOSED_CLASSES) or ())
        if self._engine.read(cells.LOADS_BY_NAME):
            return names.union(program.hierarchy.class_path.class_names())
        if self._engine.read(cells.EXPLORES_CLASSES):
            return program.mentions.closure(names.union(self._engine.read(cells.CLASSES_USED) or ()))
        return names
