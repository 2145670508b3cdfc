"""Models for streams, readers, writers and files.

They hold only for chains of JDK classes that we know. Each call passes the ghost method `$plain` down the chain, and
any other link in it makes the call opaque.
"""

from rddsa._frontend.classfile.names import OBJECT, STRING, FieldRef, class_name, is_reference
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import Function, Term
from rddsa._libraries.models.charsets import CHARSET, require_encoder
from rddsa._libraries.models.collections import NO_ELEMENT, list_of
from rddsa._libraries.models.delegates import DELEGATES
from rddsa._libraries.models.ghosts import IS_CLOSED, STATE, TEXT_LENGTH
from rddsa._libraries.models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
    OUT_OF_BOUNDS,
    PLAIN,
    Model,
    filled_array,
    is_span,
    is_true,
    not_null,
    ordered,
)
from rddsa._libraries.models.races import require_no_race
from rddsa._libraries.models.strings import LENGTH, format_arguments
from rddsa._libraries.models.table import Table


def _io(names: str) -> tuple[str, ...]:
    return tuple(f"java/io/{name}" for name in names.split())


_SOCKET_INPUT = ("java/net/Socket$SocketInputStream",)
_SOCKET_OUTPUT = ("java/net/Socket$SocketOutputStream",)
_BYTE_SOURCES = (*_io("InputStream FileInputStream BufferedInputStream DataInputStream"), *_SOCKET_INPUT)
_CHARACTER_SOURCES = _io("Reader InputStreamReader FileReader BufferedReader StringReader")
_SINKS = (
    *_io("OutputStream FileOutputStream BufferedOutputStream DataOutputStream ByteArrayOutputStream PrintStream"),
    *_io("Writer OutputStreamWriter FileWriter BufferedWriter StringWriter PrintWriter"),
    *_SOCKET_OUTPUT,
)
_LINKS = ("sun/nio/cs/StreamDecoder", "sun/nio/cs/StreamEncoder", "java/lang/System$In", "java/lang/System$Out")
_FAILING_ON_NULL = _io("DataInputStream DataOutputStream BufferedOutputStream")
"""These can be made around null, and throw when they are used. To the others, null means that they are closed."""
_PRINTER = "java/io/PrintStream"
_ASKING_FOR_CHARSET = _io("PrintStream PrintWriter OutputStreamWriter")
"""Since JDK 18, their constructors ask a `PrintStream` that they wrap for its charset."""
_TEXT_BUFFER = FieldRef("java/io/StringWriter", "buf", "Ljava/lang/StringBuffer;")
_MAX_INT = RANGES["I"][1]

STREAMS = Table((*_BYTE_SOURCES, *_CHARACTER_SOURCES, *_SINKS, *_LINKS), plain=True)
STREAMS.harmless("close() flush() ready() newLine() checkError()")
STREAMS.harmless("readLine()", gives_null=True)
STREAMS.harmless("readAllBytes() toByteArray()")
STREAMS.harmless("readBoolean() readByte() readChar() readShort() readInt() readLong() readFloat() readDouble()")
STREAMS.harmless("write(int) writeBoolean(*) writeByte(*) writeChar(*) writeShort(*) writeInt(*) writeLong(*)")
STREAMS.harmless("write(String) writeBytes(String) print(char[]) println(char[])")
STREAMS.harmless(
    " ".join(
        f"{name}({t})"
        for name in ("print", "println")
        for t in ("boolean", "char", "int", "long", "float", "double", "String")
    )
    + " println()",
    takes_null=True,
)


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


@STREAMS.model("read()")
def _read_one(m: Model) -> None:
    is_text = m.hierarchy.is_subtype(m.method.ref.owner, "java/io/Reader")
    _return_between(m, -1, 0xFFFF if is_text else 0xFF, _is_plain(m, m.this))


STREAMS.model("available()")(lambda m: _return_between(m, 0, _MAX_INT, _is_plain(m, m.this)))
STREAMS.model("readUnsignedByte()")(lambda m: _return_between(m, 0, 0xFF, _is_plain(m, m.this)))
STREAMS.model("readUnsignedShort()")(lambda m: _return_between(m, 0, 0xFFFF, _is_plain(m, m.this)))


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
    if span:
        size = build.length(buffer) if m.types[0].startswith("[") else build.apply(LENGTH, buffer)
        m.require(is_span(span[0], span[1], size), OUT_OF_BOUNDS)
    is_plain = _is_plain(m, m.this)
    with m.when(build.not_(is_plain)):
        m.hand_over(buffer)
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
    m.require_plain(m.this)
    m.returns(filled_array(m, m.result, m.number(0, m.args[0])))


@STREAMS.model("print(Object) println(Object)")
def _print_object(m: Model) -> None:
    m.require_plain(m.this)
    with m.when(build.ne(m.args[0], build.NULL)):
        text = m.call(OBJECT, "toString", "()Ljava/lang/String;", m.args[0])
        if m.method.ref[:2] != ("java/io/PrintStream", "println"):
            m.require_not_null(text)


@STREAMS.model("printf(*) format(*)")
def _printf(m: Model) -> None:
    m.require_plain(m.this)
    format_arguments(m)
    m.returns(m.this)


BUFFERS = Table(_io("ByteArrayOutputStream StringWriter"))
BUFFERS.harmless("toString()")
BUFFERS.model("getBuffer()")(lambda m: m.returns(m.get(m.this, _TEXT_BUFFER)))

FILES = Table(_io("File FileDescriptor"), plain=True)
FILES.harmless("<init>(String) exists() isFile() isDirectory() getName() getPath() toString() length() delete()")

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
