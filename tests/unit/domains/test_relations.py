"""The relational domains against sets of points, and numeric programs against their concrete runs."""

import itertools
from collections import defaultdict
from functools import reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rddsa._base.deadline import Deadline
from rddsa._domains.linear import Linear
from rddsa._domains.numbers import Numbers
from rddsa._domains.octagon import Octagon
from rddsa._domains.polyhedron import Polyhedron
from rddsa._domains.scalars import Congruence, Signs
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._provers.numeric import program as numeric
from rddsa._provers.numeric.clauses import clauses_of
from rddsa._provers.numeric.error_polyhedra import Disjuncts, refutes
from rddsa._provers.numeric.invariants import find_invariants
from rddsa._provers.numeric.lemmas import _at_most_zero
from rddsa._provers.numeric.simplify import simplified
from rddsa._provers.numeric.transfer import Transfer, limits_of
from rddsa._smt import horn
from tests.unit.domains.test_arithmetic import VARIABLES, concretely, conditions, terms, valuations

LIMITS = defaultdict(lambda: (-1000, 1000))
DOMAINS = pytest.mark.parametrize("domain", [Octagon, Polyhedron])
small = st.integers(-6, 6)
points = st.lists(st.tuples(small, small, small), min_size=1, max_size=4)
forms = st.builds(Linear, st.dictionaries(st.integers(0, 2), st.sampled_from([1, -1, 1, -1, 2, -3])), small)


def value(form, point):
    return sum(factor * point[dimension] for dimension, factor in form.factors.items()) + form.constant


def around(domain, some, limits=LIMITS):
    def at(point):
        state = Numbers(domain(limits))
        for dimension, number in point.items() if isinstance(point, dict) else enumerate(point):
            state.assign(dimension, Linear({}, number))
        return state

    return reduce(Numbers.join, map(at, some))


def holds(state, point):
    return (
        all(value(form, point) <= 0 for form in state.relations.constraints())
        and all(congruence.holds(point[d]) for d, congruence in state.congruences.items())
        and all(signs.holds(point[d]) for d, signs in state.signs.items())
    )


def same(a, b):
    return a.join(b) is a and b.join(a) is b


@DOMAINS
@settings(max_examples=60)
@given(points, points, points)
def test_lattice_laws(domain, first, second, third):
    a, b, c = (around(domain, some) for some in (first, second, third))
    assert a.join(a) is a
    assert same(a.join(b), b.join(a))
    left, right = a.join(b).join(c), a.join(b.join(c))
    assert all(side.relations.covers(part.relations) for side in (left, right) for part in (a, b, c))
    # isl cuts off corners that hold no integer point, so the order of hulls may show in what else they take in.
    assert same(left, right) or domain is Polyhedron
    widened = a.widen(a.join(b), [3])
    assert widened.join(a).join(b) is widened
    assert all(holds(state, point) for state in (a.join(b), widened) for point in first + second)


@DOMAINS
@settings(max_examples=60)
@given(points, st.lists(st.tuples(st.sampled_from([None, None, 0, 1, 2]), forms), max_size=4))
def test_tests_and_assignments_keep_every_point(domain, some, steps):
    state = around(domain, some)
    for target, form in steps:
        low, high = state.range_of(form)
        assert all(low <= value(form, point) <= high for point in some)
        if target is None:
            some = [point for point in some if value(form, point) <= 0]
            if not state.assume(form):
                assert not some
                return
        elif high - low < 300:
            some = [(*point[:target], value(form, point), *point[target + 1 :]) for point in some]
            state.assign(target, form)
        assert all(holds(state, point) for point in some)


@settings(max_examples=30)
@given(st.lists(points, min_size=2, max_size=7))
def test_disjuncts_stay_few_and_lose_no_point(groups):
    parts = [Disjuncts((around(Polyhedron, some).relations,)) for some in groups]
    union = reduce(Disjuncts.join, parts)
    assert len(union.parts) <= 4
    assert union.join(union) is union
    for result in (union, parts[0].widen(union, ())):
        for point in itertools.chain(*groups):
            assert any(holds(Numbers(part), point) for part in result.parts)


