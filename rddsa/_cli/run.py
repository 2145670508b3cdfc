"""`rddsa run`: checks what it was given, and becomes the program's JVM with our library loaded."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from rddsa import __version__
from rddsa._base.cache import private_folders
from rddsa._base.errors import InputError
from rddsa._base.processes import birth_of
from rddsa._frontend.classfile.names import java_name
from rddsa._launch.baseline import take_baseline
from rddsa._launch.command import JavaCommand, agents_among, effective_options, why_unwatchable
from rddsa._launch.jdk import INSTALL_ADVICE, Jdk, find_jdk
from rddsa._launch.launch import Launch, class_path_of, resolve_launch
from rddsa._launch.options import Options
from rddsa._libraries.models.runtime import ROOT_CLASSES
from rddsa._report.log import Log, event_line
from rddsa._report.text import headline, tell
from rddsa._runtime.configuration import RunConfiguration
from rddsa_agent._build import BuildError, build_library
from rddsa_agent._host import become_java, fill_standard_streams
from rddsa_agent._settings import Settings, agent_option, make_inheritable, memory_file

_QUICK_TO_OPEN = 8 << 20
"""Jars of more bytes than this are not opened to check the command, since the server is waiting."""


def has_display() -> bool:
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))


def run(options: Options, command: JavaCommand) -> NoReturn:
    if sys.platform != "linux":
        raise InputError("`rddsa run` needs Linux")
    fill_standard_streams()
    jdk = find_jdk(options.java_home)
    words = [w if isinstance(w, str) else f"@/dev/fd/{memory_file('arguments', w)}" for w in command.words]
    if command.is_question:
        become_java(jdk.tool("java"), words)
    if reason := why_unwatchable(effective_options(command)):
        _report_unwatched(options, jdk, command, reason)
        become_java(jdk.tool("java"), words)
    launch = _validate(jdk, command, words)
    library = agent_library(jdk)
    settings = _prepare(options, jdk, command, launch)
    if options.embed:
        _embed(jdk, command, library, settings)
    # Ours goes last, so that a capability which the JVM grants to only one agent goes to the user's.
    words.insert(command.agent_position, agent_option(library, settings))
    become_java(jdk.tool("java"), words)


def agent_library(jdk: Jdk) -> Path:
    headers = jdk.home / "include"
    if not (headers / "jvmti.h").exists() or not jdk.library.exists():
        raise InputError(f"{jdk.home} lacks the JDK's headers or server VM: {INSTALL_ADVICE}")
    try:
        return build_library(headers, jdk.release, private_folders())
    except BuildError as error:
        raise InputError(str(error)) from None


def _needs_the_jdk(command: JavaCommand) -> bool:
    """Whether only a JVM can tell what the command starts."""
    has_modules = any(option.startswith("--module-path") for option in effective_options(command))
    return command.is_source or command.is_module or has_modules


def _validate(jdk: Jdk, command: JavaCommand, words: list[str]) -> Launch | None:
    """Names a mistake in one line, where that is quick. Nothing is refused that java would start."""
    try:
        if command.complaint:
            raise InputError(command.complaint)
        size = sum(os.path.getsize(entry) for entry in class_path_of(command) if os.path.isfile(entry))
        if command.target and (_needs_the_jdk(command) or size > _QUICK_TO_OPEN):
            return None
        launch = resolve_launch(jdk, command, Path())
        launch.main_method(launch.open_classes())
    except InputError:
        if agents_among(effective_options(command)):  # A trial would start them twice.
            return None
        trial = subprocess.run([jdk.tool("java"), "--dry-run", *words], input=b"", capture_output=True, close_fds=False)
        if trial.returncode == 0:
            return None
        raise
    return launch


def _start_line(options: Options, jdk: Jdk, main: str) -> str:
    where = {"hostname": os.uname().nodename, "process": birth_of(os.getpid()), "source_path": options.source_path}
    return event_line("start", {"version": __version__, "pid": os.getpid(), "main": main, "java": jdk.release} | where)


def _report_unwatched(options: Options, jdk: Jdk, command: JavaCommand, reason: str) -> None:
    from rddsa._report.verdict import no_verdict
    from rddsa._runtime.exports import Exports  # Both are slow to import, and a server is waiting.

    log = Log.open(options.log, options.max_log_bytes)
    event = no_verdict(f"the program runs unwatched: {reason}").as_event()
    log.begin(start := _start_line(options, jdk, command.target))
    log.write("verdict", event)
    exports = Exports(options)
    for line in (start, event_line("verdict", event)):  # An earlier run's green must not stay in them.
        exports.try_to_write(json.loads(line))
    tell(headline(event))


def _open_spool() -> int:
    with suppress(OSError), tempfile.TemporaryFile() as file:
        return make_inheritable(os.dup(file.fileno()))
    return memory_file("spool", b"")


def _prepare(options: Options, jdk: Jdk, command: JavaCommand, launch: Launch | None) -> Settings:
    """Starts the log, and leaves the reporter its configuration."""
    log = Log.open(options.log, options.max_log_bytes)
    offset = os.path.getsize(log.path) if log.path and os.path.exists(log.path) else 0
    start = _start_line(options, jdk, java_name(launch.main_class) if launch else command.target)
    is_written = log.begin(start)
    if saved := options.save_snapshot:
        tell(f"{saved} will hold data from the program's heap, strings included; guard it as you would a heap dump")
    spool = _open_spool()
    stream = None if log.stream is None else make_inheritable(log.stream)
    configuration = RunConfiguration(
        jdk=jdk,
        baseline=take_baseline(jdk, command),
        options=options,
        host=os.getpid(),
        spool=spool,
        log_path=log.path,
        log_stream=stream,
        log_offset=offset if log.path and is_written and os.path.getsize(log.path) > offset else 0,
        start_line=start,
        is_start_written=is_written,
        has_window=options.gui and has_display(),
        scratch=Path(os.environ.get("TMPDIR") or "/tmp", f"rddsa-{os.urandom(8).hex()}").absolute(),
    )
    configuration_file = memory_file("configuration", pickle.dumps(configuration))
    return Settings(
        roots=ROOT_CLASSES,
        jdk_modules=jdk.modules,
        control=make_inheritable(os.open(os.devnull, os.O_RDWR)),
        spool=spool,
        reporter=[sys.executable, "-P", "-m", "rddsa._runtime.reporter", str(configuration_file)],
        inherited=[configuration_file, spool, *filter(None, [stream])],
        pause_ms=options.max_pause_ms,
        is_audited=options.audit,
    )


def _embed(jdk: Jdk, command: JavaCommand, library: Path, settings: Settings) -> NoReturn:
    from rddsa_agent._embedded import Program, embed

    if _needs_the_jdk(command):
        raise InputError("--embed starts only a main class or a jar, without modules")
    launch = resolve_launch(jdk, command, Path())
    main = launch.main_method(launch.open_classes())
    target = command.target if command.is_jar else java_name(launch.main_class)
    jvm_options = [option for option in command.jvm_options if not option.startswith("-Djava.class.path=")]
    jvm_options.append(f"-Dsun.java.command={' '.join([target, *command.arguments])}")
    if jdk.release >= 24:
        jvm_options.append("--enable-native-access=ALL-UNNAMED")  # Or the JVM warns about JPype.
    program = Program(
        jdk.library, jvm_options, launch.class_path, command.is_jar, target, command.arguments, main.is_static,
        main.ref.descriptor,
    )  # fmt: skip
    embed(program, library, settings, tell)
