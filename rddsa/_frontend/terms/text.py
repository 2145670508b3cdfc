"""The functions of text that models and provers have in common. A Python string has one character per UTF-16 unit.

Each is total. Where Java's method throws, the function has some value that nothing may depend on.
"""

import re
import string
from collections.abc import Callable
from functools import partial

from rddsa._frontend.classfile.names import BOXES, PRIMITIVE_NAMES, STRING, descriptor_of, simple_name
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.term import INT, Function, Term

MAX_LENGTH = RANGES["I"][1] - 2
"""HotSpot makes no longer array. So a scanner can step just past the end of a string without wrapping around."""
_TEXT = descriptor_of(STRING)
_LENGTHS, _POSITIONS = (0, MAX_LENGTH), (-1, MAX_LENGTH)

LENGTH = Function("{0}.length()", INT, len, _LENGTHS)
CHAR_AT = Function("{0}.charAt({1})", "C", lambda s, i: ord(s[i]) if 0 <= i < len(s) else 0)


def length(text: Term) -> Term:
    return build.const(len(text.payload)) if text.op == "text" else build.apply(LENGTH, text)


# ---- tests

EQUALS = Function("{0}.equals({1})", "Z", str.__eq__)
EQUALS_IGNORING_CASE = Function(
    "{0}.equalsIgnoreCase({1})", "Z", lambda a, b: a.lower() == b.lower() if (a + b).isascii() else None
)
STARTS_WITH = Function("{0}.startsWith({1})", "Z", str.startswith)
OCCURS_AT = Function("{0}.startsWith({1}, {2})", "Z", lambda s, part, i: i >= 0 and s.startswith(part, i))
ENDS_WITH = Function("{0}.endsWith({1})", "Z", str.endswith)
CONTAINS = Function("{0}.contains({1})", "Z", str.__contains__)
IS_BLANK = Function("{0}.isBlank()", "Z")
MATCHES = Function("{0}.matches({1})", "Z")

# ---- searches. What is sought is a string or a code point.


def _on_units(search: Callable[..., int], text: str, part: str | int, *start: int) -> int | None:
    if isinstance(part, int):
        return search(text, chr(part), *start) if 0 <= part <= RANGES["C"][1] else None
    return search(text, part, *start)


def _first(text: str, part: str, start: int = 0) -> int:
    return text.find(part, min(max(start, 0), len(text)))


def _last(text: str, part: str, start: int = MAX_LENGTH) -> int:
    return -1 if start < 0 else text.rfind(part, 0, start + len(part))


INDEX_OF = Function("{0}.indexOf({1})", INT, partial(_on_units, _first), _POSITIONS)
INDEX_FROM = Function("{0}.indexOf({1}, {2})", INT, partial(_on_units, _first), _POSITIONS)
LAST_INDEX_OF = Function("{0}.lastIndexOf({1})", INT, partial(_on_units, _last), _POSITIONS)
LAST_INDEX_FROM = Function("{0}.lastIndexOf({1}, {2})", INT, partial(_on_units, _last), _POSITIONS)
SEARCHES = (INDEX_OF, INDEX_FROM, LAST_INDEX_OF, LAST_INDEX_FROM)

# ---- parts

_TRIMMED = "".join(map(chr, range(ord(" ") + 1)))
SUFFIX = Function("{0}.substring({1})", _TEXT, lambda s, start: s[start:])
SUBSTRING = Function("{0}.substring({1}, {2})", _TEXT, lambda s, start, end: s[start:end])
TRIM = Function("{0}.trim()", _TEXT, lambda s: s.strip(_TRIMMED))
STRIP = Function("{0}.strip()", _TEXT)
PARTS = (SUFFIX, SUBSTRING, TRIM, STRIP)
LEADING = {
    TRIM: Function("trimmedFromStart({0})", INT, None, _LENGTHS),
    STRIP: Function("strippedFromStart({0})", INT, None, _LENGTHS),
}
"""How many characters each takes from the start."""
PIECES = Function("{0}.split({1}).length", INT, None, _LENGTHS)
PIECES_UP_TO = Function("{0}.split({1}, {2}).length", INT, None, _LENGTHS)

# ---- case

_FROM_ONE_LETTER = re.compile(r"(?=SS|ST|FF|FI|FL)")
"""Upper case makes these of a sharp s or a ligature. Whatever else case mapping adds to a letter is not ASCII."""


def shortest_source(text: str) -> int:
    end = next((index for index, unit in enumerate(text) if not unit.isascii()), len(text))
    return end - len(_FROM_ONE_LETTER.findall(text[:end]))


SHORTEST_SOURCE = Function("lengthBeforeCaseMapping({0})", INT, shortest_source, _LENGTHS)
"""No string that is shorter maps to this one, or to one that starts with it, in either case and in any locale."""

# ---- numbers

IS_DIGIT = Function("Character.isDigit({0})", "Z", lambda c: chr(c).isdigit() if 0 <= c < 0x80 else None)
END_OF_DIGITS = Function("endOfDigits({0})", INT, None, _LENGTHS)
"""The index of the first character that is neither a digit nor a leading sign, or else the length."""
RADIXES = range(2, 37)


def digits_of(radix: int) -> str:
    """Those in ASCII."""
    letters = max(radix - 10, 0)
    return string.digits[:radix] + string.ascii_lowercase[:letters] + string.ascii_uppercase[:letters]


def _parse_integer(kind: str, text: str, radix: int = 10) -> int | bool | None:
    """False for text that is no such number; None where other scripts' digits might make it one."""
    if not text.isascii() or len(text) > 100:
        return None
    if radix not in RADIXES or not re.fullmatch(f"[-+]?[{digits_of(radix)}]+", text):
        return False
    return int(text, radix) if RANGES[kind][0] <= int(text, radix) <= RANGES[kind][1] else False


def _is_integer(kind: str, text: str, radix: int = 10) -> bool | None:
    number = _parse_integer(kind, text, radix)
    return None if number is None else number is not False


_ARGUMENTS = {1: "{0}", 2: "{0}, {1}"}
IS_INTEGER = {
    (kind, arity): Function(f"isNumber({arguments})", "Z", partial(_is_integer, kind))
    for kind in "BSIJ"
    for arity, arguments in _ARGUMENTS.items()
}
"""By type, and by the number of arguments: the second is a radix."""
PARSE_INTEGER = {
    (kind, arity): Function(
        f"{simple_name(BOXES[kind])}.parse{PRIMITIVE_NAMES[kind].title()}({_ARGUMENTS[arity]})",
        kind,
        partial(_parse_integer, kind),
    )
    for kind, arity in IS_INTEGER
}
"""Each is 0 of text that is no such number."""
