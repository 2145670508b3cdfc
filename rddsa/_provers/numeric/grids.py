"""Indexes of the form `row * width + column` into arrays of `rows * width`, which no linear domain can relate.

Each dimension that may hold such a value gets three more, its `_Shape`, which say how the value is made up. They are
copied wherever it is, into class invariants too, and are arbitrary where it is. A failing test of an index is then
joined by linear tests, one of which must fail as well.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import INT, LONG, Term, by_age
from rddsa._provers.numeric.program import START, Edge, Let, Operation, Pass, Program, Recall, Test


class _Shape(NamedTuple):
    """The value is `first * second + rest`, with wrap-around."""

    first: Term
    second: Term
    rest: Term

    def orders(self) -> list["_Shape"]:
        return [self, _Shape(self.second, self.first, self.rest)]


def with_grids(program: Program) -> Program | None:
    """None if it tests no such index against such a length."""
    grids = _Grids(replace(program, limits=dict(program.limits)))
    tests = (test for edge in program.edges for test in edge.tests)
    if not any(grids.consequences(test) for test in tests):
        return None
    formals = {node: tuple(grids.widened(dimensions)) for node, dimensions in program.formals.items()}
    edges = [edge._replace(operations=tuple(grids.operations(edge))) for edge in program.edges]
    return replace(grids.program, edges=edges, formals=formals)


class _Grids:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._shapes: dict[Term, _Shape] = {}
        operations = [operation for edge in program.edges for operation in edge.operations]
        while found := {d for operation in operations for d in self._shaped_by(operation)} - self._shapes.keys():
            for dimension in sorted(found, key=by_age):
                self._shapes[dimension] = _Shape(*(program.dimension(INT) for _ in _Shape._fields))

    def _shaped_by(self, operation: Operation) -> Iterator[Term]:
        if isinstance(operation, Let) and operation.value and self._shape_of(operation.value):
            yield operation.dimension
        elif isinstance(operation, Pass | Recall):
            yield from (each for pair in operation.binding if not self._shapes.keys().isdisjoint(pair) for each in pair)

    def _shape_of(self, value: Term) -> _Shape | None:
        if value.op == "mul" and value.sort == INT:
            return _Shape(value.args[0], value.args[1], build.ZERO)
        if value.op in ("add", "sub"):
            orders = [value.args, value.args[::-1]] if value.op == "add" else [value.args]
            for shaped, other in orders:
                if shape := self._shape_of(shaped):
                    return shape._replace(rest=build.binary(value.op, shape.rest, other))
        return self._shapes.get(value)

    def widened(self, dimensions: tuple[Term, ...]) -> Iterator[Term]:
        for dimension in dimensions:
            yield from (dimension, *self._shapes.get(dimension, ()))

    def operations(self, edge: Edge) -> Iterator[Operation]:
        for operation in edge.operations:
            match operation:
                case Let(dimension, value) if dimension in self._shapes:
                    shape = value and (self._shape_of(value) or _factored(value, edge))
                    # The parts go first, since they may be made of the dimension's old value.
                    yield from map(Let, self._shapes[dimension], shape or (None, None, None))
                    yield operation
                case Pass(binding) | Recall(_, binding):
                    formals, actuals = (tuple(pair[side] for pair in binding) for side in (0, 1))
                    pairs = zip(self.widened(formals), self.widened(actuals), strict=True)
                    yield operation._replace(binding=tuple(pairs))
                case Test(condition, False):
                    yield from (operation, *map(Test, self.consequences(condition)))
                case _:
                    yield operation

    def consequences(self, condition: Term) -> list[Term]:
        """Of a condition which says that an index is out of bounds."""
        cases = set(condition.args if condition.op == "any" else (condition,))
        for case in cases:
            if case.op != "le":
                continue
            length, index = case.args
            array, place = self._shape_of(length), self._shape_of(index)
            if array and place and cases <= {case, build.lt(index, build.ZERO)}:
                return [build.not_(_is_inside(*pair)) for pair in product(place.orders(), array.orders())]
        return []


def _is_inside(index: _Shape, length: _Shape) -> Term:
    (row, width, column), (rows, room, spare) = index, length
    wide_rows, wide_room, wide_spare = (build.convert(part, LONG) for part in length)
    total = build.binary("add", build.binary("mul", wide_rows, wide_room), wide_spare)
    are_in_order = [build.lt(row, rows), build.lt(column, width), build.le(width, room)]
    are_natural = [build.le(build.ZERO, part) for part in (row, column, spare)]
    return build.all_of([*are_in_order, *are_natural, build.le(total, build.const(RANGES[INT][1], LONG))])


def _factored(value: Term, edge: Edge) -> _Shape | None:
    """An object of the snapshot has only numbers. Its length is most likely the product of two of its fields."""
    if value.op != "const" or edge.source != START:
        return None
    given = [op.value for op in edge.operations if isinstance(op, Let) and op.value and op.value.op == "const"]
    pairs = combinations((each for each in given if each.sort == INT), 2)
    fitting = [(a, b) for a, b in pairs if a.payload * b.payload == value.payload]
    return (
        _Shape(*max(fitting, key=lambda pair: min(pair[0].payload, pair[1].payload)), build.ZERO) if fitting else None
    )
