"""The abstract interpretation of one JDK method on some arguments, to its summary."""

import heapq
from collections import Counter
from typing import Protocol, assert_never

from rddsa._analysis.derivation.state import State, is_about_entry
from rddsa._analysis.derivation.values import (
    ANY_ELEMENT,
    NEW,
    Failure,
    Gap,
    Null,
    Ref,
    Summary,
    Value,
    any_value,
    as_number,
    as_ref,
    entry_variable,
    exactly,
    held,
    join,
)
from rddsa._analysis.values import LENGTHS
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, Method
from rddsa._frontend.classfile.names import (
    OBJECT,
    STRING,
    THROWABLE,
    FieldRef,
    class_name,
    descriptor_of,
    parse_signature,
)
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.contracts.guards import Outline
from rddsa._libraries.models import value_classes
from rddsa._libraries.models.value_classes import ENCAPSULATED, is_trusted

_NEVER_THROWN = ("java/lang/AssertionError", "java/lang/VirtualMachineError")
"""By a JDK that is free of bugs, on a VM that does not fail."""
_WORDING = {(STRING, "format"), (STRING, "valueOf"), ("java/lang/StringBuilder", "append")}
_PATIENCE = 1


class Calls(Protocol):
    """What the interpreter needs to know of the code and the constants outside its method."""

    hierarchy: Hierarchy

    def call(self, caller: Method, callee: Method, arguments: tuple[Value, ...], virtual: bool) -> list[Summary]: ...

    def static(self, ref: FieldRef) -> Value: ...

    def spend(self, steps: int) -> None: ...


