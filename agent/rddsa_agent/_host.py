"""Running the program in a JVM that JPype embeds in this process.

JPype only creates the JVM. Calling `main` through it would not be `java`: signals, shutdown hooks and uncaught
exceptions would all behave differently. So the C library takes the launcher's own steps by JNI.
"""

import ctypes
import os
import re
import socket
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from rddsa_agent._channel import serve, take_snapshot

_CLASS_MODE, _JAR_MODE = 1, 2
_DEFAULT_STACK, _STACK_FOR_PYTHON = 1 << 20, 1 << 16


class Program(NamedTuple):
    jvm: Path
    options: Sequence[str]
    class_path: Sequence[str]
    is_jar: bool
    target: str
    arguments: Sequence[str]
    main_is_static: bool
    main_descriptor: str
    is_audited: bool = False


def host(
    program: Program,
    library_path: Path,
    root_classes: Sequence[str],
    requests: socket.socket,
    events: socket.socket,
    tell: Callable[[str], None],
) -> NoReturn:
    """Ends the process with the program's exit status."""
    library = ctypes.CDLL(str(library_path))
    library.rddsa_set_roots("".join(f"L{name};" for name in root_classes).encode())
    library.rddsa_report_to(events.detach())

    def answer_analyst(launch: list[bytes | None]) -> None:
        serve(requests, library, launch)
        if not library.rddsa_is_exiting():
            tell("the analyst has ended, and the program goes on without it")

    def be_main_thread() -> None:
        try:
            _start_jvm(program, library, library_path)
        except Exception as error:
            tell(f"cannot start the JVM: {error}")
            return
        threading.stack_size(0)
        threading.Thread(target=answer_analyst, args=([take_snapshot(library)],), daemon=True).start()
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
    size = int(given[-1][1]) << 10 * " kmg".index(given[-1][2].lower() or " ") if given else 0
    return min(max(size or _DEFAULT_STACK, 1 << 18), 1 << 30)


def _start_jvm(program: Program, library: ctypes.CDLL, library_path: Path) -> None:
    import jpype

    class_path = os.fsencode(os.pathsep.join(program.class_path))
    bridge = os.fsencode(Path(jpype.__file__).resolve().parents[1] / "org.jpype.jar")
    library.rddsa_set_class_path(class_path + os.pathsep.encode() + bridge)
    # With interrupt=True, JPype leaves the JVM's signal handlers in place.
    agent = f"-agentpath:{library_path}{'=audit' * program.is_audited}"
    jpype.startJVM(agent, *program.options, jvmpath=program.jvm, classpath=[], interrupt=True)
    arguments = (ctypes.c_char_p * len(program.arguments))(*map(os.fsencode, program.arguments))
    mode = _JAR_MODE if program.is_jar else _CLASS_MODE
    library.rddsa_load_main(mode, os.fsencode(program.target), class_path, len(arguments), arguments)
