"""Error conditions that speak of text: of strings that are cut from others, and of loops that check digits."""

from collections.abc import Iterator

from rddsa._frontend.terms import build, text
from rddsa._frontend.terms.term import Term, by_age
from rddsa._provers.backward.cubes import Cube

_MAX_NESTED_SIZE = 30
_ASKING_FOR_DIGITS = frozenset(text.IS_INTEGER.values())


def with_definition(cube: Cube, target: Term, value: Term) -> Cube:
    """Says in the cube what the characters of a computed string are. Which object it is stays unsaid."""

    def defined(term: Term) -> Term:
        if target not in term.leaves:
            return term
        if term.op == "apply":
            return build.rebuild(term, tuple(value if arg is target else defined(arg) for arg in term.args))
        return build.rebuild(term, tuple(map(defined, term.args))) if term.args else term

    if target in value.leaves:
        return cube
    if value.payload in text.PARTS and all(
        call.size <= _MAX_NESTED_SIZE for call in _calls(cube) if target in call.args
    ):
        return frozenset(map(defined, cube))
    if value.payload.shortest and text.length(target) in _calls(cube):
        return cube | {build.le(build.const(value.payload.shortest), text.length(target))}
    return cube


def _calls(cube: Cube) -> list[Term]:
    return sorted({part for literal in cube for part in literal.subterms() if part.op == "apply"}, key=by_age)


def splits(cube: Cube) -> Iterator[list[Cube]]:
    """Guesses for a loop over a string that is then parsed: it has passed something that is no digit, or all are."""
    calls = _calls(cube)
    parsed = {call.args[0] for call in calls if call.payload in _ASKING_FOR_DIGITS}
    for string, index in (call.args for call in calls if call.payload is text.CHAR_AT):
        if string in parsed and index.op == "var":
            end = build.apply(text.END_OF_DIGITS, string)
            steady = frozenset(literal for literal in cube if index not in literal.leaves)
            passed_other, all_digits = frozenset({build.lt(end, index)}), steady | {build.eq(end, text.length(string))}
            has_sign = build.lt(build.apply(text.CHAR_AT, string, build.ZERO), build.const(ord("0")))
            passed_sign = frozenset({build.lt(build.ZERO, index), has_sign})
            yield [passed_sign, passed_other, all_digits | {build.not_(has_sign)}]
            yield [passed_other, all_digits]
