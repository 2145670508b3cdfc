"""What lists, sets and queues have in common, and models for reading them.

A collection is its size, a summary of its elements, and a version that changes with it. Everything that can be
iterated has the ghost methods `$pick` (some element; it never returns if there is none), `$size` and `$version`.
"""

from collections.abc import Callable

from rddsa._classfile.names import BOXES, OBJECT, STRING
from rddsa._ir import statements as ir
from rddsa._models.ghosts import IS_ODD, ITEMS, SIZE, VERSION
from rddsa._models.model import (
    OUT_OF_BOUNDS,
    Model,
    element_of,
    is_index,
    is_true,
    not_null,
    ordered,
    plus,
)
from rddsa._models.table import Table
from rddsa._terms import build
from rddsa._terms.arithmetic import RANGES
from rddsa._terms.term import Term

MODIFIED = "java/util/ConcurrentModificationException"
NO_ELEMENT = "java/util/NoSuchElementException"
OBJECTS = f"[L{OBJECT};"
MAX_INT = RANGES["I"][1]
COMPARABLE = "java/lang/Comparable"


def in_util(names: str) -> tuple[str, ...]:
    return tuple(f"java/util/{name}" for name in names.split())


LIST_CLASSES = in_util("ArrayList LinkedList concurrent/CopyOnWriteArrayList")
SET_CLASSES = in_util("HashSet LinkedHashSet TreeSet concurrent/ConcurrentHashMap$KeySetView")
BLOCKING_CLASSES = in_util("concurrent/LinkedBlockingQueue concurrent/ArrayBlockingQueue")
QUEUE_CLASSES = (*in_util("LinkedList ArrayDeque concurrent/ConcurrentLinkedQueue"), *BLOCKING_CLASSES)
FIXED_LIST_CLASSES = in_util("ImmutableCollections$ListN ImmutableCollections$List12")
FIXED_SET_CLASSES = in_util("ImmutableCollections$SetN ImmutableCollections$Set12")
ARRAY_LIST = "java/util/Arrays$ArrayList"
TAKES_NULL = (*LIST_CLASSES, ARRAY_LIST, *in_util("HashSet LinkedHashSet HashMap LinkedHashMap"))


def is_concurrent(m: Model) -> bool:
    return "/concurrent/" in m.receiver or m.receiver == "java/util/Properties"


def enter(m: Model) -> None:
    """Two loads of the version can differ only if another thread changes the collection meanwhile."""
    if "Tree" in m.receiver or m.receiver.endswith(("LinkedHashMap", "KeySetView")):
        m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    if not is_concurrent(m):
        m.require(build.eq(m.get(m.this, VERSION), m.get(m.this, VERSION)), MODIFIED)


def size_of(m: Model, collection: Term) -> Term:
    size = m.get(collection, SIZE)
    m.assume(ordered(0, size))
    return size


def resize(m: Model, change: int) -> None:
    size = m.get(m.this, SIZE)
    m.assume(ordered(max(-change, 0), size, MAX_INT - max(change, 0)))
    m.set(m.this, SIZE, plus(size, change))
    m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


def is_value(item: Term) -> Term:
    """Whether it is of a JDK class whose `equals` and `hashCode` we know to be harmless and steady."""
    return build.any_of(build.instanceof(item, name) for name in (STRING, "java/lang/Enum", *BOXES.values()))


def look_for(m: Model, item: Term) -> None:
    """The calls that finding an element or key makes."""
    if m.receiver not in TAKES_NULL:
        m.require_not_null(item)
    if "Tree" in m.receiver:
        m.require(build.instanceof(item, COMPARABLE), "java/lang/ClassCastException")
        with m.repeatedly():
            m.call(COMPARABLE, "compareTo", f"(L{OBJECT};)I", item, m.get(m.this, ITEMS))
        with m.when():
            m.call(COMPARABLE, "compareTo", f"(L{OBJECT};)I", item, item)
        return
    is_hashed = "Set" in m.receiver or "Map" in m.receiver or m.receiver.endswith("Properties")
    with m.when(build.all_of([not_null(item), build.not_(is_value(item))])), m.repeatedly():
        if is_hashed:
            with m.when():
                m.call(OBJECT, "hashCode", "()I", item)
        with m.when():
            other = m.get(m.this, ITEMS)
            with m.when():
                m.call(OBJECT, "equals", f"(L{OBJECT};)Z", item, other)
            are_ordered = [build.instanceof(each, COMPARABLE) for each in (item, other)]
            with m.when(build.all_of([build.truth(is_hashed), *are_ordered])), m.when():  # In a bucket that is a tree.
                m.call(COMPARABLE, "compareTo", f"(L{OBJECT};)I", item, other)


