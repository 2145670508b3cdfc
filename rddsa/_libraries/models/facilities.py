"""The parts of the JDK that a program can configure with code of its own. Their models hold only while it has not."""

from dataclasses import dataclass
from functools import cache

from rddsa._frontend.classfile.names import MethodRef


@dataclass(frozen=True, eq=False)
class Facility:
    """Calls are written as the start of `owner.name(descriptor)`, and types as patterns for `ClassSearch`."""

    name: str
    calls: tuple[str, ...] = ()
    """The modelled calls that become opaque once it is customised."""
    types: tuple[str, ...] = ()
    """It is customised if the application has an object of one of these, or the JDK may make one by name."""
    customised_by: tuple[str, ...] = ()
    """It is customised, too, if one of these calls can still be made."""
    is_pervasive: bool = False
    """Any modelled call may then reach the application, through an object that exists already."""


_BY_CHARSET_NAME = (
    "java/lang/String.getBytes(Ljava/lang/String;", "java/lang/String.<init>([BLjava/lang/String;",
    "java/lang/String.<init>([BIILjava/lang/String;", "java/io/InputStreamReader.<init>",
    "java/io/OutputStreamWriter.<init>", "java/io/PrintStream.<init>", "java/io/PrintWriter.<init>",
    "java/io/ByteArrayOutputStream.toString(L", "java/nio/charset/Charset.", "java/net/URLDecoder.",
    "java/net/URLEncoder.", "java/util/Scanner.<init>",
)  # fmt: skip
_FORMATTING = (
    "java/lang/String.format", "java/io/PrintStream.printf", "java/io/PrintStream.format", "java/io/PrintWriter.printf",
    "java/io/PrintWriter.format", "java/util/Scanner.",
)  # fmt: skip
_CHARSET_PROVIDER = "java/nio/charset/spi/CharsetProvider"
_LOCALE_PROVIDER = "java/util/spi/LocaleServiceProvider"
_HTTP = "com/sun/net/httpserver/"

LOGGING_PARTS = tuple(
    f"java/util/logging/{name}" for name in ("Handler", "Formatter", "Filter", "ErrorManager", "LogManager", "Logger")
)
LOGGING = Facility(
    "logging",
    # Since JDK 21, `exit` looks for a logger.
    calls=("java/util/logging/", f"{_HTTP}HttpServer.", "java/lang/System.exit", "java/lang/Runtime.exit"),
    types=(
        *LOGGING_PARTS,
        "java/lang/System$LoggerFinder",
        "java/time/zone/ZoneRulesProvider",
        "java/util/ResourceBundle",
        "java/util/TimeZone",
        _CHARSET_PROVIDER,
        _LOCALE_PROVIDER,
    ),
)
SYSTEM_PROPERTIES = Facility(
    "the table of system properties",
    calls=("java/lang/System.getProperty(",),
    customised_by=("java/lang/System.setProperties",),
    is_pervasive=True,
)
PERMISSIONS = Facility("the checking of permissions", is_pervasive=True)
"""Under a security manager, every call but those in `_UNGUARDED` may be denied."""
CLASS_LOADERS = Facility("class loading", types=("java/lang/ClassLoader",), customised_by=("java/net/URLClassLoader.",))
"""No model depends on it, but what a name stands for does."""
DEFAULT_FILE_SYSTEM = Facility("the default file system", calls=("java/nio/file/",))

