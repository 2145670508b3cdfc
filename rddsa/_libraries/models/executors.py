"""Models for executors, futures, timers and thread builders. A task runs on some other thread, at any later time."""

from rddsa._frontend.classfile.names import OBJECT
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.ghosts import (
    ARGUMENT,
    IS_BOUNDED,
    IS_CLOSED,
    IS_ODD,
    ITEMS,
    SOURCE,
    STARTED,
    TASK,
    THREAD,
    VALUES,
)
from rddsa._libraries.models.java_lang import THREADS, inherit_from_parent
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, is_true, not_null, ordered
from rddsa._libraries.models.table import Table
from rddsa._libraries.models.workers import refine_spawn

_C = "java/util/concurrent/"
_POOL, _SCHEDULER, _FUTURE = f"{_C}ThreadPoolExecutor", f"{_C}ScheduledThreadPoolExecutor", f"{_C}FutureTask"
_SCHEDULED_FUTURE, _ADAPTER = f"{_SCHEDULER}$ScheduledFutureTask", f"{_C}Executors$RunnableAdapter"
_REJECTED = f"{_C}RejectedExecutionException"
_RUN = ("java/lang/Runnable", "run", "()V")
_DELEGATING = tuple(
    f"{_C}Executors${name}ExecutorService"
    for name in ("Delegated", "DelegatedScheduled", "FinalizableDelegated", "AutoShutdownDelegated")
)

FACTORIES = Table((f"{_C}Executors",))


@FACTORIES.model(
    "newFixedThreadPool(*) newCachedThreadPool(*) newSingleThreadExecutor(*) newScheduledThreadPool(*) "
    "newSingleThreadScheduledExecutor(*) newVirtualThreadPerTaskExecutor()"
)
def _new_pool(m: Model) -> None:
    """The result type says which interface the caller may count on; its class may be any of the JDK's."""
    made = m.new(m.result[1:-1])
    for argument, descriptor in zip(m.args, m.types, strict=True):
        if descriptor == "I":
            m.require(ordered(1, argument), ILLEGAL_ARGUMENT)
        else:
            m.require_not_null(argument)
            m.set(made, SOURCE, argument)
    m.returns(made)


POOLS = Table(
    (_POOL, _SCHEDULER, f"{_C}ThreadPerTaskExecutor", f"{_C}ExecutorService", f"{_C}ScheduledExecutorService")
)
POOLS.harmless("awaitTermination(*) isTerminated()")
POOLS.model("isShutdown()")(lambda m: m.returns(m.get(m.this, IS_CLOSED)))


@POOLS.model("shutdown() close() shutdownNow()")
def _shut_down(m: Model) -> None:
    m.may_wait = True
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    m.set(m.this, IS_CLOSED, build.ONE)
    _interrupt_workers(m)
    if m.result != "V":
        # It holds the tasks that were waiting. Any use of it is opaque, and so lets the pool escape with its tasks.
        m.returns(m.new("java/util/List", borrowed=True))


@POOLS.model("$interrupt()")
def _interrupt_workers(m: Model) -> None:
    """`VALUES` are the threads that a factory has made for the pool. They may be of the application's classes."""
    with m.repeatedly():
        thread = m.get(m.this, VALUES)
        with m.when():
            m.call(THREAD, "isInterrupted", "()Z", thread)
        with m.when():
            m.call(THREAD, "interrupt", "()V", thread)


@POOLS.model("$makeThread()")
def _make_thread(m: Model) -> None:
    with m.when():
        inherit_from_parent(m)
    if m.receiver.endswith("ThreadPerTaskExecutor"):
        return
    factory = m.get(m.this, SOURCE)
    with m.when(not_null(factory)), m.when():
        thread = m.apply(f"{_C}ThreadFactory", factory, m.new(f"{_POOL}$Worker", borrowed=True))
        m.require(not_null(thread), _REJECTED)
        with m.when(not_null(thread)):
            m.set(m.this, VALUES, thread)
            m.call(THREAD, "start", "()V", thread)


def _future_of(m: Model, task: Term) -> Term:
    future = m.new(f"{_C}RunnableScheduledFuture" if "Scheduled" in m.result else f"{_C}RunnableFuture")
    if m.types[0] == "Ljava/lang/Runnable;":
        result = m.args[1] if m.types[1:] == (f"L{OBJECT};",) else build.NULL
        task = m.call(f"{_C}Executors", "callable", f"(Ljava/lang/Runnable;L{OBJECT};)L{_C}Callable;", task, result)
    m.set(future, SOURCE, task)
    m.set(future, ARGUMENT, m.this)
    return future


