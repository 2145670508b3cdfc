"""The numeric program of a class under any clients, probed at every loop head and at the end of every method."""

from rddsa._analysis.clients import Subject
from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.interpreter import result_variable
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.slots import slot_of
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Function, Term
from rddsa._provers.numeric.classes import ClassProgram
from rddsa._provers.numeric.memory import Frame, Part, Step, term_for
from rddsa._provers.numeric.objects import Objects
from rddsa._provers.numeric.program import Let, Probe

END = -1
"""In place of a node, in the key of a probe."""
_MAX_FIELDS = 16
_OLD = {sort: Function("old({0})", sort) for sort in "IJ"}


def is_old(term: Term) -> bool:
    return term.op == "apply" and term.payload in _OLD.values()


class StandaloneProgram(ClassProgram):
    """Starts with no objects, since clients make them all, and also relates each method's end to its start."""

    def __init__(self, objects: Objects, subject: Subject, failures: list[Failure]) -> None:
        self._subject = subject
        fields = [ref for ref in subject.fields if ref.descriptor not in "FD"]
        fields.sort(key=lambda ref: ref.descriptor[0] == "L")
        super().__init__(objects, subject.owner.name, fields[:_MAX_FIELDS], failures)
        self.probes: dict[tuple[Method | None, int], Probe] = {}
        self._at_entry: dict[Frame, dict[Term, Term]] = {}

    def is_inside(self, context: Context) -> bool:
        return context.body.method is not None and context.body.method.ref.owner in self._subject.classes

    def is_seen(self, obj: Obj) -> bool:
        return True

    def seed(self) -> None:
        pass

    def _fields_of_this(self, frame: Frame, state: State) -> dict[Term, Term]:
        this, found = self.receiver(frame), dict[Term, Term]()
        if this is None:
            return found
        for ref in self.fields:
            cell = self.cell(frame, build.field(this, ref), state)
            parts = self.memory.dimensions(cell).items() if cell else ()
            found |= {term_for(build.field(this, ref), part): d for part, d in parts if part is not Part.ROWS}
        return found

    def marks(self, frame: Frame, node: int, state: State) -> list[Step]:
        marks, body, this = super().marks(frame, node, state), frame.context.body, self.receiver(frame)
        if not this or not body.method or body.method.ref.name == "<init>":
            return marks
        if node == 0:
            fields = {term: d for term, d in self._fields_of_this(frame, state).items() if term.op != "ite"}
            first = {build.apply(_OLD[term.sort], term): self.program.like(d) for term, d in fields.items()}
            self._at_entry[frame] = first
            return [*marks, *map(Let, first.values(), fields.values())]
        if not marks and (node in body.loop_heads or isinstance(body.statements[node], ir.Return)):
            return [self.use(frame, this, state)]
        return marks

    def observe(self, here: int, frame: Frame, node: int, state: State) -> None:
        body, statement = frame.context.body, frame.context.body.statements[node]
        is_end = isinstance(statement, ir.Return)
        if not body.method or body.method.owner is not self._subject.owner or not (is_end or node in body.loop_heads):
            return
        translation = self.translation(frame, state)
        shown = body.fixed_parameters if is_end else body.live[node]
        arrays = {p for p, type_ in zip(body.parameters, body.method.parameters, strict=True) if type_[0] == "["}
        live = translation.live_values(node).items()
        values: dict[Term, Term | None] = {
            term: value for term, value in live if term.leaves <= shown and None not in map(slot_of, term.leaves)
        }
        for array in sorted(arrays & body.fixed_parameters, key=repr):
            values[build.length(array)] = translation.values(array)[Part.LENGTH]
        if isinstance(statement, ir.Return):
            values |= self._at_entry.get(frame, {})
            if statement.value and statement.value.sort not in "FD":
                result, given = result_variable(statement.value.sort), translation.values(statement.value)
                values[term_for(result, Part.VALUE)] = given.get(Part.VALUE)
                if ")[" in body.method.ref.descriptor:
                    values[build.length(result)] = given.get(Part.LENGTH)
        values |= self._fields_of_this(frame, state)
        key = body.method, END if is_end else node
        self.probes[key] = self.gather(self.probes.get(key), here, values, translation)
