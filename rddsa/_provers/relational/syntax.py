"""The text of a property file, as tokens and trees that remember where they were written."""

from __future__ import annotations

import codecs
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rddsa._base.errors import InputError

_MAX_BYTES = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_TOKEN = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+ | (?://|--)[^\n]* | /\*.*?\*/ | \x1a\Z)
      | (?P<number>[0-9]\w*)
      | (?P<word>[\w$]+(?:@[\w$]+)?)
      | (?P<sign><=>|=>|->|<:|:>|\+\+|&&|\|\||==|!=|<=|=<|>=|(?!/\*)[-+*/%&|.,:;=<>!#~^'\u2019(){}\[\]])""",
    re.VERBOSE | re.DOTALL,
)
_SYNONYMS = {"&&": "and", "||": "or", "!": "not", "=>": "implies", "<=>": "iff", "==": "=", "=<": "<=", "\u2019": "'"}


class Token(NamedTuple):
    kind: str
    text: str
    file: str
    line: int
    column: int
    offset: int

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}:{self.line}:{self.column}: {message}")


@dataclass(frozen=True)
class Tree:
    """`op` is an operator as written, or one of `name`, `number`, `prefix …`, `bind …`, `block`, `set` and `such`."""

    op: str
    at: Token
    args: tuple[Tree, ...] = ()


@dataclass(frozen=True)
class Definition:
    parameters: tuple[str, ...]
    body: Tree


@dataclass
class Section:
    """The clauses about one method: a keyword's token, what follows it, and the clause's text."""

    subject: Token | None = None
    clauses: list[tuple[Token, tuple[Tree, ...], str]] = field(default_factory=list)


@dataclass
class PropertyFile:
    main: Section
    specs: list[Section]
    definitions: dict[str, Definition]
    words: list[Token]


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is larger than {_MAX_BYTES >> 20} MiB")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}:{line}: this is not {encoding.removesuffix('-sig').upper()}; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is binary, or UTF-16 without a byte-order mark; save it as UTF-8")
    return re.sub(r"\r+\n?", "\n", unicodedata.normalize("NFC", text))


def tokenize(text: str, file: str) -> list[Token]:
    tokens, offset, line, line_start = [], 0, 1, 0
    while offset < len(text):
        match = _TOKEN.match(text, offset)
        here = Token(
            str(match and match.lastgroup), match[0] if match else "", file, line, offset - line_start + 1, offset
        )
        if not match:
            is_comment = text.startswith("/*", offset)
            raise here.error("this comment is never closed" if is_comment else f"unexpected character {text[offset]!r}")
        if here.kind != "space":
            tokens.append(here._replace(text=_SYNONYMS.get(here.text, here.text)))
        elif "\n" in here.text:
            line, line_start = line + here.text.count("\n"), offset + here.text.rindex("\n") + 1
        offset = match.end()
    return [*tokens, Token("end", "", file, line, offset - line_start + 1, offset)]
