"""Becoming the JDK's own `java`, in this process, with nothing of Python left behind."""

import os
import signal
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn


def original_environment() -> dict[bytes, bytes]:
    """As the process was given it: in the C locale, Python adds `LC_CTYPE` to its own."""
    entries = (entry.partition(b"=") for entry in Path("/proc/self/environ").read_bytes().split(b"\0"))
    return {name: value for name, is_entry, value in entries if name and is_entry}


def fill_standard_streams() -> None:
    """A closed one would give its number to a descriptor of ours, and the program would read or write that."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def become_java(java: Path, words: Sequence[str]) -> NoReturn:
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    os.execve(java, [str(java), *words], original_environment())
