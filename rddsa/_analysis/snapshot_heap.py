"""The heap at the instant of the snapshot, with none of the future's writes."""

from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.values import LENGTHS, Obj, Origin, Refs, Value, unknown
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import FieldRef


class SnapshotHeap:
    """A heap for the evaluator in which an object that is not surely in the snapshot holds anything."""

    def __init__(self, initial: InitialHeap) -> None:
        self._initial = initial

    @staticmethod
    def _exists(obj: Obj) -> bool:
        return obj.origin in (Origin.LIVE, Origin.GROUP, Origin.PRECOMPUTED)

    def static(self, ref: FieldRef) -> Value | None:
        return self._initial.present_static(ref)

    def field(self, obj: Obj, ref: FieldRef) -> Value | None:
        return self._initial.field(obj, ref) if self._exists(obj) else unknown(ref.descriptor)

    def element(self, array: Obj, index: Interval, letter: str) -> Value | None:
        if self._exists(array):
            return self._initial.element(array, index, letter)
        return unknown("A" if letter == "L" else letter)

    def entry(self, map_: Obj, key: Refs) -> Value | None:
        return self._initial.entry(map_, key) if map_.origin == Origin.LIVE else None

    def length(self, array: Obj) -> Interval | None:
        return self._initial.length(array) if self._exists(array) else LENGTHS
