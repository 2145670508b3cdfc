"""Unfolding contexts into a numeric program, with the forward analysis to say what can run, alias and interfere.

A call is unfolded in place, or made to a procedure if it is recursive, or skipped: then all that it may write is lost.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from functools import partial
from typing import NamedTuple, assert_never

from rddsa._analysis.context import LOCKING, Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.snapshot_heap import SnapshotHeap
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Refs
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import LONG, REFERENCE, Term, by_age
from rddsa._provers.numeric.chains import chains_for
from rddsa._provers.numeric.memory import (
    LENGTH_LIMITS,
    Barrier,
    CallSite,
    Cell,
    Frame,
    Mark,
    Memory,
    Part,
    Step,
    Translation,
)
from rddsa._provers.numeric.objects import Objects
from rddsa._provers.numeric.procedures import Procedure
from rddsa._provers.numeric.program import START, Edge, Let, Operation, Pass, Probe, Program, Test

_LIMITS_BY_OPERATOR = {"ite": (0, 1), "length": LENGTH_LIMITS}


class CallHandling(Enum):
    UNFOLD = 0
    PROCEDURE = 1
    SKIP = 2


class MarkedEdge(NamedTuple):
    """An edge whose deferred operations and marks are not yet resolved."""

    source: int
    target: int
    steps: Sequence[Step]


class Unfolding:
    """Builds a numeric program. A subclass chooses where it starts, which calls it unfolds, and what it observes."""

    def __init__(self, objects: Objects, failures: Collection[Failure]) -> None:
        self.objects, self.forward, self.effects = objects, objects.forward, objects.effects
        self.evaluator = self.forward.analysis.evaluator
        self.program = Program()
        self.memory = Memory(self.program, chains_for(self.forward, failures))
        self.edges: list[MarkedEdge] = []
        self._wanted: dict[tuple[Context, int], list[Failure]] = defaultdict(list)
        for failure in failures:
            self._wanted[failure.point].append(failure)
            self.program.failures[failure] = self.program.node()
        self._nodes: dict[tuple[Frame, int], int] = {}
        self._pending: list[tuple[Frame, int]] = []
        self._procedures: dict[Context, Procedure] = {}
        self._end = self.program.node()

    # ---- for a subclass

    def handling(self, frame: Frame, callee: Context) -> CallHandling:
        raise NotImplementedError

    def matters(self, frame: Frame, node: int) -> bool:
        """False ends every run that gets to the node."""
        return True

    def observe(self, here: int, frame: Frame, node: int, state: State) -> None:
        """May add edges from the node before the statement."""

    def marks(self, frame: Frame, node: int, state: State) -> list[Step]:
        """Steps to put before the statement's own."""
        return []

    def barrier(self, frame: Frame, state: State, callee: Context | None, arguments: tuple[Term, ...]) -> list[Step]:
        """Steps to put before other code may see the heap: a skipped callee, or without one, anybody."""
        return []

    def unwinding(self, frame: Frame) -> list[Step]:
        """Steps to take as an exception leaves the frame."""
        return []

    # ---- the walk

    def start(self, context: Context, from_snapshot: bool = False) -> None:
        steps: list[Step] = [self._snapshot_values] if from_snapshot else []
        if self.handling(Frame(context), context) is CallHandling.PROCEDURE:
            procedure = self._procedure(context)
            copying = partial(procedure.copy_inputs, [{} for _ in context.body.parameters])
            self.add(START, procedure.entry, [*steps, copying, procedure.pass_inputs])
        else:
            self.add(START, self.node(Frame(context), context.body.entry), steps)
        while self._pending:
            self._visit(*self._pending.pop())

    def finish(self) -> Program:
        def operations(edge: MarkedEdge) -> Iterator[Operation]:
            for step in edge.steps:
                if isinstance(step, Operation):
                    yield step
                elif not isinstance(step, Mark):
                    yield from step()

        self.program.edges = [Edge(d.source, d.target, tuple(operations(d))) for d in self.edges]
        return self.program

    def add(self, source: int, target: int, steps: Sequence[Step] = ()) -> None:
        self.edges.append(MarkedEdge(source, target, steps))

    def node(self, frame: Frame, node: int) -> int:
        if (frame, node) not in self._nodes:
            self._nodes[frame, node] = self.program.node()
            self._pending.append((frame, node))
        return self._nodes[frame, node]

    def translation(self, frame: Frame, state: State) -> Translation:
        return Translation(self.memory, self.evaluator, frame, state)

    def gather(self, probe: Probe | None, here: int, values: Mapping[Term, Term | None], made_by: Translation) -> Probe:
        """Passes the values to the probe. The first copy of a point has none yet, and says which terms it gathers."""
        program = self.program
        if probe is None:
            formals = {term: program.dimension(term.sort, _LIMITS_BY_OPERATOR.get(term.op)) for term in values}
            probe = Probe(program.node(), formals)
            program.formals[probe.node] = tuple(formals.values())
        binding = tuple((formal, program.like(formal)) for formal in probe.formals.values())
        copying = [Let(copy, values.get(term)) for term, (_, copy) in zip(probe.formals, binding, strict=True)]
        self.add(here, probe.node, [*made_by.operations, *copying, Pass(binding)])
        return probe

    def _go_on(self, source: int, frame: Frame, node: int, steps: Sequence[Step]) -> None:
        body = frame.context.body
        target = None if isinstance(body.statements[node], ir.Assign) else ir.defined_by(body.statements[node])
        for successor in body.successors[node]:
            if (after := self.forward.state(frame.context, successor)) is not None:
                facts = self.translation(frame, after).facts(target) if target else ()
                self.add(source, self.node(frame, successor), [*steps, *facts])

    def _visit(self, frame: Frame, node: int) -> None:
        context, here = frame.context, self._nodes[frame, node]
        body, state = context.body, self.forward.state(context, node)
        if state is None or not self.matters(frame, node):
            return None
        statement, translation = body.statements[node], self.translation(frame, state)
        if node in body.loop_heads or (node == body.entry and not frame.caller):
            facts = [fact for variable in sorted(body.live[node], key=by_age) for fact in translation.facts(variable)]
            self.add(here, here := self.program.node(), facts)
        marks = self.marks(frame, node, state)
        if marks and not isinstance(statement, ir.Store):
            self.add(here, here := self.program.node(), marks)
        self.observe(here, frame, node, state)
        steps: Sequence[Step] = ()
        match statement:
            case ir.Call() if not statement.spawn:
                return self._call(here, frame, node, statement, state)
            case ir.Return(value):
                return self._return(here, frame, translation, translation.values(value) if value else {})
            case ir.Check(condition):
                failing = self.translation(frame, state)
                test = Test(failing.condition(build.not_(condition)))
                self._raise(here, frame, node, [*failing.operations, test])
                passing = [Test(translation.condition(condition))] if statement.certain else []
                return self._go_on(here, frame, node, [*translation.operations, *passing])
            case ir.Assume(condition):
                steps = [Test(translation.condition(condition))]
            case ir.Assign(target, value):
                steps = [] if target is value else self._define(frame, target, translation.values(value))
            case ir.Load(target, place):
                loaded = (self._loaded(frame, place, state) or {}) | self._rest_of_chain(place, translation, state)
                steps = self._define(frame, target, loaded)
            case ir.Store(place, value):
                steps = [*marks, *self._store(frame, place, translation.values(value), state)]
                steps += self._lengthen_chain(frame, place, value, translation)
            case ir.New(target, _, lengths):
                sizes = dict(zip((Part.LENGTH, Part.ROWS), map(translation.number, lengths), strict=False))
                sizes[Part.CHAIN] = build.const(1, LONG)
                steps = [*self._define(frame, target, sizes), *self._defaults(frame, node, statement)]
            case ir.Clone(target, source, length):
                size = translation.number(length) if length else translation.values(source).get(Part.LENGTH)
                steps = self._define(frame, target, {Part.LENGTH: size} if size else None)
            case ir.Monitor() if statement.action == "exit":
                steps = self.barrier(frame, state, None, ())
            case ir.Monitor() if statement.action == "enter":
                steps = self._unseen(frame, state)
            case ir.Opaque(arguments):
                steps = self._unseen(frame, state, arguments)
            case ir.Initialise():
                steps = self._unseen(frame, state) if node in context.writes else []
                for callee in context.callees.get(node, ()):
                    steps += self._skipped(frame, state, callee, ())
            case ir.Havoc() | ir.Catch() | ir.Call():
                steps = self._define(frame, statement.target)
            case ir.Skip() | ir.Monitor() | ir.Throw() | ir.Blind():
                pass
            case _:
                assert_never(statement)
        self._raise(here, frame, node, steps)
        return self._go_on(here, frame, node, [*translation.operations, *steps])

    def _define(self, frame: Frame, target: Term | None, values: dict[Part, Term] | None = None) -> list[Step]:
        if target is None:
            return []
        variable = frame.variable(target)
        steps = self.memory.assign(variable, values)
        if target.sort == REFERENCE:
            return [Barrier(variable), *steps, self.memory.clobber(lambda cell: cell.base == variable)]
        return [*steps]

    # ---- the heap

    def _unseen(self, frame: Frame, state: State, arguments: tuple[Term, ...] = ()) -> list[Step]:
        forgetting = self.memory.clobber(lambda cell: not self.memory.is_private[cell])
        return [*self.barrier(frame, state, None, arguments), forgetting]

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

    def _store(self, frame: Frame, place: Term, values: dict[Part, Term], state: State) -> list[Step]:
        if place.op not in ("static", "field"):
            return []
        own, types = self.cell(frame, place, state), self.forward.analysis.types
        refs = self.evaluator.value(place.args[0], state) if place.args else None

        def may_be_it(cell: Cell) -> bool:
            is_other = cell.ref == place.payload and cell != own
            return is_other and refs is not None and types.may_alias(refs, self.memory.objects[cell.base])

        return [*(self.memory.assign(own, values) if own else ()), self.memory.clobber(may_be_it)]

    def _rest_of_chain(self, place: Term, translation: Translation, state: State) -> dict[Part, Term]:
        chains = self.memory.chains
        if chains and place.payload == chains.link and chains.keeps_links(self.evaluator.value(place.args[0], state)):
            return {Part.CHAIN: translation.chain_beside(place.args[0], -1)}
        return {}

    def _lengthen_chain(self, frame: Frame, place: Term, value: Term, translation: Translation) -> list[Step]:
        if not self.memory.chains or place.payload != self.memory.chains.link:
            return []
        own = self.memory.dimension(frame.variable(place.args[0]), Part.CHAIN)
        return [self.memory.forget_chains, Let(own, translation.chain_beside(value, 1))]

    def _defaults(self, frame: Frame, node: int, new: ir.New) -> list[Step]:
        after = self.forward.state(frame.context, frame.context.body.successors[node][0])
        made = after and after.values.get(new.target)
        if new.borrowed or not made:
            return []
        bases = frame.variable(new.target), self.objects.only_one(made)
        return [lambda: self.zeroed(c for c in self.memory.is_private if c.base is not None and c.base in bases)]

    def zeroed(self, cells: Iterable[Cell]) -> list[Operation]:
        return [Let(d, build.default(d.sort)) for cell in cells for d in self.memory.dimensions(cell).values()]

    def present_values(self, cell: Cell) -> list[Operation]:
        """Gives the cell of a static or of one object the value that it has in the snapshot."""
        analysis = self.forward.analysis
        present = Evaluator(analysis.types, SnapshotHeap(analysis.initial))
        place = build.field(build.one_object(cell.base), cell.ref) if cell.base else build.static(cell.ref)
        translation = Translation(self.memory, present, Frame(analysis.contexts.all[0]), State())
        values = translation.values(build.symbol("present", None, place.sort, present.value(place, State())))
        return translation.operations + self.memory.assign(cell, values)

    def _snapshot_values(self) -> list[Operation]:
        return [operation for cell in self.memory.named_cells() for operation in self.present_values(cell)]

    # ---- exceptions

    def _raise(
        self, source: int, frame: Frame, node: int, steps: Sequence[Step], only: frozenset[Obj] | None = None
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
                self.add(raised, procedure.raised, [partial(procedure.hand_back, procedure.raised)])
            else:
                self.add(raised, self._end, self.unwinding(frame))

    # ---- calls

    def _call(self, here: int, frame: Frame, node: int, call: ir.Call, state: State) -> None:
        translation = self.translation(frame, state)
        arguments = [translation.values(argument) for argument in call.arguments]
        self.add(here, here := self.program.node(), translation.operations)
        any_result = self._define(frame, call.target)
        if node in frame.context.unfollowed:
            self.add(here, after := self.program.node(), self._unseen(frame, state, call.arguments))
            self._raise(after, frame, node, ())
            self._go_on(after, frame, node, any_result)
        for callee in frame.context.callees.get(node, ()):
            handling = self.handling(frame, callee)
            if handling is CallHandling.UNFOLD:
                self._unfold(here, CallSite(frame, node), callee, call, arguments)
                continue
            skipped = self._skipped(frame, state, callee, call.arguments)
            returning, raising = [*skipped, *any_result], skipped
            if handling is CallHandling.PROCEDURE:
                procedure, result = self._procedure(callee), frame.variable(call.target) if call.target else None
                copying = partial(procedure.copy_inputs, arguments)
                self.add(here, procedure.entry, [copying, procedure.pass_inputs])
                returning = [copying, *returning, partial(procedure.recall, procedure.returned, result)]
                raising = [copying, *raising, partial(procedure.recall, procedure.raised)]
            self._raise(here, frame, node, raising, frozenset(obj for _, obj in callee.escaped))
            if self.forward.analysis.exit_state(callee) is not None:
                self._go_on(here, frame, node, returning)

    def _skipped(self, frame: Frame, state: State, callee: Context, arguments: tuple[Term, ...]) -> list[Step]:
        written = self.effects.written_by(callee)
        unseen = self._unseen(frame, state) if LOCKING in written else []
        forgetting = self.memory.clobber(lambda cell: cell.ref in written)
        if self.memory.chains and self.memory.chains.link in written:
            unseen.append(self.memory.forget_chains)
        return [*self.barrier(frame, state, callee, arguments), *unseen, forgetting]

    def _unfold(self, here: int, site: CallSite, callee: Context, call: ir.Call, given: list[dict[Part, Term]]) -> None:
        inner, body, steps = Frame(callee, site), callee.body, []
        for parameter, argument, values in zip(body.parameters, call.arguments, given, strict=True):
            if parameter in body.fixed_parameters and argument.op == "var":
                inner.shared[parameter] = site.frame.variable(argument)
            else:
                steps += self._define(inner, parameter, values)
        self.add(here, self.node(inner, body.entry), steps)

    def _return(self, here: int, frame: Frame, translation: Translation, values: dict[Part, Term]) -> None:
        if frame.caller:
            caller, node = frame.caller
            target = ir.defined_by(caller.context.body.statements[node])
            self._go_on(here, caller, node, [*translation.operations, *self._define(caller, target, values)])
        elif procedure := self._procedures.get(frame.context):
            handing_back = partial(procedure.hand_back, procedure.returned, values.get(Part.VALUE))
            self.add(here, procedure.returned, [*translation.operations, handing_back])
        else:
            self.add(here, self._end)

    def _procedure(self, context: Context) -> Procedure:
        if context not in self._procedures:
            made = self._procedures[context] = Procedure(Frame(context), self.memory, self.effects.written_by(context))
            self.add(made.entry, self.node(made.frame, context.body.entry), [made.take_inputs])
        return self._procedures[context]
