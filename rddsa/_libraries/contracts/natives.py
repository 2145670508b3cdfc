"""What is known of the JDK's native methods, and of the few others whose bytecode does not show what they do."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache

from rddsa._frontend.classfile.model import NATIVE, Method
from rddsa._frontend.classfile.names import MethodRef, is_reference


class Action(Enum):
    NONE = auto()
    COPY_ELEMENTS = auto()
    CLONE = auto()
    COMPARE_KEYS = auto()
    """It may call `compareTo` on the keys that it is given, alone or in a hash table."""
    ACCESS_FIELD = auto()
    """Argument 1 is the holder. It may be read, and the last argument may be stored in it."""
    START_THREAD = auto()
    SET_UP_RECEIVER = auto()
    """It stores objects of the library's in any of the receiver's fields."""
    RETURN_NULL = auto()
    RETURN_RECEIVER = auto()


@dataclass(frozen=True)
class Native:
    """Unless it says more, it keeps nothing, calls nothing, and returns something of the library's that is not null."""

    action: Action = Action.NONE
    makes: str | None = None
    """The result is a new object of this class or of a subclass."""
    gives_null: bool = False
    dereferences: tuple[int, ...] = ()
    checks: tuple[tuple[str, tuple[int, ...]], ...] = ()
    """Exceptions, each with the arguments that it may find wrong."""
    raises: str | None = None
    """About the contents of its receiver, unless that is one of the library's constants."""
    fills_arrays: bool = False


_OUT_OF_BOUNDS = "java/lang/IndexOutOfBoundsException"
_NOT_OWNER = (("java/lang/IllegalMonitorStateException", (0,)),)
_HARMLESS = Native()
_NEW_ARRAY = Native(
    makes="[Ljava/lang/Object;", dereferences=(0,), checks=(("java/lang/NegativeArraySizeException", (1,)),)
)
_HASH_MAPS = ("java/util/HashMap", "java/util/concurrent/ConcurrentHashMap")

