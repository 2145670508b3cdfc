"""Splitting argument files and option variables into words, by java's rules, which are not a shell's."""

import os
import re
from pathlib import Path

from rddsa._base.errors import InputError
from rddsa._base.text_files import without_byte_order_mark

MAX_FILE_BYTES = 16 << 20
_VARIABLE_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^\s"'])+|["']""", re.ASCII)
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'""")
_FILE_PART = re.compile(
    r"""(?P<space>[ \t\f\r\n]+)|(?P<comment>\#[^\r\n]*[ \t\f\r\n]*)|(?P<plain>[^ \t\f\r\n"'\#]+)"""
    r"""|(?P<quote>["'])(?P<quoted>(?:\\[\r\n][ \t\f\r\n]*|\\.?|(?!(?P=quote))[^\r\n\\])*+)(?P=quote)?"""
)
_ESCAPE = re.compile(r"\\(?:[\r\n][ \t\f\r\n]*|(.?))")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}


def variable_words(variable: str) -> list[str]:
    words = _VARIABLE_WORD.findall(os.environ.get(variable, ""))
    if "'" in words or '"' in words:
        raise InputError(f"cannot read {variable}: a quotation mark is not closed")
    return [_QUOTED.sub(lambda match: match[1] or match[2] or "", word) for word in words]


def read_argument_file(name: str) -> tuple[bytes, bool]:
    """Its content, and whether java would find just that in it: java reads no byte-order mark, and no pipe twice."""
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"it is larger than {MAX_FILE_BYTES >> 20} MiB")
        content = without_byte_order_mark(data)
    except (OSError, InputError) as error:
        raise InputError(f"cannot read the argument file {name}: {getattr(error, 'strerror', error)}") from None
    return content, content == data and Path(name).is_file()


def file_words(content: bytes) -> list[str]:
    words: list[str] = []
    parts: list[str] = []
    last, is_cut_off = None, False
    for match in _FILE_PART.finditer(os.fsdecode(content)):
        if match["space"] and parts:
            words.append("".join(parts))
            parts = []
        elif match["comment"] and last == "plain":
            parts.pop()  # java drops the text that touches a comment, back to the last quotation mark.
        elif match["plain"]:
            parts.append(match["plain"])
        elif match["quote"]:
            parts.append(_ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], escape[1] or ""), match["quoted"]))
        last = match.lastgroup
        is_cut_off = last == "comment" or bool(match["quote"] and _ends_in_escape(match))
    return [*words, "".join(parts)] if any(parts) and not is_cut_off else words


def _ends_in_escape(quotation: re.Match[str]) -> bool:
    """Where a file ends so, or in a comment, java drops the unfinished word."""
    escapes = list(_ESCAPE.finditer(quotation["quoted"]))
    is_closed = quotation.end("quoted") < quotation.end()
    return not is_closed and bool(escapes) and escapes[-1].end() == len(quotation["quoted"]) and not escapes[-1][1]
