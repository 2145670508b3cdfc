"""The theory of text, as instances of its axioms for the terms of one question.

The solver sees each function of text as uninterpreted. Here they are all explained by `length` and `charAt`. What holds
of every index, such as that none before a search's result has the character, is stated for the *positions* that the
question itself speaks of. Every instance is true of all strings and numbers, so leaving one out only loses a proof.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from rddsa._frontend.terms import build, regexes, text
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.build import all_of, any_of, const, eq, le, lt, not_
from rddsa._frontend.terms.regexes import Language, Ranges
from rddsa._frontend.terms.term import INT, Function, Term, by_age
from rddsa._frontend.terms.text import length

_MAX_SPELT, _MAX_POSITIONS, _MAX_REQUIRED = 24, 16, 3
_FIRST_OTHER_DIGIT = 0x660
_SURELY_WHITESPACE: Ranges = ((9, 13), (28, 32))
_BLANKS: dict[Function, tuple[Ranges, Ranges]] = {
    text.TRIM: (((0, 32),), ((0, 32),)),
    text.STRIP: (_SURELY_WHITESPACE, (*_SURELY_WHITESPACE, (0x1680, 0x3000))),
}
"""The characters that each surely removes, and those that it may remove."""
_TESTS = (text.STARTS_WITH, text.OCCURS_AT, text.ENDS_WITH, text.CONTAINS, text.EQUALS, text.MATCHES)
_FORWARD = (text.INDEX_OF, text.INDEX_FROM)
_INTEGER_KINDS = {f: key for table in (text.IS_INTEGER, text.PARSE_INTEGER) for key, f in table.items()}


def axioms_for(literals: Collection[Term]) -> tuple[Term, ...]:
    calls = {part for literal in literals for part in literal.subterms() if part.op == "apply"}
    calls -= {call for call in calls if _fails_tritely(call, literals)}
    is_telling = any(call.payload is not text.LENGTH for call in calls)
    return _instances(frozenset(calls)) if is_telling else ()


def _fails_tritely(call: Term, literals: Collection[Term]) -> bool:
    """A parser's chain of failed tests is long, and only those against one character or none tell much."""
    if call.payload not in _TESTS or eq(call, build.ZERO) not in literals:
        return False
    string, part = call.args[:2]
    return string is not part and not any(each.op == "text" and len(each.payload) <= 1 for each in (string, part))


@lru_cache(maxsize=512)
def _instances(calls: frozenset[Term]) -> tuple[Term, ...]:
    theory = _Theory(calls)
    for call in sorted(calls, key=by_age):
        theory.explain(call)
    return theory.finish()


def _plus(a: Term, b: Term | int) -> Term:
    return build.binary("add", a, const(b) if isinstance(b, int) else b)


def _minus(a: Term, b: Term) -> Term:
    return build.binary("sub", a, b)


def _holds(test: Term) -> Term:
    return build.ne(test, build.ZERO)


def _between(low: int, value: Term, high: float) -> Term:
    largest = RANGES[value.sort][1]
    return all_of([le(const(min(low, largest), value.sort), value), le(value, const(min(high, largest), value.sort))])


def _among(character: Term, ranges: Ranges) -> Term:
    return any_of(eq(character, const(low)) if low == high else _between(low, character, high) for low, high in ranges)


def _char(string: Term, index: Term) -> Term:
    return build.apply(text.CHAR_AT, string, index)


def _is_index(string: Term, index: Term) -> Term:
    return all_of([le(build.ZERO, index), lt(index, length(string))])


def _has_at(string: Term, index: Term, ranges: Ranges) -> Term:
    return all_of([_is_index(string, index), _among(_char(string, index), ranges)])


def _lacks_at(string: Term, index: Term, ranges: Ranges) -> Term:
    return all_of([_is_index(string, index), not_(_among(_char(string, index), ranges))])


def _spelling(part: Term) -> str | None:
    """Of a constant string or character."""
    if part.op == "const":
        return chr(part.payload) if 0 <= part.payload <= RANGES["C"][1] else None
    return part.payload if part.op == "text" and len(part.payload) <= _MAX_SPELT else None


