"""Server sockets, connections, channels and selectors, with the run's one client at the other end."""

from dataclasses import dataclass, field
from typing import Any

from rddsa._provers.emulation.client import Listener, Wire
from rddsa._provers.emulation.intrinsics import DECLINE, DELEGATED, JDK, Decorator
from rddsa._provers.emulation.jdk.output import Sink
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Array, Blocked, Instance, Stuck, Text, known, signed

_SERVER, _SOCKET = "java/net/ServerSocket", "java/net/Socket"
_ADDRESS, _ENDPOINT = "java/net/InetAddress", "java/net/InetSocketAddress"
_N = "java/nio/channels/"
_SERVER_CHANNEL, _CHANNEL = "sun/nio/ch/ServerSocketChannelImpl", "sun/nio/ch/SocketChannelImpl"
_SELECTOR, _KEY = "sun/nio/ch/EPollSelectorImpl", "sun/nio/ch/SelectionKeyImpl"
_ENDS = (_SERVER, _SOCKET, f"{_N}SelectableChannel", f"{_N}spi/AbstractInterruptibleChannel")
_INPUTS = (f"{_SOCKET}$SocketInputStream", "java/io/FileInputStream", "java/io/BufferedInputStream")
_BUFFER, _SET = "java/nio/ByteBuffer", "java/util/HashSet"
_READ, _WRITE, _ACCEPT = 1, 4, 16
_MAX_READS_AT_END, _MAX_SELECTIONS = 30, 400
_LOCAL_NAMES = ("localhost", "127.0.0.1", "0.0.0.0")


def _method(owners: Any, *signatures: str, state: type, takes_null: bool = False) -> Decorator:
    return JDK.method(owners, *signatures, covers_overrides=True, state=state, takes_null=takes_null)


def _listener(m: Machine, subject: Instance, listener: Listener) -> Instance:
    m.client.listeners.append(listener)
    return subject.emulate(listener)


# ---- addresses


def _address(m: Machine, *_: Any) -> Instance:
    return m.emulated("java/net/Inet4Address", OPAQUE)


JDK.method(_ADDRESS, "getLoopbackAddress")(_address)
JDK.method(_ADDRESS, "getByName")(lambda m, name: _address(m) if known(name) in _LOCAL_NAMES else DECLINE)
_method((_ADDRESS, _ENDPOINT), "toString", "getHostAddress", "getHostName", "getHostString", state=str)(
    lambda m, this: m.text(OPAQUE)
)
JDK.method(_ENDPOINT, "getAddress", state=str)(_address)
JDK.method(_ENDPOINT, "getPort", state=str)(lambda m, this: m.surroundings.setting(this, 1024, 65535))
JDK.initialiser("java/net/StandardSocketOptions")(
    lambda m, _: {
        name: m.singleton("java/lang/Object", name) for name in ("SO_REUSEADDR", "TCP_NODELAY", "SO_KEEPALIVE")
    }
)


@JDK.method(_ENDPOINT, "<init>")
def _endpoint(m: Machine, this: Instance, *given: Any) -> Any:
    is_local = all(known(host) in _LOCAL_NAMES for host in given if isinstance(host, Text))
    return this.emulate(OPAQUE) if is_local and 0 <= given[-1] <= 0xFFFF else DECLINE


for _state in (Wire, Listener):
    _method(_ENDS, "getInetAddress", "getLocalAddress", state=_state)(
        lambda m, this: _address(m) if m.callee.method.ref.descriptor.endswith("InetAddress;") else _peer(m, this)
    )
    _method(_ENDS, "getRemoteSocketAddress", "getLocalSocketAddress", "getRemoteAddress", state=_state)(
        lambda m, this: _peer(m, this)
    )
    _method(_ENDS, "getPort", "getLocalPort", state=_state)(
        lambda m, this: m.surroundings.setting((this.state, m.callee), 1024, 65535)
    )
    _method(_ENDS, "toString", state=_state)(lambda m, this: m.text(OPAQUE))
    _method(_ENDS, "isClosed", state=_state)(lambda m, this: this.state.is_closed)
    _method(_ENDS, "isOpen", state=_state)(lambda m, this: not this.state.is_closed)
    _method(_ENDS, "close", state=_state)(lambda m, this: _close(m, this))
    _method(_ENDS, "setTcpNoDelay", "setKeepAlive", "setReuseAddress", "setSoTimeout", "setOption", state=_state)(
        lambda m, this, *given: _set_option(this, given[-1])
    )
    _method(_ENDS, "configureBlocking", state=_state)(lambda m, this, blocks: _configure(m, this, blocks))
    _method(_ENDS, "register", state=_state, takes_null=True)(lambda m, this, *given: _register(m, this, *given))
    _method(_ENDS, "keyFor", state=_state)(lambda m, this, selector: selector.state.keys.get(this))
    _method(_ENDS, "socket", state=_state)(
        lambda m, this: m.singleton(_SOCKET if isinstance(this.state, Wire) else _SERVER, this.state)
    )


