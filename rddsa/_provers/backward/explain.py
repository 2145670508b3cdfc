"""A site's error condition as people read it.

The search evaluates frozen values away and follows loops round. This walk does neither: it goes back once along the
feasible paths, keeps names, and ends with the failure itself, the tests that bear on it, and the settings that let
control get there. Whenever the site fails, the condition held.
"""

from collections.abc import Callable
from typing import NamedTuple, assert_never

from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.frames import LIVE
from rddsa._analysis.literals import as_constant
from rddsa._analysis.state import State
from rddsa._analysis.values import Obj
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import class_name, is_reference, parse_signature, simple_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.render import descriptor_of_term, render
from rddsa._frontend.terms.term import TRUTH, Term
from rddsa._libraries.models import ghosts
from rddsa._provers.backward import naming
from rddsa._provers.backward.cubes import leaves, reads
from rddsa._provers.backward.scopes import actuals
from rddsa._provers.backward.wording import Path, merged, word
from rddsa._provers.prover import Problem

_MAX_PATHS, _MAX_CALLERS = 6, 3
_MAX_ASCENT, _MAX_DESCENT = 8, 3
_MAX_INLINED_SIZE, _MAX_EXPANSION, _MAX_LITERAL_SIZE = 80, 5, 60
_INNER_STATE = frozenset({
    ghosts.EXPECTED, ghosts.STATE, ghosts.VERSION, ghosts.SOURCE, ghosts.ARGUMENT, ghosts.ROLE, ghosts.IS_ODD,
    ghosts.IS_BOUNDED, ghosts.IS_EXPOSED, ghosts.IS_CLOSED, ghosts.FOREIGN, ghosts.STARTED, *ghosts.SUMMARIES,
})  # fmt: skip
"""Ghost fields that no method of the real class answers."""
_POOL = "java/util/concurrent/Executor"


class _Walked(NamedTuple):
    at_entry: list[Path]
    finished: list[Path]
    """Those that met a loop or the live position first. They have no variables left."""


