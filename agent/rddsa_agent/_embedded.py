"""`--embed`: running the program in a JVM that JPype creates inside this Python process.

Calling `main` through JPype would not be `java`: signals, shutdown hooks and uncaught exceptions would all behave
differently. So the C library takes the launcher's steps by JNI.
"""

import ctypes
import os
import re
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

import jpype

from rddsa_agent._settings import Settings, agent_option

_CLASS_MODE, _JAR_MODE = 1, 2
_DEFAULT_STACK, _STACK_FOR_PYTHON = 1 << 20, 1 << 16
_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30}


class Program(NamedTuple):
    """What java's launcher would work out from the command line."""

    jvm: Path
    options: Sequence[str]
    class_path: Sequence[str]
    is_jar: bool
    target: str
    arguments: Sequence[str]
    main_is_static: bool
    main_descriptor: str


def embed(program: Program, library_path: Path, settings: Settings, tell: Callable[[str], None]) -> NoReturn:
    """Ends the process with the program's exit status."""
    library = ctypes.CDLL(str(library_path))
    class_path = os.pathsep.join(program.class_path)
    bridge = Path(jpype.__file__).resolve().parents[1] / "org.jpype.jar"
    agent = agent_option(library_path, settings._replace(class_path=f"{class_path}{os.pathsep}{bridge}"))

    def be_main_thread() -> None:
        try:
            # With interrupt=True, JPype leaves the JVM's signal handlers in place.
            jpype.startJVM(agent, *program.options, jvmpath=program.jvm, classpath=[], interrupt=True)
        except Exception as error:
            tell(f"cannot start the JVM: {error}")
            return
        arguments = (ctypes.c_char_p * len(program.arguments))(*map(os.fsencode, program.arguments))
        mode = _JAR_MODE if program.is_jar else _CLASS_MODE
        library.rddsa_load_main(mode, os.fsencode(program.target), os.fsencode(class_path), len(arguments), arguments)
        library.rddsa_run_main(program.main_is_static, program.main_descriptor.encode())

    # Like java, leave the process's first thread alone: its stack cannot be given a size.
    threading.stack_size(_stack_size(program.options) + _STACK_FOR_PYTHON)
    main = threading.Thread(target=be_main_thread)
    main.start()
    main.join()
    ctypes.CDLL(None).exit(1)
    raise AssertionError("exit has returned")


def _stack_size(options: Sequence[str]) -> int:
    given = [match for option in options if (match := re.fullmatch(r"-Xss(\d+)([kmg]?)", option, re.I))]
    count, unit = given[-1].groups() if given else ("0", "")
    return min(max(int(count) * _UNITS[unit.lower()] or _DEFAULT_STACK, 1 << 18), 1 << 30)
