"""New inputs, made from an old one and from what its run compared it with.

Texts come from the program's literals and never from its heap, so that a witness gives away no secret.
"""

import re
import string
from collections.abc import Hashable, Iterable, Iterator
from enum import IntEnum
from itertools import islice, product
from typing import NamedTuple

from rddsa._provers.emulation.feedback import Feedback, Relation, TextTest
from rddsa._provers.emulation.objects import Array, Instance, LazyFields, Stuck, Text
from rddsa._provers.emulation.patterns import example_of

MAX_INPUT = 9000
"""On loopback, one write of this size arrives in one piece."""
_WORD, _NUMBER = re.compile(r"[A-Za-z0-9]+"), re.compile(r"-?[0-9]{1,19}")
_NUMBERS = ("0", "-1", "2", "100", "99999", "2147483647", "-2147483648")
_MAX_PLACES, _MAX_VALUES, _MAX_MEMBERS, _MAX_REPEATS = 3, 4, 300, 130
_PLAIN_SEEDS = ("qa\r\n", "\x01\x02\x03\x04\x05\x06\x07\x08", "\0" * 3 + "\x02\x01\x03")
_HTTP_SEEDS = ("GET /qa?qb=qc HTTP/1.1\r\nHost: qd\r\nqe: qf\r\n\r\n", "POST / HTTP/1.1\r\nqe: qf\r\n\r\nqg\r\n")


class Promise(IntEnum):
    """How many turns a mutation waits before its first."""

    LIKELY = 0
    FAIR = 2
    BLIND = 4


class Mutation(NamedTuple):
    """An input, as Latin-1 text. Those with one goal take turns with those that have others."""

    goal: Hashable
    data: str
    promise: Promise = Promise.BLIND
    aim: Hashable = None
    """The outcome of a test that it should bring about. It is less promising once another input has done that."""


def seeds(literals: frozenset[str]) -> list[str]:
    speaks_http = any("HTTP/" in literal for literal in literals)
    return [_PLAIN_SEEDS[0], *_HTTP_SEEDS] if speaks_http else list(_PLAIN_SEEDS)


