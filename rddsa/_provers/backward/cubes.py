"""Cubes, the conjunctions of which error conditions are unions, and their partial evaluation.

An error condition may always be made weaker: dropping a literal can lose a proof but never an error.
Values that the future chooses, such as input, are *choice* symbols, read as "for some value".
Every heap read in a cube stands for a load that the failing run really makes. That is why what the forward
analysis knows about loaded values applies to it.
"""

from collections.abc import Hashable, Iterable, Iterator
from itertools import count

from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.literals import as_constant, within
from rddsa._analysis.state import State
from rddsa._analysis.values import Origin, Refs, Value
from rddsa._domains.interval import Interval
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import REFERENCE, TRUTH, Term, by_age
from rddsa._provers.backward.bounds import merge_bounds
from rddsa._smt.product_axioms import monotonicity
from rddsa._smt.solver import Answer, Solver
from rddsa._smt.text_axioms import axioms_for

Cube = frozenset[Term]
CHOICE = "choice"
_MAX_LITERAL_SIZE, _MAX_LITERALS, _MAX_CASES = 160, 28, 256
_SOLVER_FACTS = frozenset({"var", "symbol", "static", "field", "element", "entry", "length", "apply"})


def leaves(cube: Iterable[Term]) -> frozenset[Term]:
    return frozenset().union(*[literal.leaves for literal in cube])


def reads(cube: Iterable[Term]) -> frozenset[Term]:
    return frozenset().union(*[literal.reads for literal in cube])


def by_size(term: Term) -> tuple[int, int]:
    return term.size, term.serial


def is_choice(term: Term) -> bool:
    return term.op == "symbol" and term.payload.role == CHOICE


def has_choice(term: Term) -> bool:
    return any(map(is_choice, term.leaves))


def fresh_choice(cube: Iterable[Term], where: Hashable, sort: str, bound: Value | None) -> Term:
    """Named by its place, so that the same choice in a loop's next iteration gets the same name if that is free."""
    taken = leaves(cube)
    return next(s for n in count() if (s := build.symbol(CHOICE, (where, n), sort, bound)) not in taken)


def substitute(cube: Cube, replacements: dict[Term, Term]) -> Cube:
    return frozenset([build.substitute(literal, replacements) for literal in cube])


