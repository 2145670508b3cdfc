"""Finding class files in folders and jars, in the order that the application class loader searches them."""

import hashlib
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.manifest import Link
from rddsa._frontend.classfile.model import ClassFile
from rddsa._frontend.classfile.names import ClassFormatError, java_name
from rddsa._frontend.classfile.reader import read_class
from rddsa._frontend.classfile.sources import SERVICES, Folder, Jar
from rddsa._frontend.classfile.stamps import Stamp, stamp_of

_LAST_WITH_INDEX = 17


class Module(NamedTuple):
    """A module from outside the JDK."""

    path: str
    provides: tuple[tuple[str, ...], ...]
    """Each a service and a provider, as Java writes them."""


class FoundClass(NamedTuple):
    content: bytes
    origin: Path | str


class ClassPath:
    """The application's class files. Like the JVM, it passes over an entry that it cannot use; `skipped` says why.

    `as_loaded` comes before any file. With `looks_inside`, what the jars have nested in them comes after all else.
    `jar_release` chooses among the versions in multi-release jars, where that is not the JDK's own `release`.
    """

    def __init__(
        self,
        entries: Iterable[str],
        release: int,
        modules: Iterable[Module] = (),
        as_loaded: Mapping[str, bytes] = MappingProxyType({}),
        looks_inside: bool = False,
        jar_release: int | None = None,
    ) -> None:
        self._release, self._jar_release, self._as_loaded = release, jar_release or release, as_loaded
        self._sources: dict[Path, Jar | Folder] = {}
        self._provided: list[tuple[str, ...]] = []
        self.skipped: list[str] = []
        self.stamps: dict[Path, Stamp | None] = {}
        """The stamp of each jar and folder as it was opened, and of each that was looked for in vain."""
        self.indexed: list[Path] = []
        """The jars whose `INDEX.LIST` sends the JVM to other jars, in an order of its own."""
        for module in modules:
            source = self._sources[Path(module.path)] = self._open(Path(module.path))
            self.stamps[source.path] = source.stamp
            self._provided += module.provides
        for entry in entries:
            pending = self._add(Path(entry), None)[::-1]
            while pending:
                link = pending.pop()
                pending += reversed(self._add(link.path, link))
        jars = self.jars if looks_inside else []
        self._searched = [*self._sources.values(), *(inner for jar in jars for inner in jar.nested())]

    def _add(self, path: Path, link: Link | None) -> list[Link]:
        """Returns the entries that come next because of this one."""
        key = Path(os.path.realpath(path))
        location = path if link else key  # The JVM resolves symbolic links only in the entries that it was given.
        self.stamps.setdefault(location, stamp_of(path))
        if key in self._sources or (link and link.is_folder != os.path.isdir(path)):
            return []
        try:
            source = self._open(path)
            indexed = source.indexed_jars() if isinstance(source, Jar) and self._release <= _LAST_WITH_INDEX else None
        except InputError as error:
            if os.path.exists(path) and (not link or _is_a_zip(path)):
                self.skipped.append(str(error))
            elif not link:
                self.skipped.append(f"class path entry {path} does not exist")
            return []
        self._sources[key], self.stamps[location] = source, source.stamp
        if isinstance(source, Folder):
            return []
        links = source.manifest.links(location)
        if indexed is not None and (links or len(indexed) > 1):
            self.indexed.append(path)
        return links

    def _open(self, path: Path) -> Jar | Folder:
        return Folder(path) if os.path.isdir(path) else Jar(path, self._jar_release)

    @property
    def jars(self) -> list[Jar]:
        return [source for source in self._sources.values() if isinstance(source, Jar)]

    def has_changed(self) -> bool:
        """Whether a file that was read from a folder, or was looked for there, is no longer as it was then."""
        return any(source.has_changed() for source in self._sources.values() if isinstance(source, Folder))

    def source_of(self, name: str) -> Jar | Folder | None:
        """Where the JVM's own application loader finds the class."""
        return next((source for source in self._sources.values() if source.read(name + ".class") is not None), None)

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
        return self.source_of(name) is not None

    def package(self, package: str) -> dict[str, bytes]:
        """The class files of a package, by class name."""
        prefix = f"{package}/" if package else ""
        found: dict[str, bytes] = {}
        for source in reversed(self._sources.values()):
            names = (name for name in source.names_in(prefix) if name.endswith(".class"))
            found |= {name.removesuffix(".class"): data for name in names if (data := source.read(name))}
        return found

    def class_names(self) -> Iterator[str]:
        """The names of all classes that `find` may find, some more than once."""
        yield from self._as_loaded
        for name in (file.removesuffix(".class") for source in self._searched for file in source.class_files()):
            if name != "module-info" and not name.startswith("META-INF/"):
                yield name

    def fingerprint(self) -> str | None:
        """A digest of all class files and jars. None if there are too many, or one cannot be read."""
        digest = hashlib.sha256(bytes([len(self._searched) > len(self._sources)]))
        for name in sorted(self._as_loaded):
            digest.update(self._as_loaded[name])
        if self._jar_release != self._release:
            digest.update(bytes([self._jar_release]))
        for source in self._sources.values():
            try:
                files = source.digests()
            except (OSError, InputError):
                return None
            if files is None:
                return None
            for name, content in files:
                digest.update(os.fsencode(name) + content)
            digest.update(b"\0")
        return digest.hexdigest()

    def find(self, name: str) -> FoundClass | None:
        if name.startswith("/") or "." in name or "\0" in name:
            return None
        if name in self._as_loaded:
            return FoundClass(self._as_loaded[name], "the JVM")
        found = ((source.read(name + ".class"), source.path) for source in self._searched)
        return next((FoundClass(data, path) for data, path in found if data is not None), None)

    def load(self, name: str) -> ClassFile | None:
        if not (found := self.find(name)):
            return None
        try:
            loaded = read_class(found.content, self._release)
            if loaded.name != name:
                raise ClassFormatError(f"it holds class {java_name(loaded.name)}")
        except ClassFormatError as error:
            raise ClassFormatError(f"cannot read {name}.class in {found.origin}: {error}") from None
        return loaded


def _is_a_zip(path: Path) -> bool:
    """If so, the JVM may read what we could not."""
    return os.path.isfile(path) and zipfile.is_zipfile(path)
