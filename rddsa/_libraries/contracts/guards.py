"""Which failures are the caller's doing. The library is taken to be free of bugs, so the others do not happen."""

from collections.abc import Iterator
from typing import NamedTuple

from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PUBLIC
from rddsa._frontend.classfile.names import OBJECT
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.contracts.classes import LibraryClasses, holds_no_objects
from rddsa._libraries.contracts.contract import Condition, Origin, Place, Raise
from rddsa._libraries.contracts.evaluate import Evaluator, argument_in, influence_of
from rddsa._libraries.contracts.summaries import Failure, Summary
from rddsa._libraries.contracts.values import (
    CALLERS,
    Examined,
    Influence,
    Number,
    Obj,
    Refs,
    State,
    is_influenced,
    is_null,
)

ERROR = "java/lang/Error"
_NULL_POINTER = "java/lang/NullPointerException"
_BAD_NUMBER = ("java/lang/IndexOutOfBoundsException", "java/lang/NegativeArraySizeException")
_BAD_STATE = (
    "java/lang/IllegalMonitorStateException", "java/lang/IllegalStateException",
    "java/lang/IllegalThreadStateException", "java/lang/IndexOutOfBoundsException",
    "java/lang/UnsupportedOperationException", "java/nio/BufferOverflowException", "java/nio/BufferUnderflowException",
    "java/nio/InvalidMarkException", "java/util/ConcurrentModificationException", "java/util/NoSuchElementException",
)  # fmt: skip
_BAD_FOR_VIEWS = ("java/lang/UnsupportedOperationException", "java/util/ConcurrentModificationException")
_TOOLS = ("java/util/concurrent/locks/", "java/nio/", "java/util/Formatter", "jdk/internal/ref/")
"""Code that holds a lock, buffer or coder in a field is taken to use it by its rules."""


class Subject(NamedTuple):
    place: Place
    member: str = ""


class Guard(NamedTuple):
    """The branch by which control came into code that can only throw."""

    subjects: frozenset[Subject] = frozenset()
    condition: Condition | None = None
    is_about_computed: bool = False
    is_handler: bool = False

    def failures(self, exception: str, is_exact: bool) -> Iterator[Failure]:
        for place, member in self.subjects:
            yield Failure(Raise(exception, is_exact, place, self.condition, member), self.is_about_computed)
        if not self.subjects:
            yield Failure(Raise(exception, is_exact, None, self.condition))


class Outline:
    """What is the same in every run of a body."""

    def __init__(self, body: Body, hierarchy: Hierarchy) -> None:
        self.body = body
        self.throwing = _only_throwing(body)
        self.joins = frozenset(node for node, before in enumerate(body.predecessors) if len(before) > 1)
        self.mutable_statics = frozenset(
            s.target
            for s in body.statements
            if isinstance(s, ir.Load) and s.place.op == "static" and not hierarchy.field(s.place.payload).access & FINAL
        )
        """The variables that they are loaded into."""


def _only_throwing(body: Body) -> frozenset[int]:
    """The nodes from which every path comes to a `throw`, with no loop on the way."""
    found = {node for node, statement in enumerate(body.statements) if isinstance(statement, ir.Throw)}
    pending = list(found)
    while pending:
        for before in body.predecessors[pending.pop()]:
            if before not in found and found.issuperset(body.successors[before]):
                found.add(before)
                pending.append(before)
    return frozenset(found)


def explicit_guard(evaluator: Evaluator, outline: Outline, condition: Term, state: State) -> Guard | None:
    """For a branch to a `throw`. None if only a bug of the library's could take it.

    A test of nothing but the method's parameters is a precondition. The library meets its own preconditions, unless it
    passes on what the caller gave it. Any other test counts if the caller has some influence on it.
    """
    if not evaluator.assume(condition, state.copy(), holds=False):
        return Guard()  # A flag such as `mustExist`: the branch that matters came earlier.
    subjects: set[Subject] = set()
    on_parameters, on_others = [Influence.NONE], [Influence.NONE]
    is_direct = False
    for leaf, role in _tested(condition):
        is_parameter = leaf in outline.body.parameters
        if leaf.sort != REFERENCE:
            number = evaluator.number(leaf, state)
            if number.constant is not None and not is_parameter:
                continue
            subjects |= {Subject(Place(Origin.ARGUMENT, index)) for index in number.sources}
            if number.operand and number.operand.kind == "argument":
                subjects.add(Subject(Place(Origin.ARGUMENT, number.operand.number)))
                is_direct = True
            influence, is_parameter = number.influence, number.is_parameter
        else:
            refs = evaluator.refs(leaf, state)
            given = [obj for obj in refs if _is_tested_for_caller(obj, role)]
            subjects |= {Subject(obj.place, obj.member if role == "null" else "") for obj in given}
            is_direct |= bool(given)
            influence = influence_of(refs)
        if leaf in outline.mutable_statics:
            influence = Influence.STATE
        (on_parameters if is_parameter else on_others).append(influence)
    needed = Influence.STATE if len(on_parameters) > 1 else Influence.INDIRECT
    if subjects or max(on_parameters) == Influence.CONTENT or max(on_others) >= needed:
        if max(on_others) >= needed and any(subject.place.origin is Origin.HELD for subject in subjects):
            subjects.clear()  # The null may as well be the library's own sign for "closed" or "empty".
        return Guard(frozenset(subjects), evaluator.simple_condition(condition, state), not is_direct)
    return None


