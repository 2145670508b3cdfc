"""Which references surely point to objects that the running thread owns.

A new object belongs to the thread that makes it. A reference, in a variable or in a field, is either *owning* or
*foreign*, and the analysis keeps one invariant: no object is reachable by owning references from two threads. So two
accesses through owning references never race, however many foreign references to the object there are, as in a
registry of sessions.

- What comes out of a static, an exception, unknown code or an object reached by a foreign reference is foreign.
- A field becomes foreign if it is given a foreign reference, or is written through one.
- A task that runs once, and the consumer of a concurrent queue, are *handed* all that the reference owns. The giver's
  variables that hold such objects are foreign from there on, and so are the fields by which it could get to them.
- A `ThreadLocal` is one more variable of each thread. Of the objects in the snapshot, a thread owns those that only its
  thread locals lead to, and only by way of them.

Everything is per abstract object: a slot is marked with the objects of which it may hold a foreign instance.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import networkx as nx

from rddsa._analysis.context import Context, Location
from rddsa._analysis.hand_overs import QueueUses, may_share_a_thread, single_spawns
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj, Origin, Refs
from rddsa._base.graphs import leading_to
from rddsa._base.marks import ALL, Marks, bits
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models.ghosts import ITEMS, PER_THREAD, THREAD

_FOREIGN, _QUEUED, _THREAD_LOCAL = "always foreign", "in a concurrent queue", "in a thread local"
"""Slots, beside those of variables and fields."""
_RESULT, _ANY_HOLDER, _ANY_LIVE_HOLDER = "result", "any holder", "any live holder"
"""Slots too: the first paired with a context, the others with a location."""
_INHERITABLE, _QUEUE = "java/lang/InheritableThreadLocal", "java/util/Queue"


@dataclass(frozen=True, slots=True)
class _Use:
    """A term where a statement reads it: its slot, and the objects that it may hold."""

    slot: Hashable
    objects: int


@dataclass(frozen=True, slots=True)
class _Access:
    """A load or a store of a reference that may be to an object with an owner."""

    context: Context
    node: int
    location: Location
    holders: Refs
    base: _Use
    value: _Use


class Ownership:
    """Computed from a finished forward analysis. Sets of abstract objects are the bits of an integer."""

    def __init__(self, forward: ForwardResult, calls: nx.DiGraph[Context]) -> None:
        self._forward, self._analysis, self._calls = forward, forward.analysis, calls
        self._bit: dict[Obj, int] = {}
        self._masks: dict[frozenset[Obj], int] = {}
        self._foreign = Marks()
        self._foreign.add(_FOREIGN, ALL)
        self._fields: dict[int, dict[Location, int]] = defaultdict(lambda: defaultdict(int))
        """By holder: what the statements store there. Whatever else a load finds there is foreign."""
        self._live = _held_in_thread_locals(forward)
        self._live_objects = 0
        self._queued = self._in_thread_locals = 0
        self._loads: list[_Access] = []
        self._takes: list[_Access] = []
        self._thread_local_users: set[Context] = set()
        self._variables: dict[Context, set[Term]] = defaultdict(set)
        self._given_up: dict[tuple[Context, Term], dict[int, int]] = defaultdict(lambda: defaultdict(int))
        """By node: what the variable holds that has been handed over before the statement, or is during it."""
        self._queues = QueueUses(forward)
        self._hand_overs: dict[Context, list[int]] = {}
        for context, node in (*single_spawns(forward), *self._queues.puts):
            self._hand_overs.setdefault(context, []).append(node)
        self.givers = leading_to(calls, self._hand_overs)
        """The contexts that may hand an object over, themselves or in a callee."""
        for context in calls:
            self._read_entry(context)
            self._read_body(context)
        for load in self._loads:
            self._follow_load(load)
        self._follow_hand_overs()

    # ---- answers

    def may_have_owner(self, obj: Obj) -> bool:
        return obj.origin == Origin.NEW or (obj.origin == Origin.LIVE and obj.key in self._live)

    def owns(self, context: Context, term: Term, state: State, obj: Obj) -> bool:
        """Whether the thread owns the object that the term holds, if that is an instance of `obj`."""
        return self.may_have_owner(obj) and not self._foreign_in(context, term, state) & self._bit_of(obj)

    def writes_as_owner(self, context: Context, node: int, obj: Obj) -> bool:
        statement = context.body.statements[node]
        if not self.may_have_owner(obj) or not isinstance(statement, ir.Store) or not statement.place.args:
            return False
        base = statement.place.args[0]
        return base.op == "var" and not self._foreign[self._slot(context, node, base)] & self._bit_of(obj)

    def hands_over(self, context: Context, node: int) -> bool:
        """Whether the statement itself does."""
        return node in self._hand_overs.get(context, ())

    def _foreign_in(self, context: Context, term: Term, state: State) -> int:
        if term.op == "var" and term in self._variables[context]:
            return self._foreign_in_variable(context, term, state)
        if term.op == "symbol":  # It stands for the value of a variable in another frame.
            return self._foreign_in_thread[context]
        if term.op not in ("field", "element"):
            return ALL
        base, found = term.args[0], self._foreign[_ANY_HOLDER, term.payload]
        for holder in self._analysis.evaluator.value(base, state).objects:
            if not self.owns(context, base, state, holder):
                return ALL
            found |= self._foreign[self._bit_of(holder), term.payload]
            if holder.origin == Origin.LIVE:
                found |= self._foreign[_ANY_LIVE_HOLDER, term.payload]
        return found | ~self._known_contents(self._analysis.evaluator.value(base, state), term.payload)

    def _foreign_in_variable(self, context: Context, variable: Term, state: State) -> int:
        """At the node whose values the state shares. For any other state, anywhere in the context."""
        found = self._foreign[context, variable]
        if by_node := self._given_up.get((context, variable)):
            nodes = range(len(context.body.statements))
            here = [n for n in nodes if (known := self._forward.state(context, n)) and known.values is state.values]
            for node in here or by_node:
                found |= by_node.get(node, 0)
        return found

    @cached_property
    def _foreign_in_thread(self) -> Marks:
        own = dict.fromkeys(self._calls, 0)
        for context, variables in self._variables.items():
            for variable in variables:
                own[context] |= self._foreign_in_variable(context, variable, State())
        return self._in_same_thread(own)

    # ---- sets of objects, and slots

    def _bit_of(self, obj: Obj) -> int:
        bit = self._bit.setdefault(obj.base, 1 << len(self._bit))
        if obj.origin == Origin.LIVE:
            self._live_objects |= bit
        return bit

    def _mask(self, value: object) -> int:
        if not isinstance(value, Refs):
            return 0
        if value.objects not in self._masks:
            self._masks[value.objects] = sum({self._bit_of(o) for o in value.objects if self.may_have_owner(o)})
        return self._masks[value.objects]

    def _slot(self, context: Context, node: int, variable: Term) -> Hashable:
        """Only a hand-over makes one use of a variable differ from the next."""
        return (context, variable, node) if context in self.givers else (context, variable)

    def _use(self, context: Context, node: int, term: Term, state: State) -> _Use:
        objects = self._mask(self._analysis.evaluator.value(term, state)) if term.sort == REFERENCE else 0
        if term.op != "var" or not objects:
            return _Use(_FOREIGN, objects)
        slot = self._slot(context, node, term)
        if context in self.givers:
            self._foreign.copy((context, term), slot, objects)
        return _Use(slot, objects)

    def _defined(self, context: Context, node: int, target: Term) -> _Use:
        objects = 0
        for successor in context.body.successors[node]:
            if after := self._forward.state(context, successor):
                objects |= self._mask(after.values.get(target))
        self._variables[context].add(target)
        return _Use((context, target), objects)

    def _flow(self, source: _Use, target: Hashable) -> None:
        self._foreign.copy(source.slot, target, source.objects)

    def _lose(self, use: _Use) -> None:
        self._foreign.add(use.slot, use.objects)

    # ---- statements

    def _read_entry(self, context: Context) -> None:
        parameters = context.body.parameters
        self._variables[context].update(parameters)
        is_known = bool(context.callers) and not context.is_entry
        for caller, node in context.callers:
            call, state = caller.body.statements[node], self._forward.state(caller, node)
            if not isinstance(call, ir.Call) or state is None or (call.spawn and not call.once):
                is_known = False
                continue
            for argument, parameter in zip(call.arguments, parameters, strict=True):
                self._flow(self._use(caller, node, argument, state), (context, parameter))
        if not is_known and (entry := self._forward.state(context, context.body.entry)):
            for parameter in parameters:
                self._foreign.add((context, parameter), self._mask(entry.values.get(parameter)))

    def _read_body(self, context: Context) -> None:
        for node, statement in enumerate(context.body.statements):
            target = ir.defined_by(statement)
            is_definition = target is not None and target.sort == REFERENCE
            if not is_definition and not isinstance(statement, ir.Store | ir.Return):
                continue
            if (state := self._forward.state(context, node)) is None:
                continue
            if target is not None:
                self._read_definition(context, node, self._defined(context, node, target), state)
            elif isinstance(statement, ir.Store) and statement.place.args:
                value = self._use(context, node, statement.value, state)
                self._read_store(self._access(context, node, statement.place, value, state))
            elif isinstance(statement, ir.Return) and statement.value:
                self._flow(self._use(context, node, statement.value, state), (context, _RESULT))

    def _access(self, context: Context, node: int, place: Term, value: _Use, state: State) -> _Access:
        holders = self._analysis.evaluator.value(place.args[0], state)
        return _Access(context, node, place.payload, holders, self._use(context, node, place.args[0], state), value)

    def _read_definition(self, context: Context, node: int, target: _Use, state: State) -> None:
        if not target.objects:
            return
        match context.body.statements[node]:
            case ir.Assign(_, value):
                self._flow(self._use(context, node, value, state), target.slot)
            case ir.Load(_, place) if place.args:
                self._loads.append(self._access(context, node, place, target, state))
            case ir.Call() if node not in context.unfollowed and context.callees.get(node):
                for callee in context.callees[node]:
                    self._foreign.copy((callee, _RESULT), target.slot, target.objects)
            case ir.New(_, name, lengths):
                arrays = [self._bit_of(Obj(Origin.NEW, name[d:], (context.number, node))) for d in range(len(lengths))]
                for outer, inner in pairwise(arrays):
                    self._fields[outer]["L"] |= inner
            case ir.Clone():
                pass  # The copy is new. `_known_contents` trusts none of its fields.
            case _:
                self._lose(target)

    def _read_store(self, store: _Access) -> None:
        value, location, types = store.value, store.location, self._analysis.types
        if not value.objects:
            return
        if location == PER_THREAD:
            self._in_thread_locals |= value.objects
            self._flow(value if self._is_per_thread(store) else _Use(_FOREIGN, value.objects), _THREAD_LOCAL)
            return
        if self.hands_over(store.context, store.node):
            self._queued |= value.objects
            self._flow(value, _QUEUED)
            value = _Use(_FOREIGN, value.objects)  # For those who only look into the queue.
        elif location == ITEMS and any(types.is_instance(obj, _QUEUE) is not False for obj in store.holders.objects):
            self._foreign.add(_QUEUED, value.objects)
        if any(obj.is_unknown for obj in store.holders.objects):
            self._foreign.add((_ANY_HOLDER, location), value.objects)
        if any(obj.origin in (Origin.GROUP, Origin.BORROWED) for obj in store.holders.objects):
            self._foreign.add((_ANY_LIVE_HOLDER, location), value.objects)
        for holder in bits(store.base.objects):
            self._fields[holder][location] |= value.objects
            self._flow(value, (holder, location))
            self._foreign.trigger(store.base.slot, holder, (holder, location), value.objects)

    def _follow_load(self, load: _Access) -> None:
        target, location = load.value, load.location
        self._foreign.copy((_ANY_HOLDER, location), target.slot, target.objects)
        if location == PER_THREAD and self._is_per_thread(load):
            self._foreign.copy(_THREAD_LOCAL, target.slot, target.objects)
            self._in_thread_locals |= target.objects & self._live_objects
            self._foreign.add(target.slot, target.objects & ~self._in_thread_locals)
        elif (load.context, load.node) in self._queues.takes:
            self._takes.append(load)
            self._foreign.copy(_QUEUED, target.slot, target.objects)
            self._foreign.add(target.slot, target.objects & ~self._queued)
        else:
            for holder in bits(load.base.objects & self._live_objects):
                self._fields[holder][location] |= target.objects & self._live_objects
                self._foreign.copy((_ANY_LIVE_HOLDER, location), target.slot, target.objects)
            self._foreign.add(target.slot, target.objects & ~self._known_contents(load.holders, location))
            self._foreign.trigger(load.base.slot, load.base.objects, target.slot, target.objects)
            for holder in bits(load.base.objects):
                self._foreign.copy((holder, location), target.slot, target.objects)

    def _known_contents(self, holders: Refs, location: Location) -> int:
        """What the stores that were read can have put there. Nothing, if anything else can fill the place too."""
        contents = 0
        for holder in (obj.base for obj in holders.objects):
            if not self.may_have_owner(holder) or (holder.origin == Origin.NEW and self._is_copy(holder, location)):
                return 0
            if self._analysis.heap.is_volatile(holder, location):
                return 0
            contents |= self._fields[self._bit_of(holder)][location]
        return contents

    def _is_copy(self, obj: Obj, location: Location) -> bool:
        assert isinstance(obj.key, tuple)
        made = self._analysis.contexts.all[obj.key[0]].body.statements[obj.key[1]]
        return not isinstance(made, ir.New) and not (isinstance(made, ir.Clone) and made.length and location == "L")

    # ---- thread locals

    @cached_property
    def _on_shared_threads(self) -> set[Context]:
        return may_share_a_thread(self._forward, self._calls)

    def _is_per_thread(self, access: _Access) -> bool:
        self._thread_local_users.add(access.context)
        types, heap = self._analysis.types, self._analysis.heap
        return access.context not in self._on_shared_threads and all(
            types.is_instance(obj, _INHERITABLE) is False and not heap.is_volatile(obj.base, PER_THREAD)
            for obj in access.holders.objects
        )

    # ---- handing over

    def _follow_hand_overs(self) -> None:
        """Giving up the variables makes more fields foreign, so that less is found to be handed the second time."""
        for context, node, handed in list(self._handed()):
            state = self._state(context, node)
            for variable, exits in _live_after(context.body, node).items():
                if lost := handed & self._mask(state.values.get(variable)):
                    self._given_up[context, variable][node] |= lost
                    for later in _until_assigned(context.body, exits, variable):
                        self._foreign.add((context, variable, later), lost)
                        self._given_up[context, variable][later] |= lost
        handings = list(self._handed())
        uses_locals = self._in_same_thread(dict.fromkeys(self._thread_local_users, 1))
        given: dict[Context, int] = defaultdict(int)
        for context, node, handed in handings:
            given[context] |= handed
            kept = 0
            for variable in _live_after(context.body, node):
                foreign = self._foreign[context, variable] | self._foreign[context, variable, node]
                kept |= self._mask(self._state(context, node).values.get(variable)) & ~foreign
            if uses_locals[context]:
                self._foreign.add(_THREAD_LOCAL, handed)
                kept |= self._in_thread_locals & ~self._foreign[_THREAD_LOCAL]
            for holder in bits(self._owned_by(kept, avoiding=handed)):
                for location, contents in list(self._fields[holder].items()):
                    self._foreign.add((holder, location), contents & handed)
        # The provers take an object to keep its fields while its owner runs, so none may leave and come back,
        # and none of the snapshot may arrive in a thread that starts there.
        given_by_thread = self._in_same_thread(given)
        for take in self._takes:
            if self._owned_by(take.value.objects) & (given_by_thread[take.context] | self._live_objects):
                self._lose(take.value)

    def _handed(self) -> Iterator[tuple[Context, int, int]]:
        """Each statement during which objects may be handed over, with those objects."""
        by_context = Marks()
        for caller, callee in self._calls.subgraph(self.givers).edges:
            by_context.copy(callee, caller, ALL)
        for context, nodes in self._hand_overs.items():
            for node in nodes:
                statement, handed = context.body.statements[node], 0
                for term in (statement.value,) if isinstance(statement, ir.Store) else ir.operands(statement):
                    use = self._use(context, node, term, self._state(context, node))
                    handed |= self._owned_by(use.objects & ~self._foreign[use.slot])
                by_context.add(context, handed)
                yield context, node, handed
        for context in sorted(self.givers, key=lambda context: context.number):
            for node, callees in context.callees.items():
                handed = 0
                for callee in callees:
                    handed |= by_context[callee]
                if handed:
                    yield context, node, handed

    def _state(self, context: Context, node: int) -> State:
        """An initialiser that the JDK runs unasked has a caller without a state, and without variables."""
        return self._forward.state(context, node) or State()

    def _owned_by(self, roots: int, avoiding: int = 0) -> int:
        """The roots and what they reach by fields that are not known to be foreign."""
        found = frontier = roots & ~avoiding
        while frontier:
            reached = 0
            for holder in bits(frontier):
                for location, contents in self._fields[holder].items():
                    reached |= contents & ~self._foreign[holder, location]
            frontier = reached & ~found & ~avoiding
            found |= frontier
        return found

    def _in_same_thread(self, marked: dict[Context, int]) -> Marks:
        """Gives each context the marks of all that can run in one thread with it."""
        below, anywhere = Marks(), Marks()
        for context, marks in marked.items():
            below.add(context, marks)
        for caller, callee in reversed(list(self._calls.edges)):
            below.copy(callee, caller, ALL)
        for context in self._calls:
            anywhere.add(context, below[context])
        for caller, callee in self._calls.edges:
            anywhere.copy(caller, callee, ALL)
        return anywhere


def _held_in_thread_locals(forward: ForwardResult) -> set[int]:
    """The live objects that the thread locals of just one thread lead to, if the rest of the run reads any."""
    models = {context.body for context in forward.analysis.contexts.all if context.body.method is None}
    if not any(isinstance(s, ir.Load) and s.place.payload == PER_THREAD for body in models for s in body.statements):
        return set()
    snapshot = forward.analysis.initial.snapshot
    return snapshot.reached_by_one(snapshot.follow(each.object, f"{THREAD}.threadLocals") for each in snapshot.threads)


def _live_after(body: Body, node: int) -> dict[Term, list[int]]:
    """The variables that keep their value over the statement and may be read later, with the nodes that follow."""
    target, live = ir.defined_by(body.statements[node]), defaultdict(list)
    for successor in body.successors[node]:
        for variable in body.live[successor] - {target}:
            live[variable].append(successor)
    for _, handler in body.handlers[node]:
        for variable in body.live[handler]:
            live[variable].append(handler)
    return live


def _until_assigned(body: Body, starts: list[int], variable: Term) -> set[int]:
    """The nodes before which the variable may still have the value that it has at the starts."""
    found, pending = set(starts), list(starts)
    while pending:
        node = pending.pop()
        is_assigned = ir.defined_by(body.statements[node]) is variable
        following = [handler for _, handler in body.handlers[node]] if is_assigned else body.exits_of(node)
        pending += [other for other in following if other not in found]
        found.update(following)
    return found
