"""What is found about a class: its invariants, those of its loops, its methods' postconditions, and its open sites."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

from rddsa._analysis.clients import ClassAnalysis, OneThread
from rddsa._analysis.context import Context
from rddsa._analysis.interpreter import result_variable
from rddsa._analysis.program import Program
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import Obj, Origin, Refs
from rddsa._base.deadline import Deadline
from rddsa._base.errors import InputError
from rddsa._domains.linear import Linear
from rddsa._engine import budget
from rddsa._engine.faults import Faults
from rddsa._engine.local import LocalProofs
from rddsa._engine.obligations import Obligations
from rddsa._engine.schedule import CLASS, SCHEDULE
from rddsa._engine.standalone.arrays import range_invariants
from rddsa._engine.standalone.discipline import classify
from rddsa._engine.standalone.shapes import Shapes, find_shapes
from rddsa._engine.standalone.subject import read_subject
from rddsa._engine.standalone.wording import word_numbers, word_range
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import SYNTHETIC, Method
from rddsa._frontend.classfile.names import class_name, descriptor_of, parse_signature, simple_name
from rddsa._frontend.ir.sites import Site, sites_in
from rddsa._frontend.ir.statements import Kind
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._provers.backward import naming
from rddsa._provers.backward.prover import Formulas
from rddsa._provers.numeric.clients import END, StandaloneProgram, is_old
from rddsa._provers.numeric.invariants import Invariants
from rddsa._provers.numeric.memory import Part, term_for
from rddsa._provers.numeric.program import Probe
from rddsa._provers.numeric.provers import InvariantsUnderClients
from rddsa._provers.numeric.transfer import limits_of
from rddsa._provers.prover import Problem
from rddsa._report.verdict import Finding, InternalError
from rddsa._smt.solver import Solver


@dataclass
class MethodFindings:
    postconditions: list[str] = field(default_factory=list)
    loops: list[tuple[int | None, list[str]]] = field(default_factory=list)
    """With their lines."""


@dataclass
class ClassFindings:
    """All that `rddsa invariants` reports."""

    name: str
    invariants: list[str] = field(default_factory=list)
    methods: dict[Method, MethodFindings] = field(default_factory=dict)
    sites: set[Site] = field(default_factory=set)
    open: dict[Site, Finding] = field(default_factory=dict)
    shapes: Shapes = field(default_factory=Shapes)
    discipline: dict[str, dict[str, str]] = field(default_factory=dict)
    limits: list[str] = field(default_factory=list)
    """What was not done, and why."""


class ClassInference:
    """Runs the pipeline on one class under any clients, and puts its invariants into words."""

    def __init__(self, hierarchy: Hierarchy, name: str) -> None:
        self.subject = subject = read_subject(hierarchy, name)
        self._program = Program(hierarchy)
        constant = LocalProofs(self._program).constant
        self.forward = ForwardResult(ClassAnalysis(self._program, Types(hierarchy), subject, constant), [])
        self._findings = ClassFindings(name)
        self._contexts: dict[Method, list[Context]] = {}
        self._this = naming.named("this", descriptor_of(name), False, None)

    def findings(self) -> ClassFindings:
        found, forward = self._findings, self.forward
        methods = [method for method in self.subject.owner.methods.values() if method.read_code]
        for method in methods:
            if not self._program.body(method).is_application:
                raise InputError(f"the code of {method.ref} cannot be read")
        # What a class throws on purpose is how it answers its clients.
        found.sites = {s for m in methods for s in sites_in(self._program.body(m)) if s.kind != Kind.THROW}
        if not forward.advance(Deadline(budget.FORWARD)) or forward.analysis.has_lost_paths:
            unread = "the code uses a class that cannot be read"
            found.limits.append(unread if forward.is_complete else "the forward analysis ran out of time")
            found.open = dict.fromkeys(found.sites, Finding("unknown", "true", found.limits[0]))
            return found
        for context in forward.analysis.contexts.all:
            if context.body.method in methods:
                self._contexts.setdefault(context.body.method, []).append(context)
        problem = Problem(forward, Solver(), find_effects=OneThread)
        found.shapes = find_shapes(problem, self.subject)
        found.discipline = classify(problem, self.subject)
        obligations = Obligations(problem, CLASS, Faults(self._note_fault), found.sites.__contains__)
        obligations.discharge_now(SCHEDULE, Deadline())
        obligations.explain(Deadline(budget.CLASS_EXPLANATIONS))
        found.open = {site: obligations.finding(site) for site in obligations.outcomes}
        numbers = problem.shared(InvariantsUnderClients)
        found.limits += filter(None, [found.shapes.limit, numbers.limit])
        if numbers.unfolding:
            self._word(numbers.unfolding, numbers.states, problem.shared(Formulas))
        unused = {method.ref for method in methods if method not in self._contexts}
        reason = "no client can call its method, short of reflection"
        found.open |= {site: Finding("unknown", "true", reason) for site in found.sites if site.method in unused}
        return found

    def _note_fault(self, step: str, message: str) -> None:
        self._findings.limits.append(str(InternalError(step, message)))

    def _word(self, unfolding: StandaloneProgram, states: Invariants, prover: Formulas) -> None:
        places = {
            term_for(build.field(self._this, ref), part): formal
            for (ref, part), formal in unfolding.formals.items()
            if part is not Part.ROWS
        }
        own, probes, limits = Probe(unfolding.invariant, places), unfolding.probes, limits_of(unfolding.program)
        invariant = states[own.node].relations.constraints() if own.node in states else []
        if own.node in states:
            terms = {formal.serial: term for term, formal in own.formals.items()}
            self._findings.invariants = [*word_numbers(states[own.node], terms, limits), *self._exact_types()]
        time_for_arrays = Deadline(budget.CLASS_RANGES)
        for method in self.subject.owner.methods.values():
            if method not in self._contexts or method.access & SYNTHETIC:
                continue
            found = self._findings.methods[method] = MethodFindings()
            contexts = self._contexts[method]
            body = contexts[0].body
            for node in (*sorted(body.loop_heads, key=body.offsets.__getitem__), END):
                probe = probes.get((method, node))
                if probe is None or probe.node not in states:
                    continue
                name = partial(self._named, contexts[0], node)
                terms = {formal.serial: name(term) for term, formal in probe.formals.items()}
                known = list(_known_already(invariant, own, terms, node == END, any(c.writes for c in contexts)))
                lines = word_numbers(states[probe.node], terms, limits, known)
                if node == END:
                    found.postconditions = lines
                    continue
                ranges = [list(range_invariants(context, node, prover, time_for_arrays)) for context in contexts]
                lines += dict.fromkeys(word_range(r, name) for r in ranges[0] if all(r in other for other in ranges))
                found.loops.append((method.line_at(body.offsets[body.successors[node][0]]), lines))

    def _named(self, context: Context, node: int, term: Term) -> Term:
        assert context.body.method
        state = self.forward.state(context, max(node, 0)) or State()
        at = context.body.successors[max(node, 0)][0]
        names = {}
        for leaf in (leaf for leaf in term.leaves if leaf.op == "var"):
            if leaf is result_variable(leaf.sort):
                label, descriptor = "result", parse_signature(context.body.method.ref.descriptor).result
            else:
                label, descriptor = naming.describe_variable(context, at, leaf, state, by_position=True)
            names[leaf] = self._this if label == "this" else naming.named(label, descriptor, False, leaf)
        return build.substitute(term, names)

    def _exact_types(self) -> Iterator[str]:
        analysis = self.forward.analysis
        for ref in self.subject.fields:
            value = analysis.heap.field(Obj(Origin.SOME, ref.owner), ref)
            if isinstance(value, Refs) and all(map(analysis.types.is_exact, value.objects)):
                names = {obj.cls for obj in value.objects}
                is_one = len(names) == 1 and not any("$$" in name for name in names)
                if is_one and not analysis.program.hierarchy.is_final(class_name(ref.descriptor)):
                    yield f"{ref.name} == null || {ref.name}.getClass() == {simple_name(*names)}.class"


def _known_already(
    invariant: list[Linear], own: Probe, terms: Mapping[int, Term], is_end: bool, writes: bool
) -> Iterator[Linear]:
    """The class invariant, now and at the method's start; and that a method which writes nothing changes nothing."""
    now = {term: dimension for dimension, term in terms.items()}
    past = {term.args[0]: dimension for dimension, term in terms.items() if is_old(term)}
    for dimensions in (now, past):
        names = {formal.serial: dimensions[term] for term, formal in own.formals.items() if term in dimensions}
        yield from (form.renamed(names) for form in invariant if form.factors.keys() <= names.keys())
    for term in past.keys() & now.keys():
        if is_end and (not writes or term.op == "length"):
            difference = Linear({now[term]: 1, past[term]: -1})
            yield from (difference, difference.scaled(-1))