def _open(subject: Instance) -> Any:
    if subject.state.is_closed:
        raise Stuck("a closed socket is used")
    return subject.state


def _peer(m: Machine, subject: Instance) -> Instance:
    return m.kept.setdefault((_ENDPOINT, _open(subject), m.callee), m.emulated(_ENDPOINT, OPAQUE))  # type: ignore[no-any-return]


def _set_option(this: Instance, value: object) -> Any:
    """No timeout runs out, since the client does not pause."""
    _open(this)
    return DECLINE if isinstance(value, int) and value < 0 else this


def _close(m: Machine, this: Instance) -> None:
    this.state.is_closed = True


# ---- listening


@JDK.method(_SERVER, "<init>", takes_null=True)
def _server_socket(m: Machine, this: Instance, *given: Any) -> Any:
    if given and not 0 <= given[0] <= 0xFFFF:
        return DECLINE
    return _listener(m, this, Listener(given[0] if given else None, is_bound=bool(given)))


JDK.method(f"{_N}ServerSocketChannel", "open()")(
    lambda m: _listener(m, m.emulated(_SERVER_CHANNEL, None), Listener(is_bound=False))
)


@_method(_ENDS, "bind", state=Listener)
def _bind(m: Machine, this: Instance, *_: Any) -> Any:
    if _open(this).is_bound:
        return DECLINE
    this.state.is_bound = True
    return this


@JDK.adopter(_SERVER)
def _live_server_socket(m: Machine, copy: Instance) -> Instance:
    if copy.cls.name != _SERVER:
        return copy.emulate(None)
    port = m.live.snapshot.follow(copy.identity, f"{_SERVER}.impl", "java/net/SocketImpl.localport")
    is_bound, is_closed = (bool(m.live.raw(copy, f"{_SERVER}.{name}")) for name in ("bound", "closed"))
    return _listener(m, copy, Listener(int(port) if port else None, is_bound, is_closed))


def _is_live_closed(m: Machine, channel: Instance) -> bool:
    return bool(m.live.raw(channel, f"{_N}spi/AbstractInterruptibleChannel.closed"))


def _is_live_blocking(m: Machine, channel: Instance) -> bool:
    return not m.live.raw(channel, f"{_N}spi/AbstractSelectableChannel.nonBlocking")


@JDK.adopter(_SERVER_CHANNEL)
def _live_server_channel(m: Machine, copy: Instance) -> Instance:
    address = m.live.raw(copy, f"{_SERVER_CHANNEL}.localAddress")
    port = m.live.snapshot.follow(address, f"{_ENDPOINT}.holder", f"{_ENDPOINT}$InetSocketAddressHolder.port")
    listener = Listener(
        int(port) if port else None, bool(address), _is_live_closed(m, copy), _is_live_blocking(m, copy)
    )
    return _listener(m, copy, listener)


@JDK.adopter(_CHANNEL)
def _live_channel(m: Machine, copy: Instance) -> Instance:
    return copy.emulate(Wire(is_closed=_is_live_closed(m, copy), is_blocking=_is_live_blocking(m, copy)))


@_method(_ENDS, "accept", state=Listener)
def _accept(m: Machine, this: Instance) -> Any:
    listener = _open(this)
    if not listener.is_bound:
        return DECLINE
    wire, listener.pending = listener.pending, None
    if wire:
        return m.emulated(_SOCKET if this.cls.name == _SERVER else _CHANNEL, wire)
    if listener.is_blocking:
        raise Blocked(lambda: listener.pending or listener.is_closed)
    return None


# ---- connections

JDK.method(_SOCKET, "getInputStream", state=Wire)(lambda m, this: m.singleton(_INPUTS[0], _open(this)))
JDK.method(_SOCKET, "getOutputStream", state=Wire)(
    lambda m, this: m.emulated(f"{_SOCKET}$SocketOutputStream", Sink(_open(this)))
)
_method(_ENDS, "isConnected", state=Wire)(lambda m, this: bool(_open(this)))
JDK.method(_SOCKET, "isOutputShutdown", state=Wire)(lambda m, this: this.state.is_output_shut)
JDK.method(_INPUTS, "close", state=Wire)(_close)
JDK.method(_INPUTS, "available", state=Wire)(lambda m, this: 0 if _is_late(m, _open(this)) else this.state.left)


@_method(_ENDS, "shutdownOutput", state=Wire)
def _shut_output(m: Machine, this: Instance) -> Any:
    if _open(this).is_output_shut:
        return DECLINE
    this.state.is_output_shut = True
    return this


