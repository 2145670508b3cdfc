"""Models for the application's own streams, readers and writers: what they inherit, and how the JDK's call them.

A JDK stream that wraps one passes a ghost method down its chain, and the application's link answers it with any
sequence of the calls that a wrapper can make for that purpose.
"""

from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef, MethodRef, descriptor_of, parse_signature
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.catching import catching
from rddsa._libraries.models.collections import MAX_INT
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.model import OUT_OF_BOUNDS, RUNTIME, Model, is_span, not_null, ordered
from rddsa._libraries.models.strings import LENGTH
from rddsa._libraries.models.table import Table

TRANSFER, REPOSITION, MISUSE, CLOSE = "$transfer", "$reposition", "$misuse", "$close"
"""Reading or writing; that and moving about; the same with a buffer or a span that is not valid; closing."""
PURPOSES = " ".join(f"{name}()" for name in (TRANSFER, REPOSITION, MISUSE, CLOSE))
IO_EXCEPTION = "java/io/IOException"
_INPUT, _OUTPUT, _READER, _WRITER = (f"java/io/{name}" for name in ("InputStream", "OutputStream", "Reader", "Writer"))
_FILTERS = ("java/io/FilterInputStream", "java/io/FilterOutputStream")
_TRANSFERS = {
    _INPUT: ("read()I", "read([BII)I", "available()I"),
    _OUTPUT: ("write(I)V", "write([B)V", "write([BII)V", "flush()V"),
    _READER: ("read([CII)I", "ready()Z"),
    _WRITER: ("write(I)V", "write([CII)V", f"write(L{STRING};)V", f"write(L{STRING};II)V", "flush()V"),
}
_MOVES = ("skip(J)J", "mark(I)V", "reset()V", "markSupported()Z")
MAX_CONTEXTS = 12
"""For each link of a chain. Each calls the next in many ways, so one context per chain of calls would be thousands."""

OWN = Table((_INPUT, _OUTPUT, _READER, _WRITER, *_FILTERS), extended=True)
OWN.inline("<init>(*) close() flush() available() ready() skip(long) mark(int) reset() markSupported()")
OWN.inline("write(int) write(byte[]) write(char[]) write(String) read(char[])")


def _base(m: Model) -> str:
    return next(name for name in _TRANSFERS if m.hierarchy.is_subtype(m.receiver, name))


def _size(buffer: Term, descriptor: str) -> Term:
    return build.length(buffer) if descriptor[0] == "[" else build.apply(LENGTH, buffer)


def _call_as_wrapper(m: Model, signature: str, is_valid: bool = True) -> None:
    """The buffer may be the caller's, which the wrapper has handed over."""
    name, descriptor = signature.partition("(")[0], signature[signature.index("(") :]
    types = parse_signature(descriptor).parameters
    arguments = [m.havoc(each, nullable=not is_valid) for each in types]
    if len(types) == 3 and is_valid:
        m.assume(is_span(arguments[1], arguments[2], _size(arguments[0], types[0])))
    count = m.call(_base(m), name, descriptor, m.this, *arguments)
    if len(types) == 3 and name == "read":  # The wrapper takes the count for an index into its buffer.
        m.require(ordered(-1, count, arguments[2]), RUNTIME)


def _call_any(m: Model, signatures: tuple[str, ...], is_valid: bool = True) -> None:
    for signature in signatures:
        if not (is_valid and _only_passes_on(m, signature)):
            with m.when():
                _call_as_wrapper(m, signature, is_valid)


def _only_passes_on(m: Model, signature: str) -> bool:
    """Whether the stream inherits a write of many bytes, which does nothing but call its other writes."""
    if not signature.startswith("write([B"):
        return False
    method = m.hierarchy.resolve(MethodRef(m.receiver, "write", signature.removeprefix("write")))
    return method.owner.is_jdk


OWN.model("$release()")(lambda m: None)  # Its own `close` passes that on.


@OWN.model("$plain()")
def _is_not_plain(m: Model) -> None:
    m.give_up_when(build.truth(m.result == "V"))
    m.returns(None if m.result == "V" else build.ZERO)


