"""Models for socket channels and selectors, kept in their own fields.

Closing a channel or a selector cancels its keys, so a key is valid while none of the three has its flag set.
"""

from rddsa._frontend.classfile.names import OBJECT, FieldRef, class_name
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Term
from rddsa._libraries.models.collections import ITERABLES, KEY_SET_VIEW, MAX_INT
from rddsa._libraries.models.ghosts import IN_CALLBACK, ITEMS, SIZE, STANDARD_OPTION, VERSION
from rddsa._libraries.models.java_net import remote_address, require_resolved
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, ILLEGAL_STATE, Model, is_true, not_null, ordered, plus
from rddsa._libraries.models.table import Table

_API, _IMPL, _SET = "java/nio/channels/", "sun/nio/ch/", "Ljava/util/Set;"
_SOCKET, _SERVER, _KEY, _SELECTOR = (
    f"{_IMPL}{name}Impl" for name in ("SocketChannel", "ServerSocketChannel", "SelectionKey", "Selector")
)
_SELECTABLE = f"{_API}spi/AbstractSelectableChannel"
_CHANNEL_CLOSED = FieldRef(f"{_API}spi/AbstractInterruptibleChannel", "closed", "Z")
_SELECTOR_CLOSED = FieldRef(f"{_API}spi/AbstractSelector", "closed", "Z")
_CANCELLED = FieldRef(f"{_API}spi/AbstractSelectionKey", "invalid", "Z")
_NON_BLOCKING, _KEY_COUNT = FieldRef(_SELECTABLE, "nonBlocking", "Z"), FieldRef(_SELECTABLE, "keyCount", "I")
_STATE, _BOUND_TO = FieldRef(_SOCKET, "state", "I"), FieldRef(_SERVER, "localAddress", "Ljava/net/SocketAddress;")
_UNCONNECTED, _PENDING, _CONNECTED = map(build.const, range(3))
_CHANNEL, _OWNER = FieldRef(_KEY, "channel", f"L{_IMPL}SelChImpl;"), FieldRef(_KEY, "selector", f"L{_SELECTOR};")
_ATTACHMENT = FieldRef(f"{_API}SelectionKey", "attachment", f"L{OBJECT};")
_KEYS, _SELECTED, _PUBLIC_KEYS, _PUBLIC_SELECTED = (
    FieldRef(_SELECTOR, name, _SET) for name in ("keys", "selectedKeys", "publicKeys", "publicSelectedKeys")
)
_BEHIND_VIEW = FieldRef(f"{_IMPL}Util$2", "val$s", _SET)
_FAMILIES = {name: FieldRef(name, "family", "Ljava/net/ProtocolFamily;") for name in (_SOCKET, _SERVER)}
_ADAPTED = {
    _SOCKET: FieldRef(f"{_IMPL}SocketAdaptor", "sc", f"L{_SOCKET};"),
    _SERVER: FieldRef(f"{_IMPL}ServerSocketAdaptor", "ssc", f"L{_SERVER};"),
}
_OPERATIONS = {_SOCKET: (0, 1, 4, 5, 8, 9, 12, 13), _SERVER: (0, 16)}
"""The sets of operations that each kind of channel can be registered for."""


def _is_set(m: Model, holder: Term, flag: FieldRef) -> Term:
    return is_true(m.get(holder, flag))


def _require(m: Model, condition: Term, exception: str) -> None:
    m.require(condition, f"{_API}{exception}Exception")


# ---- channels

FACTORIES = Table(tuple(_API + name for name in ("SocketChannel", "ServerSocketChannel", "Selector")))
CHANNELS = Table((_SOCKET, _SERVER))
CHANNELS.model("isOpen()")(lambda m: m.returns(build.as_int(build.not_(_is_set(m, m.this, _CHANNEL_CLOSED)))))
CHANNELS.model("isBlocking()")(lambda m: m.returns(build.as_int(build.not_(_is_set(m, m.this, _NON_BLOCKING)))))
CHANNELS.model("close()")(lambda m: m.set(m.this, _CHANNEL_CLOSED, build.ONE))
CHANNELS.harmless("isRegistered() toString()")
CHANNELS.harmless("getLocalAddress() getRemoteAddress()", gives_null=True)


