"""Summaries that are stated by hand, for common methods of the value classes whose bytecode gives none.

They are tried on the real JDK together with the derived ones. A number that outgrows 2^31 bits by sums and products
alone counts as a JDK buffer at its size limit.
"""

import re

from rddsa._analysis.derivation.intrinsics import ARITHMETIC, Call, Intrinsic, Intrinsics
from rddsa._analysis.derivation.values import LIBRARY, NEW, ORDINAL, Gap, Null, Ref, as_number, as_ref, exactly
from rddsa._analysis.values import LENGTHS
from rddsa._domains.interval import Interval
from rddsa._frontend.classfile.names import STRING, FieldRef, class_name, is_reference
from rddsa._frontend.terms import build
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, OUT_OF_BOUNDS

STATED = Intrinsics()
_DECIMAL, _INTEGER = "java/math/BigDecimal", "java/math/BigInteger"
_DURATION, _INSTANT, _UUID = "java/time/Duration", "java/time/Instant", "java/util/UUID"
_NUMBER_FORMAT = "java/lang/NumberFormatException"
_SCALE, _COMPACT = FieldRef(_DECIMAL, "scale", "I"), FieldRef(_DECIMAL, "intCompact", "J")
_SIGNUM = FieldRef(_INTEGER, "signum", "I")
_MODEST_SCALES = Interval(-100_000, 100_000)
"""To bring two of these to one scale takes a power of ten that is far from the limit."""
_UNNECESSARY = 7
"""The ordinal of the rounding mode that refuses to round."""


def _on_values(call: Call, fields: dict[FieldRef, Interval] | None = None, takes_null: bool = False) -> None:
    """It only reads its arguments, none of which may be of the application's classes, and gives a value."""
    if not all(value.is_exact for value in call.arguments if isinstance(value, Ref)):
        raise Gap("an argument may be of a subclass")
    if any(isinstance(value, Ref) and value.classes - {STRING} for value in _given_as(call, "java/lang/CharSequence")):
        raise Gap("it reads text of an unknown class")
    if not takes_null:
        call.dereferences_all()
    known = frozenset((fields or {}).items())
    if call.method.ref.name == "<init>":
        call.summary.exits = (as_ref(call.arguments[0])._replace(fields=known), *call.arguments[1:])
    elif is_reference(call.descriptor):
        is_array = call.descriptor[0] == "["
        made = exactly(class_name(call.descriptor), NEW if is_array else LIBRARY)
        call.summary.result = made._replace(fields=known)
        if not is_array:  # It may be one of the operands.
            sources = (
                value.sources for value in call.arguments if isinstance(value, Ref) and value.classes == made.classes
            )
            call.summary.result = call.summary.result._replace(sources=made.sources.union(*sources))


def _given_as(call: Call, name: str) -> list[object]:
    return [
        value for value, each in zip(call.arguments, call.method.parameters, strict=True) if class_name(each) == name
    ]


def _field(call: Call, position: int, ref: FieldRef) -> Interval:
    return as_number(as_ref(call.arguments[position]).field(ref) or Interval.full(ref.descriptor))


def _is_within(value: Interval, limits: Interval) -> bool:
    return limits.low <= value.low and value.high <= limits.high


def _raising(*exceptions: str) -> Intrinsic:
    def state(call: Call) -> None:
        _on_values(call)
        for exception in exceptions:
            call.fails(exception)

    return state


# ---- big numbers


def stated_constant(ref: FieldRef) -> Ref | None:
    """The initialisers take these from tables, whose elements are not told apart."""
    number = {"ZERO": 0, "ONE": 1, "TWO": 2, "TEN": 10}.get(ref.name)
    if number is None or ref.owner not in (_DECIMAL, _INTEGER):
        return None
    known = {_SCALE: 0, _COMPACT: number} if ref.owner == _DECIMAL else {_SIGNUM: min(number, 1)}
    fields = frozenset((field, Interval.of(value)) for field, value in known.items())
    return exactly(ref.owner, LIBRARY)._replace(fields=fields)


