"""The program's files as they were when the JVM started.

The JVM keeps a jar open once it has read from it, and opens the others when it first needs them. So after a jar has
changed, nobody can tell from which version a class is going to come.
"""

import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.manifest import peek_manifest
from rddsa._frontend.classfile.names import package_of
from rddsa._frontend.classfile.reader import read_class
from rddsa._frontend.classfile.sources import Jar
from rddsa._frontend.classfile.stamps import Stamp, stamp_of
from rddsa._launch.command import JavaCommand, effective_options
from rddsa._launch.jdk import Jdk
from rddsa._launch.jdk_queries import MANY_SOURCE_FILES_SINCE
from rddsa._launch.launch import Launch, class_path_of, resolve_launch

_MODULE_PATH = "--module-path="


@dataclass(frozen=True)
class Baseline:
    """The stamps of the program's files, taken just before the JVM starts and kept for every analyst of the run."""

    time_ns: int
    command: JavaCommand
    class_path: tuple[str, ...]
    """With wildcards and symbolic links resolved, as the JVM does once and for all at its start."""
    stamps: Mapping[Path, Stamp | None]

    def launch(self, jdk: Jdk, scratch: Path) -> Launch:
        return resolve_launch(jdk, self.command, scratch, self.class_path)

    def changed_files(self, launch: Launch) -> list[Path]:
        """The jars, modules and sources that are not those of the start, or were not when the launch opened them."""
        opened = launch.files.stamps
        paths = {*self.stamps, *opened, *_sources_on_demand(launch)}
        if launch.command.is_source:
            paths.discard(Path(os.path.realpath(launch.class_path[0])))  # Our own compilation.
        return sorted(p for p in paths if self.has_changed(p) or (p in opened and opened[p] != stamp_of(p)))

    def has_changed(self, path: Path) -> bool:
        """A file that has no stamp from the start is judged by the clock."""
        if path in self.stamps:
            return stamp_of(path) != self.stamps[path]
        stamp = stamp_of(path)
        links = (part for part in (path, *path.parents) if os.path.islink(part))
        times = [stamp.changed_ns if stamp else 0, *(link.lstat().st_ctime_ns for link in links)]
        return max(times) >= self.time_ns


def take_baseline(jdk: Jdk, command: JavaCommand) -> Baseline:
    started = time.time_ns()
    class_path = tuple(map(os.path.realpath, class_path_of(command)))
    paths = [jdk.image, *_with_linked(class_path, jdk), *_module_files(command)]
    if command.is_source:
        paths.append(Path(command.target).absolute())
    if command.is_jar:
        command = replace(command, target=os.path.realpath(command.target))
    return Baseline(started, command, class_path, {path: stamp_of(path) for path in paths})


def _with_linked(class_path: Iterable[str], jdk: Jdk) -> Iterator[Path]:
    """The entries and all that their manifests name. The server is waiting, so a jar is rarely opened in full."""
    pending, seen = list(map(Path, class_path)), set()
    while pending:
        yield (path := pending.pop())
        if os.path.isfile(path) and (real := os.path.realpath(path)) not in seen:
            seen.add(real)
            with suppress(InputError):  # The analyst will name it.
                manifest = peek_manifest(path) or Jar(path, jdk.release).manifest
                pending += (link.path for link in manifest.links(path))


def _module_files(command: JavaCommand) -> Iterator[Path]:
    for option in effective_options(command):
        if option.startswith(_MODULE_PATH):
            for entry in option.removeprefix(_MODULE_PATH).split(os.pathsep):
                yield (path := Path(entry).absolute())
                for pattern in ("*.jar", "module-info.class", "*/module-info.class"):
                    yield from path.glob(pattern)


def _sources_on_demand(launch: Launch) -> Iterator[Path]:
    """In source mode, newer JDKs compile each further file when one of its classes is first needed."""
    if not launch.command.is_source or launch.jdk.release < MANY_SOURCE_FILES_SINCE:
        return
    folders, depth = Path(launch.command.target).absolute().parents, launch.main_class.count("/")
    if depth < len(folders):
        for file in Path(launch.class_path[0]).rglob("*.class"):
            compiled = read_class(file.read_bytes())
            yield folders[depth] / package_of(compiled.name) / (compiled.source_file or "")
