"""The dimensions that stand for variables and places in the heap, and the IR's terms in those dimensions.

A number has one dimension. A reference has three: whether it is null (0) or not (1), its length, and the length of its
rows. Where lists are counted, a fourth is its chain. The length of null is 0.
A *cell* is a static, or a field of one object or of whichever object a variable holds.
Its dimensions are right for as long as no other thread can have written it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from rddsa._analysis.context import Context
from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.state import State
from rddsa._analysis.values import LENGTHS, ONLY_NULL, Refs
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import STRING, FieldRef
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import INT, LONG, REFERENCE, Term, by_age, sort_of
from rddsa._frontend.terms.text import LENGTH as STRING_LENGTH
from rddsa._provers.numeric.chains import CHAIN_LIMITS, Chains
from rddsa._provers.numeric.program import Let, Operation, Program, Test

LENGTH_LIMITS = LENGTHS.low, LENGTHS.high


class Part(Enum):
    """Which of a value's dimensions is meant."""

    VALUE = 0
    LENGTH = 1
    ROWS = 2
    CHAIN = 3


_OF_REFERENCES = {
    Part.VALUE: (INT, RANGES["Z"]),
    Part.LENGTH: (INT, LENGTH_LIMITS),
    Part.ROWS: (INT, LENGTH_LIMITS),
    Part.CHAIN: (LONG, CHAIN_LIMITS),
}


def parts_of(descriptor: str) -> tuple[Part, ...]:
    """Of a type, or of a sort."""
    if descriptor.startswith("[[") or descriptor == REFERENCE:
        return Part.VALUE, Part.LENGTH, Part.ROWS
    if descriptor[0] == "[" or descriptor == f"L{STRING};":
        return Part.VALUE, Part.LENGTH
    return () if descriptor in "FD" else (Part.VALUE,)


def term_for(holder: Term, part: Part) -> Term:
    """The term whose value one of the holder's dimensions has. There is none for its rows."""
    if part is Part.LENGTH:
        return build.length(holder)
    return build.as_int(build.ne(holder, build.NULL)) if holder.sort == REFERENCE else holder


class CallSite(NamedTuple):
    frame: Frame
    node: int


@dataclass(eq=False)
class Frame:
    """One copy of a context's code."""

    context: Context
    caller: CallSite | None = None
    shared: dict[Term, Variable] = field(default_factory=dict)
    """The parameters that never change and are given a variable of the caller's."""

    def variable(self, term: Term) -> Variable:
        return self.shared.get(term) or Variable(self, term)


class Variable(NamedTuple):
    frame: Frame
    term: Term


class Cell(NamedTuple):
    base: Hashable
    """An `Obj`, a `Variable`, or None for a static."""
    ref: FieldRef


class Use(NamedTuple):
    """Marks an access to the fields of a base. A store opens it: its class invariant is suspended."""

    base: Hashable
    steady: tuple[FieldRef, ...]
    """The fields that may be recalled here."""
    opens: bool = False


class Barrier(NamedTuple):
    """Closes the base, or whatever may be one of the objects, or with neither, all but the hidden bases."""

    base: Hashable = None
    objects: Refs | None = None
    hidden: frozenset[Hashable] = frozenset()


class Abandon(NamedTuple):
    """A constructor has failed before anybody else saw the object."""

    base: Hashable


Holder = Variable | Cell
Deferred = Callable[[], Iterable[Operation]]
"""Operations that can be made only when every cell is known."""
Mark = Use | Barrier | Abandon
"""These say where class invariants are passed and recalled. They do not appear in the finished program."""
Step = Operation | Deferred | Mark


