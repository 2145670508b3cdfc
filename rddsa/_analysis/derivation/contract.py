"""A derived contract: its making from summaries, its form on disk, and the model that stands for it."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import reduce
from typing import Any, NamedTuple

from rddsa._analysis.derivation.values import NEW, ORDINAL, Gap, Null, Ref, Summary, Value, as_ref, entry_variable, join
from rddsa._analysis.values import LENGTHS
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import ENUM, Method
from rddsa._frontend.classfile.names import STRING, FieldRef, class_name, descriptor_of, is_reference, parse_signature
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import INT, REFERENCE, Term, intern
from rddsa._libraries.models.model import Model, filled_array, not_null
from rddsa._libraries.models.races import require_no_race
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.value_classes import ENCAPSULATED, IMMUTABLE, UNSYNCHRONISED, is_trusted


class Formula(NamedTuple):
    """A term over the entry variables, as plain data. `text length` is the length of a string."""

    op: str
    sort: str
    payload: str | int | None
    parts: tuple[Formula, ...]

    def term(self) -> Term:
        parts = tuple(part.term() for part in self.parts)
        if self.op == "text length":
            return build.apply(LENGTH, *parts)
        return build.rebuild(intern(self.op, self.sort, parts, self.payload), parts)


class Raise(NamedTuple):
    """An exception of this class or of a subclass, which is raised only if all the conditions hold on entry."""

    exception: str
    conditions: tuple[Formula, ...]


class FieldRange(NamedTuple):
    """What a final field holds, of the result or of the object that a constructor sets up."""

    owner: str
    name: str
    descriptor: str
    low: int
    high: int


@dataclass(frozen=True)
class Contract:
    """All that a call does. It calls nothing back, and keeps nothing that can change."""

    raises: tuple[Raise, ...]
    writes: tuple[tuple[int, str], ...]
    """The position and the class of each array argument that it may write."""
    races: tuple[int, ...]
    """The arguments that no other thread may change during the call."""
    changes: tuple[int, ...]
    limits: tuple[int, int] | None = None
    """Of an integer result, or of the length of an array result."""
    may_return_null: bool = False
    returns_arguments: tuple[int, ...] = ()
    returns_classes: tuple[str, ...] = ()
    """The exact classes of the results that are not arguments."""
    may_be_held: bool = False
    """Such a result may be one that an argument holds. If not, it is new or a constant of the JDK's."""
    fields: tuple[FieldRange, ...] = ()

    def to_json(self) -> Any:
        return astuple(self)

    @staticmethod
    def from_json(data: Any) -> Contract:
        raises, writes, races, changes, limits, null, arguments, classes, is_held, fields = _tuples(data)
        raises = tuple(Raise(exception, tuple(map(_formula, conditions))) for exception, conditions in raises)
        fields = tuple(FieldRange(*each) for each in fields)
        return Contract(raises, writes, races, changes, limits, null, arguments, classes, is_held, fields)

    def describe(self, m: Model) -> None:
        """The effects come first, since a call that fails may have had them."""
        parameters = m.body.parameters
        for position in sorted({*self.races, *self.changes}):
            with m.when(not_null(parameters[position])):
                require_no_race(m, parameters[position], changes=position in self.changes)
        for position, name in self.writes:
            with m.when(not_null(parameters[position])):
                m.overwrite(parameters[position], name)
        if m.method.ref.name == "<init>" and m.method.ref.owner in IMMUTABLE:
            self._set_up(m, m.this, m.method.ref.owner)
        binding = {entry_variable(position, each.sort): each for position, each in enumerate(parameters)}
        for exception, conditions in self.raises:
            m.require(build.not_(build.all_of(build.substitute(c.term(), binding) for c in conditions)), exception)
        m.raises_declared()
        if is_reference(m.result):
            self._return_object(m)
        else:
            m.returns(m.number(*self.limits, m.result) if self.limits else None, checked=False)

    def _set_up(self, m: Model, made: Term, name: str) -> None:
        """Code that is followed reads the real fields, and must not find their defaults."""
        known = {FieldRef(each.owner, each.name, each.descriptor): each for each in self.fields}
        for ref in (field.ref for field in m.hierarchy.instance_fields(name)):
            limits = known.get(ref)
            m.set(made, ref, m.number(limits.low, limits.high, ref.descriptor) if limits else m.havoc(ref.descriptor))

    def _return_object(self, m: Model) -> None:
        if self.may_return_null:
            with m.when():
                m.returns(build.NULL, checked=False)
        for position in self.returns_arguments:
            with m.when():
                m.assume(not_null(m.body.parameters[position]))
                m.returns(m.body.parameters[position], checked=False)
        for name in self.returns_classes:
            with m.when():
                m.returns(self._result(m, name), checked=False)
        m.assume(build.FALSE)

    def _result(self, m: Model, name: str) -> Term:
        if name[0] == "[":
            return filled_array(m, name, m.number(*(self.limits or LENGTHS[:2]), INT))
        if name in ENCAPSULATED:
            return m.new(name)
        if name == STRING or m.hierarchy.get(name).access & ENUM:
            return m.havoc(descriptor_of(name), nullable=False)
        if self.may_be_held:  # It may then be an object that the analysis knows by another name.
            with m.when():
                other = m.havoc(descriptor_of(name), nullable=False)
                m.returns(other, checked=False)
        made = m.new(name, borrowed=True)
        for each in self.fields:
            value = m.number(each.low, each.high, each.descriptor)
            m.set(made, FieldRef(each.owner, each.name, each.descriptor), value)
        return made


