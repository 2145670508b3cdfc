"""Models for strings and format strings. A Python string here has one character per UTF-16 unit."""

import re

from rddsa._frontend.classfile.names import BOXES, OBJECT, STRING, descriptor_of
from rddsa._frontend.ir import statements as ir
from rddsa._frontend.terms import build, text
from rddsa._frontend.terms.arithmetic import RANGES, wrap
from rddsa._frontend.terms.regexes import language_of
from rddsa._frontend.terms.term import INT, Function, Term
from rddsa._libraries.models.charsets import require_encoder
from rddsa._libraries.models.model import (
    ILLEGAL_ARGUMENT,
    OUT_OF_BOUNDS,
    Model,
    element_of,
    filled_array,
    is_index,
    is_span,
    is_true,
    not_null,
    ordered,
)
from rddsa._libraries.models.table import Table, function_for

_STRING = descriptor_of(STRING)
_MAX_INT = RANGES["I"][1]
_BAD_INDEX = "java/lang/StringIndexOutOfBoundsException"
LENGTH = text.LENGTH


def _length(string: Term) -> Term:
    return build.apply(LENGTH, string)


def _check(m: Model, condition: Term) -> None:
    """Unlike a requirement it is exact, so the code after the call may count on it."""
    m.emit(ir.Check(condition, _BAD_INDEX, None, certain=True))


def _hash_code(string: str) -> int:
    result = 0
    for unit in string:
        result = wrap(31 * result + ord(unit), "I")
    return result


STRINGS = Table((STRING,), plain=True)
STRINGS.pure("hashCode()", _hash_code)
STRINGS.pure("concat(String)", lambda a, b: a + b if len(a + b) < 4096 else None)
STRINGS.pure("compareTo(String) compareToIgnoreCase(String)")
STRINGS.pure("valueOf(int) valueOf(long)", str)
STRINGS.harmless("valueOf(boolean) valueOf(char) valueOf(float) valueOf(double) valueOf(char[]) intern()")
STRINGS.harmless("getBytes() replace(CharSequence,CharSequence)")
STRINGS.harmless("<init>() <init>(String) <init>(char[]) <init>(byte[]) <init>(byte[],Charset) <init>(byte[],String)")
STRINGS.harmless("join(CharSequence,CharSequence[])")
STRINGS.omits(
    "raises:ArrayIndexOutOfBoundsException", "It answers false for a region that is out of range.", "regionMatches(*)"
)
STRINGS.inline("toString() compareTo(Object)")


@STRINGS.model("length()")
def _string_length(m: Model) -> None:
    m.returns(_length(m.this))


@STRINGS.model("isEmpty()")
def _is_empty(m: Model) -> None:
    m.returns(build.as_int(build.eq(_length(m.this), build.ZERO)))


@STRINGS.model("equals(Object) equalsIgnoreCase(String)")
def _equals(m: Model) -> None:
    (other,) = m.args
    m.returns_when(build.not_(build.instanceof(other, STRING)), build.ZERO)
    answer = m.pure(text.EQUALS if m.method.ref.name == "equals" else text.EQUALS_IGNORING_CASE, m.this, other)
    m.assume(build.any_of([build.not_(is_true(answer)), build.eq(_length(m.this), _length(other))]))
    m.returns(answer)


def _answer(m: Model, test: Function, implied: Term, when: bool = True) -> None:
    """Each answer is a constant on a path of its own, which lets the numeric provers keep what it implies."""
    holds = is_true(m.pure(test, *m.body.parameters))
    answer = m.copy(build.const(not when))
    with m.when(holds if when else build.not_(holds)):
        m.assume(implied)
        m.emit(ir.Assign(answer, build.const(when)))
    m.returns(answer)


@STRINGS.model("startsWith(String) endsWith(String) contains(CharSequence)")
def _has_part(m: Model) -> None:
    m.accept_arguments()
    if m.types[0] != _STRING:
        m.returns_when(build.not_(build.instanceof(m.args[0], STRING)), m.havoc("Z"))
    test = {"startsWith": text.STARTS_WITH, "endsWith": text.ENDS_WITH, "contains": text.CONTAINS}[m.method.ref.name]
    _answer(m, test, build.le(_length(m.args[0]), _length(m.this)))


