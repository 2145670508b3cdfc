"""Models for lists, sets, queues and their iterators.

A collection is its size, a summary of its elements, and a version that changes with it. Everything that can be
iterated has the ghost methods `$pick` (some element; it never returns if there is none), `$size` and `$version`.
"""

from collections.abc import Callable

from rddsa._classfile.names import BOXES, OBJECT, STRING, class_name
from rddsa._ir import statements as ir
from rddsa._models.ghosts import EXPECTED, IS_BOUNDED, IS_ODD, ITEMS, SIZE, SOURCE, STATE, VERSION
from rddsa._models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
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
_MAX_INT = RANGES["I"][1]
_COMPARABLE = "java/lang/Comparable"


def in_util(names: str) -> tuple[str, ...]:
    return tuple(f"java/util/{name}" for name in names.split())


_LISTS = in_util("ArrayList LinkedList concurrent/CopyOnWriteArrayList")
_SETS = in_util("HashSet LinkedHashSet TreeSet concurrent/ConcurrentHashMap$KeySetView")
_BLOCKING = in_util("concurrent/LinkedBlockingQueue concurrent/ArrayBlockingQueue")
_QUEUES = (*in_util("LinkedList ArrayDeque concurrent/ConcurrentLinkedQueue"), *_BLOCKING)
_FIXED_LISTS = in_util("ImmutableCollections$ListN ImmutableCollections$List12")
_FIXED_SETS = in_util("ImmutableCollections$SetN ImmutableCollections$Set12")
_ARRAY_LIST = "java/util/Arrays$ArrayList"
_TAKES_NULL = (*_LISTS, _ARRAY_LIST, *in_util("HashSet LinkedHashSet HashMap LinkedHashMap"))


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
    m.assume(ordered(max(-change, 0), size, _MAX_INT - max(change, 0)))
    m.set(m.this, SIZE, plus(size, change))
    m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


def is_value(item: Term) -> Term:
    """Whether it is of a JDK class whose `equals` and `hashCode` we know to be harmless and steady."""
    return build.any_of(build.instanceof(item, name) for name in (STRING, "java/lang/Enum", *BOXES.values()))


def look_for(m: Model, item: Term) -> None:
    """The calls that finding an element or key makes."""
    if m.receiver not in _TAKES_NULL:
        m.require_not_null(item)
    if "Tree" in m.receiver:
        m.require(build.instanceof(item, _COMPARABLE), "java/lang/ClassCastException")
        with m.repeatedly():
            m.call(_COMPARABLE, "compareTo", f"(L{OBJECT};)I", item, m.get(m.this, ITEMS))
        with m.when():
            m.call(_COMPARABLE, "compareTo", f"(L{OBJECT};)I", item, item)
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
            are_ordered = [build.instanceof(each, _COMPARABLE) for each in (item, other)]
            with m.when(build.all_of([build.truth(is_hashed), *are_ordered])), m.when():  # In a bucket that is a tree.
                m.call(_COMPARABLE, "compareTo", f"(L{OBJECT};)I", item, other)


def list_of(m: Model, pick: Callable[[], Term], name: str = _LISTS[0], size: Term | None = None) -> Term:
    """A new collection of any number of picked elements."""
    made = m.new(name)
    m.set(made, SIZE, size or m.number(0, _MAX_INT))
    with m.repeatedly():
        m.set(made, ITEMS, pick())
    return made


# ---- reading

_STORED = (*_LISTS, *_SETS, *_QUEUES, *_FIXED_LISTS, *_FIXED_SETS)
STORED = Table(_STORED)
STORED.model("$pick()")(lambda m: m.returns(m.get(m.this, ITEMS)))
STORED.model("$version()")(lambda m: m.returns(build.ZERO if is_concurrent(m) else m.get(m.this, VERSION)))


@STORED.model("$drop()")
def _drop(m: Model) -> None:
    """Removes the element that an iterator is at."""
    can_drop = m.receiver not in (*_FIXED_LISTS, *_FIXED_SETS, _LISTS[2])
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
ITERABLES = Table((*_STORED, _ARRAY_LIST, *VIEW_CLASSES, "java/util/ServiceLoader"))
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


