"""Reading the class files that the JVMTI library copied as the JVM defined them."""

import os
import struct
from contextlib import suppress

from rddsa._classfile.reader import read_class
from rddsa._errors import InputError

SYSTEM_LOADER = 0
_HEADER = struct.Struct("=3i")
"""The loader's identity, whether the class is being redefined, and the size."""


class Spool:
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._offset = descriptor, 0
        self.places: dict[tuple[int, str], tuple[int, int] | None] = {}
        """By loader and name. None for a class that has had two forms: either may be running."""

    def read_up_to(self, end: int) -> None:
        while self._offset < end:
            loader, is_redefinition, size = _HEADER.unpack(self.content((self._offset, _HEADER.size)))
            place = self._offset + _HEADER.size, size
            self._offset = sum(place)
            with suppress(InputError):  # Without its entry, the class stays unseen.
                key = loader, read_class(content := self.content(place)).name
                earlier = self.places.get(key, None if is_redefinition else place)
                self.places[key] = earlier if earlier and self.content(earlier) == content else None

    def content(self, place: tuple[int, int]) -> bytes:
        return os.pread(self._descriptor, place[1], place[0])
