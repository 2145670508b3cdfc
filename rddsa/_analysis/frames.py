"""Resuming one live frame.

The frame becomes a copy of its method's body with a new entry, which binds the live values, finishes the call in
progress and joins the old code. To both analyses a stack is then just a chain of calls.
"""

from collections.abc import Hashable

from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._analysis.values import Value, number, unknown
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import THROWABLE, parse_signature, slot_count
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.builder import Builder
from rddsa._frontend.ir.slots import STORES, live_slots, parameter_variables, slot_of
from rddsa._frontend.ir.translate import monitors_held
from rddsa._frontend.snapshot.model import NULL_ID, Frame, Loader, Thread
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term, by_age
from rddsa._libraries.models import runtime
from rddsa._libraries.models.by_name import reflective_call

LIVE = "live"
"""The role of a symbol that stands for a value in the snapshot."""
_PREPARING = ("<clinit>", "loadClass", "linkCallSite", "linkMethod", "linkMethodHandleConstant", "findMethodHandleType")
"""The methods that the JVM calls for an instruction before it runs that."""


def live_value(value: Value, key: Hashable, sort: str = REFERENCE) -> Term:
    return build.symbol(LIVE, key, sort, value)


class Resumption:
    """Builds the body that resumes one frame, by one call of `after`, `after_other_thread` or `again`."""

    def __init__(self, program: Program, initial: InitialHeap, thread: Thread, frame: Frame) -> None:
        self._program, self._initial, self._thread, self._frame = program, initial, thread, frame
        if frame.method.owner in initial.unseen:
            raise InputError(initial.unseen[frame.method.owner])
        method = program.hierarchy.get(frame.method.owner).methods.get(frame.method[1:])
        body = program.body(method) if method else None
        if not method or not method.code or not body or frame.offset not in body.positions:
            raise InputError(f"it is in {frame.method}, which is native or differs from its class file")
        self._method, self._body, self._code = method, body, method.code
        self._bound: dict[Term, int | None] = {}
        """The ids of the objects that variables are known to hold."""
        self._start, self._stack = body.positions[frame.offset]
        instruction = next(i for i in method.code.instructions if i.offset == frame.offset)
        self._nodes = [node for node, offset in enumerate(body.offsets) if offset == frame.offset]
        """The statements of the instruction that the frame is at."""
        self._calls: list[int] = []
        """The calls among them, if it is an invoke. An `invokedynamic` may have several."""
        self._call_node: int | None = None
        """The one call of any other invoke."""
        self._consumed = 0
        """How many of the operands the call has taken from the stack."""
        if instruction.name.startswith("invoke"):
            self._calls = [node for node in self._nodes if isinstance(body.statements[node], ir.Call)]
            if self._calls and instruction.name != "invokedynamic":
                self._call_node = self._calls[0]
            self._consumed = len(self._call.arguments) if self._call_node else len(self._stack)
        self._b = Builder("", ())
        self._b.reenter(body)
        self._b.offset = frame.offset
        self._b.body.offsets[-1] = frame.offset

    @property
    def _call(self) -> ir.Call:
        assert self._call_node
        call = self._body.statements[self._call_node]
        assert isinstance(call, ir.Call)
        return call

    def is_calling(self, frame: Frame) -> bool:
        callee = self._call.callee if self._call_node else None
        return isinstance(callee, Method) and callee.ref[1:] == frame.method[1:]

    def after(self, callee: Body) -> Body:
        """The call in progress is finished by `callee`, which resumes the frame above."""
        self._bind({})
        self._finish_with(callee, ())
        return self._b.body

    def after_other_thread(self) -> Body:
        """All that is left of the call is analysed as a thread of its own. Here it only returns, or throws."""
        self._bind({})
        self._end_in_any_way(self._b.ends)
        return self._b.body

    def again(self, above: list[Frame], has_callbacks: bool) -> Body:
        """The instruction has not run, or is somewhere inside the JDK: it is taken from its start.

        That alone covers a call in progress only if the call waits, or has not got past loading and linking. Any
        other may give what no later call could, since it has already read the heap or called back.
        """
        b, library = self._b, self._program.library
        inside = self._jdk_callee(above[-1]) if above and self.is_calling(above[-1]) else None
        self._bind(self._arguments_in(above[-1], inside) if inside else {})
        fork = b.ends
        model = self._model_of(inside) if inside else None
        is_blocked = bool(above) and not has_callbacks and runtime.is_blocked(self._thread, above)
        if model and is_blocked and (waiting := library.while_waiting(model)):
            self._finish_with(waiting, self._call.arguments)
            return b.body
        if inside and model and (has_callbacks or not library.may_restart(model) or reflective_call(inside.ref)):
            self._finish_with(library.opaque(inside), self._call.arguments)
        elif above and not inside and above[-1].method.name in _PREPARING:
            if has_callbacks:
                self._exception_in_flight()
        elif not model or not (is_blocked or self._is_repeatable(model)):
            if has_callbacks:
                b.emit(ir.Opaque((), "a call through a handle or a call site is in progress"))
            self._end_in_any_way(b.ends)
        b.ends = fork
        b.goto(self._start)
        return b.body

    def _is_repeatable(self, model: Body) -> bool:
        """Whether the call, if it is made again, can give whatever the one in progress will."""
        return not self._call.target or not any(isinstance(s, ir.Load | ir.Call) for s in model.statements)

    def _jdk_callee(self, frame: Frame) -> Method | None:
        if frame.loader != Loader.JDK:
            return None
        try:
            return self._program.hierarchy.get(frame.method.owner).methods[frame.method[1:]]
        except (InputError, KeyError):
            callee = self._call.callee
            return callee if isinstance(callee, Method) else None

    def _model_of(self, method: Method) -> Body:
        receiver = None if method.is_static else self._bound.get(self._call.arguments[0])
        name = self._initial.snapshot.objects[receiver].class_name if receiver else None
        return self._program.library.body(method, name, is_chosen=True)

    def _finish_with(self, callee: Body, arguments: tuple[Term, ...]) -> None:
        assert self._call_node
        self._b.handlers = self._body.handlers[self._call_node]
        self._b.emit(ir.Call(self._call.target, callee, arguments))
        self._b.goto(*self._body.successors[self._call_node])

    def _end_in_any_way(self, fork: list[int]) -> None:
        """One of the instruction's calls returns anything, or throws.

        With no frame above it may have done so already: compiled code polls for a pause after it has dropped the
        callee's frame.
        """
        for position, node in enumerate(self._calls, 1):
            self._b.ends = fork
            for call in (self._body.statements[earlier] for earlier in self._calls[:position]):
                assert isinstance(call, ir.Call) and isinstance(call.callee, Method)
                if call.target:
                    self._b.emit(ir.Havoc(call.target, parse_signature(call.callee.ref.descriptor).result))
            self._b.goto(*self._body.successors[node])
        if self._calls:
            self._b.ends = fork
            self._exception_in_flight()

    def _exception_in_flight(self) -> None:
        self._b.handlers = max((self._body.handlers[node] for node in self._nodes), default=())
        self._b.emit(ir.Throw(self._b.havoc(f"L{THROWABLE};", nullable=False), None))

    def _arguments_in(self, frame: Frame, callee: Method) -> dict[Term, int | None]:
        """A parameter that the callee never assigns still holds the argument."""
        if callee.ref != frame.method or not callee.code or not self._thread.references_complete:
            return {}
        assigned = {i.operand for i in callee.code.instructions if i.name in STORES}
        slots = [slot_of(parameter) or 0 for parameter in parameter_variables(callee.parameters)]
        pairs = zip(self._call.arguments, slots, strict=True)
        return {
            term: frame.references[slot]
            for term, slot in pairs
            if frame.references.get(slot, NULL_ID) != NULL_ID and slot not in assigned
        }

    def _bind(self, known: dict[Term, int | None]) -> None:
        """Gives the live variables their values from the snapshot, and takes the monitors that the frame holds."""
        frame, b = self._frame, self._b
        slot = self._code.max_locals
        for term in self._stack[: len(self._stack) - self._consumed]:
            if slot in frame.references and self._thread.references_complete:
                known[term] = frame.references[slot]
            slot += slot_count(term.sort)
        kept = live_slots(self._code)[frame.offset]
        monitors = monitors_held(self._method, frame.offset)
        needed = self._body.live[self._start].union(*(term.leaves for term in (*self._stack, *monitors)))
        self._bound = known
        for variable in sorted(needed, key=by_age):
            if unmade := self._allocation_in_progress(variable):
                b.emit(unmade)
            else:
                value = self._value_of(variable, known, (slot_of(variable), variable.sort) in kept)
                b.emit(ir.Assign(variable, live_value(value, (id(frame), variable), variable.sort)))
        for lock in monitors:
            b.emit(ir.Monitor(lock, "enter"))

    def _value_of(self, variable: Term, known: dict[Term, int | None], is_kept: bool) -> Value:
        frame, slot = self._frame, slot_of(variable)
        if variable.sort != REFERENCE:
            raw = frame.primitives.get((slot, variable.sort)) if is_kept and slot is not None else None
            return unknown(variable.sort) if raw is None else number(raw, variable.sort)
        if slot is not None and self._thread.references_complete:
            # A dead slot may read as null; only a platform thread's list leaves out nothing but nulls.
            found = frame.references.get(slot, NULL_ID)
            if found != NULL_ID or (is_kept and not self._thread.is_virtual):
                known[variable] = found
        identity = known.get(variable)
        if identity is None:
            return unknown(REFERENCE, nullable=variable not in known)
        return self._initial.reference(identity)

    def _allocation_in_progress(self, variable: Term) -> ir.New | None:
        """An object whose constructor has yet to be called is as good as not made, and better known as such."""
        if not variable.payload.startswith("t"):
            return None
        made = self._body.statements[int(variable.payload.removeprefix("t"))]  # A temporary is named after its node.
        for statement, offset in zip(self._body.statements, self._body.offsets, strict=True):
            if not isinstance(statement, ir.Call) or not isinstance(statement.callee, Method):
                continue
            if statement.callee.ref.name == "<init>" and statement.arguments[0] is variable:
                return made if isinstance(made, ir.New) and offset > self._frame.offset else None
        return None
