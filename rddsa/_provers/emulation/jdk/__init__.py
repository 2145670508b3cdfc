"""The parts of the JDK that the emulator stands in for: natives, whatever touches the world, and hot string methods.

An intrinsic either does exactly what the JDK does, draws one of the outcomes that the JDK could give, answers text that
is marked as not known, or declines. Errors are left to the JDK's bytecode wherever that can run.
"""

from rddsa._provers.emulation.intrinsics import JDK
from rddsa._provers.emulation.jdk import (
    builders,
    chance,
    charsets,
    compression,
    concurrency,
    files,
    formatting,
    language,
    network,
    output,
    readers,
    strings,
    unsafe,
)

__all__ = [
    "JDK",
    "builders",
    "chance",
    "charsets",
    "compression",
    "concurrency",
    "files",
    "formatting",
    "language",
    "network",
    "output",
    "readers",
    "strings",
    "unsafe",
]
