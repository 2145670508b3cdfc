"""Ghost fields: the state that models keep in JDK objects, and how to read it from a snapshot."""

from collections.abc import Callable

from rddsa._classfile.names import CLASS, OBJECT, THROWABLE, FieldRef
from rddsa._snapshot.model import NULL_ID, Raw, Snapshot

THREAD = "java/lang/Thread"
RAISED_BY_JDK = "$raised"
"""In place of a class name in `instanceof`: an exception that the VM or the JDK has just made."""

FOREIGN = FieldRef(OBJECT, "$foreign", "Z")
ASSERTION_STATUS = FieldRef(CLASS, "$assertionsEnabled", "Z")
TASK = FieldRef(THREAD, "$task", "Ljava/lang/Runnable;")
STARTED = FieldRef(THREAD, "$started", "Z")
CAUSE = FieldRef(THROWABLE, "$cause", f"L{THROWABLE};")
SUPPRESSED = FieldRef(THROWABLE, "$suppressed", f"L{THROWABLE};")

DELEGATES = {
    FieldRef(f"java/{owner}", name, f"L{type_};")
    for owner, name, type_ in [
        ("io/FilterInputStream", "in", "java/io/InputStream"),
        ("io/FilterOutputStream", "out", "java/io/OutputStream"),
        ("io/BufferedReader", "in", "java/io/Reader"),
        ("io/BufferedWriter", "out", "java/io/Writer"),
        ("io/PrintWriter", "out", "java/io/Writer"),
        ("io/InputStreamReader", "sd", "sun/nio/cs/StreamDecoder"),
        ("io/OutputStreamWriter", "se", "sun/nio/cs/StreamEncoder"),
    ]
} | {
    FieldRef("sun/nio/cs/StreamDecoder", "in", "Ljava/io/InputStream;"),
    FieldRef("sun/nio/cs/StreamDecoder", "ch", "Ljava/nio/channels/ReadableByteChannel;"),
    FieldRef("sun/nio/cs/StreamEncoder", "out", "Ljava/io/OutputStream;"),
}
"""The real fields through which a JDK object passes calls on to another object."""

KEPT_BY_JDK = frozenset({TASK, *DELEGATES})
"""After construction, the JDK at most sets these to null."""

CONSTANT_HOLDERS = frozenset({
    "java/io/File", "java/lang/Boolean", "java/math/BigDecimal", "java/math/BigInteger",
    "java/nio/charset/StandardCharsets", "java/time/Duration", "java/util/Locale", "java/util/logging/Level",
})  # fmt: skip
"""Classes whose final statics are never null."""


def is_ghost(ref: FieldRef) -> bool:
    return ref.name.startswith("$") and ref.owner.startswith("java/")


def _thread_field(snapshot: Snapshot, thread: int, old_name: str, new_name: str) -> Raw | None:
    """JDK 19 moved these fields into a holder."""
    found = snapshot.follow(thread, f"{THREAD}.{old_name}")
    return snapshot.follow(thread, f"{THREAD}.holder", f"{THREAD}$FieldHolder.{new_name}") if found is None else found


def _started(snapshot: Snapshot, thread: int) -> list[Raw | None]:
    status = _thread_field(snapshot, thread, "threadStatus", "threadStatus")
    return [None if status is None else int(status != 0)]


def _cause(snapshot: Snapshot, exception: int) -> list[Raw | None]:
    cause = snapshot.follow(exception, f"{THROWABLE}.cause")
    # A class that keeps the cause in a field of its own sets this one to null.
    return [NULL_ID if cause == exception else cause or None]


READERS: dict[FieldRef, Callable[[Snapshot, int], list[Raw | None]]] = {
    TASK: lambda snapshot, thread: [_thread_field(snapshot, thread, "target", "task")],
    STARTED: _started,
    CAUSE: _cause,
    SUPPRESSED: lambda snapshot, exception: [None],
}
"""The values that a ghost field has in a live object, with None for "not known"."""