def _new_channel(m: Model, name: str, family: Term, state: Term | None = None) -> Term:
    made = m.new(name)
    m.set(made, _FAMILIES[name], family)
    if state:
        m.set(made, _STATE, state)
    return made


@FACTORIES.model("open() open(SocketAddress)")
def _open(m: Model) -> None:
    """A channel that the model opens has no family, and so is known to be of the Internet's."""
    if m.method.ref.owner.endswith("Selector"):
        m.returns(_new_selector(m))
        return
    for address in m.args:
        require_resolved(m, address)
    name = _SERVER if "Server" in m.result else _SOCKET
    m.returns(_new_channel(m, name, build.NULL, _CONNECTED if m.args else None))


def _require_internet(m: Model, channel: Term, name: str) -> None:
    family = m.get(channel, _FAMILIES[name])
    with m.when(not_null(family)):
        ordinal = m.get(family, FieldRef("java/lang/Enum", "ordinal", "I"))
        m.require(ordered(ordinal, 1), "java/lang/RuntimeException")  # The third family is Unix's.


@CHANNELS.model("configureBlocking(boolean)")
def _configure(m: Model) -> None:
    has_no_keys = build.eq(m.get(m.this, _KEY_COUNT), build.ZERO)
    _require(m, build.any_of([build.not_(is_true(m.args[0])), has_no_keys]), "IllegalBlockingMode")
    m.set(m.this, _NON_BLOCKING, build.as_int(build.not_(is_true(m.args[0]))))
    m.returns(m.this)


@CHANNELS.model("setOption(*)")
def _set_option(m: Model) -> None:
    """The channel may lack the option, or refuse the value."""
    m.give_up_when(build.not_(build.instanceof(m.args[0], STANDARD_OPTION)))
    m.may_raise("java/lang/RuntimeException")
    m.require_plain(m.args[1])
    m.returns(m.this)


@CHANNELS.model("socket()")
def _adapt(m: Model) -> None:
    _require_internet(m, m.this, m.receiver)
    made = m.new(_ADAPTED[m.receiver].owner, borrowed=True)
    m.set(made, _ADAPTED[m.receiver], m.this)
    m.returns(made)


def _may_be_interrupted(m: Model) -> None:
    """An interrupt closes a channel in blocking mode."""
    m.may_wait = True
    with m.when(build.not_(_is_set(m, m.this, _NON_BLOCKING))), m.when():
        m.set(m.this, _CHANNEL_CLOSED, build.ONE)


SERVERS = Table((_SERVER,))


def _bind(m: Model, channel: Term) -> None:
    _require_internet(m, channel, _SERVER)
    with m.when(not_null(m.args[0])):
        require_resolved(m, m.args[0])
    _require(m, build.eq(m.get(channel, _BOUND_TO), build.NULL), "AlreadyBound")
    m.raises_declared()
    m.set(channel, _BOUND_TO, remote_address(m))
    m.returns(None if m.result == "V" else m.this, checked=False)


SERVERS.model("bind(*)")(lambda m: _bind(m, m.this))


@SERVERS.model("accept()")
def _accept(m: Model) -> None:
    _require_internet(m, m.this, _SERVER)
    _require(m, not_null(m.get(m.this, _BOUND_TO)), "NotYetBound")
    _may_be_interrupted(m)
    with m.when(_is_set(m, m.this, _NON_BLOCKING)):
        m.returns_when(None, build.NULL)
    m.returns(_new_channel(m, _SOCKET, m.get(m.this, _FAMILIES[_SERVER]), _CONNECTED))


CONNECTIONS = Table((_SOCKET,))
CONNECTIONS.harmless("isConnected() isConnectionPending()")


