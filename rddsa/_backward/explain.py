"""A site's error condition as people read it.

The search evaluates frozen values away and follows loops round. This walk does neither: it goes back once along the
feasible paths, keeps names, and ends with the failure itself, the tests that bear on it, and the settings that let
control get there. Whenever the site fails, the condition held.
"""

from collections.abc import Callable
from typing import NamedTuple

from rddsa._backward import naming
from rddsa._backward.cubes import leaves, reads
from rddsa._backward.wording import Way, merged, word
from rddsa._classfile.model import Method
from rddsa._classfile.names import class_name, is_reference, parse_signature, simple_name
from rddsa._domains.interval import Interval
from rddsa._forward.context import Context
from rddsa._forward.escapes import Failure
from rddsa._forward.frames import LIVE
from rddsa._forward.literals import as_constant
from rddsa._forward.state import State
from rddsa._forward.values import Obj
from rddsa._ir import statements as ir
from rddsa._models import ghosts
from rddsa._provers.prover import Problem
from rddsa._terms import build
from rddsa._terms.render import descriptor_of_term, render
from rddsa._terms.term import TRUTH, Term

_MAX_WAYS, _MAX_CALLERS, _MAX_ASCENT, _MAX_DESCENT, _MAX_INLINED_SIZE = 6, 3, 8, 3, 80
_MAX_EXPANSION, _MAX_LITERAL_SIZE = 5, 60
_INNER_STATE = (ghosts.EXPECTED, ghosts.STATE, ghosts.VERSION, ghosts.SOURCE, ghosts.ARGUMENT)


class _Walked(NamedTuple):
    at_entry: list[Way]
    finished: list[Way]
    """Those that met a loop or the live position first. They have no variables left."""


