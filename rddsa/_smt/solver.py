"""Deciding whether conditions can hold together. Answers are remembered from one snapshot to the next."""

from collections.abc import Collection, Iterable
from enum import Enum
from typing import Any

import z3

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._smt.encode import Encoder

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
        self._encoder = Encoder()
        self._answers: dict[frozenset[Term], Answer] = {}

    def check(self, conditions: Iterable[Term]) -> Answer:
        question = frozenset(conditions) - {build.TRUE}
        if build.FALSE in question or not question:
            return Answer.IMPOSSIBLE if question else Answer.POSSIBLE
        if len(self._answers) + len(self._encoder) > _MAX_REMEMBERED:
            self._encoder, self._answers = Encoder(), {}
        if question not in self._answers:
            self._answers[question], _ = self._ask(question)
        return self._answers[question]

    def refutes(self, conditions: Iterable[Term]) -> bool:
        return self.check(conditions) is Answer.IMPOSSIBLE

    def solution(self, conditions: Iterable[Term], numbers: Collection[Term]) -> dict[Term, Term] | None:
        """Constants for these numbers under which the conditions can hold."""
        answer, solver = self._ask(frozenset(conditions))
        if answer is not Answer.POSSIBLE:
            return None
        model = solver.model()
        return {term: build.const(self._encoder.decode(term, model), term.sort) for term in numbers}

    def _ask(self, question: frozenset[Term]) -> tuple[Answer, Any]:
        solver = z3.SimpleSolver(self._encoder.context)
        solver.set(rlimit=_WORK_LIMIT, timeout=_TIME_LIMIT_MS)
        try:
            for condition in sorted(question, key=by_age):
                z3.Z3_solver_assert(solver.ctx.ref(), solver.solver, self._encoder.encode(condition).as_ast())
            result = solver.check()
        except z3.Z3Exception:
            return Answer.UNKNOWN, solver
        if result == z3.unknown:
            return Answer.UNKNOWN, solver
        return Answer.POSSIBLE if result == z3.sat else Answer.IMPOSSIBLE, solver