class Mutator:
    """Remembers which tests have held in some run, and which lines have led somewhere new."""

    def __init__(self, literals: frozenset[str]) -> None:
        self._literals = literals
        self._folded = {literal.lower() for literal in literals}
        self._held: set[Hashable] = set()
        self._parsed: set[str] = set()
        """The texts that the latest run has read as numbers."""
        self._unparsed: set[tuple[int, int, int]] = set()
        """The comparisons that some run has made without having read either number."""
        self._lines: dict[str, None] = {}

    def has_met(self, aim: Hashable) -> bool:
        return aim in self._held

    def mutations(self, data: str, feedback: Feedback, opens_code: bool) -> Iterator[Mutation]:
        """`opens_code`: the run was the first to take some branch."""
        for test in (*feedback.texts, *self._lookups(feedback)):
            yield from self._for_text(data, test)
        if opens_code and feedback.reads_lines:
            yield from self._longer_lines(data, feedback.texts)
        self._parsed = {test.piece for test in feedback.texts if test.relation is Relation.NUMBER}
        yield from self._for_numbers(data, feedback.comparisons)
        if feedback.bytes_missed:
            yield from _extensions(data, feedback.bytes_missed, data if opens_code else None)
        yield from self._blind(data)

    # ---- text

    def _lookups(self, feedback: Feedback) -> Iterator[TextTest]:
        for (place, key), table in feedback.lookups.items():
            for member in _texts_in(table):
                yield TextTest(place, Relation.EQUALS, key, member, key == member)

    def _longer_lines(self, data: str, tests: Iterable[TextTest]) -> Iterator[Mutation]:
        """New code may want another field, although other lines have had as many."""
        for _, relation, piece, other, _ in tests:
            if relation in (Relation.CONTAINS, Relation.SPLIT) and self._is_public(other):
                longer = next(_replacements(relation, piece, other, 0, _fresh_word(data)))
                for start, end in _spans_of(piece, data)[:1]:
                    yield Mutation((data, other), data[:start] + longer + data[end:], Promise.LIKELY)

    def _is_public(self, text: str) -> bool:
        return len(text) <= 1 or text.lower() in self._folded

    def _for_text(self, data: str, test: TextTest) -> Iterator[Mutation]:
        place, relation, piece, other, outcome = test
        pairs = [(piece, other)]
        if relation is Relation.EQUALS:
            pairs.append((other, piece))
        elif relation is Relation.CONTAINS and len(other) == 1 and piece in self._literals:
            relation, pairs = Relation.EQUALS, [(other, unit) for unit in piece[:_MAX_VALUES]]  # A set of characters.
        for old, wanted in pairs:
            if not self._is_public(wanted):
                continue
            goal = place, wanted
            if outcome:
                self._held.add(goal)
            is_aimed = goal not in self._held or relation is Relation.SPLIT
            aim = None if relation is Relation.SPLIT else goal
            spans = _spans_of(old, data)
            for rank, new in enumerate(_replacements(relation, old, wanted, outcome, _fresh_word(data))):
                promise = Promise.BLIND if not is_aimed else Promise.FAIR if rank > 2 else Promise.LIKELY
                for start, end in spans:
                    yield Mutation(
                        (goal, rank), data[:start] + new + data[end:], promise, aim if is_aimed and not rank else None
                    )

    # ---- numbers

    def _for_numbers(self, data: str, comparisons: Iterable[tuple[int, int, int]]) -> Iterator[Mutation]:
        by_place: dict[int, list[tuple[int, int]]] = {}
        for place, a, b in sorted(comparisons):
            by_place.setdefault(place, []).append((a, b))
        for place, pairs in by_place.items():
            self._held.update((place, _sign(a - b)) for a, b in pairs)
            nearest = sorted(pairs, key=lambda pair: abs(pair[0] - pair[1]))
            self._unparsed.update((place, a, b) for a, b in pairs if self._parsed.isdisjoint((str(a), str(b))))
            for a, b in nearest[: _MAX_VALUES if len(pairs) > 2 * _MAX_VALUES else None]:
                is_parsed = (place, a, b) not in self._unparsed
                for offset in (0, 1, -1):
                    if _sign(a - b) != offset:
                        yield from self._toward(data, (place, offset), a, b + offset, is_parsed)
                        yield from self._toward(data, (place, offset), b, a - offset, is_parsed)
            a, b = nearest[0]
            if (place, 0) not in self._held or (place, 1) not in self._held:
                yield from (Mutation((place, how), changed) for how, changed in _shifted(data, b - a))

    def _toward(self, data: str, aim: Hashable, old: int, new: int, is_parsed: bool) -> Iterator[Mutation]:
        """A small number is often in the input by accident."""
        is_text = data.endswith("\n")
        for how, changed in _with_number(data, old, new):
            is_likely = is_parsed and str(old) in self._parsed if how == "decimal" else how != "length" and not is_text
            if aim not in self._held:
                yield Mutation((aim, how), changed, Promise.LIKELY if is_likely else Promise.BLIND, aim)
            elif is_likely:
                yield Mutation((aim, how), changed)

    # ---- without a hint

    def _blind(self, data: str) -> Iterator[Mutation]:
        lines, word = data.splitlines(keepends=True), _fresh_word(data)
        if data.endswith("\n"):
            for line in self._lines:
                yield Mutation(("after", line), data + line, Promise.FAIR)
                yield Mutation(("before", line), "".join([*lines[:-1], line, lines[-1]]))
            self._lines[lines[-1]] = None
            yield Mutation("twice", data + data)
            for index, line in list(enumerate(lines))[-_MAX_PLACES:]:
                renamed = re.sub("q[a-z]" if "q" in line else "^", word, line, count=1)
                yield Mutation(("again", line, lines[-1]), "".join([*lines[:index], renamed, *lines[index:]]))
            yield Mutation("many times", data + lines[-1] * 20)
            yield Mutation("one less", "".join(lines[:-1]))
            for match in list(_WORD.finditer(data))[-2 * _MAX_PLACES :]:
                before, after = data[: match.start()], data[match.end() :]
                yield Mutation(("no word", match[0]), before + after, Promise.FAIR)
                yield Mutation("cut", before.rstrip(" ") + after[len(after.partition("\r")[0]) :])
                yield Mutation("long word", before + match[0] * 40 + after)
                for value in (*_NUMBERS, word) if match[0].isdigit() else ("%", "1"):
                    yield Mutation(("value", value), before.removesuffix("-") + value + after)
        else:
            yield Mutation("twice", data + data)
            yield Mutation("shorter", data[:-1])
            for index, unit in product(range(min(len(data), 12)), "\0\xff\x7f\x80"):
                yield Mutation(("byte", unit), data[:index] + unit + data[index + 1 :])


def _extensions(data: str, bytes_missed: int, goal: Hashable) -> Iterator[Mutation]:
    as_text, as_bytes = (Promise.LIKELY, Promise.BLIND) if data.endswith("\n") else (Promise.BLIND, Promise.LIKELY)
    yield Mutation(("line", goal), f"{data}{_fresh_word(data)}\r\n", min(as_text, Promise.FAIR))
    yield Mutation("empty line", f"{data}\r\n", as_text)
    yield Mutation(("bytes", goal), data + _fresh_bytes(data, min(bytes_missed, 16)), as_bytes)
    yield Mutation("all bytes", data + _fresh_bytes(data, min(bytes_missed, 300)))


def _sign(number: int) -> int:
    return (number > 0) - (number < 0)


