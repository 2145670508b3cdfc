"""One pass of abstract interpretation over a method, which brings its summary up to date."""

import heapq
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from itertools import count
from typing import assert_never

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import OBJECT, STRING, THROWABLE, MethodRef, class_name, parse_signature
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.translate import ASSERTIONS_DISABLED
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.contracts import guards
from rddsa._libraries.contracts.calls import RUNTIME_EXCEPTION, Invocation, Tools
from rddsa._libraries.contracts.classes import holds_no_objects, is_text
from rddsa._libraries.contracts.contract import Origin, Raise
from rddsa._libraries.contracts.effects import Gap
from rddsa._libraries.contracts.evaluate import influence_of
from rddsa._libraries.contracts.guards import Guard, Outline
from rddsa._libraries.contracts.memory import STATICS
from rddsa._libraries.contracts.summaries import ELEMENTS, Failure, Summary
from rddsa._libraries.contracts.values import (
    CALLERS,
    UNSET,
    Examined,
    Influence,
    Number,
    Obj,
    State,
    Value,
    constant,
    join,
    library_value,
)

_NEVER_THROWN = ("java/lang/AssertionError", "java/lang/VirtualMachineError", "java/lang/LinkageError")
"""By a library that is free of bugs, on a VM that does not fail."""
_CAUGHT = "caught"
"""The `member` of an object that stands for what came to the handler whose node is its `argument`."""
_Point = tuple[int, Guard | None]


