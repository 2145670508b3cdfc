"""Class invariants: what holds of every object of a class, whenever no thread is in the middle of changing it.

The invariant is a summary node. The code that writes the class's fields is unfolded, and an object is *open* between
two stores with nothing in between that could show it to other code. On closing, its fields are passed to the node.
Where no object that it may be is open, and no other thread can write, they are recalled from there. In a live run the
node starts from the objects in the snapshot, so the invariant may well be false of the class in general.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from rddsa._classfile.names import FieldRef
from rddsa._forward import holds
from rddsa._forward.context import Context
from rddsa._forward.escapes import Failure
from rddsa._forward.state import State
from rddsa._forward.values import Obj, Origin, Refs
from rddsa._graphs import leading_to
from rddsa._ir import statements as ir
from rddsa._numeric.memory import Cell, Frame, Variable, parts_of
from rddsa._numeric.objects import Objects
from rddsa._numeric.program import START, Binding, Pass, Program, Recall
from rddsa._numeric.unfolding import Draft, Way
from rddsa._numeric.watching import Watching
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term

_MAX_PER_ROOT, _MAX_IN_ALL, _MAX_SEEDS = 1200, 12_000, 400


class Unfit(Exception):
    """No invariant can be had, or none that speaks of this field."""

    def __init__(self, ref: FieldRef | None = None) -> None:
        self.ref = ref


class _Use(NamedTuple):
    base: Hashable
    steady: tuple[FieldRef, ...]
    """The fields that may be recalled here."""
    opens: bool = False


class _Barrier(NamedTuple):
    """Closes the base, or whatever may be one of the objects, or with neither, all but the hidden bases."""

    base: Hashable = None
    objects: Refs | None = None
    hidden: frozenset[Hashable] = frozenset()


class _Abandon(NamedTuple):
    """A constructor has failed before anybody else saw the object."""

    base: Hashable


class ClassProgram(Watching):
    def __init__(self, objects: Objects, name: str, fields: Collection[FieldRef], failures: list[Failure]) -> None:
        super().__init__(objects, failures)
        self.name, self.fields = name, tuple(fields)
        self._is_lambda = bool(objects.future.analysis.program.hierarchy.get(name).made_at)
        self.invariant, self._spare = self.program.node(), 0
        self.formals = {
            (ref, part): self.program.like(self.memory.dimension(Cell(name, ref), part))
            for ref in self.fields
            for part in parts_of(ref.descriptor)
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
        method = context.body.method
        is_own = method is not None and method.ref.owner == self.name and not method.is_static
        writes = any(write.location in self.fields for write in context.writes.values())
        return is_own or writes or any(self._copies(context, node) for node in range(len(context.body.statements)))

    def _copies(self, context: Context, node: int) -> bool:
        """Whether the statement may clone an object of the class."""
        statement = context.body.statements[node]
        if not isinstance(statement, ir.Clone) or not (state := self.future.state(context, node)):
            return False
        types, sources = self.future.analysis.types, self.evaluator.value(statement.source, state).objects
        return any(types.is_instance(obj, self.name) is not False for obj in sources)

    def _is_entered(self, context: Context) -> bool:
        return context.is_root or any(caller not in self._inside for caller, _ in context.callers)

    def is_seen(self, obj: Obj) -> bool:
        """Whether the invariant has taken this object into account."""
        return obj.origin in (Origin.LIVE, Origin.GROUP, Origin.PRESET, Origin.NEW)

    def unfold(self, limit: int = _MAX_IN_ALL) -> Program:
        for root in self._roots:  # It grows as calls turn out too large to unfold.
            self._spare = _MAX_PER_ROOT
            self.start(root)
            if self.program.size > limit:
                raise Unfit
        self.seed()
        self._place_transfers()
        return self.finish()

    def way(self, frame: Frame, callee: Context) -> Way:
        size = len(callee.body.statements)
        is_wanted = callee in self._inside or (callee not in self._leading_inside and self.objects.is_small(callee))
        if frame.context is callee and not self.effects.is_recursive(callee):
            return Way.UNFOLD  # The root itself.
        if is_wanted and size <= self._spare and not self.effects.is_recursive(callee):
            self._spare -= size
            return Way.UNFOLD
        if callee in self._inside and callee not in self._roots:
            self._roots.append(callee)
        return Way.SKIP

    def seed(self) -> None:
        """Passes the objects that exist already."""
        initial, hierarchy = self.future.analysis.initial, self.future.analysis.program.hierarchy
        classes = {name for name in initial.instantiated if hierarchy.is_subtype(name, self.name)}
        live = [
            Obj(Origin.LIVE, o.class_name, n) for n, o in initial.snapshot.objects.items() if o.class_name in classes
        ]
        preset = [o for o in initial.preset_objects if o.cls[0] != "[" and hierarchy.is_subtype(o.cls, self.name)]
        if len(live) + len(preset) > _MAX_SEEDS or initial.unseen:
            raise Unfit
        for obj in live + preset:
            values = [operation for ref in self.fields for operation in self.present_values(Cell(obj, ref))]
            self.add(START, self.invariant, [*values, Pass(self._binding(obj, self.fields))])

    # ---- marks

    def use(self, frame: Frame, holder: Term, state: State, opens: bool = False) -> _Use:
        if not self.fields:
            return _Use(None, ())
        places = [build.field(holder, ref) for ref in self.fields]
        cells = [self.cell(frame, place, state) for place in places]
        steady = tuple(place.payload for place in places if self.effects.is_undisturbed(frame.context, place, state))
        if opens and (cells[0] is None or steady != self.fields):
            raise Unfit(next((ref for ref in self.fields if ref not in steady), None))
        is_seen = cells[0] and all(map(self.is_seen, self.evaluator.value(holder, state).objects))
        return _Use(cells[0] and cells[0].base, steady if is_seen else (), opens)

    def receiver(self, frame: Frame) -> Term | None:
        """`this` in an instance method of the class."""
        body = frame.context.body
        is_own = body.method and body.method.ref.owner == self.name and not body.method.is_static and not body.entry
        return body.parameters[0] if is_own and body.parameters[0] in body.fixed_parameters else None

    def _is_constructor(self, context: Context) -> bool:
        method = context.body.method
        return method is not None and method.ref[:2] == (self.name, "<init>") and not context.body.entry

    def marks(self, frame: Frame, node: int, state: State) -> list[Any]:
        context, this = frame.context, self.receiver(frame)
        statement = context.body.statements[node]
        if self._is_constructor(context) and (node == 0 or isinstance(statement, ir.Return)):
            if this is None:
                raise Unfit
            use = self.use(frame, this, state, opens=True)._replace(steady=())
            is_first = node == 0 and not any(self._is_chained(caller, at) for caller, at in context.callers)
            return [use, *self.zeroed(Cell(use.base, ref) for ref in self.fields if is_first)]
        if node == 0 and this and self.fields:
            use = self.use(frame, this, state)
            if not frame.caller and all(map(self.is_seen, self.evaluator.value(this, state).objects)):
                self._present.add(use.base)
            return [use]
        is_store = isinstance(statement, ir.Store)
        marks: list[Any] = []
        if isinstance(statement, ir.Load | ir.Store) and statement.place.payload in self.fields:
            use = self.use(frame, statement.place.args[0], state, opens=is_store)
            # A lambda has no constructor. Its fields are stored once, into an object that has no invariant yet.
            marks.append(use._replace(steady=()) if is_store and self._is_lambda else use)
        if isinstance(statement, ir.Clone) and self._copies(context, node):
            # The copy keeps the fields as they are now, so they are passed to the invariant.
            for ref in self.fields:
                if not self.effects.is_undisturbed(context, build.field(statement.source, ref), state):
                    raise Unfit(ref)
            marks += self._showing((statement.source,), state)
        shown = statement.arguments if isinstance(statement, ir.Call) and statement.spawn else ()
        return marks + self._showing((statement.value,) if isinstance(statement, ir.Store | ir.Throw) else shown, state)

    def _is_chained(self, caller: Context, node: int) -> bool:
        """Whether this may be `this(…)`, before which a constructor can have set fields."""
        method, call = caller.body.method, caller.body.statements[node]
        is_own = method is not None and method.ref[:2] == (self.name, "<init>")
        return is_own and (
            not isinstance(call, ir.Call) or bool(caller.body.entry) or call.arguments[0].payload == "l0"
        )

    def _showing(self, terms: Iterable[Term], state: State) -> list[Any]:
        return [_Barrier(objects=self.evaluator.value(term, state)) for term in terms if term.sort == REFERENCE]

    def barrier(self, frame: Frame, state: State, callee: Context | None, arguments: tuple[Term, ...]) -> list[Any]:
        is_open_to_all = callee is None or callee in self._leading_inside
        return (
            self._showing(arguments, state) + [_Barrier(hidden=frozenset(self._hidden(frame, state)))] * is_open_to_all
        )

    def _hidden(self, frame: Frame, state: State, passed: tuple[Term, ...] = ()) -> Iterator[Hashable]:
        """New objects that nobody else has seen. What a caller has passed on is left to the callee's state."""
        given = [self.evaluator.value(term, state) for term in passed if term.sort == REFERENCE]
        for variable in (hold.subject for hold in state.held if hold.kind == holds.FRESH):
            refs = self.evaluator.value(variable, state)
            if not any(self.future.analysis.types.may_alias(refs, other) for other in given):
                yield self.objects.only_one(Refs(refs.objects)) or frame.variable(variable)
        if frame.caller and (before := self.future.state(frame.caller[0].context, frame.caller[1])):
            call = frame.caller[0].context.body.statements[frame.caller[1]]
            yield from self._hidden(frame.caller[0], before, ir.operands(call))

    def rebinding(self, variable: Variable) -> list[Any]:
        return [_Barrier(variable)]

    def unwinding(self, frame: Frame) -> list[Any]:
        context = frame.context
        leaving, state = self.future.analysis.engine.peek((context, "unwinding")), self.future.state(context, 0)
        if not self._is_constructor(context) or state is None or leaving is None:
            return []
        this = context.body.parameters[0]
        is_unseen = holds.Hold(holds.FRESH, this) in leaving.held
        return [_Abandon(self.use(frame, this, state).base)] if is_unseen and self.fields else []

    # ---- passing and recalling

    def _binding(self, base: Hashable, fields: Collection[FieldRef]) -> Binding:
        pairs = ((formal, Cell(base, ref), part) for (ref, part), formal in self.formals.items() if ref in fields)
        return tuple((formal, self.memory.dimension(cell, part)) for formal, cell, part in pairs)

    def _may_alias(self, base: Hashable, objects: Refs) -> bool:
        return self.future.analysis.types.may_alias(self.memory.objects[base], objects)

    def _stops(self, draft: Draft, base: Hashable) -> bool:
        return any(
            step.base == base
            if step.base
            else self._may_alias(base, step.objects)
            if step.objects
            else base not in step.hidden
            for step in draft.steps
            if isinstance(step, _Barrier)
        )

    def _open_nodes(self, base: Hashable, stores: list[Draft], edges: tuple[dict[int, list[Draft]], ...]) -> set[int]:
        def reached(starts: list[int], end: int) -> set[int]:
            found = set(starts)
            while starts:
                for draft in edges[end][starts.pop()]:
                    if draft[end] not in found and not self._stops(draft, base):
                        found.add(draft[end])  # type: ignore[arg-type]
                        starts.append(draft[end])  # type: ignore[arg-type]
            return found

        after = reached([d.target for d in stores if not self._stops(d, base) and not _abandons(d, base)], 1)
        return after & reached([draft.source for draft in stores], 0)

    def _place_transfers(self) -> None:
        edges: tuple[dict[int, list[Draft]], ...] = defaultdict(list), defaultdict(list)
        stores: dict[Hashable, list[Draft]] = defaultdict(list)
        for draft in self.drafts:
            edges[0][draft.target].append(draft)
            edges[1][draft.source].append(draft)
            for step in draft.steps:
                if isinstance(step, _Abandon) or (isinstance(step, _Use) and step.opens):
                    stores[step.base].append(draft)
        open_at: dict[int, list[Hashable]] = defaultdict(list)
        for base, found in stores.items():
            for node in self._open_nodes(base, found, edges):
                open_at[node].append(base)
        drafts, self.drafts = self.drafts, []
        aside = {*self.program.failures.values(), *self.program.formals}
        for draft in drafts:
            self.drafts += [draft] if draft.target in aside else self._with_transfers(draft, open_at)

    def _with_transfers(self, draft: Draft, open_at: dict[int, list[Hashable]]) -> Iterator[Draft]:
        def recall_unless_open(base: Hashable, fields: tuple[FieldRef, ...], opened: list[Hashable]) -> list[Recall]:
            is_closed = fields and not any(self._may_alias(base, self.memory.objects[other]) for other in opened)
            return [Recall(self.invariant, self._binding(base, fields))] if is_closed else []

        def closing(node: int, base: Hashable) -> Draft:
            return Draft(node, self.invariant, [Pass(self._binding(base, self.fields))])

        before, after = open_at[draft.source], open_at[draft.target]
        uses = [step for step in draft.steps if isinstance(step, _Use)]
        stored = [use.base for use in uses if use.opens]
        changed = [base for base in dict.fromkeys(before + stored) if not _abandons(draft, base)]
        steps = [*(r for use in uses for r in recall_unless_open(use.base, use.steady, before)), *draft.steps]
        # A path that has changed nothing may join one that has, and must not then pass on arbitrary values.
        # No other thread can write here, since none can at the store that follows.
        for base in (base for base in after if base in self._present and base not in stored):
            if base not in before or self._stops(draft, base):
                steps += recall_unless_open(base, self.fields, [b for b in before + stored if b != base])
        yield Draft(draft.source, done := self.program.node(), steps)
        yield Draft(done, draft.target, ())
        for base in changed:
            if self._stops(draft, base):
                yield closing(done if base in stored else draft.source, base)
            elif base not in after:
                yield closing(done, base)


def _abandons(draft: Draft, base: Hashable) -> bool:
    return any(isinstance(step, _Abandon) and step.base == base for step in draft.steps)
