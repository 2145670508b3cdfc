"""Replacing a file in one step, so that no reader sees half of it."""

import os
from contextlib import suppress

from rddsa._base.errors import InputError


def check_replaceable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot write {path}: it is not a regular file")
    if not os.access(folder, os.W_OK | os.X_OK):
        problem = "its folder is not writable" if os.path.isdir(folder) else "there is no such folder"
        raise InputError(f"cannot write {path}: {problem}")


def write_atomically(path: str, content: bytes, mode: int = 0o600) -> None:
    check_replaceable(path)
    target = os.path.realpath(path)
    partial = f"{target}.{os.urandom(4).hex()}.tmp"
    try:
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(content)
        os.replace(partial, target)
    except OSError as error:
        with suppress(OSError):
            os.unlink(partial)
        raise InputError(f"cannot write {path}: {error.strerror}") from None