@given(*[st.lists(st.integers(-40, 40), min_size=1, max_size=3)] * 3, st.integers(1, 12))
def test_congruences_and_signs(first, second, third, modulus):
    for of in (lambda n: Congruence(0, n), lambda n: Signs.between(n, n)):
        a, b, c = (reduce(lambda x, y: x.join(y), map(of, numbers)) for numbers in (first, second, third))
        assert (a.join(a), a.join(b), a.join(b).join(c)) == (a, b.join(a), a.join(b.join(c)))
        assert all(a.widen(a.join(b), ()).holds(number) for number in first + second)
    assert all(a.scaled(1 - modulus).holds(x * (1 - modulus)) for x in first)
    a, b = (reduce(Congruence.join, (Congruence(0, n) for n in numbers)) for numbers in (first, second))
    for x, y in itertools.product(first, second):
        assert a.plus(b).holds(x + y)
        assert a.times(b).holds(x * y)
        assert a.modulo(modulus).holds(x + y * modulus)
        assert not b.holds(x) or a.meet(b).holds(x)


INTEGERS = [variable for variable in VARIABLES if build.is_integer(variable)]
X, Y = INTEGERS[0], INTEGERS[2]


def without_comparisons(strategy):
    return strategy.filter(lambda term: all(part.op != "compare" for part in term.subterms()))


@DOMAINS
@given(
    without_comparisons(conditions("IJ")),
    without_comparisons(terms("I", 2, "IJ")),
    st.lists(valuations, min_size=1, max_size=3),
)
def test_wrap_around_loses_no_run(domain, condition, term, runs):
    limits = limits_of(numeric.Program(limits={variable: RANGES[variable.sort] for variable in INTEGERS}))
    before = around(domain, [{v.serial: run[v] for v in INTEGERS} for run in runs], limits)
    after = Transfer(limits, {}.get).run([numeric.Test(condition), numeric.Let(X, term)], before)
    for run in (run for run in runs if concretely(condition, run)):
        point = {v.serial: run[v] for v in INTEGERS} | {X.serial: concretely(term, run)}
        assert any(holds(state, point) for state in after)


@given(
    st.dictionaries(st.sampled_from([X.serial, Y.serial]), st.sampled_from([1, -1, 2]), min_size=1),
    st.sampled_from([0, 1, -1, 7, 2**31 - 1, 2**31, -(2**31), -(2**31) - 1]),
    valuations,
)
def test_a_lemma_means_what_its_constraint_does(factors, constant, run):
    values = {X.serial: run[X], Y.serial: run[Y]}
    lemma = _at_most_zero(Linear(factors, constant), {X.serial: X, Y.serial: Y})
    assert concretely(lemma, run) == (sum(f * values[d] for d, f in factors.items()) + constant <= 0)


@settings(max_examples=60)
@given(without_comparisons(conditions("IJ")), valuations)
def test_horn_clauses_keep_every_run(condition, run):
    taken = condition if concretely(condition, run) else build.not_(condition)
    clause = horn.Clause({variable: (run[variable],) * 2 for variable in INTEGERS}, (), (taken,), (), None)
    assert not horn.has_solution([clause], 1)


def counting(start, step, is_bad):
    """`x = start; y = 0; while (y < 5 && *) { x += step; y++; }`, which fails if `is_bad` holds afterwards."""
    edges = [
        numeric.Edge(numeric.START, 1, (numeric.Let(X, build.const(start)), numeric.Let(Y, build.ZERO))),
        numeric.Edge(
            1,
            1,
            (
                numeric.Test(build.lt(Y, build.const(5))),
                *(numeric.Let(v, build.binary("add", v, build.const(n))) for v, n in ((X, step), (Y, 1))),
            ),
        ),
        numeric.Edge(1, 2, (numeric.Test(is_bad),)),
    ]
    program = simplified(numeric.Program(edges, dict.fromkeys((X, Y), RANGES["I"]), size=3), [2])
    return program, 2, find_invariants(program, Octagon, Deadline())


@pytest.mark.parametrize(("start", "is_safe"), [(0, True), (2**31 - 16, True), (2**31 - 15, False)])
def test_a_solution_over_ideal_integers_counts_only_if_nothing_wraps(start, is_safe):
    program, failure, octagons = counting(start, 3, build.lt(X, build.ZERO))
    assert failure in octagons
    assert horn.has_solution(clauses_of(program, failure, octagons), 20) is is_safe


@pytest.mark.parametrize(("bad", "is_safe"), [(50, True), (1, False)])
def test_error_polyhedra_go_round_a_loop(bad, is_safe):
    """`x` and `y` differ by 1 for good. The forward invariants are blanked, so that the backward pass must see that."""
    gap = build.binary("sub", X, Y)
    program, failure, _ = counting(1, 1, build.all_of([build.le(build.const(bad), gap)]))
    bounded = around(Octagon, [{X.serial: x, Y.serial: y} for x in (0, 999) for y in (0, 999)], limits_of(program))
    blank = {node: bounded if node == 1 else Numbers(Octagon(limits_of(program))) for node in (0, 1, 2)}
    assert refutes(program, failure, blank, Deadline()) is is_safe
