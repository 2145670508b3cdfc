"""The JDK threads that run the application's tasks: pool workers, timers and HTTP dispatchers."""

from dataclasses import replace
from typing import NamedTuple

from rddsa._frontend.classfile.names import MethodRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.snapshot.model import Frame, Snapshot, Thread
from rddsa._libraries.models.model import Model

_C, _HTTP = "java/util/concurrent/", "sun/net/httpserver/"
_LOOPS = (
    f"{_C}ThreadPoolExecutor$Worker",
    "java/util/TimerThread",
    f"{_HTTP}ServerImpl$Dispatcher",
    f"{_C}ThreadPerTaskExecutor$TaskRunner",
    f"{_C}ThreadPerTaskExecutor$ThreadBoundFuture",
)
_PLUMBING = (
    *_LOOPS, f"{_C}ThreadPoolExecutor", f"{_C}ScheduledThreadPoolExecutor", f"{_C}FutureTask",
    f"{_C}Executors$RunnableAdapter", f"{_C}LinkedBlockingQueue", f"{_C}ArrayBlockingQueue", f"{_C}SynchronousQueue",
    f"{_C}LinkedTransferQueue", f"{_C}locks/", f"{_C}ForkJoinPool", f"{_C}ThreadLocalRandom", "java/util/TaskQueue",
    "java/lang/Object", "java/lang/Thread", "java/lang/System", "java/lang/VirtualThread", "jdk/internal/misc/Unsafe",
    "jdk/internal/vm/Continuation", _HTTP, "com/sun/net/httpserver/Filter", "sun/nio/ch/",
)  # fmt: skip
_STRUCTURE = (
    "[", f"{_C}ThreadPoolExecutor", f"{_C}ScheduledThreadPoolExecutor$DelayedWorkQueue", f"{_C}LinkedBlockingQueue",
    f"{_C}ArrayBlockingQueue", f"{_C}SynchronousQueue", f"{_C}LinkedTransferQueue", "java/util/TaskQueue",
    "java/util/TimerThread",
)  # fmt: skip
_POOLS = (f"{_C}ThreadPoolExecutor", f"{_C}ScheduledThreadPoolExecutor")
_PERIODIC = f"{_C}ScheduledThreadPoolExecutor$ScheduledFutureTask.period", "java/util/TimerTask.period"

HANDING_QUEUES = frozenset(
    _C + name for name in ("LinkedBlockingQueue", "LinkedBlockingDeque", "ArrayBlockingQueue", "SynchronousQueue",
                           "LinkedTransferQueue", "ConcurrentLinkedQueue", "ConcurrentLinkedDeque")
)  # fmt: skip
"""What one call puts into such a queue, at most one call takes out."""
PUTTING = frozenset({"add", "addFirst", "addLast", "offer", "offerFirst", "offerLast", "push", "put"})
TAKING = frozenset({"poll", "pollFirst", "pollLast", "pop", "remove", "removeFirst", "removeLast", "take"})


def refine_spawn(m: Model, once: bool, detached: bool) -> None:
    """Claims more of the spawn that the model has just emitted. See `Call` for what the two claims mean."""
    call = m.body.statements[-1]
    assert isinstance(call, ir.Call) and call.spawn
    m.body.statements[-1] = replace(call, once=once, detached=detached)


def runs_tasks(method: MethodRef) -> bool:
    """Whether tasks that were spawned elsewhere really run inside this method."""
    return method.name == "run" and method.owner in (_LOOPS[0], f"{_HTTP}ServerImpl$Exchange")


class Work(NamedTuple):
    """What one such thread may still do."""

    tasks: set[int]
    """Objects in and around its queue. Those that are runnable will be run."""
    pools: set[int]
    servers: set[int]


def work_of(snapshot: Snapshot, thread: Thread, frames: list[Frame], is_busy: bool) -> Work | None:
    """For the JDK frames at the bottom of a thread. `is_busy`: a task's own frames are above them.

    None unless it is a thread of these kinds and all was read.
    """
    owners = [frame.method.owner for frame in frames]
    if not any(owner in _LOOPS for owner in owners) or not all(owner.startswith(_PLUMBING) for owner in owners):
        return None
    if thread.is_virtual:
        return Work(set(), set(), set()) if is_busy else None
    if not thread.references_complete or None in (held := [i for frame in frames for i in frame.references.values()]):
        return None
    names = {identity: snapshot.objects[identity].class_name for identity in held if identity}
    if any(owner.endswith("$Dispatcher") for owner in owners):
        dispatchers = [identity for identity, name in names.items() if name.endswith("$Dispatcher")]
        path = f"{_HTTP}ServerImpl$Dispatcher.this$0", f"{_HTTP}ServerImpl.wrapper"
        server = snapshot.follow(dispatchers[0] if dispatchers else None, *path)
        return Work(set(), set(), {int(server)}) if server else None
    if not is_busy and frames[0].offset >= 0:
        return None  # It runs Java code, so a task may be the result of a call that has just returned: no frame has it.
    # Between the queue and the task's first frame, a task is in these frames alone. One that runs is done with.
    starts = [
        i
        for i, name in names.items()
        if not is_busy or _is_structure(name) or any(snapshot.follow(i, p) for p in _PERIODIC)
    ]
    found = snapshot.beyond(starts, _is_structure)
    pools = {snapshot.follow(i, f"{_LOOPS[0]}.this$0") for i, name in names.items() if name == _LOOPS[0]}
    is_whole = pools or "java/util/TimerThread" in names.values()
    if (
        found is None
        or not is_whole
        or any(not pool or snapshot.objects[int(pool)].class_name not in _POOLS for pool in pools)
    ):
        return None
    tasks = {identity for identity in found if not snapshot.objects[identity].class_name.startswith(_HTTP)}
    return Work(tasks, {int(pool or 0) for pool in pools}, set())


def _is_structure(name: str) -> bool:
    return name.startswith(_STRUCTURE) or name == _POOLS[1]
