"""The snapshot's threads in an emulated run. Each must be waiting, and makes its call again if that may return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, takewhile
from typing import Any

from rddsa._analysis.initial import InitialHeap
from rddsa._analysis.program import Program
from rddsa._frontend.classfile.model import FINAL, Method
from rddsa._frontend.classfile.names import MethodRef, is_reference, slot_count
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.ir.body import Body
from rddsa._frontend.ir.slots import STORES, live_slots, slot_of
from rddsa._frontend.ir.translate import lock_of, monitors_held
from rddsa._frontend.snapshot import model as snapshots
from rddsa._frontend.snapshot.model import NULL_ID, Loader
from rddsa._frontend.terms.term import REFERENCE, Term
from rddsa._libraries.models import runtime
from rddsa._provers.emulation.client import STDIN
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import UNREAD, Stuck, key_of
from rddsa._provers.emulation.threads import Frame, Monitor, Thread

_REPEATABLE = frozenset({"accept", "select", "take", "takeFirst", "poll", "pollFirst", "wait", "await", "sleep"})
_WAITING_NATIVES = frozenset({"accept", "poll", "wait", "read0", "readBytes", "receive0", "waitForProcessExit0"})
_SOME_TIME = 1000


def live_threads(program: Program, initial: InitialHeap) -> list[LiveThread]:
    """The JDK's idle workers are left to their pools."""
    snapshot = initial.snapshot
    threads = (
        thread for thread in snapshot.threads if thread.frames and not runtime.is_system_thread(snapshot, thread)
    )
    busy = (t for t in threads if not _is_waiting(t) or any(frame.loader != Loader.JDK for frame in t.frames))
    return [LiveThread(program, snapshot, thread) for thread in busy]


def _is_waiting(thread: snapshots.Thread) -> bool:
    return thread.is_waiting or (thread.frames[0].offset < 0 and thread.frames[0].method.name in _WAITING_NATIVES)


@dataclass
class _LiveFrame:
    """An application frame that is in a call."""

    frame: snapshots.Frame
    method: Method
    body: Body
    is_complete: bool
    """A slot that lists no reference holds null."""

    def __post_init__(self) -> None:
        assert self.method.code
        self._code, offset = self.method.code, self.frame.offset
        self._kept = live_slots(self._code)[offset]
        self.monitors = monitors_held(self.method, offset)
        self._calls = [
            (s, at) for s, at in zip(self.body.statements, self.body.offsets, strict=True) if isinstance(s, ir.Call)
        ]
        self.call = next((call for call, at in self._calls if at == offset), None)

    def value(self, m: Machine, term: Term) -> Any:
        """Of a constant or a local."""
        if term.op in ("const", "null"):
            return term.payload
        if term.op in ("text", "class"):
            return m.linker.literal(term.payload) if term.op == "text" else m.linker.mirror(term.payload)
        slot = slot_of(term) if term.op == "var" else None
        if slot is None:
            raise Stuck("an operand was not read")
        return self._local(m, slot, term.sort)

    def _local(self, m: Machine, slot: int, sort: str) -> Any:
        is_kept = (slot, sort) in self._kept
        if sort != REFERENCE:
            return self.frame.primitives.get((slot, sort), UNREAD) if is_kept else UNREAD
        return m.live.value(self.frame.references.get(slot, NULL_ID if is_kept and self.is_complete else None))

    def resumed(self, m: Machine) -> Frame:
        """As it is once its call has taken the arguments."""
        if not self.call:
            raise Stuck("a frame is not in a call")
        routine, lock = m.linker.routine(self.method), lock_of(self.method)
        frame = Frame(routine, [None] * self._code.max_locals, self.value(m, lock) if lock else None)
        frame.offset, frame.next = self.frame.offset, routine.offset_after(routine.index_of[self.frame.offset])
        for slot, sort in self._kept:
            frame.locals[slot] = self._local(m, slot, sort)
        operands = self.body.positions[self.frame.offset].stack
        unmade: dict[Term, Any] = {}
        for term in operands[: len(operands) - len(self.call.arguments)]:
            listed = self.frame.references.get(self._code.max_locals + len(frame.stack))
            if name := self._class_under_construction(term):
                value = unmade.setdefault(term, m.new(name))
            else:
                value = m.live.value(listed) if listed and self.is_complete else self.value(m, term)
            frame.stack += (value, None)[: slot_count(term.sort)]
        return frame

    def _class_under_construction(self, term: Term) -> str | None:
        for call, offset in self._calls:
            is_constructor = isinstance(call.callee, Method) and call.callee.ref.name == "<init>"
            if is_constructor and call.arguments[0] is term and offset > self.frame.offset:
                return next((s.name for s in self.body.statements if isinstance(s, ir.New) and s.target is term), None)
        return None


