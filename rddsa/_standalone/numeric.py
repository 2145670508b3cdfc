"""The class's numeric program, watched at every loop head and at the end of every method."""

from collections.abc import Sequence
from typing import Any, ClassVar

from rddsa._deadline import Deadline
from rddsa._domains.octagon import Octagon
from rddsa._forward.context import Context
from rddsa._forward.escapes import Failure
from rddsa._forward.interpreter import result_variable
from rddsa._forward.state import State
from rddsa._forward.values import Obj
from rddsa._ir import statements as ir
from rddsa._ir.slots import slot_of
from rddsa._numeric.classes import ClassProgram, Unfit
from rddsa._numeric.invariants import Invariants, find_invariants
from rddsa._numeric.lemmas import lemmas_at
from rddsa._numeric.memory import Frame, Part
from rddsa._numeric.objects import Objects
from rddsa._numeric.program import Let
from rddsa._numeric.tidy import tidy
from rddsa._numeric.watching import meaning
from rddsa._provers.prover import REFUTED, Outcomes, Problem
from rddsa._standalone.forward import ClassAnalysis
from rddsa._standalone.subject import Subject
from rddsa._terms import build
from rddsa._terms.term import Function, Term

END = -1
"""In place of a node, in the key of a watch."""
_MAX_FIELDS, _MAX_NODES = 16, 60_000
_OLD = {sort: Function("old({0})", sort) for sort in "IJ"}


def old(term: Term) -> Term:
    return build.apply(_OLD[term.sort], term)


def is_old(term: Term) -> bool:
    return term.op == "apply" and term.payload in _OLD.values()


class InvariantsUnderClients:
    """Finds the class's invariant, and what holds at each loop head and at the end of each method."""

    name: ClassVar[str] = "class-invariants"

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.unfolding: StandaloneProgram | None = None
        self.states: Invariants = {}
        self.limit: str | None = None
        """Why it has found nothing."""

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        analysis = self._problem.future.analysis
        assert isinstance(analysis, ClassAnalysis)
        unfolding = StandaloneProgram(self._problem.shared(Objects), analysis.subject, list(failures))
        try:
            program = unfolding.unfold(_MAX_NODES)
        except Unfit:
            self.limit = "the class is too large, or writes its fields in a way that cannot be followed"
            return {}
        wanted = {
            unfolding.invariant,
            *(watch.node for watch in unfolding.watches.values()),
            *program.failures.values(),
        }
        states = find_invariants(tidy(program, wanted), Octagon, deadline)
        if states is None:
            self.limit = "the time for relations between numbers ran out"
            return {}
        self.unfolding, self.states = unfolding, states
        for context in analysis.contexts.all:
            for head in context.body.loop_heads:
                if (watch := unfolding.watches.get((context.body.method, head))) and watch.node in states:
                    self._problem.lemmas[context, head] = lemmas_at(watch, states[watch.node])
        return {failure: REFUTED for failure in failures if program.failures[failure] not in states}


class StandaloneProgram(ClassProgram):
    def __init__(self, objects: Objects, subject: Subject, failures: list[Failure]) -> None:
        self._subject = subject
        fields = sorted(
            (ref for ref in subject.fields if ref.descriptor not in "FD"), key=lambda r: r.descriptor[0] == "L"
        )
        super().__init__(objects, subject.owner.name, fields[:_MAX_FIELDS], failures)
        self._at_entry: dict[Frame, dict[Term, Term]] = {}

    def is_inside(self, context: Context) -> bool:
        return context.body.method is not None and context.body.method.ref.owner in self._subject.classes

    def is_seen(self, obj: Obj) -> bool:
        return True

    def seed(self) -> None:
        pass

    def _fields_of_this(self, frame: Frame, state: State) -> dict[Term, Term]:
        this, found = self.receiver(frame), dict[Term, Term]()
        for ref in self.fields if this else ():
            assert this
            cell = self.cell(frame, build.field(this, ref), state)
            parts = self.memory.dimensions(cell).items() if cell else ()
            found |= {meaning(build.field(this, ref), part): d for part, d in parts if part is not Part.ROWS}
        return found

    def marks(self, frame: Frame, node: int, state: State) -> list[Any]:
        marks, body, this = super().marks(frame, node, state), frame.context.body, self.receiver(frame)
        if not this or not body.method or body.method.ref.name == "<init>":
            return marks
        if node == 0:
            fields = {term: d for term, d in self._fields_of_this(frame, state).items() if term.op != "ite"}
            first = self._at_entry[frame] = {old(term): self.program.like(d) for term, d in fields.items()}
            return marks + [Let(copy, d) for copy, d in zip(first.values(), fields.values(), strict=True)]
        is_watched = node in body.loop_heads or isinstance(body.statements[node], ir.Return)
        return marks or [self.use(frame, this, state)] * is_watched

    def observe(self, here: int, frame: Frame, node: int, state: State) -> None:
        body, statement = frame.context.body, frame.context.body.statements[node]
        is_end = isinstance(statement, ir.Return)
        if not body.method or body.method.owner is not self._subject.owner or not (is_end or node in body.loop_heads):
            return
        words = self.translation(frame, state)
        shown = body.fixed_parameters if is_end else body.live[node]
        arrays = {p for p, type_ in zip(body.parameters, body.method.parameters, strict=True) if type_[0] == "["}
        values = {t: v for t, v in self.live_values(frame, node, state, words).items() if t.leaves <= shown}
        values = {term: value for term, value in values.items() if None not in map(slot_of, term.leaves)}
        values |= {
            build.length(a): words.values(a)[Part.LENGTH] for a in sorted(arrays & body.fixed_parameters, key=repr)
        }
        if isinstance(statement, ir.Return):
            values |= self._at_entry.get(frame, {})
            if statement.value:
                result, returns = result_variable(statement.value.sort), body.method.ref.descriptor.rpartition(")")[2]
                has_length = returns[0] == "["
                parts = (Part.VALUE, Part.LENGTH)[: 1 + has_length] if returns not in "FD" else ()
                given = words.values(statement.value)
                values |= {meaning(result, part): given.get(part) for part in parts}  # type: ignore[misc]
        values |= self._fields_of_this(frame, state)
        self.watch((body.method, END if is_end else node), here, values, words.operations)
