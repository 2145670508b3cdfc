"""Invariants as Java-like text, with nothing said that follows from the rest."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import zip_longest

from rddsa._domains.linear import Limits, Linear
from rddsa._domains.numbers import Numbers
from rddsa._domains.octagon import Octagon
from rddsa._engine.standalone.arrays import RangeInvariant
from rddsa._frontend.terms import build
from rddsa._frontend.terms.render import NAMED, descriptor_of_term, render
from rddsa._frontend.terms.term import INT, Term
from rddsa._provers.backward.ranges import PIVOT

Naming = Callable[[Term], Term]
_INDEX = build.symbol(NAMED, ("k",), INT, INT)


def word_range(invariant: RangeInvariant, name: Naming) -> str:
    def text(term: Term, precedence: int = 0) -> str:
        return render(name(build.substitute(term, {PIVOT: _INDEX})), precedence)

    low, high, *stride = invariant.range
    signs = ["<" if order.op == "lt" else "<=" for order in (low, high)]
    ends = f"{text(low.args[0], 9)} {signs[0]} k {signs[1]} {text(high.args[1], 9)}"
    claim = f"forall k: {' && '.join([ends, *map(text, stride)])} ==> {text(invariant.claim)}"
    distinct = (" != ".join(sorted(map(text, unequal.args[0].args))) for unequal in invariant.distinct)
    return f"{' && '.join(distinct)} ==> ({claim})" if invariant.distinct else claim


def word_numbers(state: Numbers, terms: Mapping[int, Term], limits: Limits, known: Iterable[Linear] = ()) -> list[str]:
    """`terms` are named already, and by dimension. What is `known` need not be said."""
    forms = _needed([form for form in state.constraints_on(terms) if _is_sayable(form, terms)], list(known), limits)
    lines, chains = [], dict[int, list[Linear]]()
    for form in forms:
        if any(_is_test(terms[d]) for d in form.factors):
            lines.append(_about_tests(form, terms))
        elif form.scaled(-1) not in forms:
            chains.setdefault(_subject(form, terms), []).append(form)
        elif form.factors[subject := _subject(form, terms)] > 0:
            lines.append(f"{_text(terms[subject])} == {_rest(form, subject, terms)[0]}")
    for subject, bounds in chains.items():
        below = ["{} {} ".format(*_rest(f, subject, terms, True)) for f in bounds if f.factors[subject] < 0]
        above = [" {1} {0}".format(*_rest(f, subject, terms, True)) for f in bounds if f.factors[subject] > 0]
        lines += (low + _text(terms[subject]) + high for low, high in zip_longest(below, above, fillvalue=""))
    return lines + list(_scalars(state, terms))


def _text(term: Term) -> str:
    if term.op == "length" and not descriptor_of_term(term.args[0]).startswith(("[", "A")):
        return f"{render(term)}()"
    return render(term, 9)


def _is_test(term: Term) -> bool:
    return term.op == "ite" or descriptor_of_term(term) == "Z"


def _is_sayable(form: Linear, terms: Mapping[int, Term]) -> bool:
    """Of a test, only that it is true or false, or implies another."""
    tests = [_is_test(terms[d]) for d in form.factors]
    largest = sum(max(factor, 0) for factor in form.factors.values()) + form.constant
    return not any(tests) or (all(tests) and largest == 1)


def _needed(forms: list[Linear], known: list[Linear], limits: Limits) -> list[Linear]:
    """Drops the wordiest first, and keeps equations whole."""

    def follows(form: Linear, others: list[Linear]) -> bool:
        octagon = Octagon(limits)
        return not all(map(octagon.assume, known + others)) or octagon.upper(form) <= 0

    def wordiness(form: Linear) -> tuple[bool, int, int, list[int]]:
        return form.scaled(-1) not in forms, len(form.factors), abs(form.constant), sorted(form.factors)

    kept = sorted(forms, key=wordiness)
    for form in reversed(kept.copy()):
        group = [each for each in (form, form.scaled(-1)) if each in kept]
        others = [other for other in kept if other not in group]
        if all(follows(each, others) for each in group):
            kept = others
    return kept


def _about_tests(form: Linear, terms: Mapping[int, Term]) -> str:
    """The form is positive only where every test goes against it."""
    truths = {d: terms[d].args[0] if terms[d].op == "ite" else build.ne(terms[d], build.ZERO) for d in form.factors}
    return " || ".join(render(truths[d] if factor < 0 else build.not_(truths[d])) for d, factor in form.factors.items())


def _subject(form: Linear, terms: Mapping[int, Term]) -> int:
    """What the constraint is about: the result, a local or a field, before a length or a past value."""

    def rank(dimension: int) -> tuple[int, int]:
        term = terms[dimension]
        order = 0 if render(term) == "result" else {"symbol": 1, "field": 2, "length": 3}.get(term.op, 4)
        return order, -dimension

    return min(form.factors, key=rank)


def _rest(form: Linear, subject: int, terms: Mapping[int, Term], may_be_strict: bool = False) -> tuple[str, str]:
    """The bound on the subject, and the sign between the two."""
    sign = form.factors[subject]
    bound = form.plus(Linear.of(subject), -sign).scaled(-sign)
    is_strict = may_be_strict and bool(bound.factors) and bound.constant == -sign
    constant = 0 if is_strict else bound.constant
    if not bound.factors:
        return str(constant), "<="
    ((other, factor),) = bound.factors.items()
    if factor < 0:
        text = f"{constant} - {_text(terms[other])}" if constant else f"-{_text(terms[other])}"
    else:
        text = _text(terms[other]) + (f" {'+' if constant > 0 else '-'} {abs(constant)}" if constant else "")
    return text, "<" if is_strict else "<="


def _scalars(state: Numbers, terms: Mapping[int, Term]) -> Iterator[str]:
    for dimension, term in terms.items():
        low, high = state.range_of(Linear.of(dimension))
        modulus, residue = state.congruence_of(Linear.of(dimension))
        if modulus > 1 and low < high and not _is_test(term):
            plain, floored = f"{render(term, 12)} % {modulus}", f"floorMod({_text(term)}, {modulus})"
            yield f"{plain if low >= 0 or not residue else floored} == {residue}"
        if dimension in state.signs and low < 0 < high and not _is_test(term):
            yield f"{_text(term)} != 0"
