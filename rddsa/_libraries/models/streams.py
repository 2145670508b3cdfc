"""Models for sequential streams. A stage holds its source and its function; a terminal operation pulls through them."""

from collections.abc import Callable, Iterable

from rddsa._frontend.classfile.names import OBJECT, STRING
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import (
    FIXED_LIST_CLASSES,
    ITERABLES,
    MAX_INT,
    MODIFIED,
    calling_back,
    for_each,
    is_value,
    list_of,
    return_shared_if_empty,
)
from rddsa._libraries.models.ghosts import ARGUMENT, IS_CLOSED, ROLE, SOURCE
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, is_true, not_null, ordered
from rddsa._libraries.models.table import Table

_STREAM, _FUNCTION = "java/util/stream/Stream", "java/util/function/"
_STAGES = {
    "stream": None, "limit": None, "skip": None, "filter": "Predicate", "map": "Function", "peek": "Consumer",
    "mapToInt": "ToIntFunction", "mapToLong": "ToLongFunction", "sorted": None, "distinct": None,
}  # fmt: skip
_COLLECTORS = {"toList": "java/util/ArrayList", "toSet": "java/util/HashSet", "joining": STRING}


def _use_up(m: Model) -> None:
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), ILLEGAL_STATE)
    m.set(m.this, IS_CLOSED, build.ONE)


def _has_role(role: Term, names: Iterable[str], name: str) -> Term:
    return build.eq(role, build.const(list(names).index(name)))


STREAMS = Table((_STREAM,))
NUMBER_STREAMS = Table(("java/util/stream/IntStream", "java/util/stream/LongStream"))


@ITERABLES.model("stream()")
@STREAMS.model("limit(*) skip(*) filter(*) map(*) peek(*) mapToInt(*) mapToLong(*) sorted() distinct()")
def _stage(m: Model) -> None:
    name = m.method.ref.name
    if name == "skip":
        m.returns_when(build.eq(m.args[0], build.const(0, "J")), m.this)
    if name == "stream":
        m.ghost("$size", m.this, "I")  # For its checks: a view of a range compares its bounds at once.
    else:
        _use_up(m)
    made = m.new(m.result[1:-1])
    m.set(made, SOURCE, m.this)
    m.set(made, ROLE, build.const(list(_STAGES).index(name)))
    if _STAGES[name]:
        m.require_not_null(*m.args)
        m.set(made, ARGUMENT, m.args[0])
    elif m.args:
        m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    m.returns(made)


for _table in (STREAMS, NUMBER_STREAMS):
    _table.model("$size()")(lambda m: m.returns(m.ghost("$size", m.get(m.this, SOURCE), "I")))
    _table.model("$store()")(lambda m: m.returns(m.ghost("$store", m.get(m.this, SOURCE))))
    _table.model("$version()")(lambda m: m.returns(m.ghost("$version", m.get(m.this, SOURCE), "I")))


@STREAMS.model("$pick()")
@NUMBER_STREAMS.model("$pick()")
def _pull(m: Model) -> None:
    source, role = m.get(m.this, SOURCE), m.get(m.this, ROLE)
    with m.repeatedly():  # A stage may draw many elements before it gives one, or before the stream ends.
        _pass_through(m, m.ghost("$pick", source), role)
    m.assume(build.FALSE)


def _pass_through(m: Model, item: Term, role: Term) -> None:
    for name, interface in _STAGES.items():
        with m.when(_has_role(role, _STAGES, name)):
            result = m.apply(_FUNCTION + interface, m.get(m.this, ARGUMENT), item) if interface else item
            if name == "sorted":
                m.require(build.instanceof(item, STRING), "java/lang/RuntimeException")
            if name in ("sorted", "distinct"):
                with m.when(build.not_(is_value(item))):
                    m.require_plain(item)
            with m.when(is_true(result) if name == "filter" else build.TRUE):
                m.returns_when(None, result if name == "map" else item)


def _drain(m: Model, action: Callable[[Term], object] = lambda item: None) -> None:
    _use_up(m)
    with calling_back(m, m.ghost("$store", m.this)):  # A spliterator looks for changes only at its end.
        for_each(m, m.this, action)
        with m.when():  # The last pull may run stages and find nothing.
            version = m.ghost("$version", m.this, "I")
            m.ghost("$exhaust", m.this, "V")
            m.require(build.eq(m.ghost("$version", m.this, "I"), version), MODIFIED)


@STREAMS.model("$exhaust()")
@NUMBER_STREAMS.model("$exhaust()")
def _exhaust(m: Model) -> None:
    source, role = m.get(m.this, SOURCE), m.get(m.this, ROLE)
    with m.repeatedly():
        item = m.ghost("$pick", source)
        for name, interface in _STAGES.items():
            if interface:
                with m.when(_has_role(role, _STAGES, name)):
                    m.apply(_FUNCTION + interface, m.get(m.this, ARGUMENT), item)
    with m.when(build.ne(role, build.ZERO)):
        m.ghost("$exhaust", source, "V")


NUMBER_STREAMS.model("sum()")(_drain)


@STREAMS.model("count()")
@NUMBER_STREAMS.model("count()")
def _count(m: Model) -> None:
    _drain(m)
    m.returns(m.number(0, RANGES["I"][1], "J"))


@STREAMS.model("forEach(*) anyMatch(*) allMatch(*) noneMatch(*)")
def _visit(m: Model) -> None:
    m.require_not_null(*m.args)
    _drain(m, lambda item: m.apply(m.types[0][1:-1], m.args[0], item))


@STREAMS.model("toList()")
def _to_list(m: Model) -> None:
    _drain(m)
    name, size = FIXED_LIST_CLASSES[0], m.number(0, MAX_INT)
    return_shared_if_empty(m, name, size)
    m.returns(list_of(m, lambda: m.ghost("$pick", m.this), name, size))


@STREAMS.model("findFirst() findAny()")
def _find(m: Model) -> None:
    _drain(m)
    found = m.copy(build.NULL)
    with m.when():
        m.emit(ir.Assign(found, m.ghost("$pick", m.this)))
        m.require_not_null(found)
    m.returns(m.call("java/util/Optional", "ofNullable", f"(L{OBJECT};)Ljava/util/Optional;", found))


@STREAMS.model("collect(Collector)")
def _collect(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require_plain(m.args[0])
    role = m.get(m.args[0], ROLE)
    _drain(m)

    def pick(name: str) -> Term:
        item = m.ghost("$pick", m.this)
        if name != "toList":
            with m.when(build.all_of([not_null(item), build.not_(is_value(item))])):
                m.require_plain(item)
        if name == "joining":
            m.require(build.instanceof(item, STRING), "java/lang/RuntimeException")
        return item

    for name, result in _COLLECTORS.items():
        with m.when(_has_role(role, _COLLECTORS, name)):
            made = list_of(m, lambda: pick(name), _COLLECTORS["toList"] if result == STRING else result)  # noqa: B023
            m.returns(m.anything(f"L{STRING};") if result == STRING else made)
    m.give_up_when(build.TRUE)


COLLECTORS = Table(("java/util/stream/Collectors", "java/util/stream/Collector"), plain=True)


@COLLECTORS.model("toList() toSet() joining(*)")
def _collector(m: Model) -> None:
    m.accept_arguments()
    made = m.new("java/util/stream/Collector")
    m.set(made, ROLE, build.const(list(_COLLECTORS).index(m.method.ref.name)))
    m.returns(made)


COLLECTORS.omits("keeps:*", "They are texts of the JDK's classes, which it only reads.")
STREAMS.omits("shares", "The source stage links to the new one, but hands it to nobody else.")
