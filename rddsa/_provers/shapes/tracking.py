"""Which classes and fields the shape graphs hold."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache

import networkx as nx

from rddsa._analysis.types import Types
from rddsa._analysis.values import Refs
from rddsa._base.errors import InputError
from rddsa._base.graphs import on_cycles
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.names import FieldRef, class_name, is_reference

_MAX_CLASSES = 40


def linked_classes(hierarchy: Hierarchy, starts: Iterable[str], jdk_prefix: str | None = None) -> set[str]:
    """Among the classes that fields lead to from the starts: those whose objects can be linked in a chain.

    Of the JDK's classes, only those with the prefix count.
    """
    graph: nx.DiGraph[str] = nx.DiGraph()
    pending = list(dict.fromkeys(starts))
    for name in pending:
        with suppress(InputError):
            descriptors = (field.ref.descriptor for field in hierarchy.instance_fields(name))
            types = [class_name(descriptor) for descriptor in descriptors if descriptor[0] == "L"]
            targets = [t for t in types if not hierarchy.is_in_jdk(t) or (jdk_prefix and t.startswith(jdk_prefix))]
            graph.add_edges_from((name, target) for target in targets)
            new = [target for target in dict.fromkeys(targets) if target not in pending]
            pending += new[: _MAX_CLASSES - len(pending)]
    return on_cycles(graph)


class Tracking:
    """The classes whose objects are nodes, and the places whose values the graphs hold."""

    def __init__(self, types: Types, classes: Collection[str], places: Collection[FieldRef]) -> None:
        """`places` are fields of the classes, and statics. Numbers among them are keys, whose order is tracked."""
        self._types, self._classes, self.places = types, classes, frozenset(places)
        self.keys = [ref for ref in self.places if not is_reference(ref.descriptor)]
        self.fields_of, self.covers = cache(self._fields_of), cache(self._covers)

    def _covers(self, name: str) -> bool:
        with suppress(InputError):
            return name[0] != "[" and any(self._types.hierarchy.is_subtype(name, each) for each in self._classes)
        return False

    def _fields_of(self, name: str) -> list[FieldRef]:
        """The tracked fields of the class that hold references."""
        refs = (field.ref for field in self._types.hierarchy.instance_fields(name))
        return [ref for ref in refs if ref in self.places and is_reference(ref.descriptor)]

    def may_be_node(self, refs: Refs) -> bool:
        return any(self._types.is_instance(obj, name) is not False for obj in refs.objects for name in self._classes)

    def is_link(self, ref: FieldRef) -> bool:
        """Whether the place is declared to hold nodes."""
        return ref.descriptor[0] == "L" and self.covers(class_name(ref.descriptor))
