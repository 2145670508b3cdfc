"""Finding classes in the JDK's `lib/modules` image through its own perfect hash table."""

import hashlib
import mmap
import re
import struct
import zlib
from bisect import bisect
from functools import cached_property
from itertools import count
from pathlib import Path

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.names import package_of

_MAGIC = 0xCAFEDADA
_HEADER = struct.Struct("=7I")
_COMPRESSION_HEADER = struct.Struct("=IQQIIB")
_HASH_MULTIPLIER = 0x01000193
_MODULE, _PARENT, _BASE, _EXTENSION, _OFFSET, _COMPRESSED, _UNCOMPRESSED = range(1, 8)


def _hash(name: bytes, seed: int = _HASH_MULTIPLIER) -> int:
    for byte in name:
        seed = ((seed * _HASH_MULTIPLIER) ^ byte) & 0xFFFFFFFF
    return seed & 0x7FFFFFFF


class JdkImage:
    """The JDK's own class files, mapped into memory."""

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                self._data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            self._stamp = path.stat().st_mtime_ns
            magic, _, _, _, self._length, locations_size, strings_size = _HEADER.unpack_from(self._data)
        except (OSError, ValueError, struct.error) as error:
            raise InputError(f"cannot read the JDK's classes in {path}: {error}") from None
        if magic != _MAGIC:
            raise InputError(f"cannot read the JDK's classes in {path}: it is not a module image")
        self._offsets: int = _HEADER.size + 4 * self._length
        self._locations: int = self._offsets + 4 * self._length
        self._strings: int = self._locations + locations_size
        self._resources: int = self._strings + strings_size
        self._modules: dict[str, list[str]] = {}

    @cached_property
    def identity(self) -> str:
        """Differs between builds: the index holds the size and place of every class."""
        return f"{hashlib.sha256(self._data[: self._resources]).hexdigest()} {self._stamp}"

    def read(self, name: str) -> bytes | None:
        for module in self._modules_with(package_of(name)):
            if location := self._find(f"/{module}/{name}.class"):
                return self._content(location)
        return None

    def class_names(self, *modules: str) -> list[str]:
        return sorted(
            f"{self._string(location[_PARENT])}/{self._string(location[_BASE])}"
            for location in map(self._location, range(self._length))
            if self._string(location[_MODULE]) in modules
            and self._string(location[_EXTENSION]) == "class"
            and location[_PARENT]
        )

    def classes_in(self, package: str) -> list[str]:
        """Looks for the package's string in the bytes of the index, which is far quicker than decoding all of it."""
        at = self._data.find(b"\0%b\0" % package.encode(), self._strings, self._resources) + 1 - self._strings
        if at < 0:
            return []
        size = max((at.bit_length() + 7) // 8, 1)
        attribute = re.escape(bytes([_PARENT << 3 | size - 1]) + at.to_bytes(size, "big"))
        starts = sorted(zip(struct.unpack_from(f"={self._length}I", self._data, self._offsets), count()))
        hits = (hit.start() for hit in re.finditer(attribute, self._data[self._locations : self._strings]))
        found = (self._location(starts[bisect(starts, (hit, self._length)) - 1][1]) for hit in hits)
        classes = (each for each in found if each[_PARENT] == at and self._string(each[_EXTENSION]) == "class")
        return sorted({f"{package}/{self._string(location[_BASE])}" for location in classes})

    def _modules_with(self, package: str) -> list[str]:
        if package not in self._modules:
            location = self._find("/packages/" + package.replace("/", "."))
            entries = struct.iter_unpack("=II", self._content(location)) if location else ()
            self._modules[package] = [self._string(name) for _, name in entries]
        return self._modules[package]

    def _find(self, path: str) -> list[int] | None:
        raw = path.encode("utf-8", "surrogatepass")
        (redirect,) = struct.unpack_from("=i", self._data, _HEADER.size + 4 * (_hash(raw) % self._length))
        if redirect == 0:
            return None
        location = self._location(-1 - redirect if redirect < 0 else _hash(raw, redirect) % self._length)
        module, parent, base, extension = (self._string(location[part]) for part in range(_MODULE, _OFFSET))
        folder = (f"/{module}/" if module else "") + (f"{parent}/" if parent else "")
        file = f"{base}.{extension}" if extension else base
        return location if folder + file == path else None

    def _location(self, index: int) -> list[int]:
        at = self._locations + struct.unpack_from("=I", self._data, self._offsets + 4 * index)[0]
        attributes = [0] * 32
        while kind := self._data[at] >> 3:
            size = (self._data[at] & 7) + 1
            attributes[kind] = int.from_bytes(self._data[at + 1 : at + 1 + size], "big")
            at += 1 + size
        return attributes

    def _string(self, offset: int) -> str:
        start = self._strings + offset
        return self._data[start : self._data.find(b"\0", start)].decode("utf-8", "surrogatepass")

    def _content(self, location: list[int]) -> bytes:
        start = self._resources + location[_OFFSET]
        content = self._data[start : start + (location[_COMPRESSED] or location[_UNCOMPRESSED])]
        if not location[_COMPRESSED]:
            return content
        method = self._string(_COMPRESSION_HEADER.unpack_from(content)[3])
        if method != "zip":
            raise InputError(f"the JDK's image is compressed with {method!r}; link it with zip or no compression")
        return zlib.decompress(content[_COMPRESSION_HEADER.size :])
