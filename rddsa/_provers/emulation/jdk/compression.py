"""Checksums and deflating, on which the JDK's zip streams run their own bytecode."""

import zlib
from dataclasses import dataclass
from typing import Any

from rddsa._frontend.terms.arithmetic import wrap
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import Array, Instance, bytes_of, signed

_CHECKSUM, _DEFLATER = "java/util/zip/CRC32", "java/util/zip/Deflater"
_DEFAULT_LEVEL, _FASTEST, _WINDOW_BITS = -1, 1, 15
_MAX_HELD_BACK = 4096
"""Of this much input, zlib hands out nothing before it is finished."""


@dataclass
class _Deflater:
    """It has output once it is told to finish."""

    level: int
    data: bytes = b""
    output: bytes | None = None


JDK.initialiser(f"{_CHECKSUM} {_DEFLATER}")(lambda *_: {})
JDK.method(_DEFLATER, "needsInput", state=_Deflater)(lambda m, this: True)
JDK.method(_DEFLATER, "finished", state=_Deflater)(lambda m, this: this.state.output == b"")
JDK.method(_DEFLATER, "shouldFinish", state=_Deflater)(lambda m, this: this.state.output is not None)
JDK.method(_DEFLATER, "getTotalIn", "getBytesRead", state=_Deflater)(lambda m, this: len(this.state.data))
JDK.method(_DEFLATER, "end", state=_Deflater)(lambda m, this: this.emulate(None))


@JDK.method(_CHECKSUM, "updateBytes0")
def _checksum(m: Machine, value: int, array: Array, start: int, count: int) -> int:
    return wrap(zlib.crc32(bytes_of(array.items[start : start + count]), value & 0xFFFFFFFF), "I")


@JDK.method(_DEFLATER, "<init>(int, boolean)")
def _deflater(m: Machine, this: Instance, level: int, is_raw: int) -> Any:
    """Builds of zlib differ in their output, so a witness must also hold at another level."""
    if not is_raw or level != _DEFAULT_LEVEL:
        return DECLINE
    return this.emulate(_Deflater(_FASTEST if m.surroundings.draw(0, 1) else level))


@JDK.method(_DEFLATER, "setInput(byte[], int, int)", state=_Deflater)
def _set_input(m: Machine, this: Instance, array: Array, start: int, count: int) -> Any:
    is_from_a_stream = not m.is_in_application and this.state.output is None
    if not is_from_a_stream or len(this.state.data) + count > _MAX_HELD_BACK:
        return DECLINE
    this.state.data += bytes_of(array.items[start : start + count])
    return None


@JDK.method(_DEFLATER, "finish", state=_Deflater)
def _finish(m: Machine, this: Instance) -> None:
    if this.state.output is None:
        this.state.output = zlib.compress(this.state.data, this.state.level, -_WINDOW_BITS)


@JDK.method(_DEFLATER, "deflate(byte[], int, int)", state=_Deflater)
def _deflate(m: Machine, this: Instance, array: Array, start: int, count: int) -> Any:
    if this.state.output is None or not 0 <= start <= start + count <= len(array.items):
        return DECLINE
    part, this.state.output = this.state.output[:count], this.state.output[count:]
    array.items[start : start + len(part)] = signed(part)
    return len(part)
