"""Invariants at a probe, as terms for the solver."""

from collections.abc import Iterator, Mapping
from functools import partial, reduce

from rddsa._domains.linear import HUGE, Linear
from rddsa._domains.numbers import Numbers
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import INT, LONG, Term
from rddsa._provers.numeric.program import Probe


def lemmas_at(probe: Probe, state: Numbers) -> list[Term]:
    terms = {formal.serial: term for term, formal in probe.formals.items() if term.sort == INT}
    return [*(_at_most_zero(form, terms) for form in state.constraints_on(terms)), *_remainders(state, terms)]


def _at_most_zero(form: Linear, terms: Mapping[int, Term]) -> Term:
    """A sum is taken in longs, where it cannot wrap. That is slow to solve, so a plain comparison stays one."""
    sides = {factor: terms[dimension] for dimension, factor in form.factors.items()}
    if len(sides) == len(form.factors) and sides.keys() <= {1, -1}:
        if len(sides) == 2 and form.constant in (0, 1):
            return (build.lt if form.constant else build.le)(sides[1], sides[-1])
        if len(sides) == 1 and abs(form.constant) <= RANGES[INT][1]:
            return build.le(sides.get(1, build.const(form.constant)), sides.get(-1, build.const(-form.constant)))
    parts = [build.binary("mul", build.convert(terms[d], LONG), build.const(f, LONG)) for d, f in form.factors.items()]
    return build.le(reduce(partial(build.binary, "add"), parts), build.const(-form.constant, LONG))


def _remainders(state: Numbers, terms: Mapping[int, Term]) -> Iterator[Term]:
    for dimension, (modulus, residue) in state.congruences.items():
        if dimension in terms and 1 < modulus < HUGE:
            if modulus.bit_count() == 1:
                yield build.eq(build.binary("and", terms[dimension], build.const(modulus - 1)), build.const(residue))
            elif state.range_of(Linear.of(dimension))[0] >= 0:
                yield build.eq(build.binary("rem", terms[dimension], build.const(modulus)), build.const(residue))
