"""Models for streams, readers, writers and files.

They hold only for chains of JDK classes that we know. Each call passes the ghost method `$plain` down the chain, and
any other link in it makes the call opaque, unless it is one of the application's that `own_streams.py` can call.
"""

from contextlib import nullcontext

from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef, class_name, is_reference
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Function, Term
from rddsa._libraries.models.catching import catching
from rddsa._libraries.models.charsets import CHARSET, require_encoder
from rddsa._libraries.models.collections import NO_ELEMENT, list_of
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.ghosts import IN_CALLBACK, IS_BROKEN, IS_CLOSED, IS_ODD, STATE, TEXT_LENGTH
from rddsa._libraries.models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
    OUT_OF_BOUNDS,
    PLAIN,
    RUNTIME,
    Model,
    filled_array,
    is_span,
    is_true,
    not_null,
    ordered,
)
from rddsa._libraries.models.own_streams import (
    CLOSE,
    IO_EXCEPTION,
    MAX_CONTEXTS,
    MISUSE,
    PURPOSES,
    REPOSITION,
    TRANSFER,
)
from rddsa._libraries.models.races import CHANGE, require_no_race
from rddsa._libraries.models.strings import LENGTH, format_arguments
from rddsa._libraries.models.table import Table


def _io(names: str) -> tuple[str, ...]:
    return tuple(f"java/io/{name}" for name in names.split())


_SOCKET_INPUT = ("java/net/Socket$SocketInputStream",)
_SOCKET_OUTPUT = ("java/net/Socket$SocketOutputStream",)
_ARRAY_INPUT, _ARRAY_OUTPUT, _PUSHBACK = _io("ByteArrayInputStream ByteArrayOutputStream PushbackInputStream")
_INFLATING = ("java/util/zip/InflaterInputStream", "java/util/zip/GZIPInputStream")
_DEFLATING = ("java/util/zip/DeflaterOutputStream", "java/util/zip/GZIPOutputStream")
_ZIP = (*_INFLATING, *_DEFLATING)
_BYTE_SOURCES = (
    *_io("InputStream FileInputStream BufferedInputStream DataInputStream RandomAccessFile"),
    *(_ARRAY_INPUT, _PUSHBACK, *_INFLATING, *_SOCKET_INPUT),
)
_CHARACTER_SOURCES = _io("Reader InputStreamReader FileReader BufferedReader StringReader")
_SINKS = (
    *_io("OutputStream FileOutputStream BufferedOutputStream DataOutputStream ByteArrayOutputStream PrintStream"),
    *_io("Writer OutputStreamWriter FileWriter BufferedWriter StringWriter PrintWriter"),
    *_SOCKET_OUTPUT,
    *_DEFLATING,
)
_LINKS = ("sun/nio/cs/StreamDecoder", "sun/nio/cs/StreamEncoder", "java/lang/System$In", "java/lang/System$Out")
_FAILING_ON_NULL = _io("DataInputStream DataOutputStream BufferedOutputStream")
"""These can be made around null, and throw when they are used. To the others, null means that they are closed."""
_SWALLOWING = (*_io("PrintStream PrintWriter"), "java/util/zip/GZIPInputStream")
"""These catch an `IOException` from what they wrap."""
_CHECKING_SPANS = (*_ZIP, *_io("InputStreamReader OutputStreamWriter BufferedReader BufferedWriter"))
_PRINTER = "java/io/PrintStream"
_ASKING_FOR_CHARSET = _io("PrintStream PrintWriter OutputStreamWriter")
"""Since JDK 18, their constructors ask a `PrintStream` that they wrap for its charset."""
_TEXT_BUFFER = FieldRef("java/io/StringWriter", "buf", "Ljava/lang/StringBuffer;")
_MAX_INT = RANGES["I"][1]

