"""What one statement does to a shape graph. A variable that has no root may hold whatever the forward analysis says."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from rddsa._domains.scalars import Signs
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.future import Future
from rddsa._forward.state import State
from rddsa._forward.values import ONLY_NULL, Refs
from rddsa._ir import statements as ir
from rddsa._shapes.graph import FIRST_NODE, NULL, OTHER, WILD, Graph, Key
from rddsa._shapes.locality import Unfollowable
from rddsa._shapes.tracking import Tracking
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term

_SIGNS = {"eq": Signs.ZERO, "lt": Signs.NEGATIVE, "le": Signs.NEGATIVE | Signs.ZERO}


class Local(NamedTuple):
    depth: int
    variable: Term


class Seed(NamedTuple):
    """The root of an object that a live frame is about to bind."""

    identity: object


class Statements:
    def __init__(
        self, future: Future, effects: Effects, tracking: Tracking, context: Context, depth: int, state: State
    ) -> None:
        self._future, self._effects, self._tracking = future, effects, tracking
        self._context, self._depth, self._state = context, depth, state

    def _local(self, variable: Term) -> Local:
        return Local(self._depth, variable)

    def _forward(self, term: Term) -> Refs:
        found: Refs = self._future.analysis.evaluator.value(term, self._state)
        return found

    def value(self, term: Term, graph: Graph) -> int:
        """Of a reference."""
        refs = self._forward(term)
        root = self._local(term) if term.op == "var" else Seed(refs.single and refs.single.key)
        if (found := graph.roots.get(root, WILD)) != WILD:
            return found
        return NULL if refs == ONLY_NULL else WILD if refs.null or self._tracking.may_be_node(refs) else OTHER

    def _content(self, term: Term, graph: Graph) -> int | None:
        """What a root is to hold for the term, if that tells more than the forward analysis."""
        if term.sort == REFERENCE:
            return found if (found := self.value(term, graph)) != WILD else None
        return int(term.payload) if term in (build.ZERO, build.ONE) else graph.roots.get(self._local(_unmasked(term)))

    def copy(self, term: Term | None, root: Hashable, graph: Graph) -> None:
        content = self._content(term, graph) if term else None
        is_counter = isinstance(root, Local) and root.variable.payload[0] == "l" and root.variable.sort != REFERENCE
        graph.roots.pop(root, None)
        graph.roots |= {} if content is None or is_counter else {root: content}
        if term and term.op == "var" and build.is_integer(term) and self._tracking.has_keys:
            graph.copy_number(self._local(term), root)
        else:
            graph.forget_order([root])

    def arguments(self, call: ir.Call, callee: Context, depth: int, graph: Graph) -> dict[Hashable, int]:
        pairs = zip(callee.body.parameters, call.arguments, strict=True)
        contents = ((p, self._content(argument, graph)) for p, argument in pairs if p.sort == REFERENCE)
        return {Local(depth, parameter): content for parameter, content in contents if content is not None}

    def shown_by(self, statement: ir.Statement, graph: Graph) -> list[int]:
        """What it puts where the graph does not see it."""
        is_hidden = isinstance(statement, ir.Store) and not self._is_link(statement.place)
        value = statement.value if isinstance(statement, ir.Store | ir.Throw) else None
        return (
            [self.value(value, graph)]
            if value and value.sort == REFERENCE and (is_hidden or isinstance(statement, ir.Throw))
            else []
        )

    # ---- tests

    def assume(self, condition: Term, holds: bool, graph: Graph) -> Iterator[Graph]:
        known = self._future.analysis.evaluator.truth(condition, self._state)
        if known is not None:
            yield from [graph] * (known == holds)
        elif condition.op == "not":
            yield from self.assume(condition.args[0], not holds, graph)
        elif condition.op not in _SIGNS or self._may_compare(condition, holds, graph):
            yield graph

    def _may_compare(self, test: Term, holds: bool, graph: Graph) -> bool:
        a, b = (self._content(side, graph) if side.sort not in "FD" else None for side in test.args)
        if test.op == "eq" and a is not None and b is not None and (a, b) != (OTHER, OTHER):
            return (a == b) == holds
        if all(side.op == "var" and build.is_integer(side) for side in test.args) and self._tracking.has_keys:
            signs = _SIGNS[test.op] if holds else Signs.ANY & ~_SIGNS[test.op]
            return graph.compare(self._local(test.args[0]), self._local(test.args[1]), signs)
        return True

    # ---- the heap

    def execute(self, statement: ir.Statement, graph: Graph) -> Iterator[Graph]:
        match statement:
            case ir.Assume(condition):
                yield from self.assume(condition, True, graph)
                return
            case ir.Assign(target, value):
                self.copy(value, self._local(target), graph)
            case ir.Load(target, place) if self._is_tracked(place):
                yield from self._load(self._local(target), place, graph)
                return
            case ir.Store(place, value) if self._is_tracked(place):
                yield from self._store(place, value, graph)
                return
            case ir.New(target, name, _, False) if self._tracking.covers(name):
                graph.roots[self._local(target)] = graph.new(name, self._tracking.fields_of(name))
            case _ if defined := ir.defined_by(statement):
                self.copy(None, self._local(defined), graph)
        yield graph

    def _is_link(self, place: Term) -> bool:
        return place.payload in self._tracking.places and self._tracking.is_link(place.payload)

    def _is_tracked(self, place: Term) -> bool:
        if place.payload not in self._tracking.places:
            return False
        if (
            not self._effects.is_undisturbed(self._context, place, State(self._state.values))
            or place.payload in self._state.unset
        ):
            raise Unfollowable("another thread may change the links")
        return True

    def _load(self, target: Local, place: Term, graph: Graph) -> Iterator[Graph]:
        holder = self.value(place.args[0], graph) if place.args else None
        self.copy(None, target, graph)
        if holder is None:
            graph.roots |= {target: graph.roots[place.payload]} if place.payload in graph.roots else {}
        elif holder >= FIRST_NODE and place.sort != REFERENCE:
            graph.copy_number(Key(holder, place.payload), target)
        elif holder >= FIRST_NODE and place.payload in graph.edges[holder]:
            for case, found in graph.focus(holder, place.payload):
                case.roots |= {} if found == WILD else {target: found}
                yield case
            return
        yield graph

    def _store(self, place: Term, value: Term, graph: Graph) -> Iterator[Graph]:
        ref = place.payload
        if not place.args:
            self.copy(value, ref, graph)
            yield graph
            return
        holder = self.value(place.args[0], graph)
        if holder < FIRST_NODE:
            raise Unfollowable("a node is changed that was reached through an array, a collection or a parameter")
        if place.sort != REFERENCE:
            graph.drop_facts({ref}, at=holder)
            self.copy(value, Key(holder, ref), graph)
            graph.roots.pop(Key(holder, ref), None)
            yield graph
            return
        stored, refs = self.value(value, graph), self._forward(value)
        if self._tracking.is_link(ref) and stored == WILD:
            raise Unfollowable("a node is linked that was reached through an array, a collection or a parameter")
        if ref not in graph.edges[holder]:
            return  # No run gets here with an object of this class.
        if self._tracking.is_link(ref):
            for case, _ in graph.focus(holder, ref):
                case.link(holder, ref, [stored])
                yield case
        else:
            something = WILD if self._tracking.may_be_node(refs) else OTHER
            graph.link(holder, ref, [NULL] if stored == NULL else [something, *[NULL] * (stored == WILD and refs.null)])
            yield graph


def _unmasked(term: Term) -> Term:
    """A method masks the truth value that it returns."""
    return term.args[0] if term.op == "and" and term.args[1] is build.ONE else term
