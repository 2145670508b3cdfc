"""Models for maps, their views, and `Properties`. A live map that nobody writes again is a table of constants."""

from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models import ghosts
from rddsa._libraries.models.collection_changes import clear, iterating
from rddsa._libraries.models.collections import (
    HASHTABLE,
    KEY_SET_VIEW,
    MODIFIED,
    VIEW_CLASSES,
    calling_back,
    checked_size,
    compare_orders,
    drop,
    enter,
    enter_to_change,
    equate,
    for_each,
    has_own_equality,
    in_util,
    is_concurrent,
    is_fixed,
    is_value,
    look_for,
    order_of,
    rehash,
    resize,
    return_shared_if_empty,
    stored,
    version_of,
)
from rddsa._libraries.models.ghosts import (
    ARGUMENT,
    ENTRIES,
    IS_EXPOSED,
    ITEMS,
    MAPPED_VALUE,
    NODES,
    ROLE,
    SIZE,
    SOURCE,
    VALUES,
)
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, UNSUPPORTED, Model, is_true, not_null, ordered
from rddsa._libraries.models.races import require_no_race
from rddsa._libraries.models.readers import HASH_NODES, TREE_NODE
from rddsa._libraries.models.table import Table

_OBJECT, _STRING = f"L{OBJECT};", f"L{STRING};"
_PROPERTIES, _CONCURRENT, _TREE, _ENTRY = in_util("Properties concurrent/ConcurrentHashMap TreeMap Map$Entry")
_CHANGING = (*in_util("HashMap LinkedHashMap"), _TREE, _CONCURRENT, _PROPERTIES, HASHTABLE)
_FIXED = in_util("ImmutableCollections$MapN ImmutableCollections$Map1 Collections$EmptyMap")
_VIEWS = ("keySet", "values", "entrySet")
_KEYS, _VALUES = build.const(_VIEWS.index("keySet")), build.const(_VIEWS.index("values"))
_FUNCTION = "java/util/function/"


def _lookup(m: Model, key: Term) -> Term:
    """Null where the key is absent. Only a key that cannot change is sure to find the same entry twice."""
    look_for(m, key)
    found = m.copy(build.NULL)
    with m.when(ordered(1, m.get(m.this, SIZE)) if is_fixed(m) else build.TRUE):
        m.emit(ir.Load(found, build.entry(m.this, key, ENTRIES)))
        with m.when(build.any_of([build.not_(is_value(key)), not_null(order_of(m))])):
            m.emit(ir.Assign(found, build.NULL))
            with m.when():
                m.emit(ir.Assign(found, m.get(m.this, VALUES)))
    return found


def _read(m: Model, key: Term) -> Term:
    enter(m)
    return _lookup(m, key)


def _holds_null(m: Model) -> None:
    m.assume(build.eq(stored(m, VALUES), build.NULL))


def _store(m: Model, key: Term, value: Term, old: Term) -> None:
    if is_concurrent(m) or m.receiver == HASHTABLE:
        m.require_not_null(value)
    m.set(m.this, ITEMS, key)
    m.set(m.this, VALUES, value)
    m.emit(ir.Store(build.entry(m.this, key, ENTRIES), value))
    # Where a value may be null, a key that gave null may still have been there.
    with m.when(build.eq(old, build.NULL)), m.when(build.TRUE if is_concurrent(m) else None):
        resize(m, 1)
    rehash(m)


def _delete(m: Model, key: Term) -> None:
    m.emit(ir.Store(build.entry(m.this, key, ENTRIES), build.NULL))
    with m.when():
        resize(m, -1)


def _write_any_keys(m: Model, map_: Term, value: Term) -> None:
    m.emit(ir.Store(build.entry(map_, m.havoc(_OBJECT), ENTRIES), value))


MAPS = Table((*_CHANGING, *_FIXED))
MAPS.model("size() $size()")(checked_size)
MAPS.model("isEmpty()")(lambda m: m.returns(build.as_int(build.eq(m.ghost("$size", m.this, "I"), build.ZERO))))
MAPS.model("$order()")(lambda m: m.returns(order_of(m)))
MAPS.model("$pick()")(lambda m: m.returns(stored(m)))
MAPS.model("$pickValue()")(lambda m: m.returns(stored(m, VALUES)))
MAPS.model("get(Object)")(lambda m: m.returns(_read(m, m.args[0])))


@MAPS.model("$version()")
def _version(m: Model) -> None:
    if m.receiver == HASHTABLE:  # Its iterators take no lock.
        require_no_race(m, m.this, changes=False)
    m.returns(version_of(m))