class Simplifier:
    """Evaluates cubes as far as an abstract state and heap allow."""

    def __init__(self, evaluator: Evaluator, solver: Solver) -> None:
        self._evaluator = evaluator
        self._solver = solver
        self._folded: dict[Hashable, Term] = {}

    def simplify(self, cube: Cube, state: State) -> Cube | None:
        """None if the cube cannot hold in this state."""
        literals: set[Term] = set()
        for literal in cube:
            key = (literal, state.facts, *map(state.values.get, literal.leaves))
            folded = self._folded.get(key) or self._folded.setdefault(key, self._fold(literal, state))
            if folded is build.FALSE:
                return None
            if folded is not build.TRUE and folded.size <= _MAX_LITERAL_SIZE:
                literals.update(folded.args if folded.op == "all" else (folded,))
        merged = merge_bounds(literals, lambda term: self._evaluator.value(term, state))
        if merged is None or any(build.not_(literal) in merged for literal in merged):
            return None
        if (solved := _solve_equation(merged)) is not None:
            return self.simplify(solved, state)
        kept = self._drop_free_choices(merged, state)
        if kept is not None and len(kept) > _MAX_LITERALS:
            return frozenset(sorted(kept, key=by_size)[:_MAX_LITERALS])
        return kept

    def _fold(self, term: Term, state: State) -> Term:
        if term.op in ("const", "null", "text", "class", "object"):
            return term
        if term.args:
            args = tuple([self._fold(arg, state) for arg in term.args])
            if term.op == "apply":
                args = tuple([self._spelt(arg, state) for arg in args])
            term = term if args == term.args else build.rebuild(term, args)
        if term.sort == TRUTH:
            holds = None if term.op in ("all", "any", "not") else self._evaluator.truth(term, state)
            return term if holds is None else build.truth(holds)
        if term.op in _SOLVER_FACTS or term.op in ("div", "rem", "shr", "and"):
            value = self._evaluator.value(term, state)
            if constant := as_constant(value, term.sort):
                return constant
        if (term.op == "convert" and term.payload in "BCS") or (term.op == "and" and term.args[1] is build.ONE):
            inner, (low, high) = self._evaluator.value(term.args[0], state), RANGES[term.payload or "Z"]
            return term.args[0] if low <= inner.low and inner.high <= high else term
        return term

    def _spelt(self, argument: Term, state: State) -> Term:
        """A function sees only a string's characters, so a literal can stand for any string that has them."""
        if argument.sort != REFERENCE:
            return argument
        refs = self._evaluator.value(argument, state)
        only = next(iter(refs.objects)) if len(refs.objects) == 1 and not refs.null else None
        return build.text(only.key) if only and only.origin == Origin.TEXT else argument

    def _drop_free_choices(self, literals: set[Term], state: State) -> Cube | None:
        """Literals that speak of choices alone are either impossible or say nothing about the state."""
        tied = {literal for literal in literals if literal.reads or not all(map(is_choice, literal.leaves))}
        while joined := {literal for literal in literals - tied if not literal.leaves.isdisjoint(leaves(tied))}:
            tied |= joined
        free = literals - tied
        return None if free and self.is_impossible(frozenset(free), state) else frozenset(tied)

    def is_impossible(self, cube: Cube, state: State, *extra: Term) -> bool:
        return self.answer(cube, state, *extra) is Answer.IMPOSSIBLE

    def answer(self, cube: Cube, state: State, *extra: Term) -> Answer:
        question = [*cube, *self.facts(cube, state), *extra]
        axioms = [*axioms_for(cube), *monotonicity(cube)]
        if axioms and self._solver.refutes_in_integers(question + axioms):
            return Answer.IMPOSSIBLE
        return self._solver.check(question)

    def facts(self, cube: Cube, state: State) -> Iterator[Term]:
        """What the forward analysis knows of the cube's terms."""
        variables = leaves(cube)
        related = [fact for fact in state.facts if not fact.leaves.isdisjoint(variables)]
        yield from related
        for term in {part for literal in (*cube, *related) for part in literal.subterms()}:
            if term.op in _SOLVER_FACTS:
                yield from within(term, self._evaluator.value(term, state))
            if term.op in ("field", "element", "length", "instanceof"):
                yield from self._by_cases(term, state)

    def _by_cases(self, term: Term, state: State) -> Iterator[Term]:
        """A table's entries one by one, and an object's fields object by object, say more than their join."""
        chooser = term.args[-1]
        value = self._evaluator.value(chooser, state)
        if isinstance(value, Interval):
            length = self._evaluator.value(build.length(term.args[0]), state)
            indexes = range(max(value.low, 0), min(value.high + 1, length.high))
            cases = [build.const(index) for index in indexes] if len(indexes) <= _MAX_CASES else []
        else:
            singles = [obj for obj in value.objects if obj.is_single]
            cases = [c for obj in singles if (c := as_constant(Refs.to(obj), "A"))] if len(singles) <= 16 else []
        if chooser in cases:
            return
        whole = None if term.sort == TRUTH else self._evaluator.value(term, state)
        for case in cases:
            instance = build.rebuild(term, (*term.args[:-1], case))
            if whole is None:
                holds = self._evaluator.truth(instance, state)
                known = [] if holds is None else [term if holds else build.not_(term)]
            else:
                part = self._evaluator.value(instance, state)
                known = [] if part == whole else within(term, part)
            yield build.any_of([build.ne(chooser, case), build.all_of(known)])


def _solve_equation(literals: set[Term]) -> Cube | None:
    """Removes one choice that an equation fixes, or that occurs in a single comparison. None if there is none."""
    for literal in sorted(literals, key=by_age):
        if literal.op not in ("eq", "lt", "le") or not build.is_integer(literal.args[0]):
            continue
        for position, side in enumerate(literal.args):
            other = literal.args[1 - position]
            if not is_choice(side) or side in other.leaves or side.payload.bound is None:
                continue
            rest, bound = frozenset(literals - {literal}), side.payload.bound
            if literal.op == "eq":
                return substitute(rest, {side: other}).union(within(other, bound))
            if side not in leaves(rest):
                best = build.const(bound.high if position else bound.low, side.sort)
                return rest | {build.substitute(literal, {side: best})}
    return None
