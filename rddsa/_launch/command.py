"""Reading a `java` command line."""

import difflib
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.sources import BASE_RELEASE
from rddsa._launch.words import file_words, read_argument_file, variable_words

_CLASS_PATH, _MODULE = ("-cp", "-classpath", "--class-path"), ("-m", "--module")
_WITH_VALUE = (
    *_CLASS_PATH, *_MODULE, "--add-exports", "--add-modules", "--add-opens", "--add-reads", "--enable-native-access",
    "--limit-modules", "--module-path", "--patch-module", "--source", "--upgrade-module-path", "-p",
)  # fmt: skip
_ENABLE, _DISABLE = ("-ea", "-enableassertions"), ("-da", "-disableassertions")
_FOR_THE_JVM = (
    *_ENABLE, *_DISABLE, "-esa", "-dsa", "-enablesystemassertions", "-disablesystemassertions", "-verbose",
    "-agentlib", "-agentpath", "-javaagent", "-noverify", "--enable-preview", "--finalization",
    "--illegal-access", "--illegal-native-access", "--sun-misc-unsafe-memory-access",
)  # fmt: skip
_NO_FILES = "--disable-@files"
_FOR_THE_LAUNCHER = (
    "-server", "-client", "-showversion", "--show-version", "--show-module-resolution", "-splash", "-verbosegc",
    _NO_FILES,
)  # fmt: skip
_DEBUGGER = ("-agentlib:jdwp", "-Xrunjdwp")
_ARCHIVING = (
    "-XX:ArchiveClassesAtExit", "-XX:+AutoCreateSharedArchive", "-XX:+RecordDynamicDumpInfo", "-XX:AOTCacheOutput",
    "-XX:AOTMode=record",
)  # fmt: skip
_QUESTIONS = (
    "-version", "--version", "-fullversion", "--full-version", "-help", "-?", "-X", "--help-extra", "--list-modules",
    "-d", "--describe-module", "--validate-modules", "--dry-run",
)  # fmt: skip


@dataclass
class JavaCommand:
    """A `java` command line, taken apart."""

    jvm_options: list[str] = field(default_factory=list)
    class_path: str | None = None
    source_release: str | None = None
    is_jar: bool = False
    is_module: bool = False
    target: str = ""
    """A class, a jar, a module or a source file."""
    arguments: list[str] = field(default_factory=list)
    is_question: bool = False
    """java will print or write something, and start no program."""
    complaint: str | None = None
    """The message about an option that we do not know. It is no error yet, since a newer java may know it."""
    words: list[str | bytes] = field(default_factory=list, repr=False)
    """What to give java: as typed, less our options. Bytes are an argument file that java could not read itself."""
    agent_position: int = field(default=0, repr=False)
    """The last place among the words where one more option fits."""

    @property
    def is_source(self) -> bool:
        return not self.is_jar and not self.is_module and (self.target.endswith(".java") or bool(self.source_release))


def split_command(words: Sequence[str], own: Mapping[str, bool]) -> tuple[list[str], JavaCommand]:
    """Separates our options from java's. `own` says of each of ours whether it takes a value.

    Nothing after the main class is ever taken as an option, and neither is anything in an argument file.
    """
    ours, reader, pending = [], _Reader(own), deque(words)
    for word in variable_words("JDK_JAVA_OPTIONS"):
        reader.expand(word)
    while pending:
        word = pending.popleft()
        name, has_value, _ = word.partition("=")
        if not (reader.command.target or reader.awaiting or reader.command.is_jar):
            reader.command.agent_position = len(reader.command.words)
        if reader.command.target or reader.awaiting or name not in own:
            reader.command.words.append(reader.expand(word))
        elif not own[name] or has_value:
            ours.append(word)
        elif pending:
            ours.append(f"{name}={pending.popleft()}")
        else:
            reader.awaiting = name
    if reader.awaiting:
        raise InputError(f"option {reader.awaiting} needs a value")
    return ours, reader.command