def _is_late(m: Machine, wire: Wire) -> bool:
    """Whether a look that does not wait comes too early for the first byte, or for the end."""
    is_first_look = wire.position not in wire.polled_at and (wire.position == 0 or wire.left == 0)
    wire.polled_at.add(wire.position)
    return is_first_look and m.surroundings.is_client_slow


def _receive(m: Machine, wire: Wire, most: int) -> bytes:
    """Empty at the end."""
    m.client.is_stdin_read |= wire is m.client.stdin
    if wire.data is None:
        raise Blocked(None)
    data = wire.data[wire.position : wire.position + most]
    wire.position += len(data)
    if not data:
        m.feedback.bytes_missed = m.feedback.bytes_missed or most
        wire.reads_at_end += 1
        if wire.reads_at_end > _MAX_READS_AT_END:
            raise Stuck("the program reads on after the end")
    return data


@JDK.method(_INPUTS, "read", state=Wire)
def _read(m: Machine, this: Instance, array: Array | None = None, start: int = 0, count: int | None = None) -> int:
    if this.state.is_closed and this.state is not m.client.stdin:
        raise m.exception("java/net/SocketException")
    if array is None:
        return data[0] if (data := _receive(m, _open(this), 1)) else -1
    count = len(array.items) if count is None else count
    if not 0 <= start <= start + count <= len(array.items):
        raise m.exception("java/lang/IndexOutOfBoundsException")
    data = _receive(m, _open(this), count) if count else b""
    array.items[start : start + len(data)] = signed(data)
    return len(data) or (-1 if count else 0)


@JDK.method(_INPUTS[1], "readNBytes(int)", "readAllBytes", state=Wire)
def _read_all(m: Machine, this: Instance, *given: int) -> Any:
    _, name, descriptor = m.callee.method.ref
    m.invoke(m.linker.named("java/io/InputStream", name + descriptor), [this, *given])
    return DELEGATED


@JDK.method(_CHANNEL, "read(ByteBuffer)", state=Wire)
def _read_channel(m: Machine, this: Instance, buffer: Instance) -> int:
    wire, room = _open(this), m.call(_BUFFER, "remaining()I", buffer)
    if not room or (not wire.is_blocking and (wire.data is None or _is_late(m, wire))):
        return 0
    data = _receive(m, wire, room)
    m.call(_BUFFER, f"put([B)L{_BUFFER};", buffer, m.array("[B", signed(data)))
    return len(data) or -1


@JDK.method(_CHANNEL, "write(ByteBuffer)", state=Wire)
def _write_channel(m: Machine, this: Instance, buffer: Instance) -> Any:
    count = m.call(_BUFFER, "remaining()I", buffer)
    if _open(this).is_output_shut or count > 8192:  # More may not fit in one write.
        raise Stuck("a write is not emulated")
    m.call(_BUFFER, f"position(I)L{_BUFFER};", buffer, m.call(_BUFFER, "limit()I", buffer))
    return count


# ---- selectors


@dataclass(eq=False)
class _Key:
    """A channel's registration."""

    channel: Instance
    selector: Instance
    interest: int
    attachment: Instance | None
    ready: int = 0
    is_cancelled: bool = False

    @property
    def is_valid(self) -> bool:
        return not self.is_cancelled and not self.channel.state.is_closed

    @property
    def now_ready(self) -> int:
        end = self.channel.state
        if isinstance(end, Listener):
            return self.interest & (_ACCEPT if end.pending else 0)
        return self.interest & (_WRITE if end.data is None else _READ | _WRITE)


@dataclass(eq=False)
class _Selector:
    """Its keys, by channel."""

    keys: dict[Instance, Instance] = field(default_factory=dict)
    selected: Instance | None = None
    is_woken: bool = False
    selections: int = 0

    def ready(self) -> list[Instance]:
        return [key for key in self.keys.values() if key.state.is_valid and key.state.now_ready]


JDK.method(f"{_N}Selector", "open")(lambda m: m.emulated(_SELECTOR, _Selector()))
_method(f"{_N}Selector", "isOpen", state=_Selector)(lambda m, this: True)
_method(f"{_N}SelectionKey", "isValid", state=_Key)(lambda m, this: this.state.is_valid)
_method(f"{_N}SelectionKey", "channel", "selector", "attachment", state=_Key)(
    lambda m, this: getattr(this.state, m.callee.method.ref.name)
)
_method(f"{_N}SelectionKey", "readyOps", state=_Key)(lambda m, this: _valid(m, this).ready)
JDK.initialiser(f"{_N}SelectionKey")(lambda *_: {})