@MAPS.model("getOrDefault(*) containsKey(*)")
def _get_or(m: Model) -> None:
    found, is_test = _read(m, m.args[0]), m.result == "Z"
    m.returns_when(not_null(found), build.ONE if is_test else found)
    m.returns_when(None, build.ZERO if is_test else m.args[1])
    _holds_null(m)
    m.returns(build.ONE if is_test else build.NULL)


@MAPS.model("forEach(BiConsumer) toString()")
def _each_entry(m: Model) -> None:
    m.require_not_null(*m.args)
    enter(m)
    version = m.ghost("$version", m.this, "I")
    with m.repeatedly():
        pair = stored(m), stored(m, VALUES)
        if m.args:
            m.apply(f"{_FUNCTION}BiConsumer", m.args[0], *pair)
        for part in () if m.args else pair:
            m.stringify(part)
        m.require(build.eq(m.ghost("$version", m.this, "I"), version), MODIFIED)


def _part(m: Model, name: str, fields: dict[FieldRef, Term], borrowed: bool = False) -> Term:
    made = m.new(name, borrowed=borrowed)
    for ref, value in fields.items():
        m.set(made, ref, value)
    return made


def _return_shared_part(m: Model, name: str, fields: dict[FieldRef, Term], kept_in: FieldRef) -> None:
    """A view or an entry may be one that the map has handed out before."""
    fields = {SOURCE: m.this, **fields}
    with m.when(is_true(m.get(m.this, IS_EXPOSED))):  # Borrowing publishes the map, so it is done only here.
        m.returns(_part(m, name, fields, borrowed=True))
    with m.when():
        earlier = m.get(m.this, kept_in)
        m.assume(not_null(earlier))
        m.assume(build.eq(m.get(earlier, SOURCE), m.this))
        m.returns(earlier)
    made = _part(m, name, fields)
    m.set(m.this, kept_in, made)
    m.returns(made)


@MAPS.model("keySet() values() entrySet()")
def _view(m: Model) -> None:
    role = _VIEWS.index(m.method.ref.name)
    name = "java/util/Collection" if m.method.ref.name == "values" else "java/util/Set"
    fields = {ROLE: build.const(role)}
    if (m.receiver, m.method.ref.name) == (_CONCURRENT, "keySet"):
        name, fields[MAPPED_VALUE] = KEY_SET_VIEW, build.NULL
    _return_shared_part(m, name, fields, ghosts.VIEWS[role])


MAPS.model("$pickEntry()")(lambda m: _return_shared_part(m, _ENTRY, {ARGUMENT: stored(m)}, NODES))

CHANGING = Table(_CHANGING)


@CHANGING.model("<init>() <init>(int) <init>(Map) putAll(Map)")
def _fill(m: Model) -> None:
    if m.types == ("I",):
        m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    elif m.args:
        (source,) = m.args
        m.require_not_null(source)
        enter_to_change(m)
        m.ghost("$size", source, "I")
        compare_orders(m, source)
        with m.repeatedly():
            key, value = m.ghost("$pick", source), m.ghost("$pickValue", source)
            with iterating(m, source, key):
                _store(m, key, value, _lookup(m, key))


@CHANGING.model("put(*) setProperty(*) putIfAbsent(*)")
def _put(m: Model) -> None:
    enter_to_change(m)
    old = _lookup(m, m.args[0])
    if m.method.ref.name == "putIfAbsent":
        if is_concurrent(m) or m.receiver == HASHTABLE:
            m.require_not_null(m.args[1])
        m.returns_when(not_null(old), old)
    _store(m, m.args[0], m.args[1], old)
    m.returns(old)


@CHANGING.model("remove(Object)")
def _remove(m: Model) -> None:
    enter_to_change(m)
    old = _lookup(m, m.args[0])
    _delete(m, m.args[0])
    m.returns(old)


