"""Summaries of methods in context, the heap of new objects, and the worklist that takes them to a fixpoint."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rddsa._frontend.classfile.model import Method
from rddsa._frontend.classfile.names import FieldRef, MethodRef
from rddsa._libraries.contracts.contract import Origin, Raise
from rddsa._libraries.contracts.effects import Effect
from rddsa._libraries.contracts.values import NOTHING, Facts, Refs, Value

ELEMENTS = FieldRef("", "elements", "")
ANY_FIELD = FieldRef("", "any field", "")
"""Where a store goes whose field is not known."""
HOLDERS = FieldRef("", "holders", "")
"""The older objects that refer to a new one."""


class Failure(NamedTuple):
    """An exception on its way out."""

    raised: Raise
    is_settled_by_check: bool = False
    """It does not happen once the library has checked its subject: it is implicit, or about a computed value."""
    is_callbacks: bool = False
    """A callback threw it. Handlers see it, but it is no part of a contract."""


class Heap:
    """What the fields of new objects may hold, by class, whatever the order of stores.

    A call that is given no new object has a heap of its own, so that its summary does not depend on its caller.
    """

    def __init__(self, pending: dict[Summary, None]) -> None:
        self.fields: dict[str, dict[FieldRef, Refs]] = defaultdict(dict)
        self.summary_count = 0
        self._readers: dict[tuple[str, FieldRef | None], dict[Summary, None]] = defaultdict(dict)
        self._pending = pending

    def read(self, reader: Summary, name: str, ref: FieldRef) -> Refs:
        self._readers[name, ref][reader] = None
        return self.fields[name].get(ref, NOTHING)

    def read_all(self, reader: Summary | None, name: str) -> dict[FieldRef, Refs]:
        if reader:
            self._readers[name, None][reader] = None
        return self.fields[name]

    def add(self, name: str, ref: FieldRef, values: Refs) -> None:
        old = self.fields[name].get(ref, NOTHING)
        if not values <= old:
            self.fields[name][ref] = old | values
            self._pending.update(self._readers[name, ref])
            self._pending.update(self._readers[name, None])

    def reachable(self, reader: Summary | None, starts: Refs) -> Refs:
        """Through new objects. Has the starts too."""
        found, pending = set(starts), list(starts)
        while pending:
            obj = pending.pop()
            if obj.origin is Origin.NEW:
                for ref, values in self.read_all(reader, obj.type).items():
                    if ref is not HOLDERS:
                        pending += values - found
                        found |= values
        return frozenset(found)


@dataclass(eq=False)
class Summary:
    """What one method does with these arguments. It only grows."""

    method: Method
    arguments: tuple[Value, ...]
    heap: Heap
    owns_heap: bool
    distance: int
    """0 while it works on something of the caller's; else how many calls ago that ended."""
    facts: Facts | None = None
    """What holds when it returns. None if it never does."""
    result: Value | None = None
    failures: dict[Failure, MethodRef] = field(default_factory=dict)
    effects: set[Effect] = field(default_factory=set)
    callees: set[Summary | Method] = field(default_factory=set)
    """A bare method is housekeeping."""
    callers: dict[Summary, None] = field(default_factory=dict)
    is_started: bool = False


Run = Callable[[Summary], Iterator[Summary]]
"""Updates a summary. It yields each callee that has not been started, and is resumed once that has run."""


class Solver:
    def __init__(self) -> None:
        self._summaries: dict[tuple[Method, tuple[Value, ...], Heap | None, int], Summary] = {}
        self._pending: dict[Summary, None] = {}

    def summary(self, method: Method, arguments: tuple[Value, ...], heap: Heap | None, distance: int) -> Summary:
        key = method, arguments, heap, distance
        found = self._summaries.get(key)
        if found is None:
            found = Summary(method, arguments, heap or Heap(self._pending), heap is None, distance)
            found.heap.summary_count += 1
            self._summaries[key] = found
        return found

    def has(self, method: Method, arguments: tuple[Value, ...], heap: Heap | None, distance: int) -> bool:
        return (method, arguments, heap, distance) in self._summaries

    def revisit(self, summaries: Iterable[Summary]) -> None:
        self._pending.update(dict.fromkeys(summaries))

    def solve(self, root: Summary, run: Run) -> None:
        if not root.is_started:
            self._pending[root] = None
        while self._pending:
            first = next(iter(self._pending))
            del self._pending[first]
            first.is_started = True
            stack = [run(first)]
            while stack:
                callee = next(stack[-1], None)
                if callee is None:
                    stack.pop()
                else:
                    callee.is_started = True
                    stack.append(run(callee))
