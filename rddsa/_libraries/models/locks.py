"""Models for locks, conditions, latches, semaphores and atomics.

The views of one lock share a `SOURCE`, which is the object that the analysis takes to be held.
"""

from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.ghosts import IS_BOUNDED, IS_ODD, READ_LOCK, SOURCE, WRITE_LOCK
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, Model, is_true, not_null, ordered, plus
from rddsa._libraries.models.readers import MANY_PERMITS
from rddsa._libraries.models.table import Table

_C = "java/util/concurrent/"
_REENTRANT, _READ_WRITE = f"{_C}locks/ReentrantLock", f"{_C}locks/ReentrantReadWriteLock"
_READ, _WRITE, _CONDITION = f"{_READ_WRITE}$ReadLock", f"{_READ_WRITE}$WriteLock", f"{_C}locks/Condition"


def _kind(m: Model) -> ir.Lock:
    return ir.Lock.SHARED if m.receiver == _READ else ir.Lock.EXCLUSIVE


def _view(m: Model, name: str) -> Term:
    made = m.new(name)
    m.set(made, SOURCE, m.get(m.this, SOURCE))
    return made


OWNERS = Table((_REENTRANT, _READ_WRITE))
OWNERS.model("readLock()")(lambda m: m.returns(m.get(m.this, READ_LOCK)))
OWNERS.model("writeLock()")(lambda m: m.returns(m.get(m.this, WRITE_LOCK)))


@OWNERS.model("<init>(*)")
def _new_lock(m: Model) -> None:
    m.set(m.this, SOURCE, m.new(OBJECT))
    if m.receiver == _READ_WRITE:
        m.set(m.this, READ_LOCK, _view(m, _READ))
        m.set(m.this, WRITE_LOCK, _view(m, _WRITE))


LOCKS = Table((_REENTRANT, _READ, _WRITE))


@LOCKS.model("lock() lockInterruptibly() tryLock(*)")
def _lock(m: Model) -> None:
    m.require_not_null(*m.args[1:])
    m.raises_declared()
    if m.result == "Z":
        with m.when():
            m.returns(build.ZERO, checked=False)
    m.emit(ir.Monitor(m.get(m.this, SOURCE), "enter", _kind(m)))
    m.returns(build.ONE if m.result == "Z" else None, checked=False)


@LOCKS.model("unlock()")
def _unlock(m: Model) -> None:
    lock = m.get(m.this, SOURCE)
    m.require_lock(lock, _kind(m))
    m.emit(ir.Monitor(lock, "exit", _kind(m)))


EXCLUSIVE = Table((_REENTRANT, _WRITE))
EXCLUSIVE.model("newCondition()")(lambda m: m.returns(_view(m, _CONDITION)))

CONDITIONS = Table((_CONDITION, *(f"{_C}locks/AbstractQueued{w}Synchronizer$ConditionObject" for w in ("", "Long"))))


@CONDITIONS.model("signal() signalAll() await(*) awaitUninterruptibly() awaitNanos(*)")
def _use_condition(m: Model) -> None:
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    m.require_not_null(*m.args[1:])
    lock = m.get(m.this, SOURCE)
    m.require_lock(lock, ir.Lock.EXCLUSIVE)
    if m.method.ref.name.startswith("await"):
        m.wait_on(lock, ir.Lock.EXCLUSIVE)


GATES = Table((f"{_C}CountDownLatch", f"{_C}Semaphore"))
GATES.harmless("countDown() await(*) acquire() acquireUninterruptibly() tryAcquire() availablePermits()")
GATES.harmless("getCount()", limits=(0, RANGES["I"][1]))
GATES.model("release()")(lambda m: m.require(build.eq(m.get(m.this, IS_BOUNDED), build.ZERO), "java/lang/Error"))


@GATES.model("<init>(*)")
def _new_gate(m: Model) -> None:
    m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    m.set(m.this, IS_BOUNDED, build.as_int(ordered(MANY_PERMITS, m.args[0])))


TIME_UNITS = Table((f"{_C}TimeUnit",))
TIME_UNITS.harmless("sleep(*) toNanos(*) toMicros(*) toMillis(*) toSeconds(*) toMinutes(*)")

ADDERS = Table((f"{_C}atomic/LongAdder",))
ADDERS.harmless("<init>() add(*) increment() decrement() sum() longValue() reset() toString()")

# Each operation is a load and then a store. Other threads may come between the two here, which only adds behaviours.
_ATOMICS = {"Integer": "I", "Long": "J", "Boolean": "I", "Reference": f"L{OBJECT};"}
ATOMICS = Table(tuple(f"{_C}atomic/Atomic{name}" for name in _ATOMICS))


def _value(m: Model) -> FieldRef:
    return FieldRef(m.receiver, "value", _ATOMICS[m.receiver.rpartition("Atomic")[2]])


@ATOMICS.model("get() intValue() longValue()")
def _get(m: Model) -> None:
    value = m.get(m.this, _value(m))
    m.returns(build.convert(value, m.result) if m.result in "IJ" else value)


@ATOMICS.model("toString()")
def _to_string(m: Model) -> None:
    if m.receiver.endswith("Reference"):
        value = m.get(m.this, _value(m))
        with m.when(not_null(value)):
            m.returns(m.call(OBJECT, "toString", f"()L{STRING};", value))


@ATOMICS.model("<init>(*) set(*) lazySet(*)")
def _set(m: Model) -> None:
    for value in m.args:
        m.set(m.this, _value(m), value)


@ATOMICS.model("compareAndSet(*)")
def _compare_and_set(m: Model) -> None:
    m.returns_when(build.ne(m.get(m.this, _value(m)), m.args[0]), build.ZERO)
    m.set(m.this, _value(m), m.args[1])
    m.returns(build.ONE)


@ATOMICS.model(
    "getAndSet(*) getAndAdd(*) addAndGet(*) getAndIncrement() incrementAndGet() getAndDecrement() decrementAndGet() "
    "getAndUpdate(*) updateAndGet(*)"
)
def _update(m: Model) -> None:
    name = m.method.ref.name.lower()
    if "update" in name:
        m.require_not_null(*m.args)
        with m.repeatedly():  # Attempts that fail because the value has changed meanwhile.
            m.apply(m.types[0][1:-1], m.args[0], m.get(m.this, _value(m)))
    old = m.get(m.this, _value(m))
    if "update" in name:
        new = m.apply(m.types[0][1:-1], m.args[0], old)
    elif "set" in name or "add" in name:
        new = m.args[0] if "set" in name else build.binary("add", old, m.args[0])
    else:
        new = plus(old, 1 if "increment" in name else -1)
    m.set(m.this, _value(m), new)
    m.returns(old if name.startswith("get") else new)


CONDITIONS.omits("calls:AbstractQueued*", "The model gives up on a condition of the application's own synchroniser.")
LOCKS.omits("raises:Error", "The count of holds is at its size limit, which is a failure of the VM.")
TIME_UNITS.omits("raises:IllegalArgumentException", "It sleeps only for a positive time, split into valid parts.")
