"""z3's Horn solver. It only proposes: a solution counts once each clause has been checked against it on its own.

Numbers are integers here, with wrap-around spelt out. What is not linear is left open, which admits more runs.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import z3

from rddsa._frontend.terms.arithmetic import BITS, RANGES
from rddsa._frontend.terms.term import Term

_CHECK_WORK_LIMIT, _CHECK_TIME_LIMIT_MS = 3_000_000, 2000
_RELATIONS: dict[str, Callable[..., Any]] = {"eq": operator.eq, "lt": operator.lt, "le": operator.le}
_LOGICAL = {"not": z3.Not, "all": z3.And, "any": z3.Or}
# Inlining would give solutions with quantifiers.
_OPTIONS = {"xform.inline_linear": False, "xform.inline_eager": False, "xform.slice": False}
# With the default interpolants, the solver counts down from the largest integer one by one.
_NEAR_LIMITS = {"spacer.iuc.arith": 0}


class Atom(NamedTuple):
    """An unknown predicate, applied to terms."""

    predicate: int
    arguments: tuple[Term, ...]


class Inequality(NamedTuple):
    """`sum(factor * value) + constant <= 0`, with no wrap-around."""

    products: tuple[tuple[int, Term], ...]
    constant: int


class Clause(NamedTuple):
    """For all values of the variables within their ranges, the three middle parts imply the conclusion."""

    variables: Mapping[Term, tuple[int, int]]
    premises: tuple[Atom, ...]
    conditions: tuple[Term, ...]
    known: tuple[Inequality, ...]
    conclusion: Atom | None
    """None for false."""


def has_solution(clauses: Sequence[Clause], seconds: float) -> bool:
    """Ideal integers are tried first: their solutions are found sooner, and often survive the check.

    If one does not, the next is asked to rule out overflow too. Wrap-around itself is the hardest for the solver.
    """
    context = z3.Context()

    def solution(formulas: list[Any], **options: Any) -> Any:
        solver = z3.SolverFor("HORN", context)
        solver.set(timeout=max(int(seconds * 500), 1), **_OPTIONS, **options)
        solver.add(formulas)
        return solver.model() if solver.check() == z3.sat else None

    def is_valid(model: Any) -> bool:
        return model is not None and all(_holds(clause, model, context) for clause in clauses)

    try:
        ideal = [_Encoding(context, wraps=False).closed(clause) for clause in clauses]
        if is_valid(first := solution(ideal)):
            return True
        if first is not None:
            no_overflow = [_Encoding(context, wraps=False).without_overflow(clause) for clause in clauses]
            if is_valid(solution(ideal + no_overflow, **_NEAR_LIMITS)):
                return True
        return is_valid(solution([_Encoding(context, wraps=True).closed(clause) for clause in clauses]))
    except z3.Z3Exception:
        return False


def _holds(clause: Clause, model: Any, context: Any) -> bool:
    encoding = _Encoding(context, wraps=True, model=model)
    solver = z3.SimpleSolver(context)
    solver.set(rlimit=_CHECK_WORK_LIMIT, timeout=_CHECK_TIME_LIMIT_MS)
    solver.add(z3.Not(encoding.implication(clause)))
    return bool(solver.check() == z3.unsat)


class _Encoding:
    """Translates one clause. With a model, its predicates are replaced by their solutions."""

    def __init__(self, context: Any, wraps: bool, model: Any = None) -> None:
        self._context, self._wraps, self._model = context, wraps, model
        self._encoded: dict[Term, Any] = {}
        self._variables: list[Any] = []
        self._facts: list[Any] = []

    def closed(self, clause: Clause) -> Any:
        return self._for_all(self.implication(clause))

    def without_overflow(self, clause: Clause) -> Any:
        """Says that the numbers which the clause passes on are in their types' ranges."""
        body, passed = self.implication(clause).arg(0), clause.conclusion.arguments if clause.conclusion else ()
        outside = [z3.Or(self._term(t) < RANGES[t.sort][0], self._term(t) > RANGES[t.sort][1]) for t in passed]
        false = z3.BoolVal(False, self._context)
        return self._for_all(z3.Implies(z3.And(body, z3.Or(*outside, false)), false))

    def _for_all(self, formula: Any) -> Any:
        return z3.ForAll(self._variables, formula) if self._variables else formula

    def implication(self, clause: Clause) -> Any:
        self._encoded |= {variable: self._fresh(*limits) for variable, limits in clause.variables.items()}
        body = [*map(self._atom, clause.premises), *map(self._term, clause.conditions)]
        body += [z3.Sum([f * self._term(t) for f, t in known.products]) <= -known.constant for known in clause.known]
        head = self._atom(clause.conclusion) if clause.conclusion else z3.BoolVal(False, self._context)
        return z3.Implies(z3.And(*body, *self._facts, z3.BoolVal(True, self._context)), head)

    def _fresh(self, low: int, high: int) -> Any:
        self._variables.append(variable := z3.Int(f"v{len(self._variables)}", self._context))
        self._facts += [low <= variable, variable <= high]
        return variable

    def _atom(self, atom: Atom) -> Any:
        sorts = [z3.IntSort(self._context)] * len(atom.arguments)
        predicate = z3.Function(f"p{atom.predicate}", *sorts, z3.BoolSort(self._context))
        arguments = list(map(self._term, atom.arguments))
        if self._model is None:
            return predicate(*arguments)
        # Evaluated on plain variables, so that the meaning is one formula whatever the arguments.
        return z3.substitute_vars(self._model.eval(predicate(*map(z3.Var, range(len(sorts)), sorts))), *arguments)

    def _term(self, term: Term) -> Any:
        if term not in self._encoded:
            self._encoded[term] = self._encode(term, list(map(self._term, term.args)))
        return self._encoded[term]

    def _encode(self, term: Term, args: list[Any]) -> Any:
        op, kind = term.op, term.sort
        if op == "const":
            return (z3.BoolVal if kind == "T" else z3.IntVal)(term.payload, self._context)
        if op in _LOGICAL or op in _RELATIONS:
            return (_LOGICAL | _RELATIONS)[op](*args)
        if op in ("add", "sub", "neg"):
            return self._wrapped_once(getattr(operator, op)(*args), kind)
        if op == "convert":
            return args[0] if term.payload == "J" else self._wrapped(args[0], term.payload)
        by = term.args[1].payload if term.args[1].op == "const" else None
        if by is not None and op in ("mul", "shl"):
            product = args[0] * (by if op == "mul" else 1 << by % BITS[kind])
            return self._wrapped(product, kind) if self._wraps else product
        if by is not None and op in ("shr", "ushr"):
            divisor = 1 << by % BITS[kind]
            return (args[0] if op == "shr" or divisor == 1 else args[0] % (1 << BITS[kind])) / divisor
        if by is not None and by > 0 and op in ("div", "rem"):
            rounded = operator.truediv if op == "div" else operator.mod
            return z3.If(args[0] >= 0, rounded(args[0], by), -rounded(-args[0], by))
        if by is not None and by > 0 and op == "and" and (by + 1).bit_count() == 1:
            return args[0] % (by + 1)
        return self._fresh(*RANGES[kind])

    def _wrapped_once(self, value: Any, kind: str) -> Any:
        (low, high), span = RANGES[kind], 1 << BITS[kind]
        return z3.If(value > high, value - span, z3.If(value < low, value + span, value)) if self._wraps else value

    @staticmethod
    def _wrapped(value: Any, kind: str) -> Any:
        low, high = RANGES[kind]
        return z3.If(z3.And(low <= value, value <= high), value, (value - low) % (1 << BITS[kind]) + low)
