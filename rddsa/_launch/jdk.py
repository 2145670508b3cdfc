"""Finding the JDK."""

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from rddsa._errors import InputError

OLDEST_RELEASE = 17
INSTALL_ADVICE = (
    f"install JDK {OLDEST_RELEASE} or newer (Debian: apt-get install default-jdk-headless) or set JAVA_HOME"
)


@dataclass(frozen=True)
class Jdk:
    home: Path
    release: int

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


def find_jdk() -> Jdk:
    if given := os.environ.get("JAVA_HOME"):
        home, source = Path(given).absolute(), "JAVA_HOME"
    elif java := shutil.which("java"):
        home, source = Path(java).resolve().parents[1], "the java on PATH"
    else:
        raise InputError(f"no JDK was found: {INSTALL_ADVICE}")
    try:
        version = re.search(r'^JAVA_VERSION="(?:1\.)?(\d+)', (home / "release").read_text(errors="replace"), re.M)
    except OSError:
        version = None
    if version is None:
        raise InputError(f"{source} points to {home}, which is not a JDK: {INSTALL_ADVICE}")
    if int(version[1]) < OLDEST_RELEASE:
        raise InputError(f"{source} is Java {version[1]}: {INSTALL_ADVICE}")
    return Jdk(home, int(version[1]))