STREAMS = Table((*_BYTE_SOURCES, *_CHARACTER_SOURCES, *_SINKS, *_LINKS), plain=True)
_PRINTED = ("", "boolean", "char", "int", "long", "float", "double", "String")


@STREAMS.model("flush() ready() newLine() checkError() readLine() readAllBytes() toByteArray()")
@STREAMS.model("readBoolean() readByte() readChar() readShort() readInt() readLong() readFloat() readDouble()")
@STREAMS.model("write(int) writeBoolean(*) writeByte(*) writeChar(*) writeShort(*) writeInt(*) writeLong(*)")
@STREAMS.model("writeFloat(*) writeDouble(*) writeChars(*) write(String) writeBytes(*) print(char[]) println(char[])")
def _use(m: Model) -> None:
    m.accept_arguments()
    if m.types and m.types[0].startswith("["):  # The stream at the end of the chain may be given this very array.
        with m.when(build.not_(_is_plain(m, m.this))):
            m.hand_over(m.args[0])
    use_chain(m, m.this)
    if m.method.ref.name == "readLine":
        m.returns_when(None, build.NULL)


@STREAMS.model(" ".join(f"{name}({t})" for name in ("print", "println") for t in _PRINTED if t or name == "println"))
def _print(m: Model) -> None:
    use_chain(m, m.this)


def _delegates(m: Model, name: str) -> list[FieldRef]:
    """Those that the class has on this JDK."""
    inherited = (ref for ref in sorted(DELEGATES) if m.hierarchy.is_subtype(name, ref.owner))
    return [ref for ref in inherited if ref[1:] in m.hierarchy.get(ref.owner).fields]


def _is_plain(m: Model, stream: Term) -> Term:
    """An opaque link answers anything, so the condition can always fail for a chain that has one."""
    return is_true(m.ghost(PLAIN.name, stream, result="Z"))


@STREAMS.model("$plain()")
def _pass_down(m: Model) -> None:
    """What any call does to this link and to those that it wraps."""
    m.body.shared = True
    if m.receiver in (*_ZIP, _PUSHBACK):
        require_no_race(m, m.this, changes=True)
    if m.receiver in _ZIP:  # Its codec may be the application's.
        m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    if m.receiver in (*_ZIP, _ARRAY_INPUT):
        with m.when(is_true(m.get(m.this, IS_BROKEN))):
            m.may_raise(RUNTIME)
            m.returns(None if m.result == "V" else build.ZERO)
    if m.receiver == _TEXT_BUFFER.owner:  # The application may hold the buffer too.
        m.emit(ir.Store(build.field(m.get(m.this, _TEXT_BUFFER), TEXT_LENGTH), m.number(0, _MAX_INT)))
    for ref in _delegates(m, m.receiver):
        inner = m.get(m.this, ref)
        if m.receiver in _FAILING_ON_NULL:
            m.require_not_null(inner)
        if m.result == "V":
            m.require_plain(inner)
        else:
            with m.when(not_null(inner)):
                m.returns_when(build.not_(_is_plain(m, inner)), build.ZERO)
    m.returns(None if m.result == "V" else build.ONE)


def use_chain(m: Model, stream: Term, purpose: str = TRANSFER) -> Term:
    """Answers whether the chain is plain. If it ends in a stream of the application's, that is called."""
    is_plain = _is_plain(m, stream)
    with m.when(build.not_(is_plain)):
        _drive(m, stream, purpose)
    return is_plain


def _drive(m: Model, stream: Term, purpose: str) -> None:
    may_restart = m.may_restart
    m.ghost(purpose, stream, "V")
    m.may_restart = may_restart  # It stands for any number of calls, and so for the rest of them too.