def contract_of(hierarchy: Hierarchy, method: Method, arguments: tuple[Value, ...], found: list[Summary]) -> Contract:
    """Raises `Gap` if the call has an effect or a result that the analysis would lose track of."""
    if any(summary.writes_unknown_array for summary in found):
        raise Gap("it writes an array that some object holds")
    whole = Summary()
    for summary in found:
        whole.add_effects(summary)
        for failure in summary.failures:
            whole.add(failure._replace(is_internal=False))
    raises = {Raise(f.exception, _formulas(f.conditions, arguments)) for f in whole.failures}
    writes = [(position, name) for position in whole.writes for name in as_ref(arguments[position]).classes]
    if any(len(as_ref(arguments[position]).classes) > 1 for position in whole.writes):
        raise Gap("it writes an array of one of several classes")
    changeable = tuple(
        position
        for position, value in enumerate(arguments)
        if isinstance(value, Ref) and value.arguments and not UNSYNCHRONISED.isdisjoint(value.classes)
    )
    effects = (
        tuple(sorted(raises, key=repr)),
        tuple(sorted(writes)),
        changeable if whole.has_trusted else (),
        changeable if whole.changes_state else (),
    )
    if method.ref.name == "<init>":
        (summary,) = found
        return Contract(*effects, fields=_field_ranges(as_ref(summary.exits[0])) if summary.exits else ())
    results = [summary.result for summary in found if summary.exits is not None and summary.result is not None]
    if not results or parse_signature(method.ref.descriptor).result in "FD":
        return Contract(*effects)
    result = reduce(join, results)
    if isinstance(result, Interval):
        return Contract(*effects, limits=(result.low, result.high))
    classes = tuple(sorted(result.classes)) if result.sources - result.arguments else ()
    is_new = result.sources - result.arguments == {NEW}
    for name in classes:
        _require_tracked(hierarchy, name, result, is_new)
    return Contract(
        *effects,
        limits=(max(result.length.low, 0), result.length.high) if any(name[0] == "[" for name in classes) else None,
        may_return_null=result.null is not Null.NEVER,
        returns_arguments=tuple(sorted(result.arguments)),
        returns_classes=classes,
        may_be_held=not is_new and (not is_trusted(method.ref.owner) or _may_hold(hierarchy, arguments, classes)),
        fields=_field_ranges(result) if len(classes) == 1 else (),
    )


def _may_hold(hierarchy: Hierarchy, arguments: tuple[Value, ...], classes: tuple[str, ...]) -> bool:
    """Whether an object of one of the classes can be reached from an argument. Enums hold only constants."""
    given = [value for value in arguments if isinstance(value, Ref)]
    if not all(value.is_exact for value in given):
        return True
    pending, seen = [name for value in given for name in value.classes], set[str]()
    while pending:
        name = pending.pop()
        if name in seen or (name[0] == "[" and not is_reference(name[1:])) or hierarchy.get(name).access & ENUM:
            continue
        seen.add(name)
        fields = (field.ref.descriptor for field in hierarchy.instance_fields(name))
        parts = [class_name(descriptor) for descriptor in fields if is_reference(descriptor)]
        if name not in IMMUTABLE or any(part in classes for part in parts):
            return True
        pending += parts
    return False


def _require_tracked(hierarchy: Hierarchy, name: str, result: Ref, is_new: bool) -> None:
    if name[0] != "[" and hierarchy.get(name).access & ENUM and hierarchy.get(name).is_jdk:
        return
    is_fresh = is_new and (name in ENCAPSULATED or (name[0] == "[" and not is_reference(name[1:])))
    if not result.is_exact or not (is_fresh or name in IMMUTABLE):
        raise Gap(f"it returns an object of {name}")


def _field_ranges(made: Ref) -> tuple[FieldRange, ...]:
    ranges = (
        FieldRange(*ref, value.low, value.high)
        for ref, value in made.fields
        if isinstance(value, Interval) and ref.owner and ref != ORDINAL and ref.descriptor not in "FD"
    )
    return tuple(sorted(ranges))


def _formulas(conditions: frozenset[Term], arguments: tuple[Value, ...]) -> tuple[Formula, ...]:
    """To leave out a condition only makes the contract raise more."""
    classes = {
        entry_variable(position, REFERENCE): value.classes
        for position, value in enumerate(arguments)
        if isinstance(value, Ref)
    }

    def is_clear(term: Term) -> bool:
        found = classes.get(term.args[0]) if term.op == "length" else {STRING}
        return bool(found) and (found == {STRING} or all(name[0] == "[" for name in found or ()))

    def formula(term: Term) -> Formula:
        op = "text length" if term.op == "length" and STRING in classes[term.args[0]] else term.op
        return Formula(op, term.sort, term.payload, tuple(map(formula, term.args)))

    return tuple(sorted((formula(each) for each in conditions if all(map(is_clear, each.subterms()))), key=repr))


def _tuples(data: Any) -> Any:
    return tuple(map(_tuples, data)) if isinstance(data, list | tuple) else data


def _formula(data: Any) -> Formula:
    op, sort, payload, parts = data
    return Formula(op, sort, payload, tuple(map(_formula, parts)))
