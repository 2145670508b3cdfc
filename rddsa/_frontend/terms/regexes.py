"""What the common kind of regular expression says of the text that it matches.

Only a part of Java's syntax is read: ASCII literals, classes, groups, alternatives, anchors, and greedy or reluctant
repetition, after an optional `(?i)` or `(?s)`. Of anything else nothing is known, not even that it is valid.
"""

from __future__ import annotations

import math
import re
import string
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

Ranges = tuple[tuple[int, int], ...]
"""A set of characters. The bounds are inclusive, and the ranges are sorted and do not touch."""

_LAST_UNIT, _LAST_CODE_POINT, _SURROGATES = 0xFFFF, 0x10FFFF, (0xD800, 0xDFFF)
_MAX_PATTERN, _MAX_PREFIX, _MAX_SAMPLE = 200, 24, 16
_REPETITION = re.compile(r"(?:([*+?])|\{([0-9]{1,4})(,([0-9]{1,4})?)?\})\??")
_FLAGS = re.compile(r"\(\?([is]+)\)")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}


def union(ranges: Iterable[tuple[int, int]]) -> Ranges:
    merged: list[tuple[int, int]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return tuple(merged)


def characters(text: str) -> Ranges:
    return union((ord(each), ord(each)) for each in text)


def is_within(inner: Ranges, outer: Ranges) -> bool:
    return union(inner + outer) == outer


def _complement(ranges: Ranges) -> Ranges:
    starts, ends = [0, *(high + 1 for _, high in ranges)], [*(low - 1 for low, _ in ranges), _LAST_CODE_POINT]
    return tuple((low, high) for low, high in zip(starts, ends, strict=True) if low <= high)


DIGITS, SIGNS = characters(string.digits), characters("+-")
_CLASSES = {"d": DIGITS, "s": characters(" \t\n\x0b\f\r"), "w": characters(f"{string.ascii_letters}{string.digits}_")}
_CLASSES |= {letter.upper(): _complement(ranges) for letter, ranges in _CLASSES.items()}


@dataclass(frozen=True)
class Language:
    """What holds of every match of an expression. Lengths and characters are in UTF-16 units."""

    shortest: int = 0
    longest: float = 0
    alphabet: Ranges = ()
    prefix: tuple[Ranges, ...] = ()
    """What each of the first characters may be. Every match has that many."""
    required: frozenset[str] = frozenset()
    """Characters that every match contains."""
    sample: str | None = ""
    """Some text that it matches wherever that stands."""
    signed_digits: tuple[int, float] | None = None
    """If each match is at most one sign and then ASCII digits: the least and the most digits."""

    @property
    def digits(self) -> tuple[int, float] | None:
        """Like `signed_digits`, and also for matches that have no sign."""
        if is_within(self.alphabet, DIGITS):
            return self.shortest, self.longest
        return (0, 0) if self.longest <= 1 and is_within(self.alphabet, SIGNS) else self.signed_digits

    def then(self, other: Language) -> Language:
        if self == Language():
            return other
        is_all_prefix = len(self.prefix) == self.longest
        digits = other.digits if self.longest == 0 else None
        if (own := self.digits) and is_within(other.alphabet, DIGITS):
            digits = own[0] + other.shortest, own[1] + other.longest
        return Language(
            self.shortest + other.shortest,
            self.longest + other.longest,
            union(self.alphabet + other.alphabet),
            (self.prefix + other.prefix)[:_MAX_PREFIX] if is_all_prefix else self.prefix,
            self.required | other.required,
            None if self.sample is None or other.sample is None else _short(self.sample + other.sample),
            digits,
        )

    def otherwise(self, other: Language) -> Language:
        ours, theirs = self.digits, other.digits
        return Language(
            min(self.shortest, other.shortest),
            max(self.longest, other.longest),
            union(self.alphabet + other.alphabet),
            tuple(union(a + b) for a, b in zip(self.prefix, other.prefix, strict=False)),
            self.required & other.required,
            self.sample,
            (min(ours[0], theirs[0]), max(ours[1], theirs[1])) if ours and theirs else None,
        )

    def repeated(self, least: int, most: float) -> Language:
        copies = least if len(self.prefix) == self.longest else min(least, 1)
        return Language(
            self.shortest * least,
            self.longest * most if self.longest and most else 0,
            self.alphabet,
            (self.prefix * copies)[:_MAX_PREFIX],
            self.required if least else frozenset(),
            None if self.sample is None else _short(self.sample * least),
            (0, self.digits[1]) if most == 1 and self.digits else None,
        )


def _short(sample: str) -> str | None:
    return sample if len(sample) <= _MAX_SAMPLE else None


def _one_of(code_points: Ranges) -> Language:
    is_wide = any(high > _LAST_UNIT for _, high in code_points)
    units = [(low, min(high, _LAST_UNIT)) for low, high in code_points if low <= _LAST_UNIT]
    alphabet = union([*units, _SURROGATES] if is_wide else units)
    members = (each for each in " " + string.printable if is_within(characters(each), alphabet))
    sample = next(members, None)
    required = frozenset({sample}) if sample and characters(sample) == alphabet else frozenset()
    return Language(1, 2 if is_wide else 1, alphabet, (alphabet,), required, sample)


class _Unsupported(Exception):
    """The expression is invalid, or uses syntax that is not read."""


class _Parser:
    def __init__(self, pattern: str) -> None:
        flags = _FLAGS.match(pattern)
        self.rest = pattern[flags.end() :] if flags else pattern
        self._flags = flags[1] if flags else ""

    def _in_any_case(self, ranges: Ranges) -> Ranges:
        letters = (each for each in string.ascii_letters if "i" in self._flags and is_within(characters(each), ranges))
        return union(ranges + characters("".join(letters).swapcase()))

    def _accept(self, text: str) -> bool:
        is_next = self.rest.startswith(text)
        self.rest = self.rest.removeprefix(text)
        return is_next

    def _take(self) -> str:
        if not self.rest:
            raise _Unsupported
        taken, self.rest = self.rest[0], self.rest[1:]
        return taken

    def alternatives(self) -> Language:
        found = [self._sequence()]
        while self._accept("|"):
            found.append(self._sequence())
        return reduce(Language.otherwise, found)

    def _sequence(self) -> Language:
        result = Language()
        while self.rest and self.rest[0] not in "|)":
            is_anchor = self._accept("^") or self._accept("$")
            result = replace(result, sample=None) if is_anchor else result.then(self._repetition(self._atom()))
        return result

    def _repetition(self, atom: Language) -> Language:
        match = _REPETITION.match(self.rest)
        if not match:
            return atom
        self.rest = self.rest[match.end() :]
        sign, first, comma, second = match.groups()
        if sign:
            return atom.repeated(1 if sign == "+" else 0, 1 if sign == "?" else math.inf)
        most = int(second) if second else math.inf if comma else int(first)
        if most < int(first) or not atom.shortest:  # Java cuts a counted loop short at an empty match.
            raise _Unsupported
        return atom.repeated(int(first), most)

    def _atom(self) -> Language:
        if self._accept("(?:") or self._accept("("):
            group = self.alternatives()
            if not self._accept(")"):
                raise _Unsupported
            return group
        if self._accept("["):
            return _one_of(self._class())
        if self._accept("."):
            return _one_of(_complement(characters("" if "s" in self._flags else "\n\r\x85\u2028\u2029")))
        return _one_of(self._in_any_case(self._member(forbidden="*+?{}]")))

    def _member(self, forbidden: str) -> Ranges:
        """A character or an escape."""
        first = self._take()
        if first in forbidden:
            raise _Unsupported
        if first != "\\":
            return characters(first)
        second = self._take()
        if second in _CLASSES:
            return _CLASSES[second]
        if second.isalnum() and second not in _CONTROLS:
            raise _Unsupported
        return characters(_CONTROLS.get(second, second))

    def _class(self) -> Ranges:
        is_negated = self._accept("^")
        members = list(characters("-") if not self.rest.startswith("--") and self._accept("-") else ())
        while not (members and self._accept("]")):
            if self._accept("-]"):
                members += characters("-")
                break
            first = self._member(forbidden="[]-")
            is_range = not self.rest.startswith("-]") and self._accept("-")
            members += [self._range(first, self._member(forbidden="[]-"))] if is_range else first
        listed = self._in_any_case(union(members))
        return _complement(listed) if is_negated else listed

    @staticmethod
    def _range(first: Ranges, last: Ranges) -> tuple[int, int]:
        low, high = first[0][0], last[0][0]
        if first != ((low, low),) or last != ((high, high),) or high < low:
            raise _Unsupported
        return low, high


@lru_cache(maxsize=1024)
def language_of(pattern: str) -> Language | None:
    """For a pattern that is compiled without flags. If there is an answer, the pattern is valid."""
    if len(pattern) > _MAX_PATTERN or not pattern.isascii() or "&&" in pattern or "\0" in pattern:
        return None
    parser = _Parser(pattern)
    try:
        language = parser.alternatives()
    except _Unsupported:
        return None
    return None if parser.rest else language