@STREAMS.model(PURPOSES)
def _pass_purpose_down(m: Model) -> None:
    """A wrapper that is used again from inside the stream that it wraps may fail in any way, in both calls."""
    m.body.max_contexts = MAX_CONTEXTS
    purpose = m.method.ref.name
    if purpose == MISUSE and m.receiver in _CHECKING_SPANS:
        return
    for ref in _delegates(m, m.receiver):
        inner = m.get(m.this, ref)
        with m.when(not_null(inner)), m.repeatedly():
            with m.when(is_true(m.get(m.this, IN_CALLBACK))):
                m.set(m.this, IS_ODD, build.ONE)
            m.set(m.this, IN_CALLBACK, build.ONE)
            with catching(m, IO_EXCEPTION) if m.receiver in _SWALLOWING else nullcontext():
                m.ghost(purpose, inner, "V")
            m.set(m.this, IN_CALLBACK, build.ZERO)
            m.require(build.eq(m.get(m.this, IS_ODD), build.ZERO), RUNTIME)
            if m.receiver == _INFLATING[1]:  # It swallows only what it meets after the end of its data.
                m.ghost(purpose, inner, "V")


@STREAMS.model("close() finish()")
def _close(m: Model) -> None:
    is_closing = m.method.ref.name == "close"
    use_chain(m, m.this, CLOSE if is_closing else TRANSFER)
    _drive(m, m.this, "$release")


@STREAMS.model("$release()")
def _release(m: Model) -> None:
    """A zip stream frees its codec even if what it wraps fails, and is then not marked as closed or finished."""
    m.body.shared = m.receiver in STREAMS.classes
    for ref in _delegates(m, m.receiver):
        inner = m.get(m.this, ref)
        if m.receiver in _ZIP:
            with m.when(build.not_(build.any_of(build.instanceof(inner, n) for n in (_ARRAY_INPUT, _ARRAY_OUTPUT)))):
                m.set(m.this, IS_BROKEN, m.havoc("Z"))
        with m.when(not_null(inner)):
            m.ghost("$release", inner, "V")


@STREAMS.model("skip(long) skipBytes(int) skipNBytes(long) mark(int) markSupported() reset()")
def _reposition(m: Model) -> None:
    is_strict = m.receiver in (*_CHARACTER_SOURCES, *_INFLATING, *_LINKS, "java/io/InputStream")
    for amount in m.args if is_strict else ():
        m.require(ordered(0, amount), ILLEGAL_ARGUMENT)
    use_chain(m, m.this, REPOSITION)


@STREAMS.model("append(char) append(CharSequence)")
def _append(m: Model) -> None:
    m.accept_arguments(nullable=True)
    use_chain(m, m.this)
    m.returns(m.this)


@STREAMS.model("transferTo(OutputStream) writeTo(OutputStream)")
def _copy(m: Model) -> None:
    m.may_wait = True
    m.require_not_null(*m.args)
    m.require_plain(m.this)
    use_chain(m, m.args[0])
    m.returns(None if m.result == "V" else m.number(0, RANGES["J"][1], "J"))


def _return_between(m: Model, low: int, high: Term | int, is_plain: Term) -> None:
    """A wrapper passes on whatever number the application's own stream answers."""
    m.returns_when(build.not_(is_plain), m.havoc(m.result))
    m.returns(m.number(low, high))


