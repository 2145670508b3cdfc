"""Text files as editors really save them."""

import codecs

from rddsa._base.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32", codecs.BOM_UTF32_BE: "UTF-32", codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}  # fmt: skip


def without_byte_order_mark(data: bytes) -> bytes:
    """A file that starts with a byte-order mark becomes plain UTF-8. Any other is left as it is."""
    if encoding := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise InputError(f"byte {error.start} is not valid {encoding}; save the file as UTF-8") from None
    if b"\0" in data:
        raise InputError("it holds zero bytes, as UTF-16 without a byte-order mark does; save the file as UTF-8")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data
