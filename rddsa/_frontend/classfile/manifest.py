"""A jar's manifest, as the JVM's class loader reads it."""

import os
import re
import struct
import zlib
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote, urljoin, urlsplit

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n|\r|\n)")
_ATTRIBUTE = re.compile(r"([A-Za-z0-9_-]{1,70}): (.*)", re.S)
_MAX_LINE = 512
_NAME = b"META-INF/MANIFEST.MF"
_LOCAL_HEADER = struct.Struct("<4s4xH8xI4xHH")
"""Of an entry in a zip file: the signature, the method, the stored size, and the sizes of the name and the extras."""
_HEAD_BYTES, _MAX_BYTES = 1 << 16, 1 << 22


class Link(NamedTuple):
    """An entry of `Class-Path`. Its spelling alone decides whether the JVM takes it for a folder or a jar."""

    path: Path
    is_folder: bool


class Manifest:
    """The attributes of the main section."""

    def __init__(self, content: bytes) -> None:
        lines: list[bytearray] = []
        is_malformed = False
        whole_lines = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1  # The JVM drops a line that has no end.
        for match in _LINE.finditer(content, 0, whole_lines):
            if not match[1]:
                break
            is_malformed |= len(match[1]) >= _MAX_LINE
            if match[1].startswith(b" ") and lines:
                lines[-1] += match[1][1:]
            else:
                lines.append(bytearray(match[1]))
        matches = [_ATTRIBUTE.fullmatch(line.decode(errors="replace")) for line in lines]
        self._attributes = {match[1].lower(): match[2] for match in matches if match}
        # The JVM looks for these two in the raw bytes first, so a line break inside the name hides them.
        raw = content.lower()
        self._class_path = self._attributes.get("class-path", "") if b"class-path: " in raw else ""
        is_declared = self._attributes.get("multi-release", "").lower() == "true"
        self.is_multi_release = is_declared and b"multi-release: true" in raw
        is_malformed |= not all(matches)
        self.is_rejected = is_malformed and (b"class-path: " in raw or b"multi-release: true" in raw)
        """The JVM parses it as it opens the jar, fails, and may then pass over the jar."""

    def get(self, name: str) -> str:
        """Empty if there is no such attribute. `name` is in lower case."""
        return self._attributes.get(name, "").strip()

    def links(self, jar: Path) -> list[Link]:
        """They are URLs relative to the jar's own, so `..` follows no symbolic link."""
        base, links = "file://" + quote(os.fsencode(jar)), []
        for word in re.findall(r"[^ \t\n\r\f]+", self._class_path):
            try:
                url = urlsplit(urljoin(base, word.replace("?", "%3F")))
            except ValueError:
                continue
            path = unquote(url.path, errors="surrogateescape")
            if url.scheme == "file" and "\0" not in path:
                links.append(Link(Path(path), path.endswith("/")))
        return links


def peek_manifest(jar: Path) -> Manifest | None:
    """Spares reading the jar's list of entries. None unless the manifest is near the start, where tools put it."""
    try:
        with jar.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        at = head.find(_NAME)
        if at < _LOCAL_HEADER.size:
            return None
        signature, method, size, name_size, extra_size = _LOCAL_HEADER.unpack_from(head, at - _LOCAL_HEADER.size)
        if signature != b"PK\3\4" or name_size != len(_NAME):
            return None
        data = head[at + name_size + extra_size :]
        if method != zlib.DEFLATED:
            return Manifest(data[:size]) if 0 < size <= len(data) else None
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        content = inflater.decompress(data, _MAX_BYTES)
        return Manifest(content) if inflater.eof else None
    except (OSError, zlib.error):
        return None