@STRINGS.model("startsWith(String,int)")
def _has_part_at(m: Model) -> None:
    m.accept_arguments()
    _answer(m, text.OCCURS_AT, ordered(0, m.args[1], build.binary("sub", _length(m.this), _length(m.args[0]))))


@STRINGS.model("regionMatches(*)")
def _has_region(m: Model) -> None:
    m.accept_arguments()
    start, _, _, count = m.args[-4:]
    fits = build.any_of([build.lt(count, build.ZERO), ordered(0, start, build.binary("sub", _length(m.this), count))])
    _answer(m, function_for(m, None), fits)


STRINGS.model("isBlank()")(lambda m: _answer(m, text.IS_BLANK, ordered(1, _length(m.this)), when=False))


@STRINGS.model("toLowerCase(*) toUpperCase(*)")
def _map_case(m: Model) -> None:
    """The result may be longer or shorter, and it depends on a locale, so it is no function of the string."""
    m.accept_arguments()
    mapped = m.anything(m.result)
    is_as_empty = [build.eq(_length(m.this), build.ZERO), ordered(1, _length(mapped))]
    m.assume(build.all_of([build.le(m.pure(text.SHORTEST_SOURCE, mapped), _length(m.this)), build.any_of(is_as_empty)]))
    m.returns(mapped)


@STRINGS.model("replace(char,char)")
def _replace_character(m: Model) -> None:
    replaced = m.pure(function_for(m, None), *m.body.parameters)
    m.assume(build.eq(_length(replaced), _length(m.this)))
    m.returns(replaced)


@STRINGS.model("getBytes(String) getBytes(Charset)")
def _encode(m: Model) -> None:
    m.accept_arguments()
    require_encoder(m, m.args[0], m.types[0])


@STRINGS.model("charAt(int)")
def _char_at(m: Model) -> None:
    _check(m, is_index(m.args[0], _length(m.this)))
    m.returns(m.pure(text.CHAR_AT, m.this, *m.args))


@STRINGS.model("codePointAt(int)")
def _code_point_at(m: Model) -> None:
    _check(m, is_index(m.args[0], _length(m.this)))
    m.returns(m.pure(function_for(m, None, (0, 0x10FFFF)), m.this, *m.args))


@STRINGS.model("substring(*) subSequence(int,int)")
def _substring(m: Model) -> None:
    start, end = (*m.args, _length(m.this))[:2]
    _check(m, ordered(0, start, end, _length(m.this)))
    part = m.pure(text.SUFFIX if len(m.args) == 1 else text.SUBSTRING, m.this, *m.args)
    m.assume(build.eq(_length(part), build.binary("sub", end, start)))
    m.returns(part)


@STRINGS.model("trim() strip() stripLeading() stripTrailing()")
def _trim(m: Model) -> None:
    part = m.pure({"trim": text.TRIM, "strip": text.STRIP}.get(m.method.ref.name) or function_for(m, None), m.this)
    m.assume(build.le(_length(part), _length(m.this)))
    m.returns(part)


_SEARCHES = {"indexOf": (text.INDEX_OF, text.INDEX_FROM), "lastIndexOf": (text.LAST_INDEX_OF, text.LAST_INDEX_FROM)}


@STRINGS.model("indexOf(int) indexOf(String) indexOf(int,int) indexOf(String,int)")
@STRINGS.model("lastIndexOf(int) lastIndexOf(String) lastIndexOf(int,int) lastIndexOf(String,int)")
def _index_of(m: Model) -> None:
    m.accept_arguments()
    # In a variable, the result is one number to the numeric provers wherever it is mentioned.
    found = m.copy(m.pure(_SEARCHES[m.method.ref.name][len(m.args) - 1], *m.body.parameters))
    width = _length(m.args[0]) if m.types[0] == _STRING else build.ONE
    assume_found(m, found, width, _length(m.this))
    m.returns(found)


