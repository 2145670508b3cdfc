"""Models for maps, their views, and `Properties`. A live map that nobody writes again is a table of constants."""

from rddsa._classfile.names import OBJECT, STRING
from rddsa._ir import statements as ir
from rddsa._models.collection_changes import clear, remove_if
from rddsa._models.collections import (
    MODIFIED,
    VIEW_CLASSES,
    checked_size,
    enter,
    in_util,
    is_concurrent,
    is_value,
    look_for,
    resize,
)
from rddsa._models.ghosts import ARGUMENT, ENTRIES, IS_ODD, ITEMS, ROLE, SIZE, SOURCE, VALUES, VERSION
from rddsa._models.model import ILLEGAL_ARGUMENT, Model, not_null, ordered
from rddsa._models.table import Table
from rddsa._terms import build
from rddsa._terms.term import Term

_OBJECT, _STRING = f"L{OBJECT};", f"L{STRING};"
_PROPERTIES = "java/util/Properties"
_CHANGING = (*in_util("HashMap LinkedHashMap TreeMap concurrent/ConcurrentHashMap"), _PROPERTIES)
_FIXED = in_util("ImmutableCollections$MapN ImmutableCollections$Map1")
_VIEWS = ("keySet", "values", "entrySet")
_FUNCTION = "java/util/function/"


def _lookup(m: Model, key: Term) -> Term:
    """Null where the key is absent. Only a key that cannot change is sure to find the same entry twice."""
    enter(m)
    look_for(m, key)
    found = m.load(build.entry(m.this, key, ENTRIES))
    with m.when(build.not_(is_value(key))):
        m.emit(ir.Assign(found, build.NULL))
        with m.when():
            m.emit(ir.Assign(found, m.get(m.this, VALUES)))
    return found


def _holds_null(m: Model) -> None:
    m.assume(build.eq(m.get(m.this, VALUES), build.NULL))


def _store(m: Model, key: Term, value: Term, old: Term) -> None:
    if is_concurrent(m):
        m.require_not_null(value)
    m.set(m.this, ITEMS, key)
    m.set(m.this, VALUES, value)
    m.emit(ir.Store(build.entry(m.this, key, ENTRIES), value))
    with m.when(build.eq(old, build.NULL)), m.when():
        resize(m, 1)


def _delete(m: Model, key: Term) -> None:
    m.emit(ir.Store(build.entry(m.this, key, ENTRIES), build.NULL))
    with m.when():
        resize(m, -1)


def _lose_any_keys(m: Model) -> None:
    m.emit(ir.Store(build.entry(m.this, m.havoc(_OBJECT), ENTRIES), build.NULL))


MAPS = Table((*_CHANGING, *_FIXED))
MAPS.model("size() $size()")(checked_size)
MAPS.model("isEmpty()")(lambda m: m.returns(build.as_int(build.eq(m.ghost("$size", m.this, "I"), build.ZERO))))
MAPS.model("$version()")(lambda m: m.returns(build.ZERO if is_concurrent(m) else m.get(m.this, VERSION)))
MAPS.model("get(Object)")(lambda m: m.returns(_lookup(m, m.args[0])))


@MAPS.model("getOrDefault(*) containsKey(*)")
def _get_or(m: Model) -> None:
    found, is_test = _lookup(m, m.args[0]), m.result == "Z"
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
        pair = m.get(m.this, ITEMS), m.get(m.this, VALUES)
        if m.args:
            m.apply(f"{_FUNCTION}BiConsumer", m.args[0], *pair)
        for part in () if m.args else pair:
            m.stringify(part)
        m.require(build.eq(m.ghost("$version", m.this, "I"), version), MODIFIED)


@MAPS.model("keySet() values() entrySet()")
def _view(m: Model) -> None:
    m.give_up_when(build.truth(m.result not in (f"L{name};" for name in VIEW_CLASSES)))
    made = m.new(VIEW_CLASSES[m.method.ref.name == "values"])
    m.set(made, SOURCE, m.this)
    m.set(made, ROLE, build.const(_VIEWS.index(m.method.ref.name)))
    m.returns(made)


CHANGING = Table(_CHANGING)


@CHANGING.model("<init>() <init>(int) <init>(Map) putAll(Map)")
def _fill(m: Model) -> None:
    if m.types == ("I",):
        m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    elif m.args:
        m.require_not_null(*m.args)
        m.ghost("$size", m.args[0], "I")
        is_odd = build.ne(m.get(m.args[0], IS_ODD), build.ZERO)
        m.give_up_when(is_odd)
        with m.repeatedly():
            key = m.get(m.args[0], ITEMS)
            _store(m, key, m.get(m.args[0], VALUES), _lookup(m, key))