@STREAMS.model("<init>(*)")
def _open(m: Model) -> None:
    """The first argument is what the new object wraps, if it wraps anything."""
    owner, delegates = m.method.ref.owner, _delegates(m, m.method.ref.owner)
    first = class_name(m.types[0]) if m.types else OBJECT
    wraps = bool(delegates) and first in _io("InputStream OutputStream Reader Writer")
    if wraps:
        m.set(m.this, delegates[0], m.args[0])
    if owner == _TEXT_BUFFER.owner:
        m.set(m.this, _TEXT_BUFFER, m.new(class_name(_TEXT_BUFFER.descriptor)))
    if owner == _ARRAY_INPUT:
        _open_array(m)
        return
    if owner == "java/io/RandomAccessFile":
        m.require(is_true(m.pure(_IS_MODE, m.args[1])), ILLEGAL_ARGUMENT)
    m.give_up_when(build.truth(any("flater;" in descriptor for descriptor in m.types)))
    for position, (argument, descriptor) in enumerate(zip(m.args, m.types, strict=True)):
        if descriptor == "I":
            m.require(ordered(1, argument), ILLEGAL_ARGUMENT)
        elif wraps and position == 0:
            if owner not in _FAILING_ON_NULL:
                m.require_not_null(argument)
            if owner in _ASKING_FOR_CHARSET and ("charset", f"()L{CHARSET};") in m.hierarchy.get(_PRINTER).methods:
                with m.when(build.instanceof(argument, _PRINTER)):
                    m.require_plain(argument)
        elif is_reference(descriptor):
            m.require_not_null(argument)
            m.require_plain(argument)
            if owner in _SINKS and position > 0 and class_name(descriptor) in (STRING, CHARSET):
                require_encoder(m, argument, descriptor)
    if "GZIP" in owner:  # For the header.
        use_chain(m, m.args[0])


_IS_MODE = Function("isFileMode({0})", "Z", lambda mode: mode in ("r", "rw", "rws", "rwd"))


def _open_array(m: Model) -> None:
    """The constructor does not check the span."""
    array, *span = m.args
    m.require_not_null(array)
    m.hand_over(array)  # `transferTo` passes it on.
    if span:
        m.set(m.this, IS_BROKEN, build.as_int(build.not_(is_span(span[0], span[1], build.length(array)))))


@STREAMS.model("read()")
def _read_one(m: Model) -> None:
    is_text = m.hierarchy.is_subtype(m.method.ref.owner, "java/io/Reader")
    _return_between(m, -1, 0xFFFF if is_text else 0xFF, use_chain(m, m.this))


STREAMS.model("available()")(lambda m: _return_between(m, 0, _MAX_INT, use_chain(m, m.this)))
STREAMS.model("readUnsignedByte()")(lambda m: _return_between(m, 0, 0xFF, use_chain(m, m.this)))
STREAMS.model("readUnsignedShort()")(lambda m: _return_between(m, 0, 0xFFFF, use_chain(m, m.this)))


@STREAMS.model("readUTF() writeUTF(String)")
def _use_scratch_array(m: Model) -> None:
    """These replace an array of the stream's own, without a lock."""
    m.require_not_null(*m.args)
    require_no_race(m, m.this, changes=True)
    m.require_plain(m.this)


def _transfer(m: Model) -> Term:
    """Checks a buffer, and the span of it that follows in the arguments. Answers whether the chain is plain."""
    buffer, *span = m.args
    m.require_not_null(buffer)
    is_valid = not_null(buffer)
    if span:
        size = build.length(buffer) if m.types[0].startswith("[") else build.apply(LENGTH, buffer)
        m.require(is_span(span[0], span[1], size), OUT_OF_BOUNDS)
        is_valid = build.all_of([is_valid, is_span(span[0], span[1], size)])
    is_plain = _is_plain(m, m.this)
    with m.when(build.not_(is_plain)):
        m.hand_over(buffer)
        _drive(m, m.this, TRANSFER)
        with m.when(build.not_(is_valid)):  # Some wrappers pass their arguments on unchecked.
            _drive(m, m.this, MISUSE)
    return is_plain


STREAMS.model("write(byte[]) write(char[]) write(byte[],int,int) write(char[],int,int) write(String,int,int)")(
    _transfer
)


@STREAMS.model(
    "read(byte[]) read(char[]) read(byte[],int,int) read(char[],int,int) readNBytes(byte[],int,int) readFully(*)"
)
def _read_many(m: Model) -> None:
    m.may_wait = True
    is_plain = _transfer(m)
    m.overwrite(m.args[0], m.types[0])
    if m.result != "V":
        _return_between(m, -1, m.args[2] if len(m.args) > 1 else build.length(m.args[0]), is_plain)


