"""Resolving a command line to the program that it starts."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.classpath import ClassPath, Module
from rddsa._frontend.classfile.hierarchy import Hierarchy
from rddsa._frontend.classfile.jimage import JdkImage
from rddsa._frontend.classfile.model import PRIVATE, PUBLIC, Method
from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.classfile.sources import Jar
from rddsa._frontend.classfile.stamps import stamp_of
from rddsa._launch.command import JavaCommand, agents_among, effective_options, jar_release
from rddsa._launch.jdk import Jdk
from rddsa._launch.jdk_queries import compile_source, resolve_modules
from rddsa._launch.words import variable_words

_WITH_ARGUMENTS, _WITHOUT_ARGUMENTS = "([Ljava/lang/String;)V", "()V"
_FLEXIBLE_MAIN_SINCE = 25
_CLASS_PATH_PROPERTY = "-Djava.class.path="
CHANGING_THE_CODE = (
    "--patch-module", "--upgrade-module-path", "-Xbootclasspath", "-Djava.system.class.loader", "-XX:Flags",
    "-XX:VMOptionsFile", "-Djava.home=", "-XXaltjvm", "-Djdk.net.URLClassPath.disableClassPathURLCheck",
    "-Djdk.net.URLClassPath.enableJarIndex", "-XX:-VMContinuations",
)  # fmt: skip
_ARCHIVES = ("-XX:SharedArchiveFile=", "-XX:AOTCache=")


class OwnLoader(NamedTuple):
    """The class loaders that the program has made, taken together."""

    name: str
    is_plain: bool
    """There is one, and it runs code of its own only for a class that neither it nor the class path has yet."""


@dataclass(frozen=True)
class Launch:
    """A program, as one command line starts it."""

    jdk: Jdk
    command: JavaCommand
    class_path: tuple[str, ...]
    main_class: str
    options: tuple[str, ...]
    """All the options that the JVM will see, with those from the environment."""
    agents: tuple[str, ...] = ()
    modules: tuple[Module, ...] = ()
    as_loaded: Mapping[str, bytes] = field(default_factory=dict)
    """The classes that the JVM has loaded and that no file holds in that form."""
    own_loader: OwnLoader | None = None
    doubts: tuple[str, ...] = ()
    """The blind spots that have shown since the start, such as a jar that was replaced."""

    @cached_property
    def files(self) -> ClassPath:
        """One view for all who use this launch, so that the bytes that are analysed are those that were checked."""
        release = self.jdk.release
        versions = jar_release(self.options, release)
        return ClassPath(self.class_path, release, self.modules, self.as_loaded, bool(self.own_loader), versions)

    def open_classes(self) -> Hierarchy:
        is_limited = self.command.is_module or any(option.startswith("--limit-modules") for option in self.options)
        return Hierarchy(JdkImage(self.jdk.image), self.files, has_all_modules=not is_limited)

    def main_method(self, hierarchy: Hierarchy) -> Method:
        try:
            owners = list(hierarchy.superclasses(self.main_class))
        except InputError as error:
            raise InputError("; ".join([*hierarchy.class_path.skipped[:1], str(error)])) from None
        is_flexible = self.jdk.release >= _FLEXIBLE_MAIN_SINCE or "--enable-preview" in self.options
        for descriptor in (_WITH_ARGUMENTS, _WITHOUT_ARGUMENTS) if is_flexible else (_WITH_ARGUMENTS,):
            for main in filter(None, (owner.methods.get(("main", descriptor)) for owner in owners)):
                is_classic = main.access & PUBLIC and main.is_static
                if is_classic or (is_flexible and not main.access & PRIVATE):
                    return main
        raise InputError(f"class {java_name(self.main_class)} has no main method")

    def blind_spots(self, hierarchy: Hierarchy) -> list[str]:
        changing = (option for option in self.options if option.startswith(CHANGING_THE_CODE))
        spots = [f"the option {option.partition('=')[0]} may change which code runs" for option in changing]
        if self.modules and any(option.startswith("--limit-modules") for option in self.options):
            spots.append("the option --limit-modules may change which code runs")
        spots += (f"the agent {agent} may rewrite classes at any time" for agent in self.agents)
        spots += (f"the INDEX.LIST in {jar} may change which code runs" for jar in hierarchy.class_path.indexed)
        return [*spots, *self.stale_archives(), *self.doubts, *hierarchy.class_path.skipped]

    def stale_archives(self) -> Iterator[str]:
        """The JVM prefers a class in a shared archive to the jar's, if the jar has its old size and date."""
        given = (option.partition("=")[2] for option in self.options if option.startswith(_ARCHIVES))
        for archive in (name for names in given for name in names.split(os.pathsep) if os.path.isfile(name)):
            written = os.stat(archive).st_mtime_ns
            for jar in self.files.jars:
                stamp = stamp_of(jar.path)
                if jar.manifest.is_multi_release or not stamp or stamp.changed_ns > written:
                    yield f"the class archive {archive} may hold other classes than {jar.path}"
                    break


def class_path_of(command: JavaCommand) -> list[str]:
    """The property `java.class.path` decides. java sets it from `CLASSPATH`, `-cp` and `-jar`, expanding wildcards."""

    def by_property(options: Sequence[str]) -> list[str] | None:
        given = [o.removeprefix(_CLASS_PATH_PROPERTY) for o in options if o.startswith(_CLASS_PATH_PROPERTY)]
        return given[-1].split(os.pathsep) if given else None

    candidates = (
        by_property(variable_words("_JAVA_OPTIONS")),
        [command.target] if command.is_jar else _expand(command.class_path),
        by_property(command.jvm_options),
        _expand(os.environ.get("CLASSPATH")),
        by_property(variable_words("JAVA_TOOL_OPTIONS")),
    )
    entries = next((found for found in candidates if found is not None), [""])
    return [] if command.is_module and entries == [""] else entries


def resolve_launch(jdk: Jdk, command: JavaCommand, scratch: Path, class_path: Sequence[str] | None = None) -> Launch:
    """`scratch` is where a source file is compiled to. `class_path` is the command's, if that was resolved earlier."""
    if not command.target:
        raise InputError("name a main class, a jar, a module or a source file, as you would for java")
    entries = class_path_of(command) if class_path is None else list(class_path)
    options = tuple(effective_options(command))
    modules, name = resolve_modules(jdk, command, options)
    agents = agents_among(options)
    if command.is_jar:
        manifest = Jar(Path(command.target), jdk.release).manifest
        if not (name := manifest.get("main-class")):
            raise InputError(f"jar {command.target} has no Main-Class in its manifest")
        if agent := manifest.get("launcher-agent-class"):
            agents.append(agent)
    elif command.is_source:
        name = compile_source(jdk, command, options, entries, scratch)
        entries.insert(0, str(scratch))
    main_class = (name or command.target).replace(".", "/")
    return Launch(jdk, command, tuple(entries), main_class, options, tuple(agents), modules)


def _expand(class_path: str | None) -> list[str] | None:
    if class_path is None:
        return None
    entries = []
    for entry in class_path.split(os.pathsep):
        if os.path.basename(entry) == "*" and not os.path.exists(entry):
            folder = entry[:-1]
            names = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
            entries += [folder + name for name in names if name.endswith((".jar", ".JAR")) and os.pathsep not in name]
        else:
            entries.append(entry)
    return entries