def _fresh_word(data: str) -> str:
    """Each word of an input is different, so that a piece of text shows where it came from."""
    return next((word for letter in string.ascii_lowercase if (word := f"q{letter}") not in data), "qq")


def _fresh_bytes(data: str, count: int) -> str:
    unused = [unit for unit in map(chr, range(1, 128)) if unit not in data and unit not in "\r\n"] or ["a"]
    return "".join(unused[index % len(unused)] for index in range(count))


def _texts_in(table: Instance) -> Iterator[str]:
    pending, seen = [table], {table}
    for found in islice(pending, _MAX_MEMBERS):
        try:
            if isinstance(found, Text):
                yield found.text
                continue
            keys = (key for key in found.cls.jdk_fields if found.cls.descriptors[key][0] in "L[")
            is_whole = isinstance(found, Array) or found.state is None or not isinstance(found.fields, LazyFields)
            parts = found.items if isinstance(found, Array) else [found.fields[k] for k in sorted(keys) if is_whole]
        except (Stuck, LookupError):
            continue
        more = [part for part in parts if isinstance(part, Instance) and part not in seen and part.cls.file.is_jdk]
        seen.update(more)
        pending += more


def _spans_of(piece: str, data: str) -> list[tuple[int, int]]:
    """Where the piece may have come from, the likeliest first."""
    pattern = re.escape(piece) if piece else r"(?<![A-Za-z0-9\r])(?=[\r\n =:,;&])|(?<!\r)(?=\r?\n)|^$"
    spans = [match.span() for match in re.finditer(pattern, data, re.IGNORECASE)][::-1] if len(piece) < 200 else []
    spans.sort(key=lambda span: data[span[0] - 1 : span[0]].isalnum() + data[span[1] : span[1] + 1].isalnum())
    return spans[:_MAX_PLACES]


def _replacements(relation: Relation, piece: str, other: str, outcome: int, word: str) -> Iterator[str]:
    match relation:
        case Relation.EQUALS:
            yield word if outcome else other
        case Relation.STARTS:
            yield from (other, other + word) if outcome else (other + word, other)
        case Relation.ENDS:
            yield from (other,) if outcome else (piece + other, other)
        case Relation.NUMBER:
            yield from (word,) if outcome else ("1", "0")
        case Relation.MATCHES:
            example = example_of(other)
            yield from (example, piece + example + word)
        case Relation.CONTAINS | Relation.SPLIT:
            part = example_of(other) if relation is Relation.SPLIT else other
            yield from (piece + part + word, part + piece, piece + part, part, piece.replace(part, ""))


def _with_number(data: str, old: int, new: int) -> Iterator[tuple[str, str]]:
    """The input with the one number in place of the other, in each form in which it may have been read."""
    for match in [match for match in _NUMBER.finditer(data) if int(match[0]) == old][::-1][:_MAX_PLACES]:
        yield "decimal", data[: match.start()] + str(new) + data[match.end() :]
    for size, order in ((1, "big"), (2, "big"), (4, "big"), (8, "big"), (2, "little"), (4, "little")):
        if all(-(1 << 8 * size - 1) <= number < 1 << 8 * size for number in (old, new)):
            before, after = ((n % (1 << 8 * size)).to_bytes(size, order).decode("latin-1") for n in (old, new))  # type: ignore[arg-type]
            for start in {data.find(before), data.rfind(before)} - {-1}:
                yield f"{size} bytes", data[:start] + after + data[start + size :]
    if 0 < old != new >= 0 and new < MAX_INPUT:
        for pattern in (r"[^\r\n]+", r"[^\s:=]+"):
            for match in [match for match in re.finditer(pattern, data) if len(match[0]) == old][-1:]:
                yield "length", data[: match.start()] + match[0][:new].ljust(new, "z") + data[match.end() :]


def _shifted(data: str, gap: int) -> Iterator[tuple[str, str]]:
    """For a number that is not in the input itself, and may grow with a number, a length or a count that is."""
    for match in list(_NUMBER.finditer(data))[-2:]:
        for step in (gap, -gap, gap + 1):
            yield "sum", data[: match.start()] + str(int(match[0]) + step) + data[match.end() :]
    if not data.endswith("\n"):
        for size, step in product((2, 4, 1), (gap, -gap)):
            for start in range(min(len(data) - size + 1, 10)):
                number = int.from_bytes(data[start : start + size].encode("latin-1")) + step
                if abs(step) < 1 << 8 * size:
                    yield (
                        f"sum at {start}",
                        data[:start]
                        + (number % (1 << 8 * size)).to_bytes(size).decode("latin-1")
                        + data[start + size :],
                    )
    if 0 < gap < MAX_INPUT:
        body = data.rstrip("\r\n")
        yield "longer", body + "z" * (gap + 1) + data[len(body) :]
        if gap < _MAX_REPEATS:
            yield "repeated", data + (data.splitlines(keepends=True) or [""])[-1] * (gap + 1)
