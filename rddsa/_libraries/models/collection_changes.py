"""Models for making and changing lists, sets and queues."""

from collections.abc import Iterator
from contextlib import contextmanager

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import (
    ARRAY_DEQUE,
    BLOCKING_CLASSES,
    COPYING_LIST,
    HEAP,
    LIST_CLASSES,
    MAX_INT,
    MODIFIED,
    NO_ELEMENT,
    QUEUE_CLASSES,
    RESIZABLE_LIST,
    SET_CLASSES,
    TAKES_NULL,
    VECTORS,
    calling_back,
    compare_orders,
    drop,
    enter,
    enter_to_change,
    for_each,
    has_own_equality,
    is_concurrent,
    look_for,
    rehash,
    resize,
    set_size,
    size_of,
)
from rddsa._libraries.models.comparators import sort_by
from rddsa._libraries.models.ghosts import IS_BOUNDED, IS_ODD, ITEMS, ORDER, SIZE, VERSION
from rddsa._libraries.models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
    OUT_OF_BOUNDS,
    RUNTIME,
    Model,
    is_index,
    is_true,
    ordered,
    plus,
)
from rddsa._libraries.models.table import Table

CHANGING = Table((*LIST_CLASSES, *SET_CLASSES, *QUEUE_CLASSES))


@contextmanager
def iterating(m: Model, source: Term, key: Term) -> Iterator[None]:
    """Around copying one key from the source. Its callbacks may change the source, or not find it there again."""
    version = m.ghost("$version", source, "I")
    yield
    with m.when(has_own_equality(key)):
        is_unchanged = build.eq(m.ghost("$version", source, "I"), version)
        m.require(build.all_of([is_unchanged, build.ne(source, m.this)]), MODIFIED)


def _insert(m: Model, item: Term, may_refuse: bool = False) -> None:
    if m.receiver in SET_CLASSES:
        look_for(m, item)
    elif m.receiver not in TAKES_NULL:
        m.require_not_null(item)
    if m.receiver in BLOCKING_CLASSES and not may_refuse:
        m.require(build.eq(m.get(m.this, IS_BOUNDED), build.ZERO), ILLEGAL_STATE)
    m.set(m.this, ITEMS, item)
    rehash(m)


@CHANGING.model("<init>() <init>(int) <init>(Collection)")
def _new_collection(m: Model) -> None:
    if m.types == ("I",):
        m.require(ordered(int(m.receiver in (*BLOCKING_CLASSES, HEAP)), m.args[0]), ILLEGAL_ARGUMENT)
        m.set(m.this, IS_BOUNDED, build.const(m.receiver in BLOCKING_CLASSES))
    elif m.args:
        if m.receiver == HEAP:  # It takes over the order of a sorted source.
            m.set(m.this, IS_ODD, build.ONE)
            m.give_up_when(build.TRUE)
        _add_all(m)


TREES = Table(("java/util/TreeSet", "java/util/TreeMap", HEAP))
TREES.model("<init>(Comparator)")(lambda m: m.set(m.this, ORDER, m.args[0]))


@CHANGING.model("addAll(Collection)")
def _add_all(m: Model) -> None:
    (source,), is_new = m.args, m.method.ref.name == "<init>"
    m.require_not_null(source)
    enter_to_change(m)
    if m.receiver in QUEUE_CLASSES and (is_concurrent(m) or m.receiver == HEAP) and not is_new:
        m.require(build.ne(source, m.this), ILLEGAL_ARGUMENT)
    compare_orders(m, source)
    before, more = size_of(m, m.this), m.ghost("$size", source, "I")
    with m.repeatedly():
        item = m.ghost("$pick", source)
        if m.receiver not in LIST_CLASSES and not is_new:
            # Only lists add all at once. Elsewhere a callback or a handler sees the elements added so far.
            set_size(m, m.number(before, MAX_INT))
            if m.receiver == ARRAY_DEQUE:
                m.require(build.ne(source, m.this), RUNTIME)
        if m.receiver in SET_CLASSES:
            with iterating(m, source, item):
                _insert(m, item)
        else:
            _insert(m, item)
    total = m.number(before, MAX_INT)
    if m.receiver not in SET_CLASSES and not is_concurrent(m):
        m.assume(build.eq(total, build.binary("add", before, more)))
    if is_new:
        m.set(m.this, SIZE, total)
    else:
        set_size(m, total)