@CHANGING.model("computeIfAbsent(*) computeIfPresent(*) compute(*) merge(*)")
def _compute(m: Model) -> None:
    name, (key, *_, function) = m.method.ref.name, m.args
    m.require_not_null(*m.args[1:])
    enter_to_change(m)
    old, version = _lookup(m, key), version_of(m)
    if name.startswith("computeIf"):
        m.returns_when(not_null(old) if name == "computeIfAbsent" else build.eq(old, build.NULL), old)
    new = m.copy(m.args[1])
    # A plain map notices that the function has changed it. A concurrent one is left in the middle of an update.
    guarded = m.this if is_concurrent(m) or m.receiver == HASHTABLE else build.NULL
    with m.when(not_null(old) if name == "merge" else build.TRUE), calling_back(m, guarded):
        given = {"computeIfAbsent": (key,), "merge": (old, m.args[1])}.get(name, (key, old))
        m.emit(ir.Assign(new, m.apply(_FUNCTION + ("BiFunction" if given[1:] else "Function"), function, *given)))
    m.require(build.eq(version_of(m), version), MODIFIED)
    look_for(m, key)  # It may search again for the place to change.
    with m.when(not_null(new)):
        _store(m, key, new, old)
        m.returns(new)
    if name != "computeIfAbsent":
        _delete(m, key)
    m.returns(build.NULL)


@CHANGING.model("clear()")
def _clear(m: Model) -> None:
    clear(m)
    _write_any_keys(m, m.this, build.NULL)


@CHANGING.model("$drop()")
def _drop(m: Model) -> None:
    drop(m)
    _write_any_keys(m, m.this, build.NULL)


CONCURRENT = Table((_CONCURRENT,))


@CONCURRENT.model("newKeySet() keySet(Object)")
def _new_key_set(m: Model) -> None:
    m.require_not_null(*m.args)
    map_, value = (m.this, m.args[0]) if m.args else (m.new(_CONCURRENT), m.anything("Ljava/lang/Boolean;"))
    m.returns(_part(m, KEY_SET_VIEW, {SOURCE: map_, ROLE: _KEYS, MAPPED_VALUE: value}))


FACTORIES = Table(("java/util/Map",))


