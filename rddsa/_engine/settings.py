"""Settings: the numbers, switches and enum constants in a snapshot that the future reads and never writes."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import networkx as nx

from rddsa._analysis.context import Context
from rddsa._analysis.escapes import Failure
from rddsa._analysis.frames import LIVE
from rddsa._analysis.result import ForwardResult
from rddsa._analysis.values import Origin, Refs
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import FieldRef, class_name, simple_name
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.slots import slot_of
from rddsa._frontend.snapshot.model import Frame, Raw, Snapshot
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term
from rddsa._provers.backward import naming
from rddsa._provers.prover import Problem

_ENUM = "java/lang/Enum"
_MAX_ALTERNATIVES = 6
_Key = TypeVar("_Key")


@dataclass(frozen=True)
class _Local:
    """A local variable of a live frame."""

    frame_id: int
    slot: int
    sort: str


@dataclass(frozen=True)
class _InstanceField:
    """A field of one live object."""

    ref: FieldRef
    holder: int


@dataclass(frozen=True)
class Setting:
    """One such value, with the name that the user knows it by."""

    name: str
    descriptor: str
    place: FieldRef | _InstanceField | _Local
    """A `FieldRef` on its own is a static."""
    value: Raw

    @property
    def short_name(self) -> str:
        return self.name.partition(" ")[0].rpartition(".")[2]

    def is_named_in(self, condition: str) -> bool:
        return re.search(rf"(?<![\w$]){re.escape(self.short_name)}(?![\w$])", condition) is not None

    def spelt(self, snapshot: Snapshot, value: Raw | None = None) -> str:
        raw = self.value if value is None else value
        if self.descriptor[0] == "L":
            label = snapshot.follow(raw, f"{_ENUM}.name")
            return (label and snapshot.objects[int(label)].text) or "another constant"
        return str(bool(raw)).lower() if self.descriptor == "Z" else str(raw)

    def alternatives(self, snapshot: Snapshot, landmarks: Collection[int]) -> list[int]:
        """Other values worth trying, the nearest first. `landmarks` are numbers that the code compares with."""
        if self.descriptor[0] == "L":
            name = snapshot.objects[int(self.value)].class_name
            constants = [i for i, found in snapshot.objects.items() if found.class_name == name and i != self.value]
            return constants[:_MAX_ALTERNATIVES]
        value, (low, high) = int(self.value), RANGES[self.descriptor]
        others = {n for n in (value + 1, value - 1, 0, 1, value // 2, value * 2, *landmarks) if low <= n <= high}
        return sorted(others - {value}, key=lambda n: (n < 0 <= value, abs(n - value), -n))[:_MAX_ALTERNATIVES]


def with_values(snapshot: Snapshot, changes: Iterable[tuple[Setting, Raw | None]]) -> Snapshot:
    """A copy of the snapshot in which the settings have these values. None makes a setting unknown."""
    statics, fields = dict(snapshot.statics), dict(snapshot.fields)
    locals_ = {id(frame): dict(frame.primitives) for thread in snapshot.threads for frame in thread.frames}
    for setting, value in changes:
        match setting.place:
            case _Local(frame_id, slot, sort):
                _put(locals_[frame_id], (slot, sort), value)
            case _InstanceField(ref, holder):
                fields[ref] = by_holder = dict(fields[ref])
                _put(by_holder, holder, value)
            case static:
                _put(statics, static, value)

    def changed(frame: Frame) -> Frame:
        return replace(frame, primitives=locals_[id(frame)])

    threads = tuple(replace(thread, frames=tuple(map(changed, thread.frames))) for thread in snapshot.threads)
    return replace(snapshot, statics=statics, fields=fields, threads=threads)


def _put(table: dict[_Key, Raw], key: _Key, value: Raw | None) -> None:
    if value is None:
        table.pop(key, None)
    else:
        table[key] = value


def settings_near(problem: Problem, contexts: Collection[Context]) -> list[Setting]:
    """Those that these contexts, their callers, and the methods that either call can read. The nearest come first."""
    callers = (
        context
        for layer in nx.bfs_layers(problem.effects.graph.reverse(copy=False), contexts)
        for context in sorted(layer, key=lambda c: c.number)
    )
    near = dict.fromkeys(each for context in callers for each in (context, *problem.effects.graph.successors(context)))
    return settings_in(problem, near)


def settings_in(problem: Problem, contexts: Iterable[Context]) -> list[Setting]:
    found = (s for context in contexts if context.body.is_application for s in _read_by(problem, context))
    return list(dict.fromkeys(found))


def _read_by(problem: Problem, context: Context) -> Iterator[Setting]:
    forward, effects, body = problem.forward, problem.effects, context.body
    for node, statement in enumerate(body.statements):
        state = forward.state(context, node) if isinstance(statement, ir.Load | ir.Assign) else None
        match statement:
            case ir.Load(_, place) if state and place.op in ("static", "field") and effects.is_frozen(place, state):
                holders = forward.analysis.evaluator.value(place.args[0], state) if place.args else None
                yield from _in_the_heap(forward, place.payload, holders)
            case ir.Assign(target, value) if state and value.op == "symbol" and value.payload.role == LIVE:
                yield from _in_a_frame(forward, context, node, target, value)


def _in_the_heap(forward: ForwardResult, ref: FieldRef, holders: Refs | None) -> Iterator[Setting]:
    snapshot, hierarchy = forward.analysis.initial.snapshot, forward.analysis.program.hierarchy
    place: FieldRef | _InstanceField
    if holders is None:
        place, value = ref, snapshot.statics.get(ref)
    elif (only := Refs(holders.objects).single) and only.origin == Origin.LIVE and isinstance(only.key, int):
        place, value = _InstanceField(ref, only.key), snapshot.fields.get(ref, {}).get(only.key)
    else:
        return
    if value is None or ref.name.startswith(("$", "this$", "val$", "arg$")) or hierarchy.is_in_jdk(ref.owner):
        return
    is_setting = ref.descriptor in "ZBCSIJ"
    if ref.descriptor.startswith("L") and value:
        name = class_name(ref.descriptor)
        is_setting = name != ref.owner and any(owner.name == _ENUM for owner in hierarchy.superclasses(name))
    if is_setting:
        yield Setting(f"{simple_name(ref.owner)}.{ref.name}", ref.descriptor, place, value)


def _in_a_frame(forward: ForwardResult, context: Context, node: int, local: Term, value: Term) -> Iterator[Setting]:
    body, slot, bound = context.body, slot_of(local), value.payload.bound
    if slot is None or not isinstance(bound, Interval) or bound.constant is None:
        return
    writes = (n for n, statement in enumerate(body.statements[: body.entry]) if ir.defined_by(statement) is local)
    if any(forward.state(context, write) for write in writes):
        return
    assert body.method
    label, descriptor = naming.source_name(context, node, local) or (f"local{slot}", local.sort)
    where = f"{simple_name(body.method.ref.owner)}.{body.method.ref.name}"
    frame_id, _ = value.payload.key
    yield Setting(f"{label} in {where}", descriptor, _Local(frame_id, slot, local.sort), bound.low)


def live_values(problem: Problem, failures: list[Failure], condition: str) -> list[dict[str, str]]:
    """The values of the settings that the condition names. One that has namesakes is left out, not guessed."""
    named = [s for s in settings_near(problem, {f.context for f in failures}) if s.is_named_in(condition)]
    unique = (s for s in named if sum(other.short_name == s.short_name for other in named) == 1)
    return [{"name": s.name, "value": s.spelt(problem.snapshot)} for s in unique]
