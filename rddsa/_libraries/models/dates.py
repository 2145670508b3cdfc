"""Models for dates, calendars, time zones and the formats of `java.text`. None of them is thread-safe."""

import re

from rddsa._frontend.classfile.names import OBJECT, STRING
from rddsa._frontend.terms import build
from rddsa._frontend.terms.term import Function
from rddsa._libraries.models.ghosts import IS_ODD, VERSION
from rddsa._libraries.models.java_lang import STANDARD_ERROR
from rddsa._libraries.models.model import ILLEGAL_ARGUMENT, Model, element_of, is_true, not_null, ordered
from rddsa._libraries.models.races import CHANGE, require_no_race
from rddsa._libraries.models.table import Table

_DATE, _ZONE, _CALENDAR = (f"java/util/{name}" for name in ("Date", "TimeZone", "Calendar"))
_DATE_PATTERN = re.compile(r"(?:[GyYMLwWDdFEuaHkKhmsSzZ]|X{1,3}(?!X)|'[^']*'|[^A-Za-z'])*")
_IS_DATE_PATTERN = Function(
    "isDatePattern({0})", "Z", lambda text: True if len(text) < 200 and _DATE_PATTERN.fullmatch(text) else None
)
_IS_PLAIN_MESSAGE = Function(
    "isPlainMessageFormat({0})", "Z", lambda text: True if re.fullmatch(r"(?:[^{}']|''|\{[0-9]\})*", text) else None
)
_ERA, _ZONE_OFFSET, _FIELD_COUNT = 0, 15, 17
_FIELD_RANGES = {
    2: (0, 11), 5: (1, 31), 6: (1, 366), 7: (1, 7), 9: (0, 1), 10: (0, 11), 11: (0, 23), 12: (0, 59), 13: (0, 59),
    14: (0, 999),
}  # fmt: skip
"""By the number that `Calendar` gives the field: the month, the days, and the parts of the time of day."""

ZONES = Table((_ZONE,), subclasses=True, plain=True)
ZONES.harmless("getID() getRawOffset() getOffset(long)")


@ZONES.model("getTimeZone(String)")
def _find_zone(m: Model) -> None:
    """JDK 25 prints a warning for a name of three letters."""
    stream = m.load(STANDARD_ERROR)
    m.require_not_null(stream, *m.args)
    m.require_plain(stream)


@ZONES.model("getDefault()")
def use_default_zone(m: Model) -> None:
    """Any zone of the application's may be the default."""
    m.require_plain(m.havoc(f"L{_ZONE};", nullable=False))


DATES = Table((_DATE,), plain=True)
DATES.harmless("<init>() <init>(long)")
CALENDARS = Table((_CALENDAR, "java/util/GregorianCalendar"))
FORMATS = Table(("java/text/SimpleDateFormat",))
for _table in (DATES, CALENDARS, FORMATS):
    _table.model(f"{CHANGE}()")(lambda m: None)


@DATES.model("$plain() getTime() setTime(long) hashCode() toInstant() before(Date) after(Date) compareTo(Date)")
def _use_date(m: Model) -> None:
    m.accept_arguments()
    require_no_race(m, m.this, changes=m.method.ref.name == "setTime")
    use_default_zone(m)  # A live date may be kept as fields of a calendar.


@DATES.model("equals(Object)")
def _equal_dates(m: Model) -> None:
    m.require_plain(m.this)
    with m.when(build.instanceof(m.args[0], _DATE)):
        m.require_plain(m.args[0])


@DATES.model("toString()")
def _spell_date(m: Model) -> None:
    require_no_race(m, m.this, changes=True)
    use_default_zone(m)


def _enter(m: Model) -> None:
    """A call without a model, such as `setLenient` on a calendar, leaves the version unknown as a race does."""
    m.give_up_when(is_true(m.get(m.this, IS_ODD)))
    m.accept_arguments()
    require_no_race(m, m.this, changes=True)


CALENDARS.model("getTimeInMillis() setTimeInMillis(long) setTime(Date) setTimeZone(TimeZone) clear()")(_enter)
FORMATS.model("setTimeZone(TimeZone) setLenient(boolean) toPattern()")(_enter)


