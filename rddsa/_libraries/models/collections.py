"""What lists, sets and queues have in common, and models for reading them.

A collection is its size, a summary of its elements, and a version that changes with it. Everything that can be
iterated has the ghost methods `$pick` (some element; it never returns if there is none), `$size`, `$version` and
`$store` (the collection whose storage a traversal reads in place, or null).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.comparators import compare_by
from rddsa._libraries.models.ghosts import IN_CALLBACK, IS_EXPOSED, IS_ODD, ITEMS, ORDER, SIZE, VERSION
from rddsa._libraries.models.model import (
    OUT_OF_BOUNDS,
    RUNTIME,
    UNSUPPORTED,
    Model,
    element_of,
    is_index,
    is_true,
    not_null,
    ordered,
    plus,
)
from rddsa._libraries.models.table import Table

MODIFIED = "java/util/ConcurrentModificationException"
NO_ELEMENT = "java/util/NoSuchElementException"
OBJECTS = f"[L{OBJECT};"
MAX_INT = RANGES["I"][1]
COMPARABLE = "java/lang/Comparable"
_CLASS_CAST = "java/lang/ClassCastException"


def in_util(names: str) -> tuple[str, ...]:
    return tuple(f"java/util/{name}" for name in names.split())


RESIZABLE_LIST, LINKED_LIST, COPYING_LIST = in_util("ArrayList LinkedList concurrent/CopyOnWriteArrayList")
VECTORS = in_util("Vector Stack")
LIST_CLASSES = (RESIZABLE_LIST, LINKED_LIST, COPYING_LIST, *VECTORS)
HASHTABLE = "java/util/Hashtable"
COPYING_SET, LINKED_DEQUE, HEAP = in_util(
    "concurrent/CopyOnWriteArraySet concurrent/ConcurrentLinkedDeque PriorityQueue"
)
SET_CLASSES = (*in_util("HashSet LinkedHashSet TreeSet"), COPYING_SET)
ARRAY_DEQUE, LINKED_QUEUE = in_util("ArrayDeque concurrent/ConcurrentLinkedQueue")
BLOCKING_CLASSES = in_util("concurrent/LinkedBlockingQueue concurrent/ArrayBlockingQueue")
QUEUE_CLASSES = (LINKED_LIST, ARRAY_DEQUE, LINKED_QUEUE, LINKED_DEQUE, HEAP, *BLOCKING_CLASSES)
FIXED_LIST_CLASSES = in_util("ImmutableCollections$ListN ImmutableCollections$List12 Collections$EmptyList")
FIXED_SET_CLASSES = in_util("ImmutableCollections$SetN ImmutableCollections$Set12 Collections$EmptySet")
ARRAY_LIST = "java/util/Arrays$ArrayList"
KEY_SET_VIEW = "java/util/concurrent/ConcurrentHashMap$KeySetView"
TAKES_NULL = (*LIST_CLASSES, ARRAY_LIST, COPYING_SET, *in_util("HashSet LinkedHashSet HashMap LinkedHashMap"))
_ARRAY_QUEUES = (ARRAY_DEQUE, "java/util/concurrent/ArrayBlockingQueue")


def is_concurrent(m: Model) -> bool:
    return "/concurrent/" in m.receiver or m.receiver == "java/util/Properties"


def is_fixed(m: Model) -> bool:
    return m.receiver.startswith(("java/util/ImmutableCollections$", "java/util/Collections$Empty"))


def is_hashed(m: Model) -> bool:
    return "Tree" not in m.receiver and any(word in m.receiver for word in ("Set", "Map", "Properties", "Hash"))


def enter(m: Model) -> None:
    """Every operation begins here: the model holds only for a known state that no other thread is changing."""
    if is_fixed(m):
        return
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    if not is_concurrent(m) and m.receiver not in (*VECTORS, HASHTABLE):  # The last two lock themselves.
        # Two loads of the version differ only in a race, and then the JDK's code may fail in any way.
        m.require(build.eq(m.get(m.this, VERSION), m.get(m.this, VERSION)), RUNTIME)


def enter_to_change(m: Model) -> None:
    """A change from inside a callback breaks what the waiting operation relies on, and no model holds after it."""
    if m.method.ref.name != "<init>":
        with m.when(is_true(m.get(m.this, IN_CALLBACK))):
            m.set(m.this, IS_ODD, build.ONE)
        enter(m)


@contextmanager
def calling_back(m: Model, collection: Term) -> Iterator[None]:
    """Around callbacks during which the collection must not change. It may be null."""
    with m.when(not_null(collection)):
        m.emit(ir.Store(build.field(collection, IN_CALLBACK), build.ONE))
    yield
    with m.when(not_null(collection)):
        m.emit(ir.Store(build.field(collection, IN_CALLBACK), build.ZERO))
        m.require(build.eq(m.get(collection, IS_ODD), build.ZERO), RUNTIME)


def version_of(m: Model) -> Term:
    """As an iterator sees it: those of concurrent collections go on whatever happens."""
    return build.ZERO if is_concurrent(m) or is_fixed(m) else m.get(m.this, VERSION)


def stored(m: Model, summary: FieldRef = ITEMS) -> Term:
    """Some element, key or value. An empty immutable collection is borrowed, and so its summaries are unknown."""
    if is_fixed(m):
        m.assume(ordered(1, m.get(m.this, SIZE)))
    return m.get(m.this, summary)


def size_of(m: Model, collection: Term) -> Term:
    size = m.get(collection, SIZE)
    m.assume(ordered(0, size))
    return size


def _sift(m: Model) -> None:
    """A priority queue compares its elements whenever one comes or goes."""
    if m.receiver == HEAP:
        with calling_back(m, m.this), m.repeatedly():
            compare_by(m, m.get(m.this, ORDER), stored(m), stored(m))


def resize(m: Model, change: int) -> None:
    _sift(m)
    size = m.get(m.this, SIZE)
    m.assume(ordered(max(-change, 0), size, MAX_INT - max(change, 0)))
    set_size(m, plus(size, change))
    _sift(m)


def set_size(m: Model, size: Term) -> None:
    m.set(m.this, SIZE, size)
    m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


def is_value(item: Term) -> Term:
    """Whether it is of a JDK class whose `equals` and `hashCode` we know to be harmless and steady."""
    return build.any_of(build.instanceof(item, name) for name in (STRING, "java/lang/Enum", *BOXES.values()))


def has_own_equality(item: Term) -> Term:
    return build.all_of([not_null(item), build.not_(is_value(item))])


def compare(m: Model, a: Term, b: Term) -> None:
    m.call(COMPARABLE, "compareTo", f"(L{OBJECT};)I", a, b)


def equate(m: Model, a: Term, b: Term) -> None:
    m.call(OBJECT, "equals", f"(L{OBJECT};)Z", a, b)


def look_for(m: Model, item: Term) -> None:
    """The checks and calls that finding an element or key makes."""
    if m.receiver not in TAKES_NULL:
        m.require_not_null(item)
    if "Tree" in m.receiver:
        order = m.get(m.this, ORDER)
        m.require(build.any_of([not_null(order), build.instanceof(item, COMPARABLE)]), _CLASS_CAST)
        with calling_back(m, m.this), m.repeatedly():
            other = m.copy(item)  # The first key is compared with itself.
            with m.when():
                m.emit(ir.Assign(other, stored(m)))
            compare_by(m, order, item, other)
        return
    _probe(m, item)
    if m.receiver in (*FIXED_SET_CLASSES, HASHTABLE):  # These may ask their own element, and not the one looked for.
        with m.repeatedly():
            other = stored(m)
            with m.when(has_own_equality(other)), calling_back(m, build.NULL if is_fixed(m) else m.this):
                equate(m, other, item)


def _probe(m: Model, item: Term) -> None:
    guarded = build.NULL if is_fixed(m) else m.this
    with m.when(has_own_equality(item)), calling_back(m, guarded), m.repeatedly():
        if is_hashed(m):
            with m.when():
                m.call(OBJECT, "hashCode", "()I", item)
        with m.when():
            other = stored(m)
            with m.when():
                equate(m, item, other)
            if is_hashed(m):
                _order_in_bucket(m, item, other)


def _order_in_bucket(m: Model, a: Term, b: Term) -> None:
    with m.when(build.all_of(build.instanceof(each, COMPARABLE) for each in (a, b))), m.when():
        compare(m, a, b)


def rehash(m: Model) -> None:
    """Any new key may turn a bucket into a tree, which compares the keys that were there before."""
    _sift(m)
    if is_hashed(m):
        with m.repeatedly():
            key = stored(m)
            with m.when(has_own_equality(key)), calling_back(m, m.this):
                _order_in_bucket(m, key, stored(m))


def drop(m: Model) -> None:
    """Removes the element that an iterator is at. A hash table looks it up again."""
    enter_to_change(m)
    if is_hashed(m):
        with m.when():
            _probe(m, stored(m))
    resize(m, -1)


def list_of(m: Model, pick: Callable[[], Term], name: str = RESIZABLE_LIST, size: Term | None = None) -> Term:
    """A new collection of any number of picked elements."""
    made = m.new(name)
    m.set(made, SIZE, size or m.number(0, MAX_INT))
    with m.repeatedly():
        m.set(made, ITEMS, pick())
    return made


def return_shared_if_empty(m: Model, name: str, size: Term) -> None:
    """The JDK has one empty immutable list, set and map for all to share."""
    with m.when(build.eq(size, build.ZERO)):
        empty = m.new(name, borrowed=True)
        m.set(empty, SIZE, build.ZERO)
        m.set(empty, IS_EXPOSED, build.ONE)
        m.returns(empty)


# ---- reading

_STORED = (*LIST_CLASSES, *SET_CLASSES, *QUEUE_CLASSES, *FIXED_LIST_CLASSES, *FIXED_SET_CLASSES)
STORED = Table(_STORED)
STORED.model("$pick()")(lambda m: m.returns(stored(m)))
STORED.model("$version()")(lambda m: m.returns(version_of(m)))


@STORED.model("$drop()")
def _drop(m: Model) -> None:
    if is_fixed(m) or m.receiver in (COPYING_LIST, COPYING_SET):
        m.may_raise(UNSUPPORTED)
    else:
        drop(m)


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


VIEW_CLASSES = (*in_util("Set Collection"), KEY_SET_VIEW)
ITERABLES = Table((*_STORED, ARRAY_LIST, *VIEW_CLASSES))
ITERABLES.model("size()")(lambda m: m.returns(m.ghost("$size", m.this, "I")))
ITERABLES.model("isEmpty()")(lambda m: m.returns(build.as_int(build.eq(m.ghost("$size", m.this, "I"), build.ZERO))))
ITERABLES.model("$isFixed()")(lambda m: m.returns(build.const(is_fixed(m))))


def order_of(m: Model) -> Term:
    return m.get(m.this, ORDER) if "Tree" in m.receiver else build.NULL


def compare_orders(m: Model, source: Term) -> None:
    """A tree asks whether the source of its elements is sorted as it is."""
    if "Tree" in m.receiver:
        for order in order_of(m), m.ghost("$order", source):
            with m.when(not_null(order)), m.when():
                equate(m, order, m.havoc(f"L{OBJECT};"))


ORDERED = Table((*_STORED, ARRAY_LIST))
ORDERED.model("$order()")(lambda m: m.returns(order_of(m)))


@ITERABLES.model("$store()")
def _store(m: Model) -> None:
    m.returns(m.this if m.receiver in (RESIZABLE_LIST, LINKED_LIST, HEAP, *VECTORS, *_ARRAY_QUEUES) else build.NULL)


def for_each(m: Model, source: Term, action: Callable[[Term], object]) -> None:
    m.ghost("$size", source, "I")
    version = m.ghost("$version", source, "I")
    with m.repeatedly():
        action(m.ghost("$pick", source))
        m.require(build.eq(m.ghost("$version", source, "I"), version), MODIFIED)


@ITERABLES.model("forEach(Consumer)")
def _for_each(m: Model) -> None:
    m.require_not_null(*m.args)
    # These queues do not look for changes between one element and the next.
    with calling_back(m, m.this if m.receiver in _ARRAY_QUEUES else build.NULL):
        for_each(m, m.this, lambda item: m.apply("java/util/function/Consumer", m.args[0], item))


def _require_text(m: Model, item: Term) -> None:
    with m.when(not_null(item)):
        m.require_not_null(m.call(OBJECT, "toString", f"()L{STRING};", item))


@ITERABLES.model("toString()")
def _to_string(m: Model) -> None:
    for_each(
        m,
        m.this,
        lambda item: _require_text(m, item) if m.receiver in (LINKED_QUEUE, LINKED_DEQUE) else m.stringify(item),
    )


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

    def append(item: Term) -> None:
        m.require(
            build.any_of([build.eq(item, build.NULL), build.instanceof(item, "java/lang/CharSequence")]), _CLASS_CAST
        )
        _require_text(m, item)

    for_each(m, m.args[1], append)


ITERABLES.omits("calls:Compara*", "Only a view of a range compares its bounds, and it has no model.", "stream()")
ITERABLES.omits("shares", "What these hand out is a new iterator of the map or queue inside them.", "iterator()")
ITERABLES.omits("writes:1", "The model gives up unless the array has no elements to write.", "toArray(Object[])")
JOINING.omits("null:returned", "The model gives up unless the delimiter is of a JDK class.")
ITERABLES.omits(
    "raises:ConcurrentModificationException",
    "Only a race changes a view meanwhile, and its map's `$size` fails in a race.",
    "toArray() toArray(Object[])",
)
ITERABLES.omits("shares", "An empty collection shares its spliterator, and not the stream.", "stream()")
