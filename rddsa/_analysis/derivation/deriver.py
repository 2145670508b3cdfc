"""Summaries across calls: dispatch, the JDK's constants, and where the trust in its private state ends."""

from rddsa._analysis.derivation.interpreter import Interpreter
from rddsa._analysis.derivation.intrinsics import USUAL_FORMATTER, Call, intrinsic_of
from rddsa._analysis.derivation.stated import STATED, stated_constant
from rddsa._analysis.derivation.values import (
    ANY_ELEMENT,
    LIBRARY,
    Gap,
    Null,
    OutOfSteps,
    Ref,
    Summary,
    Value,
    any_value,
    as_ref,
    exactly,
)
from rddsa._analysis.program import is_statically_bound
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ENUM, FINAL, Method
from rddsa._frontend.classfile.names import STRING, FieldRef, MethodRef, java_name, package_of
from rddsa._frontend.classfile.pool import Number
from rddsa._frontend.ir.translate import ASSERTIONS_DISABLED, translate
from rddsa._libraries.contracts.guards import Outline
from rddsa._libraries.models.by_name import reflective_call
from rddsa._libraries.models.value_classes import ALL_CLASSES_OF, ENCAPSULATED, FULL_TABLES, HELPERS, is_trusted

_MAX_DEPTH = 24
_BUILDERS = frozenset({"java/lang/AbstractStringBuilder", "java/lang/StringBuffer", "java/lang/StringBuilder"})
_QUIET_PACKAGES = frozenset({
    "java/lang", "java/math", "java/time", "java/time/chrono", "java/time/temporal", "java/util", "java/util/zip",
    "java/util/concurrent", "jdk/internal/access", "jdk/internal/math", "jdk/internal/misc", "jdk/internal/util",
})  # fmt: skip
_WITHOUT_OTHER_IMPLEMENTATIONS = ("java/lang/CharacterData", "jdk/internal/access/JavaLangAccess")


