"""Deriving the contracts of a library's methods, and keeping them between runs."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from rddsa._base import cache as disk_cache
from rddsa._base.errors import InputError
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import FieldRef, class_name, is_reference
from rddsa._frontend.ir.translate import translate
from rddsa._libraries.contracts import housekeeping
from rddsa._libraries.contracts.calls import RUNTIME_EXCEPTION, Invocation, Tools
from rddsa._libraries.contracts.classes import LibraryClasses
from rddsa._libraries.contracts.contract import Callback, Contract, Keep, Operand, Origin, Place, Raise
from rddsa._libraries.contracts.effects import ByName, Closure, Effect, Gap, Write
from rddsa._libraries.contracts.evaluate import Evaluator
from rddsa._libraries.contracts.fields import Fields
from rddsa._libraries.contracts.guards import ERROR, Outline
from rddsa._libraries.contracts.interpreter import Interpreter
from rddsa._libraries.contracts.memory import Memory, keeps
from rddsa._libraries.contracts.natives import native_behaviour, works_by_name
from rddsa._libraries.contracts.summaries import HOLDERS, Failure, Heap, Solver, Summary
from rddsa._libraries.contracts.values import (
    NOTHING,
    UNSET,
    Influence,
    Number,
    Obj,
    Refs,
    State,
    Value,
    any_result,
    is_null,
)


class Contracts:
    """The contracts of one library. Each is derived when it is first asked for, from summaries that all share."""

    def __init__(self, classes: LibraryClasses) -> None:
        self._classes, self._hierarchy = classes, classes.hierarchy
        self._fields = Fields(classes)
        self._tools = Tools(classes, Evaluator(classes), Memory(classes, self._fields), Solver())
        self._outlines: dict[Method, Outline] = {}
        self._closure: Closure[Summary | Method] = Closure(self._expand)
        self._key = f"contracts of {classes.identity}"
        self._is_saved = True

    @cached_property
    def _known(self) -> dict[str, Any]:
        return disk_cache.load(self._key) or {}

    def save(self) -> None:
        if not self._is_saved:
            disk_cache.store(self._key, self._known)
            self._is_saved = True

    def of(self, method: Method, receiver: str | None = None) -> Contract:
        """For a run of this very method on an object of exactly the class `receiver`.

        Without one, the receiver may be of any subclass, so the calls that the method makes on it are callbacks.
        """
        key = " ".join((*method.ref, receiver or ""))
        if key not in self._known:
            self._known[key] = self._contract(self._solved(method, receiver)).to_json()
            self._is_saved = False
        return Contract.from_json(self._known[key])

    def _solved(self, method: Method, receiver: str | None) -> Summary:
        arguments = [self._argument(index, descriptor) for index, descriptor in enumerate(method.parameters)]
        if not method.is_static:
            name = receiver or method.ref.owner
            arguments[0] = frozenset({Obj(Origin.ARGUMENT, name, bool(receiver) or self._hierarchy.is_final(name))})
        root = self._tools.solver.summary(method, tuple(arguments), None, 0)
        self._tools.solver.solve(root, self._run)
        return root

    def _argument(self, index: int, descriptor: str) -> Value:
        if descriptor in "BCSZ":  # Too small to be an offset or a size.
            return Number(Influence.CONTENT, Operand("argument", index), is_parameter=True)
        if not is_reference(descriptor):
            return Number(Influence.STATE, Operand("argument", index), frozenset({index}), is_parameter=True)
        try:
            return frozenset({self._tools.memory.typed(Origin.ARGUMENT, class_name(descriptor), index, True)})
        except InputError:  # The class is missing, which is a gap where the method uses it.
            return frozenset({Obj(Origin.ARGUMENT, class_name(descriptor), False, index, True)})

    def _run(self, summary: Summary) -> Iterator[Summary]:
        method = summary.method
        try:
            if works_by_name(method.ref) or native_behaviour(method) or not method.code:
                call = Invocation(self._tools, summary, State({}))
                yield from call.call(method, summary.arguments, is_virtual=False)
                summary.facts, summary.result, summary.failures = call.facts, call.result, call.failures
                return
            if method not in self._outlines:
                self._outlines[method] = Outline(translate(method, self._hierarchy), self._hierarchy)
            yield from Interpreter(self._tools, self._outlines[method], summary).run()
        except InputError as error:
            if Gap(str(error)) not in summary.effects:
                summary.effects.add(Gap(str(error)))
                summary.facts, summary.result = frozenset(), any_result(method)
                self._tools.solver.revisit(summary.callers)

    def _expand(self, node: Summary | Method) -> tuple[Iterable[Effect], Iterable[Summary | Method]]:
        if isinstance(node, Method):
            return housekeeping.scan(self._classes, node)
        effects = set(node.effects)
        for name, holder in _kept_new_objects(node.heap) if node.owns_heap else ():
            effects.update(keeps(node.heap.reachable(None, frozenset({Obj(Origin.NEW, name)})), holder))
        return effects, node.callees

    def _contract(self, root: Summary) -> Contract:
        effects = self._closure.of(root)
        result = root.result if isinstance(root.result, frozenset) else NOTHING
        made = frozenset(obj for obj in result if obj.origin is Origin.NEW)
        raises = {failure.raised: origin for failure, origin in root.failures.items() if self._is_own(failure)}
        raises |= {Raise(name, False): root.method.ref for name in root.method.throws if self._is_checked(name)}
        kept_by_result = keeps(root.heap.reachable(None, made), Place(Origin.NEW))
        return Contract(
            raises={raised: origin for raised, origin in raises.items() if self._may_be_supplied(raised)},
            returns=frozenset(obj.place for obj in result - {UNSET}) | _holders_of(made, root.heap),
            may_return_null=any(obj.may_be_null or obj.origin is Origin.NULL for obj in result),
            writes=frozenset(effect.place for effect in effects if isinstance(effect, Write)),
            keeps=frozenset(effect for effect in effects if isinstance(effect, Keep)).union(kept_by_result),
            callbacks=frozenset(effect for effect in effects if isinstance(effect, Callback)),
            by_name=frozenset(effect.method for effect in effects if isinstance(effect, ByName)),
            gaps=tuple(sorted(effect.reason for effect in effects if isinstance(effect, Gap))),
        )

    def _is_own(self, failure: Failure) -> bool:
        """The checked exceptions that the library makes are those that the method declares."""
        raised = failure.raised
        is_thrown_object = raised.subject is not None and not raised.is_exact
        return not failure.is_callbacks and (is_thrown_object or not self._is_only_checked(raised))

    def _is_only_checked(self, raised: Raise) -> bool:
        has_unchecked_subclass = not raised.is_exact and self._hierarchy.is_subtype(RUNTIME_EXCEPTION, raised.exception)
        return self._is_checked(raised.exception) and not has_unchecked_subclass

    def _is_checked(self, name: str) -> bool:
        return not any(self._hierarchy.is_subtype(name, base) for base in (RUNTIME_EXCEPTION, ERROR))

    def _may_be_supplied(self, raised: Raise) -> bool:
        """A field has a null of the caller's only if some method that sets it lets one through."""
        path, _, descriptor = raised.member.partition(":")
        if not descriptor or descriptor.startswith("("):
            return True
        owner, _, name = path.partition(".")
        for setter, index in self._fields.contents(FieldRef(owner, name, descriptor)).setters:
            facts = self._solved(setter, None).facts
            if facts is not None and is_null(index).negated() not in facts:
                return True
        return False


def _kept_new_objects(heap: Heap) -> list[tuple[str, Place]]:
    return [(name, holder.place) for name, fields in heap.fields.items() for holder in fields.get(HOLDERS, ())]


def _holders_of(made: Refs, heap: Heap) -> set[Place]:
    """Where else these new objects can be found after the call."""
    names, places = {obj.type for obj in made}, set()
    for name, holder in _kept_new_objects(heap):
        reached = heap.reachable(None, frozenset({Obj(Origin.NEW, name)}))
        if any(obj.origin is Origin.NEW and obj.type in names for obj in reached):
            places.add(Place(Origin.HELD, holder.argument) if holder.origin is Origin.ARGUMENT else holder)
    return places
