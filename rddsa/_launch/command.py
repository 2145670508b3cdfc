"""Reading a `java` command line."""

import difflib
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rddsa._errors import InputError

_CLASS_PATH = ("-cp", "-classpath", "--class-path")
_WITH_VALUE = (
    *_CLASS_PATH, "--add-exports", "--add-modules", "--add-opens", "--add-reads", "--enable-native-access",
    "--limit-modules", "--module-path", "--patch-module", "--source", "--upgrade-module-path", "-p",
)  # fmt: skip
_ENABLE, _DISABLE = ("-ea", "-enableassertions"), ("-da", "-disableassertions")
_FOR_THE_JVM = (
    *_ENABLE, *_DISABLE, "-esa", "-dsa", "-enablesystemassertions", "-disablesystemassertions", "-verbose",
    "-agentlib", "-agentpath", "-javaagent", "-noverify", "--enable-preview", "--finalization",
    "--illegal-access", "--illegal-native-access", "--sun-misc-unsafe-memory-access",
)  # fmt: skip
_WITHOUT_EFFECT = ("-server", "-client")


@dataclass
class JavaCommand:
    jvm_options: list[str] = field(default_factory=list)
    class_path: str | None = None
    source_release: str | None = None
    is_jar: bool = False
    target: str = ""
    """A class, a jar or a source file."""
    arguments: list[str] = field(default_factory=list)


def split_command(words: Sequence[str], own: Mapping[str, bool]) -> tuple[list[str], JavaCommand]:
    """Separates our options from java's. `own` says of each of ours whether it takes a value.

    Nothing after the main class is ever taken as an option.
    """
    ours, command = [], JavaCommand()
    pending = [*_from_environment("JDK_JAVA_OPTIONS"), *words]
    while pending and not command.target:
        word = pending.pop(0)
        name, has_value, value = word.partition("=")
        takes_value = own.get(name, name in _WITH_VALUE)
        if takes_value and not has_value:
            if not pending:
                raise InputError(f"option {name} needs a value")
            value = pending.pop(0)
        if name in own:
            ours.append(f"{name}={value}" if takes_value else word)
        else:
            _add_java_word(command, word, name, value, own)
    command.arguments = pending
    return ours, command


def _add_java_word(command: JavaCommand, word: str, name: str, value: str, own: Mapping[str, bool]) -> None:
    if name in (*_CLASS_PATH, "-Djava.class.path"):
        command.class_path = value
    elif name == "--source":
        command.source_release = value
    elif name in _WITH_VALUE:
        command.jvm_options.append(f"{'--module-path' if name == '-p' else name}={value}")
    elif word == "-jar":
        command.is_jar = True
    elif word.startswith(("-D", "-X")) or name.partition(":")[0] in _FOR_THE_JVM:
        command.jvm_options.append(word)
    elif name in ("-m", "--module") or word.startswith("@"):
        raise InputError(f"{word} is not supported: name a class path and a main class, a jar, or a source file")
    elif not word.startswith("-") and word:
        command.target = word
    elif word not in _WITHOUT_EFFECT:
        close = difflib.get_close_matches(name, [*own, *_WITH_VALUE, *_FOR_THE_JVM, "-jar"], 1, 0.7)
        raise InputError(f"unknown option {word!r}" + (f"; did you mean {close[0]}?" if close else ""))


def _from_environment(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise InputError(f"cannot read {variable}: {error}") from None


def effective_options(command: JavaCommand) -> list[str]:
    """With those that the JVM itself takes from the environment."""
    return [*_from_environment("JAVA_TOOL_OPTIONS"), *command.jvm_options, *_from_environment("_JAVA_OPTIONS")]


def assertions_enabled(options: Sequence[str], name: str) -> bool:
    """For an application class: the last switch for the class, else for its nearest package, else for all."""
    switches = {}
    for option in options:
        flag, _, scope = option.partition(":")
        if flag in (*_ENABLE, *_DISABLE):
            switches[scope] = flag in _ENABLE
    parts = name.split(".")[:-1]
    packages = [".".join(parts[:count]) + "..." for count in range(len(parts), 0, -1)] or ["..."]
    return next((switches[scope] for scope in (name, *packages, "") if scope in switches), False)
