"""Models for heap byte buffers, kept in their own position, limit, capacity and array."""

from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, OUT_OF_BOUNDS, RUNTIME, Model, is_span, ordered
from rddsa._libraries.models.table import Table

_HEAP_BUFFER = "java/nio/HeapByteBuffer"
_POSITION, _LIMIT, _CAPACITY = (FieldRef("java/nio/Buffer", name, "I") for name in ("position", "limit", "capacity"))
_ARRAY = FieldRef("java/nio/ByteBuffer", "hb", "[B")
_WIDTHS = {"": 1, "Char": 2, "Short": 2, "Int": 4, "Float": 4, "Long": 8, "Double": 8}

BUFFERS = Table(("java/nio/ByteBuffer", _HEAP_BUFFER))
BUFFERS.model("array()")(lambda m: m.returns(m.get(m.this, _ARRAY)))
for _ref in (_POSITION, _LIMIT, _CAPACITY):
    BUFFERS.model(f"{_ref.name}()")(lambda m, ref=_ref: m.returns(m.get(m.this, ref)))  # type: ignore[misc]


@BUFFERS.model("allocate(int) wrap(byte[])")
def _make(m: Model) -> None:
    if m.types == ("I",):
        m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    else:
        m.require_not_null(*m.args)
    array = m.new("[B", m.args[0]) if m.types == ("I",) else m.args[0]
    made = m.new(_HEAP_BUFFER)
    m.set(made, _ARRAY, array)
    for ref in (_LIMIT, _CAPACITY):
        m.set(made, ref, build.length(array))
    m.returns(made)


def _remaining(m: Model) -> Term:
    position, limit = m.get(m.this, _POSITION), m.get(m.this, _LIMIT)
    m.assume(build.all_of([ordered(0, position), ordered(0, limit)]))
    return build.binary("sub", limit, position)


@BUFFERS.model("remaining() hasRemaining()")
def _ask_remaining(m: Model) -> None:
    remaining = m.copy(_remaining(m))
    m.returns_when(build.le(remaining, build.ZERO), build.ZERO)
    m.returns(build.ONE if m.result == "Z" else remaining)


@BUFFERS.model("flip() clear() rewind()")
def _reset(m: Model) -> None:
    limit = {"flip": _POSITION, "clear": _CAPACITY, "rewind": _LIMIT}[m.method.ref.name]
    m.set(m.this, _LIMIT, m.get(m.this, limit))
    m.set(m.this, _POSITION, build.ZERO)
    m.returns(m.this)


@BUFFERS.model("position(int)")
def _move(m: Model) -> None:
    fits = ordered(0, m.args[0], m.get(m.this, _LIMIT))
    m.require(fits, ILLEGAL_ARGUMENT)
    m.assume(fits)
    m.set(m.this, _POSITION, m.args[0])
    m.returns(m.this)


@BUFFERS.model(
    " ".join(f"get{name}() get{name}(int) put{name}({name.lower() or 'byte'})" for name in _WIDTHS)
    + " get(byte[]) put(byte[])"
)
def _transfer(m: Model) -> None:
    is_put, is_bulk = m.method.ref.name.startswith("put"), m.types == ("[B",)
    if is_bulk:
        m.require_not_null(*m.args)
    width = build.length(m.args[0]) if is_bulk else build.const(_WIDTHS[m.method.ref.name[3:]])
    if not is_put and m.types == ("I",):
        m.require(is_span(m.args[0], width, m.get(m.this, _LIMIT)), OUT_OF_BOUNDS)
        return
    fits = build.le(width, _remaining(m))
    m.require(fits, f"java/nio/Buffer{'Over' if is_put else 'Under'}flowException")
    position = m.copy(build.binary("add", m.get(m.this, _POSITION), width))
    m.assume(ordered(0, position))
    m.set(m.this, _POSITION, position)
    if is_put or is_bulk:
        m.overwrite(m.get(m.this, _ARRAY) if is_put else m.args[0], "[B")
        m.returns(m.this)


@BUFFERS.model("limit(int)")
def _set_limit(m: Model) -> None:
    fits = ordered(0, m.args[0], m.get(m.this, _CAPACITY))
    m.require(fits, ILLEGAL_ARGUMENT)
    m.assume(fits)
    m.set(m.this, _LIMIT, m.args[0])
    with m.when(build.lt(m.args[0], m.get(m.this, _POSITION))):
        m.set(m.this, _POSITION, m.args[0])
    m.returns(m.this)


