"""Compiling the JVMTI library on first use. Its name ends in a checksum, so a damaged one is never loaded."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

_SOURCES = Path(__file__).with_name("native")
FLAGS = ("-D_GNU_SOURCE", "-std=gnu11", "-O2", "-shared", "-fPIC", "-pthread", "-fvisibility=hidden")


class BuildError(Exception):
    """The message says what to install or change."""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def build_library(headers: Path, release: int, folders: Iterable[Path]) -> Path:
    """In the first of the folders that will do. They must be private: the server will run what it finds there."""
    sources = b"".join(file.read_bytes() for file in sorted(_SOURCES.glob("*.[ch]")))
    stem = f"agent-{os.uname().machine}-{release}-{_digest(sources + os.fsencode(os.environ.get('CC', '')))}"
    problem = "there is no folder that only this user can write"
    for folder in folders:
        if "=" in str(folder):  # The JVM would take the rest for the library's options.
            continue
        try:
            intact = (f for f in folder.glob(f"{stem}-*.so") if f.stem == f"{stem}-{_digest(f.read_bytes())}")
            return next(intact, None) or _compile(headers, folder, stem)
        except OSError as error:
            problem = f"{folder}: {error.strerror}"
    raise BuildError(f"cannot write the cache ({problem}); set XDG_CACHE_HOME")


def _compile(headers: Path, folder: Path, stem: str) -> Path:
    compiler = shlex.split(os.environ.get("CC", "")) or [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]
    if not shutil.which(compiler[0]):
        raise BuildError(
            f"no C compiler was found ({compiler[0]}): install one (Debian: apt-get install gcc libc6-dev) or set CC"
        )
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        built = Path(scratch, "agent.so")
        sources = map(str, sorted(_SOURCES.glob("*.c")))
        command = [*compiler, *FLAGS, f"-I{headers}", f"-I{headers / 'linux'}", *sources, "-o", str(built)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if done.returncode:
            lines = done.stderr.decode(errors="replace").splitlines() or ["no message"]
            problem = next((line for line in lines if "error" in line), lines[0])
            raise BuildError(f"cannot compile the JVMTI library (Debian: apt-get install gcc libc6-dev): {problem}")
        built.chmod(0o700)
        return built.replace(folder / f"{stem}-{_digest(built.read_bytes())}.so")
