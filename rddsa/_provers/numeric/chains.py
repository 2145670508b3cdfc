"""The lengths of linked lists, as numbers that a count can be related to.

A reference's *chain* is a lower bound on the nodes that one link field leads through from it, itself included. It is of
use only if the link is written just in new objects that nobody has been shown, as in a stack: such an object is in no
other's chain, so no store can shorten any chain but its own. A node that unseen code may write ends the count.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rddsa._analysis import locksets
from rddsa._analysis.clients import ClassAnalysis
from rddsa._analysis.escapes import Failure
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.values import Obj, Origin, Refs
from rddsa._frontend.classfile.names import FieldRef, descriptor_of
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.snapshot.model import NULL_ID

CHAIN_LIMITS = 0, 1 << 62
"""A long, so that adding a node never wraps around."""


@dataclass(frozen=True)
class Chains:
    """A link field that is written only in new objects."""

    forward: ForwardResult
    link: FieldRef

    def may_be_node(self, refs: Refs) -> bool:
        types = self.forward.analysis.types
        return any(types.is_instance(obj, self.link.owner) is not False for obj in refs.objects)

    def keeps_links(self, refs: Refs) -> bool:
        return not any(self.forward.analysis.heap.is_volatile(obj.base, self.link) for obj in refs.objects)

    def known(self, refs: Refs) -> int:
        """What the snapshot shows, which stays true."""
        return 0 if refs.null else min(map(self._counted, refs.objects), default=0)

    def _counted(self, obj: Obj) -> int:
        if obj.origin != Origin.LIVE or not isinstance(obj.key, int):
            return 1
        links = self.forward.analysis.initial.snapshot.fields.get(self.link, {})
        count, following = 1, links.get(obj.key)
        while following is not None and following != NULL_ID and count <= len(links):  # It may be a ring.
            count, following = count + 1, links.get(int(following))
        return count


def chains_for(forward: ForwardResult, failures: Iterable[Failure]) -> Chains | None:
    """For the first fitting link among the classes whose fields are read where a null may be used."""
    analysis = forward.analysis
    if analysis.heap.hostile or isinstance(analysis, ClassAnalysis):
        return None
    hierarchy = analysis.program.hierarchy
    bodies = dict.fromkeys(failure.context.body for failure in failures if failure.site.kind is ir.Kind.NULL)
    places = (s.place for body in bodies for s in body.statements if isinstance(s, ir.Load))
    for owner in dict.fromkeys(place.payload.owner for place in places if place.op == "field"):
        fields = () if hierarchy.is_in_jdk(owner) else hierarchy.instance_fields(owner)
        for link in (field.ref for field in fields if field.ref.descriptor == descriptor_of(field.ref.owner)):
            writes = (w for context in analysis.contexts.all for w in context.writes.values() if w.location == link)
            if all(locksets.is_fresh(write.guards) for write in writes):
                return Chains(forward, link)
    return None
