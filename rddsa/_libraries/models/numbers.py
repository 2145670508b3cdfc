"""Models for boxes, parsing and `Math`."""

import math
import re

from rddsa._frontend.classfile.names import BOXES, FieldRef
from rddsa._frontend.terms import build
from rddsa._frontend.terms.arithmetic import round_to
from rddsa._frontend.terms.term import Function, Term
from rddsa._frontend.terms.text import IS_DIGIT, IS_INTEGER, LENGTH, PARSE_INTEGER
from rddsa._libraries.models.model import Model, is_true, not_null, ordered
from rddsa._libraries.models.table import Table, function_for

_NUMBER_FORMAT = "java/lang/NumberFormatException"
_PRIMITIVES = {box: letter for letter, box in BOXES.items()}

ALL_BOXES = Table(tuple(BOXES.values()), plain=True)
ALL_BOXES.inline(
    "booleanValue() byteValue() charValue() shortValue() intValue() longValue() floatValue() doubleValue()"
)
ALL_BOXES.harmless("toString() hashCode(*) compare(*)")
ALL_BOXES.inline("compareTo(*)")
ALL_BOXES.harmless("toString(boolean) toString(byte) toString(char) toString(short) toString(float) toString(double)")


@ALL_BOXES.model("equals(Object)")
def _equals(m: Model) -> None:
    name = m.method.ref.owner
    m.returns_when(build.not_(build.instanceof(m.args[0], name)), build.ZERO)
    if _PRIMITIVES[name] not in "FD":
        value = FieldRef(name, "value", _PRIMITIVES[name])
        m.returns(build.as_int(build.eq(m.get(m.this, value), m.get(m.args[0], value))))


@ALL_BOXES.model(
    " ".join(f"valueOf({t})" for t in ("boolean", "byte", "char", "short", "int", "long", "float", "double"))
)
def _box(m: Model) -> None:
    _return_boxed(m, m.args[0])


def _return_boxed(m: Model, value: Term) -> None:
    name = m.method.ref.owner
    box = m.new(name, borrowed=True)
    m.set(box, FieldRef(name, "value", _PRIMITIVES[name]), value)
    m.returns(box)


def _parse_float(text: str, kind: str) -> float | None:
    """Only short plain decimals, which a double and then a float round as Java does."""
    return round_to(float(text), kind) if re.fullmatch(r"-?\d{1,3}(\.\d{1,3})?", text, re.ASCII) else None


@ALL_BOXES.model("parseFloat(String) parseDouble(String)")
def _parse_real(m: Model) -> None:
    kind, (text,) = m.result, m.args
    is_number = Function("isNumber({0})", "Z", lambda s: None if _parse_float(s, kind) is None else True)
    m.require_not_null(text)
    m.require(is_true(m.pure(is_number, text)), _NUMBER_FORMAT)
    m.returns(m.pure(function_for(m, lambda s: _parse_float(s, kind)), text))


def _parse_integer(m: Model) -> Term:
    key, text = (_PRIMITIVES[m.method.ref.owner], len(m.args)), m.args[0]
    m.require(build.all_of([not_null(text), is_true(m.pure(IS_INTEGER[key], *m.args))]), _NUMBER_FORMAT)
    m.assume(build.all_of([not_null(text), ordered(1, m.pure(LENGTH, text))]))
    return m.pure(PARSE_INTEGER[key], *m.args)


ALL_BOXES.model("parseByte(String) parseShort(String) parseInt(String) parseLong(String)")(
    lambda m: m.returns(_parse_integer(m))
)

INTEGERS = Table((BOXES["I"], BOXES["J"]))
INTEGERS.inline("max(*) min(*) sum(*) signum(*)")
INTEGERS.harmless("toString(*) toHexString(*) toBinaryString(*) toOctalString(*)")
INTEGERS.harmless("reverse(*) reverseBytes(*) rotateLeft(*) rotateRight(*)")
INTEGERS.model("parseInt(String,int) parseLong(String,int)")(lambda m: m.returns(_parse_integer(m)))
INTEGERS.model("valueOf(String) valueOf(String,int)")(lambda m: _return_boxed(m, _parse_integer(m)))
for _type, _bits in (("int", 32), ("long", 64)):
    INTEGERS.pure(f"bitCount({_type}) numberOfLeadingZeros({_type}) numberOfTrailingZeros({_type})", limits=(0, _bits))

