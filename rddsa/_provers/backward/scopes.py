"""Passing a condition into a method at its exits, and back out at its entry."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from rddsa._analysis.context import Context
from rddsa._analysis.evaluate import Evaluator
from rddsa._analysis.interpreter import result_variable
from rddsa._analysis.literals import as_constant, within
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.state import State
from rddsa._analysis.values import Refs
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.backward.cubes import Cube, is_choice, leaves, substitute

_OUTER = "outer"


class Goal(NamedTuple):
    """A cube to refute, with the loop heads and recursive entries that it has passed on its way here."""

    cube: Cube
    heads: tuple[object, ...] = ()


class Waiter(NamedTuple):
    """A call that takes whatever reaches the callee's entry."""

    scope: Scope
    node: int
    renaming: dict[Term, Term]
    heads: tuple[object, ...]


@dataclass(eq=False)
class Scope:
    """One question to one context. Without a parent it is the site's own, and its answers go to every caller."""

    context: Context
    parent: Scope | None = None
    waiters: list[Waiter] = field(default_factory=list)
    answers: list[Goal] = field(default_factory=list)
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        self.depth = self.parent.depth + 1 if self.parent else 0

    def times_in(self, context: Context) -> int:
        """How many of the calls that were entered on the way here went to the context."""
        if self.parent is None:
            return 0
        return self.parent.times_in(context) + (1 if self.context is context else 0)


def actuals(call: ir.Call, callee: Context) -> dict[Term, Term]:
    """The call's argument for each of the callee's parameters."""
    return dict(zip(callee.body.parameters, call.arguments, strict=True))


def into_callee(
    cube: Cube, call: ir.Call, callee: Context, state: State, evaluator: Evaluator, returns: bool
) -> tuple[Cube, dict[Term, Term]]:
    """The cube in the callee's words, and how to turn the callee's words at its entry into the caller's."""
    back = actuals(call, callee)
    there = {arg: p for p, arg in back.items() if p in callee.body.fixed_parameters and arg.op == "var"}
    if call.target and returns:
        there[call.target] = result_variable(call.target.sort)
    others = sorted((leaf for leaf in leaves(cube) if leaf not in there and not is_choice(leaf)), key=by_age)
    for number, leaf in enumerate(others):
        there[leaf] = build.symbol(_OUTER, number, leaf.sort, evaluator.value(leaf, state))
        back[there[leaf]] = leaf
    return substitute(cube, there), back


def dispatched_to(forward: ForwardResult, caller: Context, node: int, callee: Context) -> Cube:
    """What a call's receiver must be for this one of its callees to be chosen."""
    call, method = caller.body.statements[node], callee.body.method
    before, inside = forward.state(caller, node), forward.state(callee, callee.body.entry)
    if not isinstance(call, ir.Call) or len(caller.callees[node]) < 2 or not call.arguments or not before or not inside:
        return frozenset()
    receiver, types = call.arguments[0], forward.analysis.types
    given, taken = forward.analysis.evaluator.value(receiver, before), inside.values.get(callee.body.parameters[0])
    literals = [build.instanceof(receiver, method.ref.owner)] if method and call.virtual else []
    if isinstance(given, Refs) and isinstance(taken, Refs):
        others = (Refs.to(obj) for obj in given.objects if obj.is_single and not types.may_alias(Refs.to(obj), taken))
        literals += [build.ne(receiver, other) for refs in others if (other := as_constant(refs, receiver.sort))][:4]
        if taken.single:
            literals += within(receiver, taken)
    return frozenset(literals)
