"""Local proofs: those that hold whatever the rest of the program does, and so stand beside a blind spot.

They rest on a method's own code, on what the methods that cannot be overridden return, and on final statics, which
not even reflection can write.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from rddsa import _cache
from rddsa._backward.explain import Explainer
from rddsa._backward.prover import Prover
from rddsa._classfile.model import Method
from rddsa._classfile.names import FieldRef
from rddsa._domains.interval import Interval
from rddsa._errors import InputError
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure, open_sites
from rddsa._forward.future import Future
from rddsa._forward.initial import InitialHeap
from rddsa._forward.isolated import IsolatedAnalysis, detached
from rddsa._forward.preset import Presets
from rddsa._forward.program import Program
from rddsa._forward.types import Types
from rddsa._forward.values import Refs, Value
from rddsa._ir import statements as ir
from rddsa._ir.sites import Site, sites_in
from rddsa._ir.statements import Kind
from rddsa._snapshot.start import unknown_state
from rddsa._solver.solver import Answer, Solver
from rddsa._verdict import budget
from rddsa._verdict.faults import Faults
from rddsa._verdict.relating import Relating

_MAX_NESTING = 12
_MAX_RELATED = 400
"""Statements. In larger methods, octagons cost several times as much for each site that they close."""
_WORTH_A_SEARCH = (Kind.BOUNDS, Kind.DIVISION, Kind.NEGATIVE_SIZE, Kind.ASSERTION, Kind.CAST)
_ABOUT_NUMBERS = (Kind.BOUNDS, Kind.DIVISION, Kind.NEGATIVE_SIZE)


class Proof(NamedTuple):
    open: frozenset[Site]
    result: Value | None
    """What the method returns; None if that is not known."""
    constants: frozenset[FieldRef]
    """The final statics whose live values it used."""
    by_octagons: frozenset[Site] = frozenset()
    """The safe sites that needed them."""


class LocalProofs:
    def __init__(
        self, program: Program, types: Types, solver: Solver, count_caught: bool, faults: Faults | None = None
    ) -> None:
        self._faults = faults or Faults()
        self._program, self._types, self._solver, self._count_caught = program, types, solver, count_caught
        self._nothing_known = InitialHeap(unknown_state(), program, lambda _: True)
        self._presets = Presets(program, types, InitialHeap(unknown_state(), program, lambda _: True))
        self._constants: dict[FieldRef, Value | None] = {}
        self._proofs: dict[Method, Proof] = {}
        self._in_progress: list[Method] = []

    def read_constants_from(self, live: InitialHeap) -> None:
        if live.snapshot is not self._presets.initial.snapshot:
            self._presets = Presets(self._program, self._types, live.without_presets())
            self._constants = {ref: value for ref, value in self._constants.items() if value}

    def constant(self, ref: FieldRef) -> Value | None:
        """Of a final static."""
        if ref not in self._constants:
            live = self._presets.initial
            with suppress(InputError):
                if ref.owner not in live.unseen:
                    self._presets.settle(self._program.hierarchy.get(ref.owner))
            value = live.final_static(ref)
            self._constants[ref] = value and detached(value, live.length, self._types)
        return self._constants[ref]

    def fingerprint(self, ref: FieldRef) -> str:
        """A digest, so that no value from the heap is written to disk."""
        value = self.constant(ref)
        return _cache.digest((sorted(map(repr, value.objects)), value.null) if isinstance(value, Refs) else value)

    def of(self, method: Method) -> Proof:
        if method not in self._proofs:
            proof = None
            with self._faults.contained("local proofs"):
                proof = self._prove(method)
            self._proofs[method] = proof or Proof(frozenset(sites_in(self._program.body(method))), None, frozenset())
        return self._proofs[method]

    def _prove(self, method: Method) -> Proof | None:
        future, constants = self._analyse(method)
        if future is None:
            return None
        failing = open_sites(future.analysis, self._count_caught)
        self._in_progress.append(method)  # Its blocks are run again, and may call it.
        try:
            related = _closed_by_octagons(future, failing)
        finally:
            self._in_progress.pop()
        assert isinstance(future.analysis, IsolatedAnalysis)
        result = future.analysis.result(future.analysis.roots[0])
        return Proof(frozenset(failing) - related, result, frozenset(constants), related)

    def search(self, method: Method, may_go_on: Callable[[], bool]) -> dict[Site, str | None]:
        """For the open sites that there was time for: the condition, or None if the site is safe after all."""
        with self._faults.contained("local proofs"):
            return self._search(method, may_go_on)
        return {}

    def _search(self, method: Method, may_go_on: Callable[[], bool]) -> dict[Site, str | None]:
        future, constants = self._analyse(method)
        if not future or not constants <= self._proofs[method].constants:
            return {}
        effects, found = Effects(future), {}
        prover, explainer = Prover(future, self._solver, effects), Explainer(future, effects, self._solver)
        for site, failures in open_sites(future.analysis, self._count_caught).items():
            if may_go_on() and site.kind != Kind.LIBRARY and site in self._proofs[method].open:
                time_left = budget.allow(budget.LOCAL_SITE if site.kind in _WORTH_A_SEARCH else 0, may_go_on)
                is_safe = prover.decide(failures, time_left).answer is Answer.IMPOSSIBLE
                found[site] = None if is_safe else explainer.explain(failures)
        return found

    def _analyse(self, method: Method) -> tuple[Future | None, set[FieldRef]]:
        used: set[FieldRef] = set()

        def constant(ref: FieldRef) -> Value | None:
            if value := self.constant(ref):
                used.add(ref)
            return value

        def result_of(callee: Method) -> Value | None:
            is_out_of_reach = callee in self._in_progress or len(self._in_progress) > _MAX_NESTING
            if callee not in self._proofs and (is_out_of_reach or not self._program.body(callee).is_application):
                return None
            used.update(self.of(callee).constants)
            return self.of(callee).result

        self._in_progress.append(method)
        try:
            analysis = IsolatedAnalysis(self._program, self._types, self._nothing_known, constant, result_of)
            analysis.start_method(method)
            future = Future(analysis, [])
            is_whole = future.advance(budget.allow(budget.ONE_METHOD)) and not analysis.has_lost_paths
        finally:
            self._in_progress.pop()
        return future if is_whole else None, used


def _closed_by_octagons(future: Future, failing: dict[Site, list[Failure]]) -> frozenset[Site]:
    wanted = {site: failures for site, failures in failing.items() if site.kind in _ABOUT_NUMBERS}
    contexts = {failure.context for found in wanted.values() for failure in found}
    if any(len(context.body.statements) > _MAX_RELATED for context in contexts):
        return frozenset()
    hopeless = {(context, node) for context in contexts for node in _on_unmeasured_arrays(future, context)}
    wanted = {site: found for site, found in wanted.items() if hopeless.isdisjoint(f[:2] for f in found)}
    if not wanted:
        return frozenset()
    failures, time_left = [f for found in wanted.values() for f in found], budget.allow(budget.LOCAL_OCTAGONS)
    refuted = set(Relating(future, Effects(future)).by_octagons(failures, time_left, with_lemmas=False))
    return frozenset(site for site, found in wanted.items() if refuted.issuperset(found))


def _on_unmeasured_arrays(future: Future, context: Context) -> Iterator[int]:
    """The checks on an array that comes straight from the heap or a call. No relation helps: it may be empty."""
    statements, measured_at = context.body.statements, defaultdict(set)
    for node, statement in enumerate(statements):
        for part in (part for term in ir.operands(statement) for part in term.subterms() if part.op == "length"):
            measured_at[part].add(node)
    made = {ir.defined_by(statement) for statement in statements if not isinstance(statement, ir.Load | ir.Call)}
    for length, (node, *others) in measured_at.items():
        state = future.state(context, node)
        if state and not others and length.args[0] not in made and isinstance(statements[node], ir.Check):
            known = future.analysis.evaluator.value(length, state)
            if isinstance(known, Interval) and known.low == 0:
                yield node
