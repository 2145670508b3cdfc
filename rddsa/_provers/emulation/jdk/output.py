"""Output. What goes to the client or the console is dropped, whichever of the JDK's streams and writers it passes."""

from dataclasses import dataclass, replace
from typing import Any

from rddsa._provers.emulation.client import Wire
from rddsa._provers.emulation.intrinsics import DECLINE, JDK, Decorator
from rddsa._provers.emulation.jdk.builders import characters
from rddsa._provers.emulation.jdk.charsets import codec_of, encode
from rddsa._provers.emulation.jdk.formatting import formatted
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Array, Instance, Stuck, Text

_STREAM, _WRITER, _ENCODER = "java/io/OutputStream", "java/io/Writer", "java/io/OutputStreamWriter"
_PRINTERS = ("java/io/PrintStream", "java/io/PrintWriter")
_WRAPPERS = (*_PRINTERS, _ENCODER, "java/io/BufferedWriter", "java/io/BufferedOutputStream")
_SMALLEST_BUFFER = 512


@dataclass
class Sink:
    """A stream or writer that leads to a wire through the JDK's classes alone."""

    wire: Wire
    hides_errors: bool = False
    has_pending: bool = False
    is_closed: bool = False

    def check_open(self) -> None:
        if (self.is_closed or self.wire.is_closed or self.wire.is_output_shut) and not self.hides_errors:
            raise Stuck("output follows a close")


def _method(*signatures: str) -> Decorator:
    return JDK.method((_STREAM, _WRITER), *signatures, covers_overrides=True, takes_null=True, state=Sink)


@JDK.method(_WRAPPERS, "<init>")
def _wrap(m: Machine, this: Instance, inner: Any, *options: Any) -> Any:
    if not isinstance(inner.state, Sink) or this.cls.name not in _WRAPPERS:
        return DECLINE
    for option, type_ in zip(options, m.callee.types[1:], strict=True):
        if type_ == "I" and option <= 0:
            return DECLINE
        if isinstance(option, Instance):
            codec_of(m, option)
    this.emulate(replace(inner.state, hides_errors=this.cls.name in _PRINTERS, has_pending=False))
    return None


@_method("write", "print", "println", "append", "newLine", "printf", "format")
def _write(m: Machine, this: Instance, *given: Any) -> Any:
    name, types = m.callee.method.ref.name, m.callee.types
    if name in ("printf", "format"):
        formatted(m, *given)
    elif len(given) == 3:
        whole, start, count = given
        size = len(whole.items) if isinstance(whole, Array) else len(whole.text)
        if (
            name != "write"
            or (isinstance(whole, Text) and OPAQUE in whole.text)
            or not 0 <= start <= start + count <= size
        ):
            return _reject_span(m, this)
    elif given and given[0] is None and (name == "write" or types[0] == "[C"):
        raise m.exception("java/lang/NullPointerException")
    elif given and name != "write":
        characters(m, given[0], types[0])
    this.state.check_open()
    this.state.has_pending = True
    return this


def _reject_span(m: Machine, this: Instance) -> Any:
    if this.cls.name == "java/net/Socket$SocketOutputStream" and not this.state.wire.is_closed:
        raise m.exception("java/lang/IndexOutOfBoundsException")
    raise Stuck("each wrapper has its own way to reject a span")


@_method("flush", "close")
def _flush(m: Machine, this: Instance) -> None:
    sink = this.state
    has_work = sink.has_pending or (sink.is_closed and m.callee.method.ref.name == "flush")
    if has_work and this.cls.name in _WRAPPERS:
        sink.check_open()
    sink.has_pending = False
    if m.callee.method.ref.name == "close":
        sink.is_closed = sink.wire.is_closed = True


JDK.method(_PRINTERS, "checkError", state=Sink)(lambda m, this: DECLINE if this.state.wire.is_closed else False)


# ---- a writer on any other stream


@dataclass
class _Encoder:
    """It hands its text to the stream when it is flushed."""

    stream: Instance | None
    codec: str
    text: str = ""


@JDK.method(_ENCODER, "<init>")
def _encoder(m: Machine, this: Instance, stream: Instance, charset: Instance | None = None) -> None:
    this.emulate(_Encoder(stream, codec_of(m, charset)))


@JDK.method((_WRITER, _ENCODER), "write", "append", state=_Encoder)
def _encode(m: Machine, this: Instance, value: Any, *span: int) -> Any:
    type_ = m.callee.types[0]
    text = chr(value & 0xFFFF) if type_ == "I" else characters(m, value, type_)
    if span:
        if m.callee.method.ref.name != "write" or OPAQUE in text or not 0 <= span[0] <= sum(span) <= len(text):
            return DECLINE
        text = text[span[0] : sum(span)]
    this.state.text += text
    if not this.state.stream or not this.state.text.isascii() or len(this.state.text) >= _SMALLEST_BUFFER:
        raise Stuck("when the writer hands its text on is not known")
    return this


@JDK.method(_ENCODER, "flush", "close", "flushBuffer", state=_Encoder)
def _hand_on(m: Machine, this: Instance) -> None:
    encoder, name = this.state, m.callee.method.ref.name
    if name == "close" and encoder.stream is None:
        return
    stream, text, encoder.text = encoder.stream, encoder.text, ""
    if name == "close":
        encoder.stream = None
    if text:
        array = encode(m, text.ljust(_SMALLEST_BUFFER, "\0"), encoder.codec)
        m.call(_STREAM, "write([BII)V", stream, array, 0, len(text))
    if name != "flushBuffer":
        m.call(_STREAM, "flush()V", stream)
    if name == "close":
        m.call(_STREAM, "close()V", stream)
