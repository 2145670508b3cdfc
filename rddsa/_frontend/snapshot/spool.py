"""Reading the class files that the JVMTI library copied as the JVM defined them."""

import os
import struct
from contextlib import suppress
from typing import NamedTuple

from rddsa._base.errors import InputError
from rddsa._frontend.classfile.pool import modified_utf8
from rddsa._frontend.classfile.reader import read_class

SYSTEM_LOADER = 0
_HEADER = struct.Struct("=4i")
"""The loader's identity, whether the class is being redefined, and the sizes of the name and the file that follow."""


class Extent(NamedTuple):
    """A range of bytes in the spool."""

    offset: int
    size: int


class Spool:
    """An index of the file, which grows for as long as the JVM defines classes."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._offset = descriptor, 0
        self.extents: dict[tuple[int, str], Extent | None] = {}
        """By loader and name. None for a class that has had two forms: either may be running."""

    def read_up_to(self, end: int) -> None:
        while self._offset < end:
            header = self.content(Extent(self._offset, _HEADER.size))
            loader, is_redefinition, name_size, size = _HEADER.unpack(header)
            label = Extent(self._offset + _HEADER.size, name_size)
            extent = Extent(label.offset + label.size, size)
            self._offset = extent.offset + extent.size
            with suppress(InputError):  # Without its entry, the class stays unseen.
                # A loader may define a class without naming it.
                name = modified_utf8(self.content(label)) or read_class(self.content(extent)).name
                earlier = self.extents.get((loader, name), None if is_redefinition else extent)
                is_same = earlier is not None and (earlier == extent or self.content(earlier) == self.content(extent))
                self.extents[loader, name] = earlier if is_same else None

    def content(self, extent: Extent) -> bytes:
        return os.pread(self._descriptor, extent.size, extent.offset)
