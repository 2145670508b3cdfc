"""Finding the JDK."""

import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from rddsa._base.errors import InputError

OLDEST_RELEASE = 17
INSTALL_ADVICE = (
    f"install JDK {OLDEST_RELEASE} or newer (Debian: apt-get install default-jdk-headless) or set JAVA_HOME"
)


@dataclass(frozen=True)
class Jdk:
    """An installed JDK, as its `release` file describes it."""

    home: Path
    release: int
    modules: tuple[str, ...] = field(default=(), repr=False)

    @property
    def image(self) -> Path:
        return self.home / "lib" / "modules"

    @property
    def library(self) -> Path:
        return self.home / "lib" / "server" / "libjvm.so"

    def tool(self, name: str) -> Path:
        path = self.home / "bin" / name
        if not path.exists():
            raise InputError(f"{self.home} has no {name}: {INSTALL_ADVICE}")
        return path


def find_jdk(java_home: str | None = None) -> Jdk:
    if java_home is not None:
        home, source = Path(java_home).absolute(), "--java-home"
    elif given := os.environ.get("JAVA_HOME"):
        home, source = Path(given).absolute(), "JAVA_HOME"
    elif java := shutil.which("java"):
        home, source = Path(java).resolve().parents[1], "the java on PATH"
    else:
        raise InputError(f"no JDK was found: {INSTALL_ADVICE}")
    try:
        description = (home / "release").read_text(errors="replace")
    except OSError:
        description = ""
    version = re.search(r'^JAVA_VERSION="(?:1\.)?(\d+)', description, re.M)
    if version is None:
        raise InputError(f"{source} points to {home}, which is not a JDK: {INSTALL_ADVICE}")
    if int(version[1]) < OLDEST_RELEASE:
        raise InputError(f"{source} is Java {version[1]}: {INSTALL_ADVICE}")
    modules = re.search(r'^MODULES="(.*)"', description, re.M)
    return Jdk(home, int(version[1]), tuple(modules[1].split()) if modules else ())
