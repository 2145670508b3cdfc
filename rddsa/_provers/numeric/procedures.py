"""A recursive method in a numeric program: what is passed to it, and what its exits hand back.

It takes its arguments and the named cells. Each exit relates those to the cells that it writes and to its result.
The operations made here name every cell, so they must be deferred until the unfolding is complete.
"""

from collections.abc import Container
from functools import cached_property

from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._provers.numeric.memory import Frame, Holder, Memory, Part, Variable
from rddsa._provers.numeric.program import Let, Operation, Pass, Recall


class Procedure:
    """The three summary nodes of a recursive context: its entry, its returns and its exceptions."""

    def __init__(self, frame: Frame, memory: Memory, written: Container[object]) -> None:
        self.frame, self._memory, self._program, self._written = frame, memory, memory.program, written
        self.entry, self.returned, self.raised = (self._program.node() for _ in range(3))
        self._parameters = [frame.variable(parameter) for parameter in frame.context.body.parameters]

    @cached_property
    def _inputs(self) -> dict[Term, tuple[Term, Term]]:
        """For each dimension that is passed in: the formal that keeps its first value, and the caller's copy."""
        holders: list[Holder] = [*self._parameters, *self._memory.named_cells()]
        owns = [dimension for holder in holders for dimension in self._memory.dimensions(holder).values()]
        inputs = {own: (self._program.like(own), self._program.like(own)) for own in owns}
        self._program.formals[self.entry] = tuple(formal for formal, _ in inputs.values())
        return inputs

    def _outputs(self, node: int) -> list[Term]:
        """Also makes the exit's formals: one for each input, then one for each of these, then the result."""
        written = (cell for cell in self._memory.named_cells() if cell.ref in self._written)
        outputs = [dimension for cell in written for dimension in self._memory.dimensions(cell).values()]
        if node not in self._program.formals:
            values = (s.value for s in self.frame.context.body.statements if isinstance(s, ir.Return) and s.value)
            sorts = [value.sort for value in values if build.is_integer(value) and node == self.returned]
            shared = map(self._program.like, (*self._inputs, *outputs))
            self._program.formals[node] = (*shared, *map(self._program.dimension, sorts[:1]))
        return outputs

    def copy_inputs(self, arguments: list[dict[Part, Term]]) -> list[Operation]:
        given: dict[Term, Term | None] = {}
        for parameter, values in zip(self._parameters, arguments, strict=True):
            given |= {own: values.get(part) for part, own in self._memory.dimensions(parameter).items()}
        return [Let(copy, given.get(own, own)) for own, (_, copy) in self._inputs.items()]

    def pass_inputs(self) -> list[Operation]:
        return [Pass(tuple(self._inputs.values()))]

    def take_inputs(self) -> list[Operation]:
        return [Let(own, formal) for own, (formal, _) in self._inputs.items()]

    def hand_back(self, node: int, result: Term | None = None) -> list[Operation]:
        actuals = [*(formal for formal, _ in self._inputs.values()), *self._outputs(node)]
        formals, steps = self._program.formals[node], list[Operation]()
        if len(formals) > len(actuals):
            actuals.append(self._program.like(formals[-1]))
            steps.append(Let(actuals[-1], result))
        return [*steps, Pass(tuple(zip(formals, actuals, strict=True)))]

    def recall(self, node: int, target: Variable | None = None) -> list[Operation]:
        actuals = [*(copy for _, copy in self._inputs.values()), *self._outputs(node)]
        if target and build.is_integer(target.term):
            actuals.append(self._memory.dimension(target, Part.VALUE))
        return [Recall(node, tuple(zip(self._program.formals[node], actuals, strict=False)))]
