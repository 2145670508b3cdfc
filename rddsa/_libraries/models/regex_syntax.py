"""A reader for the common part of Java's regular expressions. It accepts no pattern that Java refuses."""

import re
from dataclasses import dataclass
from functools import lru_cache

_ESCAPE = r"\\[dDsSwWtnrf]|\\[!-/:-@\[-`{-~ ]|\\p\{(?:Alpha|Digit|Alnum|Upper|Lower|Punct|Space|XDigit|L)\}"
_RANGE = r"a-z|A-Z|a-f|A-F|[01]-[1-9]"
_CLASS = rf"\[\^?-?(?:{_RANGE}|{_ESCAPE}|[^\[\]\\&^-]|&(?!&))+-?\]"
_ATOM = re.compile(rf"{_CLASS}|{_ESCAPE}|[^\\\[\](){{}}*+?|^$]")
_ANCHOR = re.compile(r"[$^]|\\[bBAzZ]|\(\?[ism]+\)")
_OPENING = re.compile(r"\((?:\?[:=!>])?")
_QUANTIFIER = re.compile(r"(?:[*+?]|\{([0-9]{1,4})(?:,([0-9]{0,4}))?\})[?+]?")
_MAX_LENGTH = 500


@lru_cache(maxsize=1024)
def groups_in(pattern: str) -> tuple[bool, ...] | None:
    """For each group from 0, whether it takes part in every match. None if the pattern is not understood."""
    if len(pattern) > _MAX_LENGTH or not pattern.isascii():
        return None
    certain = [True]
    open_groups = [_Group(first=1, first_inside=1)]
    position = 0
    while position < len(pattern):
        inside = len(certain)
        if found := _ANCHOR.match(pattern, position):
            position = found.end()
            continue
        if found := _OPENING.match(pattern, position):
            if found[0] == "(":
                certain.append(True)
            open_groups.append(_Group(inside, len(certain), is_uncertain=found[0] == "(?!"))
            position = found.end()
            continue
        if pattern[position] == "|":
            open_groups[-1].is_uncertain = True
            position += 1
            continue
        if pattern[position] == ")" and len(open_groups) > 1:
            group = open_groups.pop()
            group.close(certain)
            inside, position = group.first, position + 1
        elif found := _ATOM.match(pattern, position):
            position = found.end()
        else:
            return None
        if found := _QUANTIFIER.match(pattern, position):
            if found[2] and int(found[2]) < int(found[1]):
                return None
            # A repeated group that matches nothing may be left unset, whatever the least count.
            certain[inside:] = [False] * len(certain[inside:])
            position = found.end()
    open_groups[0].close(certain)
    return tuple(certain) if len(open_groups) == 1 else None


@dataclass
class _Group:
    """A parenthesis that is open, with the numbers of the first group at it and of the first within it."""

    first: int
    first_inside: int
    is_uncertain: bool = False
    """It has alternatives, or must not match."""

    def close(self, certain: list[bool]) -> None:
        if self.is_uncertain:
            certain[self.first_inside :] = [False] * len(certain[self.first_inside :])
