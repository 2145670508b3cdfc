"""Choosing a derived model for a call of the forward analysis, from what it knows of the arguments."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from typing import TypeVar

from rddsa._analysis import cells
from rddsa._analysis import values as forward
from rddsa._analysis.derivation.contract import Contract, contract_of
from rddsa._analysis.derivation.deriver import Deriver, constants_of
from rddsa._analysis.derivation.values import (
    LIBRARY,
    NEW,
    NULL,
    ORDINAL,
    SOME_FLOAT,
    Gap,
    Null,
    OutOfSteps,
    Ref,
    Value,
    as_ref,
    exactly,
    join,
)
from rddsa._analysis.heap import AbstractHeap
from rddsa._analysis.initial import UNSEEN
from rddsa._analysis.program import Program
from rddsa._analysis.reflection import CallResolver
from rddsa._analysis.types import Types
from rddsa._analysis.values import LENGTHS, Obj, Origin, Refs
from rddsa._base.errors import InputError
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.model import ENUM, FINAL, PUBLIC, Method
from rddsa._frontend.classfile.names import STRING, THROWABLE, FieldRef, MethodRef, class_name, is_reference
from rddsa._frontend.ir.body import Body
from rddsa._libraries.models.facilities import consulted_by
from rddsa._libraries.models.model import is_ghost_method
from rddsa._libraries.models.value_classes import ENCAPSULATED, IMMUTABLE, documented_range

_Result = TypeVar("_Result")
STEPS_PER_CALL, _STEPS_IN_ALL = 12_000, 80_000
_MAX_VARIANTS = 8
"""How many different arguments one call gets a contract for, before their numbers are taken to be anything."""
_WORDING = consulted_by(MethodRef(STRING, "format", ""))
"""A derivation does not follow the formatting of an exception's message, which may use these."""
_NUMERAL = re.compile(r"-?[0-9.]{1,19}")
_RUNTIME = (
    "java/lang/Class", "java/lang/Module", "java/lang/Process", "java/lang/Runtime", "java/lang/Thread",
    "java/lang/Virtual", "java/lang/invoke/", "java/lang/ref", "java/util/concurrent/", "jdk/", "sun/",
)  # fmt: skip
"""What these do is in the ordering of threads or in the VM, where no summary shows it."""


def derive(deriver: Deriver, method: Method, arguments: tuple[Value, ...], virtual: bool) -> Contract:
    """Raises `Gap`, `OutOfSteps` or `InputError`."""
    return contract_of(deriver.hierarchy, method, arguments, deriver.call(None, method, arguments, virtual))


def may_be_derived(method: Method) -> bool:
    owner, name, _ = method.ref
    if not method.owner.is_jdk or is_ghost_method(method.ref):
        return False
    if name == "<init>":  # Of other classes, the analysis would have to know what the fields are set to.
        return owner != STRING and (owner in IMMUTABLE or owner in ENCAPSULATED)
    return not owner.startswith(_RUNTIME) or owner == "java/util/concurrent/TimeUnit"


