"""Models for `com.sun.net.httpserver`. Once a server has started, its handlers may run on any number of threads."""

from rddsa._classfile.names import STRING
from rddsa._models.ghosts import ARGUMENT, IS_CLOSED, IS_ODD, ITEMS, SOURCE
from rddsa._models.logging import may_log
from rddsa._models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, is_true, not_null, ordered
from rddsa._models.table import Table
from rddsa._terms import build
from rddsa._terms.term import Function

_API = "com/sun/net/httpserver/"
_IS_HEADER_TEXT = Function("isOneLine({0})", "Z", lambda text: "\n" not in text and "\r" not in text)

SERVERS = Table((f"{_API}HttpServer", "sun/net/httpserver/HttpServerImpl"))
SERVERS.harmless("getAddress()")


@SERVERS.model("create(InetSocketAddress,int)")
def _create(m: Model) -> None:
    m.require_not_null(m.args[0])
    m.returns(m.new(f"{_API}HttpServer"))


def _require_unstarted(m: Model) -> None:
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), ILLEGAL_STATE)


@SERVERS.model("createContext(String,HttpHandler)")
def _create_context(m: Model) -> None:
    m.require_not_null(*m.args)
    m.may_raise(ILLEGAL_ARGUMENT)  # For a path that is taken, or does not start with a slash.
    m.set(m.this, ITEMS, m.args[1])


@SERVERS.model("setExecutor(*)")
def _set_executor(m: Model) -> None:
    _require_unstarted(m)
    m.set(m.this, ARGUMENT, m.args[0])


@SERVERS.model("start()")
def _start(m: Model) -> None:
    _require_unstarted(m)
    m.set(m.this, IS_CLOSED, build.ONE)
    m.ghost("$serve", m.this, "V", spawn=True)


SERVERS.model("stop(int)")(lambda m: m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT))


@SERVERS.model("$serve()")
def _serve(m: Model) -> None:
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    with m.when():
        may_log(m)
    executor = m.get(m.this, ARGUMENT)
    with m.when(not_null(executor)), m.when():
        m.apply(
            "java/util/concurrent/Executor", executor, m.new("sun/net/httpserver/ServerImpl$Exchange", borrowed=True)
        )
    handler = m.get(m.this, ITEMS)
    m.spawn(
        f"{_API}HttpHandler", "handle", f"(L{_API}HttpExchange;)V", handler, m.new(f"{_API}HttpExchange", borrowed=True)
    )


EXCHANGES = Table((f"{_API}HttpExchange", "sun/net/httpserver/HttpExchangeImpl"))
EXCHANGES.harmless("getRequestMethod() getProtocol() getRequestBody()")
EXCHANGES.harmless("getResponseBody() getRemoteAddress() sendResponseHeaders(*) close()")


@EXCHANGES.model("getRequestURI()")
def _request_uri(m: Model) -> None:
    uri = m.new("java/net/URI")
    m.set(uri, SOURCE, m.anything(f"L{STRING};"))  # A request without a path reaches no handler.
    m.returns(uri)


URIS = Table(("java/net/URI",))
URIS.model("getPath() getRawPath()")(lambda m: m.returns(m.get(m.this, SOURCE)))
URIS.harmless("getQuery() getRawQuery()", gives_null=True)
URIS.harmless("toString()")

HEADERS = Table((f"{_API}Headers", "sun/net/httpserver/UnmodifiableHeaders"))


@HEADERS.model("getFirst(*) add(*) set(*)")
def _use_header(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require(build.all_of(is_true(m.pure(_IS_HEADER_TEXT, text)) for text in m.args), ILLEGAL_ARGUMENT)
    if m.result != "V":
        m.returns_when(None, build.NULL)
    else:
        m.require(build.not_(is_true(m.get(m.this, IS_CLOSED))), "java/lang/UnsupportedOperationException")


@EXCHANGES.model("getRequestHeaders() getResponseHeaders()")
def _headers(m: Model) -> None:
    headers = m.new(f"{_API}Headers", borrowed=True)
    m.set(headers, IS_CLOSED, build.const(m.method.ref.name == "getRequestHeaders"))
    m.returns(headers)
