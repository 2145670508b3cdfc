"""The abstract domain of summaries: values and fields, bounded by expressions over the state before the call."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from rddsa._frontend.classfile.names import FieldRef
from rddsa._provers.relational import logic
from rddsa._provers.relational.logic import NULL, Apply, Expression, Field, Made, apply
from rddsa._provers.relational.universe import ELEMENTS

_MAX_STEPS, _MAX_PATHS, _MAX_SIZE, _MAX_UPDATES = 6, 6, 48, 6
Step = FieldRef | frozenset[FieldRef]
"""One field, or any number of steps along any of these fields."""


@dataclass(frozen=True)
class Path:
    """An access path: a root, and the fields followed from it in the state before the call."""

    root: Expression
    steps: tuple[Step, ...] = ()

    def covers(self, other: Path) -> bool:
        return self.root == other.root and _matches(self.steps, other.steps)

    @property
    def is_made(self) -> bool:
        return isinstance(self.root, Made)

    @property
    def is_old(self) -> bool:
        """Fields are read in the state before the call, in which nothing points to a new object."""
        return bool(self.steps) or isinstance(self.root, logic.Variable) or self.root in (NULL, logic.STATICS)

    def expression(self) -> Expression:
        result = self.root
        for step in self.steps:
            along = Field(step) if isinstance(step, FieldRef) else apply("reach", _union([*map(Field, sorted(step))]))
            result = apply("join", result, along)
        return result


def _matches(pattern: tuple[Step, ...], steps: tuple[Step, ...]) -> bool:
    if not pattern:
        return not steps
    first = pattern[0]
    if isinstance(first, FieldRef):
        return steps[:1] == (first,) and _matches(pattern[1:], steps[1:])
    return _matches(pattern[1:], steps) or (
        bool(steps) and _fields(steps[:1]) <= first and _matches(pattern, steps[1:])
    )


def _fields(steps: Iterable[Step]) -> frozenset[FieldRef]:
    return frozenset(ref for step in steps for ref in ([step] if isinstance(step, FieldRef) else step))


def _union(parts: list[Expression], op: str = "union") -> Expression:
    return parts[0] if len(parts) == 1 else apply(op, *parts) if parts else logic.NONE


@dataclass(frozen=True)
class AbstractValue:
    """A value that is in the union of the paths. A path that ends in a closure also stands for null."""

    paths: tuple[Path, ...] | None = None
    """None for any value."""
    exact: bool = False
    """The one path is the value, so that it is a lower bound too."""
    is_reference: bool = True
    nullable: bool = True

    def objects(self) -> Expression:
        """The bound, where null does not matter."""
        if self.paths is None:
            return logic.UNIVERSE
        return _union([path.expression() for path in self.paths if path.root != NULL])

    def upper(self) -> Expression:
        assert self.paths is not None
        parts = [path.expression() for path in self.paths]
        has_closure = any(path.steps and not isinstance(path.steps[-1], FieldRef) for path in self.paths)
        if has_closure and self.nullable and NULL not in parts:
            parts.append(NULL)
        return _union(parts, "union" if self.is_reference else "set")

    def covers(self, other: AbstractValue) -> bool:
        if self.paths is None or other.paths is None:
            return self.paths is None
        return all(any(path.covers(each) for path in self.paths) for each in other.paths)

    def is_apart_from(self, other: AbstractValue) -> bool:
        return self.paths is not None and other.paths is not None and all(
            (a.is_made and (b.is_old or (b.is_made and a != b))) or (b.is_made and a.is_old)
            for a in self.paths
            for b in other.paths
        )  # fmt: skip

    def not_null(self) -> AbstractValue:
        paths = self.paths if self.exact or not self.paths else tuple(p for p in self.paths if p.root != NULL)
        return replace(self, paths=paths, nullable=False)

    def join(self, other: AbstractValue, widen: bool = False) -> AbstractValue:
        nullable = self.nullable or other.nullable
        if self.paths is None or other.paths is None or self.is_reference != other.is_reference:
            return AbstractValue(None, False, self.is_reference, nullable)
        paths = list(self.paths)
        for path in other.paths:
            if not any(each.covers(path) for each in paths):
                wide = _widened(path, self.paths) if widen and self.is_reference else path
                paths = [each for each in paths if not wide.covers(each)] + [wide]
        is_exact = self.exact and other.exact and self.paths == other.paths
        is_small = len(paths) <= _MAX_PATHS and all(len(path.steps) <= _MAX_STEPS for path in paths)
        return AbstractValue(tuple(paths) if is_small else None, is_exact and is_small, self.is_reference, nullable)


def _widened(path: Path, earlier: tuple[Path, ...]) -> Path:
    """A path that has grown by some fields is taken to go on growing by them."""
    for start in earlier:
        shared = len(start.steps)
        if start.root == path.root and path.steps[:shared] == start.steps:
            if shared and not isinstance(start.steps[-1], FieldRef):
                shared -= 1
            return Path(path.root, (*path.steps[:shared], _fields(path.steps[shared:])))
    return path


def exactly(expression: Expression, is_reference: bool = True, nullable: bool = True) -> AbstractValue:
    is_small = logic.size(expression) <= _MAX_SIZE
    return AbstractValue((Path(expression),) if is_small else None, is_small, is_reference, nullable)


@dataclass(frozen=True)
class Update:
    """A store of the value in one field of the owner."""

    owner: AbstractValue
    value: AbstractValue
    certain: bool
    """It has happened, to all that the owner's bound holds. Otherwise it may have happened to any of that."""
    once: bool = False
    """It stands for no more than one store."""


