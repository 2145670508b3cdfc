"""A numeric program as Horn clauses: one predicate for each node, and one clause for each edge."""

from collections.abc import Mapping

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.numeric.invariants import Invariants
from rddsa._provers.numeric.program import START, Edge, Let, Pass, Program, Recall, Test
from rddsa._smt.horn import Atom, Clause, Inequality


def clauses_of(program: Program, failure: int, invariants: Invariants) -> list[Clause]:
    """They have a solution only if no run gets to the failure. The invariants are handed over as known."""
    edges = [edge for edge in program.edges if {edge.source, edge.target, *edge.recalled} <= invariants.keys()]
    return [_Translation(program, invariants).clause(edge, failure) for edge in edges]


class _Translation:
    def __init__(self, program: Program, invariants: Invariants) -> None:
        self._program, self._invariants = program, invariants
        self._values: dict[Term, Term] = {}
        self._variables: dict[Term, tuple[int, int]] = {}
        self._premises: list[Atom] = []
        self._known: list[Inequality] = []

    def _fresh(self, dimension: Term) -> Term:
        variable = build.var(f"h{len(self._variables)}", dimension.sort)
        self._variables[variable] = self._program.limits[dimension]
        return variable

    def _value(self, term: Term) -> Term:
        for dimension in sorted(term.leaves - self._values.keys(), key=by_age):
            self._values[dimension] = self._fresh(dimension)
        return build.substitute(term, self._values)

    def _atom(self, node: int, actuals: Mapping[Term, Term] | None = None) -> Atom:
        dimensions = sorted(self._program.live[node], key=by_age)
        if actuals is None:
            return Atom(node, tuple(map(self._value, dimensions)))
        return Atom(node, tuple(self._value(actuals[d]) if d in actuals else self._fresh(d) for d in dimensions))

    def _premise(self, atom: Atom) -> None:
        if atom.predicate != START:
            self._premises.append(atom)
        serials = sorted(dimension.serial for dimension in self._program.live[atom.predicate])
        values = dict(zip(serials, atom.arguments, strict=True))
        for form in self._invariants[atom.predicate].relations.constraints():
            if form.factors.keys() <= values.keys():
                self._known.append(Inequality(tuple((f, values[d]) for d, f in form.factors.items()), form.constant))

    def clause(self, edge: Edge, failure: int) -> Clause:
        self._premise(self._atom(edge.source))
        conditions, passed = [], None
        for operation in edge.operations:
            match operation:
                case Let(dimension, value):
                    self._values[dimension] = self._value(value) if value else self._fresh(dimension)
                case Test(condition):
                    conditions.append(self._value(condition))
                case Recall(node, binding):
                    self._premise(self._atom(node, dict(binding)))
                case Pass(binding):
                    passed = dict(binding)
        conclusion = None if edge.target == failure else self._atom(edge.target, passed)
        return Clause(self._variables, tuple(self._premises), tuple(conditions), tuple(self._known), conclusion)