@POOLS.model("execute(*) submit(*) schedule(*) scheduleAtFixedRate(*) scheduleWithFixedDelay(*)")
def _submit(m: Model) -> None:
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    m.require_not_null(m.args[0], *m.args[2:][-1:])
    if len(m.args) == 4:
        m.require(ordered(1, m.args[2]), ILLEGAL_ARGUMENT)
    for flag in (IS_CLOSED, IS_BOUNDED):
        with m.when(is_true(m.get(m.this, flag))), m.when():
            m.stringify(m.args[0])  # For the exception's message.
            m.may_raise(_REJECTED)
    task = m.args[0] if m.result == "V" else _future_of(m, m.args[0])
    m.spawn(*_RUN, task)
    refine_spawn(m, once=len(m.args) < 4, detached=True)
    m.ghost("$makeThread", m.this, "V")
    m.ghost("$makeThread", m.this, "V", spawn=True)  # In place of a worker that has died.
    m.returns(None if m.result == "V" else task)


@FACTORIES.model("callable(Runnable,Object)")
def _adapt(m: Model) -> None:
    m.require_not_null(m.args[0])
    made = m.new(_ADAPTER)
    for field, value in zip(m.hierarchy.instance_fields(_ADAPTER), m.args, strict=True):
        m.set(made, field.ref, value)
    m.returns(made)


ADAPTERS = Table((_ADAPTER,))
ADAPTERS.inline("call()")

DELEGATING = Table(_DELEGATING)


@DELEGATING.model(" ".join(key for key in POOLS.recipes if not key.startswith("$")))
def _delegate(m: Model) -> None:
    owner = f"{_C}{'Scheduled' * m.method.ref.name.startswith('schedule')}ExecutorService"
    result = m.call(owner, *m.method.ref[1:], m.get(m.this, SOURCE), *m.args)
    m.returns(None if m.result == "V" else result, checked=False)


WORKERS = Table((f"{_POOL}$Worker", "sun/net/httpserver/ServerImpl$Exchange"))
WORKERS.harmless("run()")  # What they run was spawned when it was handed over.

DEFAULT_FACTORY = Table((f"{_C}Executors$DefaultThreadFactory",))


def _new_thread(m: Model, task: Term, name: str = THREAD) -> Term:
    inherit_from_parent(m)
    thread = m.new(name)
    m.set(thread, TASK, task)
    return thread


DEFAULT_FACTORY.model("newThread(*)")(lambda m: m.returns(_new_thread(m, m.args[0])))

FUTURES = Table((_FUTURE, _SCHEDULED_FUTURE, f"{_C}RunnableFuture", f"{_C}RunnableScheduledFuture"))
FUTURES.harmless("isDone() hashCode()")
FUTURES.model("equals(Object)")(lambda m: m.returns(build.as_int(build.eq(m.this, m.args[0]))))
FUTURES.model("isCancelled()")(lambda m: m.returns(m.havoc("Z")))


@FUTURES.model("run()")
def _run_future(m: Model) -> None:
    task = m.get(m.this, SOURCE)
    with m.when(not_null(task)), m.when():
        m.ghost("$compute", m.this, "V", spawn=True)  # The future swallows what its task throws.
        refine_spawn(m, once=True, detached=False)


@FUTURES.model("$compute()")
def _compute(m: Model) -> None:
    m.set(m.this, ITEMS, m.apply(f"{_C}Callable", m.get(m.this, SOURCE)))


@FUTURES.model("get(*)")
def _get(m: Model) -> None:
    m.require_not_null(*m.args[1:])
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), f"{_C}CancellationException")
    pool = m.get(m.this, ARGUMENT)
    # Shutting a scheduler down cancels what it has not run. Its `submit` makes scheduled futures too.
    with m.when(build.instanceof(pool, f"{_C}ScheduledExecutorService")):
        m.require(build.eq(m.get(pool, IS_CLOSED), build.ZERO), f"{_C}CancellationException")
    m.raises_declared()
    m.returns(m.get(m.this, ITEMS), checked=False)


