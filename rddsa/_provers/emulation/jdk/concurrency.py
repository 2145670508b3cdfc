"""Threads, pools, locks and waiting. Queues, futures and latches run their own bytecode on top of these."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn

from rddsa._frontend.classfile.names import OBJECT
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Age, Blocked, Instance, Stuck
from rddsa._provers.emulation.threads import Thread

THREAD, _RUNNABLE, _LOCAL = "java/lang/Thread", "java/lang/Runnable", "java/lang/ThreadLocal"
_C = "java/util/concurrent/"
_POOL, _SCHEDULER, _FORK_JOIN = f"{_C}ThreadPoolExecutor", f"{_C}ScheduledThreadPoolExecutor", f"{_C}ForkJoinPool"
_PER_TASK, _BUILDER = f"{_C}ThreadPerTaskExecutor", "java/lang/ThreadBuilders$VirtualThreadBuilder"
_LOCK, _CONDITION = f"{_C}locks/ReentrantLock", f"{_C}locks/AbstractQueuedSynchronizer$ConditionObject"
_SUPPORT = f"{_C}locks/LockSupport"
_UNBOUNDED = 1 << 29
_SOON_MS = 1000
"""A task that is due later than this is taken not to run during the session."""


def _milliseconds(m: Machine, amount: int, unit: Instance) -> int:
    return int(m.call(f"{_C}TimeUnit", "toMillis(J)J", unit, amount))


def _start(m: Machine, thread: Thread, runnable: Instance) -> None:
    m.threads.start(thread, partial(m.delegate, _RUNNABLE, "run()V", runnable))
    m.wants_turn_to_end = m.surroundings.new_threads_go_first


# ---- threads


def _mirror(m: Machine, thread: Thread) -> Instance:
    thread.mirror = thread.mirror or m.emulated(THREAD, thread)
    return thread.mirror


JDK.method(THREAD, "currentThread")(lambda m: _mirror(m, m.threads.current))
JDK.method(THREAD, "getName", "toString")(lambda m, this: m.text(OPAQUE))
JDK.method(THREAD, "getId", "threadId")(lambda m, this: m.surroundings.identity_hash(this.state))
JDK.method(THREAD, "isAlive", state=Thread)(lambda m, this: this.state.is_started and not this.state.has_ended)
JDK.method(THREAD, "holdsLock")(lambda m, lock: m.threads.holds(lock))
JDK.constant(
    THREAD, "setName", "setUncaughtExceptionHandler", "setDefaultUncaughtExceptionHandler", "onSpinWait", "yield"
)
JDK.constant(THREAD, "isInterrupted", "interrupted", result=False)  # A call of `interrupt` ends the run.
JDK.constant("java/lang/Runtime", "addShutdownHook")
JDK.method(THREAD, "ofVirtual")(lambda m: m.emulated(_BUILDER, OPAQUE))
JDK.method(_BUILDER, "name", state=str)(lambda m, this, *_: this)


@JDK.method(THREAD, "<init>")
def _thread(m: Machine, this: Instance, *given: Any) -> None:
    task = next((value for value, type_ in zip(given, m.callee.types, strict=True) if _RUNNABLE in type_), None)
    this.emulate(Thread(this, m.threads.current.is_daemon, task=task))


@JDK.adopter(THREAD)
def _live_thread(m: Machine, copy: Instance) -> Instance:
    follow = partial(m.live.snapshot.follow, copy.identity)
    is_daemon = follow(f"{THREAD}.daemon") or follow(f"{THREAD}.holder", f"{THREAD}$FieldHolder.daemon")
    is_alive = any(thread.object == copy.identity for thread in m.live.snapshot.threads)
    if follow(f"{THREAD}.interrupted") or not is_alive:
        return copy.emulate(None)
    return copy.emulate(Thread(copy, bool(is_daemon), is_started=True, has_history=True))


@JDK.method(THREAD, "setDaemon", state=Thread)
def _set_daemon(m: Machine, this: Instance, is_daemon: int) -> Any:
    if this.state.is_started:
        return DECLINE
    this.state.is_daemon = bool(is_daemon)
    return None


@JDK.method(THREAD, "run", state=Thread)
def _run(m: Machine, this: Instance) -> Any:
    if this.age is Age.LIVE:
        return DECLINE
    return m.delegate(_RUNNABLE, "run()V", this.state.task) if this.state.task else None


JDK.method(THREAD, "start()", state=Thread)(lambda m, this: _start(m, this.state, this))


@JDK.method(THREAD, "startVirtualThread")
@JDK.method(_BUILDER, "start", state=str)
def _start_virtual(m: Machine, *given: Instance) -> Instance:
    _start(m, thread := Thread(is_daemon=True), given[-1])
    return _mirror(m, thread)


@JDK.method(THREAD, "join()", state=Thread)
def _join(m: Machine, this: Instance) -> None:
    if this.state.is_started:
        raise Blocked(lambda: this.state.has_ended, lambda: None)


@JDK.method(THREAD, "sleep(long)", "sleep(long, int)")
def _sleep(m: Machine, milliseconds: int, *_: int) -> Any:
    if milliseconds < 0:
        raise m.exception("java/lang/IllegalArgumentException")
    thread = m.threads.current
    thread.sleeps_for = milliseconds
    raise Blocked(lambda: thread.sleeps_for is None, lambda: None)


JDK.initialiser(_LOCAL)(lambda *_: {})
JDK.method(_LOCAL, "<init>")(lambda m, this: None)
JDK.method(_LOCAL, "initialValue")(lambda m, this: None)
JDK.method(_LOCAL, "withInitial")(lambda m, supplier: m.emulated(_LOCAL, supplier))


@JDK.method(_LOCAL, "get()", "set(Object)", "remove()", takes_null=True)
def _thread_local(m: Machine, this: Instance, *value: Any) -> Any:
    thread, name = m.threads.current, m.callee.method.ref.name
    if m.is_instance(this, "java/lang/InheritableThreadLocal"):
        return DECLINE
    if name == "set":
        thread.locals[this] = value[0]
    elif name == "remove":
        thread.locals.pop(this, None)
    elif this not in thread.locals:
        if thread.has_history:
            raise Stuck("what a thread-local holds is not known")
        supplier = this.state
        if this.cls.name.endswith("$SuppliedThreadLocal"):
            supplier = m.live.follow(this, f"{this.cls.name}.supplier")
        call = (
            ("java/util/function/Supplier", f"get()L{OBJECT};", supplier)
            if supplier
            else (_LOCAL, f"initialValue()L{OBJECT};", this)
        )
        thread.locals[this] = m.call(*call)
    return thread.locals.get(this)


# ---- waiting


@JDK.method(OBJECT, "wait()", "wait(long)")
def _wait(m: Machine, this: Instance, milliseconds: int = 0) -> Any:
    if milliseconds < 0:
        return DECLINE
    raise m.threads.wait(this, this, milliseconds or None, lambda _: None)


JDK.method(OBJECT, "notify")(lambda m, this: m.threads.notify(this, this, 1))
JDK.method(OBJECT, "notifyAll")(lambda m, this: m.threads.notify(this, this, None))


def _lock_of(subject: Instance) -> Any:
    """A lock and its conditions have this object in common."""
    return subject.fields[f"{_CONDITION}.this$0" if subject.cls.name == _CONDITION else f"{_LOCK}.sync"]


JDK.method(_LOCK, "lock", "lockInterruptibly")(lambda m, this: m.threads.enter(_lock_of(this)))
JDK.method(_LOCK, "tryLock")(lambda m, this, *_: m.threads.try_enter(_lock_of(this)) or _give_up("a lock is contended"))
JDK.method(_LOCK, "isHeldByCurrentThread")(lambda m, this: m.threads.holds(_lock_of(this)))
JDK.method(_CONDITION, "signal")(lambda m, this: m.threads.notify(_lock_of(this), this, 1))
JDK.method(_CONDITION, "signalAll")(lambda m, this: m.threads.notify(_lock_of(this), this, None))
JDK.method(_LOCK, "isLocked", "getHoldCount", "hasQueuedThreads", "getQueueLength", "hasWaiters")(
    lambda *_: _give_up("the fields of a lock are not kept")
)


def _give_up(reason: str) -> NoReturn:
    raise Stuck(reason)


@JDK.method(_LOCK, "unlock")
def _unlock(m: Machine, this: Instance) -> None:
    if not m.threads.holds(_lock_of(this)):
        raise m.exception("java/lang/IllegalMonitorStateException", None)
    m.threads.exit(_lock_of(this))


@JDK.method(_CONDITION, "await", "awaitUninterruptibly", "awaitNanos")
def _await(m: Machine, this: Instance, *given: Any) -> Any:
    if len(given) == 1:
        raise m.threads.wait(_lock_of(this), this, given[0] // 10**6, lambda in_time: given[0] if in_time else 0)
    raise m.threads.wait(_lock_of(this), this, _milliseconds(m, *given) if given else None, bool)


JDK.method(_SUPPORT, "setCurrentBlocker", takes_null=True)(lambda *_: None)
JDK.initialiser(_SUPPORT)(lambda *_: {})


@JDK.method(_SUPPORT, "park", "parkNanos")
def _park(m: Machine, *given: Any) -> None:
    thread, is_timed = m.threads.current, m.callee.method.ref.name == "parkNanos"
    thread.sleeps_for = max(given[-1], 0) // 10**6 + 1 if is_timed else None

    def finish() -> None:
        thread.has_permit = False

    raise Blocked(lambda: thread.has_permit or (is_timed and thread.sleeps_for is None), finish)


@JDK.method(_SUPPORT, "unpark")
def _unpark(m: Machine, thread: Instance) -> None:
    if thread.age is Age.LIVE and (thread.state not in m.threads.all or thread.state.until is None):
        raise Stuck("a thread wakes whose stack is not emulated")
    thread.state.has_permit = True


# ---- pools


@dataclass
class _Pool:
    """Each task gets a thread of its own, if the real pool would have one to spare."""

    size: int
    factory: Instance | None = None
    is_daemon: bool = False
    has_workers: bool = False
    is_shut_down: bool = False
    busy: list[Thread] = field(default_factory=list)


@JDK.method(f"{_C}Executors", "newCachedThreadPool", "newFixedThreadPool", "newSingleThreadExecutor")
@JDK.method(
    f"{_C}Executors", "newScheduledThreadPool", "newSingleThreadScheduledExecutor", "newVirtualThreadPerTaskExecutor"
)
def _new_pool(m: Machine, *given: Any) -> Any:
    name = m.callee.method.ref.name
    size = given[0] if given and isinstance(given[0], int) else 1 if "Single" in name else _UNBOUNDED
    factory = given[-1] if given and isinstance(given[-1], Instance) else None
    if size <= 0:
        return DECLINE
    return m.emulated(_SCHEDULER if "Scheduled" in name else _POOL, _Pool(size, factory, is_daemon="Virtual" in name))


def _size(core: int, most: int, queue: Instance) -> int:
    return most if queue.cls.name == f"{_C}SynchronousQueue" else max(core, 1)


@JDK.method(_POOL, "<init>")
def _construct_pool(m: Machine, this: Instance, core: int, most: int, idle: int, *given: Instance) -> Any:
    if this.cls.name != _POOL or not 0 <= core <= most or most <= 0 or idle < 0:
        return DECLINE
    factory = next((value for value in given if m.is_instance(value, f"{_C}ThreadFactory")), None)
    return this.emulate(_Pool(_size(core, most, given[1]), factory))


@JDK.adopter(_POOL)
def _live_pool(m: Machine, copy: Instance) -> Instance:
    snapshot = m.live.snapshot
    control = m.live.raw(copy, f"{_POOL}.ctl", f"{_C}atomic/AtomicInteger.value")
    if copy.cls.name not in (_POOL, _SCHEDULER):
        return copy.emulate(None)
    core, most = (int(m.live.raw(copy, f"{_POOL}.{name}PoolSize")) for name in ("core", "maximum"))
    size = _size(core, most, m.live.follow(copy, f"{_POOL}.workQueue"))
    for worker in m.live.holders(f"{_POOL}$Worker.this$0", copy.identity):
        size -= snapshot.follow(worker, f"{_C}locks/AbstractQueuedSynchronizer.state") != 0
    if snapshot.is_cut_short and size < _UNBOUNDED // 2:
        return copy.emulate(None)
    factory, has_workers = m.live.follow(copy, f"{_POOL}.threadFactory"), int(control) % _UNBOUNDED > 0
    return copy.emulate(_Pool(size, factory, has_workers=has_workers, is_shut_down=control >= 0))


@JDK.adopter(_PER_TASK)
def _live_executor(m: Machine, copy: Instance) -> Instance:
    factory, state = m.live.follow(copy, f"{_PER_TASK}.factory"), m.live.raw(copy, f"{_PER_TASK}.state")
    return m.emulated(_POOL, _Pool(_UNBOUNDED, factory, is_daemon=True, is_shut_down=bool(state)))


JDK.constant(_FORK_JOIN, "getCommonPoolParallelism", result=2)
JDK.method(_FORK_JOIN, "commonPool", "asyncCommonPool")(lambda m: m.emulated(_POOL, _Pool(1, None, True, True)))
JDK.constant(_FORK_JOIN, "helpAsyncBlocker")
JDK.method(_FORK_JOIN, "managedBlock")(
    lambda m, blocker: m.delegate(f"{_FORK_JOIN}$ManagedBlocker", "block()Z", blocker)
)
JDK.method(_POOL, "isShutdown", state=_Pool)(lambda m, this: this.state.is_shut_down)
JDK.method(f"{_C}Executors", "defaultThreadFactory")(lambda m: m.singleton(f"{_C}Executors$DefaultThreadFactory"))


@JDK.method((_POOL, _SCHEDULER), "shutdown", state=_Pool)
def _shut_down(m: Machine, this: Instance) -> None:
    this.state.is_shut_down = True


@JDK.method(_POOL, "execute", state=_Pool)
def _execute(m: Machine, this: Instance, task: Instance) -> Any:
    pool = this.state
    pool.busy = [thread for thread in pool.busy if not thread.has_ended]
    if pool.is_shut_down or len(pool.busy) >= pool.size:
        raise Stuck("a pool has no thread to spare")
    thread = Thread(is_daemon=pool.is_daemon)
    if pool.factory and not pool.factory.cls.file.is_jdk:
        task = m.call(f"{_C}ThreadFactory", f"newThread(L{_RUNNABLE};)L{THREAD};", pool.factory, task)
        thread = task.state
    thread.has_history, pool.has_workers = pool.has_workers, True
    pool.busy.append(thread)
    _start(m, thread, task)
    return None


@JDK.method(_SCHEDULER, "schedule", "scheduleAtFixedRate", "scheduleWithFixedDelay", state=_Pool)
def _schedule(m: Machine, this: Instance, task: Instance, delay: int, *given: Any) -> Any:
    *period, unit = given
    if this.state.is_shut_down or _milliseconds(m, delay, unit) < _SOON_MS or min(period, default=1) <= 0:
        return DECLINE
    return m.emulated(f"{_SCHEDULER}$ScheduledFutureTask", OPAQUE)


@JDK.method("java/util/Timer", "<init>")
def _timer(m: Machine, this: Instance, *_: Any) -> None:
    this.emulate(OPAQUE)


JDK.adopter("java/util/Timer")(lambda m, copy: copy.emulate(OPAQUE))


@JDK.method("java/util/Timer", "sched")
def _schedule_on_timer(m: Machine, this: Instance, task: Instance, time: int, period: int) -> Any:
    is_late_enough = time - m.surroundings.milliseconds() >= _SOON_MS - 10
    if not is_late_enough:
        raise Stuck("a timer is about to run a task")
    is_cancelled = this.identity and not m.live.raw(
        this, "java/util/Timer.thread", "java/util/TimerThread.newTasksMayBeScheduled"
    )
    if is_cancelled or task.fields["java/util/TimerTask.state"]:
        raise m.exception("java/lang/IllegalStateException")
    task.fields["java/util/TimerTask.state"] = 1
    return None