@CONNECTIONS.model("connect(SocketAddress) finishConnect()")
def _connect(m: Model) -> None:
    """A failure closes the channel."""
    m.may_wait = True
    state = m.get(m.this, _STATE)
    _require_internet(m, m.this, _SOCKET)
    for address in m.args:
        require_resolved(m, address)
    m.require(build.eq(state, _UNCONNECTED) if m.args else ordered(_PENDING, state), ILLEGAL_STATE)
    with m.when():
        m.set(m.this, _CHANNEL_CLOSED, build.ONE)
        m.raises_declared()
        m.assume(build.FALSE)
    with m.when(_is_set(m, m.this, _NON_BLOCKING)), m.when():
        if m.args:
            m.set(m.this, _STATE, _PENDING)
        m.returns(build.ZERO)
    m.set(m.this, _STATE, _CONNECTED)
    m.returns(build.ONE)


@CONNECTIONS.model("read(ByteBuffer) write(ByteBuffer) shutdownInput() shutdownOutput()")
def _transfer(m: Model) -> None:
    m.require_not_null(*m.args)
    _require(m, ordered(_CONNECTED, m.get(m.this, _STATE)), "NotYetConnected")
    if not m.args:
        m.returns(m.this)
        return
    _may_be_interrupted(m)
    is_read = m.method.ref.name == "read"
    count = m.ghost("$fill" if is_read else "$drain", m.args[0], "I")
    if is_read:
        m.returns_when(build.eq(count, build.ZERO), build.const(-1))
    m.returns(count)


ADAPTORS = Table(tuple(ref.owner for ref in _ADAPTED.values()))
ADAPTORS.harmless("isClosed() isBound() setTcpNoDelay(*) setKeepAlive(*) setReuseAddress(*) toString()")
ADAPTORS.harmless("getLocalPort() getPort()", limits=(-1, 0xFFFF))
ADAPTORS.harmless("getInetAddress() getRemoteSocketAddress() getLocalSocketAddress()", gives_null=True)


def _adapted(m: Model) -> Term:
    return m.get(m.this, next(ref for ref in _ADAPTED.values() if ref.owner == m.receiver))


ADAPTORS.model("close()")(lambda m: m.set(_adapted(m), _CHANNEL_CLOSED, build.ONE))
SERVER_ADAPTORS = Table((_ADAPTED[_SERVER].owner,))
SERVER_ADAPTORS.model("bind(*)")(lambda m: _bind(m, _adapted(m)))

# ---- selectors

_SELECTORS = (_SELECTOR, f"{_IMPL}EPollSelectorImpl")
SELECTORS = Table(_SELECTORS)
SELECTORS.model("wakeup()")(lambda m: m.returns(m.this))
SELECTORS.model("isOpen()")(lambda m: m.returns(build.as_int(build.not_(_is_set(m, m.this, _SELECTOR_CLOSED)))))
SELECTORS.model("$selectedKeys()")(lambda m: m.returns(m.get(m.this, _SELECTED)))


def _new_selector(m: Model) -> Term:
    keys = m.call("java/util/concurrent/ConcurrentHashMap", "newKeySet", f"()L{KEY_SET_VIEW};")
    public_keys = m.call("java/util/Collections", "unmodifiableSet", f"({_SET}){_SET}", keys)
    selected, view = m.new("java/util/HashSet"), m.new(_BEHIND_VIEW.owner)
    m.set(view, _BEHIND_VIEW, selected)
    made = m.new(_SELECTOR)
    for ref, value in (_KEYS, keys), (_PUBLIC_KEYS, public_keys), (_SELECTED, selected), (_PUBLIC_SELECTED, view):
        m.set(made, ref, value)
    return made


def _require_open(m: Model, selector: Term) -> None:
    _require(m, build.not_(_is_set(m, selector, _SELECTOR_CLOSED)), "ClosedSelector")


@SELECTORS.model("keys() selectedKeys()")
def _key_set(m: Model) -> None:
    _require_open(m, m.this)
    m.returns(m.get(m.this, _PUBLIC_KEYS if m.method.ref.name == "keys" else _PUBLIC_SELECTED))


def _update_sets(m: Model) -> None:
    """Keys that were cancelled leave both sets, and any other may be selected."""
    selected, keys = m.get(m.this, _SELECTED), m.get(m.this, _KEYS)
    m.ghost("$size", selected, "I")  # It fails in a race.
    with m.repeatedly():
        m.set(selected, ITEMS, m.ghost("$pick", keys))
        with m.when():
            m.ghost("$drop", keys, "V")
    m.set(selected, SIZE, m.number(0, MAX_INT))
    m.set(selected, VERSION, plus(m.get(selected, VERSION), 1))


