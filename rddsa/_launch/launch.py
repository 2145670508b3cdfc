"""Resolving a command line to the program that it starts."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from rddsa._classfile.classpath import ClassPath, Jar
from rddsa._classfile.hierarchy import Hierarchy
from rddsa._classfile.jimage import JdkImage
from rddsa._classfile.model import PRIVATE, PUBLIC, Method
from rddsa._classfile.names import java_name
from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand, effective_options
from rddsa._launch.jdk import Jdk

_WITH_ARGUMENTS, _WITHOUT_ARGUMENTS = "([Ljava/lang/String;)V", "()V"
_FLEXIBLE_MAIN_SINCE = 25
_CHANGING_THE_CODE = (
    "-javaagent", "--patch-module", "--module-path", "--upgrade-module-path", "-Xbootclasspath",
    "-Djava.system.class.loader", "-XX:Flags", "-XX:VMOptionsFile",
)  # fmt: skip


@dataclass(frozen=True)
class Launch:
    jdk: Jdk
    command: JavaCommand
    class_path: tuple[str, ...]
    main_class: str
    options: tuple[str, ...]
    """All that the JVM will see."""

    def open_classes(self) -> Hierarchy:
        return Hierarchy(JdkImage(self.jdk.image), ClassPath(self.class_path, self.jdk.release))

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
        if self.command.is_jar and "launcher-agent-class" in Jar(Path(self.command.target), self.jdk.release).manifest:
            spots.append(f"the agent that {self.command.target} launches may change which code runs")
        return spots + hierarchy.class_path.skipped


def resolve_launch(jdk: Jdk, command: JavaCommand, scratch: Path) -> Launch:
    """`scratch` is where a source file is compiled to."""
    if not command.target:
        raise InputError("name a main class, a jar or a source file, as you would for java")
    entries = _expand(os.environ.get("CLASSPATH", ".") if command.class_path is None else command.class_path)
    if command.is_jar:
        entries, name = [command.target], Jar(Path(command.target), jdk.release).manifest.get("main-class")
        if not name:
            raise InputError(f"jar {command.target} has no Main-Class in its manifest")
    elif command.target.endswith(".java") or command.source_release:
        name = _compile(jdk, command, entries, scratch)
        entries.insert(0, str(scratch))
    else:
        name = command.target
    return Launch(jdk, command, tuple(entries), name.replace(".", "/"), tuple(effective_options(command)))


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


def _compile(jdk: Jdk, command: JavaCommand, class_path: list[str], scratch: Path) -> str:
    source = Path(command.target)
    if not source.is_file():
        raise InputError(f"source file {source} does not exist")
    options = ["--release", command.source_release] if command.source_release else []
    options += [option for option in command.jvm_options if option == "--enable-preview"]
    javac = [str(jdk.tool("javac")), "-J-XX:TieredStopAtLevel=1", "-g", "-proc:none", "-nowarn", *options]
    where = ["-cp", os.pathsep.join(class_path), "-d", str(scratch)]
    done = subprocess.run([*javac, *where, str(source)], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines() or ["javac failed"]
        raise InputError(f"cannot compile {source}: {next((line for line in lines if 'error' in line), lines[0])}")
    compiled = ClassPath([str(scratch)], jdk.release)
    names = sorted(str(file.relative_to(scratch).with_suffix("")) for file in scratch.rglob("*.class"))
    classes = [found for found in map(compiled.load, names) if found and found.source_file == source.name]
    mains = [found.name for found in classes if any(name == "main" for name, _ in found.methods)]
    if not mains:
        raise InputError(f"{source} has no main method")
    return next((name for name in mains if name.rpartition("/")[2] == source.stem), mains[0])