def _steady_remaining(m: Model) -> Term:
    """These operations read the position more than once, and may fail in any way if another thread moves it."""
    for ref in (_POSITION, _LIMIT):
        m.require(build.eq(m.get(m.this, ref), m.get(m.this, ref)), RUNTIME)
    remaining = m.copy(_remaining(m))
    return m.copy(build.ite(build.lt(remaining, build.ZERO), build.ZERO, remaining))


def _advance(m: Model, count: Term) -> None:
    position = m.copy(build.binary("add", m.get(m.this, _POSITION), count))
    m.assume(ordered(0, position, m.get(m.this, _CAPACITY)))
    m.set(m.this, _POSITION, position)


@BUFFERS.model("$fill() $drain()")
def _use_in_channel(m: Model) -> None:
    """Answers how many bytes a channel has put in, or taken out."""
    count = m.number(0, _steady_remaining(m))
    _advance(m, count)
    if m.method.ref.name == "$fill":
        m.overwrite(m.get(m.this, _ARRAY), "[B")
    m.returns(count)


@BUFFERS.model("compact()")
def _compact(m: Model) -> None:
    remaining = _steady_remaining(m)
    m.overwrite(m.get(m.this, _ARRAY), "[B")
    m.set(m.this, _POSITION, remaining)
    m.set(m.this, _LIMIT, m.get(m.this, _CAPACITY))
    m.returns(m.this)


@BUFFERS.model("get(byte[],int,int) put(byte[],int,int)")
def _transfer_span(m: Model) -> None:
    (array, start, count), is_put = m.args, m.method.ref.name == "put"
    m.require_not_null(array)
    m.require(is_span(start, count, build.length(array)), OUT_OF_BOUNDS)
    m.require(build.le(count, _steady_remaining(m)), f"java/nio/Buffer{'Over' if is_put else 'Under'}flowException")
    _advance(m, count)
    m.overwrite(m.get(m.this, _ARRAY) if is_put else array, "[B")
    m.returns(m.this)


@BUFFERS.model("put(ByteBuffer)")
def _put_buffer(m: Model) -> None:
    (source,) = m.args
    m.require_not_null(source)
    m.require(build.ne(source, m.this), ILLEGAL_ARGUMENT)
    count = m.call(_ARRAY.owner, "remaining", "()I", source)
    m.require(build.le(count, _steady_remaining(m)), "java/nio/BufferOverflowException")
    m.assume(build.eq(m.ghost("$drain", source, "I"), count))
    _advance(m, count)
    m.overwrite(m.get(m.this, _ARRAY), "[B")
    m.returns(m.this)


@BUFFERS.model(" ".join(f"put{name}(int,{name.lower() or 'byte'})" for name in _WIDTHS))
def _put_at(m: Model) -> None:
    m.require(is_span(m.args[0], build.const(_WIDTHS[m.method.ref.name[3:]]), m.get(m.this, _LIMIT)), OUT_OF_BOUNDS)
    m.overwrite(m.get(m.this, _ARRAY), "[B")
    m.returns(m.this)


@BUFFERS.model("slice() duplicate() wrap(byte[],int,int)")
def _share_array(m: Model) -> None:
    if m.args:
        array, start, count = m.args
        m.require_not_null(array)
        m.require(is_span(start, count, build.length(array)), OUT_OF_BOUNDS)
        m.assume(is_span(start, count, build.length(array)))
        marks = [start, build.binary("add", start, count), build.length(array)]
    else:
        array, remaining = m.get(m.this, _ARRAY), _steady_remaining(m)
        marks = [m.get(m.this, ref) for ref in (_POSITION, _LIMIT, _CAPACITY)]
        if m.method.ref.name == "slice":
            marks = [build.ZERO, remaining, remaining]
    made = m.new(_HEAP_BUFFER)
    for ref, value in zip((_ARRAY, _POSITION, _LIMIT, _CAPACITY), (array, *marks), strict=True):
        m.set(made, ref, value)
    m.returns(made)


BUFFERS.model("order(ByteOrder)")(lambda m: m.returns(m.this))
BUFFERS.model("hasArray()")(lambda m: m.returns(build.ONE))
BUFFERS.harmless("isDirect() isReadOnly() toString()")
BUFFERS.omits(
    "raises:ReadOnlyBufferException raises:UnsupportedOperationException",
    "A buffer of exactly this class has an array and can be written.",
    rows="array()",
)
