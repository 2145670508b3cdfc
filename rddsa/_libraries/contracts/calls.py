"""One call within a summary: its targets, and what comes of each."""

from collections.abc import Generator
from dataclasses import dataclass, field

from rddsa._frontend.classfile.model import ABSTRACT, FINAL, NATIVE, PRIVATE, PROTECTED, PUBLIC, SYNTHETIC, Method
from rddsa._frontend.classfile.names import (
    OBJECT,
    STRING,
    MethodRef,
    class_name,
    is_reference,
    package_of,
    parse_signature,
)
from rddsa._libraries.contracts import guards
from rddsa._libraries.contracts.classes import LibraryClasses, holds_no_objects
from rddsa._libraries.contracts.contract import Callback, Origin, Raise
from rddsa._libraries.contracts.effects import ByName, Gap
from rddsa._libraries.contracts.evaluate import Evaluator
from rddsa._libraries.contracts.housekeeping import MAX_TARGETS
from rddsa._libraries.contracts.memory import STATICS, Memory, member_name
from rddsa._libraries.contracts.native_calls import NativeCall
from rddsa._libraries.contracts.natives import Action, is_infrastructure, is_too_large, native_behaviour, works_by_name
from rddsa._libraries.contracts.summaries import ANY_FIELD, ELEMENTS, Failure, Solver, Summary
from rddsa._libraries.contracts.values import (
    CALLERS,
    NOTHING,
    NULL,
    UNSET,
    Examined,
    Facts,
    Influence,
    Number,
    Obj,
    Refs,
    State,
    Value,
    any_result,
    is_influenced,
    join,
    library_value,
    refs_in,
)

RUNTIME_EXCEPTION = "java/lang/RuntimeException"
_MAX_DISTANCE = 2
"""Housekeeping is followed with values for this many calls, which shows the classes of what it returns."""
_MAX_SUMMARIES_PER_HEAP = 800
_MAX_SUMMARIES_IN_HOUSEKEEPING = 40
_TABLE_OPERATIONS = frozenset({"get", "getOrDefault", "containsKey", "put", "putIfAbsent", "remove", "replace"})
_GENERAL_PURPOSE = ("java/util", "java/util/concurrent", "java/util/function", "java/io", "java/nio", "java/lang/ref")
"""An object of these packages in the library's statics is most likely its own, of a class that was lost track of."""
_COMPARE_TO = MethodRef("java/lang/Comparable", "compareTo", f"(L{OBJECT};)I")
_CLONE = MethodRef(OBJECT, "clone", f"()L{OBJECT};")
_CLONEABLE = "java/lang/Cloneable"
_Steps = Generator[Summary, None, None]


@dataclass(frozen=True)
class Tools:
    """The parts that all summaries of one library share."""

    classes: LibraryClasses
    evaluator: Evaluator
    memory: Memory
    solver: Solver