class Interpreter:
    """Code that can only throw is run once for each branch into it, so that each exception keeps its condition."""

    def __init__(self, tools: Tools, outline: Outline, summary: Summary) -> None:
        self._tools, self._outline, self._summary = tools, outline, summary
        self._body, self._evaluator, self._hierarchy = outline.body, tools.evaluator, tools.classes.hierarchy
        self._states: dict[_Point, State] = {}
        self._queue: list[tuple[int, int, _Point]] = []
        self._queued: set[_Point] = set()
        self._order = count()
        self._caught: dict[int, dict[Failure, MethodRef]] = defaultdict(dict)
        self._rethrowing: set[int] = set()

    def run(self) -> Iterator[Summary]:
        summary = self._summary
        before = summary.facts, summary.result, len(summary.failures)
        self._flow(0, None, State(dict(zip(self._body.parameters, summary.arguments, strict=True))))
        while self._queue:
            *_, point = heapq.heappop(self._queue)
            self._queued.remove(point)
            yield from self._run_block(*point, self._states[point].copy())
        if before != (summary.facts, summary.result, len(summary.failures)):
            self._tools.solver.revisit(summary.callers)

    def _flow(self, node: int, guard: Guard | None, state: State) -> None:
        point = node, guard
        if old := self._states.get(point):
            state = old.joined(state)
            if state == old:
                return
        self._states[point] = state
        if point not in self._queued:
            self._queued.add(point)
            heapq.heappush(self._queue, (self._body.rank[node], next(self._order), point))

    def _run_block(self, node: int, guard: Guard | None, state: State) -> Iterator[Summary]:
        body = self._body
        while True:
            statement = body.statements[node]
            if isinstance(statement, ir.Call):
                goes_on = yield from self._call(node, statement, state)
            else:
                goes_on = self._execute(node, statement, guard, state)
            if not goes_on:
                return
            successors = body.successors[node]
            if len(successors) != 1:
                self._branch(node, guard, state)
                return
            (node,) = successors
            if node in self._outline.joins:
                self._flow(node, guard, state)
                return

    def _branch(self, node: int, guard: Guard | None, state: State) -> None:
        successors, throwing = self._body.successors[node], self._outline.throwing
        is_check = node not in throwing and not throwing.isdisjoint(successors)
        for successor in successors:
            statement, branch = self._body.statements[successor], state.copy()
            if not is_check or not isinstance(statement, ir.Assume):
                self._flow(successor, guard, branch)
            elif successor not in throwing:
                branch.facts |= guards.checked_by(self._evaluator, statement.condition, state)
                self._flow(successor, guard, branch)
            elif self._summary.distance:
                continue
            elif entered := guards.explicit_guard(self._evaluator, self._outline, statement.condition, state):
                self._flow(successor, entered, branch)

    def _execute(self, node: int, statement: ir.Statement, guard: Guard | None, state: State) -> bool:
        """Answers whether control goes on."""
        evaluator, variables = self._evaluator, state.variables
        match statement:
            case ir.Skip() | ir.Monitor() | ir.Initialise():
                pass  # A library's initialisers are given nothing, and are taken to have run.
            case ir.Check():
                return self._check(node, statement, state)
            case ir.Assume(condition):
                return evaluator.assume(condition, state)
            case ir.Assign(target, value):
                variables[target] = evaluator.value(value, state)
            case ir.Load(target, place):
                variables[target] = self._load(place, state)
            case ir.Store(place, value):
                holders = evaluator.refs(place.args[0], state) if place.args else STATICS
                stored = _without_handlers(evaluator.value(value, state))
                ref = ELEMENTS if place.op == "element" else place.payload
                self._tools.memory.store(self._summary, holders, ref, None if isinstance(stored, Number) else stored)
            case ir.New(target, name, lengths):
                variables[target] = frozenset({Obj(Origin.NEW, name, True)})
                for depth in range(1, len(lengths)):
                    self._summary.heap.add(
                        name[depth - 1 :], ELEMENTS, frozenset({Obj(Origin.NEW, name[depth:], True)})
                    )
            case ir.Havoc(target, descriptor):
                is_string = class_name(descriptor) == STRING
                made = frozenset({Obj(Origin.NEW, STRING, True)})
                variables[target] = made if is_string else library_value(descriptor, Influence.INDIRECT)
            case ir.Catch(target):
                variables[target] = frozenset({Obj(Origin.STATIC, THROWABLE, argument=node, member=_CAUGHT)})
            case ir.Return(value):
                self._return(evaluator.value(value, state) if value else None, state)
                return False
            case ir.Throw(value):
                self._throw(node, value, guard or Guard(), state)
                return False
            case ir.Blind(reason) | ir.Opaque(_, reason):
                self._summary.effects.add(Gap(reason))
            case ir.Clone() | ir.Call():
                raise AssertionError(f"{statement} is not expected here")
            case _:
                assert_never(statement)
        return True

    def _load(self, place: Term, state: State) -> Value:
        holders = self._evaluator.refs(place.args[0], state) if place.args else STATICS
        if place.sort == REFERENCE:
            return self._tools.memory.load(self._summary, holders, ELEMENTS if place.op == "element" else place.payload)
        if place.op == "static" and place.payload.name == ASSERTIONS_DISABLED:
            return constant(1)
        influence = influence_of(holders)
        if place.op == "element" and influence:
            is_data = place.payload in "BC" or any(obj.origin is Origin.ARGUMENT for obj in holders)
            return Number(Influence.CONTENT if is_data else influence)
        return Number(influence)

    def _return(self, value: Value | None, state: State) -> None:
        summary = self._summary
        summary.facts = state.facts if summary.facts is None else summary.facts & state.facts
        if value is not None:
            value = _without_handlers(value)
            summary.result = value if summary.result is None else join(summary.result, value)

    # ---- calls

    def _call(self, node: int, call: ir.Call, state: State) -> Generator[Summary, None, bool]:
        method = call.callee
        assert isinstance(method, Method)
        arguments = tuple(_without_handlers(self._evaluator.value(each, state)) for each in call.arguments)
        if self._only_builds_message(node, method, arguments):
            if call.target:
                result = parse_signature(method.ref.descriptor).result
                made = frozenset({Obj(Origin.NEW, class_name(result), True)})
                state.variables[call.target] = made if holds_no_objects(class_name(result)) else library_value(result)
            return True
        invocation = Invocation(self._tools, self._summary, state)
        yield from invocation.call(method, arguments, call.virtual)
        for failure, origin in invocation.failures.items():
            if self._is_possible(failure, state):
                self._raise(node, failure, origin, state)
        for _, handler in self._body.handlers[node]:
            if handler not in self._outline.throwing:  # It may be there for a failure that does not count.
                self._flow(handler, None, state.copy())
        if invocation.facts is None:
            return False
        state.facts |= invocation.facts
        if call.target:
            unknown = library_value(parse_signature(method.ref.descriptor).result)
            state.variables[call.target] = unknown if invocation.result is None else invocation.result
        return True

    def _only_builds_message(self, node: int, method: Method, arguments: tuple[Value, ...]) -> bool:
        """Making an exception and its text has no effect, unless that calls on an object of the caller's."""
        own_result = class_name(parse_signature(self._summary.method.ref.descriptor).result)
        makes_exception = own_result.endswith(("Exception", "Error"))
        if node not in self._outline.throwing and not makes_exception:
            return False
        owner = method.ref.owner
        is_constructor = method.ref.name == "<init>" and self._hierarchy.is_subtype(owner, THROWABLE)
        if not (is_constructor or is_text(owner) or method.ref.descriptor.endswith(f")L{STRING};")):
            return False
        objects = frozenset[Obj]().union(*(value for value in arguments if isinstance(value, frozenset)))
        reached = self._summary.heap.reachable(self._summary, objects)
        return not any(obj.origin in CALLERS and not obj.is_exact for obj in reached)

    def _is_possible(self, failure: Failure, state: State) -> bool:
        raised = failure.raised
        if self._summary.distance and self._hierarchy.is_subtype(raised.exception, RUNTIME_EXCEPTION):
            return False
        if raised.condition and state.excludes(raised.condition):
            return False
        if failure.is_settled_by_check and raised.subject:
            return Examined(raised.subject.argument, True) not in state.facts
        return True

    # ---- exceptions

    def _check(self, node: int, check: ir.Check, state: State) -> bool:
        for failure in self._implicit_failures(check, state):
            if not (failure.raised.condition and state.excludes(failure.raised.condition)):
                self._raise(node, failure, self._summary.method.ref, state)
        if check.kind == ir.Kind.CAST:
            return self._cast(check.condition, state)
        return self._evaluator.assume(check.condition, state) if check.kind == ir.Kind.NULL else True

    def _implicit_failures(self, check: ir.Check, state: State) -> Iterable[Failure]:
        evaluator, condition = self._evaluator, check.condition
        if self._summary.distance or condition.op == "const":
            return
        parts = condition.args if condition.op in ("all", "any") else (condition,)
        match check.kind:
            case ir.Kind.NULL:
                (leaf,) = condition.leaves
                yield from guards.on_null(evaluator.refs(leaf, state))
            case ir.Kind.BOUNDS:
                for index, length in (part.args for part in parts if part.op == "lt"):
                    arrays = evaluator.refs(length.args[0], state)
                    yield from guards.on_index(check.exception, arrays, evaluator.number(index, state), state)
                    if index.op == "const":
                        yield from guards.on_fixed_index(check.exception, arrays, state)
            case ir.Kind.NEGATIVE_SIZE | ir.Kind.DIVISION:
                for part in parts:
                    failing = evaluator.simple_condition(part, state, holds=False)
                    for leaf in (leaf for leaf in part.leaves if leaf.sort != REFERENCE):
                        number = evaluator.number(leaf, state)
                        if failing or not any(Examined(index, False) in state.facts for index in number.sources):
                            yield from guards.on_number(check.exception, number, state, failing)
            case ir.Kind.ARRAY_STORE:
                yield from guards.on_store(*(evaluator.refs(part, state) for part in condition.args))
            case ir.Kind.CAST:
                for test in (part for part in parts if part.op == "instanceof"):
                    for obj in evaluator.refs(test.args[0], state):
                        if self._may_fail_cast(obj, test.payload, test.args[0] in self._body.parameters):
                            yield Failure(Raise(check.exception, True, obj.place))

    def _may_fail_cast(self, obj: Obj, name: str, is_parameter: bool) -> bool:
        """What the library takes out of a field and casts to a private class, it has put there itself."""
        if obj.origin not in CALLERS or obj.is_exact or self._evaluator.is_instance(obj, name):
            return False
        if obj.origin is Origin.ARGUMENT and is_parameter:
            return True
        return (obj.origin is not Origin.HELD or obj.type == OBJECT) and self._tools.classes.is_accessible(name)

    def _cast(self, condition: Term, state: State) -> bool:
        for test in (part for part in condition.subterms() if part.op == "instanceof" and part.args[0].op == "var"):
            refs = self._evaluator.refs(test.args[0], state)
            narrowed = {self._evaluator.narrowed(obj, test.payload) for obj in refs}
            if any(obj.may_be_null for obj in refs) and None in narrowed:
                narrowed.add(UNSET)
            passing = state.variables[test.args[0]] = frozenset(filter(None, narrowed))
            return bool(passing)
        return True

    def _throw(self, node: int, value: Term, guard: Guard, state: State) -> None:
        for obj in self._evaluator.refs(value, state):
            if obj.member == _CAUGHT:
                self._rethrowing.add(obj.argument)
                for failure, origin in list(self._caught[obj.argument].items()):
                    self._raise(node, failure, origin, state)
            elif obj.origin in CALLERS:
                self._raise(node, Failure(Raise(obj.type, obj.is_exact, obj.place)), self._summary.method.ref, state)
            elif obj.origin is not Origin.NULL and not self._is_never_thrown(obj.type, guard):
                for failure in guard.failures(obj.type, obj.is_exact):
                    self._raise(node, failure, self._summary.method.ref, state)

    def _is_never_thrown(self, name: str, guard: Guard) -> bool:
        """A bare `Error` around another exception is the way to say that this cannot happen."""
        is_impossible = name == guards.ERROR and guard.is_handler
        return is_impossible or any(self._hierarchy.is_subtype(name, never) for never in _NEVER_THROWN)

    def _raise(self, node: int, failure: Failure, origin: MethodRef, state: State) -> None:
        exception = failure.raised.exception
        for catches, handler in self._body.handlers[node]:
            is_certain = catches is None or self._hierarchy.is_subtype(exception, catches)
            if is_certain or (
                not failure.raised.is_exact and catches and self._hierarchy.is_subtype(catches, exception)
            ):
                if failure not in self._caught[handler]:
                    self._caught[handler][failure] = origin
                    self._raise_again(handler)
                self._flow(handler, Guard(is_handler=True) if handler in self._outline.throwing else None, state.copy())
            if is_certain:
                return
        self._summary.failures.setdefault(failure, origin)

    def _raise_again(self, handler: int) -> None:
        """A handler that has already thrown what it caught must now throw more, although its state is the same."""
        if handler in self._rethrowing:
            for point in self._states.keys() - self._queued:
                self._queued.add(point)
                heapq.heappush(self._queue, (self._body.rank[point[0]], next(self._order), point))


def _without_handlers(value: Value) -> Value:
    """A caught exception that leaves the method as a value is just some exception."""
    if isinstance(value, Number) or not any(obj.member == _CAUGHT for obj in value):
        return value
    return frozenset(Obj(obj.origin, obj.type) if obj.member == _CAUGHT else obj for obj in value)