STATED.add(_INTEGER, "add(BigInteger) subtract(BigInteger) multiply(BigInteger) negate() abs() gcd(BigInteger)")(
    _on_values
)
STATED.add(_INTEGER, "and(BigInteger) or(BigInteger) xor(BigInteger) not() min(BigInteger) max(BigInteger)")(_on_values)
STATED.add(_INTEGER, "compareTo(BigInteger) toString() toString(int) toByteArray() doubleValue() floatValue()")(
    _on_values
)
STATED.add(_INTEGER, "<init>(String) <init>(String,int)")(_raising(_NUMBER_FORMAT))
STATED.add(_DECIMAL, "compareTo(BigDecimal) toString() doubleValue() floatValue() precision() unscaledValue()")(
    _on_values
)


STATED.add(_DECIMAL, "divide(BigDecimal) remainder(BigDecimal) intValueExact() longValueExact()")(_raising(ARITHMETIC))
STATED.add(_DECIMAL, "round(MathContext) divide(BigDecimal,MathContext) movePointLeft(int) movePointRight(int)")(
    _raising(ARITHMETIC)
)


@STATED.add(_INTEGER, "valueOf(long)")
def _integer_of(call: Call) -> None:
    value = as_number(call.arguments[0])
    signs = Interval(max(-1, min(value.low, 1)), min(1, max(value.high, -1)))
    _on_values(call, {_SIGNUM: signs})


@STATED.add(_INTEGER, "<init>(int,byte[])")
def _integer_from_bytes(call: Call) -> None:
    _on_values(call)
    if as_number(call.arguments[1]).constant not in (-1, 1):
        call.fails(_NUMBER_FORMAT)


@STATED.add(_INTEGER, "divide(BigInteger) remainder(BigInteger) mod(BigInteger)")
def _divide_integers(call: Call) -> None:
    _on_values(call)
    signs = _field(call, 1, _SIGNUM)
    if signs.holds(0) or (call.method.ref.name == "mod" and signs.low < 0):
        call.fails(ARITHMETIC)


@STATED.add(_INTEGER, "pow(int) shiftLeft(int) shiftRight(int)")
def _grow_integer(call: Call) -> None:
    _on_values(call)
    if not _is_within(as_number(call.arguments[1]), Interval(0, 64 if call.method.ref.name == "pow" else 1 << 20)):
        call.fails(ARITHMETIC)


@STATED.add(_DECIMAL, "<init>(int) <init>(long) valueOf(long) valueOf(long,int) <init>(BigInteger)")
def _decimal_of(call: Call) -> None:
    value, *scale = call.arguments[0 if call.method.is_static else 1 :]
    known = {_SCALE: as_number(scale[0]) if scale else Interval.of(0)}
    _on_values(call, known | {_COMPACT: value} if isinstance(value, Interval) else known)


@STATED.add(_DECIMAL, "<init>(double) valueOf(double)")
def _decimal_of_double(call: Call) -> None:
    _on_values(call, {_SCALE: Interval(-400, 1100)})
    call.fails(_NUMBER_FORMAT)


@STATED.add(_DECIMAL, "<init>(String)")
def _parse_decimal(call: Call) -> None:
    text = as_ref(call.arguments[1]).text or ""
    if plain := re.fullmatch(r"-?[0-9]{1,9}(?:\.([0-9]{1,9}))?", text):
        _on_values(call, {_SCALE: Interval.of(len(plain[1] or "")), _COMPACT: Interval.of(int(text.replace(".", "")))})
    else:
        _raising(_NUMBER_FORMAT)(call)


def _rescaled(call: Call, scale: Interval, *others: Interval) -> None:
    """The result has this scale, and powers of ten as large as any of these scales are needed on the way."""
    is_modest = all(_is_within(each, _MODEST_SCALES) for each in (scale, *others))
    _on_values(call, {_SCALE: scale} if is_modest else None)
    if not is_modest:
        call.fails(ARITHMETIC)


@STATED.add(_DECIMAL, "add(BigDecimal) subtract(BigDecimal)")
def _add_decimals(call: Call) -> None:
    a, b = _field(call, 0, _SCALE), _field(call, 1, _SCALE)
    _rescaled(call, Interval(max(a.low, b.low), max(a.high, b.high)), a, b)


