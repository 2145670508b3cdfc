"""Which fields hold a part: an object that no other object has in the same field."""

from collections import Counter
from functools import cached_property

from rddsa._analysis.locksets import FRESH, Guard
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.values import Refs
from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build


class Parts:
    """A part has one whole, so all who hold the lock of its whole hold the same lock."""

    def __init__(self, forward: ForwardResult) -> None:
        self._forward, self._analysis = forward, forward.analysis
        self._answers: dict[FieldRef, bool] = {}

    def holds_a_part(self, ref: FieldRef) -> bool:
        if ref not in self._answers:
            is_copied = any(self._analysis.types.instances(sources, ref.owner) for sources in self._cloned)
            self._answers[ref] = not is_copied and self._differs_so_far(ref) and self._gets_only_new_objects(ref)
        return self._answers[ref]

    @cached_property
    def _cloned(self) -> list[Refs]:
        return [
            self._analysis.evaluator.value(statement.source, state)
            for context in self._analysis.contexts.all
            for node, statement in enumerate(context.body.statements)
            if isinstance(statement, ir.Clone) and (state := self._forward.state(context, node))
        ]

    def _differs_so_far(self, ref: FieldRef) -> bool:
        """A holder that the snapshot did not read gives an unknown object, which is never taken for a part."""
        initial = self._analysis.initial
        values = [initial.value(raw, ref.descriptor) for raw in initial.snapshot.fields.get(ref, {}).values()]
        values += [fields[ref] for fields in initial.precomputed_objects.values() if ref in fields]
        held = Counter(obj for value in values if isinstance(value, Refs) for obj in value.objects)
        return all(count == 1 for count in held.values())

    def _gets_only_new_objects(self, ref: FieldRef) -> bool:
        for context in self._analysis.contexts.all:
            for node in (node for node, write in context.writes.items() if write.location == ref):
                store, state = context.body.statements[node], self._forward.state(context, node)
                if not isinstance(store, ir.Store) or state is None:
                    return False
                if store.value is not build.NULL and Guard(FRESH, store.value) not in state.held:
                    return False
        return True
