"""Local proofs: those that hold whatever the rest of the program does, and so stand beside a blind spot."""

from collections.abc import Callable

from rddsa._backward.explain import Explainer
from rddsa._backward.prover import Prover
from rddsa._classfile.model import Method
from rddsa._forward.escapes import Failure, open_sites
from rddsa._forward.future import Future
from rddsa._forward.initial import InitialHeap
from rddsa._forward.program import Program
from rddsa._forward.types import Types
from rddsa._ir.sites import Site
from rddsa._launch.scope import Scope
from rddsa._snapshot.start import unknown_state
from rddsa._solver.solver import Answer, Solver
from rddsa._verdict import budget
from rddsa._verdict.catalogue import Catalogue


class LocalProofs:
    """They depend on no snapshot, so each is made once."""

    def __init__(self, program: Program, types: Types, solver: Solver, catalogue: Catalogue, scope: Scope) -> None:
        self._program, self._types, self._solver = program, types, solver
        self._catalogue, self._scope = catalogue, scope
        self._initial = InitialHeap(unknown_state(), program, lambda _: True)
        self._open: dict[Method, frozenset[Site]] = {}
        self._searched: set[Method] = set()
        self.conditions: dict[Site, str] = {}

    def open_sites(self) -> set[Site]:
        return {site for method, sites in self._catalogue.by_method.items() for site in self._open.get(method, sites)}

    def run_forward(self, may_go_on: Callable[[], bool]) -> None:
        for method, sites in self._catalogue.by_method.items():
            if method not in self._open and may_go_on():
                found = self._analyse(method) if sites else None
                self._open[method] = sites.intersection(found[1]) if found else sites

    def run_backward(self, may_go_on: Callable[[], bool]) -> None:
        for method, sites in self._open.items():
            if not sites or method in self._searched or not may_go_on():
                continue
            self._searched.add(method)
            if found := self._analyse(method):
                future, failures = found
                prover = Prover(future, self._solver)
                explainer = Explainer(future, prover.effects, self._solver)
                for site in sites & failures.keys():
                    if (
                        prover.decide(failures[site], budget.allow(budget.SITE_AT_FIRST, may_go_on)).answer
                        is Answer.IMPOSSIBLE
                    ):
                        self._open[method] -= {site}
                    elif may_go_on():
                        self.conditions[site] = explainer.explain(failures[site])

    def _analyse(self, method: Method) -> tuple[Future, dict[Site, list[Failure]]] | None:
        future = Future.of_method(self._program, self._types, self._initial, method, budget.allow(budget.ONE_METHOD))
        if not future.is_complete or future.analysis.has_lost_paths:
            return None
        return future, open_sites(future.analysis, self._scope.count_caught)
