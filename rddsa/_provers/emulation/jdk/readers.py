"""Readers and scanners. Each takes from what it wraps in the same portions as the JDK's does."""

import re
from dataclasses import dataclass
from typing import Any

from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._provers.emulation.feedback import Relation
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.jdk.charsets import codec_of, decode
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import Array, Instance, Stuck, Text, bytes_of, known

_STREAM, _READER = "java/io/InputStream", "java/io/Reader"
_DECODER, _BUFFERED, _SCANNER = "java/io/InputStreamReader", "java/io/BufferedReader", "java/util/Scanner"
_LINE_END = re.compile(r"[\r\n]")
_TOKEN = re.compile(r"[ \t-\r\x1c-\x1f]*([^ \t-\r\x1c-\x1f]*)")
_NO_ELEMENT = "java/util/NoSuchElementException"


@dataclass
class _Buffer:
    """What has been taken from the source and not yet handed on. The source is a stream if there is a codec."""

    source: Instance | None
    size: int
    codec: str | None = None
    text: str = ""
    skips_line_feed: bool = False
    has_ended: bool = False

    def fill(self, m: Machine) -> bool:
        """Answers whether there is more."""
        if self.source is None:
            raise Stuck("a closed reader is read")
        if self.codec is not None:
            array = m.new_array("[B", self.size)
            count: int = m.call(_STREAM, "read([BII)I", self.source, array, 0, self.size)
            more = decode(bytes_of(array.items[: max(count, 0)]), self.codec)
        elif self.source.cls.name == _DECODER:
            more = self.source.state.take(m, self.size)
            count = len(more) or -1
        else:
            array = m.new_array("[C", self.size)
            count = m.call(_READER, "read([CII)I", self.source, array, 0, self.size)
            more = "".join(map(chr, array.items[: max(count, 0)]))
        if count == 0:
            raise Stuck("a source gives nothing")
        self.text += more
        return count > 0

    def take(self, m: Machine, most: int) -> str:
        """Empty at the end."""
        if not self.text:
            self.fill(m)
        while len(self.text) < most and self.text and self.is_source_ready(m) and self.fill(m):
            pass
        if self.skips_line_feed and self.text.startswith("\n"):
            self.text, self.skips_line_feed = self.text[1:], False
            return self.take(m, most)
        taken, self.text, self.skips_line_feed = self.text[:most], self.text[most:], False
        return taken

    def is_source_ready(self, m: Machine) -> bool:
        if self.codec is not None:
            return bool(m.call(_STREAM, "available()I", self.source) > 0)
        return bool(m.call(_READER, "ready()Z", self.source))


def _byte_buffer_size(m: Machine) -> int:
    """It differs between releases, which only shows on a long input."""
    return 8192 if len(m.client.wire.data or b"") <= 512 or m.surroundings.setting(_DECODER, 0, 1) else 512


@JDK.method(_DECODER, "<init>")
def _decoder(m: Machine, this: Instance, stream: Instance, charset: Instance | None = None) -> None:
    this.emulate(_Buffer(stream, _byte_buffer_size(m), codec_of(m, charset)))


@JDK.method(_BUFFERED, "<init>")
def _buffered(m: Machine, this: Instance, reader: Instance, size: int = 8192) -> Any:
    return this.emulate(_Buffer(reader, size)) if size > 0 else DECLINE


@JDK.adopter(_DECODER)
def _live_decoder(m: Machine, copy: Instance) -> Instance:
    inner = f"{_DECODER}.sd", "sun/nio/cs/StreamDecoder.bb"
    position, limit = (m.live.raw(copy, *inner, f"java/nio/Buffer.{name}") for name in ("position", "limit"))
    is_reading = position == 0 and limit == m.live.raw(copy, *inner, "java/nio/Buffer.capacity")
    if position != limit and not is_reading:
        return copy.emulate(None)
    return copy.emulate(_Buffer(m.live.follow(copy, inner[0], "sun/nio/cs/StreamDecoder.in"), _byte_buffer_size(m), ""))


@JDK.adopter(_BUFFERED)
def _live_buffered(m: Machine, copy: Instance) -> Instance:
    position, count, skips = (m.live.raw(copy, f"{_BUFFERED}.{name}") for name in ("nextChar", "nChars", "skipLF"))
    source = m.live.follow(copy, f"{_BUFFERED}.in")
    return copy.emulate(_Buffer(source, 8192, skips_line_feed=bool(skips)) if position >= count else None)


@JDK.method((_DECODER, _BUFFERED), "read()", state=_Buffer)
def _read_one(m: Machine, this: Instance) -> int:
    return ord(unit) if (unit := this.state.take(m, 1)) else -1


