"""Unfolding contexts into a numeric program, with the forward analysis to say what can run, alias and interfere.

A call is unfolded in place, or made to a procedure if it is recursive, or skipped: then all that it may write is lost.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from enum import Enum
from typing import Any, NamedTuple

from rddsa._forward.context import LOCKING, Context
from rddsa._forward.escapes import Failure
from rddsa._forward.evaluate import Evaluator
from rddsa._forward.present import PresentHeap
from rddsa._forward.state import State
from rddsa._forward.values import Obj, Refs
from rddsa._ir import statements as ir
from rddsa._numeric.memory import Cell, Frame, Later, Memory, Part, Translation, Variable, sort_held
from rddsa._numeric.objects import Objects
from rddsa._numeric.procedures import Procedure
from rddsa._numeric.program import START, Edge, Let, Operation, Program, Test
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term, by_age


class Way(Enum):
    UNFOLD = 0
    PROCEDURE = 1
    SKIP = 2


class Draft(NamedTuple):
    """An edge whose steps are operations, `Later`s, and whatever marks a subclass adds."""

    source: int
    target: int
    steps: Sequence[Any]


class Unfolding:
    def __init__(self, objects: Objects, failures: Iterable[Failure]) -> None:
        self.objects, self.future, self.effects = objects, objects.future, objects.effects
        self.evaluator = self.future.analysis.evaluator
        self.program = Program()
        self.memory = Memory(self.program)
        self.drafts: list[Draft] = []
        self._wanted: dict[tuple[Context, int], list[Failure]] = defaultdict(list)
        for failure in failures:
            self._wanted[failure.point].append(failure)
            self.program.failures[failure] = self.program.node()
        self._nodes: dict[tuple[Frame, int], int] = {}
        self._pending: list[tuple[Frame, int]] = []
        self._procedures: dict[Context, Procedure] = {}
        self._end = self.program.node()

    # ---- for a subclass

    def way(self, frame: Frame, callee: Context) -> Way:
        raise NotImplementedError

    def matters(self, frame: Frame, node: int) -> bool:
        """False ends every run that gets to the node."""
        return True

    def observe(self, here: int, frame: Frame, node: int, state: State) -> None:
        """May add edges from the node before the statement."""

    def marks(self, frame: Frame, node: int, state: State) -> list[Any]:
        """Steps to put before the statement's own."""
        return []

    def barrier(self, frame: Frame, state: State, callee: Context | None, arguments: tuple[Term, ...]) -> list[Any]:
        """Steps to put before other code may see the heap: a skipped callee, or without one, anybody."""
        return []

    def rebinding(self, variable: Variable) -> list[Any]:
        return []

    def unwinding(self, frame: Frame) -> list[Any]:
        """Steps to take as an exception leaves the frame."""
        return []

    # ---- the walk

    def start(self, context: Context, from_snapshot: bool = False) -> None:
        steps: list[Any] = [self._snapshot_values] * from_snapshot
        if self.way(Frame(context), context) is Way.PROCEDURE:
            steps += self._procedure(context).call([{} for _ in context.body.parameters])[0]
            self.add(START, self._procedures[context].entry, steps)
        else:
            self.add(START, self.node(Frame(context), context.body.entry), steps)
        while self._pending:
            self._visit(*self._pending.pop())

    def finish(self) -> Program:
        def operations(draft: Draft) -> Iterator[Operation]:
            for step in draft.steps:
                yield from step() if callable(step) else [step] * isinstance(step, Operation)

        self.program.edges = [Edge(d.source, d.target, tuple(operations(d))) for d in self.drafts]
        return self.program

    def add(self, source: int, target: int, steps: Sequence[Any] = ()) -> None:
        self.drafts.append(Draft(source, target, steps))

    def node(self, frame: Frame, node: int) -> int:
        if (frame, node) not in self._nodes:
            self._nodes[frame, node] = self.program.node()
            self._pending.append((frame, node))
        return self._nodes[frame, node]

    def translation(self, frame: Frame, state: State) -> Translation:
        return Translation(self.memory, self.evaluator, frame, state)

    def _go_on(self, source: int, frame: Frame, node: int, steps: Sequence[Any]) -> None:
        body = frame.context.body
        target = None if isinstance(body.statements[node], ir.Assign) else ir.defined_by(body.statements[node])
        for successor in body.successors[node]:
            if (after := self.future.state(frame.context, successor)) is not None:
                facts = self.translation(frame, after).facts(target) if target else ()
                self.add(source, self.node(frame, successor), [*steps, *facts])

    def _visit(self, frame: Frame, node: int) -> None:
        context, here = frame.context, self._nodes[frame, node]
        body, state = context.body, self.future.state(context, node)
        if state is None or not self.matters(frame, node):
            return
        statement, words = body.statements[node], self.translation(frame, state)
        if node in body.loop_heads or (node == body.entry and not frame.caller):
            facts = [fact for variable in sorted(body.live[node], key=by_age) for fact in words.facts(variable)]
            self.add(here, here := self.program.node(), facts)
        marks = self.marks(frame, node, state)
        if marks and not isinstance(statement, ir.Store):
            self.add(here, here := self.program.node(), marks)
        self.observe(here, frame, node, state)
        match statement:
            case ir.Check(condition, _, _, certain):
                failing = self.translation(frame, state)
                test = Test(failing.condition(build.not_(condition)))
                self._raise(here, frame, node, [*failing.operations, test])
                steps: list[Any] = [Test(words.condition(condition))] if certain else []
            case ir.Call(spawn=False):
                self._call(here, frame, node, statement, state)
                return
            case ir.Return(value):
                self._return(here, frame, words, words.values(value) if value else {})
                return
            case _:
                steps = marks * isinstance(statement, ir.Store) + self._effect(frame, node, statement, state, words)
                self._raise(here, frame, node, steps)
        self._go_on(here, frame, node, [*words.operations, *steps])

    def _effect(self, frame: Frame, node: int, statement: ir.Statement, state: State, words: Translation) -> list[Any]:
        match statement:
            case ir.Assume(condition):
                return [Test(words.condition(condition))]
            case ir.Assign(target, value):
                return [] if target is value else self._define(frame, target, words.values(value))
            case ir.Load(target, place):
                return self._define(frame, target, self._loaded(frame, place, state))
            case ir.Store(place, value):
                return self._store(frame, place, words.values(value), state)
            case ir.New(target, _, lengths):
                sizes = dict(zip((Part.LENGTH, Part.ROWS), map(words.number, lengths), strict=False))
                return [*self._define(frame, target, sizes), *self._defaults(frame, node, statement)]
            case ir.Clone(target, source, length):
                size = words.number(length) if length else words.values(source).get(Part.LENGTH)
                return self._define(frame, target, {Part.LENGTH: size} if size else None)
            case ir.Monitor(_, "exit"):
                return self.barrier(frame, state, None, ())
            case ir.Monitor(_, "enter"):
                return self._unseen(frame, state)
            case ir.Opaque(arguments):
                return self._unseen(frame, state, arguments)
            case ir.Initialise():
                callees = frame.context.callees.get(node, ())
                unseen = self._unseen(frame, state) if node in frame.context.writes else []
                return unseen + [step for callee in callees for step in self._skipped(frame, state, callee, ())]
        return self._define(frame, target) if (target := ir.defined_by(statement)) else []  # type: ignore[assignment]

    def _define(self, frame: Frame, target: Term, values: dict[Part, Term] | None = None) -> list[Any]:
        variable = frame.variable(target)
        steps: list[Any] = self.memory.assign(variable, values)
        if target.sort == REFERENCE:
            return [*self.rebinding(variable), *steps, self._clobber(lambda cell: cell.base == variable)]
        return steps

    # ---- the heap

    def _clobber(self, is_lost: Callable[[Cell], bool]) -> Later:
        return lambda: self.memory.clobber(is_lost)

    def _unseen(self, frame: Frame, state: State, arguments: tuple[Term, ...] = ()) -> list[Any]:
        return [
            *self.barrier(frame, state, None, arguments),
            self._clobber(lambda cell: not self.memory.is_private[cell]),
        ]

    def cell(self, frame: Frame, place: Term, state: State) -> Cell | None:
        """None for a place that has no dimensions."""
        base: Hashable = None
        refs = Refs(self.evaluator.value(place.args[0], state).objects) if place.args else None
        if place.op not in ("static", "field") or place.payload.descriptor in "FD":
            return None
        if refs is not None:
            base = self.objects.only_one(refs) or (frame.variable(place.args[0]) if place.args[0].op == "var" else None)
            if base is None:
                return None
        self.memory.use(Cell(base, place.payload), refs, self.effects.is_private(frame.context, place, state))
        return Cell(base, place.payload)

    def _loaded(self, frame: Frame, place: Term, state: State) -> dict[Part, Term] | None:
        if place.op == "element":
            array = place.args[0]
            has_rows = array.op == "var" and self.objects.keeps_its_rows(self.evaluator.value(array, state))
            return {Part.LENGTH: self.memory.dimension(frame.variable(array), Part.ROWS)} if has_rows else None
        cell = self.cell(frame, place, state) if self.effects.is_plain_load(frame.context, place, state) else None
        return cell and self.memory.dimensions(cell)

    def _store(self, frame: Frame, place: Term, values: dict[Part, Term], state: State) -> list[Any]:
        if place.op not in ("static", "field"):
            return []
        own, types = self.cell(frame, place, state), self.future.analysis.types
        refs = self.evaluator.value(place.args[0], state) if place.args else None

        def may_be_it(cell: Cell) -> bool:
            is_other = cell.ref == place.payload and cell != own
            return is_other and refs is not None and types.may_alias(refs, self.memory.objects[cell.base])

        return [*(self.memory.assign(own, values) if own else ()), self._clobber(may_be_it)]

    def _defaults(self, frame: Frame, node: int, new: ir.New) -> list[Later]:
        after = self.future.state(frame.context, frame.context.body.successors[node][0])
        made = after and after.values.get(new.target)
        if new.borrowed or not made:
            return []
        bases = frame.variable(new.target), self.objects.only_one(made)
        return [lambda: self.zeroed(c for c in self.memory.is_private if c.base is not None and c.base in bases)]

    def zeroed(self, cells: Iterable[Cell]) -> list[Operation]:
        return [Let(d, build.default(d.sort)) for cell in cells for d in self.memory.dimensions(cell).values()]

    def present_values(self, cell: Cell) -> list[Operation]:
        """Gives the cell of a static or of one object the value that it has in the snapshot."""
        analysis = self.future.analysis
        present = Evaluator(analysis.types, PresentHeap(analysis.initial))
        place = build.field(build.one_object(cell.base), cell.ref) if cell.base else build.static(cell.ref)
        words = Translation(self.memory, present, Frame(analysis.contexts.all[0]), State())
        values = words.values(build.symbol("present", None, sort_held(cell), present.value(place, State())))
        return words.operations + self.memory.assign(cell, values)

    def _snapshot_values(self) -> list[Operation]:
        return [operation for cell in self.memory.named_cells() for operation in self.present_values(cell)]

    # ---- exceptions

    def _raise(
        self, source: int, frame: Frame, node: int, steps: Sequence[Any], only: frozenset[Obj] | None = None
    ) -> None:
        routes = frame.context.routes.get(node, {})
        routes = {to: taken for to, objs in routes.items() if (taken := objs if only is None else objs & only)}
        if not routes:
            return
        self.add(source, raised := self.program.node(), steps)
        for failure in self._wanted.get((frame.context, node), ()):
            if only is None or not only.isdisjoint(failure.exceptions):
                self.add(raised, self.program.failures[failure])
        for handler, exceptions in routes.items():
            procedure = self._procedures.get(frame.context)
            if handler is not None:
                self.add(raised, self.node(frame, handler))
            elif frame.caller:
                self._raise(raised, *frame.caller, self.unwinding(frame), exceptions)
            elif procedure:
                self.add(raised, procedure.raised, [procedure.hand_back(procedure.raised)])
            else:
                self.add(raised, self._end, self.unwinding(frame))

    # ---- calls

    def _call(self, here: int, frame: Frame, node: int, call: ir.Call, state: State) -> None:
        words = self.translation(frame, state)
        arguments = [words.values(argument) for argument in call.arguments]
        self.add(here, here := self.program.node(), words.operations)
        any_result = self._define(frame, call.target) if call.target else []
        if node in frame.context.unfollowed:
            self.add(here, after := self.program.node(), self._unseen(frame, state, call.arguments))
            self._raise(after, frame, node, ())
            self._go_on(after, frame, node, any_result)
        for callee in frame.context.callees.get(node, ()):
            way = self.way(frame, callee)
            if way is Way.UNFOLD:
                self._unfold(here, Frame(callee, (frame, node)), call, arguments)
                continue
            skipped = self._skipped(frame, state, callee, call.arguments)
            returning, raising = [*skipped, *any_result], skipped
            if way is Way.PROCEDURE:
                procedure, result = self._procedure(callee), frame.variable(call.target) if call.target else None
                entering, copying = procedure.call(arguments)
                self.add(here, procedure.entry, entering)
                returning = [copying, *returning, procedure.recall(procedure.returned, result)]
                raising = [copying, *raising, procedure.recall(procedure.raised)]
            self._raise(here, frame, node, raising, frozenset(obj for _, obj in callee.escaped))
            if self.future.analysis.engine.peek((callee, "exit")) is not None:
                self._go_on(here, frame, node, returning)

    def _skipped(self, frame: Frame, state: State, callee: Context, arguments: tuple[Term, ...]) -> list[Any]:
        written = self.effects.written_by(callee)
        unseen = self._unseen(frame, state) if LOCKING in written else []
        return [*self.barrier(frame, state, callee, arguments), *unseen, self._clobber(lambda c: c.ref in written)]

    def _unfold(self, here: int, inner: Frame, call: ir.Call, arguments: list[dict[Part, Term]]) -> None:
        assert inner.caller
        body, steps = inner.context.body, []
        for parameter, argument, values in zip(body.parameters, call.arguments, arguments, strict=True):
            if parameter in body.fixed_parameters and argument.op == "var":
                inner.shared[parameter] = inner.caller[0].variable(argument)
            else:
                steps += self._define(inner, parameter, values)
        self.add(here, self.node(inner, body.entry), steps)

    def _return(self, here: int, frame: Frame, words: Translation, values: dict[Part, Term]) -> None:
        if frame.caller:
            caller, node = frame.caller
            target = ir.defined_by(caller.context.body.statements[node])
            self._go_on(here, caller, node, words.operations + (self._define(caller, target, values) if target else []))
        elif procedure := self._procedures.get(frame.context):
            self.add(here, procedure.returned, [*words.operations, procedure.hand_back(procedure.returned, values)])
        else:
            self.add(here, self._end)

    def _procedure(self, context: Context) -> Procedure:
        if context not in self._procedures:
            made = self._procedures[context] = Procedure(Frame(context), self.memory, self.effects.written_by(context))
            self.add(made.entry, self.node(made.frame, context.body.entry), [made.take_inputs])
        return self._procedures[context]
