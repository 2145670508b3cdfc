"""Java's operators against the JVM; then the term rules, the domains and the solver against those operators."""

import itertools
import math
import struct
import subprocess

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Origin, Refs, text_value
from rddsa._domains.fixpoint import Members
from rddsa._domains.floats import FloatRange
from rddsa._domains.interval import Interval
from rddsa._frontend.terms import arithmetic, build
from rddsa._frontend.terms.term import intern
from rddsa._provers.backward.bounds import merge_bounds
from rddsa._smt.solver import Answer, Solver
from tests.java import JDKS, compile_java

EDGES = {
    "I": [0, 1, -1, 2, 7, -7, 31, 32, 33, 255, 65536, 2**31 - 1, -(2**31), 16777217],
    "J": [0, 1, -1, 63, 64, -7, 2**31, 2**63 - 1, -(2**63), 2**53 + 2**29 + 1],
    "F": [0.0, -0.0, 1.5, -2.5, 2.0**31, 2.0**127, 2.0**-149, math.inf, -math.inf, math.nan],
    "D": [0.0, -0.0, 0.1, -2.5, 2.0**31, -(2.0**63), 1e300, 5e-324, math.inf, -math.inf, math.nan],
}
SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%"}
BIT_SIGNS = {"and": "&", "or": "|", "xor": "^", "shl": "<<", "shr": ">>", "ushr": ">>>"}
NAMES = {"I": "int", "J": "long", "F": "float", "D": "double", "B": "byte", "C": "char", "S": "short"}


def spelt(value, sort):
    if sort in "IJ":
        return f"{value}{'L' * (sort == 'J')}"
    return f"({NAMES[sort]}) Double.longBitsToDouble({struct.unpack('q', struct.pack('d', value))[0]}L)"


def test_operators_agree_with_the_jvm(tmp_path):
    code, expected = "", []
    for sort, values in EDGES.items():
        code += f"{{ {NAMES[sort]}[] v = {{{', '.join(spelt(value, sort) for value in values)}}};"
        for op, sign in (SIGNS | (BIT_SIGNS if sort in "IJ" else {})).items():
            skips_zero = sort in "IJ" and op in ("div", "rem")
            code += f"for (var a : v) for (var b : v) if ({str(not skips_zero).lower()} || b != 0) show(a {sign} b);"
            pairs = itertools.product(values, repeat=2)
            expected += [arithmetic.binary(op, sort, a, b) for a, b in pairs if b != 0 or not skips_zero]
        for kind in "IJFDBCS" if sort == "I" else "IJFD":
            code += f"for (var a : v) show(({NAMES[kind]}) a);"
            expected += [arithmetic.convert(value, kind) for value in values]
        code += "}"
    shows = "static void show(long x) { System.out.println(x); } static void show(double x) { System.out.println(x); }"
    compile_java(tmp_path, f"class Ops {{ {shows} public static void main(String[] s) {{ {code} }} }}")
    printed = subprocess.run(
        [JDKS[0].tool("java"), "-cp", tmp_path, "Ops"], capture_output=True, text=True
    ).stdout.split()
    assert [repr(type(value)(text)) for value, text in zip(expected, printed, strict=True)] == list(map(repr, expected))


def numbers(sort):
    anything = st.integers(*arithmetic.RANGES[sort]) if sort in "IJ" else st.floats(width=32 if sort == "F" else 64)
    return st.sampled_from(EDGES[sort]) | anything | (st.integers(-9, 9) if sort in "IJ" else st.nothing())


@st.composite
def terms(draw, sort, depth=2, sorts="IJFD"):
    """Unsimplified."""
    choice = draw(st.integers(0, 6)) if depth else draw(st.integers(0, 1))
    if choice < 2:
        return build.var(draw(st.sampled_from("xy")), sort) if choice else build.const(draw(numbers(sort)), sort)
    if choice == 2:
        source = draw(st.sampled_from(sorts))
        kind = draw(st.sampled_from("BCS")) if source == sort == "I" else sort
        return intern(
            "convert" if source != kind else "neg",
            sort,
            (draw(terms(source, depth - 1, sorts)),),
            kind if source != kind else None,
        )
    if choice == 3 and sort == "I":
        inner = terms(draw(st.sampled_from(sorts)), depth - 1, sorts)
        return intern("compare", sort, (draw(inner), draw(inner)), draw(st.sampled_from([-1, 1])))
    op = draw(st.sampled_from(["add", "add", *SIGNS, *(BIT_SIGNS if sort in "IJ" else ())]))
    right = "I" if op in ("shl", "shr", "ushr") else sort
    return intern(op, sort, (draw(terms(sort, depth - 1, sorts)), draw(terms(right, depth - 1, sorts))))


@st.composite
def conditions(draw, sorts="IJFD"):
    sort = draw(st.sampled_from(sorts))
    right = terms(sort, 1, sorts) | st.just(build.const(0, sort))
    atom = intern(draw(st.sampled_from(["eq", "lt", "le"])), "T", (draw(terms(sort, 2, sorts)), draw(right)))
    return intern("not", "T", (atom,)) if draw(st.booleans()) else atom