INDEXED = Table((*_LISTS, *_FIXED_LISTS, _ARRAY_LIST))


@INDEXED.model("get(int)")
def _get(m: Model) -> None:
    m.require(is_index(m.args[0], m.ghost("$size", m.this, "I")), OUT_OF_BOUNDS)
    m.returns(m.ghost("$pick", m.this))


@INDEXED.model("indexOf(Object)")
def _index_of(m: Model) -> None:
    m.give_up_when(build.truth(m.receiver == _ARRAY_LIST))
    size = m.ghost("$size", m.this, "I")
    look_for(m, m.args[0])
    m.returns_when(None, build.const(-1))
    m.returns(m.index_below(size))


# ---- iterators

_UNUSED, _HAS_NEXT, _AFTER_NEXT, _AFTER_REMOVE = map(build.const, range(4))
ITERATORS = Table(in_util("Iterator ArrayList$Itr"))


@ITERABLES.model("iterator()")
def _iterator(m: Model) -> None:
    m.ghost("$size", m.this, "I")
    made = m.new("java/util/Iterator")
    m.set(made, SOURCE, m.this)
    m.set(made, EXPECTED, m.ghost("$version", m.this, "I"))
    m.returns(made)


@ITERATORS.model("hasNext()")
def _has_next(m: Model) -> None:
    m.returns_when(None, build.ZERO)
    m.set(m.this, STATE, _HAS_NEXT)
    m.returns(build.ONE)


def _unchanged_source(m: Model) -> Term:
    source = m.get(m.this, SOURCE)
    m.require(build.eq(m.ghost("$version", source, "I"), m.get(m.this, EXPECTED)), MODIFIED)
    return source


@ITERATORS.model("next()")
def _next(m: Model) -> None:
    source, state = _unchanged_source(m), m.get(m.this, STATE)
    with m.when(build.ne(state, _HAS_NEXT)):
        m.require(build.all_of([build.eq(state, _UNUSED), ordered(1, m.ghost("$size", source, "I"))]), NO_ELEMENT)
    m.set(m.this, STATE, _AFTER_NEXT)
    m.returns(m.ghost("$pick", source))


@ITERATORS.model("remove()")
def _remove_current(m: Model) -> None:
    m.require(build.eq(m.get(m.this, STATE), _AFTER_NEXT), ILLEGAL_STATE)
    source = _unchanged_source(m)
    with m.when():
        m.ghost("$drop", source, "V")
    m.set(m.this, STATE, _AFTER_REMOVE)
    m.set(m.this, EXPECTED, m.ghost("$version", source, "I"))


# ---- changing

CHANGING = Table((*_LISTS, *_SETS, *_QUEUES))


def _insert(m: Model, item: Term, may_refuse: bool = False) -> None:
    if m.receiver in _SETS:
        look_for(m, item)
    elif m.receiver not in _TAKES_NULL:
        m.require_not_null(item)
    if m.receiver in _BLOCKING and not may_refuse:
        m.require(build.eq(m.get(m.this, IS_BOUNDED), build.ZERO), ILLEGAL_STATE)
    m.set(m.this, ITEMS, item)


@CHANGING.model("<init>() <init>(int) <init>(Collection)")
def _new_collection(m: Model) -> None:
    if m.types == ("I",):
        m.require(ordered(int(m.receiver in _BLOCKING), m.args[0]), ILLEGAL_ARGUMENT)
        m.set(m.this, IS_BOUNDED, build.const(m.receiver in _BLOCKING))
    elif m.args:
        _add_all(m)


@CHANGING.model("addAll(Collection)")
def _add_all(m: Model) -> None:
    m.require_not_null(*m.args)
    enter(m)
    before, more = size_of(m, m.this), m.ghost("$size", m.args[0], "I")
    with m.repeatedly():
        _insert(m, m.ghost("$pick", m.args[0]))
    total = m.number(before, _MAX_INT)
    if m.receiver not in _SETS and not is_concurrent(m):
        m.assume(build.eq(total, build.binary("add", before, more)))
    m.set(m.this, SIZE, total)
    m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1) if m.method.ref.name != "<init>" else build.ZERO)