class Deriver:
    """Summarises calls into the JDK. Raises `Gap` at the first thing that a summary cannot say."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self.steps_left = 0
        self._outlines: dict[Method, Outline] = {}
        self._summaries: dict[tuple[Method, tuple[Value, ...]], Summary | str] = {}
        """A text is the reason for a gap."""
        self._statics: dict[str, dict[FieldRef, Value]] = {}
        self._stack: list[Method] = []

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise OutOfSteps

    def call(self, caller: Method | None, callee: Method, arguments: tuple[Value, ...], virtual: bool) -> list[Summary]:
        """One summary for each method that may answer. Without a caller, the call is the application's."""
        is_single = callee.ref.owner.startswith(_WITHOUT_OTHER_IMPLEMENTATIONS) and intrinsic_of(callee)
        if callee.is_static or is_single or is_statically_bound(callee, virtual):
            return [self._enter(caller, callee, arguments)]
        receiver, summaries = as_ref(arguments[0]), []
        for name in sorted(receiver.classes):
            target = callee if name[0] == "[" else self.hierarchy.select(name, callee)
            if target is None or not (receiver.is_exact or name[0] == "[" or target.access & FINAL):
                raise Gap(f"the class of a receiver of {callee.ref} is not known")
            summaries.append(
                self._enter(caller, target, (receiver._replace(classes=frozenset({name})), *arguments[1:]))
            )
        return summaries

    def _enter(self, caller: Method | None, method: Method, arguments: tuple[Value, ...]) -> Summary:
        if method.ref.owner in _BUILDERS and not method.is_static and not as_ref(arguments[0]).is_new:
            raise Gap("it uses a builder that it has not made")
        if is_trusted(method.ref.owner) and not (caller and is_trusted(caller.ref.owner)):
            arguments = tuple(map(_from_outside, arguments))
        key = method, arguments
        if key not in self._summaries:
            if self._stack.count(method) > 1 or len(self._stack) > _MAX_DEPTH:
                raise Gap(f"{method.ref} is recursive, or too deep")
            self._stack.append(method)
            try:
                self._summaries[key] = self._summarise(method, arguments)
            except Gap as gap:
                self._summaries[key] = str(gap)
            finally:
                self._stack.pop()
        found = self._summaries[key]
        if isinstance(found, str):
            raise Gap(found)
        return found

    def _summarise(self, method: Method, arguments: tuple[Value, ...]) -> Summary:
        if intrinsic := intrinsic_of(method) or STATED.find(method):
            intrinsic(call := Call(self.hierarchy, method, arguments))
            if not call.is_left_to_bytecode:
                return call.summary
        if not method.owner.is_jdk or not method.code or reflective_call(method.ref):
            raise Gap(f"{method.ref} is native, or works by name")
        if method.is_static or method.ref.name == "<init>":
            self._require_quiet_initialiser(method.ref.owner)
        summary = Interpreter(self, self._outline(method)).run(arguments)
        if is_trusted(method.ref.owner):
            internal = {failure for failure in summary.failures if failure.is_internal}
            summary.failures -= internal
            summary.has_trusted |= bool(internal)
            summary.changes_state |= summary.writes_unknown_array
            summary.writes_unknown_array = False
        elif method.ref.owner not in HELPERS:
            if summary.writes_unknown_array:
                raise Gap(f"{method.ref} writes an array that some object holds")
            summary.failures = {failure._replace(is_internal=False) for failure in summary.failures}
        return summary

    def _require_quiet_initialiser(self, name: str) -> None:
        """Elsewhere in the JDK, an initialiser may look for providers, and so run code of the application's."""
        for owner in self.hierarchy.superclasses(name):
            is_quiet = package_of(owner.name) in _QUIET_PACKAGES or owner.name == "java/nio/charset/StandardCharsets"
            if owner.initialiser and not is_quiet:
                raise Gap(f"it may initialise {java_name(owner.name)}")

    def _outline(self, method: Method) -> Outline:
        if method not in self._outlines:
            self._outlines[method] = Outline(translate(method, self.hierarchy), self.hierarchy)
            self.spend(len(self._outlines[method].body.statements))
        return self._outlines[method]

    # ---- constants

    def static(self, ref: FieldRef) -> Value:
        field, owner = self.hierarchy.field(ref), self.hierarchy.get(ref.owner)
        if ref.name == ASSERTIONS_DISABLED:
            return Interval.of(1)
        self._require_quiet_initialiser(ref.owner)
        anything = any_value(self.hierarchy, ref.descriptor)
        if not field.access & FINAL:
            return anything
        if stated := stated_constant(ref):
            return stated
        if ref.owner == USUAL_FORMATTER and ref.name.endswith("IOOBE_FORMATTER"):
            return exactly(USUAL_FORMATTER, LIBRARY)
        if ref.name.startswith("$SwitchMap$"):
            return as_ref(anything)._replace(fields=self._switch_table(ref))
        # The VM overwrites a final static of `String`, as it does in some classes that are not trusted.
        if ref.owner == STRING or ref.owner.startswith(_WITHOUT_OTHER_IMPLEMENTATIONS):
            return anything
        if not (owner.access & ENUM or is_trusted(ref.owner)):
            return anything
        value = self._initialised(ref.owner).get(ref, anything)
        if isinstance(value, Ref) and ref.name in FULL_TABLES and ref.descriptor.startswith("[L"):
            item = as_ref(any_value(self.hierarchy, ref.descriptor[1:], Null.NEVER))
            item = item._replace(is_exact=item.is_exact or item.classes <= ALL_CLASSES_OF.keys())
            return as_ref(anything)._replace(
                null=Null.NEVER, length=value.length, fields=frozenset({(ANY_ELEMENT, item)})
            )
        return value

    def _initialised(self, name: str) -> dict[FieldRef, Value]:
        """What the class's initialiser leaves in its final statics. While that is being found out, nothing is known."""
        if name not in self._statics:
            self._statics[name], initialiser = {}, self.hierarchy.get(name).initialiser
            stack, self._stack = self._stack, []
            found: dict[FieldRef, Value] = {}
            try:
                if initialiser:
                    Interpreter(self, self._outline(initialiser), found).run(())
                self._statics[name] = found
            except Gap:
                pass
            except OutOfSteps:
                del self._statics[name]
                raise
            finally:
                self._stack = stack
        return self._statics[name]

    def _switch_table(self, ref: FieldRef) -> frozenset[tuple[FieldRef, Value]]:
        """The compiler fills it with one `table[Kind.CONSTANT.ordinal()] = case` for each case."""
        initialiser = self.hierarchy.get(ref.owner).initialiser
        operands = [each.operand for each in initialiser.code.instructions] if initialiser and initialiser.code else []
        cases: dict[FieldRef, int] = {}
        for start in (position for position, operand in enumerate(operands) if operand == ref):
            match operands[start + 1 : start + 4]:
                case [FieldRef() as constant, MethodRef(_, "ordinal"), Number(_, int(case))]:
                    cases[constant] = case
        if not cases:
            return frozenset()
        return frozenset(
            (ANY_ELEMENT._replace(name=str(ordinal)), Interval.of(cases.get(constant, 0)))
            for ordinal, constant in enumerate(constants_of(self.hierarchy, min(cases).owner))
        )


def constants_of(hierarchy: Hierarchy, enum: str) -> list[FieldRef]:
    """By ordinal."""
    return [field.ref for field in hierarchy.get(enum).fields.values() if field.access & ENUM]


def _from_outside(value: Value) -> Value:
    """What other code passes to a trusted class is no part of that class's private state."""
    if isinstance(value, Interval):
        return value
    if LIBRARY in value.sources and not ENCAPSULATED.isdisjoint(value.classes):
        raise Gap("it uses a changeable object that some object holds")
    may_be_array = not value.is_exact or any(name[0] == "[" for name in value.classes)
    return value._replace(null=Null.NEVER if value.null is Null.NEVER else Null.MAYBE, is_given=may_be_array)
