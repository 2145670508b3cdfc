"""Compiling the JVMTI library on first use, into the user's cache."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

_SOURCES = Path(__file__).with_name("native")
FLAGS = ("-D_GNU_SOURCE", "-std=gnu11", "-O2", "-shared", "-fPIC", "-fvisibility=hidden")


class BuildError(Exception):
    """The message says what to install or change."""


def build_library(headers: Path, release: int) -> Path:
    if platform.system() != "Linux":
        raise BuildError("`rddsa run` needs Linux")
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(_SOURCES.glob("*.[ch]"))))
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "rddsa").absolute()
    library = folder / f"agent-{platform.machine()}-{release}-{digest.hexdigest()[:16]}.so"
    if library.exists():
        return library
    compiler = shlex.split(os.environ.get("CC", "")) or [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]
    if not shutil.which(compiler[0]):
        raise BuildError(
            f"no C compiler was found ({compiler[0]}): install one (Debian: apt-get install gcc libc6-dev) or set CC"
        )
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            built = Path(scratch, library.name)
            sources = map(str, sorted(_SOURCES.glob("*.c")))
            command = [*compiler, *FLAGS, f"-I{headers}", f"-I{headers / 'linux'}", *sources, "-o", str(built)]
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
            if done.returncode:
                lines = done.stderr.decode(errors="replace").splitlines() or ["no message"]
                problem = next((line for line in lines if "error" in line), lines[0])
                raise BuildError(f"cannot compile the JVMTI library (Debian: apt-get install gcc libc6-dev): {problem}")
            built.replace(library)
    except OSError as error:
        raise BuildError(f"cannot write the cache {folder}: {error.strerror}; set XDG_CACHE_HOME") from None
    return library
