"""Which fields or elements of a new object are assigned before anything can read them.

Their default value is then never seen, so a field that every constructor sets is not taken for null or zero.
"""

from typing import NamedTuple

from rddsa._classfile.names import FieldRef
from rddsa._forward.program import Program
from rddsa._ir.body import Body
from rddsa._ir.statements import (
    Assign,
    Assume,
    Call,
    Check,
    Load,
    Monitor,
    New,
    Return,
    Statement,
    Store,
    defined_by,
    operands,
)
from rddsa._terms.term import REFERENCE, Term

Keys = frozenset[FieldRef | int]
_MAX_STEPS, _MAX_DEPTH = 20000, 6


class _Outcome(NamedTuple):
    """What is surely assigned when the object gets out of sight, and on a return before that. None if never."""

    escaped: Keys | None
    returned: Keys | None


def _common(a: Keys | None, b: Keys | None) -> Keys | None:
    return a if b is None else b if a is None else a & b


def assigned_before_use(program: Program, body: Body, node: int) -> Keys | None:
    """For the `New` at this node. None means that no default can be seen at all."""
    statement = body.statements[node]
    assert isinstance(statement, New)
    if statement.filled:
        return None
    if (body, node) in program.assigned_early:
        return program.assigned_early[body, node]
    found = _follow(program, statement.name, body, body.successors[node], statement.target, frozenset(), 0).escaped
    if not body.entry and not body.is_application:
        program.assigned_early[body, node] = found
    return found


def _key(place: Term) -> FieldRef | int | None:
    if place.op == "field":
        ref: FieldRef = place.payload
        return ref
    return int(place.args[1].payload) if place.args[1].op == "const" else None


def _follow(
    program: Program, cls: str, body: Body, starts: list[int], holder: Term, known: Keys, depth: int
) -> _Outcome:
    """Walks every path, with the variables that hold the object and the keys assigned so far."""
    escaped = returned = None
    pending = [(start, frozenset({holder}), known) for start in starts]
    seen: dict[tuple[int, frozenset[Term]], Keys] = {}
    for _ in range(_MAX_STEPS):
        if not pending:
            return _Outcome(escaped, returned)
        node, holders, assigned = pending.pop()
        holders &= body.live[node]
        if (node, holders) in seen and seen[node, holders] <= assigned:
            continue
        assigned = seen[node, holders] = assigned & seen.get((node, holders), assigned)
        if not holders and not depth:
            continue
        statement = body.statements[node]
        pending += [(handler, holders, assigned) for _, handler in body.handlers[node]]
        outcome = _step(program, cls, statement, holders, assigned, depth)
        escaped = _common(escaped, outcome.escaped)
        if outcome.returned is None:
            continue
        if isinstance(statement, Return):
            returned = _common(returned, outcome.returned)
        if target := defined_by(statement):
            is_copy = isinstance(statement, Assign) and statement.value in holders
            holders = holders | {target} if is_copy else holders - {target}
        pending += [(successor, holders, outcome.returned) for successor in body.successors[node]]
    return _Outcome(known, known)


def _step(
    program: Program, cls: str, statement: Statement, holders: frozenset[Term], assigned: Keys, depth: int
) -> _Outcome:
    goes_on, escapes = _Outcome(None, assigned), _Outcome(assigned, None)
    exposed = [term for term in operands(statement) if term.sort == REFERENCE and not holders.isdisjoint(term.leaves)]
    match statement:
        case Store(place, value) if place.args and place.args[0] in holders and value not in holders:
            key = _key(place)
            return goes_on if key is None else _Outcome(None, assigned | {key})
        case Store(_, value):
            return escapes if value in exposed else goes_on
        case Load(_, place):
            return escapes if place.args and place.args[0] in holders and _key(place) not in assigned else goes_on
        case Assume() | Check() | Monitor():
            return goes_on
        case Assign(_, value) if value in holders:
            return goes_on
        case Call(_, callee, arguments, virtual, False) if (
            len(exposed) == 1 and exposed[0] in holders and depth < _MAX_DEPTH
        ):
            position = arguments.index(exposed[0])
            if isinstance(callee, Body):
                target: Body | None = callee
            elif position == 0 or not virtual:
                target = program.target(callee, cls if position == 0 and not callee.is_static else None, virtual)
            else:
                return escapes
            if target:
                return _follow(program, cls, target, [target.entry], target.parameters[position], assigned, depth + 1)
    return escapes if exposed else goes_on
