"""What is known of the JDK's own threads and hooks."""

from collections.abc import Iterator

from rddsa._frontend.classfile.names import FieldRef, MethodRef
from rddsa._frontend.snapshot.model import Frame, Loader, Snapshot, Status, Thread
from rddsa._libraries.models.ghosts import THREAD

_HOOKS = "java/lang/ApplicationShutdownHooks"
_VIRTUAL_THREAD = "java/lang/VirtualThread"
_CONTAINERS = "jdk/internal/vm/ThreadContainers"
_ROOT_CONTAINER = f"{_CONTAINERS}$RootContainer$TrackingRootContainer"
_FLOCK = "jdk/internal/misc/ThreadFlock"
_TERMINATED = 99
_OWNER = FieldRef("java/util/concurrent/locks/AbstractOwnableSynchronizer", "exclusiveOwnerThread", f"L{THREAD};")
_UNASKED_CALLERS = {
    "sun/misc/Signal": "the program may have signal handlers",
    "sun/management/NotificationEmitterSupport": "the program may listen to the JVM's notifications",
}
LOG_MANAGER = "java/util/logging/LogManager"
OTHER_LOADERS = ("java/net/URLClassLoader", "jdk/internal/loader/Loader")
"""The JDK's class loaders that look beyond the class path. One of them exists only if its class is initialised."""
REFLECTIVE_WRAPPERS = ("java/lang/invoke/MethodHandleProxies", "java/beans/EventHandler")
ROOT_CLASSES = (
    "java/util/ImmutableCollections",
    "java/lang/System",
    "jdk/internal/loader/ClassLoaders",
    _HOOKS,
    _VIRTUAL_THREAD,
    _CONTAINERS,
    _ROOT_CONTAINER,
    _FLOCK,
    LOG_MANAGER,
    *OTHER_LOADERS,
    *REFLECTIVE_WRAPPERS,
    *_UNASKED_CALLERS,
)
"""The JDK classes that each snapshot reports on, with their statics."""

_THREAD_STARTERS = {
    (THREAD, "run"), (THREAD, "runWith"), (_VIRTUAL_THREAD, "run"), (f"{_VIRTUAL_THREAD}$VThreadContinuation$1", "run"),
    ("jdk/internal/vm/Continuation", "enter"), ("jdk/internal/vm/Continuation", "enter0"),
}  # fmt: skip
_SERVING_VIRTUAL_THREADS = ("jdk/internal/misc/CarrierThread",)
_SYSTEM_NAMES = (
    "Common-Cleaner",
    "VirtualThread-unblocker",
    "Read-Poller",
    "Write-Poller",
    "MasterPoller",
    "Master-Poller",
)
_BLOCKING_NATIVES = {"read0", "readBytes", "poll", "accept"}
_SYSTEM_LOOPS = ("java/lang/ref/Reference$ReferenceHandler", "java/lang/ref/Finalizer$FinalizerThread", "org/jpype/")


def thread_name(snapshot: Snapshot, thread: Thread) -> str | None:
    name = snapshot.follow(thread.object, f"{THREAD}.name")
    return snapshot.objects[int(name)].text if name else None


def is_system_thread(snapshot: Snapshot, thread: Thread) -> bool:
    """These run no application code but finalisers, which the analysis takes as able to run at any time."""
    if any(frame.loader != Loader.JDK for frame in thread.frames):
        return False
    owners = [frame.method.owner for frame in thread.frames]
    if thread.object and snapshot.objects[thread.object].class_name in _SERVING_VIRTUAL_THREADS:
        return True
    pool = snapshot.follow(thread.object, "java/util/concurrent/DelayScheduler.pool")
    if pool and pool == snapshot.static(_VIRTUAL_THREAD, "DEFAULT_SCHEDULER"):
        return True
    is_own = "jdk/internal/misc/InnocuousThread" in owners or any(o.startswith("sun/nio/ch/Poller") for o in owners)
    is_named = (thread_name(snapshot, thread) or "").startswith(_SYSTEM_NAMES)
    return (is_own and is_named) or any(owner.startswith(_SYSTEM_LOOPS) for owner in owners)


def is_blocked(thread: Thread, frames: list[Frame]) -> bool:
    """Whether a JDK call with these frames has got as far as waiting, or as reading from the system."""
    if any(
        frame.method.name in ("<init>", "<clinit>", "loadClass", "signalNotFull", "signalNotEmpty") for frame in frames
    ):
        return False
    is_selecting = frames[0].method[:2] == ("sun/nio/ch/EPoll", "wait")
    return thread.is_waiting or is_selecting or (frames[0].offset < 0 and frames[0].method.name in _BLOCKING_NATIVES)


def work_in(frames: list[Frame]) -> MethodRef | None:
    """The outermost of these JDK frames that does more than call a thread's task."""
    return next((frame.method for frame in reversed(frames) if frame.method[:2] not in _THREAD_STARTERS), None)


def locks_owned(snapshot: Snapshot, thread: Thread) -> list[int]:
    owners = snapshot.fields.get(_OWNER, {})
    locks = (lock for lock, owner in owners.items() if owner == thread.object)
    return [
        lock for lock in locks if snapshot.objects[lock].class_name.startswith("java/util/concurrent/locks/Reentrant")
    ]


def shutdown_hooks(snapshot: Snapshot) -> list[int] | None:
    """None if they are not known."""
    if _HOOKS not in snapshot.classes:
        return []
    table = snapshot.follow(snapshot.static(_HOOKS, "hooks"), "java/util/IdentityHashMap.table")
    entries = snapshot.elements.get(int(table)) if table else None
    if entries is None or None in entries:
        return None
    return [int(key) for key in entries[::2] if key]


def hidden_activity(snapshot: Snapshot) -> Iterator[str]:
    """Reasons why the JDK may call the application although no thread shows it."""
    yield from (reason for name, reason in _UNASKED_CALLERS.items() if name in snapshot.classes)


def unread_virtual_threads(snapshot: Snapshot) -> str | None:
    """Virtual threads are found through the containers that track them. Answers why some may be missing."""
    loaded = snapshot.classes.get(_VIRTUAL_THREAD)
    if loaded is None or loaded.status == Status.LOADED:
        return None
    if snapshot.static(_CONTAINERS, "TRACK_ALL_THREADS") != 1:
        return "the JVM does not track its virtual threads"
    starts = [snapshot.static(_CONTAINERS, "CONTAINER_REGISTRY"), snapshot.static(_ROOT_CONTAINER, "VTHREADS")]
    if _FLOCK in snapshot.classes:  # The threads of a structured task scope are known only to its owner.
        starts += (snapshot.follow(thread.object, f"{THREAD}.headStackableScopes") for thread in snapshot.threads)
    inside = (
        "[",
        "java/util/concurrent/Concurrent",
        "java/util/concurrent/ThreadPerTask",
        "java/lang/ref/Weak",
        "jdk/internal/vm/",
        _FLOCK,
    )
    found = snapshot.beyond(starts, lambda name: name.startswith(inside))
    if found is None:
        return "not all virtual threads could be found within the pause"
    read = {thread.object for thread in snapshot.threads}
    virtual = (identity for identity in found if snapshot.objects[identity].class_name == _VIRTUAL_THREAD)
    unread = [i for i in virtual if i not in read and snapshot.follow(i, f"{_VIRTUAL_THREAD}.state") != _TERMINATED]
    return f"the stacks of {len(unread)} virtual threads were not read" if unread else None