@CHANGING.model("put(*) setProperty(*) putIfAbsent(*)")
def _put(m: Model) -> None:
    old = _lookup(m, m.args[0])
    if m.method.ref.name == "putIfAbsent":
        if is_concurrent(m):
            m.require_not_null(m.args[1])
        m.returns_when(not_null(old), old)
    _store(m, m.args[0], m.args[1], old)
    m.returns(old)


@CHANGING.model("remove(Object)")
def _remove(m: Model) -> None:
    old = _lookup(m, m.args[0])
    _delete(m, m.args[0])
    m.returns(old)


@CHANGING.model("computeIfAbsent(*) computeIfPresent(*) compute(*) merge(*)")
def _compute(m: Model) -> None:
    name, (key, *_, function) = m.method.ref.name, m.args
    m.require_not_null(*m.args[1:])
    old, version = _lookup(m, key), m.get(m.this, VERSION)
    if name.startswith("computeIf"):
        m.returns_when(not_null(old) if name == "computeIfAbsent" else build.eq(old, build.NULL), old)
    new = m.copy(m.args[1])
    with m.when(not_null(old) if name == "merge" else build.TRUE):
        given = {"computeIfAbsent": (key,), "merge": (old, m.args[1])}.get(name, (key, old))
        m.emit(ir.Assign(new, m.apply(_FUNCTION + ("BiFunction" if given[1:] else "Function"), function, *given)))
    if not is_concurrent(m):
        m.require(build.eq(m.get(m.this, VERSION), version), MODIFIED)
    with m.when(not_null(new)):
        _store(m, key, new, old)
        m.returns(new)
    _delete(m, key)
    m.returns(build.NULL)


@CHANGING.model("clear()")
def _clear(m: Model) -> None:
    clear(m)
    _lose_any_keys(m)


@CHANGING.model("$drop()")
def _drop(m: Model) -> None:
    _lose_any_keys(m)
    resize(m, -1)


CONCURRENT = Table(in_util("concurrent/ConcurrentHashMap"))
CONCURRENT.model("newKeySet()")(lambda m: m.returns(m.new("java/util/concurrent/ConcurrentHashMap$KeySetView")))

FACTORIES = Table(("java/util/Map",))


@FACTORIES.model("of(*)")
def _fixed(m: Model) -> None:
    m.require_not_null(*m.args)
    made = m.new(_FIXED[0])
    m.set(made, SIZE, build.const(len(m.args) // 2))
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
VIEWS.model("$drop()")(lambda m: m.ghost("$drop", m.get(m.this, SOURCE), "V"))
VIEWS.model("removeIf(Predicate)")(remove_if)


@VIEWS.model("$pick()")
def _pick(m: Model) -> None:
    source, role = m.get(m.this, SOURCE), m.get(m.this, ROLE)
    key, value = m.get(source, ITEMS), m.get(source, VALUES)
    m.returns_when(build.eq(role, build.ZERO), key)
    m.returns_when(build.eq(role, build.ONE), value)
    entry = m.new("java/util/Map$Entry")
    m.set(entry, ARGUMENT, key)
    m.set(entry, SOURCE, source)
    m.returns(entry)


MAP_ENTRIES = Table(("java/util/Map$Entry",))
MAP_ENTRIES.model("getKey()")(lambda m: m.returns(m.get(m.this, ARGUMENT)))
MAP_ENTRIES.model("getValue()")(lambda m: m.returns(m.get(m.get(m.this, SOURCE), VALUES)))

# ---- properties

PROPERTIES = Table((_PROPERTIES,))
PROPERTIES.model("<init>(Properties)")(lambda m: m.set(m.this, SOURCE, m.args[0]))


@PROPERTIES.model("getProperty(*)")
def _get_property(m: Model) -> None:
    found = _lookup(m, m.args[0])
    m.returns_when(build.instanceof(found, STRING), found)
    defaults = m.get(m.this, SOURCE)
    with m.when(not_null(defaults)):
        inherited = m.call(_PROPERTIES, "getProperty", f"({_STRING}){_STRING}", defaults, m.args[0])
        m.returns_when(not_null(inherited), inherited)
    m.returns(m.args[1] if len(m.args) > 1 else build.NULL)


@PROPERTIES.model("load(*)")
def _load(m: Model) -> None:
    m.accept_arguments()
    with m.repeatedly():
        _store(m, m.anything(_STRING), m.anything(_STRING), build.NULL)
    m.may_raise(ILLEGAL_ARGUMENT)  # For a malformed escape.