@STATED.add(_DECIMAL, "multiply(BigDecimal)")
def _multiply_decimals(call: Call) -> None:
    a, b = _field(call, 0, _SCALE), _field(call, 1, _SCALE)
    _rescaled(call, Interval(a.low + b.low, a.high + b.high), a, b)


@STATED.add(_DECIMAL, "negate() abs()")
def _change_sign(call: Call) -> None:
    _on_values(call, {_SCALE: _field(call, 0, _SCALE)})


@STATED.add(_DECIMAL, "setScale(int,RoundingMode) divide(BigDecimal,int,RoundingMode) divide(BigDecimal,RoundingMode)")
def _round_decimal(call: Call) -> None:
    own, wanted = _field(call, 0, _SCALE), call.arguments[-2]
    scales = [own, _field(call, 1, _SCALE)] if call.method.ref.name == "divide" else [own]
    _rescaled(call, wanted if isinstance(wanted, Interval) else own, *scales)
    may_be_zero = call.method.ref.name == "divide" and not _is_nonzero(_field(call, 1, _COMPACT))
    if may_be_zero or _field(call, -1, ORDINAL).holds(_UNNECESSARY):
        call.fails(ARITHMETIC)


def _is_nonzero(compact: Interval) -> bool:
    """The smallest long says that the digits are kept elsewhere."""
    return not compact.holds(0) and not compact.holds(Interval.full("J").low)


@STATED.add(_DECIMAL, "intValue() longValue() toBigInteger() toPlainString()")
def _spell_out(call: Call) -> None:
    _on_values(call)
    if not _is_within(_field(call, 0, _SCALE), _MODEST_SCALES):
        call.fails("java/lang/RuntimeException")  # Which one depends on the JDK's release.


@STATED.add(_DECIMAL, "min(BigDecimal) max(BigDecimal)")
def _choose_decimal(call: Call) -> None:
    _on_values(call, {_SCALE: _field(call, 0, _SCALE).join(_field(call, 1, _SCALE))})


@STATED.add(_DECIMAL, "stripTrailingZeros()")
def _strip_zeros(call: Call) -> None:
    _on_values(call)
    if not _is_within(_field(call, 0, _SCALE), _MODEST_SCALES):
        call.fails(ARITHMETIC)


# ---- time

_PARSE_FAILURE = "java/time/format/DateTimeParseException"
for _name in ("Duration", "Instant", "LocalDate", "LocalDateTime", "LocalTime", "OffsetDateTime", "YearMonth"):
    STATED.add(f"java/time/{_name}", "parse(CharSequence)")(_raising(_PARSE_FAILURE))
    STATED.add(f"java/time/{_name}", "toString()")(_on_values)
STATED.add("java/time/Period", "parse(CharSequence)")(_raising(_PARSE_FAILURE, ARITHMETIC))


@STATED.add("java/time/LocalDate", "from(TemporalAccessor)")
@STATED.add("java/time/LocalTime", "from(TemporalAccessor)")
def _convert_to_own_class(call: Call) -> None:
    given = as_ref(call.arguments[0])
    if not given.is_exact or given.classes != {call.method.ref.owner}:
        raise Gap("it asks an object of another class for its parts")
    call.dereferences_all()
    call.summary.result = given._replace(null=Null.NEVER)


@STATED.add(_DURATION, "between(Temporal,Temporal)")
def _between(call: Call) -> None:
    """Newer releases count nanoseconds if the seconds are equal, and ranges do not show that this cannot overflow."""
    if not all(as_ref(value).is_exact and as_ref(value).classes == {_INSTANT} for value in call.arguments):
        call.is_left_to_bytecode = True
        return
    valid = Interval(-(1 << 55), 1 << 55)
    start, end = (_field(call, at, FieldRef(_INSTANT, "seconds", "J")).meet(valid) or valid for at in (0, 1))
    _on_values(call, {FieldRef(_DURATION, "seconds", "J"): Interval(end.low - start.high - 1, end.high - start.low)})


