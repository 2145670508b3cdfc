"""Finding class files in folders and jars, in the order that the application class loader searches them."""

import hashlib
import os
import re
import zipfile
import zlib
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from rddsa._classfile.model import ClassFile
from rddsa._classfile.names import ClassFormatError, java_name
from rddsa._classfile.reader import read_class
from rddsa._errors import InputError

MAX_ENTRY_BYTES = 64 << 20
_MAX_FILES = 50_000
_FIRST_VERSIONED_RELEASE = 8
_SERVICES = "META-INF/services/"
_ZIP_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Jar:
    def __init__(self, path: Path, release: int) -> None:
        self.path = path
        try:
            self._zip = zipfile.ZipFile(path)
        except _ZIP_ERRORS as error:
            raise InputError(f"cannot read jar {path}: {getattr(error, 'strerror', None) or error}") from None
        names = (name for name in self._zip.NameToInfo if name.upper() == "META-INF/MANIFEST.MF")
        self.manifest = _main_attributes(self._entry(next(names, "")) or b"")
        self._prefixes = [""]
        if self.manifest.get("multi-release", "").lower() == "true":
            self._prefixes[:0] = (f"META-INF/versions/{n}/" for n in range(release, _FIRST_VERSIONED_RELEASE - 1, -1))

    def read(self, name: str) -> bytes | None:
        return next((data for prefix in self._prefixes if (data := self._entry(prefix + name)) is not None), None)

    def services(self) -> list[str]:
        return [name.removeprefix(_SERVICES) for name in self._zip.NameToInfo if name.startswith(_SERVICES)]

    def names_in(self, folder: str) -> list[str]:
        return [name for name in self._zip.namelist() if name.startswith(folder) and "/" not in name[len(folder) :]]

    def linked(self) -> list[Path]:
        urls = self.manifest.get("class-path", "").split()
        return [self.path.resolve().parent / unquote(url.removeprefix("file:")) for url in urls]

    def _entry(self, name: str) -> bytes | None:
        info = self._zip.NameToInfo.get(name)
        if info is None:
            return None
        if info.file_size > MAX_ENTRY_BYTES:
            raise ClassFormatError(f"{name} in {self.path} is larger than {MAX_ENTRY_BYTES >> 20} MiB")
        try:
            return self._zip.read(info)
        except _ZIP_ERRORS as error:
            raise ClassFormatError(f"cannot read {name} in {self.path}: {error}") from None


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
        return [file.name for file in (self.path / _SERVICES).glob("*")]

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


class ClassPath:
    """Like the JVM, passes over entries that are missing or are no jar; `skipped` says why, for those given."""

    def __init__(self, entries: Iterable[str], release: int) -> None:
        self._release = release
        self._sources: dict[Path, Jar | Folder] = {}
        self.skipped: list[str] = []
        given = [Path(entry) for entry in entries]
        pending = given[::-1]
        while pending:
            path = pending.pop()
            key = path.resolve()
            if key in self._sources:
                continue
            try:
                source = self._sources[key] = Folder(path) if path.is_dir() else Jar(path, release)
            except InputError as error:
                if path in given:
                    self.skipped.append(str(error) if path.exists() else f"class path entry {path} does not exist")
                continue
            if isinstance(source, Jar):
                pending += reversed(source.linked())

    @cached_property
    def services(self) -> set[str]:
        """The interfaces for which the class path declares providers."""
        return {name for source in self._sources.values() for name in source.services() if name}

    def providers(self, service: str) -> list[str]:
        files = (source.read(_SERVICES + java_name(service)) or b"" for source in self._sources.values())
        lines = (
            line.partition("#")[0].strip() for file in files for line in file.decode(errors="replace").splitlines()
        )
        return [line.replace(".", "/") for line in lines if line]

    def package(self, package: str) -> dict[str, bytes]:
        """The class files of a package, by class name."""
        prefix, found = f"{package}/" * bool(package), dict[str, bytes]()
        for source in reversed(self._sources.values()):
            names = (name for name in source.names_in(prefix) if name.endswith(".class"))
            found |= {name.removesuffix(".class"): data for name in names if (data := source.read(name))}
        return found

    def fingerprint(self) -> str | None:
        """A digest of all class files and jars. None if there are too many, or one cannot be read."""
        digest = hashlib.sha256()
        for key, source in self._sources.items():
            walk = os.walk(key, followlinks=True)
            files = (Path(folder, name) for folder, _, names in islice(walk, _MAX_FILES) for name in names)
            listed = [key] if isinstance(source, Jar) else sorted(islice(files, _MAX_FILES))
            if len(listed) == _MAX_FILES or next(walk, None):
                return None
            try:
                for file in (file for file in listed if file == key or file.suffix == ".class"):
                    with file.open("rb") as content:
                        digest.update(
                            os.fsencode(file.relative_to(key)) + hashlib.file_digest(content, "sha256").digest()
                        )
            except OSError:
                return None
            digest.update(b"\0")
        return digest.hexdigest()

    def load(self, name: str) -> ClassFile | None:
        if name.startswith("/") or "." in name:
            return None
        for source in self._sources.values():
            data = source.read(name + ".class")
            if data is None:
                continue
            try:
                found = read_class(data, self._release)
                if found.name != name:
                    raise ClassFormatError(f"it holds class {java_name(found.name)}")
            except ClassFormatError as error:
                raise ClassFormatError(f"cannot read {name}.class in {source.path}: {error}") from None
            return found
        return None
