"""Proof by exhaustion: if one thread is left and all its paths can be followed to their ends, what none of them does
cannot happen. A path that comes back to a state already seen has ended too."""

from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from rddsa._analysis.escapes import Failure
from rddsa._analysis.execution.path import Path, Stuck
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._base.graphs import reached_from
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import Term
from rddsa._provers.paths.constants import ConstantCalls
from rddsa._provers.paths.explorer import Explorer
from rddsa._provers.prover import REFUTED, Outcomes, Problem

_MAX_FORKS = 60
"""On one path. Beyond that it is most likely going round a loop that input decides."""


class PathEnumeration(Explorer):
    """Follows every path of the one busy thread. A later turn goes on from where the last one stopped."""

    name: ClassVar[str] = "paths"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._constants = ConstantCalls(self, problem.oracle)
        self._raising: set[tuple[Method | None, int]] = set()
        self._has_uncaught = False
        self._pending: list[Path] | None = None
        """None if not every path can be followed."""
        if self.first_path and self._sees_all():
            self._pending = [self.first_path]

    def call_jdk(self, method: Method, body: Body, arguments: list[Term], path: Path) -> Body | Term | None:
        return self._constants.call(method, arguments, path, otherwise=body)

    def on_raise(self, path: Path, exception: Term) -> None:
        self._raising.add((path.stack[-1].body.method, path.stack[-1].node))

    def on_uncaught(self, path: Path, exception: Term) -> None:
        self._has_uncaught = True

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        if not self._follow_all(deadline):
            return {}
        # An uncaught exception sets off handlers, which the paths do not follow.
        handlers = [context for context in self.problem.effects.graph if context.is_spawned and self._has_uncaught]
        unfollowed = reached_from(self.problem.effects.graph, handlers)
        return {
            failure: REFUTED
            for failure in failures
            if failure.context not in unfollowed and (failure.context.body.method, failure.node) not in self._raising
        }

    def _sees_all(self) -> bool:
        analysis = self.problem.forward.analysis
        methods = (context.body.method for context in analysis.contexts.all if context.is_spawned)
        has_finalisers = any(method and method.ref.name == "finalize" for method in methods)
        return not analysis.blind_spots and not self.initial.unseen and not has_finalisers

    def _follow_all(self, deadline: Deadline) -> bool:
        pending, self._pending = self._pending, None
        with suppress(Stuck, InputError):
            while pending and deadline.has_time():
                if pending[-1].forks > _MAX_FORKS:
                    return False
                pending += self.advance(pending.pop())
            self._pending = pending
        return self._pending == []