@JDK.method((_DECODER, _BUFFERED), "read(char[], int, int)", state=_Buffer)
def _read_many(m: Machine, this: Instance, array: Array, start: int, count: int) -> int:
    if not 0 <= start <= start + count <= len(array.items):
        raise m.exception("java/lang/IndexOutOfBoundsException")
    text = this.state.take(m, count) if count else ""
    array.items[start : start + len(text)] = map(ord, text)
    if count > len(text):
        m.feedback.bytes_missed = count - len(text)
    return len(text) or (-1 if count else 0)


@JDK.method((_DECODER, _BUFFERED), "ready", state=_Buffer)
def _ready(m: Machine, this: Instance) -> Any:
    buffer = this.state
    if buffer.skips_line_feed and buffer.text.startswith("\n"):
        buffer.text, buffer.skips_line_feed = buffer.text[1:], False
    return bool(buffer.text) or buffer.is_source_ready(m)


@JDK.method(_BUFFERED, "readLine", state=_Buffer)
def _read_line(m: Machine, this: Instance, *_: Any) -> Text | None:
    buffer, m.feedback.reads_lines = this.state, True
    while True:
        if buffer.skips_line_feed and buffer.text:
            buffer.text, buffer.skips_line_feed = buffer.text.removeprefix("\n"), False
        if end := _LINE_END.search(buffer.text):
            line, buffer.text, buffer.skips_line_feed = (
                buffer.text[: end.start()],
                buffer.text[end.end() :],
                end[0] == "\r",
            )
            return m.text(line)
        if not buffer.fill(m):
            line, buffer.text = buffer.text, ""
            return m.text(line) if line else None


@JDK.method((_DECODER, _BUFFERED, _SCANNER), "close", state=_Buffer)
def _close(m: Machine, this: Instance) -> Any:
    source, this.state.source, this.state.text = this.state.source, None, ""
    return m.delegate("java/lang/AutoCloseable", "close()V", source) if source else None


# ---- scanners, with the default delimiter


@JDK.method(_SCANNER, "<init>(InputStream)", "<init>(InputStream, String)", "<init>(InputStream, Charset)")
def _scan_stream(m: Machine, this: Instance, stream: Instance, charset: Instance | None = None) -> None:
    this.emulate(_Buffer(m.emulated(_DECODER, _Buffer(stream, _byte_buffer_size(m), codec_of(m, charset))), 1024))


@JDK.method(_SCANNER, "<init>(String)", "<init>(Readable)")
def _scan(m: Machine, this: Instance, source: Instance) -> Any:
    if isinstance(source, Text):
        m.note_test(Relation.CONTAINS, source.text, " ", known(source).count(" "))
        source = m.construct("java/io/StringReader", "Ljava/lang/String;", source)
    return this.emulate(_Buffer(source, 1024)) if m.is_instance(source, _READER) else DECLINE


def _look_ahead(m: Machine, buffer: _Buffer, pattern: re.Pattern[str]) -> re.Match[str]:
    """Reads until the match is followed by something, or there is no more."""
    while True:
        match = pattern.match(buffer.text)
        if not match or not buffer.text.isascii() or buffer.source is None:
            raise Stuck("a scanner is not emulated here")
        if match.end() < len(buffer.text) or (match[0].endswith("\n") and pattern is not _TOKEN) or buffer.has_ended:
            return match
        buffer.has_ended = not buffer.fill(m)


@JDK.method(_SCANNER, "hasNextLine", "nextLine", state=_Buffer)
def _scan_line(m: Machine, this: Instance) -> Any:
    is_question = m.callee.method.ref.name == "hasNextLine"
    match = _look_ahead(m, this.state, re.compile(r"([^\r\n]*)(?:\r\n|\r|\n)?"))
    if is_question:
        return bool(match[0])
    if not match[0]:
        raise m.exception(_NO_ELEMENT, "No line found")
    this.state.text = this.state.text[match.end() :]
    return m.text(match[1])


@JDK.method(_SCANNER, "hasNext()", "next()", "hasNextInt()", "nextInt()", "hasNextLong()", "nextLong()", state=_Buffer)
def _scan_token(m: Machine, this: Instance) -> Any:
    name = m.callee.method.ref.name
    match = _look_ahead(m, this.state, _TOKEN)
    token, sort = match[1], "I" if name.endswith("Int") else "J" if name.endswith("Long") else None
    fits = bool(token)
    if sort and token:
        is_decimal = re.fullmatch(r"-?[0-9]+", token) is not None
        if not is_decimal and re.fullmatch(r"[-+(]?[0-9][0-9,.']*[-)]?", token):
            raise Stuck("the locale decides whether this is a number")
        fits = is_decimal and RANGES[sort][0] <= int(token) <= RANGES[sort][1]
        m.note_test(Relation.NUMBER, token, "", fits)
    if name.startswith("has"):
        return fits
    if not fits:
        this.state.text = this.state.text[match.start(1) :]
        raise m.exception("java/util/InputMismatchException" if token else _NO_ELEMENT)
    this.state.text = this.state.text[match.end() :]
    return int(token) if sort else m.text(token)
