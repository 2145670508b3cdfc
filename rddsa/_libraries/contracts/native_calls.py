"""Carrying out what the table of native methods says of a call."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import MethodRef, class_name, is_reference, parse_signature
from rddsa._libraries.contracts import guards
from rddsa._libraries.contracts.classes import LibraryClasses, holds_no_objects
from rddsa._libraries.contracts.contract import Callback, Operand, Origin, Place, Raise
from rddsa._libraries.contracts.evaluate import Evaluator, argument_in, influence_of
from rddsa._libraries.contracts.memory import STATICS, Memory
from rddsa._libraries.contracts.natives import Action, Native
from rddsa._libraries.contracts.summaries import ANY_FIELD, ELEMENTS, Failure, Summary
from rddsa._libraries.contracts.values import (
    CALLERS,
    NULL,
    UNSET,
    Examined,
    Influence,
    Number,
    Obj,
    Refs,
    State,
    Value,
    any_result,
    is_influenced,
    refs_in,
)

_BAD_INDEX = "java/lang/ArrayIndexOutOfBoundsException"
_VARIABLE_HANDLE = "java/lang/invoke/VarHandle"


@dataclass
class NativeCall:
    """Its writes and callbacks go straight into the caller's summary."""

    classes: LibraryClasses
    evaluator: Evaluator
    memory: Memory
    caller: Summary
    state: State
    failures: dict[Failure, MethodRef] = field(default_factory=dict)

    def run(self, method: Method, native: Native, arguments: tuple[Value, ...]) -> Value | None:
        """Answers the result."""
        for position in native.dereferences:
            self._fail(guards.on_null(refs_in(arguments[position])), method)
        for exception, positions in native.checks:
            for value in (arguments[position] for position in positions):
                if isinstance(value, Number):
                    self._fail(guards.on_number(exception, value, self.state), method)
                elif (index := argument_in(value)) is not None:
                    self.failures[Failure(Raise(exception, True, Place(Origin.ARGUMENT, index)))] = method.ref
        if native.raises and any(obj.origin is not Origin.STATIC for obj in refs_in(arguments[0])):
            self.failures[Failure(Raise(native.raises))] = method.ref
        if native.fills_arrays:
            arrays = frozenset(obj for value in arguments for obj in refs_in(value) if obj.type[0] == "[")
            self.memory.store(self.caller, arrays, ELEMENTS, None)
        result = self._act(method, native.action, arguments)
        if native.makes:
            result = frozenset({Obj(Origin.NEW, native.makes)})
        if result is None:
            result = any_result(method, Influence.INDIRECT if any(map(is_influenced, arguments)) else Influence.NONE)
            if isinstance(result, frozenset):
                result = result if native.gives_null else result - {UNSET}
        return result

    def _fail(self, failures: Iterator[Failure], method: Method) -> None:
        for failure in failures:
            self.failures.setdefault(failure, method.ref)

    def _act(self, method: Method, action: Action, arguments: tuple[Value, ...]) -> Value | None:
        caller, memory = self.caller, self.memory
        match action:
            case Action.RETURN_NULL:
                return frozenset({NULL})
            case Action.RETURN_RECEIVER:
                return arguments[0]
            case Action.COPY_ELEMENTS:
                self._copy_elements(method, refs_in(arguments[0]), refs_in(arguments[2]), arguments[4])
            case Action.SET_UP_RECEIVER:
                memory.store(caller, refs_in(arguments[0]), ANY_FIELD, STATICS)
            case Action.CLONE:
                return frozenset(map(self._clone, refs_in(arguments[0])))
            case Action.START_THREAD:
                for thread in refs_in(arguments[0]):
                    reached = caller.heap.reachable(caller, frozenset({thread}))
                    passes = tuple(sorted({obj.place for obj in reached if obj.origin in CALLERS}))
                    caller.effects.add(Callback(thread.place, MethodRef(method.ref.owner, "run", "()V"), passes))
                memory.store(caller, STATICS, ANY_FIELD, refs_in(arguments[0]))
            case Action.ACCESS_FIELD if len(arguments) > 1 and not method.is_static:
                return self._access_field(method, arguments)
        return None

    def _copy_elements(self, method: Method, sources: Refs, targets: Refs, count: Value) -> None:
        caller, memory = self.caller, self.memory
        of_objects = frozenset(obj for obj in sources if not holds_no_objects(obj.type))
        values = memory.load(caller, of_objects, ELEMENTS)
        memory.store(caller, targets, ELEMENTS, values)
        self._fail(guards.on_store(targets, values), method)
        index = argument_in(targets)
        is_sized = isinstance(count, Number) and (count.sources or count.operand == Operand("length", index or 0))
        if index is not None and not is_sized and Examined(index, True) not in self.state.facts:
            raised = Raise(_BAD_INDEX, True, Place(Origin.ARGUMENT, index))
            self.failures[Failure(raised, is_settled_by_check=True)] = method.ref

    def _clone(self, original: Obj) -> Obj:
        copy = Obj(Origin.NEW, original.type, original.is_exact)
        if original.origin is not Origin.NEW and not holds_no_objects(original.type):
            memory, hierarchy = self.memory, self.classes.hierarchy
            fields = [f.ref for f in hierarchy.instance_fields(original.type) if is_reference(f.ref.descriptor)]
            for ref in [ELEMENTS] if original.type[0] == "[" else fields:
                memory.store(self.caller, frozenset({copy}), ref, memory.load(self.caller, frozenset({original}), ref))
        return copy

    def _access_field(self, method: Method, arguments: tuple[Value, ...]) -> Value | None:
        name, result = method.ref.name, parse_signature(method.ref.descriptor).result
        holders = refs_in(arguments[1])
        if not name.startswith(("get", "put", "set", "compareAnd", "weakCompareAnd", "copy")):
            return None
        has_index = len(arguments) > 2 and any(obj.type[0] == "[" for obj in holders)
        if has_index and method.ref.owner == _VARIABLE_HANDLE and isinstance(arguments[2], Number):
            self._fail(guards.on_index(_BAD_INDEX, holders, arguments[2], self.state), method)
        if name.startswith("copy"):
            self.memory.store(self.caller, refs_in(arguments[-3]), ELEMENTS, None)
        elif not name.startswith("get") or name.startswith("getAnd"):
            self.memory.store(self.caller, holders, ANY_FIELD, refs_in(arguments[-1]))
        if result == "V" or not is_reference(result):
            return None if result == "V" else Number(influence_of(holders))
        loaded = self.memory.load(self.caller, holders or STATICS, ANY_FIELD)
        return frozenset(filter(None, (self.evaluator.narrowed(obj, class_name(result)) for obj in loaded)))
