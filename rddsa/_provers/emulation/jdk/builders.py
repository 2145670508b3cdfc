"""String builders, which hold Python's text so that a part of it may be unknown."""

from dataclasses import dataclass
from typing import Any

from rddsa._frontend.classfile.names import STRING
from rddsa._provers.emulation.intrinsics import DECLINE, JDK, Decorator
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Array, Instance, Stuck, Text

_BUILDERS = "java/lang/StringBuilder java/lang/StringBuffer java/lang/AbstractStringBuilder"
_OUT_OF_BOUNDS = "java/lang/StringIndexOutOfBoundsException"


@dataclass
class _Builder:
    """What it holds so far."""

    text: str

    @property
    def known(self) -> str:
        if OPAQUE in self.text:
            raise Stuck("a text is not known")
        return self.text


def characters(m: Machine, value: Any, descriptor: str = "L") -> str:
    """What `append` and `print` make of a value."""
    if descriptor == "[C":
        return "".join(map(chr, value.items))
    if isinstance(value, Instance) and isinstance(value.state, _Builder):
        return value.state.text
    if descriptor == "Ljava/lang/CharSequence;" and value is not None and not isinstance(value, Text):
        raise Stuck("a sequence of characters is not emulated")
    return m.spell(value, descriptor)


def _method(*signatures: str, takes_null: bool = False) -> Decorator:
    return JDK.method(_BUILDERS, *signatures, takes_null=takes_null, state=_Builder)


_method("toString")(lambda m, this: m.text(this.state.text))
_method("length")(lambda m, this: len(this.state.known))
_method("ensureCapacity", "trimToSize")(lambda *_: None)


@JDK.adopter("java/lang/AbstractStringBuilder")
def _live_builder(m: Machine, copy: Instance) -> Instance:
    return copy.emulate(_Builder(OPAQUE if m.live.raw(copy, "java/lang/AbstractStringBuilder.count") else ""))


@JDK.method(_BUILDERS, "<init>")
def _construct(m: Machine, this: Instance, start: Any = 0) -> Any:
    if isinstance(start, int):
        if start < 0:
            raise m.exception("java/lang/NegativeArraySizeException")
        m.spend(start)
    this.emulate(_Builder("" if isinstance(start, int) else characters(m, start, m.callee.types[0])))
    return None


@_method("append", takes_null=True)
def _append(m: Machine, this: Instance, value: Any, *span: int) -> Any:
    is_array = isinstance(value, Array)
    text = characters(m, value, m.callee.types[0])
    if span:
        start, end = span[0], span[0] + span[1] if is_array else span[1]
        if OPAQUE in text or not 0 <= start <= end <= len(text):
            raise Stuck("a part of a text is not known")
        text = text[start:end]
    this.state.text += text
    m.spend(len(this.state.text))
    return this


@_method("charAt", "deleteCharAt", "setCharAt")
def _at(m: Machine, this: Instance, index: int, *replacement: int) -> Any:
    text = this.state.known
    if not 0 <= index < len(text):
        raise m.exception(_OUT_OF_BOUNDS)
    if m.callee.method.ref.name == "charAt":
        return ord(text[index])
    this.state.text = text[:index] + "".join(map(chr, replacement)) + text[index + 1 :]
    return this


@_method("setLength")
def _set_length(m: Machine, this: Instance, length: int) -> None:
    if length < 0:
        raise m.exception(_OUT_OF_BOUNDS)
    m.spend(length)
    this.state.text = this.state.known[:length].ljust(length, "\0") if length else ""


@_method("delete", "replace")
def _replace(m: Machine, this: Instance, start: int, end: int, replacement: Text | None = None) -> Instance:
    text = this.state.known
    if not 0 <= start <= min(end, len(text)):
        raise m.exception(_OUT_OF_BOUNDS)
    this.state.text = text[:start] + (replacement.text if replacement else "") + text[end:]
    return this


@_method("insert")
def _insert(m: Machine, this: Instance, index: int, value: Any, *span: int) -> Any:
    type_, text = m.callee.types[1], this.state.known
    if span or not 0 <= index <= len(text):
        raise Stuck("an insertion is not emulated")
    this.state.text = text[:index] + characters(m, value, type_) + text[index:]
    return this


@_method("reverse")
def _reverse(m: Machine, this: Instance) -> Any:
    if not this.state.text.isascii():
        return DECLINE
    this.state.text = this.state.text[::-1]
    return this


@_method("substring", "indexOf", "lastIndexOf", "getChars")
def _as_a_string_would(m: Machine, this: Instance, *given: Any) -> Any:
    _, name, descriptor = m.callee.method.ref
    if name == "getChars" and not 0 <= given[0] <= given[1] <= min(
        len(this.state.known), len(given[2].items) - given[3]
    ):
        return DECLINE
    return m.delegate(STRING, name + descriptor, m.text(this.state.text), *given)