VARIABLES = [build.var(name, sort) for name in "xy" for sort in "IJFD"]
valuations = st.fixed_dictionaries({variable: numbers(variable.sort) for variable in VARIABLES})


def concretely(term, valuation):
    args = [concretely(arg, valuation) for arg in term.args]
    if term.op in build.BINARY:
        assume(term.op not in ("div", "rem") or term.sort in "FD" or args[1] != 0)
        return arithmetic.binary(term.op, term.sort, *args)
    return {
        "var": lambda: valuation[term],
        "const": lambda: term.payload,
        "neg": lambda: -args[0] if term.sort in "FD" else arithmetic.wrap(-args[0], term.sort),
        "convert": lambda: arithmetic.convert(*args, term.payload),
        "compare": lambda: arithmetic.compare(*args, term.payload),
        "eq": lambda: args[0] == args[1],
        "lt": lambda: args[0] < args[1],
        "le": lambda: args[0] <= args[1],
        "not": lambda: not args[0],
    }[term.op]()


def simplified(term):
    return build.rebuild(term, tuple(map(simplified, term.args)))


@given(conditions(), valuations)
def test_simplifying_keeps_the_meaning(condition, valuation):
    assert concretely(condition, valuation) == concretely(simplified(condition), valuation)


def hull(values, sort):
    ranges = [FloatRange.around([value]) if sort in "FD" else Interval.of(value) for value in values]
    return ranges[0].join(ranges[1]).join(ranges[2])


@given(conditions(), st.tuples(valuations, valuations, valuations))
def test_abstract_evaluation_and_narrowing_keep_every_concrete_value(condition, runs):
    condition, evaluator = simplified(condition), Evaluator(None, None)
    state = State({variable: hull([run[variable] for run in runs], variable.sort) for variable in VARIABLES})
    for run in runs:
        for part in condition.subterms():
            assert part.sort == "T" or evaluator.value(part, state).holds(concretely(part, run))
        narrowed = state.copy()
        assert evaluator.assume(condition if concretely(condition, run) else build.not_(condition), narrowed)
        assert all(narrowed.values[variable].holds(run[variable]) for variable in VARIABLES)


SOLVER = Solver()


@settings(max_examples=60)
@given(conditions(), valuations)
def test_the_solver_never_refutes_what_holds(condition, valuation):
    holds = condition if concretely(condition, valuation) else intern("not", "T", (condition,))
    pinned = [
        intern("eq", "T", (v, build.const(valuation[v], v.sort))) for v in holds.leaves if valuation[v] == valuation[v]
    ]
    assert not SOLVER.refutes([holds, *pinned])


@given(conditions("IJ"), valuations)
def test_the_solver_refutes_what_does_not_hold(condition, valuation):
    fails = intern("not", "T", (condition,)) if concretely(condition, valuation) else condition
    pinned = [build.eq(variable, build.const(valuation[variable], variable.sort)) for variable in fails.leaves]
    assert SOLVER.check([fails, *pinned]) is Answer.IMPOSSIBLE


@given(
    st.lists(
        st.tuples(st.sampled_from([build.eq, build.ne, build.lt, build.le]), numbers("I"), numbers("I"), st.booleans()),
        max_size=3,
    ),
    valuations,
)
def test_merging_bounds_is_exact(comparisons, valuation):
    x = build.var("x", "I")
    sides = [
        (relation, [build.binary("add", x, build.const(a)), build.const(b)], flip)
        for relation, a, b, flip in comparisons
    ]
    literals = {relation(*(pair[::-1] if flip else pair)) for relation, pair, flip in sides}
    merged = merge_bounds(set(literals), lambda _: Interval.full("I"))
    before = all(concretely(literal, valuation) for literal in literals)
    assert before == (merged is not None and all(concretely(literal, valuation) for literal in merged))


def three_of(values):
    return st.tuples(values, values, values)


references = st.builds(
    Refs,
    st.frozensets(st.builds(Obj, st.just(Origin.LIVE), st.sampled_from("AB"), st.integers(1, 6)))
    | st.sampled_from("ab").map(lambda text: text_value(text).objects),
    st.booleans(),
)
lattices = st.one_of(
    *(three_of(three_of(numbers(sort)).map(lambda values, sort=sort: hull(values, sort))) for sort in "IJD"),
    three_of(references),
    three_of(st.frozensets(st.integers(0, 5)).map(Members)),
)


@given(lattices)
def test_lattice_laws(values):
    a, b, c = values
    assert a.join(a) == a
    assert a.join(b) == b.join(a)
    assert a.join(b).join(c) == a.join(b.join(c))
    widened = a.widen(a.join(b), [3, 100])
    assert widened.join(a).join(b) == widened
    if hasattr(a, "meet"):
        assert a.join(b).meet(a) == a
