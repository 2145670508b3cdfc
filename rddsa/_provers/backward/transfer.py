"""The condition before a statement, given the condition after it. Calls that are followed are the search's business."""

from collections.abc import Callable, Hashable
from typing import assert_never

from rddsa._analysis.context import LOCKING, Context
from rddsa._analysis.state import State
from rddsa._analysis.values import Value, unknown
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._provers.backward import texts
from rddsa._provers.backward.cubes import Cube, by_size, fresh_choice, is_choice, leaves, reads, substitute
from rddsa._provers.prover import Problem

_MAX_ALIAS_CASES = 3


class Transfer:
    """Computes preconditions of cubes. What a statement changes in a way that it cannot express becomes a choice."""

    def __init__(self, problem: Problem) -> None:
        self._forward, self._effects = problem.forward, problem.effects
        self._evaluator = problem.forward.analysis.evaluator

    def before(self, context: Context, node: int, cube: Cube, state: State) -> list[Cube]:
        statement, where = context.body.statements[node], (context.number, node)
        match statement:
            case ir.Assign() | ir.Load() | ir.New() if statement.target not in leaves(cube):
                return [cube]
            # Equal strings need not be one object, so a computed string is a function's value only to other functions.
            case ir.Assign(target, value) if value.op != "apply" or value.sort != REFERENCE:
                return [substitute(cube, {target: value})]
            case ir.Assign(target, value):
                cube = texts.with_definition(cube, target, value)
            case ir.Load(target, place) if self._effects.is_plain_load(context, place, state):
                return [substitute(cube, {target: place})]
            case ir.Assume(condition):
                return [cube | {condition}]
            case ir.Check(condition):
                is_relevant = statement.certain and not condition.leaves.isdisjoint(leaves(cube))
                return [cube | {condition} if is_relevant else cube]
            case ir.Store(place, value) if place.op == "entry":
                cube = self.forget(cube, lambda read: read.op == "entry" and read is not place, state, where)
                return [substitute(cube, {place: value})]
            case ir.Store(place, value):
                return self._store(cube, place, value, state, where)
            case ir.New():
                cube = self._new(cube, statement)
            case ir.Initialise():
                cube = self.forget_written(context, node, cube, state)
            case ir.Monitor() if statement.action == "enter":  # Other threads may have changed what the lock guards.
                cube = self._forget_all(self.shared_reads, context, node, cube, state)
            case ir.Call() if statement.spawn:
                pass
            case ir.Opaque() | ir.Call():  # It may also wait on a monitor that we hold.
                cube = self._forget_all(self.exposed_reads, context, node, cube, state)
            case ir.Load() | ir.Havoc() | ir.Clone() | ir.Catch():
                pass
            case ir.Skip() | ir.Monitor() | ir.Blind() | ir.Return() | ir.Throw():
                return [cube]
            case _:
                assert_never(statement)
        defined = ir.defined_by(statement)
        if defined is None or defined not in leaves(cube):
            return [cube]
        after = self._forward.state(context, context.body.successors[node][0])
        bound = (after and after.values.get(defined)) or unknown(defined.sort)
        return [self.choose(cube, defined, bound, state, where)]

    def choose(self, cube: Cube, term: Term, bound: Value, state: State, where: Hashable) -> Cube:
        """Lets the future choose the term's value.

        A chosen object may not exist yet, so what is read from it is chosen too.
        """
        choice = fresh_choice(cube, where, term.sort, bound)
        cube = substitute(cube, {term: choice})
        if term.sort != REFERENCE:
            return cube
        return self.forget(cube, lambda read: bool(read.args) and read.args[0] is choice, state, where)

    def forget(self, cube: Cube, is_lost: Callable[[Term], bool], state: State, where: Hashable) -> Cube:
        while lost := [read for read in reads(cube) if is_lost(read)]:
            read = min(lost, key=by_size)
            cube = self.choose(cube, read, self._evaluator.value(read, state), state, where)
        return cube

    def shared_reads(self, context: Context, cube: Cube, state: State) -> set[Term]:
        """Those that another thread can disturb in this state."""
        return {read for read in reads(cube) if not self._effects.is_undisturbed(context, read, state)}

    def exposed_reads(self, context: Context, cube: Cube, state: State) -> set[Term]:
        """Those that may change when this thread gives up its locks, or runs code that we cannot see."""
        return {read for read in reads(cube) if not self._effects.is_private(context, read, State(state.values))}

    def _forget_all(
        self, find: Callable[[Context, Cube, State], set[Term]], context: Context, node: int, cube: Cube, state: State
    ) -> Cube:
        while found := find(context, cube, state):
            cube = self.forget(cube, found.__contains__, state, (context.number, node))
        return cube

    def forget_written(self, context: Context, node: int, cube: Cube, state: State) -> Cube:
        """Forgets all that the node's callees may write."""
        written = [self._effects.written_by(callee) for callee in context.callees.get(node, ())]
        cube = self.forget(cube, lambda read: any(read.payload in w for w in written), state, (context.number, node))
        if node in context.writes or any(LOCKING in locations for locations in written):
            return self._forget_all(self.exposed_reads, context, node, cube, state)
        return cube

    def _store(self, cube: Cube, place: Term, value: Term, state: State, where: Hashable) -> list[Cube]:
        """A field is a map from objects, and a store updates it: each read is either of the stored place or not."""
        affected = sorted((r for r in reads(cube) if r.op == place.op and r.payload == place.payload), key=by_size)
        cases: list[tuple[dict[Term, Term], list[Term]]] = [({}, [])]
        for read in affected:
            split = []
            for replaced, conditions in cases:
                earlier = build.rebuild(read, tuple([build.substitute(arg, replaced) for arg in read.args]))
                same = build.all_of(map(build.eq, earlier.args, place.args))
                holds = self._evaluator.truth(same, state)
                if holds is not False:
                    split.append((replaced | {read: value}, [*conditions, same]))
                if holds is not True:
                    split.append((replaced | {read: earlier}, [*conditions, build.not_(same)]))
            cases = split
            if len(cases) > 1 << _MAX_ALIAS_CASES:
                return [self.forget(cube, lambda r: r.op == place.op and r.payload == place.payload, state, where)]
        return [substitute(cube, replaced).union(conditions) for replaced, conditions in cases]

    def _new(self, cube: Cube, new: ir.New) -> Cube:
        """Resolves all that can be said of the new object; its variable may remain."""
        if new.borrowed:
            return cube
        target, replacements = new.target, {}
        has_defaults = not new.filled and len(new.lengths) <= 1
        for term in {part for literal in cube if target in literal.leaves for part in literal.subterms()}:
            if target not in term.args:
                continue
            if term.op in ("field", "element") and has_defaults and term.args[0] is target:
                replacements[term] = build.default(term.sort)
            elif term.op == "eq" and not any(map(is_choice, term.args)):
                replacements[term] = build.FALSE
        lengths = {build.length(target): new.lengths[0]} if new.lengths else {}
        return substitute(cube, replacements | lengths)