SMALL_INTEGERS = Table((BOXES["B"], BOXES["S"]))
SMALL_INTEGERS.inline("toUnsignedInt(*)")

FLOATS = Table((BOXES["F"], BOXES["D"]))
FLOATS.inline("isNaN(*) isInfinite(*)")

BOOLEANS = Table((BOXES["Z"],))


@BOOLEANS.model("parseBoolean(String)")
def _parse_boolean(m: Model) -> None:
    m.returns_when(build.eq(m.args[0], build.NULL), build.ZERO)
    m.returns(m.pure(function_for(m, lambda s: s.lower() == "true" if s.isascii() else None), *m.args))


CHARACTERS = Table((BOXES["C"],))
CHARACTERS.model("isDigit(*)")(lambda m: m.returns(m.pure(IS_DIGIT, *m.args)))
CHARACTERS.pure("isLetter(*) isLetterOrDigit(*) isWhitespace(*) isUpperCase(*) isLowerCase(*)")
CHARACTERS.pure("isDefined(*) isAlphabetic(*) isJavaIdentifierStart(*) isJavaIdentifierPart(*) isSpaceChar(*)")
CHARACTERS.pure("forDigit(*) isHighSurrogate(*) isLowSurrogate(*) isISOControl(*)")
CHARACTERS.pure("toUpperCase(*) toLowerCase(*)")
CHARACTERS.pure("getNumericValue(*)")


@CHARACTERS.model("digit(*)")
def _digit(m: Model) -> None:
    value = m.copy(m.pure(function_for(m, None, (-1, 35)), *m.args))
    m.assume(build.any_of([build.lt(value, build.ZERO), build.lt(value, m.args[1])]))
    m.returns(value)


MATH = Table(("java/lang/Math",))
MATH.inline("abs(int) abs(long) max(int,int) max(long,long) min(int,int) min(long,long)")
MATH.inline("addExact(*) subtractExact(*) multiplyExact(int,int) negateExact(*) toIntExact(long)")
MATH.inline("incrementExact(*) decrementExact(*) floorDiv(*)")
MATH.pure("sqrt(double)", lambda x: math.sqrt(x) if x > 0 else None)
MATH.pure("pow(*) exp(*) log(*) log10(*) sin(*) cos(*) tan(*) atan(*) atan2(*) hypot(*) cbrt(*) signum(*) rint(*)")
MATH.pure("floor(*) ceil(*) round(*)")


@MATH.model("abs(float) abs(double) max(float,float) max(double,double) min(float,float) min(double,double)")
def _choose_float(m: Model) -> None:
    a, b = (*m.args, build.negate(m.args[0]))[:2]
    smaller, larger = (a, b) if m.method.ref.name == "min" else (b, a)
    m.returns_when(build.lt(smaller, larger), a)
    m.returns_when(build.lt(larger, smaller), b)
    with m.when(build.eq(a, b)):
        m.returns_when(None, a)  # Equal numbers may still be the two zeros.
        m.returns(b)
    m.returns_when(build.ne(a, a), a)
    m.assume(build.ne(b, b))
    m.returns(b)


@MATH.model("floorMod(int,int) floorMod(long,long)")
def _floor_mod(m: Model) -> None:
    dividend, divisor = m.args
    zero = build.const(0, divisor.sort)
    m.require(build.ne(divisor, zero), "java/lang/ArithmeticException")
    remainder = m.copy(build.binary("rem", dividend, divisor))
    with m.when(build.lt(zero, divisor)):
        m.returns_when(build.le(zero, remainder), remainder)
        result = m.copy(build.binary("add", remainder, divisor))
        m.assume(ordered(0, result))
        m.returns(result)
    m.returns_when(build.le(remainder, zero), remainder)
    m.returns(build.binary("add", remainder, divisor))


@MATH.model("random()")
def fraction(m: Model) -> None:
    value = m.havoc(m.result)
    below_one = 1 - 2.0 ** (-24 if m.result == "F" else -53)
    m.assume(ordered(0, value, build.const(below_one, m.result)))
    m.returns(value)