@CHANGING.model(
    "add(Object) addFirst(Object) addLast(Object) push(Object) offer(Object) offerFirst(*) offerLast(*) put(Object)"
)
def _add(m: Model) -> None:
    name = m.method.ref.name
    m.may_wait = name == "put"
    m.give_up_when(build.truth(m.receiver in _SETS and name != "add"))
    enter(m)
    _insert(m, m.args[0], may_refuse=name in ("offer", "put"))
    if m.receiver in _SETS:
        m.returns_when(None, build.ZERO)
    elif m.receiver in _BLOCKING and name == "offer":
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


LISTS = Table(_LISTS)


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
            m.require(build.instanceof(a, _COMPARABLE), "java/lang/RuntimeException")
            m.call(_COMPARABLE, "compareTo", f"(L{OBJECT};)I", a, b)
    with m.when():
        m.set(m.this, VERSION, plus(m.get(m.this, VERSION), 1))


QUEUES = Table(_QUEUES)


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


JOINING = Table((STRING,))


@JOINING.model("join(CharSequence,Iterable)")
def _join(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require_plain(m.args[0])
    for_each(m, m.args[1], m.stringify)


# ---- fixed collections, and lists over arrays

FACTORIES = Table(in_util("List Set"))


@FACTORIES.model("of(*) copyOf(*)")
def _fixed(m: Model) -> None:
    m.require_not_null(*m.args)
    is_list = class_name(m.result) == "java/util/List"
    name = (_FIXED_LISTS if is_list else _FIXED_SETS)[0]

    def pick() -> Term:
        if m.types == (OBJECTS,):
            item = m.load(element_of(m.args[0], m.index_below(build.length(m.args[0])), OBJECTS))
        elif m.method.ref.name == "copyOf":
            item = m.ghost("$pick", m.args[0])
        else:
            item = m.copy(m.args[0] if m.args else m.havoc(f"L{OBJECT};"))
            m.assume(build.truth(bool(m.args)))
            for other in m.args[1:]:
                with m.when():
                    m.emit(ir.Assign(item, other))
        m.require_not_null(item)
        m.assume(not_null(item))
        if not is_list:
            with m.when(build.not_(is_value(item))):
                m.require_plain(item)
        return item

    if not is_list and m.method.ref.name == "of" and m.types not in ((), (f"L{OBJECT};",)):
        m.may_raise(ILLEGAL_ARGUMENT)  # For a duplicate.
    size = build.length(m.args[0]) if m.types == (OBJECTS,) else build.const(len(m.args))
    if m.method.ref.name == "copyOf":
        size = m.ghost("$size", m.args[0], "I") if is_list else m.number(0, m.ghost("$size", m.args[0], "I"))
    m.returns(list_of(m, pick, name, size))


ARRAYS = Table(("java/util/Arrays",))


@ARRAYS.model("asList(*)")
def _as_list(m: Model) -> None:
    m.require_not_null(*m.args)
    made = m.new(_ARRAY_LIST)
    m.set(made, SOURCE, m.args[0])
    m.returns(made)


ARRAY_LISTS = Table((_ARRAY_LIST,))
ARRAY_LISTS.model("$size()")(lambda m: m.returns(build.length(m.get(m.this, SOURCE))))
ARRAY_LISTS.model("$version()")(lambda m: m.returns(build.ZERO))


@ARRAY_LISTS.model("$pick()")
def _pick_from_array(m: Model) -> None:
    array = m.get(m.this, SOURCE)
    m.returns(m.load(element_of(array, m.index_below(build.length(array)), OBJECTS)))


SERVICES = Table(("java/util/ServiceLoader",))
SERVICES.model("$size()")(lambda m: m.returns(m.number(0, _MAX_INT)))
SERVICES.model("$version()")(lambda m: m.returns(build.ZERO))
SERVICES.model("$pick()")(lambda m: m.returns(m.ghost("$provide", m.get(m.this, SOURCE))))


@SERVICES.model("load(Class)")
def _load_services(m: Model) -> None:
    m.require_not_null(*m.args)
    made = m.new("java/util/ServiceLoader")
    m.set(made, SOURCE, m.args[0])
    m.returns(made)
