"""Models for sequential streams. A stage holds its source and its function; a terminal operation pulls through them."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Term, sort_of
from rddsa._libraries.models.collections import (
    FIXED_LIST_CLASSES,
    ITERABLES,
    MAX_INT,
    MODIFIED,
    calling_back,
    is_value,
    list_of,
    return_shared_if_empty,
)
from rddsa._libraries.models.comparators import compare_by, sort_by
from rddsa._libraries.models.ghosts import ARGUMENT, HIGHEST, IS_CLOSED, LOWEST, ROLE, SOURCE, STATE
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, element_of, is_true, not_null, ordered
from rddsa._libraries.models.table import Table

_STREAM, _FUNCTION = "java/util/stream/Stream", "java/util/function/"
_OBJECT = f"L{OBJECT};"
_KINDS = {
    _STREAM: _OBJECT,
    **{f"java/util/stream/{name}Stream": d for name, d in zip(("Int", "Long", "Double"), "IJD", strict=True)},
}
"""The type of the elements, by that of the stream."""
_NAMES = {"I": "Int", "J": "Long", "D": "Double"}
_COLLECTORS = {"toList": "java/util/ArrayList", "toSet": "java/util/HashSet", "joining": STRING}


class _Stage(NamedTuple):
    """One role of a stream: what it does to the elements of its source, and their type."""

    action: str
    drawn: str


_STAGES = [
    _Stage(action, drawn)
    for action in ("pass", "filter", "map", "peek", "sorted", "distinct", "convert", "range", "array")
    for drawn in _KINDS.values()
]
_ACTIONS = {"limit": "pass", "skip": "pass", "stream": "pass", "boxed": "convert", "asLongStream": "convert"}


def _pick(m: Model, stream: Term, kind: str) -> Term:
    return m.ghost("$pick", stream, kind)


def _use_up(m: Model) -> None:
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), ILLEGAL_STATE)
    m.set(m.this, IS_CLOSED, build.ONE)


def _has_role(role: Term, names: Iterable[str], name: str) -> Term:
    return build.eq(role, build.const(list(names).index(name)))


def _new_stream(m: Model, stage: _Stage, fields: dict[FieldRef, Term]) -> None:
    made = m.new(m.result[1:-1])
    for ref, value in {ROLE: build.const(_STAGES.index(stage)), **fields}.items():
        m.set(made, ref, value)
    m.returns(made)


STREAMS = Table((_STREAM,))
NUMBER_STREAMS = Table(tuple(name for name in _KINDS if name != _STREAM))
ALL_STREAMS = Table(tuple(_KINDS))
ARRAYS = Table(("java/util/Arrays",))


@ITERABLES.model("stream()")
@ALL_STREAMS.model("limit(*) skip(*) filter(*) map(*) peek(*) mapToInt(*) mapToLong(*) mapToDouble(*) mapToObj(*)")
@ALL_STREAMS.model("sorted(*) distinct() boxed() asLongStream()")
def _stage(m: Model) -> None:
    name = m.method.ref.name
    if name == "skip":
        m.returns_when(build.eq(m.args[0], build.const(0, "J")), m.this)
    if name == "stream":
        m.ghost("$size", m.this, "I")  # For its checks: a view of a range compares its bounds at once.
    else:
        _use_up(m)
    fields = {SOURCE: m.this}
    if m.types == ("J",):
        m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    elif m.args:
        m.require_not_null(*m.args)
        fields[ARGUMENT] = m.args[0]
    action = "map" if name.startswith("map") else _ACTIONS.get(name, name)
    _new_stream(m, _Stage(action, _KINDS.get(m.receiver, _OBJECT)), fields)


@NUMBER_STREAMS.model("range(*) rangeClosed(*)")
def _range(m: Model) -> None:
    kind, is_closed = m.types[0], m.method.ref.name == "rangeClosed"
    low, high = (build.convert(end, "J") for end in m.args)
    ends = {LOWEST: low, HIGHEST: high, STATE: build.const(is_closed)}
    _new_stream(m, _Stage("range", kind), ends)


@ARRAYS.model("stream(Object[]) stream(int[]) stream(long[]) stream(double[])")
@ALL_STREAMS.model("of(Object[]) of(int[]) of(long[]) of(double[])")
def _of_array(m: Model) -> None:
    m.require_not_null(*m.args)
    _new_stream(m, _Stage("array", m.types[0][1:]), {ARGUMENT: m.args[0]})


@ALL_STREAMS.model("$size() $store() $version()")
def _ask_source(m: Model) -> None:
    source = m.get(m.this, SOURCE)
    m.returns_when(build.eq(source, build.NULL), build.default(sort_of(m.result)))
    m.returns(m.ghost(m.method.ref.name, source, m.result))


def _interface(action: str, drawn: str, given: str) -> str:
    """Of the function that a stage from one type of element to another has."""
    source, target = _NAMES.get(drawn, ""), _NAMES.get(given, "")
    if action != "map":
        return _FUNCTION + source + {"filter": "Predicate", "peek": "Consumer"}[action]
    if source == target != "":
        return f"{_FUNCTION}{source}UnaryOperator"
    return f"{_FUNCTION}{source}{target and 'To'}{target}Function"


def _has_stage(stage: _Stage, kind: str) -> bool:
    if stage.action == "convert":
        return stage.drawn != _OBJECT if kind == _OBJECT else (stage.drawn, kind) == ("I", "J")
    return stage.action == "map" or (stage.drawn == kind and (stage.action != "range" or kind in "IJ"))


ITERABLES.model("$exhaust()")(lambda m: None)  # A view's class is an interface, which may also be a stream's.


@ALL_STREAMS.model("$pick() $exhaust()")
def _pull(m: Model) -> None:
    """A stage may draw many elements before it gives one, or before the stream ends."""
    kind, role = _KINDS[m.receiver], m.get(m.this, ROLE)
    for number, stage in enumerate(_STAGES):
        if _has_stage(stage, kind):
            with m.when(build.eq(role, build.const(number))), m.repeatedly():
                item, is_passed = _pass_through(m, stage, kind)
                if m.result != "V":
                    with m.when(is_passed):
                        m.returns_when(None, item)
    if m.result != "V":
        m.assume(build.FALSE)
    source = m.get(m.this, SOURCE)
    with m.when(build.any_of(build.instanceof(source, name) for name in _KINDS)):
        m.ghost("$exhaust", source, "V")


def _pass_through(m: Model, stage: _Stage, kind: str) -> tuple[Term, Term]:
    """An element, and the condition on which the stage passes it on."""
    if stage.action != "filter":
        return _produce(m, stage, kind), build.TRUE
    item = _pick(m, m.get(m.this, SOURCE), kind)
    return item, is_true(m.apply(_interface(*stage, kind), m.get(m.this, ARGUMENT), item))


def _produce(m: Model, stage: _Stage, kind: str) -> Term:
    source, function = m.get(m.this, SOURCE), m.get(m.this, ARGUMENT)
    if stage.action == "range":
        item = m.havoc(kind)
        wide, high = build.convert(item, "J"), m.get(m.this, HIGHEST)
        m.assume(ordered(m.get(m.this, LOWEST), wide, high))
        with m.when(build.eq(m.get(m.this, STATE), build.ZERO)):
            m.assume(build.lt(wide, high))
        return item
    if stage.action == "array":
        return m.load(element_of(function, m.index_below(build.length(function)), f"[{kind}"))
    item = _pick(m, source, stage.drawn)
    if stage.action in ("map", "peek"):
        result = m.apply(_interface(*stage, kind), function, item)
        return result if stage.action == "map" else item
    if stage.action == "convert" and kind == _OBJECT:
        return m.call(BOXES[stage.drawn], "valueOf", f"({stage.drawn})L{BOXES[stage.drawn]};", item)
    if stage.action == "convert":
        return build.convert(item, kind)
    if stage.action == "sorted" and kind == _OBJECT:
        sort_by(m, function, lambda: _pick(m, source, kind), build.const(MAX_INT))
    if stage.action == "distinct" and kind == _OBJECT:
        with m.when(build.not_(is_value(item))):
            m.require_plain(item)
    return item


def _drain(m: Model, action: Callable[[Term], object] = lambda item: None) -> None:
    _use_up(m)
    with calling_back(m, m.ghost("$store", m.this)):  # A spliterator looks for changes only at its end.
        m.ghost("$size", m.this, "I")
        version = m.ghost("$version", m.this, "I")
        with m.repeatedly():
            action(_pick(m, m.this, _KINDS[m.receiver]))
            m.require(build.eq(m.ghost("$version", m.this, "I"), version), MODIFIED)
        with m.when():  # The last pull may run stages and find nothing.
            m.ghost("$exhaust", m.this, "V")
            m.require(build.eq(m.ghost("$version", m.this, "I"), version), MODIFIED)


NUMBER_STREAMS.model("sum() min() max() average() findFirst() findAny() toArray()")(_drain)


@ALL_STREAMS.model("count()")
def _count(m: Model) -> None:
    _drain(m)
    m.returns_when(is_true(m.ghost("$isRange", m.this, "Z")), m.number(0, RANGES["J"][1], "J"))
    m.returns(m.number(0, MAX_INT, "J"))


@ALL_STREAMS.model("$isRange()")
def _is_range(m: Model) -> None:
    """Only a range has more elements than an `int` can count."""
    source = m.get(m.this, SOURCE)
    with m.when(build.any_of(build.instanceof(source, name) for name in _KINDS)):
        m.returns(m.ghost("$isRange", source, "Z"))
    m.returns(build.as_int(build.eq(source, build.NULL)))


@ALL_STREAMS.model("forEach(*) forEachOrdered(*) anyMatch(*) allMatch(*) noneMatch(*)")
def _visit(m: Model) -> None:
    m.require_not_null(*m.args)
    _drain(m, lambda item: m.apply(m.types[0][1:-1], m.args[0], item))


@ALL_STREAMS.model("reduce(Object,BinaryOperator) reduce(int,IntBinaryOperator) reduce(long,LongBinaryOperator)")
def _reduce(m: Model) -> None:
    m.require_not_null(m.args[1])
    total = m.copy(m.args[0])
    _drain(m, lambda item: m.emit(ir.Assign(total, m.apply(m.types[1][1:-1], m.args[1], total, item))))
    m.returns(total)


@STREAMS.model("min(*) max(*)")
def _extreme(m: Model) -> None:
    m.require_not_null(*m.args)
    _drain(m, lambda item: compare_by(m, m.args[0], _pick(m, m.this, _OBJECT), item))
    _return_any(m)


@STREAMS.model("toList()")
def _to_list(m: Model) -> None:
    _drain(m)
    name, size = FIXED_LIST_CLASSES[0], m.number(0, MAX_INT)
    return_shared_if_empty(m, name, size)
    m.returns(list_of(m, lambda: m.ghost("$pick", m.this), name, size))


@STREAMS.model("findFirst() findAny()")
def _find(m: Model) -> None:
    _drain(m)
    _return_any(m)


def _return_any(m: Model) -> None:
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
ALL_STREAMS.omits("shares", "The source stage links to the new one, but hands it to nobody else.")


NUMBER_STREAMS.omits(
    "returns-null shares", "A search that finds nothing answers an empty optional, and each array or range is new."
)