@SELECTORS.model("close()")
def _close_selector(m: Model) -> None:
    m.set(m.this, _SELECTOR_CLOSED, build.ONE)
    m.set(selected := m.get(m.this, _SELECTED), SIZE, build.ZERO)
    m.set(selected, VERSION, plus(m.get(selected, VERSION), 1))
    with m.repeatedly():
        m.ghost("$drop", m.get(m.this, _KEYS), "V")


@SELECTORS.model("select(*) selectNow(*)")
def _select(m: Model) -> None:
    given = dict(zip(m.types, m.args, strict=True))
    action = given.get("Ljava/util/function/Consumer;")
    m.may_wait = action is None  # Where there is an action, a waiting frame may not show it.
    if "J" in given:
        m.require(ordered(0, given["J"]), ILLEGAL_ARGUMENT)
    _require_open(m, m.this)
    m.require(build.eq(m.get(m.this, IN_CALLBACK), build.ZERO), ILLEGAL_STATE)
    _update_sets(m)
    if action:
        m.require_not_null(action)
        m.set(m.this, IN_CALLBACK, build.ONE)
        with m.repeatedly():
            m.apply(class_name(m.types[0]), action, m.ghost("$pick", m.get(m.this, _KEYS)))
            _require_open(m, m.this)
        m.set(m.this, IN_CALLBACK, build.ZERO)
        _update_sets(m)
    m.returns(m.number(0, MAX_INT))


SELECTED = Table((_BEHIND_VIEW.owner,))
SELECTED.inline("size() isEmpty() iterator() clear() contains(Object) remove(Object) toString() toArray(*)")
SELECTED.recipes |= {key: ITERABLES.recipes[key] for key in ("forEach(Consumer)", "$isFixed()", "$store()")}


@SELECTED.model("$size() $version() $pick()")
def _ask_set(m: Model) -> None:
    m.returns(m.ghost(m.method.ref.name, m.get(m.this, _BEHIND_VIEW), m.result))


# ---- keys

KEYS = Table((_KEY,))
KEYS.inline("selector()")
KEYS.model("cancel()")(lambda m: m.set(m.this, _CANCELLED, build.ONE))
KEYS.model("channel()")(lambda m: m.returns(m.get(m.this, _CHANNEL)))


def _allows(name: str, operations: Term) -> Term:
    return build.any_of(build.eq(operations, build.const(each)) for each in _OPERATIONS[name])


@CHANNELS.model("register(*)")
def _register(m: Model) -> None:
    selector, operations, attachment = (*m.args, build.NULL)[:3]
    m.require_not_null(selector)
    m.ghost("$selectedKeys", selector)  # Opaque unless the selector has a model.
    m.require(_allows(m.receiver, operations), ILLEGAL_ARGUMENT)
    _require(m, _is_set(m, m.this, _NON_BLOCKING), "IllegalBlockingMode")
    _require_open(m, selector)
    keys = m.get(selector, _KEYS)
    with m.when(is_true(m.get(m.this, _KEY_COUNT))), m.when():
        earlier = m.ghost("$pick", keys)
        m.assume(build.eq(m.get(earlier, _CHANNEL), m.this))
        m.set(earlier, _ATTACHMENT, attachment)
        _require(m, _is_valid(m, earlier), "CancelledKey")
        m.returns(earlier)
    made = m.new(_KEY)
    for ref, value in (_CHANNEL, m.this), (_OWNER, selector), (_ATTACHMENT, attachment):
        m.set(made, ref, value)
    m.set(m.this, _KEY_COUNT, build.ONE)
    m.set(m.this, ITEMS, made)  # Whoever gets the channel can ask it for its keys.
    m.call("java/util/Set", "add", f"(L{OBJECT};)Z", keys, made)
    m.returns(made)


def _is_valid(m: Model, key: Term) -> Term:
    flags = (key, _CANCELLED), (m.get(key, _CHANNEL), _CHANNEL_CLOSED), (m.get(key, _OWNER), _SELECTOR_CLOSED)
    return build.all_of([build.not_(_is_set(m, holder, flag)) for holder, flag in flags])