@FACTORIES.model("of(*)")
def _fixed(m: Model) -> None:
    m.require_not_null(*m.args)
    size = build.const(len(m.args) // 2)
    return_shared_if_empty(m, _FIXED[0], size)
    made = m.new(_FIXED[0])
    m.set(made, SIZE, size)
    if len(m.args) > 2:
        m.may_raise(ILLEGAL_ARGUMENT)  # For a duplicate.
    for key, value in zip(m.args[::2], m.args[1::2], strict=True):
        with m.when(build.not_(is_value(key))):
            m.require_plain(key)
        m.set(made, ITEMS, key)
        m.set(made, VALUES, value)
        m.emit(ir.Store(build.entry(made, key, ENTRIES), value))
    m.returns(made)


# ---- views and entries

VIEWS = Table(VIEW_CLASSES)
VIEWS.model("$size()")(lambda m: m.returns(m.ghost("$size", m.get(m.this, SOURCE), "I")))
VIEWS.model("$version()")(lambda m: m.returns(m.ghost("$version", m.get(m.this, SOURCE), "I")))
VIEWS.model("$order()")(lambda m: m.returns(m.ghost("$order", m.get(m.this, SOURCE))))
VIEWS.model("$drop()")(lambda m: m.ghost("$drop", m.get(m.this, SOURCE), "V"))


@VIEWS.model("removeIf(Predicate)")
def _remove_if(m: Model) -> None:
    m.require_not_null(*m.args)
    source = m.get(m.this, SOURCE)
    compares_values = build.all_of([build.instanceof(source, _CONCURRENT), build.ne(m.get(m.this, ROLE), _KEYS)])
    with m.repeatedly():
        for_each(m, m.this, lambda item: m.apply(f"{_FUNCTION}Predicate", m.args[0], item))
        with m.when(compares_values), m.when():  # With the one that was tested, if it has been replaced since.
            value = m.ghost("$pickValue", source)
            with m.when(has_own_equality(value)):
                equate(m, value, m.ghost("$pickValue", source))
        with m.when():
            m.ghost("$drop", source, "V")


@VIEWS.model("$pick()")
def _pick(m: Model) -> None:
    source, role = m.get(m.this, SOURCE), m.get(m.this, ROLE)
    with m.when(build.eq(role, _KEYS)):
        m.returns(m.ghost("$pick", source))
    with m.when(build.eq(role, _VALUES)):
        m.returns(m.ghost("$pickValue", source))
    m.returns(m.ghost("$pickEntry", source))


def _checked_source(m: Model) -> Term:
    source = m.get(m.this, SOURCE)
    m.ghost("$size", source, "I")  # Opaque unless the map has a model.
    return source


KEY_SETS = Table((KEY_SET_VIEW,))
KEY_SETS.model("clear()")(lambda m: m.call(_CONCURRENT, "clear", "()V", _checked_source(m)))


@KEY_SETS.model("contains(Object) remove(Object)")
def _find_key(m: Model) -> None:
    name = "get" if m.method.ref.name == "contains" else "remove"
    found = m.call(_CONCURRENT, name, f"({_OBJECT}){_OBJECT}", _checked_source(m), *m.args)
    m.returns_when(not_null(found), build.ONE)
    m.returns(build.ZERO)


def _add_key(m: Model, key: Term, value: Term) -> Term:
    return m.call(_CONCURRENT, "putIfAbsent", f"({_OBJECT * 2}){_OBJECT}", _checked_source(m), key, value)


@KEY_SETS.model("add(Object) addAll(Collection)")
def _add_keys(m: Model) -> None:
    (given,), value = m.args, m.get(m.this, MAPPED_VALUE)
    m.require(not_null(value), UNSUPPORTED)
    if m.method.ref.name == "add":
        m.returns_when(not_null(_add_key(m, given, value)), build.ZERO)
        m.returns(build.ONE)
    else:
        m.require_not_null(given)
        for_each(m, given, lambda key: _add_key(m, key, value))


# A live entry is a node of its map, so its fields are state that the map's model keeps in ghosts.
MAP_ENTRIES = Table((_ENTRY, *HASH_NODES, TREE_NODE))
MAP_ENTRIES.model("getValue()")(lambda m: m.returns(m.ghost("$pickValue", m.get(m.this, SOURCE))))
LIST_NODES = Table(in_util("LinkedList$Node"))
"""It has no rows. That the class is in a table keeps the JDK's own code from being followed into its fields."""


@MAP_ENTRIES.model("getKey()")
def _get_key(m: Model) -> None:
    if m.receiver not in HASH_NODES:
        source = m.get(m.this, SOURCE)
        with m.when(build.instanceof(source, _TREE)):  # A removal may move another key into the node.
            m.returns(m.ghost("$pick", source))
    m.returns(m.get(m.this, ARGUMENT))


@MAP_ENTRIES.model("setValue(Object)")
def _set_value(m: Model) -> None:
    source = _checked_source(m)
    # The entries of other maps are copies, some of which write through and some of which refuse.
    m.give_up_when(build.not_(build.any_of(build.instanceof(source, name) for name in ("java/util/HashMap", _TREE))))
    old = m.ghost("$pickValue", source)
    m.set(source, VALUES, m.args[0])
    _write_any_keys(m, source, m.args[0])
    m.returns(old)


# ---- properties

PROPERTIES = Table((_PROPERTIES,))
PROPERTIES.model("<init>(Properties)")(lambda m: m.set(m.this, SOURCE, m.args[0]))


@PROPERTIES.model("getProperty(*)")
def _get_property(m: Model) -> None:
    found = _read(m, m.args[0])
    m.returns_when(build.instanceof(found, STRING), found)
    defaults = m.get(m.this, SOURCE)
    with m.when(not_null(defaults)):
        inherited = m.call(_PROPERTIES, "getProperty", f"({_STRING}){_STRING}", defaults, m.args[0])
        m.returns_when(not_null(inherited), inherited)
    m.returns(m.args[1] if len(m.args) > 1 else build.NULL)


@PROPERTIES.model("load(*)")
def _load(m: Model) -> None:
    m.accept_arguments()
    enter_to_change(m)
    with m.repeatedly():
        key = m.anything(_STRING)
        _store(m, key, m.anything(_STRING), _lookup(m, key))
    m.may_raise(ILLEGAL_ARGUMENT)  # For a malformed escape.


CHANGING.omits(
    "calls:Comparable.compareTo raises:IllegalStateException",
    "It may help another thread's insertion to resize the table, and the model of that insertion has these.",
    "clear()",
)
FACTORIES.omits("calls:Object.*", "The call is opaque for a key of the application's own class.")
KEY_SETS.omits("calls:* keeps:1 null:1", "The model passes the key to the map's `putIfAbsent`.", "add(Object)")
MAP_ENTRIES.omits("null:1", "The model gives up on an entry of a concurrent map.")
KEY_SETS.omits("keeps:1 null:returned", "The model passes each key to the map's `putIfAbsent`.", "addAll(Collection)")
KEY_SETS.omits("raises:IllegalStateException", "The map's `putIfAbsent` has it.", "add(Object) addAll(Collection)")
CHANGING.omits("null:returned", "No modelled map has a null in the place of an entry.", "putAll(Map) <init>(Map)")
VIEWS.omits(
    "raises:IllegalStateException",
    "It may help another thread's insertion to resize the table, and the model of that insertion has this.",
    "removeIf(Predicate)",
)
