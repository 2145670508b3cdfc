"""Models for `java.lang`, apart from strings and numbers."""

from rddsa._frontend.classfile.names import CLASS, OBJECT, STRING, THROWABLE, FieldRef, descriptor_of
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._libraries.models.ghosts import (
    ASSERTION_STATUS,
    CAUSE,
    RAISED_BY_JDK,
    STARTED,
    SUPPRESSED,
    TASK,
    THREAD,
    WRAPPERS,
)
from rddsa._libraries.models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
    PLAIN,
    Model,
    element_of,
    is_span,
    is_true,
    not_null,
    ordered,
)
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.table import Table
from rddsa._libraries.models.workers import refine_spawn

_STRING, _THROWABLE = descriptor_of(STRING), descriptor_of(THROWABLE)
_SYSTEM = "java/lang/System"
STANDARD_ERROR = build.static(FieldRef(_SYSTEM, "err", "Ljava/io/PrintStream;"))

# ---- objects, enums, records and classes

OBJECTS = Table((OBJECT,), inherited=True)
OBJECTS.inline("<init>() equals(Object) finalize()")
OBJECTS.harmless("hashCode()")
OBJECTS.model("notify() notifyAll()")(lambda m: m.require_lock(m.this))


@OBJECTS.model("getClass()")
def _get_class(m: Model) -> None:
    m.returns(m.havoc(descriptor_of(CLASS), nullable=False))


@OBJECTS.model("toString()")
def _object_to_string(m: Model) -> None:
    m.call(OBJECT, "hashCode", "()I", m.this)


@OBJECTS.model("clone()")
def _clone(m: Model) -> None:
    m.require(build.instanceof(m.this, "java/lang/Cloneable"), "java/lang/CloneNotSupportedException")
    copy = m.temporary(m.this.sort)
    m.emit(ir.Clone(copy, m.this))
    m.returns(copy, checked=False)


@OBJECTS.model("wait() wait(long)")
def _wait(m: Model) -> None:
    m.require_lock(m.this)
    m.wait_on(m.this)
    _block(m)


def _block(m: Model) -> None:
    m.may_wait = True
    for timeout in m.args:
        m.require(ordered(0, timeout), ILLEGAL_ARGUMENT)


BASES = Table(("java/lang/Record", "java/lang/Number"), inherited=True)
BASES.inline("<init>()")

ENUMS = Table(("java/lang/Enum",), inherited=True)
ENUMS.inline("<init>(String,int) name() ordinal() toString() equals(Object)")
ENUMS.harmless("hashCode()")
ENUMS.inline("compareTo(*)")
JDK_ENUMS = Table(("java/lang/Enum",), subclasses=True, plain=True)

CLASSES = Table((CLASS,))
CLASSES.harmless("getClassLoader()", gives_null=True)
CLASSES.harmless("getName() getSimpleName() getTypeName() toString() isArray() isInterface() isPrimitive() isEnum()")


@CLASSES.model("desiredAssertionStatus()")
def _assertion_status(m: Model) -> None:
    m.returns(m.get(m.this, ASSERTION_STATUS))


# ---- exceptions

_EXCEPTIONS = (
    *(
        f"java/lang/{name}"
        for name in ("Throwable", "Exception", "Error", "MatchException", "IncompatibleClassChangeError")
    ),
    *(
        f"java/{name}Exception"
        for name in """
            lang/Runtime lang/IllegalArgument lang/IllegalState lang/UnsupportedOperation lang/Arithmetic
            lang/NullPointer lang/ClassCast lang/IndexOutOfBounds lang/ArrayIndexOutOfBounds lang/NumberFormat
            lang/Interrupted lang/Security io/IO io/EOF io/FileNotFound net/Socket net/Protocol util/NoSuchElement
            util/ConcurrentModification util/concurrent/Timeout
        """.split()  # noqa: SIM905
    ),
)
_EXCEPTIONS += ("java/lang/ReflectiveOperationException", "java/lang/NoSuchFieldError")
NEW_EXCEPTIONS = Table((*_EXCEPTIONS, "java/lang/AssertionError", "java/io/UncheckedIOException"), inherited=True)