@CALENDARS.model("getInstance(*) <init>() <init>(TimeZone) <init>(Locale) <init>(TimeZone,Locale)")
def _new_calendar(m: Model) -> None:
    m.accept_arguments()
    use_default_zone(m)
    m.returns(m.new(_CALENDAR) if m.method.is_static else None)


@CALENDARS.model("getTime()")
@FORMATS.model("format(Date) parse(String)")
def _convert(m: Model) -> None:
    _enter(m)
    use_default_zone(m)
    m.returns(m.new(_DATE) if m.result == f"L{_DATE};" else None)


@CALENDARS.model("add(int,int) set(int,int)")
def _change_field(m: Model) -> None:
    """A wrong era is refused only later."""
    m.give_up_when(build.not_(ordered(_ERA + 1, m.args[0], _ZONE_OFFSET - 1)))
    _enter(m)


@CALENDARS.model("get(int)")
def _get_field(m: Model) -> None:
    m.require(ordered(0, m.args[0], _FIELD_COUNT - 1), "java/lang/ArrayIndexOutOfBoundsException")
    _enter(m)
    with m.when(build.eq(m.get(m.this, VERSION), m.get(m.this, VERSION))):
        for field, (low, high) in _FIELD_RANGES.items():
            with m.when(build.eq(m.args[0], build.const(field))):
                m.returns(m.number(low, high))


@FORMATS.model("<init>(String) <init>(String,Locale)")
def _new_format(m: Model) -> None:
    m.accept_arguments()
    m.require(is_true(m.pure(_IS_DATE_PATTERN, m.args[0])), ILLEGAL_ARGUMENT)
    use_default_zone(m)


MESSAGES = Table(("java/text/MessageFormat",))


@MESSAGES.model("format(String,Object[])")
def _format_message(m: Model) -> None:
    pattern, arguments = m.args
    m.require_not_null(pattern)
    m.require(is_true(m.pure(_IS_PLAIN_MESSAGE, pattern)), "java/lang/RuntimeException")
    use_default_zone(m)
    with m.when(not_null(arguments)), m.repeatedly():
        item = m.load(element_of(arguments, m.index_below(build.length(arguments)), m.types[1]))
        with m.when(build.any_of(build.instanceof(item, name) for name in ("java/lang/Number", _DATE))):
            m.require_plain(item)
        with m.when(not_null(item)):
            m.call(OBJECT, "toString", f"()L{STRING};", item)


CALENDARS.omits(
    "calls:TimeZone.* keeps:* null:held",
    "The zone is one of the JDK's, is not null, and has no state that a model tracks.",
)
CALENDARS.omits(
    "raises:ArrayIndexOutOfBoundsException raises:IllegalArgumentException",
    "The model gives up on a field that is out of range.",
    "add(int,int) set(int,int)",
)
CALENDARS.omits(
    "raises:ClassCastException shares",
    "A locale's keys are characters, and each call makes a new calendar.",
    "getInstance(*)",
)
DATES.omits("raises:IllegalArgumentException", "A date's own calendar is lenient.", "equals(Object)")
FORMATS.omits(
    "calls:Calendar.* calls:NumberFormat.* null:held raises:ClassCastException",
    "It has just made these parts itself, from the JDK's data for the locale.",
    "<init>(String) <init>(String,Locale)",
)
FORMATS.omits("returns-null", "It throws where the method that it calls answers null.", "parse(String)")
MESSAGES.omits(
    "null:returned raises:ClassCastException raises:IllegalArgumentException",
    "The model may raise anything for a pattern with formats, and gives up on a number that has no model.",
)
FORMATS.omits(
    "calls:Comparable.compareTo calls:Object.toString",
    "It looks up the names of zones in the JDK's own tables.",
    "format(Date)",
)
MESSAGES.omits("keeps:1 null:held", "Only a number of the JDK's is formatted as one, and null is spelt out.")
ZONES.omits(
    "raises:ArithmeticException raises:*Format*Exception",
    "The format of its warning is a constant.",
    "getTimeZone(String)",
)