def _tested(condition: Term) -> Iterator[tuple[Term, str]]:
    """The variables in a condition, each with the operator that is applied to it, or `null` for a test for that."""
    for term in condition.subterms():
        role = "null" if term.op == "eq" and term.args[1] is build.NULL else term.op
        yield from ((part, role) for part in term.args if part.op == "var")


def _is_tested_for_caller(obj: Obj, role: str) -> bool:
    if role == "null":
        return obj.may_be_null
    if role == "length":
        return False
    return obj.origin is Origin.ARGUMENT or (obj.origin in CALLERS and obj.type == OBJECT)


def checked_by(evaluator: Evaluator, condition: Term, state: State) -> set[Examined]:
    """For the branch that avoids a `throw`."""
    numbers = (evaluator.number(leaf, state) for leaf in condition.leaves if leaf.sort != REFERENCE)
    return {Examined(index, True) for number in numbers for index in number.sources}


def is_own_misuse(classes: LibraryClasses, caller: Summary, callee: Summary, failure: Failure) -> bool:
    """Whether a callee's failure would show only that the library has broken the rules of its own classes."""
    raised, method = failure.raised, callee.method
    if raised.subject or failure.is_callbacks:
        return False

    def is_one_of(names: tuple[str, ...]) -> bool:
        return any(classes.hierarchy.is_subtype(raised.exception, name) for name in names)

    if is_one_of(_BAD_NUMBER) and any(isinstance(value, Number) for value in callee.arguments):
        return True
    if method.ref.name == "<init>" and is_one_of(("java/lang/RuntimeException",)) and _is_all_own(caller, callee):
        return True
    receivers = callee.arguments[0] if not method.is_static and method.access & PUBLIC else None
    if not isinstance(receivers, frozenset) or not (raised.exception == ERROR or is_one_of(_BAD_STATE)):
        return False
    (receiver,) = receivers
    if receiver.origin is Origin.HELD:
        return receiver.type.startswith(_TOOLS) and not receiver.type.endswith("Sync")
    if receiver.origin is Origin.NEW and is_one_of(_BAD_FOR_VIEWS):  # Unless it is a view of something of the caller's.
        held = (obj for values in caller.heap.read_all(caller, receiver.type).values() for obj in values)
        return not any(obj.origin in CALLERS and obj.type != OBJECT and not holds_no_objects(obj.type) for obj in held)
    return receiver.origin in (Origin.STATIC, Origin.NEW)


def _is_all_own(caller: Summary, constructor: Summary) -> bool:
    """Whether nothing that it is given has come from the caller. New text and new arrays may have."""
    for value in constructor.arguments[1:]:
        if isinstance(value, Number):
            if is_influenced(value):
                return False
        elif any(obj.origin in CALLERS or _is_new_data(obj) for obj in caller.heap.reachable(caller, value)):
            return False
    return True


def _is_new_data(obj: Obj) -> bool:
    return obj.origin is Origin.NEW and holds_no_objects(obj.type)


# ---- implicit failures


def on_null(refs: Refs) -> Iterator[Failure]:
    for obj in refs:
        if obj.may_be_null:
            condition = is_null(obj.argument) if obj.origin is Origin.ARGUMENT else None
            yield Failure(Raise(_NULL_POINTER, True, obj.place, condition, obj.member))


def on_number(exception: str, number: Number, state: State, condition: Condition | None = None) -> Iterator[Failure]:
    for index in number.sources:
        if Examined(index, True) not in state.facts:
            yield Failure(Raise(exception, True, Place(Origin.ARGUMENT, index), condition), is_settled_by_check=True)


def on_index(exception: str, arrays: Refs, index: Number, state: State) -> Iterator[Failure]:
    """An index into the library's own array is in order once it has been compared with anything."""
    if not any(obj.origin is Origin.ARGUMENT for obj in arrays):
        index = index._replace(sources=frozenset(i for i in index.sources if Examined(i, False) not in state.facts))
    yield from on_number(exception, index, state)


def on_fixed_index(exception: str, arrays: Refs, state: State) -> Iterator[Failure]:
    array = argument_in(arrays)
    if array is not None and Examined(array, True) not in state.facts:
        yield Failure(Raise(exception, True, Place(Origin.ARGUMENT, array)), is_settled_by_check=True)


def on_store(arrays: Refs, values: Refs) -> Iterator[Failure]:
    """What came out of an array fits back into it."""
    for array in arrays:
        if array.origin is Origin.ARGUMENT and not array.is_exact:
            own_elements = Place(Origin.HELD, array.argument)
            if any(obj.origin is not Origin.NULL and obj.place != own_elements for obj in values):
                yield Failure(Raise("java/lang/ArrayStoreException", True, array.place))
