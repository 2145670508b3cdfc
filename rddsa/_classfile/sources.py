"""The places that hold class files: folders, jars, and the folders and jars inside a jar."""

import io
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from rddsa._classfile.names import ClassFormatError
from rddsa._errors import InputError

MAX_ENTRY_BYTES = 64 << 20
MAX_INDEX_BYTES = 64 << 20
"""Of a jar's list of entries: room for half a million."""
MAX_NESTED_BYTES = 1 << 30
SERVICES = "META-INF/services/"
_FIRST_VERSIONED_RELEASE = 8
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ZIP_ERRORS = (OSError, EOFError, ValueError, RuntimeError, OverflowError, struct.error, zipfile.BadZipFile, zlib.error)


class _Sparing(io.BufferedReader):
    """`zipfile` reads a jar's index in one call, whatever size the jar claims for it."""

    def read(self, size: int | None = -1) -> bytes:
        if size and size > max(MAX_INDEX_BYTES, MAX_ENTRY_BYTES):
            raise ValueError(f"its list of entries is larger than {MAX_INDEX_BYTES >> 20} MiB")
        return super().read(size)


def _open(path: Path) -> BinaryIO:
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    return _Sparing(io.FileIO(path))


class Jar:
    def __init__(self, path: Path, release: int, content: bytes | None = None) -> None:
        self.path, self._release = path, release
        try:
            self._zip = zipfile.ZipFile(_open(path) if content is None else io.BytesIO(content))
        except _ZIP_ERRORS as error:
            raise InputError(f"cannot read jar {path}: {getattr(error, 'strerror', None) or error}") from None
        # The JVM reads every name as UTF-8. Without a flag, zipfile reads it as DOS did.
        self._index = {_name_of(info): info for info in self._zip.filelist}
        names = (name for name in reversed(self._index) if name.upper() == "META-INF/MANIFEST.MF")
        self.manifest = _main_attributes(self._entry(next(names, "")) or b"")
        self._prefixes = [""]
        if self.manifest.get("multi-release", "").lower() == "true":
            self._prefixes[:0] = (f"META-INF/versions/{n}/" for n in range(release, _FIRST_VERSIONED_RELEASE - 1, -1))

    def read(self, name: str) -> bytes | None:
        return next((data for prefix in self._prefixes if (data := self._entry(prefix + name)) is not None), None)

    def services(self) -> list[str]:
        folder = self._prefixes[-1] + SERVICES
        return [name.removeprefix(folder) for name in self._index if name.startswith(folder)]

    def names_in(self, folder: str) -> list[str]:
        return [name for name in self._index if name.startswith(folder) and "/" not in name[len(folder) :]]

    def linked(self) -> list[Path]:
        urls = self.manifest.get("class-path", "").split()
        paths = (unquote(url.removeprefix("file:")) for url in urls)
        return [Path(os.path.realpath(self.path)).parent / path for path in paths if "\0" not in path]

    def nested(self) -> Iterator["Jar"]:
        """Where the launcher of a fat jar usually finds classes. What is too large or broken is passed over."""
        for folder in sorted({match[0] for name in self._index if (match := re.match(r"(?:[^/]+/)?classes/", name))}):
            inner = copy(self)
            inner.path, inner._prefixes = self.path / folder, [folder]
            yield inner
        room = MAX_NESTED_BYTES
        for name, info in self._index.items():
            if name.endswith(".jar") and (room := room - min(info.file_size, MAX_ENTRY_BYTES)) >= 0:
                try:
                    yield Jar(self.path / name, self._release, self._entry(name))
                except InputError:
                    continue

    def _entry(self, name: str) -> bytes | None:
        info = self._index.get(name)
        if info is None:
            return None
        if info.file_size > MAX_ENTRY_BYTES:
            raise ClassFormatError(f"{name} in {self.path} is larger than {MAX_ENTRY_BYTES >> 20} MiB")
        if info.compress_type not in _METHODS:
            raise ClassFormatError(f"{name} in {self.path} is compressed in a way that Java does not read")
        try:
            # With a size, so that an entry that lies about its own is not inflated whole.
            with self._zip.open(info) as entry:
                return entry.read(info.file_size + 1)
        except _ZIP_ERRORS as error:
            raise ClassFormatError(f"cannot read {name} in {self.path}: {error}") from None


def _name_of(info: zipfile.ZipInfo) -> str:
    is_flagged = info.flag_bits & 0x800 or info.orig_filename.isascii()
    return info.orig_filename if is_flagged else info.orig_filename.encode("cp437").decode(errors="replace")


def _main_attributes(manifest: bytes) -> dict[str, str]:
    unfolded = re.sub(rb"\r\n?", b"\n", manifest).replace(b"\n ", b"")
    lines = unfolded.partition(b"\n\n")[0].decode("utf-8", "replace").split("\n")
    return {key.lower(): value.strip() for key, _, value in (line.partition(":") for line in lines)}


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def names_in(self, folder: str) -> list[str]:
        return [folder + file.name for file in (self.path / folder).glob("*")]

    def services(self) -> list[str]:
        return [file.name for file in (self.path / SERVICES).glob("*")]

    def read(self, name: str) -> bytes | None:
        file = self.path / name
        try:
            if not file.is_file():
                return None
            if file.stat().st_size > MAX_ENTRY_BYTES:
                raise ClassFormatError(f"{file} is larger than {MAX_ENTRY_BYTES >> 20} MiB")
            return file.read_bytes()
        except OSError as error:
            raise ClassFormatError(f"cannot read {file}: {error.strerror}") from None