def _occurs(string: Term, part: Term, index: Term) -> Term:
    spelling = _spelling(part)
    if part.sort == INT:
        return all_of([_is_index(string, index), eq(_char(string, index), part)])
    fits = all_of([le(build.ZERO, index), le(index, _minus(length(string), length(part)))])
    if spelling is None:
        return all_of([fits, _holds(build.apply(text.OCCURS_AT, string, part, index))])
    return all_of([fits, *(eq(_char(string, _plus(index, n)), const(ord(c))) for n, c in enumerate(spelling))])


def _sign_width(string: Term) -> Term:
    return build.as_int(_has_at(string, build.ZERO, regexes.SIGNS))


def _most_digits(kind: str, radix: int) -> int:
    """So many always fit the type."""
    return max(count for count in range(64) if radix**count - 1 <= RANGES[kind][1])


@dataclass(frozen=True)
class _Window:
    """If `is_valid`, the part is the stretch of the whole that begins at the offset."""

    part: Term
    whole: Term
    offset: Term
    is_valid: Term


@dataclass(frozen=True)
class _Rule:
    """Something true of every index of a string. With `about`, it is of use only where that character stands."""

    at: Callable[[Term], Term]
    about: str | None = None


_Position = tuple[Term, str | None]
"""An index, and the character that the question expects there if it expects one."""