class LiveThread:
    """A thread of the snapshot, from which each run starts one of its own."""

    def __init__(self, program: Program, snapshot: snapshots.Snapshot, thread: snapshots.Thread) -> None:
        self._program, self._snapshot, self._thread = program, snapshot, thread
        self._above = list(takewhile(lambda frame: frame.loader == Loader.JDK, thread.frames))
        self._frames: list[_LiveFrame] = []

    def _read_frames(self) -> Iterator[_LiveFrame]:
        thread = self._thread
        if thread.truncated or not self._above or not _is_waiting(thread):
            raise Stuck("a thread is running")
        for frame in thread.frames:
            if frame.loader != Loader.JDK:
                method = self._program.hierarchy.get(frame.method.owner).methods[frame.method[1:]]
                if not method.code:
                    raise Stuck("a thread is in native code")
                is_complete = thread.references_complete and not thread.is_virtual
                yield _LiveFrame(frame, method, self._program.body(method), is_complete)

    def start(self, m: Machine) -> None:
        self._frames = self._frames or list(self._read_frames())
        thread: Thread = m.live.value(self._thread.object).state
        thread.is_started = False
        callee = self._above[-1].method
        is_reading_stdin = self._thread.frames[0].method.name == "readBytes"
        m.client.is_stdin_read |= is_reading_stdin
        locks = [frame.value(m, term) for frame in self._frames for term in frame.monitors]
        locks += map(m.live.value, runtime.locks_owned(self._snapshot, self._thread))
        awaited = self._receiver(m) if callee.name == "wait" else None
        for lock in locks:
            if lock is not awaited:
                m.threads.monitors.setdefault(lock, Monitor(thread)).count += 1
        if callee.name in _REPEATABLE or (is_reading_stdin and m.client.destination == STDIN):
            m.threads.start(thread, partial(self._call_again, m, thread, callee, locks.count(awaited)))
        else:
            thread.until = None
            m.threads.start(thread, None)

    def _receiver(self, m: Machine) -> Any:
        if found := self._above[-1].references.get(0):
            return m.live.value(found)
        call = self._frames[0].call
        if not call:
            raise Stuck("a frame is not in a call")
        return self._frames[0].value(m, call.arguments[0])

    def _call_again(self, m: Machine, thread: Thread, callee: MethodRef, times_locked: int) -> None:
        outer = list(dropwhile(lambda frame: frame.loader != Loader.JDK, self._thread.frames[len(self._above) :]))
        own = self._frames[: len(self._thread.frames) - len(self._above) - len(outer)]
        thread.is_cut_off = len(own) < len(self._frames) or any(f.frame.method.name == "<clinit>" for f in own)
        thread.frames += [frame.resumed(m) for frame in reversed(own)]
        call = own[0].call
        if not call or not isinstance(call.callee, Method) or call.callee.ref.name != callee.name:
            raise Stuck("a thread is not in the call that its frame makes")
        values = list(self._arguments(m, call, call.callee))
        if callee.name == "wait":
            m.threads.try_enter(values[0], times_locked)
        elif callee.owner.endswith("$ConditionObject"):
            m.threads.try_enter(m.live.follow(values[0], f"{callee.owner}.this$0"))
        m.delegate(call.callee.ref.owner, callee.name + call.callee.ref.descriptor, *values)

    def _arguments(self, m: Machine, call: ir.Call, callee: Method) -> Iterator[Any]:
        inside, slot = self._above[-1], 0
        method = self._program.hierarchy.get(inside.method.owner).methods[inside.method[1:]]
        assigned = {i.operand for i in method.code.instructions if i.name in STORES} if method.code else set()
        for term, type_ in zip(call.arguments, callee.parameters, strict=True):
            listed = inside.references.get(slot) if is_reference(type_) and slot not in assigned else None
            if type_ == "J" and term.op != "const":
                yield _SOME_TIME  # How much of a timeout is left is not known in any case.
            elif type_ == "Ljava/util/concurrent/TimeUnit;" and not listed:
                yield m.static("java/util/concurrent/TimeUnit", "MILLISECONDS")
            else:
                yield m.live.value(listed) if listed else self._from_caller(m, term)
            slot += slot_count(type_)

    def _from_caller(self, m: Machine, term: Term) -> Any:
        """The JVM keeps no argument that the callee is done with. One that came from a final field is still there."""
        caller = self._frames[0]
        for statement in caller.body.statements:
            if isinstance(statement, ir.Load) and statement.target is term and statement.place.op != "element":
                ref, holders = statement.place.payload, statement.place.args
                if self._program.hierarchy.field(ref).access & FINAL or ref.owner == "java/lang/System":
                    fields = self._from_caller(m, holders[0]).fields if holders else m.statics[ref.owner]
                    return fields[key_of(ref)]
        return caller.value(m, term)
