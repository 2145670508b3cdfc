"""Asking the JDK itself what a module path resolves to and what a source file compiles to.

A short-lived process does that through JPype: see `jdk_query_process`. It is never the server's.
"""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.classpath import Module
from rddsa._launch.command import JavaCommand
from rddsa._launch.jdk import Jdk

MANY_SOURCE_FILES_SINCE = 22
_TIMEOUT = 600
_SMALL_JVM = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx1g")
_FOR_RESOLUTION = ("--module-path=", "--add-modules=")
_FOR_THE_COMPILER = ("--add-exports=", "--limit-modules=", "--upgrade-module-path=", "--enable-preview")


def _ask(jdk: Jdk, jvm_options: Sequence[str], on_failure: str, question: str, *arguments: object) -> Any:
    # These would start the user's agents, with their ports and files, a second time.
    environment = {k: v for k, v in os.environ.items() if k not in ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS")}
    query = json.dumps([str(jdk.library), [*_SMALL_JVM, *jvm_options], question, arguments])
    command = [sys.executable, "-P", "-m", "rddsa._launch.jdk_query_process", str(os.getpid())]
    try:
        done = subprocess.run(command, input=query.encode(), capture_output=True, env=environment, timeout=_TIMEOUT)
    except subprocess.TimeoutExpired:
        raise InputError(f"{on_failure}: the JDK gave no answer in {_TIMEOUT} s") from None
    lines = (done.stderr + done.stdout).decode(errors="replace").splitlines() or ["the JVM has failed"]
    if done.returncode:
        cause = next((line for line in lines if "Exception" in line), lines[-1]).split("Exception: ")[-1]
        raise InputError(f"{on_failure}: {cause}")
    return json.loads(lines[-1])


def resolve_modules(jdk: Jdk, command: JavaCommand, options: Sequence[str]) -> tuple[tuple[Module, ...], str | None]:
    """The modules from outside the JDK that the JVM will have, and for `-m` the main class."""
    if not command.is_module and not any(option.startswith("--module-path=") for option in options):
        return (), None
    root, _, main = command.target.partition("/") if command.is_module else ("", "", "")
    given = [option for option in options if option.startswith((*_FOR_RESOLUTION, "-Djdk.util.jar."))]
    if root:
        given.append(f"--add-modules={root}")
    found, declared = _ask(jdk, given, "cannot resolve the modules", "modules", root)
    if root and not (main or declared):
        raise InputError(f"module {root} declares no main class; write {root}/CLASS")
    return tuple(Module(path, tuple(map(tuple, provides))) for path, provides in found), main or declared


def compile_source(jdk: Jdk, command: JavaCommand, options: Sequence[str], path: list[str], scratch: Path) -> str:
    """Compiles as java's source mode does, but with the names of locals. Returns the main class."""
    if not Path(command.target).is_file():
        raise InputError(f"source file {command.target} does not exist")
    jdk.tool("javac")
    words = ["-g", "-proc:none", "-nowarn", "-cp", os.pathsep.join(path) or ".", "-d", str(scratch)]
    words += (option for option in options if option.startswith(_FOR_RESOLUTION + _FOR_THE_COMPILER))
    if command.source_release or "--enable-preview" in options:
        words += ["--source", command.source_release or str(jdk.release)]
    encoding = [option for option in options if option.startswith("-Dfile.encoding=")]
    arguments = command.target, words, jdk.release >= MANY_SOURCE_FILES_SINCE
    return str(_ask(jdk, encoding, f"cannot compile {command.target}", "compile", *arguments))