@OWN.model(f"{TRANSFER}() {REPOSITION}() {MISUSE}()")
def _be_used(m: Model) -> None:
    m.body.max_contexts = MAX_CONTEXTS
    purpose = m.method.ref.name
    moves = _MOVES if purpose == REPOSITION and _base(m) in (_INPUT, _READER) else ()
    with m.repeatedly():
        _call_any(m, (*_TRANSFERS[_base(m)], *moves), is_valid=purpose != MISUSE)


@OWN.model(f"{CLOSE}()")
def _be_closed(m: Model) -> None:
    """A wrapper closes what it wraps even if the last write has failed, and throws one of the exceptions afterwards."""
    m.body.max_contexts = MAX_CONTEXTS
    pending = m.copy(build.NULL)

    def keep(thrown: Term) -> None:
        with m.when():
            m.emit(ir.Assign(pending, thrown))

    writes = _TRANSFERS[_base(m)] if _base(m) in (_OUTPUT, _WRITER) else ()
    with m.repeatedly():
        with catching(m, IO_EXCEPTION, keep):
            _call_any(m, (*writes, "close()V"))
        # If the model threw an unchecked one again, that would count as the JDK's own failure.
        with catching(m, RUNTIME), catching(m, "java/lang/Error"):
            _call_any(m, writes)
    with m.when(not_null(pending)):
        m.emit(ir.Throw(pending, None))


@OWN.model("read() read(byte[]) read(byte[],int,int)")
def _read(m: Model) -> None:
    m.may_wait = True
    owner, name, descriptor = m.method.ref
    if owner == _READER:
        m.give_up_when(build.TRUE)
    elif len(m.args) == 1:
        m.require_not_null(*m.args)
        m.assume(not_null(m.args[0]))
        m.returns(m.call(_INPUT, name, "([BII)I", m.this, *m.args, build.ZERO, build.length(m.args[0])), checked=False)
    elif owner in _FILTERS:
        inner = m.get(m.this, next(ref for ref in DELEGATES if ref.owner == owner))
        m.require_not_null(inner)
        m.returns(m.call(_INPUT, name, descriptor, inner, *m.args), checked=False)
    elif m.args:
        _read_singly(m)


def _require_span(m: Model) -> None:
    m.require_not_null(m.args[0])
    m.assume(not_null(m.args[0]))
    m.require(is_span(m.args[1], m.args[2], _size(m.args[0], m.types[0])), OUT_OF_BOUNDS)


def _read_singly(m: Model) -> None:
    """Only the first read's exception gets out."""
    _require_span(m)
    m.returns_when(build.eq(m.args[2], build.ZERO), build.ZERO)
    m.returns_when(build.eq(m.call(_INPUT, "read", "()I", m.this), build.const(-1)), build.const(-1))
    with m.repeatedly():
        m.overwrite(m.args[0], "[B")
        with m.when(), catching(m, IO_EXCEPTION):
            m.call(_INPUT, "read", "()I", m.this)
    m.returns(m.number(1, m.args[2]), checked=False)


@OWN.model("write(byte[],int,int)")
def _write_singly(m: Model) -> None:
    _require_span(m)
    with m.repeatedly():
        m.call(_OUTPUT, "write", "(I)V", m.this, m.havoc("B"))


@OWN.model("readAllBytes() readNBytes(int)")
def _read_all(m: Model) -> None:
    for limit in m.args:
        m.require(ordered(0, limit), "java/lang/IllegalArgumentException")
    if not m.args:
        m.returns(m.call(_INPUT, "readNBytes", "(I)[B", m.this, build.const(MAX_INT)), checked=False)
        return
    with m.repeatedly():
        _call_as_wrapper(m, "read([BII)I")


@OWN.model("write(String,int,int)")
def _write_text(m: Model) -> None:
    m.require_not_null(m.get(m.this, FieldRef(_WRITER, "lock", descriptor_of(OBJECT))), m.args[0])
    m.assume(not_null(m.args[0]))
    m.require(is_span(m.args[1], m.args[2], _size(m.args[0], m.types[0])), RUNTIME)
    _call_as_wrapper(m, "write([CII)V")
