"""`rddsa doctor`: tries each thing that a run needs, and says what to do about those that fail."""

import importlib
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Sequence
from importlib import metadata

from rddsa._base.errors import InputError
from rddsa._cli.options import Parser
from rddsa._cli.run import agent_library, has_display
from rddsa._launch.jdk import Jdk, find_jdk
from rddsa._report.text import printable, write_lines
from rddsa_gui._advice import QT_ADVICE

_LIBRARIES = {"z3": "z3-solver", "islpy": "islpy", "networkx": "networkx", "jpype": "jpype1"}
_OPEN_QT = "from PyQt6.QtWidgets import QApplication; QApplication([])"
_TIMEOUT = 60


def _system() -> str:
    if sys.platform != "linux":
        raise InputError("`rddsa run` needs Linux; the other commands work here")
    return f"Linux on {platform.machine()}, Python {platform.python_version()}"


def _libraries() -> str:
    for module, package in _LIBRARIES.items():
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise InputError(f"{package} cannot be loaded ({error}); install rddsa again") from None
    return ", ".join(f"{package} {metadata.version(package)}" for package in _LIBRARIES.values())


def _java(jdk: Jdk) -> str:
    done = subprocess.run([jdk.tool("java"), "-version"], capture_output=True, text=True, timeout=_TIMEOUT)
    if done.returncode:
        raise InputError(f"java does not start: {(done.stderr + done.stdout).strip().splitlines()[-1:]}")
    return f"Java {jdk.release} in {jdk.home}"


def _window() -> str:
    environment = os.environ if has_display() else {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    trial = subprocess.run([sys.executable, "-c", _OPEN_QT], capture_output=True, env=environment, timeout=_TIMEOUT)
    if trial.returncode:
        raise InputError(f"Qt cannot start; check DISPLAY, {QT_ADVICE}. All but the window works without it")
    return "Qt opens the display" if has_display() else "no display here; read logs with `rddsa explain`"


def doctor(words: Sequence[str]) -> int:
    parser = Parser("doctor")
    parser.add_argument("--java-home", metavar="FOLDER", help="try this JDK")
    java_home = parser.parse_args(words).java_home
    checks: dict[str, Callable[[], str]] = {
        "system": _system,
        "libraries": _libraries,
        "JDK": lambda: _java(find_jdk(java_home)),
        "agent": lambda: f"compiled, in {agent_library(find_jdk(java_home)).parent}",
        "window": _window,
    }
    status = 0
    for name, check in checks.items():
        try:
            write_lines([printable(f"ok       {name}: {check()}")])
        except (InputError, OSError, subprocess.TimeoutExpired) as error:
            write_lines([printable(f"problem  {name}: {error}")])
            status = 1
    return status