class Memory:
    """The dimensions of one numeric program, by what they stand for."""

    def __init__(self, program: Program, chains: Chains | None = None) -> None:
        self.program, self.chains = program, chains
        self._dimensions: dict[tuple[Holder, Part], Term] = {}
        self.objects: dict[Hashable, Refs] = {}
        """For each base, all that it holds where a cell of it is used."""
        self.is_private: dict[Cell, bool] = {}
        """Has every cell that is used."""

    def dimension(self, holder: Holder, part: Part) -> Term:
        if (holder, part) not in self._dimensions:
            sort = sort_of(holder.ref.descriptor) if isinstance(holder, Cell) else holder.term.sort
            made = self.program.dimension(*_OF_REFERENCES[part]) if sort == REFERENCE else self.program.dimension(sort)
            self._dimensions[holder, part] = made
            if isinstance(holder, Variable) and holder.term.payload[0] in "st" and part is Part.VALUE:
                self.program.flags.add(made)
        return self._dimensions[holder, part]

    def dimensions(self, holder: Holder) -> dict[Part, Term]:
        kind = holder.ref.descriptor if isinstance(holder, Cell) else holder.term.sort
        return {part: self.dimension(holder, part) for part in self.parts_of(kind)}

    def parts_of(self, descriptor: str) -> tuple[Part, ...]:
        is_counted = self.chains and descriptor in (REFERENCE, self.chains.link.descriptor)
        return (*parts_of(descriptor), Part.CHAIN) if is_counted else parts_of(descriptor)

    def forget_chains(self) -> list[Operation]:
        """Of all variables, any of which may hold a new object whose link changes. No cell can hold one."""
        held = self._dimensions.items()
        return [Let(found) for (holder, part), found in held if part is Part.CHAIN and isinstance(holder, Variable)]

    def assign(self, holder: Holder, values: dict[Part, Term] | None = None) -> list[Operation]:
        return [Let(dimension, (values or {}).get(part)) for part, dimension in self.dimensions(holder).items()]

    def use(self, cell: Cell, objects: Refs | None, is_private: bool) -> None:
        self.is_private[cell] = is_private and self.is_private.get(cell, True)
        if objects is not None:
            self.objects[cell.base] = self.objects.get(cell.base, objects).join(objects)

    def named_cells(self) -> list[Cell]:
        """Those that mean the same place in every frame."""
        return [cell for cell in self.is_private if not isinstance(cell.base, Variable)]

    def clobber(self, is_lost: Callable[[Cell], bool]) -> Deferred:
        return lambda: [operation for cell in filter(is_lost, self.is_private) for operation in self.assign(cell)]


def within(dimension: Term, bounds: Interval, limits: tuple[int, int]) -> Iterator[Operation]:
    if bounds.low > limits[0]:
        yield Test(build.le(build.const(bounds.low, dimension.sort), dimension), is_fact=True)
    if bounds.high < limits[1]:
        yield Test(build.le(dimension, build.const(bounds.high, dimension.sort)), is_fact=True)
    if bounds.skips_zero:
        yield Test(build.ne(dimension, build.const(0, dimension.sort)), is_fact=True)