class _Reader:
    def __init__(self, own: Mapping[str, bool]) -> None:
        self.command = JavaCommand()
        self.awaiting: str | None = None
        """The option whose value comes next."""
        self._own = own
        self._reads_files = True

    def expand(self, word: str) -> str | bytes:
        """Reads the word, or the file that it names. Returns what java is to get for it."""
        if self.command.target or not self._reads_files or not word.startswith("@") or word == "@":
            self._read(word)
        elif word.startswith("@@"):
            self._read(word[1:])
        else:
            content, is_plain = read_argument_file(word[1:])
            for each in file_words(content):
                self._read(each)
            return word if is_plain else content
        return word

    def _read(self, word: str) -> None:
        command = self.command
        name, has_value, value = word.partition("=")
        if command.target:
            command.arguments.append(word)
        elif self.awaiting:
            name, self.awaiting = self.awaiting, None
            self._set(name, word)
        elif word in _WITH_VALUE:
            self.awaiting = word
        elif has_value and name.startswith("--") and name in _WITH_VALUE:
            self._set(name, value)
        elif name in _QUESTIONS or word in ("-Xshare:dump", "-XX:AOTMode=create"):
            command.is_question = True
        elif word == "-jar":
            command.is_jar = True
        elif name == "-Djava.class.path":
            command.class_path = None
            command.jvm_options.append(word)
        elif word.startswith(("-D", "-X")) or name.partition(":")[0] in _FOR_THE_JVM:
            command.jvm_options.append(word)
        elif word and not word.startswith("-"):
            command.target = word
        elif word.partition(":")[0] in _FOR_THE_LAUNCHER:
            self._reads_files &= word != _NO_FILES
        elif not command.complaint:
            close = difflib.get_close_matches(name, [*self._own, *_WITH_VALUE, *_FOR_THE_JVM, "-jar"], 1, 0.7)
            hint = f"; did you mean {close[0]}?" if close else ""
            if name in self._own:
                hint = "; give rddsa's options on the command line or in rddsa.toml"
            command.complaint = f"unknown option {word!r}{hint}"

    def _set(self, name: str, value: str) -> None:
        command = self.command
        if name in _CLASS_PATH:
            command.class_path = value
        elif name in _MODULE:
            command.is_module, command.target = True, value
        elif name == "--source":
            command.source_release = value
        else:
            command.jvm_options.append(f"{'--module-path' if name == '-p' else name}={value}")


def effective_options(command: JavaCommand) -> list[str]:
    """The command's options, with those that the JVM itself takes from the environment."""
    return [*variable_words("JAVA_TOOL_OPTIONS"), *command.jvm_options, *variable_words("_JAVA_OPTIONS")]


def _property(options: Sequence[str], name: str) -> str | None:
    """The last one given counts."""
    settings = (option.partition("=") for option in reversed(options))
    return next((value for key, _, value in settings if key == f"-D{name}"), None)


def jar_release(options: Sequence[str], release: int) -> int:
    """The release for which a JVM of this `release` chooses among the entries of multi-release jars."""
    if _property(options, "jdk.util.jar.enableMultiRelease") == "false":
        return BASE_RELEASE
    version = _property(options, "jdk.util.jar.version") or ""
    # With anything but a number, the JVM can open no jar at all.
    return min(max(int(version), BASE_RELEASE), release) if re.fullmatch(r"[+-]?\d{1,99}", version) else release


def agents_among(options: Sequence[str]) -> list[str]:
    """The options that load agents, without their arguments, which may hold secrets."""
    return [option.partition("=")[0] for option in options if option.startswith(("-javaagent:", "-agent", "-Xrun"))]


def why_unwatchable(options: Sequence[str]) -> str | None:
    """With some options the JVM would refuse to start beside our library."""
    for option in options:
        if option.startswith(_DEBUGGER):
            return "the JVM lets only one agent suspend threads, and the debugger does"
        if option.startswith(_ARCHIVING):
            return f"the JVM takes no native agent beside {option.partition('=')[0]}"
    return None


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
