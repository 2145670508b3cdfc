"""Temporary files that the run itself makes, kept in memory. Any other file ends the run."""

from dataclasses import dataclass, field
from typing import Any

from rddsa._provers.emulation.client import Wire
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Array, Instance, Stuck, Text, bytes_of, known

_FILE, _OUTPUT, _INPUT = "java/io/File", "java/io/FileOutputStream", "java/io/FileInputStream"


@dataclass
class _File:
    """Its content is None once it is deleted."""

    content: bytearray | None = field(default_factory=bytearray)


@dataclass
class _Output:
    """Its content is None once it is closed."""

    content: bytearray | None


@JDK.method(_FILE, "createTempFile(String, String)")
def _create(m: Machine, prefix: Text, suffix: Text) -> Any:
    name = known(prefix) + known(suffix).replace(".", "")
    return m.emulated(_FILE, _File()) if len(prefix.text) >= 3 and name.isalnum() and len(name) < 100 else DECLINE


JDK.method(_FILE, "exists", "isFile", "canRead", "canWrite", state=_File)(
    lambda m, this: this.state.content is not None
)
JDK.method(_FILE, "length", state=_File)(lambda m, this: len(this.state.content or b""))
JDK.method(_FILE, "getName", "getPath", "getAbsolutePath", "toString", state=_File)(lambda m, this: m.text(OPAQUE))
JDK.method(_FILE, "lastModified", state=_File)(lambda m, this: m.surroundings.milliseconds())
JDK.constant(_FILE, "deleteOnExit", state=_File)


@JDK.method(_FILE, "delete", state=_File)
def _delete(m: Machine, this: Instance) -> bool:
    existed, this.state.content = this.state.content is not None, None
    return existed


@JDK.method((_OUTPUT, _INPUT), "<init>(File)")
def _open(m: Machine, this: Instance, file: Instance) -> Any:
    if not isinstance(file.state, _File) or file.state.content is None or not this.cls.file.is_jdk:
        return DECLINE
    if this.cls.name == _INPUT:
        return this.emulate(Wire(bytes(file.state.content)))
    file.state.content.clear()
    return this.emulate(_Output(file.state.content))


@JDK.method(_OUTPUT, "write", state=_Output)
def _write(m: Machine, this: Instance, data: Array | int, start: int = 0, count: int | None = None) -> None:
    items = data.items if isinstance(data, Array) else [(data + 128 & 0xFF) - 128]
    count = len(items) if count is None else count
    if this.state.content is None or not 0 <= start <= start + count <= len(items):
        raise Stuck("a write to a file fails")
    this.state.content += bytes_of(items[start : start + count])


@JDK.method(_OUTPUT, "close", state=_Output)
def _close(m: Machine, this: Instance) -> None:
    this.state.content = None
