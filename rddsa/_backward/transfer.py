"""The condition before a statement, given the condition after it. Calls that are followed are the search's business."""

from collections.abc import Callable, Hashable

from rddsa._backward.cubes import Cube, fresh_choice, is_choice, leaves, reads, substitute
from rddsa._forward.context import Context
from rddsa._forward.effects import Effects
from rddsa._forward.future import Future
from rddsa._forward.state import State
from rddsa._forward.values import Value, unknown
from rddsa._ir import statements as ir
from rddsa._terms import build
from rddsa._terms.term import REFERENCE, Term

_MAX_ALIAS_CASES = 3


def _innermost_first(term: Term) -> tuple[int, int]:
    return term.size, term.serial


class Transfer:
    def __init__(self, future: Future, effects: Effects) -> None:
        self._future, self._effects = future, effects
        self._evaluator, self._types = future.analysis.evaluator, future.analysis.types

    def before(self, context: Context, node: int, cube: Cube, state: State) -> list[Cube]:
        statement, where = context.body.statements[node], (context.number, node)
        match statement:
            case ir.Assume(condition):
                return [cube | {condition}]
            case ir.Check(condition, certain=True):
                return [cube if condition.leaves.isdisjoint(leaves(cube)) else cube | {condition}]
            case ir.Opaque() | ir.Call(spawn=False):  # It may also wait on a monitor that we hold.
                cube = self.forget_exposed(context, node, cube, state)
            case ir.Store(place, value) if place.op == "entry":
                is_other = lambda read: read.op == "entry" and read is not place  # noqa: E731
                return [substitute(self.forget(cube, is_other, state, where), {place: value})]
            case ir.Store(place, value):
                return self._store(cube, place, value, state, where)
        target = ir.defined_by(statement)
        if target is None or target not in leaves(cube):
            return [cube]
        match statement:
            # Equal strings need not be one object, so a computed string cannot be a function's value.
            case ir.Assign(_, value) if value.op != "apply" or value.sort != REFERENCE:
                return [substitute(cube, {target: value})]
            case ir.Load(_, place) if self._effects.is_plain_load(context, place, state):
                return [substitute(cube, {target: place})]
            case ir.New():
                cube = self._new(cube, statement)
        return [self.choose(cube, target, self._result(context, node, target), state, where)]

    def _result(self, context: Context, node: int, target: Term) -> Value:
        after = self._future.state(context, context.body.successors[node][0])
        return (after and after.values.get(target)) or unknown(target.sort)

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
            read = min(lost, key=_innermost_first)
            cube = self.choose(cube, read, self._evaluator.value(read, state), state, where)
        return cube

    def shared_reads(self, context: Context, cube: Cube, state: State) -> set[Term]:
        """Those that another thread can disturb in this state."""
        return {read for read in reads(cube) if not self._effects.is_undisturbed(context, read, state)}

    def exposed_reads(self, context: Context, cube: Cube, state: State) -> set[Term]:
        """Those that may change when this thread gives up its locks, or runs code that we cannot see."""
        return {read for read in reads(cube) if not self._effects.is_private(context, read, State(state.values))}

    def forget_exposed(self, context: Context, node: int, cube: Cube, state: State) -> Cube:
        while exposed := self.exposed_reads(context, cube, state):
            cube = self.forget(cube, exposed.__contains__, state, (context.number, node))
        return cube

    def forget_shared(self, context: Context, node: int, cube: Cube, state: State) -> Cube:
        while shared := self.shared_reads(context, cube, state):
            cube = self.forget(cube, shared.__contains__, state, (context.number, node))
        return cube

    def _store(self, cube: Cube, place: Term, value: Term, state: State, where: Hashable) -> list[Cube]:
        """A field is a map from objects, and a store updates it: each read is either of the stored place or not."""
        affected = sorted(
            (r for r in reads(cube) if r.op == place.op and r.payload == place.payload), key=_innermost_first
        )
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
