"""Models for making and changing lists, sets and queues."""

from rddsa._classfile.names import OBJECT
from rddsa._models.collections import (
    BLOCKING_CLASSES,
    COMPARABLE,
    LIST_CLASSES,
    MAX_INT,
    NO_ELEMENT,
    QUEUE_CLASSES,
    SET_CLASSES,
    TAKES_NULL,
    enter,
    for_each,
    is_concurrent,
    is_value,
    look_for,
    resize,
    size_of,
)
from rddsa._models.ghosts import IS_BOUNDED, ITEMS, SIZE, VERSION
from rddsa._models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
    OUT_OF_BOUNDS,
    Model,
    is_index,
    is_true,
    not_null,
    ordered,
    plus,
)
from rddsa._models.table import Table
from rddsa._terms import build
from rddsa._terms.term import Term

CHANGING = Table((*LIST_CLASSES, *SET_CLASSES, *QUEUE_CLASSES))


def _insert(m: Model, item: Term, may_refuse: bool = False) -> None:
    if m.receiver in SET_CLASSES:
        look_for(m, item)
    elif m.receiver not in TAKES_NULL:
        m.require_not_null(item)
    if m.receiver in BLOCKING_CLASSES and not may_refuse:
        m.require(build.eq(m.get(m.this, IS_BOUNDED), build.ZERO), ILLEGAL_STATE)
    m.set(m.this, ITEMS, item)


@CHANGING.model("<init>() <init>(int) <init>(Collection)")
def _new_collection(m: Model) -> None:
    if m.types == ("I",):
        m.require(ordered(int(m.receiver in BLOCKING_CLASSES), m.args[0]), ILLEGAL_ARGUMENT)
        m.set(m.this, IS_BOUNDED, build.const(m.receiver in BLOCKING_CLASSES))
    elif m.args:
        _add_all(m)


@CHANGING.model("addAll(Collection)")
def _add_all(m: Model) -> None:
    m.require_not_null(*m.args)
    enter(m)
    before, more = size_of(m, m.this), m.ghost("$size", m.args[0], "I")
    with m.repeatedly():
        _insert(m, m.ghost("$pick", m.args[0]))
    total = m.number(before, MAX_INT)
    if m.receiver not in SET_CLASSES and not is_concurrent(m):
        m.assume(build.eq(total, build.binary("add", before, more)))
    m.set(m.this, SIZE, total)
    m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1) if m.method.ref.name != "<init>" else build.ZERO)


@CHANGING.model(
    "add(Object) addFirst(Object) addLast(Object) push(Object) offer(Object) offerFirst(*) offerLast(*) put(Object)"
)
def _add(m: Model) -> None:
    name = m.method.ref.name
    m.may_wait = name == "put"
    m.give_up_when(build.truth(m.receiver in SET_CLASSES and name != "add"))
    enter(m)
    _insert(m, m.args[0], may_refuse=name in ("offer", "put"))
    if m.receiver in SET_CLASSES:
        m.returns_when(None, build.ZERO)
    elif m.receiver in BLOCKING_CLASSES and name == "offer":
        with m.when(is_true(m.get(m.this, IS_BOUNDED))):
            m.returns_when(None, build.ZERO)
    resize(m, 1)
    m.returns(None if m.result == "V" else build.ONE)


@CHANGING.model("remove(Object)")
def _remove(m: Model) -> None:
    enter(m)
    look_for(m, m.args[0])
    m.returns_when(None, build.ZERO)
    resize(m, -1)
    m.returns(build.ONE)


@CHANGING.model("clear()")
def clear(m: Model) -> None:
    enter(m)
    m.set(m.this, SIZE, build.ZERO)
    m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


@CHANGING.model("removeIf(Predicate)")
def remove_if(m: Model) -> None:
    m.require_not_null(*m.args)
    for_each(m, m.this, lambda item: m.apply("java/util/function/Predicate", m.args[0], item))
    with m.repeatedly():
        m.ghost("$drop", m.this, "V")


LISTS = Table(LIST_CLASSES)


@LISTS.model("set(int,Object) remove(int) add(int,Object)")
def _change_at(m: Model) -> None:
    enter(m)
    name, size = m.method.ref.name, size_of(m, m.this)
    m.require(ordered(0, m.args[0], size) if name == "add" else is_index(m.args[0], size), OUT_OF_BOUNDS)
    if name != "remove":
        m.set(m.this, ITEMS, m.args[1])
    if name != "set":
        resize(m, 1 if name == "add" else -1)
    m.returns(None if name == "add" else m.get(m.this, ITEMS))


@LISTS.model("sort(Comparator)")
def _sort(m: Model) -> None:
    enter(m)
    with m.repeatedly():
        a, b = m.get(m.this, ITEMS), m.get(m.this, ITEMS)
        # An order of the application's own may turn out not to be consistent.
        m.require(build.all_of([build.eq(m.args[0], build.NULL), is_value(a)]), ILLEGAL_ARGUMENT)
        with m.when(not_null(m.args[0])):
            m.apply("java/util/Comparator", m.args[0], a, b)
        with m.when(build.eq(m.args[0], build.NULL)):
            m.require(build.instanceof(a, COMPARABLE), "java/lang/RuntimeException")
            m.call(COMPARABLE, "compareTo", f"(L{OBJECT};)I", a, b)
    with m.when():
        m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


QUEUES = Table(QUEUE_CLASSES)


@QUEUES.model(
    "poll() pollFirst() pollLast() peek() peekFirst() peekLast() remove() removeFirst() removeLast() pop() element() "
    "getFirst() getLast() take() poll(long,TimeUnit)"
)
def _take(m: Model) -> None:
    name = m.method.ref.name
    m.may_wait = name == "take" or bool(m.args)
    m.require_not_null(*m.args[1:])
    enter(m)
    if name.startswith(("poll", "peek")):
        m.returns_when(build.le(m.get(m.this, SIZE), build.ZERO), build.NULL)
    elif name != "take":
        m.require(ordered(1, m.get(m.this, SIZE)), NO_ELEMENT)
    if not name.startswith(("peek", "element", "get")):
        resize(m, -1)
    m.returns(m.get(m.this, ITEMS))
