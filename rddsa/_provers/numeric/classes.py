"""Class invariants: what holds of every object of a class, whenever no thread is in the middle of changing it.

The invariant is a summary node. The code that writes the class's fields is unfolded, and an object is *open* between
two stores with nothing in between that could show it to other code. On closing, its fields are passed to the node.
Where no object that it may be is open, and no other thread can write, they are recalled from there. In a live run the
node starts from the objects in the snapshot, so the invariant may well be false of the class in general.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator

from rddsa._analysis import locksets
from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Origin, Refs
from rddsa._base.graphs import leading_to
from rddsa._domains.fixpoint import closure
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._provers.numeric.memory import Abandon, Barrier, Cell, Frame, Step, Use
from rddsa._provers.numeric.objects import Objects
from rddsa._provers.numeric.program import START, Binding, Pass, Program, Recall
from rddsa._provers.numeric.unfolding import CallHandling, MarkedEdge, Unfolding

_MAX_PER_ROOT, _MAX_IN_ALL, _MAX_SEEDS = 1200, 12_000, 400


class NoInvariant(Exception):
    """No invariant can be had, or none that speaks of this field."""

    def __init__(self, ref: FieldRef | None = None) -> None:
        self.ref = ref


class ClassProgram(Unfolding):
    """The code that writes the given fields of a class, with their invariant as a summary node."""

    def __init__(self, objects: Objects, name: str, fields: Collection[FieldRef], failures: list[Failure]) -> None:
        super().__init__(objects, failures)
        self.name, self.fields = name, tuple(fields)
        self._is_lambda = bool(objects.forward.analysis.program.hierarchy.get(name).made_at)
        self.invariant, self._spare = self.program.node(), 0
        self.formals = {
            (ref, part): self.program.like(self.memory.dimension(Cell(name, ref), part))
            for ref in self.fields
            for part in self.memory.parts_of(ref.descriptor)
        }
        self.program.formals[self.invariant] = tuple(self.formals.values())
        failing = {failure.context for failure in failures}
        graph = self.effects.graph
        self._inside = {context for context in graph if context in failing or self.is_inside(context)}
        self._leading_inside = leading_to(graph, self._inside)
        self._roots = [context for context in graph if context in self._inside and self._is_entered(context)]
        self._present: set[Hashable] = set()
        """Bases that surely hold an object of the class."""

    def is_inside(self, context: Context) -> bool:
        if self._own_method(context) or any(write.location in self.fields for write in context.writes.values()):
            return True
        return any(self._copies(context, node) for node in range(len(context.body.statements)))

    def _own_method(self, context: Context) -> str | None:
        """The name of the context's method, if that is a constructor or an instance method of the class."""
        method = context.body.method
        return method.ref.name if method and method.ref.owner == self.name and not method.is_static else None

    def _copies(self, context: Context, node: int) -> bool:
        """Whether the statement may clone an object of the class."""
        statement = context.body.statements[node]
        if not isinstance(statement, ir.Clone) or not (state := self.forward.state(context, node)):
            return False
        types, sources = self.forward.analysis.types, self.evaluator.value(statement.source, state).objects
        return any(types.is_instance(obj, self.name) is not False for obj in sources)

    def _is_entered(self, context: Context) -> bool:
        return context.is_root or any(caller not in self._inside for caller, _ in context.callers)

    def is_seen(self, obj: Obj) -> bool:
        """Whether the invariant has taken this object into account."""
        return obj.origin in (Origin.LIVE, Origin.GROUP, Origin.PRECOMPUTED, Origin.NEW)

    def unfold(self, limit: int = _MAX_IN_ALL) -> Program:
        for root in self._roots:  # It grows as calls turn out too large to unfold.
            self._spare = _MAX_PER_ROOT
            self.start(root)
            if self.program.size > limit:
                raise NoInvariant
        self.seed()
        self._place_transfers()
        return self.finish()

    def handling(self, frame: Frame, callee: Context) -> CallHandling:
        size = len(callee.body.statements)
        is_wanted = callee in self._inside or (callee not in self._leading_inside and self.objects.is_small(callee))
        if frame.context is callee and not self.effects.is_recursive(callee):
            return CallHandling.UNFOLD  # The root itself.
        if is_wanted and size <= self._spare and not self.effects.is_recursive(callee):
            self._spare -= size
            return CallHandling.UNFOLD
        if callee in self._inside and callee not in self._roots:
            self._roots.append(callee)
        return CallHandling.SKIP

    def seed(self) -> None:
        """Passes the objects that exist already."""
        initial, hierarchy = self.forward.analysis.initial, self.forward.analysis.program.hierarchy
        classes = {name for name in initial.instantiated if hierarchy.is_subtype(name, self.name)}
        objects = initial.snapshot.objects.items()
        live = [Obj(Origin.LIVE, found.class_name, key) for key, found in objects if found.class_name in classes]
        precomputed = [
            o for o in initial.precomputed_objects if o.cls[0] != "[" and hierarchy.is_subtype(o.cls, self.name)
        ]
        if len(live) + len(precomputed) > _MAX_SEEDS or initial.unseen:
            raise NoInvariant
        for obj in live + precomputed:
            values = [operation for ref in self.fields for operation in self.present_values(Cell(obj, ref))]
            self.add(START, self.invariant, [*values, Pass(self._binding(obj, self.fields))])

    # ---- marks

    def use(self, frame: Frame, holder: Term, state: State, opens: bool = False) -> Use:
        if not self.fields:
            return Use(None, ())
        places = [build.field(holder, ref) for ref in self.fields]
        cells = [self.cell(frame, place, state) for place in places]
        steady = tuple(place.payload for place in places if self.effects.is_undisturbed(frame.context, place, state))
        if opens and (cells[0] is None or steady != self.fields):
            raise NoInvariant(next((ref for ref in self.fields if ref not in steady), None))
        is_seen = cells[0] and all(map(self.is_seen, self.evaluator.value(holder, state).objects))
        return Use(cells[0] and cells[0].base, steady if is_seen else (), opens)

    def receiver(self, frame: Frame) -> Term | None:
        """`this` in an instance method of the class."""
        body = frame.context.body
        is_own = self._own_method(frame.context) and not body.entry
        return body.parameters[0] if is_own and body.parameters[0] in body.fixed_parameters else None

    def _is_constructor(self, context: Context) -> bool:
        return self._own_method(context) == "<init>" and not context.body.entry

    def marks(self, frame: Frame, node: int, state: State) -> list[Step]:
        context, this = frame.context, self.receiver(frame)
        statement = context.body.statements[node]
        if self._is_constructor(context) and (node == 0 or isinstance(statement, ir.Return)):
            if this is None:
                raise NoInvariant
            use = self.use(frame, this, state, opens=True)._replace(steady=())
            is_first = node == 0 and not any(self._is_chained(caller, at) for caller, at in context.callers)
            return [use, *self.zeroed(Cell(use.base, ref) for ref in self.fields if is_first)]
        if node == 0 and this and self.fields:
            use = self.use(frame, this, state)
            if not frame.caller and all(map(self.is_seen, self.evaluator.value(this, state).objects)):
                self._present.add(use.base)
            return [use]
        is_store = isinstance(statement, ir.Store)
        marks: list[Step] = []
        if isinstance(statement, ir.Load | ir.Store) and statement.place.payload in self.fields:
            use = self.use(frame, statement.place.args[0], state, opens=is_store)
            # A lambda has no constructor. Its fields are stored once, into an object that has no invariant yet.
            marks.append(use._replace(steady=()) if is_store and self._is_lambda else use)
        if isinstance(statement, ir.Clone) and self._copies(context, node):
            # The copy keeps the fields as they are now, so they are passed to the invariant.
            for ref in self.fields:
                if not self.effects.is_undisturbed(context, build.field(statement.source, ref), state):
                    raise NoInvariant(ref)
            marks += self._showing((statement.source,), state)
        if isinstance(statement, ir.Store | ir.Throw):
            marks += self._showing((statement.value,), state)
        elif isinstance(statement, ir.Call) and statement.spawn:
            marks += self._showing(statement.arguments, state)
        if self.effects.hands_over(context, node):  # The new owner counts on the invariant of all that it reaches.
            marks += self.barrier(frame, state, None, ())
        return marks

    def _is_chained(self, caller: Context, node: int) -> bool:
        """Whether this may be `this(…)`, before which a constructor can have set fields."""
        if self._own_method(caller) != "<init>":
            return False
        call = caller.body.statements[node]
        return not isinstance(call, ir.Call) or bool(caller.body.entry) or call.arguments[0].payload == "l0"

    def _showing(self, terms: Iterable[Term], state: State) -> list[Step]:
        return [Barrier(objects=self.evaluator.value(term, state)) for term in terms if term.sort == REFERENCE]

    def barrier(self, frame: Frame, state: State, callee: Context | None, arguments: tuple[Term, ...]) -> list[Step]:
        marks = self._showing(arguments, state)
        if callee is None or callee in self._leading_inside or self.effects.hands_over(callee):
            marks.append(Barrier(hidden=frozenset(self._hidden(frame, state))))
        return marks

    def _hidden(self, frame: Frame, state: State, passed: tuple[Term, ...] = ()) -> Iterator[Hashable]:
        """New objects that nobody else has seen. What a caller has passed on is left to the callee's state."""
        given = [self.evaluator.value(term, state) for term in passed if term.sort == REFERENCE]
        for variable in (hold.subject for hold in state.held if hold.kind == locksets.FRESH):
            refs = self.evaluator.value(variable, state)
            if not any(self.forward.analysis.types.may_alias(refs, other) for other in given):
                yield self.objects.only_one(Refs(refs.objects)) or frame.variable(variable)
        if (site := frame.caller) and (before := self.forward.state(site.frame.context, site.node)):
            yield from self._hidden(site.frame, before, ir.operands(site.frame.context.body.statements[site.node]))

    def unwinding(self, frame: Frame) -> list[Step]:
        context = frame.context
        leaving, state = self.forward.analysis.unwinding_state(context), self.forward.state(context, 0)
        if not self._is_constructor(context) or state is None or leaving is None:
            return []
        this = context.body.parameters[0]
        is_unseen = locksets.Guard(locksets.FRESH, this) in leaving.held
        return [Abandon(self.use(frame, this, state).base)] if is_unseen and self.fields else []

    # ---- passing and recalling

    def _binding(self, base: Hashable, fields: Collection[FieldRef]) -> Binding:
        pairs = ((formal, Cell(base, ref), part) for (ref, part), formal in self.formals.items() if ref in fields)
        return tuple((formal, self.memory.dimension(cell, part)) for formal, cell, part in pairs)

    def _may_alias(self, base: Hashable, objects: Refs) -> bool:
        return self.forward.analysis.types.may_alias(self.memory.objects[base], objects)

    def _closes(self, barrier: Barrier, base: Hashable) -> bool:
        if barrier.base:
            return barrier.base == base
        return self._may_alias(base, barrier.objects) if barrier.objects else base not in barrier.hidden

    def _stops(self, edge: MarkedEdge, base: Hashable) -> bool:
        return any(self._closes(step, base) for step in edge.steps if isinstance(step, Barrier))

    def _open_bases(self) -> dict[int, list[Hashable]]:
        """By node. A base is open on the paths from one of its stores to another that meet no barrier."""
        leaving, arriving = defaultdict(list), defaultdict(list)
        stores: dict[Hashable, list[MarkedEdge]] = defaultdict(list)
        for edge in self.edges:
            leaving[edge.source].append(edge)
            arriving[edge.target].append(edge)
            for step in edge.steps:
                if isinstance(step, Abandon) or (isinstance(step, Use) and step.opens):
                    stores[step.base].append(edge)

        def between_stores(base: Hashable) -> set[int]:
            starts = (e.target for e in stores[base] if not self._stops(e, base) and not _abandons(e, base))
            after = closure(starts, lambda node: (e.target for e in leaving[node] if not self._stops(e, base)))
            ends = (e.source for e in stores[base])
            return after & closure(ends, lambda node: (e.source for e in arriving[node] if not self._stops(e, base)))

        open_at: dict[int, list[Hashable]] = defaultdict(list)
        for base in stores:
            for node in between_stores(base):
                open_at[node].append(base)
        return open_at

    def _place_transfers(self) -> None:
        open_at = self._open_bases()
        edges, self.edges = self.edges, []
        aside = {*self.program.failures.values(), *self.program.formals}
        for edge in edges:
            self.edges += [edge] if edge.target in aside else self._with_transfers(edge, open_at)

    def _with_transfers(self, edge: MarkedEdge, open_at: dict[int, list[Hashable]]) -> Iterator[MarkedEdge]:
        def recall_unless_open(base: Hashable, fields: tuple[FieldRef, ...], opened: list[Hashable]) -> list[Recall]:
            is_closed = fields and not any(self._may_alias(base, self.memory.objects[other]) for other in opened)
            return [Recall(self.invariant, self._binding(base, fields))] if is_closed else []

        def closing(node: int, base: Hashable) -> MarkedEdge:
            return MarkedEdge(node, self.invariant, [Pass(self._binding(base, self.fields))])

        before, after = open_at[edge.source], open_at[edge.target]
        uses = [step for step in edge.steps if isinstance(step, Use)]
        stored = [use.base for use in uses if use.opens]
        changed = [base for base in dict.fromkeys(before + stored) if not _abandons(edge, base)]
        steps = [*(r for use in uses for r in recall_unless_open(use.base, use.steady, before)), *edge.steps]
        # A path that has changed nothing may join one that has, and must not then pass on arbitrary values.
        # No other thread can write here, since none can at the store that follows.
        for base in (base for base in after if base in self._present and base not in stored):
            if base not in before or self._stops(edge, base):
                steps += recall_unless_open(base, self.fields, [b for b in before + stored if b != base])
        yield MarkedEdge(edge.source, done := self.program.node(), steps)
        yield MarkedEdge(done, edge.target, ())
        for base in changed:
            if self._stops(edge, base):
                yield closing(done if base in stored else edge.source, base)
            elif base not in after:
                yield closing(done, base)


def _abandons(edge: MarkedEdge, base: Hashable) -> bool:
    return any(isinstance(step, Abandon) and step.base == base for step in edge.steps)