class Translation:
    """Terms at one point of one frame. `operations` must run before the results are used."""

    def __init__(self, memory: Memory, evaluator: Evaluator, frame: Frame, state: State) -> None:
        self._memory, self._evaluator, self._frame, self._state = memory, evaluator, frame, state
        self.operations: list[Operation] = []

    def _any(self, sort: str, bounds: Interval) -> Term:
        if bounds.constant is not None:
            return build.const(bounds.low, sort)
        made = self._memory.program.dimension(sort)
        self.operations += [Let(made), *within(made, bounds, RANGES[sort])]
        return made

    def values(self, term: Term) -> dict[Part, Term]:
        if term.sort != REFERENCE:
            return {Part.VALUE: self.number(term)} if build.is_integer(term) else {}
        refs = self._evaluator.value(term, self._state)
        if refs == ONLY_NULL:
            return {part: build.default(sort) for part, (sort, _) in _OF_REFERENCES.items()}
        found = self._memory.dimensions(self._frame.variable(term)) if term.op == "var" else {}
        if (chains := self._memory.chains) and term.op != "var" and chains.may_be_node(refs):
            found[Part.CHAIN] = build.const(chains.known(refs), LONG)
        return found if refs.null else found | {Part.VALUE: build.ONE, Part.LENGTH: self._length(term)}

    def chain_beside(self, node: Term, distance: int) -> Term:
        """That of a node which is so many links before this one."""
        chain, made = self.values(node).get(Part.CHAIN), self._memory.program.dimension(LONG, CHAIN_LIMITS)
        self.operations.append(Let(made))
        if chain:
            self.operations.append(Test(build.le(build.binary("add", chain, build.const(distance, LONG)), made), True))
        return made

    def _length(self, holder: Term) -> Term:
        refs, bounds = self._evaluator.value(holder, self._state), LENGTHS
        if not refs.null and all(obj.cls.startswith("[") for obj in refs.objects):
            bounds = self._evaluator.value(build.length(holder), self._state)
        elif not refs.null and all(obj.cls == STRING for obj in refs.objects):
            bounds = self._evaluator.value(build.apply(STRING_LENGTH, holder), self._state)
        if holder.op == "apply":
            bounds = bounds.between(holder.payload.shortest, bounds.high) or bounds
        if holder.op != "var" or bounds.constant is not None:
            return self._any(INT, bounds)
        dimension = self._memory.dimension(self._frame.variable(holder), Part.LENGTH)
        self.operations += within(dimension, bounds, LENGTH_LIMITS)
        return dimension

    def number(self, term: Term) -> Term:
        if term.op == "const":
            return term
        bounds = self._evaluator.value(term, self._state)
        if bounds.constant is not None:
            return build.const(bounds.low, term.sort)
        if term.op == "var":
            return self._memory.dimension(self._frame.variable(term), Part.VALUE)
        if term.op == "length" or (term.op == "apply" and term.payload is STRING_LENGTH):
            return self._length(term.args[0])
        if (term.op in build.BINARY or term.op in ("neg", "convert")) and all(map(build.is_integer, term.args)):
            return build.rebuild(term, tuple(map(self.number, term.args)))
        result = self._any(term.sort, bounds)
        if term.op == "ite":
            test, then, otherwise = term.args
            arms = ((test, then), (build.not_(test), otherwise))
            cases = [build.all_of([self.condition(c), build.eq(result, self.number(arm))]) for c, arm in arms]
            self.operations.append(Test(build.any_of(cases), is_fact=True))
        return result

    def condition(self, term: Term) -> Term:
        """One that the given condition implies."""
        holds = self._evaluator.truth(term, self._state)
        if holds is not None:
            return build.truth(holds)
        if term.op in ("all", "any"):
            return build.rebuild(term, tuple(map(self.condition, term.args)))
        atom = term.args[0] if term.op == "not" else term
        if atom.op in ("eq", "lt", "le") and atom.args[0].sort in (INT, LONG):
            found = build.rebuild(atom, tuple(map(self.number, atom.args)))
        elif atom.op == "eq" and atom.args[1] is build.NULL and atom.args[0].op == "var":
            found = build.eq(self._memory.dimension(self._frame.variable(atom.args[0]), Part.VALUE), build.ZERO)
            chains, refs = self._memory.chains, self._evaluator.value(atom.args[0], self._state)
            if atom is term and chains and chains.may_be_node(refs):
                chain = self._memory.dimension(self._frame.variable(atom.args[0]), Part.CHAIN)
                return build.all_of([found, build.le(chain, build.default(LONG))])
        else:
            return build.TRUE
        return found if atom is term else build.not_(found)

    def live_values(self, node: int) -> dict[Term, Term]:
        """Of the integers that are live at the node, and of the lengths of its arrays."""
        values = {}
        for variable in sorted(self._frame.context.body.live[node] & self._state.values.keys(), key=by_age):
            known = self._state.values[variable]
            if build.is_integer(variable):
                values[variable] = self.number(variable)
            elif variable.sort == REFERENCE and not known.null and {obj.cls[0] for obj in known.objects} == {"["}:
                values[build.length(variable)] = self.values(variable)[Part.LENGTH]
        return values

    def facts(self, variable: Term) -> Iterator[Operation]:
        """What the forward analysis knows of the variable."""
        if build.is_integer(variable):
            dimension = self._memory.dimension(self._frame.variable(variable), Part.VALUE)
            yield from within(dimension, self._evaluator.value(variable, self._state), RANGES[variable.sort])