@JDK.adopter(_SELECTOR)
def _live_selector(m: Machine, copy: Instance) -> Instance:
    selected = "sun/nio/ch/SelectorImpl.selectedKeys", f"{_SET}.map", "java/util/HashMap.size"
    if m.live.snapshot.is_cut_short or m.live.raw(copy, *selected):
        raise Stuck("the keys of a selector are not known")
    copy.emulate(_Selector())
    for identity in m.live.holders(f"{_KEY}.selector", copy.identity):
        m.live.value(identity)
    return copy


@JDK.adopter(_KEY)
def _live_key(m: Machine, copy: Instance) -> Instance:
    channel, selector = (m.live.follow(copy, f"{_KEY}.{name}") for name in ("channel", "selector"))
    interest, attachment = m.live.raw(copy, f"{_KEY}.interestOps"), m.live.follow(copy, f"{_N}SelectionKey.attachment")
    is_cancelled = bool(m.live.raw(copy, f"{_N}spi/AbstractSelectionKey.invalid"))
    selector.state.keys[channel] = copy
    return copy.emulate(_Key(channel, selector, int(interest), attachment, is_cancelled=is_cancelled))


def _configure(m: Machine, channel: Instance, blocks: int) -> Any:
    if blocks and (_KEY, channel) in m.kept:
        return DECLINE
    _open(channel).is_blocking = bool(blocks)
    return channel


def _check_interest(m: Machine, channel: Instance, interest: int) -> None:
    if interest & ~(_ACCEPT if isinstance(channel.state, Listener) else _READ | _WRITE):
        raise Stuck("an interest is not emulated")


def _register(m: Machine, channel: Instance, selector: Instance, interest: int, attachment: Any = None) -> Instance:
    _check_interest(m, channel, interest)
    if _open(channel).is_blocking:
        raise m.exception(f"{_N}IllegalBlockingModeException", None)
    m.kept[_KEY, channel] = True
    key: Instance = selector.state.keys.setdefault(channel, m.emulated(_KEY, _Key(channel, selector, 0, None)))
    _valid(m, key).interest, key.state.attachment = interest, attachment
    return key


def _valid(m: Machine, key: Instance) -> Any:
    if not key.state.is_valid:
        raise m.exception(f"{_N}CancelledKeyException", None)
    return key.state


@_method(f"{_N}SelectionKey", "interestOps", state=_Key)
def _interest(m: Machine, this: Instance, interest: int | None = None) -> Any:
    key = _valid(m, this)
    if interest is None:
        return key.interest
    _check_interest(m, key.channel, interest)
    key.interest = interest
    return this


@_method(f"{_N}SelectionKey", "attach", state=_Key, takes_null=True)
def _attach(m: Machine, this: Instance, attachment: Instance | None) -> Any:
    old, this.state.attachment = this.state.attachment, attachment
    return old


@_method(f"{_N}SelectionKey", "cancel", state=_Key)
def _cancel(m: Machine, this: Instance) -> None:
    this.state.is_cancelled = True


@_method(f"{_N}Selector", "wakeup", state=_Selector)
def _wake(m: Machine, this: Instance) -> Instance:
    this.state.is_woken = True
    return this


@_method(f"{_N}Selector", "selectedKeys", state=_Selector)
def _selected(m: Machine, this: Instance) -> Any:
    this.state.selected = this.state.selected or m.construct(_SET)
    return this.state.selected


@_method(f"{_N}Selector", "keys", state=_Selector)
def _keys(m: Machine, this: Instance) -> Any:
    keys = m.construct(_SET)
    for key in this.state.keys.values():
        m.call(_SET, "add(Ljava/lang/Object;)Z", keys, key)
    return keys


@_method(f"{_N}Selector", "select", "selectNow()", state=_Selector)
def _select(m: Machine, this: Instance, *given: Any) -> Any:
    selector, waits = this.state, m.callee.method.ref.name == "select"
    action = given[0] if given and isinstance(given[0], Instance) else None
    selected = _selected(m, this)
    selector.selections += 1
    if selector.selections > _MAX_SELECTIONS or (given and not action and given[0] < 0):
        raise Stuck("a selector spins")
    for channel, key in list(selector.keys.items()):
        if not key.state.is_valid:
            del selector.keys[channel]
            m.call(_SET, "remove(Ljava/lang/Object;)Z", selected, key)
    ready = selector.ready()
    if waits and not ready and not selector.is_woken:
        raise Blocked(lambda: selector.ready() or selector.is_woken)
    selector.is_woken, updated = False, 0
    for key in ready:
        before, now = key.state.ready, key.state.now_ready
        if action:
            key.state.ready = now
            m.call("java/util/function/Consumer", "accept(Ljava/lang/Object;)V", action, key)
        is_new = bool(action) or m.call(_SET, "add(Ljava/lang/Object;)Z", selected, key)
        key.state.ready = now if is_new else before | now
        updated += is_new or key.state.ready != before
    return updated
