"""Telling the host which locals to read: it has no class reader, and each read costs pause time."""

from collections.abc import Iterator
from itertools import groupby

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.model import Method
from rddsa._frontend.ir.slots import live_slots
from rddsa._frontend.snapshot.model import Loader, Snapshot

Plan = tuple[str, int, int, str]
"""A method, a range of offsets, and a type letter or a dot for each slot."""

_MAX_SIBLINGS = 60


class Planner:
    """Makes the plans for each method once, from the liveness of its slots."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._planned: set[Method] = set()

    def for_class(self, name: str, method: tuple[str, str] | None = None) -> list[Plan]:
        """A busy thread moves between the methods of a class, so a small class is planned whole."""
        try:
            methods = self._hierarchy.get(name).methods
            wanted = [m for key, m in methods.items() if key == method or len(methods) <= _MAX_SIBLINGS]
            return [plan for m in wanted if m not in self._planned for plan in self._plans(m)]
        except InputError:
            return []  # The analysis will meet the same error and name it.

    def for_frames(self, snapshot: Snapshot) -> list[Plan]:
        methods = {
            frame.method for thread in snapshot.threads for frame in thread.frames if frame.loader == Loader.SYSTEM
        }
        return [plan for method in methods for plan in self.for_class(method.owner, method[1:])]

    def _plans(self, method: Method) -> Iterator[Plan]:
        self._planned.add(method)
        if method.code is None:
            return
        live, width = live_slots(method.code), method.code.max_locals

        def letters(offset: int) -> str:
            sorts = dict(live[offset])
            return "".join(sorts.get(slot, ".") for slot in range(width if sorts else 0)).rstrip(".")

        name = f"L{method.ref.owner};{method.ref.name}{method.ref.descriptor}"
        for types, group in groupby(live, letters):
            offsets = list(group)
            if types:
                yield name, offsets[0], offsets[-1] + 1, types
