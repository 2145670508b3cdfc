"""Which fields or elements of a new object are assigned before anything can read them.

Their default value is then never seen, so a field that every constructor sets is not taken for null or zero.
"""

from typing import NamedTuple, assert_never

from rddsa._analysis.program import Program
from rddsa._frontend.classfile.model import FINAL
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms.term import REFERENCE, Term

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
    assert isinstance(statement, ir.New)
    if statement.filled:
        return None
    if (body, node) in program.assigned_early:
        return program.assigned_early[body, node]
    found = _follow(program, statement.name, body, body.successors[node], statement.target, frozenset(), 0).escaped
    if found is not None and statement.name.startswith("java/math/") and not statement.borrowed:
        # The constructor may get a derived model, which cannot be seen from here. It sets every final field.
        found |= {field.ref for field in program.hierarchy.instance_fields(statement.name) if field.access & FINAL}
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
        if isinstance(statement, ir.Return):
            returned = _common(returned, outcome.returned)
        if target := ir.defined_by(statement):
            is_copy = isinstance(statement, ir.Assign) and statement.value in holders
            holders = holders | {target} if is_copy else holders - {target}
        pending += [(successor, holders, outcome.returned) for successor in body.successors[node]]
    return _Outcome(known, known)


def _step(
    program: Program, cls: str, statement: ir.Statement, holders: frozenset[Term], assigned: Keys, depth: int
) -> _Outcome:
    goes_on, escapes = _Outcome(None, assigned), _Outcome(assigned, None)
    exposed = [
        term for term in ir.operands(statement) if term.sort == REFERENCE and not holders.isdisjoint(term.leaves)
    ]
    match statement:
        case ir.Store(place, value):
            if value in exposed:
                return escapes
            key = _key(place) if place.args and place.args[0] in holders else None
            return goes_on if key is None else _Outcome(None, assigned | {key})
        case ir.Load(_, place):
            return escapes if place.args and place.args[0] in holders and _key(place) not in assigned else goes_on
        case ir.Assign(_, value):
            return escapes if exposed and value not in holders else goes_on
        case ir.Call():
            is_passed_once = len(exposed) == 1 and exposed[0] in holders
            if is_passed_once and not statement.spawn and depth < _MAX_DEPTH:
                position = statement.arguments.index(exposed[0])
                if callee := _only_callee(program, cls, statement, position):
                    holder = callee.parameters[position]
                    return _follow(program, cls, callee, [callee.entry], holder, assigned, depth + 1)
            return escapes if exposed else goes_on
        case ir.Clone() | ir.Return() | ir.Throw() | ir.Opaque():
            return escapes if exposed else goes_on
        case ir.Skip() | ir.Assume() | ir.Check() | ir.Monitor() | ir.Havoc() | ir.New():
            return goes_on
        case ir.Initialise() | ir.Catch() | ir.Blind():
            return goes_on  # What runs here has no way to the object.
        case _:
            assert_never(statement)


def _only_callee(program: Program, cls: str, call: ir.Call, position: int) -> Body | None:
    """What the call runs, if that follows from its argument at this position being of the class."""
    if isinstance(call.callee, Body):
        return call.callee
    if position == 0 and not call.callee.is_static:
        return program.target(call.callee, cls, call.virtual)
    return None if call.virtual else program.target(call.callee, None, False)
