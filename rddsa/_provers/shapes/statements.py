"""What one statement does to a shape graph. A variable that has no root may hold whatever the forward analysis says."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from rddsa._analysis.context import Context
from rddsa._analysis.state import State
from rddsa._analysis.values import ONLY_NULL
from rddsa._domains.scalars import Signs
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._provers.prover import Problem
from rddsa._provers.shapes.graph import FIRST_NODE, NULL, OTHER, WILD, Graph, Key
from rddsa._provers.shapes.locality import Unfollowable
from rddsa._provers.shapes.tracking import Tracking

_SIGNS = {"eq": Signs.ZERO, "lt": Signs.NEGATIVE, "le": Signs.NEGATIVE | Signs.ZERO}


class Local(NamedTuple):
    """The root of a variable, in the frame that is this many inlined calls deep."""

    depth: int
    variable: Term


class Seed(NamedTuple):
    """The root of an object that a live frame is about to bind."""

    identity: object


class Statements:
    """The steps that statements consist of, at one point. Each changes the graph that it is given."""

    def __init__(self, problem: Problem, tracking: Tracking, context: Context, depth: int, state: State) -> None:
        self._evaluator, self._effects, self._tracking = problem.forward.analysis.evaluator, problem.effects, tracking
        self._context, self._depth, self._state = context, depth, state

    def local(self, variable: Term) -> Local:
        return Local(self._depth, variable)

    def value(self, term: Term, graph: Graph) -> int:
        """The node that a reference holds, or `NULL`, `OTHER` or `WILD`."""
        refs = self._evaluator.value(term, self._state)
        root = self.local(term) if term.op == "var" else Seed(refs.single and refs.single.key)
        if (found := graph.roots.get(root, WILD)) != WILD:
            return found
        return NULL if refs == ONLY_NULL else WILD if refs.null or self._tracking.may_be_node(refs) else OTHER

    def _content(self, term: Term, graph: Graph) -> int | None:
        """What a root is to hold for the term, if that tells more than the forward analysis."""
        if term.sort == REFERENCE:
            return found if (found := self.value(term, graph)) != WILD else None
        return int(term.payload) if term in (build.ZERO, build.ONE) else graph.roots.get(self.local(_unmasked(term)))

    def copy(self, term: Term | None, root: Hashable, graph: Graph) -> None:
        content = self._content(term, graph) if term else None
        is_counter = isinstance(root, Local) and root.variable.payload[0] == "l" and root.variable.sort != REFERENCE
        graph.set_root(root, None if is_counter else content)
        if term and term.op == "var" and build.is_integer(term) and self._tracking.keys:
            graph.copy_number(self.local(term), root)
        else:
            graph.forget_order([root])

    def arguments(self, call: ir.Call, callee: Context, graph: Graph) -> dict[Hashable, int]:
        pairs = zip(callee.body.parameters, call.arguments, strict=True)
        contents = ((p, self._content(argument, graph)) for p, argument in pairs if p.sort == REFERENCE)
        return {Local(0, parameter): content for parameter, content in contents if content is not None}

    # ---- tests

    def assume(self, condition: Term, holds: bool, graph: Graph) -> bool:
        """Answers False if the condition cannot have that truth value."""
        known = self._evaluator.truth(condition, self._state)
        if known is not None:
            return known == holds
        if condition.op == "not":
            return self.assume(condition.args[0], not holds, graph)
        return condition.op not in _SIGNS or self._may_compare(condition, holds, graph)

    def _may_compare(self, test: Term, holds: bool, graph: Graph) -> bool:
        a, b = (self._content(side, graph) if side.sort not in "FD" else None for side in test.args)
        if test.op == "eq" and a is not None and b is not None and (a, b) != (OTHER, OTHER):
            return (a == b) == holds
        if all(side.op == "var" and build.is_integer(side) for side in test.args) and self._tracking.keys:
            signs = _SIGNS[test.op] if holds else Signs.ANY & ~_SIGNS[test.op]
            return graph.compare(self.local(test.args[0]), self.local(test.args[1]), signs)
        return True

    # ---- the heap

    def is_link(self, place: Term) -> bool:
        return place.payload in self._tracking.places and self._tracking.is_link(place.payload)

    def is_tracked(self, place: Term) -> bool:
        if place.payload not in self._tracking.places:
            return False
        is_undisturbed = self._effects.is_undisturbed(self._context, place, State(self._state.values))
        if not is_undisturbed or place.payload in self._state.unset:
            raise Unfollowable("another thread may change the links")
        return True

    def load(self, target: Local, place: Term, graph: Graph) -> Iterator[Graph]:
        holder = self.value(place.args[0], graph) if place.args else None
        self.copy(None, target, graph)
        if holder is None:
            graph.set_root(target, graph.roots.get(place.payload))
        elif holder >= FIRST_NODE and place.sort != REFERENCE:
            graph.copy_number(Key(holder, place.payload), target)
        elif holder >= FIRST_NODE and place.payload in graph.edges[holder]:
            for case, found in graph.focus(holder, place.payload):
                case.set_root(target, None if found == WILD else found)
                yield case
            return
        yield graph

    def store(self, place: Term, value: Term, graph: Graph) -> Iterator[Graph]:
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
        stored, refs = self.value(value, graph), self._evaluator.value(value, self._state)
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
            targets = [something, NULL] if stored == WILD and refs.null else [something]
            graph.link(holder, ref, [NULL] if stored == NULL else targets)
            yield graph


def _unmasked(term: Term) -> Term:
    """A method masks the truth value that it returns."""
    return term.args[0] if term.op == "and" and term.args[1] is build.ONE else term