@CHANGING.model("addElement(Object)")
@CHANGING.model(
    "add(Object) addFirst(Object) addLast(Object) push(Object) offer(Object) offerFirst(*) offerLast(*) put(Object)"
)
def _add(m: Model) -> None:
    name = m.method.ref.name
    m.may_wait = name == "put"
    m.give_up_when(build.truth(m.receiver in SET_CLASSES and name != "add"))
    enter_to_change(m)
    _insert(m, m.args[0], may_refuse=name in ("offer", "put"))
    if m.receiver in SET_CLASSES:
        m.returns_when(None, build.ZERO)
    elif m.receiver in BLOCKING_CLASSES and name == "offer":
        with m.when(is_true(m.get(m.this, IS_BOUNDED))):
            m.returns_when(None, build.ZERO)
    resize(m, 1)
    m.returns({"V": None, "Z": build.ONE}.get(m.result, m.args[0]))


@CHANGING.model("remove(Object) removeElement(Object)")
def _remove(m: Model) -> None:
    enter_to_change(m)
    look_for(m, m.args[0])
    m.returns_when(None, build.ZERO)
    resize(m, -1)
    m.returns(build.ONE)


@CHANGING.model("clear() removeAllElements()")
def clear(m: Model) -> None:
    enter_to_change(m)
    set_size(m, build.ZERO)


@CHANGING.model("removeIf(Predicate)")
def _remove_if(m: Model) -> None:
    def test_some() -> None:
        with calling_back(m, m.this):
            for_each(m, m.this, lambda item: m.apply("java/util/function/Predicate", m.args[0], item))

    m.require_not_null(*m.args)
    enter_to_change(m)
    tests_all_first = m.receiver in (RESIZABLE_LIST, COPYING_LIST, ARRAY_DEQUE, *VECTORS)
    if tests_all_first:
        test_some()
    with m.repeatedly():
        if not tests_all_first:
            test_some()
        with m.when():
            drop(m)


LISTS = Table(LIST_CLASSES)


@LISTS.model("set(int,Object) remove(int) add(int,Object)")
def _change_at(m: Model) -> None:
    enter_to_change(m)
    name, size = m.method.ref.name, size_of(m, m.this)
    m.require(ordered(0, m.args[0], size) if name == "add" else is_index(m.args[0], size), OUT_OF_BOUNDS)
    if name != "remove":
        m.set(m.this, ITEMS, m.args[1])
    if name != "set":
        resize(m, 1 if name == "add" else -1)
    m.returns(None if name == "add" else m.get(m.this, ITEMS))


@LISTS.model("sort(Comparator)")
def _sort(m: Model) -> None:
    enter_to_change(m)
    with calling_back(m, m.this):
        sort_by(m, m.args[0], lambda: m.get(m.this, ITEMS), size_of(m, m.this))
    with m.when():
        m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


LEGACY_LISTS = Table(VECTORS)
LEGACY_LISTS.inline("empty()")


@LEGACY_LISTS.model("elementAt(int) removeElementAt(int) firstElement() lastElement() peek() pop()")
def _at(m: Model) -> None:
    name = m.method.ref.name
    removes = name in ("removeElementAt", "pop")
    if removes:
        enter_to_change(m)
    else:
        enter(m)
    if m.args:
        m.require(is_index(m.args[0], size_of(m, m.this)), OUT_OF_BOUNDS)
    else:
        m.require(ordered(1, size_of(m, m.this)), NO_ELEMENT if "Element" in name else "java/util/EmptyStackException")
    if removes:
        resize(m, -1)
    m.returns(None if m.result == "V" else m.get(m.this, ITEMS))


QUEUES = Table(QUEUE_CLASSES)


@QUEUES.model(
    "poll() pollFirst() pollLast() peek() peekFirst() peekLast() remove() removeFirst() removeLast() pop() element() "
    "getFirst() getLast() take() poll(long,TimeUnit)"
)
def _take(m: Model) -> None:
    name = m.method.ref.name
    m.may_wait = name == "take" or bool(m.args)
    m.require_not_null(*m.args[1:])
    only_looks = name.startswith(("peek", "element", "get"))
    if only_looks:
        enter(m)
    else:
        enter_to_change(m)
    if name.startswith(("poll", "peek")):
        m.returns_when(build.le(m.get(m.this, SIZE), build.ZERO), build.NULL)
    elif name != "take":
        m.require(ordered(1, m.get(m.this, SIZE)), NO_ELEMENT)
    if not only_looks:
        resize(m, -1)
    m.returns(m.get(m.this, ITEMS))


CHANGING.omits("raises:IllegalArgumentException", "The queue asks its lock only about its own conditions.", "clear()")
CHANGING.omits(
    "raises:ClassCastException",
    "A list casts only after a test of the class.",
    "addAll(Collection) <init>(Collection)",
)
CHANGING.omits(
    "calls:Comparable.compareTo",
    "A priority queue compares the element once it has stored it.",
    "add(Object) offer(Object)",
)
