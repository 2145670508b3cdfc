"""Deciding whether conditions can hold together. Answers are remembered from one snapshot to the next."""

from collections.abc import Collection, Iterable
from enum import Enum
from typing import Any

import z3

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._smt.encode import Encoder
from rddsa._smt.integers import IntegerEncoder

_WORK_LIMIT, _TIME_LIMIT_MS = 3_000_000, 2000
_MAX_REMEMBERED = 200_000


class Answer(Enum):
    """Whether some conditions can hold together."""

    POSSIBLE = "possible"
    IMPOSSIBLE = "impossible"
    UNKNOWN = "unknown"


class Solver:
    """Decides conjunctions of terms, within a fixed amount of work for each."""

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._encoder = Encoder()
        self._integers = IntegerEncoder(self._encoder.context)
        self._answers: dict[frozenset[Term], Answer] = {}
        self._refuted_in_integers: dict[frozenset[Term], bool] = {}

    def check(self, conditions: Iterable[Term]) -> Answer:
        question = frozenset(conditions) - {build.TRUE}
        if build.FALSE in question or not question:
            return Answer.IMPOSSIBLE if question else Answer.POSSIBLE
        self._make_room()
        if question not in self._answers:
            self._answers[question], _ = self._ask(question)
        return self._answers[question]

    def refutes(self, conditions: Iterable[Term]) -> bool:
        return self.check(conditions) is Answer.IMPOSSIBLE

    def refutes_in_integers(self, conditions: Iterable[Term]) -> bool:
        """Weaker than `refutes`, and much faster on many comparisons or on products."""
        question = frozenset(conditions)
        self._make_room()
        if question not in self._refuted_in_integers:
            answer, _ = self._solve(self._integers.assertions(sorted(question, key=by_age)))
            self._refuted_in_integers[question] = answer is Answer.IMPOSSIBLE
        return self._refuted_in_integers[question]

    def _make_room(self) -> None:
        remembered = (self._answers, self._encoder, self._integers, self._refuted_in_integers)
        if sum(len(each) for each in remembered) > _MAX_REMEMBERED:
            self._forget()

    def solution(self, conditions: Iterable[Term], numbers: Collection[Term]) -> dict[Term, Term] | None:
        """Constants for these numbers under which the conditions can hold."""
        answer, solver = self._ask(frozenset(conditions))
        if answer is not Answer.POSSIBLE:
            return None
        model = solver.model()
        return {term: build.const(self._encoder.decode(term, model), term.sort) for term in numbers}

    def _ask(self, question: frozenset[Term]) -> tuple[Answer, Any]:
        return self._solve(self._encoder.encode(condition) for condition in sorted(question, key=by_age))

    def _solve(self, assertions: Iterable[Any]) -> tuple[Answer, Any]:
        solver = z3.SimpleSolver(self._encoder.context)
        solver.set(rlimit=_WORK_LIMIT, timeout=_TIME_LIMIT_MS)
        try:
            for assertion in assertions:
                z3.Z3_solver_assert(solver.ctx.ref(), solver.solver, assertion.as_ast())
            result = solver.check()
        except z3.Z3Exception:
            return Answer.UNKNOWN, solver
        if result == z3.unknown:
            return Answer.UNKNOWN, solver
        return Answer.POSSIBLE if result == z3.sat else Answer.IMPOSSIBLE, solver
