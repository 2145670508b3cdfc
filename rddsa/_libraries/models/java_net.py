"""Models for server sockets and the connections that they accept."""

import re

from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Function, Term
from rddsa._libraries.models.charsets import require_encoder
from rddsa._libraries.models.ghosts import ROLE
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, Model, is_true, not_null, ordered
from rddsa._libraries.models.table import Table

_MAX_PORT = 0xFFFF
_ENDPOINT, _STRING = "java/net/InetSocketAddress", "Ljava/lang/String;"
_RESOLVED = build.ZERO
"""The role of a socket address whose host has been found."""
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IS_ADDRESS = Function(
    "isAddress({0})", "Z", lambda h: True if re.fullmatch(rf"{_OCTET}(\.{_OCTET}){{3}}", h) else None
)
_IS_HOST_NAME = Function("isHostName({0})", "Z", lambda h: True if re.fullmatch(r"[A-Za-z0-9.-]+", h) else None)

ADDRESSES = Table(("java/net/InetAddress", "java/net/SocketAddress"), subclasses=True, plain=True)
ADDRESSES.harmless("getLoopbackAddress() getHostAddress() toString() getLocalHost() getHostName()")
ADDRESSES.harmless("getCanonicalHostName() isLoopbackAddress() isAnyLocalAddress() isSiteLocalAddress() hashCode()")
ADDRESSES.harmless("getByName(String)", takes_null=True)

SOCKETS = Table(("java/net/ServerSocket", "java/net/Socket"))
SOCKETS.harmless("accept() close() isClosed() getInputStream() getOutputStream() shutdownInput() shutdownOutput()")
SOCKETS.harmless("setTcpNoDelay(*) setKeepAlive(*) setReuseAddress(*)")
SOCKETS.harmless("getLocalPort() getPort()", limits=(-1, _MAX_PORT))
SOCKETS.harmless("getInetAddress() getRemoteSocketAddress() getLocalSocketAddress()", gives_null=True)

SERVER_SOCKETS = Table(("java/net/ServerSocket",))


@SERVER_SOCKETS.model("<init>(int) <init>(int,int) <init>(int,int,InetAddress)")
def _listen(m: Model) -> None:
    m.require(ordered(0, m.args[0], _MAX_PORT), ILLEGAL_ARGUMENT)


@SOCKETS.model("setSoTimeout(int)")
def _set_timeout(m: Model) -> None:
    m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)


def remote_address(m: Model) -> Term:
    made = m.new(_ENDPOINT, borrowed=True)
    m.set(made, ROLE, _RESOLVED)
    return made


def require_resolved(m: Model, address: Term) -> None:
    m.require_not_null(address)
    m.require(build.instanceof(address, _ENDPOINT), ILLEGAL_ARGUMENT)
    m.require(build.eq(m.get(address, ROLE), _RESOLVED), ILLEGAL_ARGUMENT)


SOCKETS.harmless("<init>() isBound() isConnected() isInputShutdown() isOutputShutdown() toString() getLocalAddress()")
SOCKETS.harmless("getSoTimeout()", limits=(0, (1 << 31) - 1))


@SOCKETS.model("setReceiveBufferSize(int) setSendBufferSize(int)")
def _set_buffer_size(m: Model) -> None:
    m.require(ordered(1, m.args[0]), ILLEGAL_ARGUMENT)


@SOCKETS.model("bind(*)")
def _bind(m: Model) -> None:
    address = m.args[0]
    m.require(build.any_of([build.eq(address, build.NULL), build.instanceof(address, _ENDPOINT)]), ILLEGAL_ARGUMENT)


CLIENTS = Table(("java/net/Socket",))


@CLIENTS.model("<init>(String,int) <init>(InetAddress,int)")
def _connect_to_host(m: Model) -> None:
    """The host is put in a URI, to choose a proxy."""
    m.accept_arguments()
    m.require(ordered(0, m.args[1], _MAX_PORT), ILLEGAL_ARGUMENT)
    if m.types[0] == _STRING:
        m.require(is_true(m.pure(_IS_HOST_NAME, m.args[0])), ILLEGAL_ARGUMENT)


@CLIENTS.model("connect(*)")
def _connect(m: Model) -> None:
    m.require(not_null(m.args[0]), ILLEGAL_ARGUMENT)
    require_resolved(m, m.args[0])
    for timeout in m.args[1:]:
        m.require(ordered(0, timeout), ILLEGAL_ARGUMENT)


ENDPOINTS = Table(("java/net/InetSocketAddress",))
ENDPOINTS.harmless("getHostString()")
ENDPOINTS.harmless("getAddress()", gives_null=True)
ENDPOINTS.harmless("getPort()", limits=(0, _MAX_PORT))


@ENDPOINTS.model("<init>(int) <init>(InetAddress,int) <init>(String,int)")
def _endpoint(m: Model) -> None:
    m.accept_arguments()
    if m.types[0] == _STRING:
        with m.when(build.not_(is_true(m.pure(_IS_ADDRESS, m.args[0])))):
            m.set(m.this, ROLE, m.havoc("Z"))
    m.require(ordered(0, m.args[-1], _MAX_PORT), ILLEGAL_ARGUMENT)


CODERS = Table(("java/net/URLDecoder", "java/net/URLEncoder"))
CODERS.harmless("decode(String,Charset) decode(String,String)", raises=ILLEGAL_ARGUMENT)


@CODERS.model("encode(String,Charset) encode(String,String)")
def _encode(m: Model) -> None:
    m.accept_arguments()
    require_encoder(m, m.args[1], m.types[1])


_OWN_IMPLEMENTATION = "With a socket implementation of the application's, `facilities.py` makes the call opaque."
SERVER_SOCKETS.omits("calls:SocketImpl.*", _OWN_IMPLEMENTATION)
SOCKETS.omits("calls:SocketImpl.* calls:SocketOptions.*", _OWN_IMPLEMENTATION)
SOCKETS.omits("keeps:0", "The stream refers to its socket, of which no model tracks any state.")
SOCKETS.omits("null:held", "Only the constructor for subclasses can leave a socket without an implementation.")
SOCKETS.omits("raises:IllegalArgumentException", "The timeout that it passes on was checked when it was set.")
ADDRESSES.omits("returns-null", "Every address is of a subclass, which overrides the method.", rows="getHostAddress()")
ENDPOINTS.omits("by-name:InetAddress", "With a resolver on the class path, `facilities.py` makes the call opaque.")


CLIENTS.omits(
    "calls:SocketImpl.*", "With a socket implementation of the application's, `facilities.py` makes the call opaque."
)
CODERS.omits("by-name:ServiceLoader", "A provider of charsets on the class path makes the call opaque.")
ENDPOINTS.omits("returns-null", "It has a name or an address.", "getHostString()")
SOCKETS.omits("raises:ClassCastException", "It casts the address after a test of its class.", "bind(*)")
ADDRESSES.omits("by-name:InetAddress", "With a resolver on the class path, `facilities.py` makes the call opaque.")
CLIENTS.omits("by-name:InetAddress", "With a resolver on the class path, `facilities.py` makes the call opaque.")
CLIENTS.omits("null:held", "Only the constructor for subclasses can leave a socket without an implementation.")
