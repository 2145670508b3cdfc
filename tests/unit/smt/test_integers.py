"""What holds in Java's arithmetic is never refuted in linear integers, with or without the axioms of products."""

import random

from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import INT, LONG
from rddsa._smt.product_axioms import monotonicity
from rddsa._smt.solver import Solver

X, Y, Z = VARIABLES = [build.var(name, INT) for name in "xyz"]
NUMBERS = [0, 1, 2, -1, -7, 46340, 46341, 1 << 16, *RANGES[INT]]


def some_term(chooser, depth):
    if not depth:
        return chooser.choice(VARIABLES)
    op, left = chooser.choice(["add", "sub", "mul", "div", "and"]), some_term(chooser, depth - 1)
    if op == "div" or chooser.random() < 0.3:
        return build.binary(op, left, build.const(chooser.choice(NUMBERS[1:])))
    return build.binary(op, left, some_term(chooser, depth - 1))


def test_true_equations_are_not_refuted():
    chooser, solver = random.Random(3), Solver()
    for _ in range(60):
        values = {variable: build.const(chooser.choice(NUMBERS)) for variable in VARIABLES}
        terms = [some_term(chooser, 2), build.binary("mul", X, Y), build.binary("mul", Z, Y), *VARIABLES]
        terms.append(build.binary("add", build.convert(terms[0], LONG), build.convert(X, LONG)))
        true = [build.eq(term, build.substitute(term, values)) for term in terms]
        assert not solver.refutes_in_integers([*true, *monotonicity(true)]), true


def test_sums_wrap_around():
    grows = build.lt(X, build.binary("add", X, build.ONE))
    assert not Solver().refutes_in_integers([build.not_(grows)])
    assert Solver().refutes_in_integers([build.not_(grows), build.lt(X, Y)])