def list_of(m: Model, pick: Callable[[], Term], name: str = LIST_CLASSES[0], size: Term | None = None) -> Term:
    """A new collection of any number of picked elements."""
    made = m.new(name)
    m.set(made, SIZE, size or m.number(0, MAX_INT))
    with m.repeatedly():
        m.set(made, ITEMS, pick())
    return made


# ---- reading

_STORED = (*LIST_CLASSES, *SET_CLASSES, *QUEUE_CLASSES, *FIXED_LIST_CLASSES, *FIXED_SET_CLASSES)
STORED = Table(_STORED)
STORED.model("$pick()")(lambda m: m.returns(m.get(m.this, ITEMS)))
STORED.model("$version()")(lambda m: m.returns(build.ZERO if is_concurrent(m) else m.get(m.this, VERSION)))


@STORED.model("$drop()")
def _drop(m: Model) -> None:
    """Removes the element that an iterator is at."""
    can_drop = m.receiver not in (*FIXED_LIST_CLASSES, *FIXED_SET_CLASSES, LIST_CLASSES[2])
    m.require(build.truth(can_drop), "java/lang/UnsupportedOperationException")
    resize(m, -1)


@STORED.model("$size()")
def checked_size(m: Model) -> None:
    enter(m)
    m.returns(size_of(m, m.this))


@STORED.model("contains(Object)")
def _contains(m: Model) -> None:
    enter(m)
    look_for(m, m.args[0])
    m.returns_when(None, build.ZERO)
    m.assume(ordered(1, m.get(m.this, SIZE)))
    m.returns(build.ONE)


VIEW_CLASSES = in_util("Set Collection")
ITERABLES = Table((*_STORED, ARRAY_LIST, *VIEW_CLASSES, "java/util/ServiceLoader"))
ITERABLES.model("size()")(lambda m: m.returns(m.ghost("$size", m.this, "I")))
ITERABLES.model("isEmpty()")(lambda m: m.returns(build.as_int(build.eq(m.ghost("$size", m.this, "I"), build.ZERO))))


def for_each(m: Model, source: Term, action: Callable[[Term], object]) -> None:
    m.ghost("$size", source, "I")
    version = m.ghost("$version", source, "I")
    with m.repeatedly():
        action(m.ghost("$pick", source))
        m.require(build.eq(m.ghost("$version", source, "I"), version), MODIFIED)


@ITERABLES.model("forEach(Consumer)")
def _for_each(m: Model) -> None:
    m.require_not_null(*m.args)
    for_each(m, m.this, lambda item: m.apply("java/util/function/Consumer", m.args[0], item))


ITERABLES.model("toString()")(lambda m: for_each(m, m.this, m.stringify))


@ITERABLES.model("toArray()")
def _to_array(m: Model) -> None:
    size = m.ghost("$size", m.this, "I")
    m.emit(ir.New(array := m.temporary(m.this.sort), OBJECTS, (size,), filled=True))
    with m.repeatedly():
        m.emit(ir.Store(element_of(array, m.index_below(size), OBJECTS), m.ghost("$pick", m.this)))
    m.returns(array)


@ITERABLES.model("toArray(Object[])")
def _to_typed_array(m: Model) -> None:
    m.require_not_null(*m.args)
    m.give_up_when(build.ne(build.length(m.args[0]), build.ZERO))
    size = m.ghost("$size", m.this, "I")
    m.returns_when(build.eq(size, build.ZERO), m.args[0])
    array = m.array_like(m.args[0], size)
    with m.repeatedly():
        item = m.ghost("$pick", m.this)
        m.require(build.storable(array, item), "java/lang/ArrayStoreException")
        m.emit(ir.Store(element_of(array, m.index_below(size), OBJECTS), item))
    m.returns(array)


INDEXED = Table((*LIST_CLASSES, *FIXED_LIST_CLASSES, ARRAY_LIST))


@INDEXED.model("get(int)")
def _get(m: Model) -> None:
    m.require(is_index(m.args[0], m.ghost("$size", m.this, "I")), OUT_OF_BOUNDS)
    m.returns(m.ghost("$pick", m.this))


@INDEXED.model("indexOf(Object)")
def _index_of(m: Model) -> None:
    m.give_up_when(build.truth(m.receiver == ARRAY_LIST))
    size = m.ghost("$size", m.this, "I")
    look_for(m, m.args[0])
    m.returns_when(None, build.const(-1))
    m.returns(m.index_below(size))


JOINING = Table((STRING,))


@JOINING.model("join(CharSequence,Iterable)")
def _join(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require_plain(m.args[0])
    for_each(m, m.args[1], m.stringify)