@NEW_EXCEPTIONS.model("<init>(*)")
def _new_exception(m: Model) -> None:
    with m.when():
        m.call(THROWABLE, "fillInStackTrace", f"(){_THROWABLE}", m.this)
    for argument, descriptor in zip(m.args, m.types, strict=True):
        if descriptor == "Ljava/io/IOException;":
            m.require_not_null(argument)
        if argument.sort == m.this.sort and descriptor != _STRING:
            if len(m.args) == 1:
                m.stringify(argument)
            with m.when(build.instanceof(argument, THROWABLE)):
                m.set(m.this, CAUSE, argument)


_SELF_DESCRIBING = ("java/lang/", "java/net/", "java/nio/", "java/time/", "java/util/")
"""The overrides of `getMessage` and `toString` in these packages only put strings and numbers together."""
THROWABLES = Table((THROWABLE,), inherited=True)
JDK_THROWABLES = Table((THROWABLE,), subclasses=True)
THROWABLES.harmless("getMessage()", gives_null=True)
for _table in (THROWABLES, JDK_THROWABLES):
    _table.harmless("getStackTrace()")
THROWABLES.inline("getLocalizedMessage()")


@JDK_THROWABLES.model("getMessage() getLocalizedMessage() toString()")
def _describe(m: Model) -> None:
    """For an override, or an exception of unknown class. Some, like `RemoteException`, describe one that they hold."""
    if m.method.ref.owner == THROWABLE or not m.method.ref.owner.startswith(_SELF_DESCRIBING):
        with m.when(build.not_(build.instanceof(m.this, RAISED_BY_JDK))):
            held = m.havoc(_THROWABLE, nullable=False)
            for name in ("toString", "getMessage"):
                with m.when():
                    m.call(THROWABLE, name, f"(){_STRING}", held)
    if m.method.ref.name != "toString":
        m.returns_when(None, build.NULL)


@THROWABLES.model("fillInStackTrace()")
@JDK_THROWABLES.model("fillInStackTrace()")
def _return_this(m: Model) -> None:
    m.returns(m.this)


@THROWABLES.model("toString()")
def _throwable_to_string(m: Model) -> None:
    m.call(THROWABLE, "getLocalizedMessage", f"(){_STRING}", m.this)


@THROWABLES.model("getCause()")
@JDK_THROWABLES.model("getCause()")
def _get_cause(m: Model) -> None:
    if m.method.ref.owner not in (THROWABLE, "java/io/UncheckedIOException", *WRAPPERS):
        m.returns_when(None, m.havoc(m.result))  # The override keeps it in a field of its own.
    m.returns(m.get(m.this, CAUSE))


@THROWABLES.model("addSuppressed(Throwable)")
def _add_suppressed(m: Model) -> None:
    (other,) = m.args
    m.require_not_null(other)
    m.require(build.any_of([build.instanceof(other, RAISED_BY_JDK), build.ne(other, m.this)]), ILLEGAL_ARGUMENT)
    m.set(m.this, SUPPRESSED, other)


@THROWABLES.model("printStackTrace()")
@JDK_THROWABLES.model("printStackTrace()")
def _print_to_standard_error(m: Model) -> None:
    m.call(THROWABLE, "printStackTrace", "(Ljava/io/PrintStream;)V", m.this, m.load(STANDARD_ERROR))


@THROWABLES.model("printStackTrace(PrintStream) printStackTrace(PrintWriter)")
@JDK_THROWABLES.model("printStackTrace(PrintStream) printStackTrace(PrintWriter)")
def _print_stack_trace(m: Model) -> None:
    (stream,) = m.args
    m.require_not_null(stream)
    m.assume(not_null(stream))
    with m.when(build.not_(is_true(m.ghost(PLAIN.name, stream, result="Z")))):
        m.hand_over(m.this)  # The stream's `println` is given the exception itself.
        m.require_plain(stream)
    current = m.copy(m.this)
    with m.repeatedly():
        m.stringify(current)
        following = m.copy(m.call(THROWABLE, "getCause", f"(){_THROWABLE}", current))
        with m.when():
            m.emit(ir.Assign(following, m.get(current, SUPPRESSED)))
        with m.when(not_null(following)):
            m.emit(ir.Assign(current, following))


