"""Resolving a command line to the program that it starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rddsa._classfile.classpath import ClassPath, Module
from rddsa._classfile.hierarchy import Hierarchy
from rddsa._classfile.jimage import JdkImage
from rddsa._classfile.model import PRIVATE, PUBLIC, Method
from rddsa._classfile.names import java_name
from rddsa._classfile.sources import Jar
from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand, agents_among, effective_options
from rddsa._launch.inquiry import compile_source, resolve_modules
from rddsa._launch.jdk import Jdk
from rddsa._launch.words import variable_words

_WITH_ARGUMENTS, _WITHOUT_ARGUMENTS = "([Ljava/lang/String;)V", "()V"
_FLEXIBLE_MAIN_SINCE = 25
_CLASS_PATH_PROPERTY = "-Djava.class.path="
_CHANGING_THE_CODE = (
    "--patch-module", "--upgrade-module-path", "-Xbootclasspath", "-Djava.system.class.loader", "-XX:Flags",
    "-XX:VMOptionsFile",
)  # fmt: skip


class OwnLoader(NamedTuple):
    """The class loaders that the program has made, taken together."""

    name: str
    is_plain: bool
    """There is one, and it runs code of its own only for a class that neither it nor the class path has yet."""


@dataclass(frozen=True)
class Launch:
    jdk: Jdk
    command: JavaCommand
    class_path: tuple[str, ...]
    main_class: str
    options: tuple[str, ...]
    """All that the JVM will see."""
    agents: tuple[str, ...] = ()
    modules: tuple[Module, ...] = ()
    as_loaded: Mapping[str, bytes] = field(default_factory=dict)
    """The classes that the JVM has loaded and that no file holds in that form."""
    own_loader: OwnLoader | None = None

    def open_classes(self) -> Hierarchy:
        path = ClassPath(self.class_path, self.jdk.release, self.modules, self.as_loaded, bool(self.own_loader))
        return Hierarchy(JdkImage(self.jdk.image), path)

    def main_method(self, hierarchy: Hierarchy) -> Method:
        try:
            owners = list(hierarchy.superclasses(self.main_class))
        except InputError as error:
            raise InputError("; ".join([*hierarchy.class_path.skipped[:1], str(error)])) from None
        is_flexible = self.jdk.release >= _FLEXIBLE_MAIN_SINCE or "--enable-preview" in self.options
        for descriptor in (_WITH_ARGUMENTS, _WITHOUT_ARGUMENTS) if is_flexible else (_WITH_ARGUMENTS,):
            for main in filter(None, (owner.methods.get(("main", descriptor)) for owner in owners)):
                if not main.access & PRIVATE if is_flexible else main.access & PUBLIC and main.is_static:
                    return main
        raise InputError(f"class {java_name(self.main_class)} has no main method")

    def blind_spots(self, hierarchy: Hierarchy) -> list[str]:
        changing = (option for option in self.options if option.startswith(_CHANGING_THE_CODE))
        spots = [f"the option {option.partition('=')[0]} may change which code runs" for option in changing]
        if self.modules and any(option.startswith("--limit-modules") for option in self.options):
            spots.append("the option --limit-modules may change which code runs")
        spots += (f"the agent {agent} may rewrite classes at any time" for agent in self.agents)
        return spots + hierarchy.class_path.skipped


def agents_of(jdk: Jdk, command: JavaCommand) -> tuple[str, ...]:
    manifest = Jar(Path(command.target), jdk.release).manifest if command.is_jar else {}
    return (*agents_among(effective_options(command)), *filter(None, [manifest.get("launcher-agent-class")]))


def class_path_of(command: JavaCommand) -> list[str]:
    """The last word is the JVM's property. java sets it from `CLASSPATH`, `-cp` and `-jar`, expanding wildcards."""

    def by_property(options: Sequence[str]) -> list[str] | None:
        given = [o.removeprefix(_CLASS_PATH_PROPERTY) for o in options if o.startswith(_CLASS_PATH_PROPERTY)]
        return given[-1].split(os.pathsep) if given else None

    def by_launcher(text: str | None) -> list[str] | None:
        return None if text is None else _expand(text)

    candidates = (
        by_property(variable_words("_JAVA_OPTIONS")),
        [command.target] if command.is_jar else by_launcher(command.class_path),
        by_property(command.jvm_options),
        by_launcher(os.environ.get("CLASSPATH")),
        by_property(variable_words("JAVA_TOOL_OPTIONS")),
    )
    entries = next((found for found in candidates if found is not None), [""])
    return [] if command.is_module and entries == [""] else entries


def resolve_launch(jdk: Jdk, command: JavaCommand, scratch: Path) -> Launch:
    """`scratch` is where a source file is compiled to."""
    if not command.target:
        raise InputError("name a main class, a jar, a module or a source file, as you would for java")
    entries, options = class_path_of(command), tuple(effective_options(command))
    modules, name = resolve_modules(jdk, command, options)
    if command.is_jar:
        name = Jar(Path(command.target), jdk.release).manifest.get("main-class")
        if not name:
            raise InputError(f"jar {command.target} has no Main-Class in its manifest")
    elif command.is_source:
        name = compile_source(jdk, command, options, entries, scratch)
        entries.insert(0, str(scratch))
    main_class = (name or command.target).replace(".", "/")
    return Launch(jdk, command, tuple(entries), main_class, options, agents_of(jdk, command), modules)


def _expand(class_path: str) -> list[str]:
    entries = []
    for entry in class_path.split(os.pathsep):
        if os.path.basename(entry) == "*" and not os.path.exists(entry):
            folder = entry[:-1]
            names = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
            entries += [folder + name for name in names if name.endswith((".jar", ".JAR"))]
        else:
            entries.append(entry)
    return entries
