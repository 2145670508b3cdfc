"""The three common character sets. Of the default one it is only known that it extends ASCII."""

from typing import Any
from urllib.parse import unquote_to_bytes

from rddsa._frontend.classfile.names import STRING
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Array, Instance, Stuck, Text, bytes_of, known, signed

CHARSET = "java/nio/charset/Charset"
_CODECS = {"UTF_8": "utf-8", "ISO_8859_1": "latin-1", "US_ASCII": "ascii"}
_NAMES = {
    "UTF-8": "UTF_8",
    "UTF8": "UTF_8",
    "ISO-8859-1": "ISO_8859_1",
    "ISO8859_1": "ISO_8859_1",
    "US-ASCII": "US_ASCII",
    "ASCII": "US_ASCII",
}
_BYTES, _CHARACTERS = "java/nio/ByteBuffer", "java/nio/CharBuffer"


def _charset(m: Machine, name: str) -> Instance:
    return m.singleton(f"sun/nio/cs/{name}", _CODECS[name])


JDK.initialiser("java/nio/charset/StandardCharsets")(lambda m, _: {name: _charset(m, name) for name in _CODECS})
JDK.initialiser(" ".join(f"sun/nio/cs/{name}" for name in _CODECS))(
    lambda m, owner: {"INSTANCE": _charset(m, owner.rpartition("/")[2])}
)
JDK.adopter(" ".join(f"sun/nio/cs/{name}" for name in _CODECS))(
    lambda m, copy: _charset(m, copy.cls.name.rpartition("/")[2])
)
JDK.method(CHARSET, "forName")(lambda m, name: _named(m, name))
JDK.method(CHARSET, "defaultCharset")(lambda m: m.singleton("sun/nio/cs/UTF_8", ""))


@JDK.method("sun/security/action/GetPropertyAction", "privilegedGetProperty(String)")
def _property(m: Machine, name: Text) -> Any:
    return m.text(OPAQUE) if name.text == "file.encoding" else DECLINE


def _named(m: Machine, name: Text) -> Instance:
    return _charset(m, _NAMES[known(name).upper()])


def codec_of(m: Machine, charset: Instance | None) -> str:
    """Python's name for a character set, or for the one that a string names. Empty for the default one."""
    codec = "" if charset is None else (_named(m, charset) if isinstance(charset, Text) else charset).state
    if not isinstance(codec, str):
        raise Stuck("a character set is not emulated")
    return codec


def decode(data: bytes, codec: str) -> str:
    if data.isascii() or codec == "latin-1":
        return data.decode("latin-1")
    raise Stuck("text that is not ASCII is decoded")


def encode(m: Machine, text: str, codec: str) -> Array:
    def unknown() -> list[Any]:
        raise Stuck("a text is not known")

    if OPAQUE in text or max(text, default="") >= "\ud800" or not (codec or text.isascii()):
        return Array(m.linker.bytes, unknown)
    return m.array("[B", signed(text.encode(codec or "ascii", "replace")))


@JDK.method(STRING, "getBytes()", "getBytes(Charset)", "getBytes(String)")
def _get_bytes(m: Machine, this: Text, charset: Instance | None = None) -> Array:
    return encode(m, this.text, codec_of(m, charset))


@JDK.method(
    STRING,
    *(f"<init>(byte[]{span}{charset})" for span in ("", ", int, int") for charset in ("", ", Charset", ", String")),
)
def _from_bytes(m: Machine, this: Text, source: Array, *given: Any) -> Any:
    start, count = given[:2] if len(given) > 1 else (0, len(source.items))
    codec = codec_of(m, given[-1] if len(given) % 2 else None)
    if not 0 <= start <= start + count <= len(source.items):
        raise m.exception("java/lang/StringIndexOutOfBoundsException")
    data = bytes_of(source.items[start : start + count])
    del this.fields
    this.text = decode(data, codec) if data.isascii() or codec == "latin-1" else OPAQUE
    return None


@JDK.method(CHARSET, "encode(String)")
def _to_buffer(m: Machine, this: Instance, text: Text) -> Any:
    """The real buffer may have room to spare."""
    array = encode(m, text.text, codec_of(m, this))
    length = len(array.items)
    if this.state in ("utf-8", ""):
        array.items += [0] * m.surroundings.draw(0, length // 10 + 1)
    return m.delegate(_BYTES, f"wrap([BII)L{_BYTES};", array, 0, length)


@JDK.method(CHARSET, "decode")
def _from_buffer(m: Machine, this: Instance, buffer: Instance) -> Any:
    if not isinstance(this.state, str):
        return DECLINE
    array = m.new_array("[B", m.call(_BYTES, "remaining()I", buffer))
    m.call(_BYTES, f"get([B)L{_BYTES};", buffer, array)
    units = m.array("[C", list(map(ord, decode(bytes_of(array.items), this.state))))
    return m.delegate(_CHARACTERS, f"wrap([C)L{_CHARACTERS};", units)


@JDK.method("java/net/URI", "decode(String, boolean)")
def _unescape(m: Machine, text: Text, *_: int) -> Any:
    """The parser has checked the escapes. Those between brackets have rules of their own."""
    is_plain = "%" in known(text) and "[" not in text.text
    return m.text(decode(unquote_to_bytes(text.text), "utf-8")) if is_plain else DECLINE