@FUTURES.model("cancel(*)")
def _cancel(m: Model) -> None:
    m.set(m.this, IS_CLOSED, m.havoc("Z"))
    pool = m.get(m.this, ARGUMENT)
    with m.when(build.all_of([is_true(m.args[0]), not_null(pool)])):
        m.ghost("$interrupt", pool, "V")


# ---- timers

TIMERS = Table(("java/util/Timer",))
TIMER_TASKS = Table(("java/util/TimerTask",), inherited=True)
TIMER_TASKS.harmless("<init>() scheduledExecutionTime()")
for _table in (TIMERS, TIMER_TASKS):
    _table.model("cancel()")(lambda m: m.set(m.this, IS_CLOSED, build.ONE))


@TIMERS.model("<init>(*)")
def _new_timer(m: Model) -> None:
    m.accept_arguments()
    inherit_from_parent(m)


@TIMERS.model("schedule(TimerTask,long) schedule(TimerTask,long,long) scheduleAtFixedRate(TimerTask,long,long)")
def _schedule(m: Model) -> None:
    task, delay, *period = m.args
    m.require_not_null(task)
    m.require(build.all_of([ordered(0, delay, 1 << 60), *(ordered(1, each) for each in period)]), ILLEGAL_ARGUMENT)
    for holder in (m.this, task):
        m.require(build.eq(m.get(holder, IS_CLOSED), build.ZERO), ILLEGAL_STATE)
    m.set(task, IS_CLOSED, build.ONE)
    m.spawn(*_RUN, task)
    refine_spawn(m, once=not period, detached=True)


# ---- virtual threads and builders

BUILDERS = Table(
    tuple(f"java/lang/{name}" for name in ("Thread$Builder$OfVirtual", "ThreadBuilders$VirtualThreadBuilder"))
)
THREADS.model("ofVirtual()")(lambda m: m.returns(m.new(m.result[1:-1])))


@BUILDERS.model("name(String)")
def _name(m: Model) -> None:
    m.require_not_null(*m.args)
    m.returns(m.this)


@BUILDERS.model("start(*)")
@THREADS.model("startVirtualThread(*)")
def _start_virtual(m: Model) -> None:
    m.require_not_null(*m.args)
    inherit_from_parent(m)
    thread = m.new("java/lang/BaseVirtualThread")
    m.set(thread, STARTED, build.ONE)
    m.spawn(*_RUN, m.args[0])
    refine_spawn(m, once=True, detached=True)
    m.returns(thread)


_OWN_QUEUE = "A pool whose queue is not one of the JDK's plain ones is unusual, and the model gives up."
_OWN_WORKERS = "The pool's set of workers is guarded by its lock, and its thread container is open until it has ended."
_OWN_FUTURES = "A scheduler's queue holds only its own futures, and a pool's set only its own workers."
_STARTED_THREAD = "`$makeThread` starts what the factory has made, which fails if it was started before."
POOLS.omits("calls:BlockingQueue.* calls:Collection.*", _OWN_QUEUE)
POOLS.omits("calls:Delayed.* calls:Future.* calls:RunnableScheduledFuture.*", _OWN_FUTURES)
POOLS.omits("raises:UnsupportedOperationException", "Its set of threads is a key set that has a value to add.")
POOLS.omits("calls:Comparable.compareTo calls:Object.equals calls:Object.hashCode", _OWN_FUTURES)
POOLS.omits("raises:IllegalStateException", _OWN_WORKERS)
FUTURES.omits("calls:Comparable.compareTo", _OWN_FUTURES)
for _table in (POOLS, FUTURES, WORKERS):
    _table.omits("raises:ConcurrentModificationException", _OWN_WORKERS)
    _table.omits("raises:IllegalThreadStateException", _STARTED_THREAD)
WORKERS.omits("calls:BlockingQueue.* calls:Collection.* calls:Comparable.*", _OWN_QUEUE)
WORKERS.omits("calls:Runnable.run calls:HttpHandler.handle", "They were spawned when they were handed over.")
WORKERS.omits("calls:HttpsConfigurator.* by-name:InetAddress", "Only an HTTPS server does this, and it has no model.")
for _table in (DELEGATING, TIMERS):
    _table.omits("calls:Runnable.run", "It is the JDK's own action for cleaning up.")
TIMERS.omits("raises:IllegalThreadStateException", "The timer's thread is new.")
for _table in (FACTORIES, BUILDERS):
    _table.omits("shares", "The JDK registers the new object, but hands it to nobody else.")
