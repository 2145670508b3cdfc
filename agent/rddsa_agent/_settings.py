"""What the JVMTI library is told. It travels in a memory file, so it is in neither arguments nor environment."""

import fcntl
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_FIRST_DESCRIPTOR = 10
"""Start scripts redirect the lower ones."""


class Settings(NamedTuple):
    """The library's settings for one run. `settings.c` reads them."""

    roots: Sequence[str]
    """The JDK classes whose statics each snapshot reads."""
    jdk_modules: Sequence[str]
    control: int
    """The packet socket to the reporter. If the library starts the reporter, any descriptor that it may replace."""
    spool: int
    """The file to which classes are copied as they are defined."""
    reporter: Sequence[str] = ()
    """The command that starts it. The library adds a word: `first`, `again`, or `green` for again after green."""
    inherited: Sequence[int] = ()
    """The descriptors that the reporter gets."""
    pause_ms: float | None = None
    is_audited: bool = False
    class_path: str | None = None
    """Only under JPype, which swaps the system class loader if it is told a class path that is not ASCII."""


def make_inheritable(descriptor: int) -> int:
    """Moves it to where it survives `exec`. The library keeps it from the program's own children."""
    moved = fcntl.fcntl(descriptor, fcntl.F_DUPFD, _FIRST_DESCRIPTOR)
    os.close(descriptor)
    return moved


def memory_file(name: str, content: bytes) -> int:
    descriptor = make_inheritable(os.memfd_create(f"rddsa-{name}"))
    with open(descriptor, "wb", closefd=False) as file:
        file.write(content)
    return descriptor


def agent_option(library: Path, settings: Settings) -> str:
    """For a JVM that starts in this process."""
    records = [
        ("roots", "".join(f"L{name};" for name in settings.roots)),
        ("jdk_modules", f" {' '.join(settings.jdk_modules)} "),
        ("control", settings.control),
        ("spool", settings.spool),
        *(("reporter", word) for word in settings.reporter),
        *(("inherited", descriptor) for descriptor in settings.inherited),
        ("pause_ns", round((settings.pause_ms or 0) * 1e6)),
        ("is_audited", int(settings.is_audited)),
        ("class_path", settings.class_path),
    ]
    content = b"".join(os.fsencode(f"{key}={value}\0") for key, value in records if value is not None)
    return f"-agentpath:{library}={memory_file('settings', content)}"