_IN_PLACE_OF_BYTECODE = {
    # The analysis gives no verdict on a program with a security manager.
    "java/lang/System.getSecurityManager": Native(Action.RETURN_NULL),
    "java/lang/SecurityManager.": _HARMLESS,
    "java/security/AccessController.getContext": _HARMLESS,
    "java/util/concurrent/locks/LockSupport.": _HARMLESS,
    "java/lang/invoke/VarHandle.": Native(Action.ACCESS_FIELD),
    "jdk/internal/misc/Unsafe.allocateUninitializedArray": Native(makes="[B"),
    "jdk/internal/misc/Unsafe.": Native(Action.ACCESS_FIELD),
    "jdk/internal/misc/ScopedMemoryAccess.": _HARMLESS,
    "jdk/internal/misc/Blocker.": _HARMLESS,
    "java/lang/ThreadLocal.printStackTrace": _HARMLESS,  # Only under a property for debugging the JDK.
    "jdk/internal/event/": _HARMLESS,
    "jdk/internal/util/Preconditions.outOfBounds": Native(makes=_OUT_OF_BOUNDS),
    # A bucket that has become a tree finds out by reflection whether its keys can be compared.
    **{f"{name}.comparableClassFor": Native(gives_null=True) for name in _HASH_MAPS},
    **{f"{name}.compareComparables": Native(Action.COMPARE_KEYS) for name in _HASH_MAPS},
    "java/lang/reflect/Array.newInstance(Ljava/lang/Class;I)": _NEW_ARRAY,
    "java/lang/Class.getName": _HARMLESS,
    "java/lang/Class.getComponentType": Native(gives_null=True),
    "java/lang/Class.getEnumConstantsShared": _HARMLESS,
    **{f"{name}.treeifyBin": Native(Action.COMPARE_KEYS) for name in _HASH_MAPS},
    # Functions of text, whose bytecode is mostly the loading of Unicode's tables.
    "java/util/regex/Pattern.compile()": Native(
        Action.SET_UP_RECEIVER, raises="java/util/regex/PatternSyntaxException"
    ),
    "java/lang/CharacterData": _HARMLESS,
    "java/lang/CharacterName.": Native(gives_null=True),
    "java/lang/ConditionalSpecialCasing.": _HARMLESS,
    "sun/text/Normalizer.": _HARMLESS,
    "jdk/internal/icu/": _HARMLESS,
}
_NATIVES = {
    "java/lang/Object.clone": Native(Action.CLONE),
    "java/lang/Object.notify": Native(checks=_NOT_OWNER),
    "java/lang/Object.wait": Native(checks=(*_NOT_OWNER, ("java/lang/IllegalArgumentException", (1,)))),
    "java/lang/Object.": _HARMLESS,
    "java/lang/System.arraycopy": Native(
        Action.COPY_ELEMENTS, dereferences=(0, 2), checks=(("java/lang/ArrayIndexOutOfBoundsException", (1, 3, 4)),)
    ),
    "java/lang/System.identityHashCode": _HARMLESS,
    "java/lang/String.intern": Native(Action.RETURN_RECEIVER),
    "java/lang/Class.is": _HARMLESS,
    "java/lang/Class.get": Native(gives_null=True),
    "java/lang/Class.initClassName": _HARMLESS,
    "java/lang/Class.desiredAssertionStatus0": _HARMLESS,
    "java/lang/Runtime.": _HARMLESS,
    "java/lang/Throwable.fillInStackTrace": Native(Action.RETURN_RECEIVER),
    "java/lang/NullPointerException.getExtendedNPEMessage": Native(gives_null=True),
    "java/lang/StackTraceElement.initStackTraceElement": _HARMLESS,
    "java/lang/Thread.start0": Native(Action.START_THREAD),
    "java/lang/Thread.sleep": Native(checks=(("java/lang/IllegalArgumentException", (0,)),)),
    "java/lang/Thread.holdsLock": Native(dereferences=(0,)),
    "java/lang/Thread.current": _HARMLESS,
    "java/lang/Thread.interrupt0": _HARMLESS,
    "java/lang/Thread.isAlive": _HARMLESS,
    "java/lang/Thread.setPriority0": _HARMLESS,
    "java/lang/Thread.setNativeName": _HARMLESS,
    "java/lang/Thread.ensureMaterializedForStackWalk": _HARMLESS,
    "java/lang/ref/": _HARMLESS,
    "java/lang/reflect/Array.getLength": Native(dereferences=(0,)),
    "java/lang/reflect/Array.newArray": _NEW_ARRAY,
    "java/security/AccessController.": Native(gives_null=True),
    "jdk/internal/reflect/Reflection.get": _HARMLESS,
    "java/io/FileInputStream.readBytes": Native(
        dereferences=(1,), checks=((_OUT_OF_BOUNDS, (2, 3)),), fills_arrays=True
    ),
    "java/io/FileOutputStream.writeBytes": Native(dereferences=(1,), checks=((_OUT_OF_BOUNDS, (2, 3)),)),
    "java/io/RandomAccessFile.readBytes": Native(
        dereferences=(1,), checks=((_OUT_OF_BOUNDS, (2, 3)),), fills_arrays=True
    ),
    "java/io/RandomAccessFile.writeBytes": Native(dereferences=(1,), checks=((_OUT_OF_BOUNDS, (2, 3)),)),
    **dict.fromkeys(
        ("java/io/File", "java/io/RandomAccessFile.", "java/io/UnixFileSystem.", "java/net/Inet", "sun/nio/"),
        Native(gives_null=True, fills_arrays=True),
    ),
}
"""By a prefix of `owner.name(descriptor)`. The first that fits counts."""