class Explainer:
    """Words the conditions of a problem's sites."""

    def __init__(self, problem: Problem) -> None:
        self._forward, self._effects, self._solver = problem.forward, problem.effects, problem.solver
        self._evaluator = problem.forward.analysis.evaluator

    def explain(self, failures: list[Failure]) -> str:
        paths = []
        for failure in failures:
            starts = self._failing(*failure.point, failure.exceptions, 0)
            paths += self._ascend(*failure.point, starts, _MAX_ASCENT if len(failures) <= _MAX_CALLERS else 0)
        return word(paths, self._solver)

    def _state(self, context: Context, node: int) -> State:
        return self._forward.state(context, node) or State()

    def _failing(self, context: Context, node: int, exceptions: frozenset[Obj], depth: int) -> list[Path]:
        """The paths in which the statement raises, as conditions just before it."""
        match statement := context.body.statements[node]:
            case ir.Check(condition):
                fault, state = build.not_(condition), self._state(context, node)
                cases = fault.args if fault.op == "any" else (fault,)
                possible = [case for case in cases if self._evaluator.truth(case, state) is not False]
                return [Path(frozenset(case.args if case.op == "all" else (case,))) for case in possible]
            case ir.Call(callee=Method() as method):
                return [
                    path
                    for callee in context.callees[node]
                    for at, obj in callee.escaped
                    if obj in exceptions
                    for path in self._failing_inside(callee, at, obj, statement, method, depth)
                ]
        return [Path()]

    def _failing_inside(
        self, callee: Context, node: int, exception: Obj, call: ir.Call, method: Method, depth: int
    ) -> list[Path]:
        start = self._failing(callee, node, frozenset({exception}), depth + 1) if depth < _MAX_DESCENT else [Path()]
        paths = self._out_of(callee, {node: start}, call, depth)
        is_hidden = any(self._is_inner_state(read, method) for path in paths or () for read in reads(path.fault))
        if paths and all(path.fault - {build.TRUE} for path in paths) and not is_hidden:
            return [Path(path.fault) for path in paths]
        label = f"throws({naming.describe_call(method)}, {simple_name(exception.cls)})"
        return [Path(frozenset({build.ne(naming.named(label, "Z", True, None), build.ZERO)}))]

    def _is_inner_state(self, read: Term, method: Method) -> bool:
        """Many classes use the ghost field for being closed, and only a pool has a method of its name."""
        if read.payload == ghosts.IS_CLOSED:
            return not self._forward.analysis.program.hierarchy.is_subtype(method.ref.owner, _POOL)
        return read.payload in _INNER_STATE

    def _ascend(self, context: Context, node: int, paths: list[Path], budget: int) -> list[Path]:
        at_entry, finished = self._walk(context, {node: paths}, 0)
        callers = [(c, n, c.body.statements[n]) for c, n in context.callers]
        can_ascend = 0 < len(callers) <= min(budget, _MAX_CALLERS) and not context.is_spawned
        if not can_ascend or self._effects.is_recursive(context) or len(at_entry) > _MAX_PATHS:
            return finished + [self._finish(context, context.body.entry, path) for path in at_entry]
        for caller, at, call in callers:
            if isinstance(call, ir.Call) and caller.body.is_application and not context.body.entry:
                outside = [path.substituted(actuals(call, context)) for path in at_entry]
                finished += self._ascend(caller, at, outside, (budget - 1) // len(callers))
            else:
                finished += [self._finish(context, context.body.entry, path) for path in at_entry]
        return finished

    def _walk(self, context: Context, starts: dict[int, list[Path]], depth: int) -> _Walked:
        body, waiting, result = context.body, dict(starts), _Walked([], [])
        while waiting:
            node = max(waiting, key=body.rank.__getitem__)
            paths = merged(waiting.pop(node), _MAX_PATHS)
            in_order = (p for p in body.predecessors[node] if body.rank[p] < body.rank[node])
            before = [p for p in in_order if self._forward.state(context, p)]
            if node == body.entry:
                result.at_entry.extend(paths)
            elif node in body.loop_heads or not before or len(paths) > _MAX_PATHS:
                result.finished.extend(self._finish(context, node, path) for path in paths)
            else:
                for earlier in before:
                    stepped = (each for path in paths for each in self._step(context, earlier, path, depth))
                    waiting.setdefault(earlier, []).extend(stepped)
        return result

    def _finish(self, context: Context, node: int, path: Path) -> Path:
        state = self._state(context, node)
        variables = (leaf for leaf in leaves(path.literals) if leaf.op == "var")
        return path.substituted({variable: self._by_name(context, node, variable, state) for variable in variables})

    def _by_name(self, context: Context, node: int, variable: Term, state: State) -> Term:
        label, descriptor = naming.describe_variable(context, node, variable, state)
        value = state.values.get(variable)
        varies = not is_reference(descriptor) and not (isinstance(value, Interval) and value.constant is not None)
        return naming.named(label, descriptor, varies, (context.body.method, variable))

    def _step(self, context: Context, node: int, path: Path, depth: int) -> list[Path]:
        match statement := context.body.statements[node]:
            case ir.Assume(condition) if len(context.body.successors[context.body.predecessors[node][0]]) > 1:
                is_feasible = self._evaluator.truth(condition, self._state(context, node)) is not False
                return [path.passing(condition)] if is_feasible else []
            case ir.Store(place, value):
                others = self._pinned(context, node, path, lambda r: r.payload == place.payload and r is not place)
                return [others.substituted({place: value})]
            case ir.Call() | ir.Initialise():
                written = [self._effects.written_by(callee) for callee in context.callees.get(node, ())]
                path = self._pinned(context, node, path, lambda read: any(read.payload in w for w in written))
                if isinstance(statement, ir.Call):
                    return self._before_call(context, node, statement, path, depth)
            case ir.Assign() | ir.Load() | ir.Havoc() | ir.New() | ir.Clone() | ir.Catch():
                if statement.target in leaves(path.literals):
                    definition = self._definition(context, node, statement.target, path)
                    return [path.substituted({statement.target: definition})]
            case ir.Skip() | ir.Assume() | ir.Check() | ir.Return() | ir.Throw():
                pass
            case ir.Monitor() | ir.Opaque() | ir.Blind():  # A read keeps its spelling whatever other code writes.
                pass
            case _:
                assert_never(statement)
        return [path]

    def _definition(self, context: Context, node: int, target: Term, path: Path) -> Term:
        """What the statement gives its target: the value itself if that reads well, and otherwise a name for it."""
        statement, successor = context.body.statements[node], context.body.successors[node][0]
        after = self._state(context, successor)
        label, descriptor = naming.describe_variable(context, successor, target, after)
        match statement:
            case ir.Assign(_, value) if value.op == "symbol" and value.payload.role == LIVE:
                return self._by_name(context, node, target, after)
            case ir.Assign(_, value) | ir.Load(_, value):
                is_long = isinstance(statement, ir.Assign) and value.size > _MAX_EXPANSION
                has_room = max(part.size for part in path.literals) <= _MAX_LITERAL_SIZE
                if has_room and not (is_long and naming.source_name(context, node, target)):
                    return value
                return naming.named(label, descriptor, True, (context.number, node))
            case ir.Havoc() if statement.label != "?":
                return naming.named(statement.label, statement.descriptor, True, (context.number, node))
        label, descriptor = self._stored_as(context, successor, target) or (label, descriptor)
        return naming.named(label, descriptor, isinstance(statement, ir.Havoc), (context.number, node))

    def _before_call(self, context: Context, node: int, call: ir.Call, path: Path, depth: int) -> list[Path]:
        target = call.target
        if target is None or target not in leaves(path.literals):
            return [path]
        # A constant result may be a setting worth naming, so it is used only for a recursion, which has no spelling.
        if depth and any(map(self._effects.is_recursive, context.callees[node])):
            value = self._state(context, context.body.successors[node][0]).values.get(target)
            if value and (constant := as_constant(value, target.sort)):
                return [path.substituted({target: constant})]
        inlined = self._inline(context, node, call, path, depth)
        return inlined or [path.substituted({target: self._result_of(context, node, target)})]

    def _pinned(self, context: Context, node: int, path: Path, is_changed: Callable[[Term], bool]) -> Path:
        """A read whose place may change here keeps its spelling, and means the value that it had when it was read."""
        after, replacements = context.body.successors[node][0], {}
        for read in filter(is_changed, reads(path.literals)):
            (spelt,) = self._finish(context, after, Path(frozenset({read}))).fault
            varies = any(map(naming.is_input, spelt.leaves))
            replacements[read] = naming.named(render(spelt), descriptor_of_term(spelt), varies, (context.number, node))
        return path.substituted(replacements)

    def _stored_as(self, context: Context, node: int, temporary: Term) -> tuple[str, str] | None:
        """The source's name for a value that is put straight into a local."""
        for later in range(node, min(node + 8, len(context.body.statements))):
            match context.body.statements[later]:
                case ir.Assign(local, value) if value is temporary:
                    return naming.source_name(context, later, local)
        return None

    def _result_of(self, context: Context, node: int, target: Term) -> Term:
        successor = context.body.successors[node][0]
        original = next(s for s in context.body.statements if isinstance(s, ir.Call) and s.target is target)
        if not isinstance(original.callee, Method):
            return naming.named("value", target.sort, True, target)
        descriptor = parse_signature(original.callee.ref.descriptor).result
        is_own_type = descriptor[0] == "L" and not descriptor.startswith("Ljava/")
        label = naming.after_type(class_name(descriptor)) if is_own_type else naming.describe_call(original.callee)
        return naming.named(*(self._stored_as(context, successor, target) or (label, descriptor)), True, target)

    def _inline(self, context: Context, node: int, call: ir.Call, path: Path, depth: int) -> list[Path] | None:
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
            at: [Path(frozenset({statement.value}))]
            for at, statement in enumerate(callee.body.statements)
            if isinstance(statement, ir.Return) and statement.value and self._forward.state(callee, at)
        }
        cases = self._out_of(callee, starts, call, depth)
        if not cases or len(cases) > _MAX_CALLERS:
            return None
        state_read = (read for case in cases for read in reads(case.literals))
        if isinstance(call.callee, Method) and any(self._is_inner_state(read, call.callee) for read in state_read):
            return None
        bears_on_fault = call.target in leaves(path.fault)
        return [
            path.substituted({call.target: value}).passing(*(case.literals - {value}), bears_on_fault=bears_on_fault)
            for case in cases
            for value in case.fault
            if value.sort != TRUTH
        ]

    def _is_straight(self, model: Context) -> bool:
        """A model's own case distinctions mean nothing to a reader, unless there is just the one result."""
        returns = (node for node, statement in enumerate(model.body.statements) if isinstance(statement, ir.Return))
        return sum(self._forward.state(model, node) is not None for node in returns) == 1 and not model.body.loop_heads

    def _out_of(self, callee: Context, starts: dict[int, list[Path]], call: ir.Call, depth: int) -> list[Path] | None:
        """In the caller's words; None if the paths speak of values that exist only inside the callee."""
        at_entry, finished = self._walk(callee, starts, depth + 1)
        if finished or any(leaf.op == "symbol" for path in at_entry for leaf in leaves(path.fault)):
            return None
        in_scope = {guard for path in at_entry for guard in path.guards if all(v.op == "var" for v in guard.leaves)}
        return [Path(path.fault, path.guards & in_scope).substituted(actuals(call, callee)) for path in at_entry]
