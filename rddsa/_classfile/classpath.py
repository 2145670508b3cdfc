"""Finding class files in folders and jars, in the order that the application class loader searches them."""

import hashlib
import os
import zipfile
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from rddsa._classfile.model import ClassFile
from rddsa._classfile.names import ClassFormatError, java_name
from rddsa._classfile.reader import read_class
from rddsa._classfile.sources import SERVICES, Folder, Jar
from rddsa._errors import InputError

_MAX_FILES = 50_000


class Module(NamedTuple):
    path: str
    provides: tuple[tuple[str, ...], ...]
    """Each a service and a provider, as Java writes them."""


class ClassPath:
    """Like the JVM, passes over entries that are missing or are no jar; `skipped` says why, for those given.

    `as_loaded` comes before any file. With `looks_inside`, what the jars have nested in them comes after all else.
    """

    def __init__(
        self,
        entries: Iterable[str],
        release: int,
        modules: Iterable[Module] = (),
        as_loaded: Mapping[str, bytes] = MappingProxyType({}),
        looks_inside: bool = False,
    ) -> None:
        self._release, self._as_loaded = release, as_loaded
        self._sources: dict[Path, Jar | Folder] = {}
        self._provided: list[tuple[str, ...]] = []
        self.skipped: list[str] = []
        for module in modules:
            self._sources[Path(module.path)] = self._open(Path(module.path))
            self._provided += module.provides
        given = [Path(entry) for entry in entries]
        pending = given[::-1]
        while pending:
            path = pending.pop()
            key = Path(os.path.realpath(path))
            if key in self._sources:
                continue
            try:
                source = self._sources[key] = self._open(path)
            except InputError as error:
                if os.path.exists(path) and (path in given or _is_a_zip(path)):
                    self.skipped.append(str(error))
                elif path in given:
                    self.skipped.append(f"class path entry {path} does not exist")
                continue
            if isinstance(source, Jar):
                pending += reversed(source.linked())
        jars = [source for source in self._sources.values() if isinstance(source, Jar) and looks_inside]
        self._searched = [*self._sources.values(), *(inner for jar in jars for inner in jar.nested())]

    def _open(self, path: Path) -> Jar | Folder:
        return Folder(path) if os.path.isdir(path) else Jar(path, self._release)

    @cached_property
    def services(self) -> set[str]:
        """The interfaces for which the class path declares providers."""
        declared = {name for source in self._sources.values() for name in source.services() if name}
        return declared | {service for service, _ in self._provided}

    def providers(self, service: str) -> list[str]:
        files = (source.read(SERVICES + java_name(service)) or b"" for source in self._sources.values())
        lines = [
            line.partition("#")[0].strip() for file in files for line in file.decode(errors="replace").splitlines()
        ]
        in_modules = [provider for provided, provider in self._provided if provided == java_name(service)]
        return [line.replace(".", "/") for line in dict.fromkeys(in_modules + lines) if line]

    def has(self, name: str) -> bool:
        """Whether the JVM's own application loader finds the class."""
        return any(source.read(name + ".class") is not None for source in self._sources.values())

    def package(self, package: str) -> dict[str, bytes]:
        """The class files of a package, by class name."""
        prefix, found = f"{package}/" * bool(package), dict[str, bytes]()
        for source in reversed(self._sources.values()):
            names = (name for name in source.names_in(prefix) if name.endswith(".class"))
            found |= {name.removesuffix(".class"): data for name in names if (data := source.read(name))}
        return found

    def fingerprint(self) -> str | None:
        """A digest of all class files and jars. None if there are too many, or one cannot be read."""
        digest = hashlib.sha256(bytes([len(self._searched) > len(self._sources)]))
        for name in sorted(self._as_loaded):
            digest.update(self._as_loaded[name])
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

    def find(self, name: str) -> tuple[bytes, object] | None:
        """The class file, and where it is."""
        if name.startswith("/") or "." in name or "\0" in name:
            return None
        if name in self._as_loaded:
            return self._as_loaded[name], "the JVM"
        found = ((source.read(name + ".class"), source.path) for source in self._searched)
        return next(((data, path) for data, path in found if data is not None), None)

    def load(self, name: str) -> ClassFile | None:
        if not (found := self.find(name)):
            return None
        try:
            loaded = read_class(found[0], self._release)
            if loaded.name != name:
                raise ClassFormatError(f"it holds class {java_name(loaded.name)}")
        except ClassFormatError as error:
            raise ClassFormatError(f"cannot read {name}.class in {found[1]}: {error}") from None
        return loaded


def _is_a_zip(path: Path) -> bool:
    """If so, the JVM may read what we could not."""
    return os.path.isfile(path) and zipfile.is_zipfile(path)
