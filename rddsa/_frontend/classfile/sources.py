"""The places that hold class files: folders, jars, and the folders and jars inside a jar."""

import hashlib
import io
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from copy import copy
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.manifest import Manifest
from rddsa._frontend.classfile.names import ClassFormatError
from rddsa._frontend.classfile.stamps import Stamp, stamp_of

MAX_ENTRY_BYTES = 64 << 20
MAX_INDEX_BYTES = 64 << 20
"""The limit on a jar's list of entries, which leaves room for half a million."""
MAX_NESTED_BYTES = 1 << 30
SERVICES = "META-INF/services/"
BASE_RELEASE = 8
"""For this release, a multi-release jar is read as a plain one."""
_CHUNK, _MAX_FILES = 1 << 20, 50_000
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ZIP_ERRORS = (OSError, EOFError, ValueError, RuntimeError, OverflowError, struct.error, zipfile.BadZipFile, zlib.error)


class _BoundedReader(io.BufferedReader):
    """`zipfile` reads a jar's index in one call, whatever size the jar claims for it."""

    def read(self, size: int | None = -1) -> bytes:
        if size and size > max(MAX_INDEX_BYTES, MAX_ENTRY_BYTES):
            raise ValueError(f"its list of entries is larger than {MAX_INDEX_BYTES >> 20} MiB")
        return super().read(size)


def _open(path: Path) -> BinaryIO:
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    return _BoundedReader(io.FileIO(path))


class Jar:
    """An open jar, which stays the same if another is moved over it. `release` chooses among versioned entries."""

    def __init__(self, path: Path, release: int, content: bytes | None = None) -> None:
        self.path, self._release = path, release
        try:
            self._file = _open(path) if content is None else io.BytesIO(content)
            self.stamp = stamp_of(self._file.fileno()) if content is None else None
            self._zip = zipfile.ZipFile(self._file)
        except _ZIP_ERRORS as error:
            raise InputError(f"cannot read jar {path}: {getattr(error, 'strerror', None) or error}") from None
        # The JVM reads every name as UTF-8. Without a flag, zipfile reads it as DOS did.
        self._index = {_name_of(info): info for info in self._zip.filelist}
        names = (name for name in reversed(self._index) if name.upper() == "META-INF/MANIFEST.MF")
        self.manifest = Manifest(self._entry(next(names, "")) or b"")
        if self.manifest.is_rejected:
            raise InputError(f"cannot read jar {path}: its manifest has a line that is too long, or is no attribute")
        self._prefixes = [""]
        if self.manifest.is_multi_release and release > BASE_RELEASE:
            self._prefixes[:0] = (f"META-INF/versions/{n}/" for n in range(release, BASE_RELEASE - 1, -1))

    def read(self, name: str) -> bytes | None:
        prefixes = self._prefixes[-1:] if name.startswith("META-INF/") else self._prefixes
        return next((data for prefix in prefixes if (data := self._entry(prefix + name)) is not None), None)

    def services(self) -> list[str]:
        folder = self._prefixes[-1] + SERVICES
        return [name.removeprefix(folder) for name in self._index if name.startswith(folder)]

    def names_in(self, folder: str) -> list[str]:
        names = (
            n.removeprefix(prefix) for prefix in self._prefixes for n in self._index if n.startswith(prefix + folder)
        )
        return [name for name in dict.fromkeys(names) if "/" not in name[len(folder) :]]

    def class_files(self) -> Iterator[str]:
        """A versioned entry goes by the name that it stands for."""
        for name in self._index:
            prefix = next((prefix for prefix in self._prefixes if name.startswith(prefix)), None)
            if prefix is not None and name.endswith(".class"):
                yield name.removeprefix(prefix)

    def indexed_jars(self) -> list[str] | None:
        """The names in its `INDEX.LIST`, if it has one."""
        index = self._entry("META-INF/INDEX.LIST")
        if index is None:
            return None
        return [line for line in index.decode(errors="replace").splitlines() if line.endswith(".jar")]

    def digests(self) -> list[tuple[str, bytes]] | None:
        """Like a folder's, with the jar as its one file. None if it was overwritten."""
        if self.stamp != stamp_of(self._file.fileno()):
            return None
        digest, offset = hashlib.sha256(), 0
        while chunk := os.pread(self._file.fileno(), _CHUNK, offset):
            digest.update(chunk)
            offset += len(chunk)
        return [(".", digest.digest())]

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


class Folder:
    """Gives one version of each file, or an error. So all who read through one `Folder` see the same program."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stamp = stamp_of(path)
        self._stamps: dict[str, Stamp | None] = {}
        self._listings: dict[str, list[str]] = {}

    def has_changed(self) -> bool:
        """Whether any answer that it has given is out of date."""
        if any(stamp_of(os.path.join(self.path, name)) != stamp for name, stamp in self._stamps.items()):
            return True
        return any(self._list(folder) != names for folder, names in self._listings.items())

    def _list(self, folder: str) -> list[str]:
        """The name of a folder ends in a slash. Files that cannot matter, such as a log, are left out."""
        try:
            with os.scandir(self.path / folder) as entries:
                names = [entry.name + "/" if os.path.isdir(entry) else entry.name for entry in entries]
        except OSError:
            return []
        return sorted(name for name in names if folder == SERVICES or name.endswith((".class", "/")))

    def _listing(self, folder: str) -> list[str]:
        if folder not in self._listings:
            self._listings[folder] = self._list(folder)
        return self._listings[folder]

    def names_in(self, folder: str) -> list[str]:
        return [folder + name for name in self._listing(folder) if not name.endswith("/")]

    def services(self) -> list[str]:
        return [name.removeprefix(SERVICES) for name in self.names_in(SERVICES)]

    def _walk(self) -> Iterator[str]:
        """Class files and folders. Follows symbolic links, but not back to a folder that it is inside of."""
        pending = [("", {self.stamp})]
        while pending:
            folder, above = pending.pop()
            for name in self._listing(folder):
                yield folder + name
                if name.endswith("/") and (inner := stamp_of(self.path / folder / name)) not in above:
                    pending.append((folder + name, above | {inner}))

    def class_files(self) -> Iterator[str]:
        return (name for name in self._walk() if name.endswith(".class"))

    def read(self, name: str) -> bytes | None:
        file, content = self.path / name, None
        first = self._stamps.setdefault(name, stamp_of(file))
        try:
            if first and file.is_file():
                if file.stat().st_size > MAX_ENTRY_BYTES:
                    raise ClassFormatError(f"{file} is larger than {MAX_ENTRY_BYTES >> 20} MiB")
                content = file.read_bytes()
        except OSError as error:
            raise ClassFormatError(f"cannot read {file}: {error.strerror}") from None
        if stamp_of(file) != first:
            raise ClassFormatError(f"{file} has changed during the analysis")
        return content

    def digests(self) -> list[tuple[str, bytes]] | None:
        """The name and digest of each class file. None if there are too many."""
        names = list(islice(self._walk(), _MAX_FILES))
        if len(names) == _MAX_FILES:
            return None
        classes = sorted((name for name in names if name.endswith(".class")), key=Path)
        return [(name, hashlib.sha256(self.read(name) or b"").digest()) for name in classes]
