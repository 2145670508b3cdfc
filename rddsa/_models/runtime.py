"""What is known of the JDK's own threads and hooks, and of the parts of it that reach code by name."""

from collections.abc import Iterator

from rddsa._classfile.names import MethodRef
from rddsa._models.ghosts import THREAD
from rddsa._snapshot.model import NULL_ID, Frame, Loader, Snapshot, Status, Thread

_HOOKS = "java/lang/ApplicationShutdownHooks"
_VIRTUAL_THREAD = "java/lang/VirtualThread"
_UNASKED_CALLERS = {
    "sun/misc/Signal": "the program may have signal handlers",
    "sun/management/NotificationEmitterSupport": "the program may listen to the JVM's notifications",
}
ROOT_CLASSES = ("java/lang/System", "jdk/internal/loader/ClassLoaders", _HOOKS, _VIRTUAL_THREAD, *_UNASKED_CALLERS)
"""The JDK classes that each snapshot reports on, with their statics."""

_TAME = (
    "java/io/", "java/lang/", "java/math/", "java/net/", "java/nio/", "java/text/", "java/time/", "java/util/",
    "com/sun/net/httpserver/", "jdk/internal/", "sun/net/", "sun/nio/", "sun/util/",
)  # fmt: skip
"""These reach application code only through objects that they were given. All else may reach it by name."""
_NOT_TAME = (
    "java/io/ObjectInput", "java/io/ObjectOutput", "java/io/ObjectStream", "java/lang/Class.forName",
    "java/lang/Class.newInstance", "java/lang/Class.getAnnot", "java/lang/Class.getDeclaredAnnot",
    "java/lang/Class.isAnnotationPresent", "java/lang/ClassLoader.define", "java/lang/ClassLoader.loadClass",
    "java/lang/Module", "java/lang/Runtime.load", "java/lang/System.load", "java/lang/System.getLogger",
    "java/lang/System$Logger", "java/lang/Thread.stop", "java/lang/ClassLoader.set", "java/lang/ClassLoader.clear",
    "java/lang/constant/", "java/lang/foreign/", "java/lang/instrument/", "java/lang/invoke/", "java/lang/management/",
    "java/lang/reflect/", "java/net/URLClassLoader", "java/util/ResourceBundle", "java/util/ServiceLoader",
    "java/util/concurrent/atomic/AtomicIntegerFieldUpdater", "java/util/concurrent/atomic/AtomicLongFieldUpdater",
    "java/util/concurrent/atomic/AtomicReferenceFieldUpdater", "java/util/logging/", "java/util/prefs/",
    "java/util/spi/", "jdk/internal/foreign/", "jdk/internal/loader/", "jdk/internal/misc/Unsafe.put",
    "jdk/internal/misc/Unsafe.getAnd", "jdk/internal/misc/Unsafe.compareAnd", "jdk/internal/reflect/",
)  # fmt: skip
_THREAD_STARTERS = {(THREAD, "run"), (THREAD, "runWith")}
_BLOCKING_NATIVES = {"read0", "readBytes", "poll"}
_SYSTEM_LOOPS = ("java/lang/ref/Reference$ReferenceHandler", "java/lang/ref/Finalizer$FinalizerThread", "org/jpype/")


def reflective_call(method: MethodRef) -> str | None:
    """Why the method is a blind spot, if it is."""
    path = f"{method.owner}.{method.name}"
    if path.startswith(_TAME) and not path.startswith(_NOT_TAME):
        return None
    return f"{method} may run or change code that it finds by name"


def thread_name(snapshot: Snapshot, thread: Thread) -> str | None:
    name = snapshot.follow(thread.object, f"{THREAD}.name")
    return snapshot.objects[int(name)].text if name else None


def is_system_thread(snapshot: Snapshot, thread: Thread) -> bool:
    """These run no application code but finalisers, which the analysis takes as able to run at any time."""
    if any(frame.loader != Loader.JDK for frame in thread.frames):
        return False
    owners = [frame.method.owner for frame in thread.frames]
    is_cleaner = "jdk/internal/misc/InnocuousThread" in owners and thread_name(snapshot, thread) == "Common-Cleaner"
    return is_cleaner or any(owner.startswith(_SYSTEM_LOOPS) for owner in owners)


def is_blocked(thread: Thread, frames: list[Frame]) -> bool:
    """Whether a JDK call with these frames has got as far as waiting, or as reading from the system."""
    if any(frame.method.name in ("<init>", "<clinit>", "loadClass") for frame in frames):
        return False
    return thread.is_waiting or (frames[0].offset < 0 and frames[0].method.name in _BLOCKING_NATIVES)


def work_in(frames: list[Frame]) -> MethodRef | None:
    """The outermost of these JDK frames that does more than call a thread's task."""
    return next((frame.method for frame in reversed(frames) if frame.method[:2] not in _THREAD_STARTERS), None)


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
    if snapshot.static("java/lang/System", "security") not in (None, NULL_ID):
        yield "a security manager is installed"


def hidden_threads(snapshot: Snapshot) -> list[str]:
    loaded = snapshot.classes.get(_VIRTUAL_THREAD)
    in_use = loaded is not None and loaded.status != Status.LOADED
    return ["the program uses virtual threads, whose stacks are not read"] if in_use else []