class Explainer:
    """Words the conditions of a problem's sites."""

    def __init__(self, problem: Problem) -> None:
        self._future, self._effects, self._solver = problem.future, problem.effects, problem.solver
        self._evaluator = problem.future.analysis.evaluator

    def explain(self, failures: list[Failure]) -> str:
        ways = []
        for failure in failures:
            starts = self._failing(*failure.point, failure.exceptions, 0)
            ways += self._ascend(*failure.point, starts, _MAX_ASCENT if len(failures) <= _MAX_CALLERS else 0)
        return word(ways, self._solver)

    def _state(self, context: Context, node: int) -> State:
        return self._future.state(context, node) or State()

    def _failing(self, context: Context, node: int, exceptions: frozenset[Obj], depth: int) -> list[Way]:
        """The ways in which the statement raises, as conditions just before it."""
        match statement := context.body.statements[node]:
            case ir.Check(condition):
                fault, state = build.not_(condition), self._state(context, node)
                cases = fault.args if fault.op == "any" else (fault,)
                possible = [case for case in cases if self._evaluator.truth(case, state) is not False]
                return [Way(frozenset(case.args if case.op == "all" else (case,))) for case in possible]
            case ir.Call(callee=Method() as method):
                return [
                    way
                    for callee in context.callees[node]
                    for at, obj in callee.escaped
                    if obj in exceptions
                    for way in self._failing_inside(callee, at, obj, statement, method, depth)
                ]
        return [Way()]

    def _failing_inside(
        self, callee: Context, node: int, exception: Obj, call: ir.Call, method: Method, depth: int
    ) -> list[Way]:
        start = self._failing(callee, node, frozenset({exception}), depth + 1) if depth < _MAX_DESCENT else [Way()]
        ways = self._out_of(callee, {node: start}, call, depth)
        is_hidden = any(read.payload in _INNER_STATE for way in ways or () for read in reads(way.fault))
        if ways and all(way.fault - {build.TRUE} for way in ways) and not is_hidden:
            return [Way(way.fault) for way in ways]
        label = f"throws({naming.describe_call(method)}, {simple_name(exception.cls)})"
        return [Way(frozenset({build.ne(naming.named(label, "Z", True, None), build.ZERO)}))]

    def _ascend(self, context: Context, node: int, ways: list[Way], budget: int) -> list[Way]:
        at_entry, finished = self._walk(context, {node: ways}, 0)
        callers = [(c, n, c.body.statements[n]) for c, n in context.callers]
        can_ascend = 0 < len(callers) <= min(budget, _MAX_CALLERS) and not context.is_spawned
        if not can_ascend or self._effects.is_recursive(context) or len(at_entry) > _MAX_WAYS:
            return finished + [self._finish(context, context.body.entry, way) for way in at_entry]
        for caller, at, call in callers:
            if isinstance(call, ir.Call) and caller.body.is_application and not context.body.entry:
                given = dict(zip(context.body.parameters, call.arguments, strict=True))
                finished += self._ascend(
                    caller, at, [way.substituted(given) for way in at_entry], (budget - 1) // len(callers)
                )
            else:
                finished += [self._finish(context, context.body.entry, way) for way in at_entry]
        return finished

    def _walk(self, context: Context, starts: dict[int, list[Way]], depth: int) -> _Walked:
        body, waiting, result = context.body, dict(starts), _Walked([], [])
        while waiting:
            node = max(waiting, key=body.rank.__getitem__)
            ways = merged(waiting.pop(node), _MAX_WAYS)
            before = [
                p for p in body.predecessors[node] if body.rank[p] < body.rank[node] and self._future.state(context, p)
            ]
            if node == body.entry:
                result.at_entry.extend(ways)
            elif node in body.loop_heads or not before or len(ways) > _MAX_WAYS:
                result.finished.extend(self._finish(context, node, way) for way in ways)
            else:
                for earlier in before:
                    waiting.setdefault(earlier, []).extend(
                        w for way in ways for w in self._step(context, earlier, way, depth)
                    )
        return result

    def _finish(self, context: Context, node: int, way: Way) -> Way:
        state = self._state(context, node)
        variables = (leaf for leaf in leaves(way.literals) if leaf.op == "var")
        return way.substituted({variable: self._by_name(context, node, variable, state) for variable in variables})

    def _by_name(self, context: Context, node: int, variable: Term, state: State) -> Term:
        label, descriptor = naming.describe_variable(context, node, variable, state)
        value = state.values.get(variable)
        varies = not is_reference(descriptor) and not (isinstance(value, Interval) and value.constant is not None)
        return naming.named(label, descriptor, varies, (context.body.method, variable))

    def _step(self, context: Context, node: int, way: Way, depth: int) -> list[Way]:
        statement, state = context.body.statements[node], self._state(context, node)
        match statement:
            case ir.Assume(condition) if len(context.body.successors[context.body.predecessors[node][0]]) > 1:
                return [] if self._evaluator.truth(condition, state) is False else [way.passing(condition)]
            case ir.Store(place, value):
                others = self._pinned(context, node, way, lambda r: r.payload == place.payload and r is not place)
                return [others.substituted({place: value})]
            case ir.Call() | ir.Initialise():
                written = [self._effects.written_by(callee) for callee in context.callees.get(node, ())]
                way = self._pinned(context, node, way, lambda read: any(read.payload in w for w in written))
        target = ir.defined_by(statement)
        if target is None or target not in leaves(way.literals):
            return [way]
        successor = context.body.successors[node][0]
        label, descriptor = naming.describe_variable(context, successor, target, self._state(context, successor))
        match statement:
            case ir.Assign(_, value) if value.op == "symbol" and value.payload.role == LIVE:
                return [
                    way.substituted({target: self._by_name(context, node, target, self._state(context, successor))})
                ]
            case ir.Assign() | ir.Load() if max(part.size for part in way.literals) > _MAX_LITERAL_SIZE:
                return [way.substituted({target: naming.named(label, descriptor, True, (context.number, node))})]
            case ir.Assign(_, value) if value.size > _MAX_EXPANSION and naming.source_name(context, node, target):
                return [way.substituted({target: naming.named(label, descriptor, True, (context.number, node))})]
            case ir.Assign(_, value) | ir.Load(_, value):
                return [way.substituted({target: value})]
            case ir.Call() if depth and (fixed := self._constant_result(context, node, target)):
                return [way.substituted({target: fixed})]
            case ir.Call() if inlined := self._inline(context, node, statement, way, depth):
                return inlined
            case ir.Call():
                return [way.substituted({target: self._result_of(context, node, statement, target)})]
            case ir.Havoc(_, descriptor, _, label):
                pass
            case _:
                label, descriptor = self._stored_as(context, successor, target) or (label, descriptor)
        return [
            way.substituted(
                {target: naming.named(label, descriptor, isinstance(statement, ir.Havoc), (context.number, node))}
            )
        ]

    def _constant_result(self, context: Context, node: int, target: Term) -> Term | None:
        """Only for a recursion, which cannot be spelt out: elsewhere a constant may be a setting worth naming."""
        value = self._state(context, context.body.successors[node][0]).values.get(target)
        is_recursive = any(map(self._effects.is_recursive, context.callees[node]))
        return as_constant(value, target.sort) if value and is_recursive else None

    def _pinned(self, context: Context, node: int, way: Way, is_changed: Callable[[Term], bool]) -> Way:
        """A read whose place may change here keeps its spelling, and means the value that it had when it was read."""
        after, replacements = context.body.successors[node][0], {}
        for read in filter(is_changed, reads(way.literals)):
            (spelt,) = self._finish(context, after, Way(frozenset({read}))).fault
            varies = any(map(naming.is_input, spelt.leaves))
            replacements[read] = naming.named(render(spelt), descriptor_of_term(spelt), varies, (context.number, node))
        return way.substituted(replacements)

    def _stored_as(self, context: Context, node: int, temporary: Term) -> tuple[str, str] | None:
        """The source's name for a value that is put straight into a local."""
        for later in range(node, min(node + 8, len(context.body.statements))):
            match context.body.statements[later]:
                case ir.Assign(local, value) if value is temporary:
                    return naming.source_name(context, later, local)
        return None

    def _result_of(self, context: Context, node: int, call: ir.Call, target: Term) -> Term:
        successor = context.body.successors[node][0]
        original = next(s for s in context.body.statements if isinstance(s, ir.Call) and s.target is target)
        if not isinstance(original.callee, Method):
            return naming.named("value", target.sort, True, target)
        descriptor = parse_signature(original.callee.ref.descriptor).result
        is_own_type = descriptor[0] == "L" and not descriptor.startswith("Ljava/")
        label = naming.after_type(class_name(descriptor)) if is_own_type else naming.describe_call(original.callee)
        return naming.named(*(self._stored_as(context, successor, target) or (label, descriptor)), True, target)

    def _inline(self, context: Context, node: int, call: ir.Call, way: Way, depth: int) -> list[Way] | None:
        """Looks into a small method whose result is a short function of its arguments and of the heap."""
        callees = list(context.callees[node])
        if len(callees) != 1 or depth >= _MAX_DESCENT or call.target is None:
            return None
        callee = callees[0]
        if not callee.body.method and not self._is_straight(callee):
            return None
        if len(callee.body.statements) > _MAX_INLINED_SIZE or callee.body.entry or self._effects.written_by(callee):
            return None
        if depth and self._effects.is_recursive(context) and self._effects.is_recursive(callee):
            return None
        # The returned value rides along in the place of a fault.
        starts = {
            at: [Way(frozenset({statement.value}))]
            for at, statement in enumerate(callee.body.statements)
            if isinstance(statement, ir.Return) and statement.value and self._future.state(callee, at)
        }
        cases = self._out_of(callee, starts, call, depth)
        if not cases or len(cases) > _MAX_CALLERS:
            return None
        if any(read.payload in _INNER_STATE for case in cases for read in reads(case.literals)):
            return None
        bears_on_fault = call.target in leaves(way.fault)
        return [
            way.substituted({call.target: value}).passing(*(case.literals - {value}), bears_on_fault=bears_on_fault)
            for case in cases
            for value in case.fault
            if value.sort != TRUTH
        ]

    def _is_straight(self, model: Context) -> bool:
        """A model's own case distinctions mean nothing to a reader, unless there is just the one result."""
        returns = (node for node, statement in enumerate(model.body.statements) if isinstance(statement, ir.Return))
        return sum(self._future.state(model, node) is not None for node in returns) == 1 and not model.body.loop_heads

    def _out_of(self, callee: Context, starts: dict[int, list[Way]], call: ir.Call, depth: int) -> list[Way] | None:
        """In the caller's words; None if the ways speak of values that exist only inside the callee."""
        at_entry, finished = self._walk(callee, starts, depth + 1)
        if finished or any(leaf.op == "symbol" for way in at_entry for leaf in leaves(way.fault)):
            return None
        given = dict(zip(callee.body.parameters, call.arguments, strict=True))
        local = [
            Way(w.fault, frozenset(g for g in w.guards if all(leaf.op == "var" for leaf in g.leaves))) for w in at_entry
        ]
        return [way.substituted(given) for way in local]
