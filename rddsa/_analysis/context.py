"""Calling contexts: the nodes of the call graph, and what the analysis notes in each."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rddsa._analysis.locksets import Guard
from rddsa._analysis.values import Obj
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.sites import describe_place, source_places
from rddsa._frontend.ir.statements import Call

_MAX_PER_METHOD, _MAX_PER_JDK_METHOD, _MAX_IN_ALL, _MAX_DEPTH = 16, 2000, 4000, 300
_MAX_CALL_PATH = 12
_LARGE_PROGRAM, _HUGE_PROGRAM = 1500, 3000
"""In contexts of all kinds. Each one of an application method brings dozens of the JDK's with it."""
_MAX_PER_METHOD_IF_HUGE = 3

Location = FieldRef | str
"""A field, or the type letter of an array element."""
LOCKING = "locking"
"""In place of a location: the code may give up or take a lock that its caller cares about, or run unseen code."""


class Write(NamedTuple):
    """What one statement may write, in which objects, and under which locks."""

    location: Location
    objects: frozenset[Obj | None] = frozenset()
    """None for a static."""
    guards: frozenset[Guard] = frozenset()


@dataclass(eq=False)
class Context:
    """One body as it is analysed for some of its callers, with the calls, writes and exceptions found in it."""

    number: int
    body: Body
    parent: Context | None = field(repr=False)
    key: object = field(repr=False)
    """The call that it was made for, by which recursion is recognised. None if several calls share it."""
    depth: int
    is_root: bool = False
    """An exception that leaves it is lost to the application."""
    is_entry: bool = False
    """It may be entered by other means than the calls of its `callers`."""
    is_spawned: bool = False
    """Threads that do not exist yet may start here, any number of them."""
    callers: dict[tuple[Context, int], None] = field(default_factory=dict, repr=False)
    callees: dict[int, dict[Context, None]] = field(default_factory=lambda: defaultdict(dict), repr=False)
    thresholds: set[int] = field(default_factory=set, repr=False)
    writes: dict[int, Write] = field(default_factory=dict, repr=False)
    """By node."""
    unfollowed: set[int] = field(default_factory=set, repr=False)
    """The calls that were taken to do anything, with no callee looked at."""
    raised: dict[int, set[Obj]] = field(default_factory=lambda: defaultdict(set), repr=False)
    """By node, the exceptions that begin there."""
    rethrown: dict[int, set[Obj]] = field(default_factory=lambda: defaultdict(set), repr=False)
    """By node, the exceptions that were caught before and are thrown again there."""
    caught: dict[int, set[tuple[int, Obj]]] = field(default_factory=lambda: defaultdict(set), repr=False)
    """By handler, where its exceptions come from."""
    escaped: set[tuple[int, Obj]] = field(default_factory=set, repr=False)

    @cached_property
    def routes(self) -> dict[int, dict[int | None, frozenset[Obj]]]:
        """Once the analysis is complete: exceptions by node, then by handler. Under None are those that escape."""
        routes: dict[int, dict[int | None, frozenset[Obj]]] = {}
        for handler, arrivals in (*self.caught.items(), (None, self.escaped)):
            for node, exception in arrivals:
                found = routes.setdefault(node, {})
                found[handler] = found.get(handler, frozenset()) | {exception}
        return routes


def _is_trivial(body: Body) -> bool:
    """An accessor or a plain constructor: merging its callers would cost more than telling them apart."""
    callees = (statement.callee for statement in body.statements if isinstance(statement, Call))
    return len(body.statements) <= 20 and all(isinstance(c, Method) and c.ref.name == "<init>" for c in callees)


class Contexts:
    """One context per chain of calls and receiver while that is affordable, then one per method."""

    def __init__(self) -> None:
        self.all: list[Context] = []
        self._known: dict[object, Context] = {}
        self._counts: Counter[Body] = Counter()
        self._application_count = 0

    def root(self, body: Body, receiver: Obj | None = None) -> Context:
        context = self._common(body, ("root", receiver))
        context.is_root = context.is_entry = True
        return context

    def callee(self, caller: Context, node: int, body: Body, receiver: Obj | None) -> Context:
        if body.shared:
            return self._common(body, receiver)
        key = (caller.body, node, body, receiver)
        if (caller, key) not in self._known:
            self._known[caller, key] = self._choose(caller, body, receiver, key)
        return self._known[caller, key]

    def _choose(self, caller: Context, body: Body, receiver: Obj | None, key: object) -> Context:
        ancestor: Context | None = caller
        while ancestor and ancestor.key != key:
            ancestor = ancestor.parent
        if ancestor:
            return ancestor
        is_large = len(self.all) >= _LARGE_PROGRAM
        if body.max_contexts is not None and (is_large or self._counts[body] >= body.max_contexts):
            return self._common(body, receiver, caller)
        is_costly = body.is_application and not _is_trivial(body)
        if is_costly:
            allowed = _MAX_PER_METHOD if len(self.all) < _HUGE_PROGRAM else _MAX_PER_METHOD_IF_HUGE
            is_crowded = self._counts[body] >= allowed or self._application_count >= _MAX_IN_ALL
        else:
            is_crowded = self._counts[body] >= _MAX_PER_JDK_METHOD and bool(body.method) and not _is_trivial(body)
        if not body.entry and (is_crowded or caller.depth >= _MAX_DEPTH):
            return self._common(body, None, caller)
        self._counts[body] += 1
        if is_costly:
            self._application_count += 1
        return self._make(body, caller, key)

    def _common(self, body: Body, variant: object, first_caller: Context | None = None) -> Context:
        if (body, variant) not in self._known:
            self._known[body, variant] = self._make(body, first_caller, None)
        return self._known[body, variant]

    def _make(self, body: Body, parent: Context | None, key: object) -> Context:
        depth = parent.depth + 1 if parent and key and not body.entry else 0
        self.all.append(Context(len(self.all), body, parent, key, depth))
        return self.all[-1]


def describe_offset(method: Method, offset: int) -> str:
    """As a line of a stack trace would."""
    return describe_place(method.ref, method.owner.source_file, method.line_at(offset))


def describe_node(body: Body, node: int) -> str:
    return describe_offset(*source_places(body, node)[0])


def with_place(reason: str, context: Context, node: int) -> str:
    """Puts the place of the nearest application code before the reason."""
    while not context.body.is_application and context.callers:
        context, node = next(iter(context.callers))
    return f"{describe_node(context.body, node)}: {reason}" if context.body.is_application else reason


def call_path(context: Context, node: int) -> list[str]:
    """One chain of calls to the node, as a stack trace would list it. Others may lead there too."""
    places, seen = list[str](), set[Context]()
    while context not in seen and len(places) < _MAX_CALL_PATH:
        seen.add(context)
        if context.body.is_application and not (context.body.method and context.body.method.owner.made_at):
            places.append(describe_node(context.body, node))
        context, node = next(iter(context.callers), (context, node))
    return places
