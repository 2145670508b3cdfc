"""The forward analysis of a class under a hostile client, which may call any entry with anything, at any callback."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rddsa._analysis import locksets
from rddsa._analysis.calls import ForwardAnalysis
from rddsa._analysis.context import Context
from rddsa._analysis.effects import Effects
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.isolated import IsolatedAnalysis
from rddsa._analysis.program import Program
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import Origin, Value, unknown
from rddsa._frontend.classfile.model import FINAL, ClassFile, Method
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.ir.slots import parameter_variables
from rddsa._frontend.snapshot.start import unknown_state
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.ghosts import is_ghost

CONSTRUCTOR_CALL = 2
"""Its node in the body that makes an object for a client."""


@dataclass
class Subject:
    """A class that is analysed on its own, with what its clients can and cannot do to it."""

    owner: ClassFile
    fields: tuple[FieldRef, ...]
    """The instance fields that no code writes but `entries` and what they call."""
    entries: list[Method]
    """The methods that a client can start: the class's, and those of its neighbours that write the fields."""
    classes: set[str]
    """The classes whose code is followed."""
    nodes: set[str]
    """The classes of its linked structures."""
    are_nodes_kept: bool
    """Whether a client that gets hold of a node still cannot change its links."""


class ClassAnalysis(IsolatedAnalysis):
    """Starts every entry of the subject with any arguments, and follows only the subject's own code."""

    def __init__(
        self, program: Program, types: Types, subject: Subject, constant: Callable[[FieldRef], Value | None]
    ) -> None:
        initial = InitialHeap(unknown_state(), program, lambda _: True)
        super().__init__(program, types, initial, constant, lambda _: None)
        self.subject = subject
        self.heap.kept = frozenset(subject.fields)
        for method in subject.entries:
            if method.ref.name == "<init>" and method.owner is subject.owner:
                self._start_constructor(method)
            else:
                self.start_method(method)

    def _start_constructor(self, method: Method) -> None:
        this, *others = parameter_variables(method.parameters)
        b = Builder(f"new {method.ref.owner}", tuple(others))
        b.emit(ir.New(this, method.ref.owner))
        b.emit(ir.Call(None, method, (this, *others)))
        b.emit(ir.Return(this))
        self.start_anywhere(b.body, list(map(unknown, method.parameters[1:])))

    def initialise(self, context: Context, node: int, name: str, state: State) -> None:
        if name != self.subject.owner.name:
            super().initialise(context, node, name, state)

    def call(self, context: Context, node: int, call: ir.Call, state: State) -> None:
        method = call.callee
        if isinstance(method, Method) and method.code and not call.spawn and self._is_followed(method):
            ForwardAnalysis.call(self, context, node, replace(call, virtual=False), state)
        else:
            super().call(context, node, call, state)

    def _is_followed(self, method: Method) -> bool:
        is_fixed = method.is_static or method.ref.name == "<init>"
        is_own = method.ref.owner in (self.subject.owner.name, *self.subject.nodes)
        return is_own or (is_fixed and method.ref.owner in self.subject.classes)


class OneThread(Effects):
    """No other thread interferes, but code that we do not follow may write whatever it can reach."""

    def is_undisturbed(self, context: Context, place: Term, state: State) -> bool:
        return True

    def is_private(self, context: Context, place: Term, state: State) -> bool:
        heap, hierarchy, ref = self._analysis.heap, self._analysis.program.hierarchy, place.payload
        if isinstance(ref, FieldRef) and not is_ghost(ref) and ref in heap.kept and hierarchy.field(ref).access & FINAL:
            return True
        objects = self._analysis.evaluator.value(place.args[0], state).objects if place.args else ()
        is_hidden = bool(objects) and all(o.origin == Origin.NEW and not heap.is_published(o.base) for o in objects)
        return is_hidden or locksets.is_fresh(locksets.guards(state, place))
