"""Lines of input worth trying. Each operation on a piece of a line suggests lines that would take it another way.

Suggestions use the program's literals and nothing from its heap, so a witness gives away no secret.
"""

import re
from collections.abc import Iterable, Iterator

_SEEDS = ("", "a", "0", "abcde", "a" * 40)
_NUMBERS = ("0", "1", "-1", "a", "2147483647", "-2147483648")
_MAX_WORDS, _MAX_LENGTH, _MAX_SEPARATORS = 300, 120, 3
_MAX_GROWN, _MAX_GROWN_SEED = 30, 4
"""How long a piece may be and still have separators added."""
_SEARCHES = ("split", "indexOf", "lastIndexOf", "contains", "endsWith")


class Words:
    """The lines to try so far, in the order in which they were suggested."""

    def __init__(self) -> None:
        self.all = list(_SEEDS)

    def _add(self, words: Iterable[str]) -> None:
        for word in words:
            is_a_line = word.isascii() and len(word) <= _MAX_LENGTH and not {"\n", "\r"} & set(word)
            if is_a_line and len(self.all) < _MAX_WORDS and word not in self.all:
                self.all.append(word)

    def learn(self, lines: list[str], piece: str, operation: str, literals: list[str]) -> None:
        """`piece` is being tested, against `literals` if there are any. It may have come from one of the lines."""
        line = next((line for line in reversed(lines) if piece.lower() in line.lower()), None)
        if line is not None:
            start = line.lower().rindex(piece.lower())
            before, after = line[:start], line[start + len(piece) :]
            self._add(before + other + after for other in _others(piece, operation, literals))


def _others(piece: str, operation: str, literals: list[str]) -> Iterator[str]:
    if operation.startswith("parse") or operation == "valueOf":
        yield from _NUMBERS
    for literal in literals:
        if operation in _SEARCHES:
            plain = re.sub(r"[\[\]+*?^\\]", "", literal.replace("\\s", " "))
            separators = (
                sorted(plain, key=piece.count, reverse=True)[:_MAX_SEPARATORS] if operation == "split" else [literal]
            )
            if len(piece) < (_MAX_GROWN_SEED if piece.startswith(_SEEDS[1:]) else _MAX_GROWN):
                yield from (f"{piece}0", *(f"{piece}{each}{end}" for each in separators for end in ("0", "")))
        elif operation == "startsWith":
            yield literal if piece.startswith(literal) else literal + piece[:1]
        else:
            yield literal