def assume_found(m: Model, found: Term, width: Term, length: Term) -> None:
    """What the result of `indexOf` or `lastIndexOf` says, for a part of this width in a text of this length."""
    fits = [build.le(build.ZERO, found), build.le(found, build.binary("sub", length, width))]
    if len(m.args) > 1 and m.method.ref.name == "indexOf":
        fits.append(build.any_of([build.le(m.args[1], found), build.eq(width, build.ZERO)]))
    elif len(m.args) > 1:
        fits.append(build.le(found, m.args[1]))
    m.assume(build.any_of([build.lt(found, build.ZERO), build.all_of(fits)]))


@STRINGS.model("valueOf(Object)")
def _value_of(m: Model) -> None:
    m.returns_when(build.eq(m.args[0], build.NULL), build.text("null"))
    m.returns(m.call(OBJECT, "toString", f"(){_STRING}", m.args[0]))


@STRINGS.model("toCharArray()")
def _to_char_array(m: Model) -> None:
    m.returns(filled_array(m, "[C", _length(m.this)))


@STRINGS.model("repeat(int)")
def _repeat(m: Model) -> None:
    m.require(ordered(0, m.args[0]), ILLEGAL_ARGUMENT)


@STRINGS.model("<init>(char[],int,int) <init>(byte[],int,int) <init>(byte[],int,int,Charset) valueOf(char[],int,int)")
def _from_span(m: Model) -> None:
    m.accept_arguments()
    m.require(is_span(m.args[1], m.args[2], build.length(m.args[0])), OUT_OF_BOUNDS)


_IS_REGEX = Function("isRegex({0})", "Z", lambda pattern: True if language_of(pattern) else None)


def _require_regex(m: Model) -> None:
    m.accept_arguments()
    m.require(is_true(m.pure(_IS_REGEX, m.args[0])), "java/util/regex/PatternSyntaxException")


@STRINGS.model("matches(String)")
def _matches(m: Model) -> None:
    _require_regex(m)
    m.returns(m.pure(text.MATCHES, m.this, *m.args))


_IS_LITERAL = Function("isPlainReplacement({0})", "Z", lambda given: None if {"$", "\\"} & set(given) else True)


@STRINGS.model("replaceAll(String,String) replaceFirst(String,String)")
def _replace_matches(m: Model) -> None:
    _require_regex(m)
    m.require(is_true(m.pure(_IS_LITERAL, m.args[1])), ILLEGAL_ARGUMENT)
    m.require(is_true(m.pure(_IS_LITERAL, m.args[1])), OUT_OF_BOUNDS)


def copy_characters(m: Model, length: Term) -> None:
    start, end, target, position = m.args
    m.require_not_null(target)
    m.require(ordered(0, start, end, length), OUT_OF_BOUNDS)
    m.require(is_span(position, build.binary("sub", end, start), build.length(target)), OUT_OF_BOUNDS)
    m.overwrite(target, "[C")


STRINGS.model("getChars(*)")(lambda m: copy_characters(m, _length(m.this)))


@STRINGS.model("split(*)")
def _split(m: Model) -> None:
    _require_regex(m)
    count = m.copy(m.pure(text.PIECES if len(m.args) == 1 else text.PIECES_UP_TO, *m.body.parameters))
    for limit in m.args[1:]:
        # Without a limit the empty pieces at the end are dropped, and those may be all.
        m.assume(build.any_of([build.eq(limit, build.ZERO), ordered(1, count)]))
        m.assume(build.any_of([build.le(limit, build.ZERO), build.le(count, limit)]))
    m.returns(filled_array(m, m.result, count))


# ---- format strings

_SPECIFIER = re.compile(
    r"%(?:[%n]|(?:-?[1-9]\d?)?([sSbc])|(?:[-0]?[1-9]\d?)?([dxX])|,(d)|(?:[-0]?[1-9]\d?)?(?:\.\d\d?)?([fe]))", re.ASCII
)
_MAX_FORMAT_ARGUMENTS = 8
ACCEPTED_BOXES = {"d": "BSIJ", "x": "BSIJ", "X": "BSIJ", "f": "FD", "e": "FD", "c": "C"}