@STREAMS.model("readNBytes(int)")
def _read_up_to(m: Model) -> None:
    m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    use_chain(m, m.this)
    m.returns(filled_array(m, m.result, m.number(0, m.args[0])))


@STREAMS.model("print(Object) println(Object)")
def _print_object(m: Model) -> None:
    with m.when(build.ne(m.args[0], build.NULL)):
        text = m.call(OBJECT, "toString", "()Ljava/lang/String;", m.args[0])
        if m.method.ref[:2] != ("java/io/PrintStream", "println"):
            m.require_not_null(text)
    use_chain(m, m.this)


@STREAMS.model("printf(*) format(*)")
def _printf(m: Model) -> None:
    m.require_plain(m.this)
    format_arguments(m)
    m.returns(m.this)


BUFFERS = Table(_io("ByteArrayOutputStream StringWriter"))
BUFFERS.harmless("toString(*)")
BUFFERS.harmless("size()", limits=(0, _MAX_INT))
BUFFERS.model("getBuffer()")(lambda m: m.returns(m.get(m.this, _TEXT_BUFFER)))

UNSYNCHRONISED = Table((*_ZIP, _PUSHBACK))
UNSYNCHRONISED.model(f"{CHANGE}()")(lambda m: None)


@UNSYNCHRONISED.model("unread(*)")
def _unread(m: Model) -> None:
    if m.types[0] == "[B":
        m.require_not_null(m.args[0])
    if m.args[1:]:
        m.require(is_span(m.args[1], m.args[2], build.length(m.args[0])), OUT_OF_BOUNDS)
    require_no_race(m, m.this, changes=True)


RANDOM_ACCESS = Table(_io("RandomAccessFile FileInputStream FileOutputStream"))
RANDOM_ACCESS.harmless("seek(long) setLength(long) getFD()")
RANDOM_ACCESS.harmless("length() getFilePointer()", limits=(0, RANGES["J"][1]))

# Only for the default file system, which is never closed. A model that makes a `Path` means one of those.
PATHS = Table(("java/nio/file/Path", "sun/nio/fs/UnixPath"), plain=True)
PATHS.harmless("toString() toAbsolutePath() normalize() resolve(Path) toFile()")
PATHS.harmless("getParent() getFileName()", gives_null=True)
_IS_PATH = Function("isPath({0})", "Z", lambda text: True if text.isascii() and "\0" not in text else None)
PATH_FACTORIES = Table(("java/nio/file/Paths",))


@PATHS.model("of(String,String[]) resolve(String) resolveSibling(String)")
@PATH_FACTORIES.model("get(String,String[])")
def _make_path(m: Model) -> None:
    m.accept_arguments()
    has_no_more = [build.eq(build.length(more), build.ZERO) for more in m.args[1:]]
    m.require(build.all_of([is_true(m.pure(_IS_PATH, m.args[0])), *has_no_more]), "java/nio/file/InvalidPathException")


NIO_FILES = Table(("java/nio/file/Files",))


@NIO_FILES.model(
    "exists(*) isRegularFile(*) isDirectory(*) size(*) delete(*) deleteIfExists(*) createDirectories(*) readString(*) "
    "readAllBytes(*) readAllLines(*) newBufferedReader(*) newBufferedWriter(*) newInputStream(*) newOutputStream(*) "
    "writeString(*) write(Path,byte[],OpenOption[]) move(*)"
)
def _use_file(m: Model) -> None:
    m.accept_arguments()
    if m.types[-1].startswith("[L") and "LinkOption" not in m.types[-1]:
        m.require(build.eq(build.length(m.args[-1]), build.ZERO), "java/lang/RuntimeException")  # Options may clash.
    for argument, descriptor in zip(m.args, m.types, strict=True):
        if class_name(descriptor) == CHARSET and "writ" in m.method.ref.name.lower():
            require_encoder(m, argument, descriptor)
    if m.method.ref.name == "readAllLines":
        m.returns(list_of(m, lambda: m.havoc("Ljava/lang/String;", nullable=False)))


