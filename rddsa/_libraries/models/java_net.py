"""Models for server sockets and the connections that they accept."""

from rddsa._libraries.models.charsets import require_encoder
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, Model, ordered
from rddsa._libraries.models.table import Table

_MAX_PORT = 0xFFFF

ADDRESSES = Table(("java/net/InetAddress", "java/net/SocketAddress"), subclasses=True, plain=True)
ADDRESSES.harmless("getLoopbackAddress() getHostAddress() toString()")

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


ENDPOINTS = Table(("java/net/InetSocketAddress",))
ENDPOINTS.harmless("getPort()", limits=(0, _MAX_PORT))


@ENDPOINTS.model("<init>(int) <init>(InetAddress,int) <init>(String,int)")
def _endpoint(m: Model) -> None:
    m.accept_arguments()
    m.require(ordered(0, m.args[-1], _MAX_PORT), ILLEGAL_ARGUMENT)


CODERS = Table(("java/net/URLDecoder", "java/net/URLEncoder"))
CODERS.harmless("decode(String,Charset)", raises=ILLEGAL_ARGUMENT)


@CODERS.model("encode(String,Charset)")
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