@dataclass
class Invocation:
    """Gathers the outcomes of all the targets of a call, in the form of a summary's."""

    tools: Tools
    caller: Summary
    state: State
    facts: Facts | None = None
    result: Value | None = None
    failures: dict[Failure, MethodRef] = field(default_factory=dict)

    def call(self, method: Method, arguments: tuple[Value, ...], is_virtual: bool) -> _Steps:
        if method.is_static:
            yield from self._enter(method, arguments)
            return
        receivers: dict[Method, set[Obj]] = {}
        for obj in sorted(refs_in(arguments[0])):
            narrowed = self.tools.evaluator.narrowed(obj.not_null(), method.ref.owner)
            if narrowed is None or obj.origin is Origin.NULL:
                continue
            if self._is_static_table(narrowed, method, arguments[1:]):
                if not method.ref.name.startswith(("get", "contains")):
                    self.tools.memory.store(
                        self.caller, STATICS, ANY_FIELD, NOTHING.union(*map(refs_in, arguments[1:]))
                    )
                self._returns(any_result(method, Influence.INDIRECT))
            elif not is_virtual or method.access & (FINAL | PRIVATE) or works_by_name(method.ref):
                receivers.setdefault(method, set()).add(narrowed)
            else:
                for target, receiver in (yield from self._dispatch(method, narrowed, arguments[1:])):
                    receivers.setdefault(target, set()).add(receiver)
        for target, objects in receivers.items():
            for obj in sorted(objects):
                yield from self._enter(target, (frozenset({obj}), *arguments[1:]))

    def _is_static_table(self, receiver: Obj, method: Method, rest: tuple[Value, ...]) -> bool:
        """A lookup or entry in one of the library's own maps, which can neither fail nor call the caller's code."""
        if receiver.origin is not Origin.STATIC or method.ref.name not in _TABLE_OPERATIONS:
            return False
        if not self.tools.evaluator.is_instance(receiver, "java/util/Map"):
            return False
        given = self.caller.heap.reachable(self.caller, NOTHING.union(*map(refs_in, rest)))
        return not any(obj.origin in CALLERS and (obj.may_be_null or not obj.is_exact) for obj in given)

    def _dispatch(
        self, method: Method, obj: Obj, rest: tuple[Value, ...]
    ) -> Generator[Summary, None, list[tuple[Method, Obj]]]:
        classes = self.tools.classes
        inherited = classes.hierarchy.select(obj.type, method)
        if obj.is_exact or obj.origin is Origin.NEW or obj.type[0] == "[":
            return [(inherited, obj)] if inherited else []
        if classes.is_overridable(obj.type, method):
            yield from self._call_back(method, obj, rest)
            if classes.is_extensible(obj.type) and self._is_open(inherited or method):
                # What the library holds is most likely its own, and no caller could look up the contract for it.
                is_followed = obj.origin is Origin.STATIC and inherited and inherited.ref.owner != OBJECT
                return [(inherited, obj)] if inherited and is_followed and not inherited.owner.is_interface else []
        targets = classes.implementations(obj.type, method)
        may_be_lambda = classes.hierarchy.get(obj.type).is_interface and self._is_functional(obj.type)
        if may_be_lambda or not 0 < len(targets) <= MAX_TARGETS:
            self._give_up(method, (frozenset({obj}), *rest), f"the class of a receiver of {method.ref} is not known")
        if len(targets) > MAX_TARGETS:
            return []
        return [(target, self.tools.evaluator.narrowed(obj, target.ref.owner) or obj) for target in targets]

    def _is_open(self, method: Method) -> bool:
        return bool(method.access & (PUBLIC | PROTECTED))

    def _is_functional(self, name: str) -> bool:
        hierarchy = self.tools.classes.hierarchy
        methods = (m for parent in hierarchy.supertypes(name) for m in hierarchy.get(parent).methods.values())
        return len({method.ref.name for method in methods if method.access & ABSTRACT}) == 1

    def _returns(self, result: Value | None, facts: Facts = frozenset()) -> None:
        self.facts = facts if self.facts is None else self.facts & facts
        if result is not None:
            self.result = result if self.result is None else join(self.result, result)

    def _raises_declared(self, method: Method, is_callbacks: bool = False) -> None:
        """A checked exception may be a fault of the environment, so it counts whatever guards it."""
        for name in () if method.access & SYNTHETIC else method.throws:  # A bridge declares what its interface does.
            if not self.tools.classes.hierarchy.is_subtype(name, RUNTIME_EXCEPTION):
                self.failures.setdefault(Failure(Raise(name, False), is_callbacks=is_callbacks), method.ref)

    # ---- code of the caller's

    def _call_back(self, method: Method, obj: Obj, rest: tuple[Value, ...]) -> _Steps:
        caller, memory = self.caller, self.tools.memory
        given = NOTHING.union(*map(refs_in, rest))
        passes = {each.place for each in caller.heap.reachable(caller, given) if each.origin in CALLERS}
        if obj.origin is Origin.STATIC and not passes and package_of(method.ref.owner) in _GENERAL_PURPOSE:
            caller.effects.add(Gap(f"the class of a receiver of {method.ref} is not known"))
        else:
            caller.effects.add(Callback(obj.place, method.ref, tuple(sorted(passes))))
        self._raises_declared(method, is_callbacks=True)
        is_callers = obj.origin in CALLERS
        if is_callers:
            self.failures.setdefault(Failure(Raise(RUNTIME_EXCEPTION, False), is_callbacks=True), method.ref)

        def supplied(descriptor: str) -> Value:
            if not is_callers:
                return library_value(descriptor, Influence.INDIRECT)
            if not is_reference(descriptor):
                return Number(Influence.STATE)
            made = memory.typed(Origin.RETURNED, class_name(descriptor), obj.argument, may_be_null=True)
            return frozenset({made._replace(member=member_name(*method.ref))})

        for each in sorted(given):
            if each.origin is not Origin.NEW:
                continue
            if each.type.startswith("[L"):
                memory.store(caller, frozenset({each}), ELEMENTS, refs_in(supplied(each.type[1:])))
            made = self.tools.classes.hierarchy.get(each.type)
            for body in made.methods.values() if made.made_at else ():  # The callback may run a lambda that it gets.
                yield from self._call_aside(body, (frozenset({each}), *map(supplied, body.parameters[1:])))
        result = parse_signature(method.ref.descriptor).result
        self._returns(None if result == "V" else supplied(result))

    # ---- code of the library's

    def _enter(self, method: Method, arguments: tuple[Value, ...]) -> _Steps:
        caller, solver = self.caller, self.tools.solver
        if method.ref.owner == OBJECT and method.ref.name == "<init>":
            self._returns(None)
            return
        is_clone = method.ref == _CLONE
        if not is_clone or not all(self.tools.evaluator.is_instance(obj, _CLONEABLE) for obj in refs_in(arguments[0])):
            self._raises_declared(method)
        if works_by_name(method.ref):
            caller.effects.add(ByName(caller.method.ref))
            self._give_up(method, arguments, f"{method.ref} works by name")
            return
        if method.ref[:2] == (STRING, "format") and all(obj.origin is Origin.STATIC for obj in refs_in(arguments[-2])):
            yield from self._format_for_library(refs_in(arguments[-1]))
            return
        if native := native_behaviour(method):
            run = NativeCall(self.tools.classes, self.tools.evaluator, self.tools.memory, caller, self.state)
            self._returns(run.run(method, native, arguments))
            self.failures |= run.failures
            if native.action is Action.COMPARE_KEYS:
                yield from self._compare_keys(arguments)
            return
        if method.access & NATIVE or method.access & ABSTRACT:
            self._give_up(method, arguments, f"{method.ref} is native")
            return
        arguments = tuple(_generalised(*each, self.state) for each in zip(arguments, method.parameters, strict=True))
        objects = NOTHING.union(*map(refs_in, arguments))
        shares_heap = any(obj.origin is Origin.NEW and not holds_no_objects(obj.type) for obj in objects)
        heap, distance = (caller.heap if shares_heap else None), caller.distance
        if not shares_heap and (distance or not any(map(is_influenced, arguments))):
            distance += 1
        if distance > _MAX_DISTANCE or (distance and not shares_heap and is_infrastructure(method.ref)):
            caller.callees.add(method)
            self._returns(any_result(method))
            return
        limit = _MAX_SUMMARIES_IN_HOUSEKEEPING if distance else _MAX_SUMMARIES_PER_HEAP
        if is_too_large(method.ref):
            caller.callees.add(method)
            self._give_up(method, arguments, f"{method.ref} is not followed")
            return
        if heap and heap.summary_count > limit and not solver.has(method, arguments, heap, distance):
            caller.callees.add(method)
            self._give_up(method, arguments, "the derivation ran out of budget")
            return
        callee = solver.summary(method, arguments, heap, distance)
        if not callee.is_started:
            yield callee
        caller.callees.add(callee)
        callee.callers[caller] = None
        for failure, origin in callee.failures.items():
            if not guards.is_own_misuse(self.tools.classes, caller, callee, failure):
                self.failures.setdefault(failure, origin)
        if callee.facts is None:
            return
        if not shares_heap:
            self._adopt(callee, objects | refs_in(callee.result))
        result = callee.result
        if isinstance(result, Number) and result.constant is None:
            # Which value it returns may depend on the caller even if none of the values does.
            least = Influence.NONE if distance else Influence.INDIRECT
            result = Number(max(result.influence, least), result.operand, result.sources)
        self._returns(result, callee.facts)

    def _format_for_library(self, arrays: Refs) -> _Steps:
        """The library's own format strings fit their arguments, so all that shows is a call of `toString` on each."""
        items = self.tools.memory.load(self.caller, arrays, ELEMENTS)
        to_string = self.tools.classes.hierarchy.resolve(MethodRef(OBJECT, "toString", f"()L{STRING};"))
        yield from self._call_aside(to_string, (frozenset(obj for obj in items if obj.origin in CALLERS),))
        self._returns(frozenset({Obj(Origin.NEW, STRING, True)}))

    def _compare_keys(self, arguments: tuple[Value, ...]) -> _Steps:
        heap, given = self.caller.heap, NOTHING.union(*map(refs_in, arguments[1:]))
        found = {
            Obj(Origin.HELD, OBJECT, argument=obj.argument)
            for obj in given
            if obj.type[0] == "[" and obj.origin in CALLERS
        }
        for obj in heap.reachable(self.caller, frozenset(obj for obj in given if obj.type[0] == "[")):
            if obj.origin is Origin.NEW:
                found.update(*(values for ref, values in heap.fields[obj.type].items() if ref.name == "key"))
        keys = frozenset(obj for obj in found | given if obj.origin in CALLERS and obj.type[0] != "[")
        yield from self._call_aside(self.tools.classes.hierarchy.resolve(_COMPARE_TO), (keys, keys))

    def _call_aside(self, method: Method, arguments: tuple[Value, ...]) -> _Steps:
        """A virtual call that may be made on the way, and whose result is dropped."""
        inner = Invocation(self.tools, self.caller, self.state)
        yield from inner.call(method, arguments, is_virtual=True)
        self.failures |= inner.failures

    def _adopt(self, callee: Summary, objects: Refs) -> None:
        """Copies the new objects that a callee hands over from its heap to the caller's."""
        for obj in callee.heap.reachable(self.caller, objects):
            if obj.origin is Origin.NEW:
                for ref, values in list(callee.heap.fields[obj.type].items()):
                    self.caller.heap.add(obj.type, ref, values)

    def _give_up(self, method: Method, arguments: tuple[Value, ...], reason: str) -> None:
        self.caller.effects.add(Gap(reason))
        for argument in arguments:
            made = frozenset(obj for obj in refs_in(argument) if obj.origin is Origin.NEW)
            self.tools.memory.store(self.caller, made, ANY_FIELD, STATICS)
        self._returns(any_result(method))


def _generalised(value: Value, descriptor: str, state: State) -> Value:
    """Forgets what would only multiply the summaries. Of constants, it keeps flags."""
    if not isinstance(value, Number):
        return value - {NULL} | {UNSET} if len(value) > 1 else value
    operand = value.operand if value.constant is None or descriptor == "Z" else None
    unchecked = frozenset(index for index in value.sources if Examined(index, True) not in state.facts)
    if operand is None:  # What was compared and then computed with has been brought into range.
        unchecked = frozenset(index for index in unchecked if Examined(index, False) not in state.facts)
    is_callers = value.influence == Influence.CONTENT
    return Number(value.influence if is_callers else Influence.INDIRECT, operand, unchecked, is_parameter=True)