SCANNERS = Table(("java/util/Scanner",), plain=True)
SCANNERS.model("$plain()")(_pass_down)
_TOKENS = ("Line", "", "Int", "Long")


@SCANNERS.model("<init>(InputStream)")
def _scan(m: Model) -> None:
    m.require_not_null(*m.args)
    m.set(m.this, next(ref for ref in DELEGATES if ref.owner == m.receiver), m.args[0])


@SCANNERS.model("close()")
def _close_scanner(m: Model) -> None:
    require_no_race(m, m.this, changes=True)
    m.require_plain(m.this)
    m.set(m.this, IS_CLOSED, build.ONE)
    _release(m)


@SCANNERS.model(" ".join(f"hasNext{token}() next{token}()" for token in _TOKENS))
def _next_token(m: Model) -> None:
    """`STATE` is the kind of token that is known to wait, counted from 1."""
    name = m.method.ref.name
    kind = build.const(1 + _TOKENS.index(name.partition("ext")[2]))
    m.may_wait = True
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), ILLEGAL_STATE)
    require_no_race(m, m.this, changes=True)
    m.require_plain(m.this)
    if name.startswith("has"):
        m.returns_when(None, build.ZERO)
        m.set(m.this, STATE, kind)
        m.returns(build.ONE)
    else:
        m.emit(ir.Check(build.eq(m.get(m.this, STATE), kind), NO_ELEMENT, None, certain=False))  # Even once it waits.
        m.set(m.this, STATE, build.ZERO)


_OTHER_FILE_SYSTEM = "A path of another file system makes the call opaque."
NIO_FILES.omits("raises:ProviderMismatchException", _OTHER_FILE_SYSTEM)
NIO_FILES.omits("raises:IllegalArgumentException", "The channel is a file's, and has no socket options.")
PATHS.omits(
    "raises:ClassCastException raises:ProviderMismatchException raises:UnsupportedOperationException",
    _OTHER_FILE_SYSTEM,
)
SCANNERS.omits(
    "null:held raises:PatternSyntaxException", "Its first patterns are constants.", rows="<init>(InputStream)"
)
STREAMS.omits(
    "by-name:ServiceLoader calls:Charset.newEncoder",
    "With a charset or a charset provider of the application's, `facilities.py` makes the program opaque.",
    rows="<init>(*)",
)
STREAMS.omits(
    "keeps:1 keeps:2",
    "It keeps a file descriptor or a charset that is the JDK's own, and of which no model tracks any state.",
    rows="<init>(*)",
)
STREAMS.omits("null:held", "`$plain` raises for the wrappers that can be made around null. No other holds null in use.")
STREAMS.omits(
    "raises:ConcurrentModificationException",
    "A descriptor's list of streams is changed and read only under its monitor.",
    rows="close()",
)
STREAMS.omits(
    "raises:IllegalBlockingModeException",
    "The only stream over a channel that has a model comes from `Files`, and a file's channel always blocks.",
)
STREAMS.omits("shares", "The array is one that the call has made and filled.", rows="readAllBytes() readNBytes(int)")


BUFFERS.omits("by-name:ServiceLoader", "A provider of charsets on the class path makes the call opaque.")
STREAMS.omits("calls:OutputStream.write", "The model writes the header to the stream that it is given.", "<init>(*)")
STREAMS.omits(
    "by-name:Util keeps:1 raises:*Channel* raises:NotYet* raises:Concurrent* raises:IllegalArg* raises:Runtime*",
    "Between the JDK's file streams it uses their channels, which are open for that and belong to no socket.",
    "transferTo(OutputStream)",
)
STREAMS.omits("calls:Inflater.end", "The model gives up on an inflater that it is given.", "<init>(*)")
