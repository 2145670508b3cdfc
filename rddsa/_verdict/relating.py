"""Refuting failures by invariants between numbers. Each step answers the failures that it has refuted."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from rddsa._classfile.names import FieldRef
from rddsa._domains.octagon import Octagon
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.escapes import Failure
from rddsa._forward.future import Future
from rddsa._ir import statements as ir
from rddsa._numeric.classes import ClassProgram, Unfit
from rddsa._numeric.clauses import clauses_of
from rddsa._numeric.invariants import find_invariants
from rddsa._numeric.lemmas import lemmas_at
from rddsa._numeric.objects import Objects
from rddsa._numeric.program import Program
from rddsa._numeric.regions import regions
from rddsa._numeric.tidy import sliced, tidy
from rddsa._solver.horn import has_solution
from rddsa._terms.term import Term

_MAX_FIELDS, _MAX_POLYHEDRAL_DIMENSIONS, _MAX_HORN_EDGES = 10, 14, 150
_MAX_POLYHEDRAL_OPERATIONS = 200
"""On one edge, in the middle of which the time is not checked."""


class Relating:
    def __init__(self, future: Future, effects: Effects) -> None:
        self._objects = Objects(future, effects)
        self._programs: dict[Failure, list[Program]] = defaultdict(list)
        """Those in which octagons were not enough."""
        self.lemmas: dict[tuple[Context, int], list[Term]] = {}

    def _by_octagons(
        self, program: Program, watched: Collection[int], may_go_on: Callable[[], bool]
    ) -> tuple[list[Failure], dict]:  # type: ignore[type-arg]
        program = tidy(program, {*program.failures.values(), *watched})
        found = find_invariants(program, Octagon, may_go_on)
        if found is None:
            return [], {}
        failures = [failure for failure in program.failures if isinstance(failure, Failure)]
        for failure in failures:
            self._programs[failure] += [program] * (program.failures[failure] in found)
        return [failure for failure in failures if program.failures[failure] not in found], found

    def by_octagons(
        self, failures: Collection[Failure], may_go_on: Callable[[], bool], with_lemmas: bool = True
    ) -> Iterator[Failure]:
        for region in regions(self._objects, failures, may_go_on):
            watches = {at: w for at, w in region.watches.items() if with_lemmas and region.sees_every_run_of(at[0])}
            refuted, found = self._by_octagons(region.finish(), [watch.node for watch in watches.values()], may_go_on)
            self.lemmas |= {
                at: lemmas_at(watch, found[watch.node]) for at, watch in watches.items() if watch.node in found
            }
            yield from refuted

    def by_class_invariants(self, failures: Collection[Failure], may_go_on: Callable[[], bool]) -> Iterator[Failure]:
        by_class: dict[str, tuple[list[Failure], dict[FieldRef, None]]] = defaultdict(lambda: ([], {}))
        for failure in failures:
            refs = list(self._fields_of_many_objects(failure.context))
            for name in {ref.owner for ref in refs}:
                by_class[name][0].append(failure)
                by_class[name][1].update(dict.fromkeys(ref for ref in refs if ref.owner == name))
        for name, (failing, read) in sorted(by_class.items()):
            declared = self._objects.future.analysis.program.hierarchy.instance_fields(name)
            others = (f.ref for f in declared if f.ref.owner == name and f.ref.descriptor[0] in "BCSIJ[")
            fields = list(dict.fromkeys([*read, *others]))[:_MAX_FIELDS]
            while fields and may_go_on():
                try:
                    yield from self._by_octagons(
                        ClassProgram(self._objects, name, fields, failing).unfold(), (), may_go_on
                    )[0]
                    break
                except Unfit as unfit:
                    fields = [ref for ref in fields if unfit.ref and ref != unfit.ref]

    def _fields_of_many_objects(self, context: Context) -> Iterator[FieldRef]:
        """That the context reads. Where there is just one object, its fields are cells of every region already."""
        future = self._objects.future
        for node, statement in enumerate(context.body.statements):
            if (
                isinstance(statement, ir.Load)
                and statement.place.op == "field"
                and (state := future.state(context, node))
            ):
                ref, holder = statement.place.payload, future.analysis.evaluator.value(statement.place.args[0], state)
                is_own = ref.descriptor not in "FD" and not future.analysis.program.hierarchy.get(ref.owner).is_jdk
                is_shared = not self._objects.effects.is_private(context, statement.place, state)
                if is_own and (is_shared or not self._objects.only_one(holder) or not self._is_in_a_thread(context)):
                    yield ref

    def _is_in_a_thread(self, context: Context) -> bool:
        """One that starts in the snapshot."""
        while context.parent and not context.is_root:
            context = context.parent
        return context in self._objects.future.threads

    def _slices(self, failure: Failure) -> Iterator[tuple[Program, int]]:
        for program in self._programs.get(failure, ()):
            yield sliced(program, program.failures[failure]), program.failures[failure]

    def by_polyhedra(self, failure: Failure, may_go_on: Callable[[], bool]) -> bool:
        """Backward, inside the octagons' invariants. If that fails, forward, and backward again inside those."""
        # isl takes a tenth of a second to load, and most verdicts never need it.
        from rddsa._domains.polyhedron import Polyhedron, TooComplex
        from rddsa._numeric.error_polyhedra import refutes

        for program, node in self._slices(failure):
            is_short = all(len(edge.operations) <= _MAX_POLYHEDRAL_OPERATIONS for edge in program.edges)
            if is_short and max(map(len, program.live.values())) <= _MAX_POLYHEDRAL_DIMENSIONS:
                with suppress(TooComplex):
                    octagons = find_invariants(program, Octagon, may_go_on)
                    found = octagons and find_invariants(program, Polyhedron, may_go_on, octagons)
                    if found and (node not in found or refutes(program, node, found, may_go_on)):
                        return True
        return False

    def by_horn_clauses(self, failure: Failure, seconds: float, may_go_on: Callable[[], bool]) -> bool:
        for program, node in self._slices(failure):
            found = find_invariants(program, Octagon, may_go_on) if len(program.edges) <= _MAX_HORN_EDGES else None
            if found and may_go_on() and has_solution(clauses_of(program, node, found), seconds):
                return True
        return False