def conversions_in(pattern: str) -> str | None:
    """One letter per argument; None for a format that uses more than the common features."""
    letters = "".join("".join(groups) for groups in _SPECIFIER.findall(pattern))
    return None if "%" in _SPECIFIER.sub("", pattern) or len(letters) > _MAX_FORMAT_ARGUMENTS else letters


_ARITY = Function("argumentsOf({0})", INT, lambda pattern: None if (c := conversions_in(pattern)) is None else len(c))
_CONVERSION = Function(
    "conversionOf({0}, {1})", INT, lambda pattern, n: ord(((conversions_in(pattern) or "")[n:] + " ")[0])
)
_IS_COMMON = Function("isCommonFormat({0})", "Z", lambda pattern: conversions_in(pattern) is not None)


def _copies_text(pattern: str) -> bool:
    """Whether it passes on what `toString` gives without looking at it, as padding and upper case do."""
    found = (match[0] for match in _SPECIFIER.finditer(pattern) if match[1] in ("s", "S"))
    return conversions_in(pattern) is not None and all(specifier == "%s" for specifier in found)


_COPIES_TEXT = Function("takesNullText({0})", "Z", _copies_text)
_ASKED_FOR_MORE = ("java/util/Formattable", "java/math/BigInteger", "java/math/BigDecimal")
"""The common conversions call other methods than `toString` on these."""


def _call_on_arguments(m: Model, pattern: Term, arguments: Term) -> None:
    with m.repeatedly():
        item = m.load(element_of(arguments, m.index_below(build.length(arguments)), m.types[-1]))
        is_rare = build.not_(is_true(m.pure(_IS_COMMON, pattern)))  # It may ask for a hash code or a part of a date.
        tested = m.copy(item)  # A test for an interface would make the analysis forget the type that it knows.
        with m.when(build.any_of([is_rare, *(build.instanceof(tested, name) for name in _ASKED_FOR_MORE)])):
            m.require_plain(tested)
        with m.when(not_null(item)):
            spelt = m.call(OBJECT, "toString", f"(){_STRING}", item)
            with m.when(build.not_(is_true(m.pure(_COPIES_TEXT, pattern)))):
                m.require_not_null(spelt)


def format_arguments(m: Model) -> None:
    """For a method whose last two parameters are a format and its arguments."""
    *locale, pattern, arguments = m.args
    bad_format = "java/util/IllegalFormatException"
    m.require_not_null(pattern, arguments)
    for given in locale:
        m.require_plain(given)
    _call_on_arguments(m, pattern, arguments)  # First, since one argument's callback may replace a later argument.
    m.require(ordered(0, m.pure(_ARITY, pattern), build.length(arguments)), bad_format)
    for position in map(build.const, range(_MAX_FORMAT_ARGUMENTS)):
        with m.when(build.lt(position, m.pure(_ARITY, pattern))):
            item = m.load(element_of(arguments, position, m.types[-1]))
            for letter, boxes in ACCEPTED_BOXES.items():
                other = build.ne(m.pure(_CONVERSION, pattern, position), build.const(ord(letter)))
                fitting = [build.instanceof(item, BOXES[box]) for box in boxes]
                m.require(build.any_of([other, build.eq(item, build.NULL), *fitting]), bad_format)


STRINGS.model("format(*)")(format_arguments)
STRINGS.omits("null:0", "A null locale means no localisation: it is tested, and then loaded again.", "format(*)")
STRINGS.omits(
    "by-name:ServiceLoader",
    "A provider of charsets on the class path makes the call opaque.",
    "<init>(byte[],String) getBytes(String)",
)
STRINGS.omits(
    "raises:NegativeArraySizeException",
    "The check of the span refuses a negative count first.",
    "<init>(char[],int,int) <init>(byte[],int,int) <init>(byte[],int,int,Charset) valueOf(char[],int,int)",
)

# ---- charsets and locales

CHARSETS = Table(("java/nio/charset/Charset",), subclasses=True, plain=True)
CHARSETS.harmless("defaultCharset() name()")
FORMATTABLES = Table(("java/util/Formattable",), subclasses=True, plain=True)  # No class of the JDK's is one.
LOCALES = Table(("java/util/Locale",), plain=True)
