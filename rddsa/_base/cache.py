"""A disk cache that is private to the user. A key must name everything that its value depends on.

Whatever cannot be read or written, or is damaged, is a miss.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_MAX_FILES = 32


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode("utf-8", "surrogatepass")).hexdigest()


@cache
def _own_code() -> str:
    """Another version of rddsa may prove other things."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def private_folders() -> Iterator[Path]:
    """The cache, then a stand-in for a user without a home. One that others could write is never used."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "rddsa").absolute()
    for folder in (home, Path(os.environ.get("TMPDIR") or "/tmp", f"rddsa-cache-{os.geteuid()}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            link, target = folder.lstat(), folder.stat()
        except OSError:
            continue
        if link.st_uid == target.st_uid == os.geteuid() and not target.st_mode & 0o022:
            yield folder


def _path(key: str) -> Path:
    for folder in private_folders():
        return folder / f"{digest(key, _own_code())}.json"
    raise FileNotFoundError


def load(key: str) -> Any:
    try:
        checksum, _, content = _path(key).read_bytes().partition(b"\n")
    except OSError:
        return None
    return json.loads(content) if checksum.decode(errors="replace") == hashlib.sha256(content).hexdigest() else None


def store(key: str, value: object) -> None:
    with suppress(OSError):
        path, content = _path(key), json.dumps(value).encode()
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".json", delete=False) as file:
            file.write(hashlib.sha256(content).hexdigest().encode() + b"\n" + content)
        Path(file.name).replace(path)
        for old in sorted(path.parent.glob("*.json"), key=os.path.getmtime)[:-_MAX_FILES]:
            old.unlink()