KEYS.model("isValid()")(lambda m: m.returns(build.as_int(_is_valid(m, m.this))))


@KEYS.model("attachment() attach(Object)")
def _attachment(m: Model) -> None:
    """The two branches let a proof tell a listener's key from a connection's by what `isReadable` has answered."""
    old = m.get(m.this, _ATTACHMENT)
    for new in m.args:
        m.set(m.this, _ATTACHMENT, new)
    m.returns_when(build.instanceof(m.get(m.this, _CHANNEL), f"{_API}SocketChannel"), old)
    m.returns(old)


def _kind_of_channel(m: Model) -> Term:
    channel = m.get(m.this, _CHANNEL)
    m.give_up_when(build.not_(build.any_of(build.instanceof(channel, name) for name in _OPERATIONS)))
    _require(m, _is_valid(m, m.this), "CancelledKey")
    return channel


@KEYS.model("isAcceptable() isReadable() isWritable() isConnectable()")
def _is_ready(m: Model) -> None:
    channel = _kind_of_channel(m)
    m.returns_when(None, build.ZERO)
    m.assume(build.instanceof(channel, f"{_API}{'Server' if 'Accept' in m.method.ref.name else ''}SocketChannel"))
    m.returns(build.ONE)


@KEYS.model("interestOps(*) interestOpsOr(int) interestOpsAnd(int) readyOps()")
def _operations(m: Model) -> None:
    channel = _kind_of_channel(m)
    _require_open(m, m.get(m.this, _OWNER))  # Another thread may close it after the key was found valid.
    for name, allowed in _OPERATIONS.items():
        with m.when(build.instanceof(channel, _API + name.removeprefix(_IMPL).removesuffix("Impl"))):
            for operations in m.args if m.method.ref.name != "interestOpsAnd" else ():
                m.require(_allows(name, operations), ILLEGAL_ARGUMENT)
            if m.result == "I":
                m.assume(_allows(name, result := m.number(0, max(allowed))))
                m.returns(result)
    m.returns(None if m.result == "I" else m.this)


ADAPTORS.omits(
    "calls:Object.hashCode raises:Error raises:RuntimeException raises:UnsupportedOperationException",
    "These are the JDK's own options, and every channel of the Internet has them.",
    "setTcpNoDelay(*) setKeepAlive(*) setReuseAddress(*)",
)
ADAPTORS.omits("raises:IllegalArgumentException", "The option that closing sets has a constant value.", "close()")
CHANNELS.omits("raises:IllegalArgumentException", "The option that closing sets has a constant value.", "close()")
CHANNELS.omits("calls:SelectionKey.*", "With a selector of the application's, `facilities.py` makes the call opaque.")
CHANNELS.omits("calls:Object.toString", "It spells out the JDK's own addresses.", "toString()")
CHANNELS.omits(
    "calls:Object.hashCode calls:Object.toString calls:SocketOption.*",
    "With any option but the JDK's own constants, the call is opaque.",
    "setOption(*)",
)
CONNECTIONS.omits(
    "calls:SelectionKey.*", "With a selector of the application's, `facilities.py` makes the call opaque."
)
CONNECTIONS.omits("by-name:*Exceptions", "It copies an exception of the JDK's, to put the address in its message.")
CONNECTIONS.omits(
    "calls:*.toString keeps:1 raises:ClassCastException",
    "The model requires an `InetSocketAddress`, whose methods are final and which cannot change.",
    "connect(SocketAddress)",
)
CONNECTIONS.omits(
    "raises:BufferOverflowException raises:ReadOnlyBufferException raises:IllegalArgumentException",
    "The buffer's model fails in a race, and a read-only buffer has none. Closing sets a constant option.",
)
FACTORIES.omits("shares", "The JDK's own provider makes a new object each time.")
KEYS.omits("raises:IllegalStateException", "The queue of keys is at its size limit, which is a failure of the VM.")
SERVER_ADAPTORS.omits("raises:Error", "It translates each exception that binding a channel of the Internet raises.")
