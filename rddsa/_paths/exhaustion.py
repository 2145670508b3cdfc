"""Proof by exhaustion: if one thread is left and all its paths can be followed to their ends, what none of them does
cannot happen. A path that comes back to a state already seen has ended too."""

from collections.abc import Callable, Collection

from rddsa._classfile.model import Method
from rddsa._errors import InputError
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.future import Future
from rddsa._graphs import reached_from
from rddsa._ir.body import Body
from rddsa._paths.constants import ConstantCalls
from rddsa._paths.machine import Machine
from rddsa._paths.oracle import Oracle
from rddsa._paths.path import Activation, Path, Stuck
from rddsa._solver.solver import Solver
from rddsa._terms.term import Term

_MAX_FORKS = 60
"""On one path. Beyond that it is most likely going round a loop that input decides."""


class Exhaustion(Machine):
    def __init__(self, future: Future, solver: Solver, oracle: Oracle) -> None:
        analysis = future.analysis
        super().__init__(analysis.program, analysis.types, analysis.initial, solver)
        self._future, self._constants = future, ConstantCalls(self, oracle)
        self._raising: set[tuple[Method | None, int]] = set()
        self._has_uncaught = self.ran_out_of_time = False

    def call_jdk(self, method: Method, body: Body, arguments: list[Term], path: Path) -> Body | Term | None:
        return self._constants.call(method, arguments, path, otherwise=body)

    def on_raise(self, path: Path, exception: Term) -> None:
        self._raising.add((path.stack[-1].body.method, path.stack[-1].node))

    def on_uncaught(self, path: Path, exception: Term) -> None:
        self._has_uncaught = True

    def refuted(self, failures: Collection[Failure], effects: Effects, may_go_on: Callable[[], bool]) -> list[Failure]:
        try:
            if (
                len(effects.busy_threads) != 1
                or not self._sees_all()
                or not self._follow_all(effects.busy_threads[0].body, may_go_on)
            ):
                return []
        except (Stuck, InputError):
            return []
        # An uncaught exception sets off handlers, which the paths do not follow.
        handlers = [context for context in effects.graph if context.is_spawned and self._has_uncaught]
        unfollowed = reached_from(effects.graph, handlers)
        return [
            f for f in failures if f.context not in unfollowed and (f.context.body.method, f.node) not in self._raising
        ]

    def _sees_all(self) -> bool:
        analysis = self._future.analysis
        methods = (context.body.method for context in analysis.contexts.all if context.is_spawned)
        has_finalisers = any(method and method.ref.name == "finalize" for method in methods)
        is_in_sight = not analysis.blind_spots and not self.initial.unseen
        return is_in_sight and not has_finalisers and not analysis.reflection.departs_from_models

    def _follow_all(self, body: Body, may_go_on: Callable[[], bool]) -> bool:
        pending = [Path([Activation(body, body.entry, {})])]
        while pending and may_go_on():
            if pending[-1].forks > _MAX_FORKS:
                return False
            pending += self.advance(pending.pop())
        self.ran_out_of_time = bool(pending)
        return not pending
