"""Models for `com.sun.net.httpserver`. Once a server has started, its handlers may run on any number of threads."""

from rddsa._frontend.classfile.names import STRING, FieldRef
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Function, Term
from rddsa._libraries.models.collections import COPYING_LIST
from rddsa._libraries.models.ghosts import ARGUMENT, IS_CLOSED, IS_ODD, ITEMS, ROLE, SOURCE, VALUES
from rddsa._libraries.models.java_lang import inherit_from_parent
from rddsa._libraries.models.logging import may_log
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, is_true, not_null, ordered
from rddsa._libraries.models.races import CHANGE, require_no_race
from rddsa._libraries.models.table import Table
from rddsa._libraries.models.workers import refine_spawn

_API = "com/sun/net/httpserver/"
_IMPLEMENTATION = "sun/net/httpserver/"
_IS_HEADER_TEXT = Function(
    "isOneLine({0})", "Z", lambda text: all(unit <= "\xff" and unit not in "\r\n" for unit in text)
)
_SERVER = FieldRef(f"{_IMPLEMENTATION}HttpServerImpl", "server", f"L{_IMPLEMENTATION}ServerImpl;")
_IS_BOUND, _IS_STOPPED = (FieldRef(f"{_IMPLEMENTATION}ServerImpl", name, "Z") for name in ("bound", "terminating"))
_EXCHANGE = FieldRef(f"{_IMPLEMENTATION}HttpExchangeImpl", "impl", f"L{_IMPLEMENTATION}ExchangeImpl;")
_BODIES = {
    FieldRef(f"{_IMPLEMENTATION}ExchangeImpl", "uis", "Ljava/io/InputStream;"): "LeftOverInputStream",
    FieldRef(f"{_IMPLEMENTATION}ExchangeImpl", "uos", "Ljava/io/OutputStream;"): "PlaceholderOutputStream",
}
"""An exchange's streams, and their classes unless `setStreams` has replaced them."""
_FILTER = f"{_API}Filter"
_FILTERS = FieldRef(f"{_IMPLEMENTATION}HttpContextImpl", "ufilters", "Ljava/util/List;")
_HANDLER = FieldRef(_FILTERS.owner, "handler", f"L{_API}HttpHandler;")

SERVERS = Table((f"{_API}HttpServer", _SERVER.owner))
SERVERS.model(f"{CHANGE}()")(lambda m: None)


def _server_has(m: Model, flag: FieldRef) -> Term:
    """Of a live server."""
    return is_true(m.get(m.get(m.this, _SERVER), flag))


@SERVERS.model("getAddress()")
def _address(m: Model) -> None:
    if m.receiver == _SERVER.owner:
        with m.when(build.not_(_server_has(m, _IS_BOUND))):
            m.returns_when(None, build.NULL)


@SERVERS.model("create(InetSocketAddress,int)")
def _create(m: Model) -> None:
    m.require_not_null(m.args[0])
    inherit_from_parent(m)  # For its timer.
    m.returns(m.new(f"{_API}HttpServer"))


def _require_unstarted(m: Model) -> None:
    m.require(build.eq(m.get(m.this, IS_CLOSED), build.ZERO), ILLEGAL_STATE)


@SERVERS.model("createContext(String,HttpHandler)")
def _create_context(m: Model) -> None:
    m.require_not_null(*m.args)
    m.may_raise(ILLEGAL_ARGUMENT)  # For a path that is taken, or does not start with a slash.
    require_no_race(m, m.this, changes=True)
    m.set(m.this, ITEMS, m.args[1])
    filters = m.new(COPYING_LIST)
    context = m.new(_FILTERS.owner)
    m.set(context, SOURCE, m.this)  # Opaque code that has the context has the server.
    m.set(context, _FILTERS, filters)
    m.set(context, _HANDLER, m.args[1])
    m.set(context, SOURCE, m.this)  # Whoever gets the context can ask it for its server.
    m.set(m.this, VALUES, context)
    m.returns(context)


CONTEXTS = Table((_FILTERS.owner,))
CONTEXTS.inline("getFilters() getHandler()")
CONTEXTS.harmless("getPath()")
FILTERS = Table((_FILTER,), inherited=True)
FILTERS.harmless("<init>()")
CHAINS = Table((f"{_FILTER}$Chain",))


def _filter(m: Model, context: Term, exchange: Term) -> None:
    """Runs one of the context's filters, if it has any."""
    chain = m.new(CHAINS.classes[0])
    m.set(chain, SOURCE, context)
    found = m.ghost("$pick", m.get(context, _FILTERS))
    m.require(build.instanceof(found, _FILTER), "java/lang/RuntimeException")
    m.call(_FILTER, "doFilter", f"(L{_API}HttpExchange;L{CHAINS.classes[0]};)V", found, exchange, chain)


@CONTEXTS.model("$filter()")
def _start_filtering(m: Model) -> None:
    m.ghost("$pick", m.get(m.this, _FILTERS))  # Without filters, it ends here.
    _filter(m, m.this, m.new(f"{_API}HttpExchange", borrowed=True))


