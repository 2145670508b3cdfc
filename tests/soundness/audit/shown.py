"""What the body of a model shows, in the terms of a contract."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._libraries.contracts.contract import Origin, Place
from rddsa._libraries.models.library import TABLES
from rddsa._libraries.models.model import PLAIN, is_ghost_method

NEW, NULL, ELSEWHERE = Place(Origin.NEW), Place(Origin.NULL), Place(Origin.STATIC)
_UNCHECKED = "java/lang/RuntimeException"
_GIVES_UP = "$unmodelled"


@dataclass(frozen=True)
class Checked:
    """`about` is what the condition mentions. It is None if the model may raise the exception in any case."""

    exception: str
    about: frozenset | None


@dataclass
class Shown:
    checks: set = field(default_factory=set)
    calls: set = field(default_factory=set)
    """Pairs of a receiver's place and a method's name."""
    screened: set = field(default_factory=set)
    """The places at which an object of the application's makes the call opaque."""
    stored: set = field(default_factory=set)
    written: set = field(default_factory=set)
    returned: set = field(default_factory=set)
    is_blind: bool = False
    gives_up: bool = False
    """On every path, so that the model claims nothing."""


class ModelReader:
    def __init__(self, hierarchy, library):
        self._hierarchy, self._library = hierarchy, library
        self._read = {}

    def read(self, body, receiver):
        if (body, receiver) not in self._read:
            shown = self._read[body, receiver] = Shown()  # A model that calls itself sees what is known so far.
            nodes = _reachable(body)
            shown.gives_up = not any(isinstance(body.statements[node], ir.Return) for node in nodes) and any(
                _gives_up(statement) for statement in body.statements
            )
            places = _places(body, nodes)
            for node in nodes:
                self._note(shown, body.statements[node], places, receiver)
        return self._read[body, receiver]

    def _note(self, shown, statement, places, receiver):
        def about(term):
            return frozenset().union(*(places[leaf] for leaf in term.leaves), [NULL] if term is build.NULL else [])

        match statement:
            case ir.Check(condition, exception) if condition is not build.TRUE:
                shown.checks.add(Checked(exception, about(condition) if condition.leaves else None))
            case ir.Monitor(_, "require"):
                shown.checks.add(Checked("java/lang/IllegalMonitorStateException", None))
            case ir.Throw():
                shown.checks.add(Checked("java/lang/Throwable", None))
            case ir.Store(place, value):
                shown.stored |= about(value)
                shown.written |= about(place.args[0]) if place.args else {ELSEWHERE}
            case ir.Clone(_, source):
                shown.stored |= {_held(place) for place in about(source)}
            case ir.Return(value) if value:
                shown.returned |= about(value) or {ELSEWHERE}
            case ir.Blind():
                shown.is_blind = True
            case ir.Call(_, Method() as callee, arguments):
                self._note_call(shown, statement, callee, [about(argument) for argument in arguments], receiver)

    def _note_call(self, shown, call, callee, arguments, receiver):
        is_ghost = is_ghost_method(callee.ref)
        if is_ghost:
            shown.screened |= arguments[0]
        elif not callee.is_static:
            shown.calls |= {(place, callee.ref.name) for place in arguments[0] or {ELSEWHERE}}
        if call.spawn:
            shown.stored.update(*arguments)
        if callee.ref == PLAIN:
            return
        is_on_this = receiver and not callee.is_static and arguments[0] == {Place(Origin.ARGUMENT)}
        if callee.is_static or is_on_this:
            receivers = [None if callee.is_static else receiver]
        elif all(place.origin is Origin.ARGUMENT for place in arguments[0]):
            receivers = []  # To the contract this is a callback, whose own failures it does not list.
        else:  # Any modelled object may answer a ghost call on what the receiver stands on.
            tables = [table for table in TABLES if is_ghost and table.key_for(callee)]
            receivers = [name for table in tables for name in table.classes if self._hierarchy.is_in_jdk(name)]
        for name in receivers:
            body = self._library.body(callee, name, is_chosen=True)
            if not self._library.is_opaque(body) and body.method is None:
                inner = self.read(body, name)
                if len(receivers) > 1:  # That one of them may raise anything says nothing of the others.
                    inner = replace(inner, checks={each for each in inner.checks if each.exception != _UNCHECKED})
                _include(shown, inner, arguments)
            elif not is_ghost:  # The analysis follows its bytecode, or takes it to do anything.
                shown.checks.add(Checked(_UNCHECKED, None))
                shown.stored.update(*arguments)


def _include(shown, inner, arguments):
    def outer(places):
        found = set()
        for place in places:
            if place.origin is Origin.ARGUMENT:
                found |= arguments[place.argument]
            elif place.origin in (Origin.HELD, Origin.RETURNED):
                found |= {_held(each, place.origin) for each in arguments[place.argument]}
            else:
                found.add(place)
        return frozenset(found)

    shown.checks |= {Checked(each.exception, each.about and outer(each.about)) for each in list(inner.checks)}
    shown.calls |= {(place, name) for receiver, name in list(inner.calls) for place in outer([receiver])}
    shown.screened |= outer(inner.screened)
    shown.stored |= outer(inner.stored)
    shown.written |= outer(inner.written)
    shown.is_blind |= inner.is_blind


def _gives_up(statement):
    return isinstance(statement, ir.Call) and getattr(statement.callee, "ref", PLAIN).name == _GIVES_UP


def _reachable(body):
    """Leaves out the branches that the model has ruled out, and those in which it gives up."""
    found, pending = set(), [body.entry]
    while pending:
        node = pending.pop()
        if (
            node not in found
            and body.statements[node] != ir.Assume(build.FALSE)
            and not _leads_to_giving_up(body, node)
        ):
            found.add(node)
            pending += body.exits_of(node)
    return sorted(found)


def _leads_to_giving_up(body, node):
    while isinstance(body.statements[node], ir.Store) and len(body.successors[node]) == 1:
        (node,) = body.successors[node]
    return _gives_up(body.statements[node])


def _held(place, origin=Origin.HELD):
    return (
        Place(origin, place.argument) if place.origin in (Origin.ARGUMENT, Origin.HELD, Origin.RETURNED) else ELSEWHERE
    )


def _places(body, nodes):
    """Where the value of each variable may come from, whatever the order of the statements."""
    places = defaultdict(frozenset)
    places |= {parameter: frozenset({Place(Origin.ARGUMENT, n)}) for n, parameter in enumerate(body.parameters)}
    is_growing = True
    while is_growing:
        is_growing = False
        for statement in (body.statements[node] for node in nodes):
            if target := ir.defined_by(statement):
                found = _defined(statement, places)
                is_growing |= not found <= places[target]
                places[target] |= found
    return places


def _defined(statement, places):
    sources = frozenset().union(*(places[leaf] for term in ir.operands(statement) for leaf in term.leaves))
    match statement:
        case ir.Assign(_, value) if value is build.NULL:
            return {NULL}
        case ir.Assign(_, value) if value.op != "apply":
            return sources
        case ir.Load():
            return {_held(place) for place in sources} | {ELSEWHERE, NULL}
        case ir.Call(_, callee):
            is_ghost = isinstance(callee, Method) and is_ghost_method(callee.ref)
            return {_held(place, Origin.HELD if is_ghost else Origin.RETURNED) for place in sources} | {ELSEWHERE, NULL}
        case ir.New(borrowed=False) | ir.Clone():
            return {NEW}
        case ir.Havoc(nullable=True):
            return {ELSEWHERE, NULL}
    return {ELSEWHERE}