FACILITIES = (
    DEFAULT_FILE_SYSTEM,
    LOGGING,
    SYSTEM_PROPERTIES,
    PERMISSIONS,
    CLASS_LOADERS,
    Facility("the look-up of charsets", calls=_BY_CHARSET_NAME, types=(_CHARSET_PROVIDER,)),
    Facility("the coding of text", types=("java/nio/charset/Charset*",), is_pervasive=True),
    Facility("formatting", calls=_FORMATTING, types=(_LOCALE_PROVIDER, "java/util/TimeZone")),
    # A date is spelt out by `Object.toString`, so no list of calls is complete.
    Facility("the calendar", types=(_LOCALE_PROVIDER, "java/time/zone/ZoneRulesProvider"), is_pervasive=True),
    Facility(
        "the choice of algorithms",
        calls=("java/security/", "java/io/File.createTempFile", "java/nio/file/Files.createTemp"),
        types=("java/security/Provider",),
    ),
    Facility(
        "the common pool",
        calls=("java/util/concurrent/Completable", "java/util/concurrent/CompletionStage"),
        types=("java/util/concurrent/ForkJoinPool$*ThreadFactory",),
    ),
    Facility(
        "the implementation of channels",
        calls=("java/nio/channels/",),
        types=("java/nio/channels/spi/SelectorProvider", "java/nio/channels/Selector"),
    ),
    Facility(
        "the choice of proxies",
        calls=("java/net/Socket.<init>", "java/net/Socket.connect"),
        types=("java/net/ProxySelector", "java/net/Authenticator", "java/net/spi/InetAddressResolverProvider"),
    ),
    Facility("the making of UUIDs", ("java/util/UUID.random", "java/util/UUID.name"), ("java/security/Provider",)),
    Facility(
        "the look-up of hosts",
        calls=("java/net/InetAddress.", "java/net/InetSocketAddress.<init>(Ljava/lang/String;"),
        types=("java/net/spi/InetAddressResolverProvider",),
    ),
    Facility(
        "the implementation of sockets",
        calls=("java/net/Socket.", "java/net/ServerSocket."),
        types=("java/net/SocketImpl", "java/net/SocketImplFactory"),
        is_pervasive=True,
    ),
    Facility(
        "the HTTP server",
        calls=(f"{_HTTP}HttpServer.",),
        types=(f"{_HTTP}spi/HttpServerProvider", "java/nio/channels/spi/SelectorProvider"),
    ),
)

_UNGUARDED = (
    *(f"java/lang/{name}" for name in ("Object.", "String", "AbstractStringBuilder.", "CharSequence.", "Math.")),
    *(f"java/lang/{name}." for name in ("Enum", "Record", "Throwable", "Iterable", "Comparable", "Runnable")),
    *(f"java/lang/{name}." for name in ("Number", "Byte", "Short", "Character", "Float", "Double", "AutoCloseable")),
    *(f"java/lang/{name}" for name in ("Integer.", "Long.", "Boolean.", "Class.desiredAssertionStatus")),
    *(f"java/lang/System.{name}" for name in ("arraycopy", "currentTimeMillis", "nanoTime", "lineSeparator")),
    *(f"java/io/{name}." for name in ("InputStream", "OutputStream", "Reader", "Writer", "BufferedReader")),
    *(f"java/io/{name}.print" for name in ("PrintStream", "PrintWriter")),
    *(f"java/util/{name}" for name in ("Array", "Collection", "Deque", "Hash", "Iterator", "Linked", "List", "Map")),
    *(f"java/util/{name}" for name in ("Objects", "Optional", "Queue", "Set", "Tree", "function/", "stream/")),
    "java/nio/Buffer.", "java/nio/ByteBuffer.",
)  # fmt: skip
_READING_PROPERTIES = ("java/lang/Integer.getInteger", "java/lang/Long.getLong", "java/lang/Boolean.getBoolean")


def _path(call: MethodRef) -> str:
    return f"{call.owner}.{call.name}{call.descriptor}"


@cache
def consulted_by(call: MethodRef) -> frozenset[Facility]:
    path = _path(call)
    found = {facility for facility in FACILITIES if path.startswith(facility.calls)}
    is_unguarded = path.startswith(_UNGUARDED) or call.owner.endswith(("Exception", "Error"))
    if not is_unguarded or path.startswith(_READING_PROPERTIES):
        found.add(PERMISSIONS)
    return frozenset(found)


@cache
def customised_by(call: MethodRef) -> frozenset[Facility]:
    return frozenset(facility for facility in FACILITIES if _path(call).startswith(facility.customised_by))