# ---- the system

SYSTEM = Table((_SYSTEM,))
SYSTEM.harmless("currentTimeMillis() nanoTime() lineSeparator() gc()")
SYSTEM.harmless("getenv(String)", gives_null=True)


@SYSTEM.model("getProperty(*)")
def _get_property(m: Model) -> None:
    m.require_not_null(m.args[0])
    m.require(ordered(1, build.apply(LENGTH, m.args[0])), ILLEGAL_ARGUMENT)
    m.returns_when(None, m.args[1] if len(m.args) > 1 else build.NULL)


@SYSTEM.model("identityHashCode(Object)")
def _nothing(m: Model) -> None:
    m.returns()


@SYSTEM.model("setIn(InputStream) setOut(PrintStream) setErr(PrintStream)")
def _set_stream(m: Model) -> None:
    m.emit(ir.Store(build.static(FieldRef(_SYSTEM, m.method.ref.name[3:].lower(), m.types[0])), m.args[0]))


@SYSTEM.model("arraycopy(*)")
def _arraycopy(m: Model) -> None:
    source, source_start, target, target_start, count = m.args
    m.require_not_null(source, target)
    classes = [f"[{letter}" for letter in "ZBCSIJFD"] + [f"[L{OBJECT};"]
    both_are = {
        name: build.all_of([build.instanceof(source, name), build.instanceof(target, name)]) for name in classes
    }
    m.require(build.any_of(both_are.values()), "java/lang/ArrayStoreException")
    spans = [is_span(source_start, count, build.length(source)), is_span(target_start, count, build.length(target))]
    m.require(build.all_of(spans), "java/lang/ArrayIndexOutOfBoundsException")
    for name in classes:
        with m.when(both_are[name]), m.repeatedly():
            step = m.index_below(count)
            item = m.load(element_of(source, build.binary("add", source_start, step), name))
            if item.sort == source.sort:
                m.require(build.storable(target, item), "java/lang/ArrayStoreException")
            m.emit(ir.Store(element_of(target, build.binary("add", target_start, step), name), item))


RUNTIME = Table(("java/lang/Runtime",))
RUNTIME.harmless("getRuntime() gc()")
RUNTIME.harmless("availableProcessors()", limits=(1, 1 << 20))
RUNTIME.harmless("freeMemory() totalMemory() maxMemory()", limits=(0, (1 << 63) - 1))


@SYSTEM.model("exit(int)")
@RUNTIME.model("exit(int) halt(int)")
def _exit(m: Model) -> None:
    m.assume(build.FALSE)


