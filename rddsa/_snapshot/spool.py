"""Reading the class files that the JVMTI library copied as the JVM defined them."""

import os
import struct
from contextlib import suppress
from typing import NamedTuple

from rddsa._classfile.pool import modified_utf8
from rddsa._classfile.reader import read_class
from rddsa._errors import InputError

SYSTEM_LOADER = 0
_HEADER = struct.Struct("=4i")
"""The loader's identity, whether the class is being redefined, and the sizes of the name and the file that follow."""


class Place(NamedTuple):
    """A range of bytes in the spool."""

    offset: int
    size: int


class Spool:
    """An index of the file, which grows for as long as the JVM defines classes."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._offset = descriptor, 0
        self.places: dict[tuple[int, str], Place | None] = {}
        """By loader and name. None for a class that has had two forms: either may be running."""

    def read_up_to(self, end: int) -> None:
        while self._offset < end:
            header = self.content(Place(self._offset, _HEADER.size))
            loader, is_redefinition, name_size, size = _HEADER.unpack(header)
            label = Place(self._offset + _HEADER.size, name_size)
            place = Place(label.offset + label.size, size)
            self._offset = place.offset + place.size
            with suppress(InputError):  # Without its entry, the class stays unseen.
                # A loader may define a class without naming it.
                name = modified_utf8(self.content(label)) or read_class(self.content(place)).name
                earlier = self.places.get((loader, name), None if is_redefinition else place)
                is_same = earlier is not None and (earlier == place or self.content(earlier) == self.content(place))
                self.places[loader, name] = earlier if is_same else None

    def content(self, place: Place) -> bytes:
        return os.pread(self._descriptor, place.size, place.offset)