@STATED.add(_DURATION, "multipliedBy(long) dividedBy(long)")
def _scale_duration(call: Call) -> None:
    ref = FieldRef(_DURATION, "seconds", "J")
    seconds, factor = _field(call, 0, ref), as_number(call.arguments[1])
    largest = max(-seconds.low, seconds.high) + 1
    if call.method.ref.name == "multipliedBy":
        largest *= max(-factor.low, factor.high)
    else:
        call.fails(ARITHMETIC, build.eq(call.terms[1], build.const(0, "J")))
    limits = Interval(-largest - 1, largest)
    fits = _is_within(limits, Interval.full("J"))
    _on_values(call, {ref: limits} if fits else None)
    if not fits and (call.method.ref.name == "multipliedBy" or factor.holds(-1)):
        call.fails(ARITHMETIC)


# ---- identifiers and bytes

STATED.add(_UUID, "randomUUID() nameUUIDFromBytes(byte[]) toString()")(_on_values)
STATED.add(_UUID, "fromString(String)")(_raising(ILLEGAL_ARGUMENT))
STATED.add("java/util/HexFormat", "formatHex(byte[])")(_on_values)
STATED.add("java/util/HexFormat", "parseHex(CharSequence)")(_raising(ILLEGAL_ARGUMENT))


@STATED.add("java/util/HexFormat", "formatHex(byte[],int,int)")
def _format_range(call: Call) -> None:
    _on_values(call)
    _, array, start, end = call.terms
    call.requires_order(OUT_OF_BOUNDS, build.ZERO, start, end, build.length(array))


@STATED.add("java/util/BitSet", "valueOf(byte[]) valueOf(long[]) toByteArray()")
def _convert_bits(call: Call) -> None:
    _on_values(call)
    call.summary.has_trusted = True
    call.summary.result = as_ref(call.summary.result)._replace(sources=frozenset({NEW}))


@STATED.add("java/util/StringJoiner", "toString()")
def _join(call: Call) -> None:
    _on_values(call)
    call.summary.has_trusted = call.summary.changes_state = True  # Some releases merge the parts on the way.


# ---- arrays of numbers

_ARRAYS = "java/util/Arrays"
_TYPES = ("byte", "char", "short", "int", "long", "float", "double")
STATED.add(_ARRAYS, " ".join(f"mismatch({t}[],{t}[])" for t in _TYPES))(_on_values)
STATED.add(_ARRAYS, " ".join(f"compare({t}[],{t}[]) equals({t}[],{t}[])" for t in (*_TYPES, "boolean")))(
    lambda call: _on_values(call, takes_null=True)
)


@STATED.add(_ARRAYS, " ".join(f"binarySearch({t}[],{t})" for t in _TYPES))
def _search(call: Call) -> None:
    _on_values(call)
    longest = as_ref(call.arguments[0]).length.high
    call.summary.result = Interval(-longest - 1, longest - 1)


@STATED.add(_ARRAYS, " ".join(f"copyOfRange({t}[],int,int)" for t in (*_TYPES, "boolean")))
def _copy_range(call: Call) -> None:
    _on_values(call)
    array, start, end = call.terms
    call.requires_order(ILLEGAL_ARGUMENT, start, end)
    call.requires_order("java/lang/ArrayIndexOutOfBoundsException", build.ZERO, start, build.length(array))
    # The length wraps around before the range is checked.
    call.fails("java/lang/NegativeArraySizeException", build.lt(start, build.ZERO))
    call.fails(ILLEGAL_ARGUMENT, build.lt(start, build.ZERO))
    call.fails("java/lang/ArrayIndexOutOfBoundsException", build.lt(end, start))
    first, last = map(as_number, call.arguments[1:])
    lengths = LENGTHS.between(last.low - first.high, last.high - first.low) or LENGTHS
    is_given = as_ref(call.arguments[0]).is_given
    call.summary.result = as_ref(call.summary.result)._replace(length=lengths, is_given=is_given)


@STATED.add(_ARRAYS, " ".join(f"fill({t}[],int,int,{t})" for t in (*_TYPES, "boolean")))
def _fill_range(call: Call) -> None:
    array, start, end, _ = call.terms
    target = as_ref(call.arguments[0])
    call.dereferences_all()
    call.requires_order(ILLEGAL_ARGUMENT, start, end, is_internal=not target.is_given)
    for lower, upper in ((build.ZERO, start), (end, build.length(array))):
        call.requires_order("java/lang/ArrayIndexOutOfBoundsException", lower, upper, is_internal=not target.is_given)
    call.summary.write_array(target)