_BY_NAME = (
    "java/lang/Class.forName", "java/lang/Class.newInstance", "java/lang/ClassLoader.loadClass",
    "java/lang/ClassLoader.defineClass", "java/lang/Runtime.load", "java/lang/System.load",
    "java/lang/invoke/MethodHandle.invoke", "java/lang/invoke/MethodHandles$Lookup.define",
    "java/lang/invoke/MethodHandles$Lookup.findClass", "java/lang/reflect/Constructor.newInstance",
    "java/lang/reflect/Field.set", "java/lang/reflect/Method.invoke", "java/lang/reflect/Proxy.newProxyInstance",
    "java/util/ResourceBundle.getBundle", "java/util/ServiceLoader.load",
)  # fmt: skip

_INFRASTRUCTURE = (
    "java/lang/Class.get", "java/lang/ClassLoader.get", "java/lang/Module", "java/lang/StackWalker",
    "java/lang/String.format", "java/lang/System.getLogger", "java/lang/invoke/", "java/lang/reflect/",
    "java/io/PrintStream.print", "java/lang/Throwable.printStackTrace", "java/util/regex/", "java/util/stream/",
    "jdk/internal/loader/", "jdk/internal/logger/", "jdk/internal/reflect/", "jdk/internal/vm/", "sun/reflect/",
    "sun/security/util/Debug", "sun/util/logging/",
)  # fmt: skip
_TOO_LARGE = (
    "java/lang/ClassLoader.getResource", "java/lang/VirtualThread.run", "java/lang/VirtualThread.submit",
    "java/lang/VirtualThread.externalSubmit", "java/net/InetAddress$HostsFile", "java/nio/charset/CharsetDecoder.",
    "java/nio/charset/CharsetEncoder.", "java/nio/charset/CoderResult.",
    "java/util/Formatter$FormatSpecifier.printDateTime", "java/util/Formatter$FormatSpecifier.printFloat",
    "java/util/concurrent/ForkJoinPool", "java/util/concurrent/ForkJoinTask.", "java/util/logging/Level$KnownLevel",
    "java/util/logging/Level.findLevel", "java/util/logging/LogManager.ensureLogManagerInitialized",
    "java/util/logging/LogManager.reset", "java/util/logging/SimpleFormatter.format", "jdk/internal/loader/",
    "jdk/internal/logger/", "jdk/internal/vm/", "sun/util/calendar/", "sun/util/locale/provider/",
    "sun/net/httpserver/ServerImpl$Exchange.run",
)  # fmt: skip


@cache
def is_too_large(method: MethodRef) -> bool:
    """These are treated as housekeeping whatever they are given, which leaves a gap."""
    return f"{method.owner}.{method.name}".startswith(_TOO_LARGE)


@cache
def is_infrastructure(method: MethodRef) -> bool:
    """All of the JDK can be reached through these. So housekeeping is not followed into them, which leaves a gap."""
    return f"{method.owner}.{method.name}".startswith(_INFRASTRUCTURE)


@cache
def works_by_name(method: MethodRef) -> bool:
    """Such a method is not followed: what it does depends on code that the bytecode does not name."""
    return f"{method.owner}.{method.name}".startswith(_BY_NAME) and method.name != "setAccessible"


def native_behaviour(method: Method) -> Native | None:
    """None for bytecode that is to be followed, and for a native method of unknown behaviour."""
    if not method.owner.is_jdk:
        return None
    is_native = bool(method.access & NATIVE)
    found = _listed(method.ref, is_native)
    if found is None and is_native and not any(map(is_reference, method.parameters)):
        return _HARMLESS  # Arithmetic, clocks and calls on file descriptors.
    return found


@cache
def _listed(method: MethodRef, is_native: bool) -> Native | None:
    path = f"{method.owner}.{method.name}{method.descriptor}"
    table = _IN_PLACE_OF_BYTECODE | _NATIVES if is_native else _IN_PLACE_OF_BYTECODE
    return next((native for prefix, native in table.items() if path.startswith(prefix)), None)
