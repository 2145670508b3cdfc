"""Local proofs: those that hold whatever the rest of the program does, and so stand beside a blind spot.

They rest on a method's own code, on what the methods that cannot be overridden return, and on final statics, which
not even reflection can write.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from rddsa._analysis.context import Context
from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.isolated import IsolatedAnalysis, detached
from rddsa._analysis.precomputed import PrecomputedInitialisers
from rddsa._analysis.program import Program
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.types import Types
from rddsa._analysis.values import Refs, Value
from rddsa._base import cache as disk_cache
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._domains.interval import Interval
from rddsa._engine import budget
from rddsa._engine.faults import Faults
from rddsa._engine.obligations import Obligations
from rddsa._engine.schedule import ABOUT_NUMBERS, CHEAP, COSTLY, METHOD, SCHEDULE, Step, in_stages
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.sites import Site, sites_in
from rddsa._frontend.ir.statements import Kind
from rddsa._frontend.snapshot.start import unknown_state
from rddsa._provers.prover import Problem
from rddsa._smt.solver import Solver

_MAX_NESTING = 12
_MAX_RELATED = 400
"""Statements. In larger methods, octagons cost several times as much for each site that they close."""


@dataclass(frozen=True)
class Proof:
    """What holds of one method on its own."""

    open: frozenset[Site]
    result: Value | None = None
    """What the method returns; None if that is not known."""
    constants: frozenset[FieldRef] = frozenset()
    """The final statics whose live values it used."""
    closed_by: Mapping[Site, str] = field(default_factory=dict)
    """The safe sites that needed a prover."""


class LocalProofs:
    """Analyses each method on its own, once."""

    def __init__(
        self,
        program: Program,
        count_caught: bool = False,
        schedule: Sequence[Step] = SCHEDULE,
        faults: Faults | None = None,
    ) -> None:
        self._program, self._count_caught = program, count_caught
        self._schedule, self._faults = schedule, faults or Faults()
        self._types, self._solver = Types(program.hierarchy), Solver()
        self._nothing_known = InitialHeap(unknown_state(), program, lambda _: True)
        self._precomputed = PrecomputedInitialisers(program, self._types, self._nothing_known.without_precomputed())
        self._constants: dict[FieldRef, Value | None] = {}
        self._proofs: dict[Method, Proof] = {}
        self._in_progress: list[Method] = []

    def read_constants_from(self, live: InitialHeap) -> None:
        if live.snapshot is not self._precomputed.initial.snapshot:
            self._precomputed = PrecomputedInitialisers(self._program, self._types, live.without_precomputed())
            self._constants = {ref: value for ref, value in self._constants.items() if value}

    def constant(self, ref: FieldRef) -> Value | None:
        """The value of a final static, if it is known for good."""
        if ref not in self._constants:
            live = self._precomputed.initial
            with suppress(InputError):
                if ref.owner not in live.unseen:
                    self._precomputed.settle(self._program.hierarchy.get(ref.owner))
            value = live.final_static(ref)
            self._constants[ref] = value and detached(value, live.length, self._types)
        return self._constants[ref]

    def fingerprint(self, ref: FieldRef) -> str:
        """A digest, so that no value from the heap is written to disk."""
        value = self.constant(ref)
        return disk_cache.digest((sorted(map(repr, value.objects)), value.null) if isinstance(value, Refs) else value)

    def of(self, method: Method) -> Proof:
        """What the forward analysis and the cheap steps prove of the method."""
        if method not in self._proofs:
            proof = Proof(frozenset(sites_in(self._program.body(method))))
            with self._analysing(method) as (obligations, constants):
                if obligations:
                    obligations.concentrate_on(_worth_relating(obligations))
                    obligations.discharge_now(in_stages(self._schedule, CHEAP), Deadline())
                    analysis = obligations.problem.forward.analysis
                    assert isinstance(analysis, IsolatedAnalysis)
                    result = analysis.result(analysis.roots[0])
                    proof = Proof(frozenset(obligations.failures), result, frozenset(constants), obligations.closed_by)
            self._proofs[method] = proof
        return self._proofs[method]

    def search(self, method: Method, deadline: Deadline) -> Obligations | None:
        """Runs the costly steps on the method's open sites, and words the conditions of those that are left."""
        proof = self._proofs[method]
        with self._analysing(method) as (obligations, constants):
            if obligations and constants <= proof.constants:
                obligations.concentrate_on({site for site in proof.open if site.kind != Kind.LIBRARY})
                obligations.discharge_now(in_stages(self._schedule, COSTLY), deadline)
                obligations.explain(deadline)
                return obligations
        return None

    @contextmanager
    def _analysing(self, method: Method) -> Iterator[tuple[Obligations | None, set[FieldRef]]]:
        """Gives what the forward analysis leaves open, if it can finish, and the constants that it uses."""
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

        self._in_progress.append(method)  # Provers run its blocks again, and those may call it.
        obligations = None
        with self._faults.contained("local proofs"):
            analysis = IsolatedAnalysis(self._program, self._types, self._nothing_known, constant, result_of)
            analysis.start_method(method)
            forward = ForwardResult(analysis, [])
            if forward.advance(Deadline(budget.ONE_METHOD)) and not analysis.has_lost_paths:
                problem = Problem(forward, self._solver, count_caught=self._count_caught, wants_lemmas=False)
                obligations = Obligations(problem, METHOD, self._faults)
        with self._faults.contained("local proofs"):
            yield obligations, used
        self._in_progress.pop()


def _worth_relating(obligations: Obligations) -> set[Site]:
    wanted = {site: failures for site, failures in obligations.failures.items() if site.kind in ABOUT_NUMBERS}
    contexts = {failure.context for failures in wanted.values() for failure in failures}
    if any(len(context.body.statements) > _MAX_RELATED for context in contexts):
        return set()
    forward = obligations.problem.forward
    hopeless = {(context, node) for context in contexts for node in _on_unmeasured_arrays(forward, context)}
    return {site for site, failures in wanted.items() if hopeless.isdisjoint(failure.point for failure in failures)}


def _on_unmeasured_arrays(forward: ForwardResult, context: Context) -> Iterator[int]:
    """The checks on an array that comes straight from the heap or a call. No relation helps: it may be empty."""
    statements, measured_at = context.body.statements, defaultdict(set)
    for node, statement in enumerate(statements):
        for part in (part for term in ir.operands(statement) for part in term.subterms() if part.op == "length"):
            measured_at[part].add(node)
    made = {ir.defined_by(statement) for statement in statements if not isinstance(statement, ir.Load | ir.Call)}
    for length, (node, *others) in measured_at.items():
        state = forward.state(context, node)
        if state and not others and length.args[0] not in made and isinstance(statements[node], ir.Check):
            known = forward.analysis.evaluator.value(length, state)
            if isinstance(known, Interval) and known.low == 0:
                yield node
