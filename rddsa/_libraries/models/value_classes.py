"""The JDK classes whose private state is taken to be in order when a contract is derived. See docs/contracts.md.

Each checks its arguments with explicit throws, and holds nothing of the caller's that could change. A class belongs
here only if `python -m tests.soundness.derived` tries it against the real JDK.
"""

from rddsa._frontend.classfile.names import BOXES, STRING, FieldRef
from rddsa._libraries.models.races import CHANGE
from rddsa._libraries.models.table import Table

_TIME = (
    "DayOfWeek", "Duration", "Instant", "LocalDate", "LocalDateTime", "LocalTime", "Month", "MonthDay",
    "OffsetDateTime", "OffsetTime", "Period", "Year", "YearMonth", "ZoneOffset", "temporal/ChronoField",
    "temporal/ChronoUnit", "temporal/ValueRange",
)  # fmt: skip
IMMUTABLE = frozenset({
    STRING, *BOXES.values(), *(f"java/time/{name}" for name in _TIME), "java/math/BigDecimal", "java/math/BigInteger",
    "java/math/MathContext", "java/math/RoundingMode", "java/util/HexFormat", "java/util/UUID",
})  # fmt: skip
"""What their methods write are caches, which no caller can observe."""

UNSYNCHRONISED = frozenset({"java/util/BitSet", "java/util/StringJoiner"})
"""Their state is in order only while one thread at a time uses them."""
ENCAPSULATED = UNSYNCHRONISED | {"java/util/zip/Adler32", "java/util/zip/CRC32"}
"""They change. The analysis tracks none of their fields, so their code is never followed."""

CHANGEABLE = Table(tuple(sorted(ENCAPSULATED)), subclasses=True)
CHANGEABLE.model(f"{CHANGE}()")(lambda m: None)

_THEIR_PARTS = (
    "java/lang/CharacterData", "java/lang/StringLatin1", "java/lang/StringUTF16", "java/math/MutableBigInteger",
    "java/time/chrono/IsoChronology", "jdk/internal/util/DecimalDigits", "jdk/internal/util/HexDigits",
)  # fmt: skip
HELPERS = frozenset({
    "java/lang/AbstractStringBuilder", "java/lang/Enum", "java/lang/Math", "java/lang/StringBuilder",
    "java/util/Arrays", "java/util/Objects", "java/util/zip/Checksum", "jdk/internal/util/ArraysSupport",
    "jdk/internal/util/DateTimeHelper",
})  # fmt: skip
"""They work on whatever they are given, so a failure in them is their caller's."""

ALL_CLASSES_OF = {
    "java/math/BigDecimal": ("java/math/BigDecimal",),
    "java/math/BigInteger": ("java/math/BigInteger",),
}
"""The classes that a trusted class keeps in a field of this type. It copies an object of a subclass."""

FULL_TABLES = frozenset({"$VALUES", "ENUMS", "HOURS", "ZERO_THROUGH_TEN", "ZERO_SCALED_BY"})
"""Static arrays of enums and trusted classes that have no null in them."""

_YEARS, _MONTHS, _DAYS, _NANOS = (-999_999_999, 999_999_999), (1, 12), (1, 31), (0, 999_999_999)
_RANGES = {
    "Duration": {"nanos": _NANOS},
    "Instant": {"seconds": (-31_557_014_167_219_200, 31_556_889_864_403_199), "nanos": _NANOS},
    "LocalDate": {"year": _YEARS, "month": _MONTHS, "day": _DAYS},
    "LocalTime": {"hour": (0, 23), "minute": (0, 59), "second": (0, 59), "nano": _NANOS},
    "MonthDay": {"month": _MONTHS, "day": _DAYS},
    "Year": {"year": _YEARS},
    "YearMonth": {"year": _YEARS, "month": _MONTHS},
    "ZoneOffset": {"totalSeconds": (-64_800, 64_800)},
}


def is_trusted(name: str) -> bool:
    outermost = name.partition("$")[0] if name.endswith("Cache") else name
    return outermost in IMMUTABLE or outermost in ENCAPSULATED or name.startswith(_THEIR_PARTS)


def documented_range(field: FieldRef) -> tuple[int, int] | None:
    return _RANGES.get(field.owner.removeprefix("java/time/"), {}).get(field.name)


def is_never_null(field: FieldRef) -> bool:
    """For a final instance field."""
    return field.owner in IMMUTABLE and field.owner.startswith(("java/time/", "java/util/HexFormat"))
