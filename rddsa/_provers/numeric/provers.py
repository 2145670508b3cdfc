"""The provers that refute failures by invariants between numbers."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import ClassVar

from rddsa._analysis.clients import ClassAnalysis
from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure
from rddsa._base.deadline import Deadline
from rddsa._domains.octagon import Octagon
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._provers.numeric.classes import ClassProgram, NoInvariant
from rddsa._provers.numeric.clauses import clauses_of
from rddsa._provers.numeric.clients import StandaloneProgram
from rddsa._provers.numeric.grids import with_grids
from rddsa._provers.numeric.invariants import Invariants, find_invariants
from rddsa._provers.numeric.lemmas import lemmas_at
from rddsa._provers.numeric.objects import Objects
from rddsa._provers.numeric.program import Program
from rddsa._provers.numeric.regions import regions
from rddsa._provers.numeric.simplify import leading_to, simplified, sliced
from rddsa._provers.prover import REFUTED, Outcome, Outcomes, Problem
from rddsa._smt.horn import has_solution

_MAX_FIELDS, _MAX_NODES_OF_A_CLASS = 10, 60_000
_MAX_POLYHEDRAL_DIMENSIONS, _MAX_HORN_EDGES = 14, 150
_MAX_POLYHEDRAL_OPERATIONS = 200
"""On one edge, in the middle of which the time is not checked."""


class Octagons:
    """Unfolds the regions around the failures. It keeps the programs in which it fails, for the costlier domains."""

    name: ClassVar[str] = "octagons"

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._programs: dict[Failure, list[Program]] = defaultdict(list)
        self._asked: set[Failure] = set()

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        self._asked.update(failures)
        outcomes: dict[Failure, Outcome] = {}
        for region in regions(self._problem.shared(Objects), failures, deadline):
            probes = {
                (context, node): probe
                for (context, node), probe in region.probes.items()
                if self._problem.wants_lemmas and region.sees_every_run_of(context)
            }
            found = self.solve(region.finish(), [probe.node for probe in probes.values()], deadline, outcomes)
            for point, probe in probes.items():
                if probe.node in found:
                    self._problem.lemmas[point] = lemmas_at(probe, found[probe.node])
        return outcomes

    def solve(
        self, program: Program, probed: Collection[int], deadline: Deadline, outcomes: dict[Failure, Outcome]
    ) -> Invariants:
        """Enters the failures that it refutes in `outcomes`. Answers no invariants if the time runs out."""
        program = simplified(program, {*program.failures.values(), *probed})
        found = find_invariants(program, Octagon, deadline)
        if found is None:
            return {}
        reached = found.keys() & program.failures.values()
        if reached and (refined := with_grids(leading_to(program, reached))):
            reached &= (find_invariants(simplified(refined, reached), Octagon, deadline) or found).keys()
        for failure, node in program.failures.items():
            if node in reached:
                self._programs[failure].append(program)
            else:
                outcomes[failure] = REFUTED
        return found

    def slices(self, failure: Failure, deadline: Deadline) -> Iterator[tuple[Program, int]]:
        """What bears on the failure in each program in which octagons were not enough, and its node there."""
        if failure not in self._asked:
            self.decide([failure], deadline)
        for program in self._programs[failure]:
            yield sliced(program, program.failures[failure]), program.failures[failure]


class ClassInvariants:
    """Relates the fields of every object of a class whose fields the failing code reads."""

    name: ClassVar[str] = "class-invariants"

    def __init__(self, problem: Problem) -> None:
        self._forward, self._effects = problem.forward, problem.effects
        self._objects, self._octagons = problem.shared(Objects), problem.shared(Octagons)
        self._hierarchy = problem.forward.analysis.program.hierarchy

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        failing: dict[str, dict[Failure, None]] = defaultdict(dict)
        read: dict[str, list[FieldRef]] = defaultdict(list)
        for failure in failures:
            for ref in self._fields_of_many_objects(failure.context):
                failing[ref.owner][failure] = None
                read[ref.owner].append(ref)
        outcomes: dict[Failure, Outcome] = {}
        for name in sorted(failing):
            declared = (field.ref for field in self._hierarchy.instance_fields(name) if field.ref.owner == name)
            others = (ref for ref in declared if ref.descriptor[0] in "BCSIJ[")
            fields = list(dict.fromkeys([*read[name], *others]))[:_MAX_FIELDS]
            while fields and deadline.has_time():
                try:
                    program = ClassProgram(self._objects, name, fields, list(failing[name])).unfold()
                    self._octagons.solve(program, (), deadline, outcomes)
                    break
                except NoInvariant as missing:
                    fields = [ref for ref in fields if missing.ref and ref != missing.ref]
        return outcomes

    def _fields_of_many_objects(self, context: Context) -> Iterator[FieldRef]:
        """That the context reads. Where there is just one object, its fields are cells of every region already."""
        for node, statement in enumerate(context.body.statements):
            if not isinstance(statement, ir.Load) or statement.place.op != "field":
                continue
            ref, state = statement.place.payload, self._forward.state(context, node)
            if state is None or ref.descriptor in "FD" or self._hierarchy.get(ref.owner).is_jdk:
                continue
            holder = self._forward.analysis.evaluator.value(statement.place.args[0], state)
            is_private = self._effects.is_private(context, statement.place, state)
            if not (is_private and self._objects.only_one(holder) and self._starts_in_snapshot(context)):
                yield ref

    def _starts_in_snapshot(self, context: Context) -> bool:
        while context.parent and not context.is_root:
            context = context.parent
        return context in self._forward.threads


class InvariantsUnderClients:
    """For a class on its own: finds its invariant, and what holds at each loop head and at the end of each method."""

    name: ClassVar[str] = "class-invariants"

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.unfolding: StandaloneProgram | None = None
        self.states: Invariants = {}
        self.limit: str | None = None
        """Why it has found nothing."""

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        analysis, outcomes = self._problem.forward.analysis, dict[Failure, Outcome]()
        assert isinstance(analysis, ClassAnalysis)
        unfolding = StandaloneProgram(self._problem.shared(Objects), analysis.subject, list(failures))
        try:
            program = unfolding.unfold(_MAX_NODES_OF_A_CLASS)
        except NoInvariant:
            self.limit = "the class is too large, or writes its fields in a way that cannot be followed"
            return {}
        wanted = [unfolding.invariant, *(probe.node for probe in unfolding.probes.values())]
        states = self._problem.shared(Octagons).solve(program, wanted, deadline, outcomes)
        if not states:
            self.limit = "the time for relations between numbers ran out"
            return {}
        self.unfolding, self.states = unfolding, states
        for context in analysis.contexts.all:
            for head in context.body.loop_heads:
                if (probe := unfolding.probes.get((context.body.method, head))) and probe.node in states:
                    self._problem.lemmas[context, head] = lemmas_at(probe, states[probe.node])
        return outcomes


class _OnSlices:
    """Works on what the octagons have left. It stops at the first failure that it cannot refute."""

    def __init__(self, problem: Problem) -> None:
        self._octagons = problem.shared(Octagons)

    def decide(self, failures: Sequence[Failure], deadline: Deadline) -> Outcomes:
        outcomes = {}
        for failure in failures:
            slices = self._octagons.slices(failure, deadline)
            if not any(deadline.has_time() and self._refutes(program, node, deadline) for program, node in slices):
                break
            outcomes[failure] = REFUTED
        return outcomes

    def _refutes(self, program: Program, node: int, deadline: Deadline) -> bool:
        raise NotImplementedError


class Polyhedra(_OnSlices):
    """Finds invariants inside the octagons', and then carries error polyhedra backward inside those."""

    name: ClassVar[str] = "polyhedra"

    def _refutes(self, program: Program, node: int, deadline: Deadline) -> bool:
        # isl takes a tenth of a second to load, and most verdicts never need it.
        from rddsa._domains.polyhedron import Polyhedron, TooComplex
        from rddsa._provers.numeric.error_polyhedra import refutes

        is_short = all(len(edge.operations) <= _MAX_POLYHEDRAL_OPERATIONS for edge in program.edges)
        if is_short and max(map(len, program.live.values())) <= _MAX_POLYHEDRAL_DIMENSIONS:
            with suppress(TooComplex):
                octagons = find_invariants(program, Octagon, deadline)
                found = octagons and find_invariants(program, Polyhedron, deadline, octagons)
                return bool(found and (node not in found or refutes(program, node, found, deadline)))
        return False


class HornClauses(_OnSlices):
    """Hands the program to z3's Horn solver, with the octagons' invariants."""

    name: ClassVar[str] = "horn"

    def _refutes(self, program: Program, node: int, deadline: Deadline) -> bool:
        found = find_invariants(program, Octagon, deadline) if len(program.edges) <= _MAX_HORN_EDGES else None
        if not found or not deadline.has_time():
            return False
        return has_solution(clauses_of(program, node, found), deadline.seconds_left)