Updates = tuple[Update, ...]
"""What has been stored in one field since the start, oldest first."""
ANYTHING: Updates = (Update(AbstractValue(), AbstractValue(), False),)


def store(updates: Updates, new: Update, widen: bool = False) -> Updates:
    owner = new.owner.not_null()
    if new.certain:
        return (*(updates[:-1] if updates and updates[-1].owner == owner else updates), replace(new, owner=owner))
    # The order of uncertain updates does not matter, so those that overlap can be one.
    owner = replace(owner, exact=False)
    for index, old in reversed(list(enumerate(updates))):
        if old.certain:
            break
        is_worth_keeping = old.once and new.once and not widen and len(updates) < _MAX_UPDATES
        if not is_worth_keeping and (old.owner.covers(owner) or owner.covers(old.owner)):
            wider = old.owner if old.owner.covers(owner) else owner
            return (*updates[:index], Update(wider, old.value.join(new.value, widen), False), *updates[index + 1 :])
    return (*updates, replace(new, owner=owner))


def join_updates(a: Updates, b: Updates, widen: bool = False) -> Updates:
    if a is b or ANYTHING in (a, b):
        return a if a is b else ANYTHING
    joined: Updates = ()
    for x, y in zip(a, b, strict=False):
        if x.owner.paths != y.owner.paths:
            break
        owner, value = x.owner.join(y.owner), x.value.join(y.value, widen)
        joined += (Update(owner, value, x.certain and y.certain, x.once and y.once),)
    for update in a[len(joined) :] + b[len(joined) :]:
        joined = store(joined, replace(update, certain=False), widen)
    return joined


def read(ref: FieldRef, updates: Updates, owner: AbstractValue, is_reference: bool) -> AbstractValue:
    relevant = [update for update in updates if not update.owner.is_apart_from(owner)]
    values: list[AbstractValue] = []
    for update in reversed(relevant):
        values.append(update.value)
        if update.certain and owner.exact and update.owner.paths == owner.paths:
            break
    else:
        old = owner.paths and tuple(
            Path(p.root, (*p.steps, ref)) for p in owner.paths if not p.is_made and p.root != NULL
        )
        is_exact = owner.exact and bool(old) and ref is not ELEMENTS
        values.append(AbstractValue(old, is_exact, is_reference))
    result = values[-1]
    for value in values[:-1]:
        result = result.join(value)
    if not result.exact and owner.exact and relevant and is_determined(relevant):
        precise = exactly(apply("join", owner.upper(), upper_bound(ref, relevant)), is_reference, result.nullable)
        return precise if precise.exact else result
    return result


def is_determined(updates: Iterable[Update]) -> bool:
    return all(update.certain and update.value.exact for update in updates)


def upper_bound(ref: FieldRef, updates: Iterable[Update]) -> Expression:
    """Only if every value that is stored has a bound."""
    bound: Expression = Field(ref)
    for update in updates:
        tuples = apply("product", update.owner.objects(), update.value.upper())
        bound = apply("override" if update.certain else "union", bound, tuples)
    return bound


def lower_bound(ref: FieldRef, updates: Iterable[Update]) -> Expression | None:
    bound: Expression | None = Field(ref)
    for update in updates:
        if is_determined([update]):
            tuples = apply("product", update.owner.objects(), update.value.upper())
            bound = apply("override", bound, tuples) if bound else tuples
        elif bound is None or update.owner.paths is None:
            bound = None
        elif isinstance(bound, Apply) and bound.op == "domain":
            bound = apply("domain", apply("difference", bound.args[0], update.owner.objects()), bound.args[1])
        else:
            bound = apply("domain", apply("difference", logic.UNIVERSE, update.owner.objects()), bound)
    return bound