@RUNTIME.model("addShutdownHook(Thread)")
def _add_shutdown_hook(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require(build.eq(m.get(m.args[0], STARTED), build.ZERO), ILLEGAL_ARGUMENT)
    m.may_raise(ILLEGAL_STATE)  # A signal can begin the shutdown at any time.
    m.set(m.args[0], STARTED, m.havoc("Z"))
    m.spawn(THREAD, "start", "()V", *m.args)


# ---- threads

_INHERITED_VALUE, _VIRTUAL = "java/lang/InheritableThreadLocal", "java/lang/BaseVirtualThread"
THREADS = Table((THREAD,), inherited=True)
JDK_THREADS = Table((THREAD,), subclasses=True)
for _table in (THREADS, JDK_THREADS):
    _table.harmless("interrupt() isInterrupted() getId()")
THREADS.harmless("interrupted() yield() onSpinWait() isAlive() isDaemon() getName() setName(String)")
THREADS.model("sleep(long)")(_block)


@THREADS.model("join() join(long)")
def _join(m: Model) -> None:
    m.wait_on(m.this)
    _block(m)


@THREADS.model("currentThread()")
def _current_thread(m: Model) -> None:
    m.returns(m.havoc(m.result, nullable=False))


@THREADS.model("getContextClassLoader() getUncaughtExceptionHandler()")
@JDK_THREADS.model("getContextClassLoader() getUncaughtExceptionHandler()")
def _setting(m: Model) -> None:
    m.returns(m.havoc(m.result))


INHERITED_VALUES = Table((_INHERITED_VALUE,), subclasses=True)
INHERITED_VALUES.model("childValue(Object)")(lambda m: m.returns(m.args[0]))


def ask_context_loader(m: Model) -> None:
    m.call(THREAD, "getContextClassLoader", "()Ljava/lang/ClassLoader;", m.havoc(f"L{THREAD};", nullable=False))


def inherit_from_parent(m: Model) -> None:
    """The calls that making a thread makes on the current one, and on its inheritable thread locals."""
    with m.when():
        ask_context_loader(m)
    with m.repeatedly():
        local = m.havoc(descriptor_of(_INHERITED_VALUE), nullable=False)
        m.call(_INHERITED_VALUE, "childValue", f"(L{OBJECT};)L{OBJECT};", local, m.havoc(descriptor_of(OBJECT)))


@THREADS.model("<init>() <init>(String) <init>(Runnable) <init>(Runnable,String)")
def _new_thread(m: Model) -> None:
    given = dict(zip(m.types, m.args, strict=True))
    if _STRING in given:
        m.require_not_null(given[_STRING])
    m.set(m.this, TASK, given.get(TASK.descriptor, build.NULL))
    inherit_from_parent(m)


def _require_unstarted(m: Model) -> None:
    m.require(build.eq(m.get(m.this, STARTED), build.ZERO), "java/lang/IllegalThreadStateException")


@THREADS.model("setDaemon(boolean)")
def _set_daemon(m: Model) -> None:
    _require_unstarted(m)
    if m.hierarchy.is_in_jdk(_VIRTUAL):
        m.require(build.any_of([is_true(m.args[0]), build.not_(build.instanceof(m.this, _VIRTUAL))]), ILLEGAL_ARGUMENT)


@THREADS.model("start()")
@JDK_THREADS.model("start()")
def _start(m: Model) -> None:
    _require_unstarted(m)
    m.set(m.this, STARTED, build.ONE)
    m.spawn(THREAD, "run", "()V", m.this)
    refine_spawn(m, once=True, detached=True)


@THREADS.model("run()")
def _run(m: Model) -> None:
    task = m.get(m.this, TASK)
    with m.when(not_null(task)), m.when():  # A thread that has ended may have dropped its task.
        m.call("java/lang/Runnable", "run", "()V", task)


CLASSES.omits("calls:Comparable.compareTo", "The keys of a loader's assertion switches are strings.")
NEW_EXCEPTIONS.omits(
    "calls:Throwable.initCause", "On a subclass that overrides it, `overrides.py` makes the call opaque."
)
THROWABLES.omits("raises:UnsupportedOperationException", "It replaces the shared empty list before it adds to it.")
JDK_THROWABLES.omits(
    "calls:Map.keySet raises:ArithmeticException raises:IllegalArgumentException",
    "`CertificateRevokedException` describes its own copies of a date and of a map.",
    rows="getMessage()",
)
THREADS.omits("raises:IllegalMonitorStateException", "It takes the monitor itself.", rows="join() join(long)")
THREADS.omits("shares", "The thread is new, and the JDK lists it in a container of threads.", "startVirtualThread(*)")
for _table in (THROWABLES, JDK_THROWABLES):
    _table.omits(
        "raises:IllegalArgumentException",
        "The map behind its set of the causes that it has seen is new, and so is empty.",
        rows="printStackTrace() printStackTrace(PrintStream) printStackTrace(PrintWriter)",
    )
