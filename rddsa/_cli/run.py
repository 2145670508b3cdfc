"""`rddsa run`: checks what it was given, starts the analyst, and becomes the program's JVM."""

import os
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple, NoReturn

from rddsa import __version__
from rddsa._classfile.names import java_name
from rddsa._cli.options import Options
from rddsa._errors import InputError
from rddsa._launch.command import JavaCommand
from rddsa._launch.jdk import INSTALL_ADVICE, Jdk, find_jdk
from rddsa._launch.launch import Launch, resolve_launch
from rddsa._launch.scope import Scope
from rddsa._models.runtime import ROOT_CLASSES
from rddsa._report.log import Log, open_log
from rddsa._report.text import tell
from rddsa_agent._build import BuildError, build_library
from rddsa_agent._host import Program, host


class Assignment(NamedTuple):
    """What the analyst is told on its standard input."""

    launch: Launch
    scope: Scope
    requests: int
    events: int
    log: int | None
    window: tuple[str, int] | None
    """The log for the window to follow, and where in it this run starts."""
    scratch: Path
    """Removed when the run ends."""


def has_display() -> bool:
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))


def run(options: Options, command: JavaCommand) -> NoReturn:
    scratch = Path(tempfile.mkdtemp(prefix="rddsa-"))
    try:
        launch = resolve_launch(find_jdk(), command, scratch)
        program = as_program(launch)
        library = agent_library(launch.jdk)
        requests, events = _start_analyst(options, launch, scratch)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    host(program._replace(is_audited=options.audit), library, ROOT_CLASSES, requests, events, tell)


def as_program(launch: Launch) -> Program:
    command, main = launch.command, launch.main_method(launch.open_classes())
    target = command.target if command.is_jar else java_name(launch.main_class)
    jvm_options = [*command.jvm_options, f"-Dsun.java.command={' '.join([target, *command.arguments])}"]
    if launch.jdk.release >= 24:
        jvm_options.append("--enable-native-access=ALL-UNNAMED")  # Or the JVM warns about JPype.
    return Program(
        launch.jdk.library, jvm_options, launch.class_path, command.is_jar, target, command.arguments,
        main.is_static, main.ref.descriptor,
    )  # fmt: skip


def agent_library(jdk: Jdk) -> Path:
    headers = jdk.home / "include"
    if not (headers / "jvmti.h").exists() or not jdk.library.exists():
        raise InputError(f"{jdk.home} lacks the JDK's headers or server VM: {INSTALL_ADVICE}")
    try:
        return build_library(headers, jdk.release)
    except BuildError as error:
        raise InputError(str(error)) from None


def _start_analyst(options: Options, launch: Launch, scratch: Path) -> tuple[socket.socket, socket.socket]:
    wants_window = options.gui and has_display()
    path = str(scratch / "log.jsonl") if options.log is None and wants_window else options.log
    log = None if path is None else open_log(path)
    window = (os.path.abspath(path), os.fstat(log).st_size) if wants_window and path and log is not None else None
    start = {
        "version": __version__,
        "pid": os.getpid(),
        "main": java_name(launch.main_class),
        "java": launch.jdk.release,
    }
    Log(log).write_or_refuse(path, "start", start)

    requests, their_requests = socket.socketpair()
    events, their_events = socket.socketpair(type=socket.SOCK_SEQPACKET)
    inherited = [their_requests.detach(), their_events.detach(), *([] if log is None else [log])]
    # In a session of its own, the analyst is spared the signals that a terminal sends to the program.
    analyst = subprocess.Popen(
        [sys.executable, "-P", "-m", "rddsa._cli.analyst"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        pass_fds=inherited,
        start_new_session=True,
    )
    assert analyst.stdin
    with analyst.stdin:
        pickle.dump(Assignment(launch, options.scope, inherited[0], inherited[1], log, window, scratch), analyst.stdin)
    for descriptor in inherited:
        os.close(descriptor)
    return requests, events
