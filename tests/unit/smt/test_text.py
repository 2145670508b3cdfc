"""The axioms of text, and what is read from regular expressions, against the JDK's own answers."""

import random
import re
import subprocess
from functools import cache
from pathlib import Path

import pytest

from rddsa._frontend.terms import build, text
from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._frontend.terms.regexes import language_of
from rddsa._frontend.terms.render import render
from rddsa._frontend.terms.term import INT, REFERENCE
from rddsa._smt.text_axioms import axioms_for
from tests.java import RELEASES, compile_java

QUESTIONS, PATTERNS = 60, 200
PIECES = [*"01a:- +\t\n\0A", "9999", "12", "\u0663", "\u2003", "\xa0", "\ud83d\ude00", "\ud83d"]
SYNTAX = [
    *"01a:- +.|()?*^$][",
    "\\d",
    "\\s",
    "\\S",
    "\\-",
    "[0-9]",
    "[^a]",
    "[-+]",
    "[a-]",
    "{2}",
    "{0,2}",
    "(?:",
    "-?",
]
COMMON = [
    "\\d{1,9}",
    "-?\\d+",
    "[-+]?\\d{0,2}",
    "\\s+",
    " ",
    ":",
    "\\s*:\\s*",
    "",
    "(?i)[^a]+",
    "[0-9a]+",
    "(?s).",
    "a:.*",
]
ARGUMENTS = {
    text.CHAR_AT: "i", text.EQUALS: "s", text.STARTS_WITH: "s", text.ENDS_WITH: "s", text.CONTAINS: "s",
    text.OCCURS_AT: "si", text.IS_BLANK: "", text.MATCHES: "p", text.INDEX_OF: "c", text.INDEX_FROM: "ci",
    text.LAST_INDEX_OF: "c", text.LAST_INDEX_FROM: "ci", text.PIECES: "p", text.PIECES_UP_TO: "pi",
    text.IS_INTEGER["I", 1]: "", text.IS_INTEGER["B", 1]: "", text.IS_INTEGER["I", 2]: "r",
    text.PARSE_INTEGER["I", 1]: "", text.PARSE_INTEGER["J", 2]: "r",
}  # fmt: skip
KINDS = {f: kind for table in (text.IS_INTEGER, text.PARSE_INTEGER) for (kind, _), f in table.items()}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda jdk: f"jdk{jdk.release}")
def java(request, tmp_path_factory):
    """Calls a method in the JDK. None if it throws."""
    jdk = request.param
    folder = compile_java(tmp_path_factory.mktemp("text"), Path(__file__).with_name("java") / "TextTruth.java", jdk=jdk)
    command = [jdk.home / "bin/java", "-XX:TieredStopAtLevel=1", "-Xmx128m", "-cp", folder, "TextTruth"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        @cache
        def call(name, *values):
            words = ("x" + "".join(f"{ord(c):04x}" for c in v) if isinstance(v, str) else v for v in values)
            print(name, *words, file=process.stdin, flush=True)
            word = process.stdout.readline().strip()
            if word.startswith("x"):
                return "".join(chr(int(word[i : i + 4], 16)) for i in range(1, len(word), 4))
            return None if word == "raised" else int(word)

        yield call


def really(java, function, *values):
    string = values[0]
    if function in KINDS:
        number, (low, high) = java("parseLong", *(*values, 10)[:2]), RANGES[KINDS[function]]
        is_number = number is not None and low <= number <= high
        return int(is_number) if function.result == "Z" else number if is_number else 0
    if function is text.END_OF_DIGITS:
        start = 1 if string.startswith(("+", "-")) else 0
        return next((i for i in range(start, len(string)) if not java("isDigit", ord(string[i]))), len(string))
    if function is text.LEADING[text.TRIM]:
        return string.find(java("trim", string))
    if function is text.LEADING[text.STRIP]:
        return string.find(java("strip", string))
    answer = java(re.search(r"\.(\w+)\(", function.name)[1], *values)
    if answer is not None and function.compute:
        assert function.compute(*values) in (None, answer), (function.name, values)
    return answer if answer is not None else "" if function.result[0] == "L" else 0


def evaluated(java, term, values):
    if term in values:
        return values[term]
    args = tuple(evaluated(java, arg, values) for arg in term.args)
    if term.op != "apply":
        return build.rebuild(term, args) if args else term
    answer = really(java, term.payload, *(arg.payload for arg in args))
    return build.text(answer) if term.sort == REFERENCE else build.const(answer, term.sort)


def some_text(chooser, most=4):
    return "".join(chooser.choices(PIECES[: chooser.choice([2, 7, len(PIECES)])], k=chooser.randint(0, most)))


def assert_axioms_hold(java, calls, values):
    for axiom in axioms_for([build.le(build.default(call.sort), call) for call in calls]):
        assert evaluated(java, axiom, values) is build.TRUE, (render(axiom), values)


def test_axioms_hold(java):
    chooser = random.Random(1)
    whole, other, index = build.var("s", REFERENCE), build.var("t", REFERENCE), build.var("i", INT)
    strings = [whole, whole, build.apply(text.TRIM, whole), build.apply(text.STRIP, whole)]
    strings += [build.apply(text.SUFFIX, whole, index), build.apply(text.SUBSTRING, strings[2], build.ONE, index)]
    for _ in range(QUESTIONS):
        parts = [other, build.text(some_text(chooser, 2))]
        choices = {
            "i": [index, *map(build.const, (-1, 0, 1, 2))],
            "s": parts,
            "c": [*parts, index, *map(build.const, (ord(":"), ord("0"), 0xD83D, 0x1F600))],
            "p": list(map(build.text, COMMON)),
            "r": list(map(build.const, (2, 10, 16))),
        }
        calls = [
            build.apply(f, chooser.choice(strings), *(chooser.choice(choices[kind]) for kind in ARGUMENTS[f]))
            for f in chooser.sample(list(ARGUMENTS), 4)
        ]
        for _ in range(4):
            values = {whole: build.text(some_text(chooser)), other: build.text(some_text(chooser, 1))}
            values[index] = build.const(chooser.choice([-1, 0, 1, 2, 3, 48, 0x1F600, *RANGES["I"]]))
            assert_axioms_hold(java, calls, values)


def test_patterns_that_are_read_are_valid_and_match_what_is_claimed(java):
    chooser, string, matched = random.Random(2), build.var("s", REFERENCE), 0
    made = ("".join(chooser.choices(SYNTAX, k=chooser.randint(1, 5))) for _ in range(PATTERNS))
    for pattern in filter(language_of, (*COMMON, *made)):
        assert java("matches", "", pattern) is not None, pattern
        calls = [build.apply(f, string, build.text(pattern)) for f in (text.MATCHES, text.PIECES)]
        for sample in (language_of(pattern).sample or "", *(some_text(chooser, 3) for _ in range(5))):
            matched += java("matches", sample, pattern)
            assert_axioms_hold(java, calls, {string: build.text(sample)})
    assert matched > 40


def test_case_mapping_adds_only_the_letters_that_are_allowed_for(java):
    expansions = java("lettersBeforeCaseMapping").split(" ")[:-1]
    assert {"SS", "FFL"} <= set(expansions)
    assert all(each and text.shortest_source(each) <= 1 for each in expansions)


def test_digits_of_every_script_parse(java):
    assert java("digitsThatDoNotParse") == 0
    assert not any(java("isDigit", unit) for unit in range(ord("9") + 1, 0x660))


def test_no_string_is_longer_than_the_limit(java):
    assert "exceeds VM limit" in java("refusal", text.MAX_LENGTH + 1)
