"""Ghost fields: the state that models keep in JDK objects."""

from rddsa._frontend.classfile.names import CLASS, OBJECT, THROWABLE, FieldRef
from rddsa._libraries.models.delegates import DELEGATES

THREAD = "java/lang/Thread"
RAISED_BY_JDK = "$raised"
"""In place of a class name in `instanceof`: an exception that the VM or the JDK has just made."""

FOREIGN = FieldRef(OBJECT, "$foreign", "Z")
ASSERTION_STATUS = FieldRef(CLASS, "$assertionsEnabled", "Z")
TASK = FieldRef(THREAD, "$task", "Ljava/lang/Runnable;")
STARTED = FieldRef(THREAD, "$started", "Z")
PER_THREAD = FieldRef("java/lang/ThreadLocal", "$perThread", f"L{OBJECT};")
"""A thread local's value. A load gives only what the same thread has stored."""
TEXT_LENGTH = FieldRef("java/lang/AbstractStringBuilder", "count", "I")
"""A real field, so that the snapshot has it."""
CAUSE = FieldRef(THROWABLE, "$cause", f"L{THROWABLE};")
SUPPRESSED = FieldRef(THROWABLE, "$suppressed", f"L{THROWABLE};")

WRAPPERS = (
    "java/util/concurrent/ExecutionException",
    "java/lang/reflect/InvocationTargetException",
    "java/lang/reflect/UndeclaredThrowableException",
    "java/util/ServiceConfigurationError",
)
"""The JDK raises these around an exception that may be the application's."""


def _ghost(name: str, descriptor: str = f"L{OBJECT};") -> FieldRef:
    return FieldRef("java/util/Collection", f"${name}", descriptor)


SIZE = _ghost("size", "I")
VERSION = _ghost("modCount", "I")
"""Changes when a collection does. It is 0 in the snapshot, whatever the real count."""
ITEMS = _ghost("items")
"""A collection's elements, a map's keys, a future's result, or a server's handlers."""
VALUES = _ghost("values")
ENTRIES = _ghost("entries")
SOURCE = _ghost("source")
"""What a view, iterator, stream or lock stands on."""
ARGUMENT = _ghost("argument")
ROLE = _ghost("role", "I")
"""Which kind of view, stream stage or collector an object is."""
EXPECTED = _ghost("expectedModCount", "I")
STATE = _ghost("state", "I")
IS_ODD = _ghost("isUnusual", "Z")
"""The object is in a state that its model does not cover: it has a comparator, say, or is part of another object."""
IS_BOUNDED = _ghost("isBounded", "Z")
IS_CLOSED = _ghost("isShutdown", "Z")
"""Also: a future that is cancelled, and a stream that is used up."""
IN_CALLBACK = _ghost("isCallingBack", "Z")
"""Whether this thread may be inside a callback from the object. The forward analysis keeps it with the stack."""
IS_EXPOSED = _ghost("isExposed", "Z")
"""Code that was not analysed has had the object, and so may hold its views and entries. True of all live objects."""
VIEWS = tuple(_ghost(name) for name in ("keySet", "valuesView", "entrySet"))
"""The views that a map has handed out, and will hand out again."""
NODES = _ghost("nodes")
"""The entries that a map has handed out."""
MAPPED_VALUE = _ghost("mappedValue")
"""What the key set of a concurrent map puts in the map for each key that is added to it."""
READ_LOCK, WRITE_LOCK = _ghost("readLock"), _ghost("writeLock")
IS_BROKEN = _ghost("isBroken", "Z")
"""Any further use of the stream may fail."""
ORDER = _ghost("comparator", "Ljava/util/Comparator;")
"""That of a sorted collection, or null for the natural order."""
FAILURES = _ghost("failures")
"""What a future's task may have thrown."""
DEPENDENTS = _ghost("dependents")
"""The stages that wait for a future."""
OTHER_SOURCE, EXECUTOR = _ghost("otherSource"), _ghost("executor")
LOWEST, HIGHEST = _ghost("lowest", "J"), _ghost("highest", "J")
"""The ends of a stream's range."""

SUMMARIES = frozenset({ITEMS, VALUES, SUPPRESSED, NODES, IN_CALLBACK, FAILURES, DEPENDENTS, PER_THREAD})
"""These stand for many values: a store adds one, a load picks one, and there is none to begin with."""

KEPT_BY_JDK = frozenset(
    {TASK, SOURCE, ROLE, IS_ODD, IS_BOUNDED, NODES, *VIEWS, MAPPED_VALUE, READ_LOCK, WRITE_LOCK, ORDER, *DELEGATES}
)
"""After construction, the JDK at most sets these to null."""

COMPOSED = "java/util/Comparator$$Lambda.composed"
"""A class of our own, which stands for those of the lambdas that `Comparator` makes."""
COMPOSITIONS = ("Comparator", "Function", "ToIntFunction", "ToLongFunction", "ToDoubleFunction", "getKey", "getValue")
"""By role: what such a lambda asks first."""
STANDARD_OPTION = "java/net/StandardSocketOptions$StdSocketOption"
CONSTANT_CLASSES = {
    ("java/lang/String", "CASE_INSENSITIVE_ORDER"): "java/lang/String$CaseInsensitiveComparator",
    **{
        ("java/net/StandardSocketOptions", name): STANDARD_OPTION
        for name in ("TCP_NODELAY", "SO_KEEPALIVE", "SO_REUSEADDR", "SO_RCVBUF", "SO_SNDBUF", "SO_LINGER")
    },
}
"""The classes of the objects in some final statics."""


def modelled_class(name: str) -> str:
    return COMPOSED if name.startswith("java/util/Comparator$$Lambda") else name


CONSTANT_HOLDERS = frozenset({
    "java/io/File", "java/lang/Boolean", "java/math/BigDecimal", "java/math/BigInteger",
    "java/nio/charset/StandardCharsets", "java/time/Duration", "java/util/Locale", "java/util/logging/Level",
    "java/lang/Integer", "java/lang/Long", "java/time/ZoneOffset",
})  # fmt: skip
"""Classes whose final statics are never null."""


def is_ghost(ref: FieldRef) -> bool:
    return ref.name.startswith("$") and ref.owner.startswith("java/")