class Interpreter:
    """Code that can only throw is run once for each way into it, so that each exception keeps its conditions."""

    def __init__(self, calls: Calls, outline: Outline, statics: dict[FieldRef, Value] | None = None) -> None:
        """With `statics`, the method is an initialiser that is run only for what it stores there."""
        assert outline.body.method
        self._calls, self._hierarchy, self._statics = calls, calls.hierarchy, statics
        self._outline, self._body, self._method = outline, outline.body, outline.body.method
        self._entries = [entry_variable(position, each.sort) for position, each in enumerate(self._body.parameters)]
        self._summary = Summary()
        self._is_given_only_values = False
        self._states: dict[int, State] = {}
        self._growth: Counter[int] = Counter()
        self._queue: list[tuple[int, int]] = []

    def run(self, arguments: tuple[Value, ...]) -> Summary:
        parameters = self._body.parameters
        self._is_given_only_values = all(_is_value(each) for each in arguments if isinstance(each, Ref))
        values = dict(zip((*parameters, *self._entries), arguments * 2, strict=True))
        self._run_from(0, State(self._hierarchy, values, dict(zip(parameters, self._entries, strict=True))))
        while self._queue:
            _, node = heapq.heappop(self._queue)
            self._run_from(node, self._states[node].copy())
        return self._summary

    def _merge(self, source: int, node: int, state: State) -> None:
        rank = self._body.rank
        if old := self._states.get(node):
            closes_loop = rank[node] <= rank[source]
            self._growth[node] += closes_loop
            state = old.joined(state, widens=closes_loop and self._growth[node] > _PATIENCE)
            self._calls.spend(len(state.values) // 8)
            if state == old:
                return
        self._states[node] = state
        if (rank[node], node) not in self._queue:
            heapq.heappush(self._queue, (rank[node], node))

    def _run_from(self, start: int, first: State) -> None:
        pending = [(start, first)]
        while pending:
            node, state = pending.pop()
            self._calls.spend(1)
            if not self._execute(node, self._body.statements[node], state):
                continue
            successors = self._body.successors[node]
            for successor in successors:
                following = state if len(successors) == 1 else state.copy()
                if successor in self._outline.joins and successor not in self._outline.throwing:
                    self._merge(node, successor, following)
                else:
                    pending.append((successor, following))

    def _execute(self, node: int, statement: ir.Statement, state: State) -> bool:
        """Answers whether control goes on."""
        match statement:
            case ir.Skip() | ir.Catch() | ir.Monitor() | ir.Initialise():
                pass
            case ir.Assume(condition):
                return state.assume(condition)
            case ir.Check():
                return self._check(node, statement, state)
            case ir.Assign(target, value):
                state.assign(target, state.value(value), value)
            case ir.Havoc(target, descriptor, nullable):
                state.assign(target, any_value(self._hierarchy, descriptor, Null.MAYBE if nullable else Null.NEVER))
            case ir.New(target, name, lengths):
                length = state.number(lengths[0]).meet(LENGTHS) if lengths else None
                state.assign(target, exactly(name, NEW, length or LENGTHS))
            case ir.Load(target, place):
                state.assign(target, self._load(place, state))
            case ir.Store(place, value):
                self._store(place, state.value(value), state)
            case ir.Call():
                return self._call(node, statement, state)
            case ir.Return(value):
                self._return(value, state)
            case ir.Throw(value):
                if not state.ref(value).is_new:
                    raise Gap("it throws an exception that it has not made")
                for name in sorted(state.ref(value).classes):
                    if not any(self._hierarchy.is_subtype(name, never) for never in _NEVER_THROWN):
                        self._raise(node, name, False, state)
            case ir.Blind(reason) | ir.Opaque(_, reason):
                raise Gap(reason)
            case ir.Clone():
                raise AssertionError("only models clone")
            case _:
                assert_never(statement)
        return True

    def _return(self, value: Term | None, state: State) -> None:
        summary, exits = self._summary, tuple(state.values[entry] for entry in self._entries)
        result = state.value(value) if value else None
        term = state.expanded(value) if value else None
        if summary.exits is None:
            summary.exits, summary.result, summary.facts = exits, result, state.conditions_on_entry()
            summary.term = term if term and is_about_entry(term) else None
            return
        summary.exits = tuple(map(join, summary.exits, exits))
        summary.result = summary.result and result and join(summary.result, result)
        summary.facts &= state.facts
        if summary.term is not term:
            summary.term = None

    # ---- exceptions

    def _check(self, node: int, check: ir.Check, state: State) -> bool:
        is_for_null = check.kind is ir.Kind.NULL and check.condition.op == "not"
        if is_for_null and state.ref(check.condition.args[0].args[0]).null is Null.NEVER:
            return True  # Most checks end here, and leave no needless condition behind.
        for part in check.condition.args if check.condition.op == "all" else (check.condition,):
            failing = state.copy()
            if failing.assume(build.not_(part)):
                self._raise(node, check.exception, _is_internal(check, state), failing)
                if check.certain and not state.assume(part):
                    return False
        return True

    def _raise(self, node: int, exception: str, is_internal: bool, state: State) -> None:
        """Handlers see internal failures too, since the JDK catches some in order to throw another exception."""
        for catches, handler in self._body.handlers[node]:
            is_certain = catches is None or self._hierarchy.is_subtype(exception, catches)
            caught = exception if is_certain or catches is None else catches
            if self._hierarchy.is_subtype(caught, exception):
                entered = state.copy()
                entered.assign(self._body.caught_in(handler), exactly(caught, NEW)._replace(is_exact=False))
                self._merge(node, handler, entered)
            if is_certain:
                return
        self._summary.add(Failure(exception, state.conditions_on_entry(), is_internal))

    # ---- the heap

    def _load(self, place: Term, state: State) -> Value:
        """What is not final may have any value at each load, which allows for other threads."""
        if place.op == "static":
            return self._calls.static(place.payload)
        holder = state.ref(place.args[0])
        if place.op == "element":
            index = state.number(place.args[1]).constant
            known = holder.field(ANY_ELEMENT) or holder.field(ANY_ELEMENT._replace(name=str(index)))
            return known or self._element(holder, place.payload)
        ref: FieldRef = place.payload
        if known := holder.field(ref):
            return known
        if limits := value_classes.documented_range(ref):
            return Interval(*limits)
        is_set = value_classes.is_never_null(ref) and self._hierarchy.field(ref).access & FINAL
        value = any_value(self._hierarchy, ref.descriptor, Null.NEVER if is_set else Null.INTERNAL)
        classes = value_classes.ALL_CLASSES_OF.get(class_name(ref.descriptor)) if is_trusted(ref.owner) else None
        return as_ref(value)._replace(classes=frozenset(classes), is_exact=True) if classes else value

    def _element(self, array: Ref, letter: str) -> Value:
        if letter != "L":
            return any_value(self._hierarchy, letter)
        name = min(array.classes) if len(array.classes) == 1 else OBJECT
        descriptor = name[1:] if name[0] == "[" else descriptor_of(OBJECT)
        item = as_ref(any_value(self._hierarchy, descriptor, Null.MAYBE if array.is_given else Null.INTERNAL))
        return item._replace(is_given=array.is_given)

    def _store(self, place: Term, value: Value, state: State) -> None:
        ref = place.payload
        if self._statics is not None:
            if place.op == "static" and self._hierarchy.field(ref).access & FINAL:
                self._statics[ref] = join(self._statics.get(ref, held(value)), held(value))
            return
        if isinstance(value, Ref) and _must_be_tracked(value):
            raise Gap("it keeps an array or a changeable object of the caller's")
        holder = state.ref(place.args[0]) if place.args else None
        if holder and place.op == "element":
            self._summary.write_array(holder)
        elif not holder or not holder.is_new:
            if not is_trusted(ref.owner) or not is_trusted(self._method.ref.owner):
                raise Gap(f"it writes the field {ref.name}")
            self._summary.changes_state = True
        elif self._is_under_construction(place.args[0], state) and self._hierarchy.field(ref).access & FINAL:
            others = {(known, old) for known, old in holder.fields if known != ref}
            state.values[self._entries[0]] = holder._replace(fields=frozenset({*others, (ref, held(value))}))

    def _is_under_construction(self, holder: Term, state: State) -> bool:
        return self._method.ref.name == "<init>" and state.home(holder) is self._entries[0]

    # ---- calls

    def _call(self, node: int, call: ir.Call, state: State) -> bool:
        callee = call.callee
        assert isinstance(callee, Method)
        arguments = tuple(map(state.value, call.arguments))
        result = parse_signature(callee.ref.descriptor).result
        if call.target and self._only_words_message(node, callee, arguments):
            state.assign(call.target, exactly(class_name(result), NEW))
            return True
        try:
            summaries = self._calls.call(self._method, callee, arguments, call.virtual)
        except Gap:
            if self._statics is None:
                raise
            # No call can change a final field or a length, and nothing else is asked of an initialiser.
            anything = None if result == "V" else any_value(self._hierarchy, result)
            summaries = [Summary(arguments, anything, failures={Failure(THROWABLE)})]
        binding = {entry_variable(position, each.sort): each for position, each in enumerate(call.arguments)}
        outcomes = []
        for summary in summaries:
            self._summary.add_effects(summary)
            for failure in sorted(summary.failures, key=_in_fixed_order):
                failing = state.copy()
                if all(failing.assume(build.substitute(each, binding)) for each in failure.conditions):
                    self._raise(node, failure.exception, failure.is_internal, failing)
            if _resume(after := state.copy(), call, summary, binding):
                outcomes.append(after)
        if not outcomes:
            return False
        after = outcomes[0]
        for other in outcomes[1:]:
            after = after.joined(other, widens=False)
        state.values, state.definitions, state.facts = after.values, after.definitions, after.facts
        return True

    def _only_words_message(self, node: int, callee: Method, arguments: tuple[Value, ...]) -> bool:
        """Printing a value of the JDK's for an exception's message has no effect, and is dear to follow."""
        if node not in self._outline.throwing or callee.ref[:2] not in _WORDING:
            return False
        if callee.ref.name == "append" and not as_ref(arguments[0]).is_new:
            return False
        printed = arguments[-1]
        if not isinstance(printed, Ref) or f"L{OBJECT};" not in callee.ref.descriptor:
            return False
        if callee.ref.name == "format":  # What is in its array is not tracked, so all that could be there is asked.
            return is_trusted(self._method.ref.owner) and self._is_given_only_values
        return _is_value(printed)


def _is_value(value: Ref) -> bool:
    is_of_numbers = all(name[0] == "[" and len(name) == 2 for name in value.classes)
    return value.is_exact and (is_of_numbers or value.classes <= value_classes.IMMUTABLE)


def _in_fixed_order(failure: Failure) -> tuple[str, bool, list[str]]:
    return failure.exception, failure.is_internal, sorted(map(repr, failure.conditions))


def _is_internal(check: ir.Check, state: State) -> bool:
    """Whether the VM's check is on the JDK's own state. A divisor or a cast is never taken for that."""
    subjects = [term for term in check.condition.subterms() if term.sort == REFERENCE and term is not build.NULL]
    match check.kind:
        case ir.Kind.NULL:
            return bool(subjects) and state.ref(subjects[0]).null is Null.INTERNAL
        case ir.Kind.BOUNDS | ir.Kind.ARRAY_STORE | ir.Kind.NEGATIVE_SIZE:
            return not any(state.ref(subject).is_given for subject in subjects)
    return False


def _must_be_tracked(value: Ref) -> bool:
    """Whether a write through it would be missed once it has been stored and loaded again."""
    if not value.arguments:
        return value.is_given and any(name[0] == "[" for name in value.classes)
    return not value.is_exact or any(name[0] == "[" or name in ENCAPSULATED for name in value.classes)


def _resume(state: State, call: ir.Call, summary: Summary, binding: dict[Term, Term]) -> bool:
    """Brings the state to after the call. Answers whether it can return."""
    assert isinstance(call.callee, Method)
    if summary.exits is None:
        return False
    for argument, value in zip(call.arguments, summary.exits, strict=True):
        if build.is_integer(argument) and not state.narrow(argument, as_number(value)):
            return False
    if not all(state.assume(build.substitute(fact, binding)) for fact in summary.facts):
        return False
    if call.callee.ref.name == "<init>":
        made = state.home(call.arguments[0])
        state.values[made] = state.ref(made)._replace(fields=as_ref(summary.exits[0]).fields)
    if call.target:
        assert summary.result is not None
        state.assign(call.target, summary.result, summary.term and build.substitute(summary.term, binding))
    return True