class _Theory:
    """Gathers the instances for one question."""

    def __init__(self, calls: frozenset[Term]) -> None:
        self._calls = sorted(calls, key=by_age)
        self._explained: set[Term] = set()
        self._axioms: list[Term] = []
        self._positions: dict[Term, list[_Position]] = defaultdict(list)
        self._rules: dict[Term, list[_Rule]] = defaultdict(list)
        self._windows: list[_Window] = []

    def _given(self, premise: Term, *conclusions: Term) -> None:
        self._axioms.append(any_of([not_(premise), all_of(conclusions)]))

    def _equivalent(self, a: Term, b: Term) -> None:
        self._given(a, b)
        self._given(b, a)

    def _always(self, *facts: Term) -> None:
        self._axioms += facts

    def _term(self, function: Function, *arguments: Term) -> Term:
        call = build.apply(function, *arguments)
        self.explain(call)
        return call

    def _note(self, string: Term, index: Term, part: Term | None = None) -> None:
        spelling = _spelling(part) if part else None
        if spelling:
            self._positions[string] += [(_plus(index, n), character) for n, character in enumerate(spelling)]
        else:
            self._positions[string].append((index, None))

    def explain(self, call: Term) -> None:
        if call in self._explained:
            return
        self._explained.add(call)
        function = call.payload
        if function is text.CHAR_AT:
            self._note(*call.args)
        elif function is text.MATCHES:
            self._matches(call)
        elif function in _TESTS:
            self._test(call)
        elif function in text.SEARCHES:
            self._search(call)
        elif function in (text.SUFFIX, text.SUBSTRING):
            self._substring(call)
        elif function in _BLANKS:
            self._trimmed(call)
        elif function is text.IS_BLANK:
            self._blank(call)
        elif function in (text.PIECES, text.PIECES_UP_TO):
            self._pieces(call)
        elif function is text.IS_DIGIT:
            (character,) = call.args
            self._given(_among(character, regexes.DIGITS), _holds(call))
            self._given(
                _holds(call), any_of([_among(character, regexes.DIGITS), le(const(_FIRST_OTHER_DIGIT), character)])
            )
        elif function is text.END_OF_DIGITS:
            self._end_of_digits(call)
        elif function in _INTEGER_KINDS:
            self._integer(call)

    def finish(self) -> tuple[Term, ...]:
        self._carry_positions()
        for string, rules in self._rules.items():
            for rule in rules:
                useful = (
                    index
                    for index, known in self._positions[string]
                    if None in (known, rule.about) or known == rule.about
                )
                self._axioms += map(rule.at, list(dict.fromkeys(useful))[:_MAX_POSITIONS])
        parts = {part for axiom in self._axioms for part in axiom.subterms() if part.op == "apply"}
        for call in sorted(parts, key=by_age):
            if call.payload.limits:
                self._always(_between(call.payload.limits[0], call, call.payload.limits[1]))
        return tuple(dict.fromkeys(self._axioms))

    def _carry_positions(self) -> None:
        """From each part to its whole, and from there to the other parts."""
        windows = sorted(self._windows, key=lambda window: window.part.size)
        carried: dict[_Window, set[Term]] = defaultdict(set)
        for window in reversed(windows):
            for index, known in self._positions[window.part][:_MAX_POSITIONS]:
                carried[window].add(outer := _plus(window.offset, index))
                self._positions[window.whole].append((outer, known))
                self._link(window, index, outer)
        for window in windows:
            if not self._positions[window.part] and not self._rules[window.part]:
                continue
            others = [each for each in self._positions[window.whole] if each[0] not in carried[window]]
            for outer, known in others[:_MAX_POSITIONS]:
                self._positions[window.part].append((index := _minus(outer, window.offset), known))
                self._link(window, index, outer)

    def _link(self, window: _Window, inner: Term, outer: Term) -> None:
        is_inside = all_of([window.is_valid, _is_index(window.part, inner)])
        self._given(is_inside, eq(_char(window.part, inner), _char(window.whole, outer)))

    # ---- tests and searches

    def _test(self, call: Term) -> None:
        function, (string, part, *given) = call.payload, call.args
        if string is part and not given:
            self._always(_holds(call))
        if function is text.CONTAINS:
            self._equivalent(_holds(call), le(build.ZERO, self._term(text.INDEX_OF, string, part)))
            return
        if function is text.EQUALS and string.op == "text":
            string, part = part, string
        index = _minus(length(string), length(part)) if function is text.ENDS_WITH else (*given, build.ZERO)[0]
        is_whole = eq(length(string), length(part)) if function is text.EQUALS else build.TRUE
        self._equivalent(_holds(call), all_of([is_whole, _occurs(string, part, index)]))
        self._note(string, index, part)
        source = build.apply(text.SHORTEST_SOURCE, string)
        if index is build.ZERO and part.op == "text" and source in self._calls:
            self._given(_holds(call), le(const(text.shortest_source(part.payload)), source))

    def _search(self, found: Term) -> None:
        string, part, *start = found.args
        # A code point beyond these takes two units.
        is_plain = _between(0, part, RANGES["C"][1]) if part.sort == INT else build.TRUE
        self._given(all_of([is_plain, le(build.ZERO, found)]), _occurs(string, part, found))
        self._note(string, found, part)

        def is_nearest(index: Term) -> Term:
            if found.payload in _FORWARD:
                is_searched = all_of(le(limit, index) for limit in start)
                is_no_further = all_of([le(build.ZERO, found), le(found, index)])
            else:
                is_searched, is_no_further = all_of(le(index, limit) for limit in start), le(index, found)
            return any_of([not_(all_of([is_plain, is_searched, _occurs(string, part, index)])), is_no_further])

        self._rules[string].append(_Rule(is_nearest, (_spelling(part) or "")[:1] or None))

    # ---- parts

    def _substring(self, part: Term) -> None:
        whole, start, end = (*part.args, length(part.args[0]))[:3]
        is_valid = all_of([le(build.ZERO, start), le(start, end), le(end, length(whole))])
        self._given(is_valid, eq(length(part), _minus(end, start)))
        self._windows.append(_Window(part, whole, start, is_valid))

    def _trimmed(self, part: Term) -> None:
        (whole,), (removed, removable) = part.args, _BLANKS[part.payload]
        offset = build.apply(text.LEADING[part.payload], whole)
        self._always(le(offset, _minus(length(whole), length(part))))
        self._windows.append(_Window(part, whole, offset, build.TRUE))
        for end in (build.ZERO, _plus(length(part), -1)):
            self._always(not_(_has_at(part, end, removed)))

        def is_kept(index: Term) -> Term:
            is_inside = all_of([le(offset, index), lt(_minus(index, offset), length(part))])
            return any_of([not_(_lacks_at(whole, index, removable)), is_inside])

        self._rules[whole].append(_Rule(is_kept))

    def _blank(self, call: Term) -> None:
        self._equivalent(_holds(call), eq(length(self._term(text.STRIP, *call.args)), build.ZERO))

    def _pieces(self, count: Term) -> None:
        string, pattern, limit = (*count.args, build.ZERO)[:3]
        self._given(eq(length(string), build.ZERO), le(build.ONE, count))
        language = regexes.language_of(pattern.payload) if pattern.op == "text" else None
        if language is None:
            return
        last = _plus(length(string), -1)
        self._note(string, build.ZERO)
        self._note(string, last)
        # Empty pieces at the end are dropped. A character that no match can take keeps its piece, and all before it.
        self._rules[string].append(
            _Rule(lambda index: any_of([not_(_lacks_at(string, index, language.alphabet)), le(build.ONE, count)]))
        )
        if language.shortest and language.sample:
            keeps_last = any_of([build.ne(limit, build.ZERO), _lacks_at(string, last, language.alphabet)])
            is_cut = le(build.ZERO, self._term(text.INDEX_OF, string, build.text(language.sample)))
            self._given(all_of([is_cut, keeps_last, build.ne(limit, build.ONE)]), le(const(2), count))

    # ---- patterns and numbers

    @staticmethod
    def _language(test: Term) -> Language | None:
        pattern = test.args[1]
        return regexes.language_of(pattern.payload) if pattern.op == "text" else None

    def _matches(self, call: Term) -> None:
        string, language = call.args[0], self._language(call)
        if language is None:
            return
        self._given(_holds(call), _between(language.shortest, length(string), language.longest))
        for index, ranges in enumerate(language.prefix):
            self._given(_holds(call), _has_at(string, const(index), ranges))
        if language.prefix:
            self._note(string, build.ZERO)
        for character in sorted(language.required)[:_MAX_REQUIRED]:
            self._given(_holds(call), le(build.ZERO, self._term(text.INDEX_OF, string, const(ord(character)))))
        self._rules[string].append(
            _Rule(lambda index: not_(all_of([_holds(call), _lacks_at(string, index, language.alphabet)])))
        )
        if digits := language.digits:
            count = _minus(length(string), _sign_width(string))
            is_all_digits = eq(self._term(text.END_OF_DIGITS, string), length(string))
            self._given(_holds(call), is_all_digits, _between(digits[0], count, digits[1]))

    def _end_of_digits(self, end: Term) -> None:
        (string,) = end.args
        self._always(le(_sign_width(string), end), le(end, length(string)))
        self._given(lt(end, length(string)), not_(_holds(self._term(text.IS_DIGIT, _char(string, end)))))
        self._note(string, end)
        self._note(string, build.ZERO)

    def _integer(self, call: Term) -> None:
        kind, arity = _INTEGER_KINDS[call.payload]
        string, radix = (*call.args, const(10))[:2]
        if radix.op != "const" or radix.payload not in text.RADIXES:
            return
        most = _most_digits(kind, radix.payload)
        if call.payload is text.PARSE_INTEGER[kind, arity]:
            self._note(string, build.ZERO)
            self._given(lt(call, const(0, call.sort)), _has_at(string, build.ZERO, regexes.characters("-")))
            for count in range(1, most + 1):
                largest = radix.payload**count - 1
                self._given(le(length(string), const(count)), _between(-(largest // radix.payload), call, largest))
        elif radix.payload == 10:
            is_all_digits = eq(self._term(text.END_OF_DIGITS, string), length(string))
            fits = _between(1, _minus(length(string), _sign_width(string)), most)
            self._given(all_of([is_all_digits, fits]), _holds(call))
        else:
            is_spelt = any_of(self._limits_alphabet(string, regexes.characters(text.digits_of(radix.payload))))
            self._given(all_of([is_spelt, _between(1, length(string), most)]), _holds(call))

    def _limits_alphabet(self, string: Term, allowed: Ranges) -> Iterable[Term]:
        """Conditions, each of which implies that the string has no other characters."""
        for test in self._calls:
            language = self._language(test) if test.payload is text.MATCHES and test.args[0] is string else None
            if language and regexes.is_within(language.alphabet, allowed):
                yield _holds(test)