class DerivedModels:
    """The derived models of one forward analysis. The same arguments at the same call always give the same body."""

    def __init__(self, program: Program, types: Types, heap: AbstractHeap, resolver: CallResolver) -> None:
        self._resolver = resolver
        self._library, self._hierarchy, self._types, self._heap = program.library, program.hierarchy, types, heap
        self._deriver = Deriver(program.hierarchy)
        self._steps_left = _STEPS_IN_ALL
        self._bodies: dict[tuple[Method, tuple[Value, ...], bool], Body | None] = {}
        self._variants: dict[Hashable, set[tuple[Value, ...]]] = defaultdict(set)
        self._constants: dict[FieldRef, Value | None] = {}

    def improve(
        self, point: Hashable, method: Method, virtual: bool, body: Body, arguments: Sequence[forward.Value]
    ) -> Body:
        """A derived model in place of a body that is opaque, or that would fail on the JDK's private state."""
        library = self._library
        if self._heap.hostile or not may_be_derived(method):
            return body
        if not library.is_opaque(body) and not (body.method and library.derivation.prefers_contract(body.method)):
            return body
        if self._resolver.is_any_customised(_WORDING):
            return body
        try:
            given = tuple(self._argument(method, position, value) for position, value in enumerate(arguments))
        except (Gap, InputError):
            return body
        variants = self._variants[point]
        if len(variants) < _MAX_VARIANTS:
            variants.add(given)
        if given not in variants:
            given = tuple(map(_general, given, method.parameters))
        key = method, given, virtual
        if key not in self._bodies:
            contract = self._contract(*key)
            self._bodies[key] = library.custom(method, contract, contract.describe) if contract else None
        return self._bodies[key] or body

    def _contract(self, method: Method, arguments: tuple[Value, ...], virtual: bool) -> Contract | None:
        store, key = self._library.derivation, f"{' '.join(method.ref)} {virtual} {' '.join(map(_spelt, arguments))}"
        if (known := store.recall(key)) is None:
            has_full_budget = self._steps_left >= STEPS_PER_CALL
            try:
                known = self._within_budget(lambda: derive(self._deriver, method, arguments, virtual).to_json())
            except (Gap, InputError):
                known = False
            except OutOfSteps:
                if not has_full_budget:
                    return None
                known = False
            store.remember(key, known)
        return Contract.from_json(known) if known else None

    def _within_budget(self, work: Callable[[], _Result]) -> _Result:
        allowed = self._deriver.steps_left = min(STEPS_PER_CALL, self._steps_left)
        try:
            return work()
        finally:
            self._steps_left -= allowed - self._deriver.steps_left

    # ---- from the values of the forward analysis

    def _argument(self, method: Method, position: int, value: forward.Value) -> Value:
        descriptor = method.parameters[position]
        if not isinstance(value, Refs):
            return value if isinstance(value, Interval) else SOME_FLOAT
        parts: list[Value] = [self._object(obj.base, class_name(descriptor)) for obj in value.objects]
        found = as_ref(reduce(join, [NULL, *parts]))
        if position == 0 and method.ref.name == "<init>":
            if not found.is_exact or found.classes != {method.ref.owner}:
                raise Gap("the object is of a subclass")
            return exactly(method.ref.owner, NEW)
        may_be_array = not found.is_exact or any(name[0] == "[" for name in found.classes)
        return found._replace(
            null=Null.MAYBE if value.null or not parts else Null.NEVER,
            sources=frozenset({position} if parts else ()),
            is_given=may_be_array,
        )

    def _object(self, obj: Obj, declared: str) -> Ref:
        name, hierarchy = obj.cls, self._hierarchy
        if name[0] == "[":
            if not hierarchy.is_subtype(name, declared):
                raise Gap("the array's class is not known")
            is_exact = not is_reference(name[1:])
            length = self._heap.length(obj) or LENGTHS
            return exactly(name if is_exact else declared, LIBRARY, length)._replace(is_exact=is_exact)
        if name.startswith(UNSEEN) or not hierarchy.get(name).is_jdk:
            raise Gap("the object is the application's")
        if not hierarchy.is_subtype(name, declared):  # Its abstract value has lost the type that it is passed as.
            return self._object(Obj(Origin.ANY, declared), declared)
        if hierarchy.is_subtype(name, THROWABLE):
            raise Gap("an exception may lead to one of the application's")
        if constant := self._constant(obj):
            return constant
        if name == STRING:
            text = obj.key if obj.origin is Origin.TEXT and isinstance(obj.key, str) and obj.key.isascii() else None
            found = exactly(STRING, LIBRARY, LENGTHS if text is None else Interval.of(len(text)))
            # Only numerals bear on a contract, and the keys of the cache hold no other text of the user's.
            return found._replace(text=text if text and _NUMERAL.fullmatch(text) else None)
        is_value = name in IMMUTABLE or name in ENCAPSULATED  # The JDK has no subclasses of these.
        if is_value and not self._types.is_exact(obj) and obj.origin is Origin.ANY and self._has_subclass(name):
            raise Gap("the object may be the application's")
        # A model may make an object of one private class to stand for several.
        is_named_truly = obj.origin is Origin.LIVE or bool(hierarchy.get(name).access & PUBLIC)
        found = exactly(name, LIBRARY)._replace(is_exact=is_value or (is_named_truly and self._types.is_exact(obj)))
        return found._replace(fields=self._final_numbers(obj)) if name in IMMUTABLE else found

    def _has_subclass(self, name: str) -> bool:
        return any(self._hierarchy.is_subtype(each, name) for each in self._heap.engine.read(cells.INSTANTIATED) or ())

    def _final_numbers(self, obj: Obj) -> frozenset[tuple[FieldRef, Value]]:
        found = set[tuple[FieldRef, Value]]()
        for field in self._hierarchy.instance_fields(obj.cls):
            if field.access & FINAL and field.ref.descriptor in "ZBCSIJ":
                value = self._heap.field(obj, field.ref)
                limits = documented_range(field.ref)
                if isinstance(value, Interval) and (known := value.between(*limits) if limits else value):
                    found.add((field.ref, known))
        return frozenset(found)

    def _constant(self, obj: Obj) -> Ref | None:
        """The value of the JDK's final static that the object is known to be."""
        ref = obj.key if obj.origin is Origin.BORROWED and isinstance(obj.key, FieldRef) else None
        if obj.origin is Origin.LIVE and self._hierarchy.get(obj.cls).access & ENUM:
            ordinal, constants = self._heap.field(obj, ORDINAL), constants_of(self._hierarchy, obj.cls)
            if isinstance(ordinal, Interval) and ordinal.constant in range(len(constants)):
                ref = constants[ordinal.low]
        if ref is None:
            return None
        if ref not in self._constants:
            try:
                self._constants[ref] = self._within_budget(lambda: self._deriver.static(ref))
            except (Gap, OutOfSteps):
                self._constants[ref] = None
        value = self._constants[ref]
        return value if isinstance(value, Ref) and value.is_exact and value.classes else None


def _general(value: Value, descriptor: str) -> Value:
    if isinstance(value, Interval):
        return SOME_FLOAT if descriptor in "FD" else Interval.full(descriptor)
    return value if value.field(ORDINAL) else value._replace(length=LENGTHS, fields=frozenset(), text=None)


def _spelt(value: Value) -> str:
    """The same text in every process, which a set's own is not."""
    if isinstance(value, Interval):
        return str(tuple(value))
    fields = sorted(f"{ref.owner}.{ref.name}={_spelt(inner)}" for ref, inner in value.fields)
    flags = value.is_exact, int(value.null), value.is_given
    return str((sorted(value.classes), flags, sorted(value.sources), tuple(value.length), fields, value.text))
