"""What a thread surely has to itself: the locks that it holds, and the new objects that it has shown to nobody."""

from typing import NamedTuple

from rddsa._analysis.state import State
from rddsa._analysis.types import Types
from rddsa._analysis.values import Obj, Refs, Value
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir.statements import Lock
from rddsa._frontend.terms.term import Term

FRESH = "fresh"
_SELF = "the object accessed"
EXPLICIT = (Lock.EXCLUSIVE, Lock.SHARED)


class Hop(NamedTuple):
    """A step from an object to what its field holds, or outward, to the object that holds it in that field."""

    field: FieldRef
    is_outward: bool


class Guard(NamedTuple):
    """A lock on an object, or the knowledge that no other thread can reach it."""

    kind: str
    """A `Lock`, or `FRESH`."""
    subject: object
    """One object, or a variable and so whichever object it holds."""
    path: tuple[Hop, ...] = ()
    """The way from a variable's object to the one that is locked: see `lock_paths`."""


def _variables(state: State, kind: str) -> list[Term]:
    return [hold.subject for hold in state.held if hold.kind == kind and isinstance(hold.subject, Term)]


def _guards_on(kind: str, term: Term, value: Refs) -> set[Guard]:
    only = Refs(value.objects).single
    return {Guard(kind, subject) for subject in (only and only.base, term if term.op == "var" else None) if subject}


def acquire(state: State, kind: Lock, term: Term, value: Refs) -> None:
    state.held |= _guards_on(kind, term, value)
    state.entered |= {Guard(kind, obj.base) for obj in value.objects if obj.is_single}


def release(state: State, kind: Lock, value: Refs, types: Types) -> None:
    """Gives up every lock that this may be."""

    def may_be_it(hold: Guard) -> bool:
        assert isinstance(hold.subject, Obj | Term)
        other = Refs.to(hold.subject) if isinstance(hold.subject, Obj) else state.values.get(hold.subject)
        return other is None or bool(hold.path) or types.may_alias(value, other)

    state.held = frozenset(hold for hold in state.held if hold.kind != kind or not may_be_it(hold))
    if only := Refs(value.objects).single:
        state.entered -= {Guard(kind, only.base)}


def is_held(state: State, kind: str, term: Term, value: Refs) -> bool:
    return not state.held.isdisjoint(_guards_on(kind, term, value))


def copy_guards(state: State, source: Term, target: Term) -> None:
    if state.held:
        state.held |= {hold._replace(subject=target) for hold in state.held if hold.subject is source}


def show(state: State, value: Value) -> None:
    """The value is put where other threads may find it."""
    if state.held and isinstance(value, Refs):
        shown = {obj.base for obj in value.objects}
        stale = [v for v in _variables(state, FRESH) if v not in state.values or shown & state.values[v].objects]
        state.held -= {Guard(FRESH, variable) for variable in stale}


def for_callee(state: State, arguments: tuple[Term, ...], parameters: tuple[Term, ...]) -> frozenset[Guard]:
    pairs = list(zip(arguments, parameters, strict=True))
    on_objects = [hold for hold in state.held if not isinstance(hold.subject, Term)]
    return frozenset(on_objects + [h._replace(subject=p) for h in state.held for a, p in pairs if h.subject is a])


def after_call(state: State, callee: State, passed: dict[Term, Value], callee_locks: bool) -> None:
    """`callee` is its state on the way out, and `passed` its parameters' values. Monitors are always as they were."""
    for parameter, value in passed.items():
        if Guard(FRESH, parameter) not in callee.held:
            show(state, value)
    if callee_locks:
        kept = [hold for hold in state.held if hold.kind not in EXPLICIT]
        taken = [hold for hold in callee.held if hold.kind in EXPLICIT and isinstance(hold.subject, Obj)]
        state.held = frozenset(kept + taken)
        monitors = [hold for hold in state.entered if hold.kind not in EXPLICIT]
        state.entered = frozenset(monitors + [hold for hold in callee.entered if hold.kind in EXPLICIT])


def take_result(state: State, callee: State, result: Term, target: Term) -> None:
    """Keeps what the callee knows of its result: that it is fresh, or that it stands on something locked."""
    known = (hold for hold in callee.held if hold.subject is result and (hold.kind == FRESH or hold.path))
    state.held |= {hold._replace(subject=target) for hold in known}


def guards(state: State, place: Term) -> frozenset[Guard]:
    """The holds under which a place is accessed, in a form that two threads can compare."""
    base = place.args[0] if place.args else None
    return frozenset(
        hold._replace(subject=_SELF) if hold.subject is base else hold
        for hold in state.held
        if hold.subject is base or not isinstance(hold.subject, Term)
    )


def is_fresh(access: frozenset[Guard]) -> bool:
    return Guard(FRESH, _SELF) in access


def excludes(reader: frozenset[Guard], writer: frozenset[Guard]) -> bool:
    """Whether the write cannot happen while the reader keeps what it holds."""
    return is_fresh(writer) or any(
        hold in reader or (hold.kind == Lock.EXCLUSIVE and hold._replace(kind=Lock.SHARED) in reader)
        for hold in writer
        if hold.kind != Lock.SHARED
    )
