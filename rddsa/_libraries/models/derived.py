"""The long tail: JDK methods that have no model, but whose own bytecode can be analysed in place of one.

Their effects, callbacks and exceptions then come out as the application's do. That is sound for code which touches
no state that a model keeps in ghost fields, no mutable static and nothing native. It must also be small.
"""

from collections.abc import Mapping
from enum import IntEnum
from functools import cached_property
from typing import Any

from rddsa._base import cache as disk_cache
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import FINAL, PRIVATE, PUBLIC, Method
from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef, MethodRef, is_reference, package_of
from rddsa._frontend.classfile.pool import Dynamic, MethodHandle
from rddsa._frontend.ir.lambdas import LAMBDA_FACTORY
from rddsa._libraries.models.by_name import reflective_call
from rddsa._libraries.models.ghosts import CONSTANT_HOLDERS
from rddsa._libraries.models.table import Table
from rddsa._libraries.models.value_classes import IMMUTABLE, is_trusted

_MAX_INSTRUCTIONS, _MAX_REMEMBERED = 700, 5000
_PACKAGES = ("java/lang", "java/math", "java/time", "java/util", "java/util/function", "jdk/internal/util", "java/sql")
_PART_OF_THE_RUNTIME = tuple(
    f"java/lang/{name}" for name in ("Class", "Module", "Process", "Runtime.", "System", "Thread", "Virtual")
)
_WITH_REAL_FIELDS = {OBJECT, "java/lang/Enum", "java/util/Optional", "java/util/Collections", *(IMMUTABLE - {STRING})}


class _Fit(IntEnum):
    """How well a method's bytecode can stand for it."""

    NOT = 0
    WELL = 1
    READS_PRIVATE_STATE = 2


class Derivation:
    """Decides which methods are followed, and keeps that and the derived contracts on disk, by the JDK's build."""

    def __init__(self, hierarchy: Hierarchy, tables: Mapping[str, list[Table]]) -> None:
        self._hierarchy, self._tables = hierarchy, tables
        self._key = f"derived from {hierarchy.jdk_build}"
        self._is_saved = True

    @cached_property
    def _known(self) -> dict[str, Any]:
        return disk_cache.load(self._key) or {}

    @cached_property
    def _modelled_classes(self) -> set[str]:
        key = f"modelled in {self._hierarchy.jdk_build}"
        if (names := disk_cache.load(key)) is None:
            present = filter(self._hierarchy.is_in_jdk, self._tables)
            names = sorted({owner.name for name in present for owner in self._hierarchy.superclasses(name)})
            disk_cache.store(key, names)
        return {name for name in names if not name.startswith("java/time/")} - _WITH_REAL_FIELDS

    def save(self) -> None:
        if not self._is_saved:
            disk_cache.store(self._key, dict(list(self._known.items())[-_MAX_REMEMBERED:]))
            self._is_saved = True

    def recall(self, key: str) -> Any:
        """None if nothing is remembered."""
        return self._known.get(key)

    def remember(self, key: str, data: object) -> None:
        self._known[key] = data
        self._is_saved = False

    def is_followable(self, method: Method) -> bool:
        # A class that is made at a call site is a lambda of the JDK's, made by code that was followed.
        return bool(method.owner.made_at) or self._fit(method) is not _Fit.NOT

    def prefers_contract(self, method: Method) -> bool:
        """Whether following it would come to objects of which the analysis knows nothing, and a contract does."""
        if not is_trusted(method.ref.owner) or not method.code:
            return False
        makes_calls = any(isinstance(instruction.operand, MethodRef) for instruction in method.code.instructions)
        works_on_objects = makes_calls and method.ref.owner.startswith(("java/math/", "java/time/"))
        return works_on_objects or self._fit(method) is _Fit.READS_PRIVATE_STATE

    def _fit(self, method: Method) -> _Fit:
        key = " ".join(method.ref)
        if self.recall(key) is None:
            try:
                self.remember(key, self._fit_of_closure(method))
            except InputError:
                self.remember(key, _Fit.NOT)
        return _Fit(self.recall(key))

    def _fit_of_closure(self, start: Method) -> _Fit:
        """Follows the calls that need no receiver to be resolved. The analysis dispatches the others as it goes."""
        seen, pending, size = {start}, [start], 0
        reads_shared_array = stores_element = reads_object = False
        while pending:
            method = pending.pop()
            if not method.code or not _may_be_followed(method.ref):
                return _Fit.NOT
            size += len(method.code.instructions)
            for _, name, operand, _ in method.code.instructions:
                stores_element |= name[1:] == "astore"
                if isinstance(operand, FieldRef):
                    reads_shared_array |= name == "getstatic" and operand.descriptor.startswith("[")
                    is_constant = name == "getstatic" and operand.owner in CONSTANT_HOLDERS
                    reads_object |= is_reference(operand.descriptor) and name.startswith("get") and not is_constant
                    if not self._may_touch(name, operand):
                        return _Fit.NOT
                elif isinstance(operand, Dynamic):
                    if name != "invokedynamic" or operand.bootstrap.member.owner != LAMBDA_FACTORY:
                        return _Fit.NOT
                    handles = [a.member for a in operand.arguments if isinstance(a, MethodHandle)]
                    operand = handles[0] if handles else None
                if (
                    isinstance(operand, MethodRef)
                    and (callee := self._fixed_callee(name, operand))
                    and callee not in seen
                ):
                    seen.add(callee)
                    pending.append(callee)
            if size > _MAX_INSTRUCTIONS:
                return _Fit.NOT
        if reads_shared_array and stores_element:
            return _Fit.NOT
        return _Fit.READS_PRIVATE_STATE if reads_object or reads_shared_array else _Fit.WELL

    def _may_touch(self, instruction: str, ref: FieldRef) -> bool:
        field = self._hierarchy.field(ref)
        if instruction.endswith("static"):
            return instruction == "getstatic" and bool(field.access & FINAL)
        return field.ref.owner not in self._modelled_classes and not self._is_part_of_modelled(field.ref.owner)

    def _is_part_of_modelled(self, name: str) -> bool:
        """Such as a map's node. It holds the state that the model keeps in ghost fields of the whole."""
        return name.partition("$")[0] in self._modelled_classes and not self._hierarchy.get(name).access & PUBLIC

    def _fixed_callee(self, instruction: str, ref: MethodRef) -> Method | None:
        """None for a call that is dispatched, or that has a model."""
        callee = self._hierarchy.resolve(ref)
        is_fixed = instruction == "invokespecial" or callee.is_static or callee.access & (PRIVATE | FINAL)
        has_model = any(table.key_for(callee) for table in self._tables.get(callee.ref.owner, ()))
        return callee if (is_fixed or callee.owner.access & FINAL) and not has_model else None


def _may_be_followed(method: MethodRef) -> bool:
    is_runtime = f"{method.owner}.".startswith(_PART_OF_THE_RUNTIME)
    return package_of(method.owner) in _PACKAGES and not is_runtime and not reflective_call(method)