@CHAINS.model("doFilter(*)")
def _go_on_filtering(m: Model) -> None:
    """Only a chain that the server has made has a context."""
    context = m.get(m.this, SOURCE)
    m.give_up_when(build.not_(build.instanceof(context, _FILTERS.owner)))
    with m.when():
        _filter(m, context, m.args[0])
        m.returns()
    m.apply(f"{_API}HttpHandler", m.get(context, _HANDLER), m.args[0])


@SERVERS.model("setExecutor(*)")
def _set_executor(m: Model) -> None:
    _require_unstarted(m)
    m.set(m.this, ARGUMENT, m.args[0])


@SERVERS.model("start()")
def _start(m: Model) -> None:
    _require_unstarted(m)
    if m.receiver == _SERVER.owner:
        m.require(build.all_of([_server_has(m, _IS_BOUND), build.not_(_server_has(m, _IS_STOPPED))]), ILLEGAL_STATE)
    m.set(m.this, IS_CLOSED, build.ONE)
    inherit_from_parent(m)
    m.ghost("$serve", m.this, "V", spawn=True)
    refine_spawn(m, once=False, detached=True)


@SERVERS.model("stop(int)")
def _stop(m: Model) -> None:
    m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)
    m.emit(ir.Store(build.field(m.this, IS_CLOSED), build.ONE))  # It cannot be started either.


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
    with m.when():
        m.ghost("$filter", m.get(m.this, VALUES), "V", spawn=True)
    handler = m.get(m.this, ITEMS)
    m.spawn(
        f"{_API}HttpHandler", "handle", f"(L{_API}HttpExchange;)V", handler, m.new(f"{_API}HttpExchange", borrowed=True)
    )


EXCHANGES = Table((f"{_API}HttpExchange", _EXCHANGE.owner))
EXCHANGES.harmless("getRequestMethod() getProtocol() getRemoteAddress() getLocalAddress() getResponseCode()")


@EXCHANGES.model("getRequestBody() getResponseBody() close()")
def _use_bodies(m: Model) -> None:
    for ref, usual in _BODIES.items() if m.receiver == _EXCHANGE.owner else ():
        stream = m.get(m.get(m.this, _EXCHANGE), ref)
        m.give_up_when(build.all_of([not_null(stream), build.not_(build.instanceof(stream, _IMPLEMENTATION + usual))]))


@EXCHANGES.model("sendResponseHeaders(int,long)")
def _send_headers(m: Model) -> None:
    m.require(ordered(-1, m.args[1]), ILLEGAL_ARGUMENT)
    _use_bodies(m)  # A response without a body closes them.


@EXCHANGES.model("getRequestURI()")
def _request_uri(m: Model) -> None:
    uri = m.new("java/net/URI", borrowed=True)
    m.set(uri, SOURCE, m.anything(f"L{STRING};"))  # A request without a path reaches no handler.
    m.returns(uri)


URIS = Table(("java/net/URI",))
URIS.model("getPath() getRawPath()")(lambda m: m.returns(m.get(m.this, SOURCE)))
URIS.harmless("getQuery() getRawQuery()", gives_null=True)
URIS.harmless("toString()")

_OF_EXCHANGE = build.ONE
"""The role of the headers that an exchange has handed out. Any others may hold lists of the application's."""
HEADERS = Table((f"{_API}Headers", "sun/net/httpserver/UnmodifiableHeaders"))


@HEADERS.model("getFirst(*) add(*) set(*)")
def _use_header(m: Model) -> None:
    m.give_up_when(build.ne(m.get(m.this, ROLE), _OF_EXCHANGE))
    m.require_not_null(*m.args)
    m.require(build.all_of(is_true(m.pure(_IS_HEADER_TEXT, text)) for text in m.args), ILLEGAL_ARGUMENT)
    if m.result != "V":
        m.returns_when(None, build.NULL)
    else:
        m.require(build.not_(is_true(m.get(m.this, IS_CLOSED))), "java/lang/UnsupportedOperationException")


@EXCHANGES.model("getRequestHeaders() getResponseHeaders()")
def _headers(m: Model) -> None:
    headers = m.new(f"{_API}Headers", borrowed=True)
    m.set(headers, ROLE, _OF_EXCHANGE)
    m.set(headers, IS_CLOSED, build.const(m.method.ref.name == "getRequestHeaders"))
    m.returns(headers)


SERVERS.omits(
    "by-name:HttpServerProvider raises:ServiceConfigurationError shares",
    "The JDK's own provider makes a new server. With any other, `facilities.py` makes the call opaque.",
    rows="create(InetSocketAddress,int)",
)
EXCHANGES.omits(
    "calls:InputStream.* calls:OutputStream.* null:held",
    "The call is opaque unless the bodies are the server's own streams, which wrap the connection's.",
)
EXCHANGES.omits(
    "calls:Collection.* calls:Comparable.compareTo calls:List.iterator calls:Object.toString",
    "The collections are the server's own. A list gets into the response's headers only by an opaque call.",
)
EXCHANGES.omits("raises:ConcurrentModificationException", "One thread at a time is taken to use an exchange's headers.")
HEADERS.omits(
    "calls:Comparable.compareTo calls:List.*",
    "The keys are strings, and the call is opaque unless the headers come from an exchange, which makes its own lists.",
)
