"""Models for streams, readers, writers and files.

They hold only for chains of JDK classes that we know, which `require_plain` checks on each call. A chain with any
other link in it makes the call opaque.
"""

from rddsa._classfile.names import OBJECT, class_name, is_reference
from rddsa._ir import statements as ir
from rddsa._models.collections import NO_ELEMENT, list_of
from rddsa._models.delegates import DELEGATES
from rddsa._models.ghosts import IS_CLOSED, STATE
from rddsa._models.model import (
    ILLEGAL_ARGUMENT,
    ILLEGAL_STATE,
    OUT_OF_BOUNDS,
    Model,
    filled_array,
    is_span,
    is_true,
    ordered,
)
from rddsa._models.strings import LENGTH, format_arguments
from rddsa._models.table import Table
from rddsa._terms import build
from rddsa._terms.arithmetic import RANGES
from rddsa._terms.term import Function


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

STREAMS = Table((*_BYTE_SOURCES, *_CHARACTER_SOURCES, *_SINKS, *_LINKS), plain=True)
STREAMS.harmless("close() flush() ready() newLine() checkError()")
STREAMS.harmless("available()", limits=(0, RANGES["I"][1]))
STREAMS.harmless("readLine()", gives_null=True)
STREAMS.harmless("readAllBytes() toByteArray()")
STREAMS.harmless(
    "readBoolean() readByte() readChar() readShort() readInt() readLong() readFloat() readDouble() readUTF()"
)
STREAMS.harmless("readUnsignedByte()", limits=(0, 0xFF))
STREAMS.harmless("readUnsignedShort()", limits=(0, 0xFFFF))
STREAMS.harmless(
    "write(int) writeBoolean(*) writeByte(*) writeChar(*) writeShort(*) writeInt(*) writeLong(*) writeUTF(*)"
)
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


@STREAMS.model("<init>(*)")
def _open(m: Model) -> None:
    """The first argument is what the new object wraps, if it wraps anything."""
    delegate = next((ref for ref in sorted(DELEGATES) if m.hierarchy.is_subtype(m.method.ref.owner, ref.owner)), None)
    first = class_name(m.types[0]) if m.types else OBJECT
    wraps = delegate is not None and first in _io("InputStream OutputStream Reader Writer")
    if wraps and delegate:
        m.set(m.this, delegate, m.args[0])
    for argument, descriptor in zip(m.args, m.types, strict=True):
        if descriptor == "I":
            m.require(ordered(1, argument), ILLEGAL_ARGUMENT)
        elif is_reference(descriptor):
            m.require_not_null(argument)
            if not wraps or argument is not m.args[0]:
                m.require_plain(argument)


@STREAMS.model("read()")
def _read_one(m: Model) -> None:
    m.require_plain(m.this)
    is_text = m.hierarchy.is_subtype(m.method.ref.owner, "java/io/Reader")
    m.returns(m.number(-1, 0xFFFF if is_text else 0xFF))


def _transfer(m: Model) -> None:
    """Checks a buffer, and the span of it that follows in the arguments."""
    buffer, *span = m.args
    m.require_not_null(buffer)
    if span:
        size = build.length(buffer) if m.types[0].startswith("[") else build.apply(LENGTH, buffer)
        m.require(is_span(span[0], span[1], size), OUT_OF_BOUNDS)
    m.hand_over(buffer)
    m.require_plain(m.this)


STREAMS.model("write(byte[]) write(char[]) write(byte[],int,int) write(char[],int,int) write(String,int,int)")(
    _transfer
)


@STREAMS.model(
    "read(byte[]) read(char[]) read(byte[],int,int) read(char[],int,int) readNBytes(byte[],int,int) readFully(*)"
)
def _read_many(m: Model) -> None:
    m.may_wait = True
    _transfer(m)
    m.overwrite(m.args[0], m.types[0])
    if m.result != "V":
        m.returns(m.number(-1, m.args[2] if len(m.args) > 1 else build.length(m.args[0])))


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

FILES = Table(_io("File FileDescriptor"), plain=True)
FILES.harmless("<init>(String) exists() isFile() isDirectory() getName() getPath() toString() length() delete()")

PATHS = Table(("java/nio/file/Path",), subclasses=True, plain=True)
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
    if m.method.ref.name == "readAllLines":
        m.returns(list_of(m, lambda: m.havoc("Ljava/lang/String;", nullable=False)))


SCANNERS = Table(("java/util/Scanner",), plain=True)
_TOKENS = ("Line", "", "Int", "Long")


@SCANNERS.model("<init>(InputStream)")
def _scan(m: Model) -> None:
    m.require_not_null(*m.args)
    m.set(m.this, next(ref for ref in DELEGATES if ref.owner == m.receiver), m.args[0])


@SCANNERS.model("close()")
def _close_scanner(m: Model) -> None:
    m.require_plain(m.this)
    m.set(m.this, IS_CLOSED, build.ONE)


@SCANNERS.model(" ".join(f"hasNext{token}() next{token}()" for token in _TOKENS))
def _next_token(m: Model) -> None:
    """`STATE` is the kind of token that is known to wait, counted from 1."""
    name = m.method.ref.name
    kind = build.const(1 + _TOKENS.index(name.partition("ext")[2]))
    m.may_wait = True
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), ILLEGAL_STATE)
    m.require_plain(m.this)
    if name.startswith("has"):
        m.returns_when(None, build.ZERO)
        m.set(m.this, STATE, kind)
        m.returns(build.ONE)
    else:
        m.emit(ir.Check(build.eq(m.get(m.this, STATE), kind), NO_ELEMENT, None, certain=False))  # Even once it waits.
        m.set(m.this, STATE, build.ZERO)
