"""Finding a site's source, in folders and in jars of sources."""

import os
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from rddsa._base.errors import InputError
from rddsa._base.text_files import without_byte_order_mark

_USUAL = (".", "src/main/java", "src")
_MAX_BYTES = 8 << 20


def split_source_path(given: str | None) -> list[str]:
    entries = [os.path.abspath(entry) for entry in (given or "").split(os.pathsep) if entry]
    for entry in entries:
        if not os.path.isdir(entry) and not (os.path.isfile(entry) and zipfile.is_zipfile(entry)):
            raise InputError(f"source path entry {entry} is neither a folder nor a jar")
    return entries


def relative_path(site: dict[str, Any]) -> str | None:
    """The site's file below the root of the sources. None if the name in the class file could lead outside it."""
    parts = [*site["class"].split(".")[:-1], site.get("file") or ""]
    is_plain = all(isinstance(p, str) and p not in ("", ".", "..") and not {"/", "\\", "\0"} & set(p) for p in parts)
    return "/".join(parts) if is_plain else None


class Sources:
    """A source path, followed by the usual folders of a project."""

    def __init__(self, entries: Iterable[str]) -> None:
        self._entries = [Path(entry) for entry in (*entries, *_USUAL)]
        self._read = lru_cache(maxsize=32)(self._find)

    def lines(self, site: dict[str, Any]) -> list[str] | None:
        """The lines of the site's file, if that is found and has the site's line."""
        name, line = relative_path(site), site.get("line")
        found = self._read(name) if name and isinstance(line, int) else None
        return found if found and line and 0 < line <= len(found) else None

    def locate(self, site: dict[str, Any]) -> Path | None:
        name = relative_path(site)
        return next((entry / name for entry in self._entries if os.path.isfile(entry / name)), None) if name else None

    def _find(self, name: str) -> list[str] | None:
        for entry in self._entries:
            with suppress(OSError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
                if entry.is_file():
                    with zipfile.ZipFile(entry) as jar, jar.open(name) as member:
                        return _lines_of(member.read(_MAX_BYTES))
                if (entry / name).is_file():
                    with (entry / name).open("rb") as file:
                        return _lines_of(file.read(_MAX_BYTES))
        return None


def _lines_of(data: bytes) -> list[str]:
    """Split as javac counts them."""
    return [line.decode(errors="replace").expandtabs(4) for line in without_byte_order_mark(data).splitlines()]
