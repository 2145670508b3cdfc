"""Locales, formats and logging. Text that depends on the locale's data is marked as not known."""

import re
from typing import Any

from rddsa._frontend.classfile.names import BOXES, STRING, THROWABLE
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Array, Instance, Stuck, Text, known

_LOCALE, _LOGGER, _LEVEL = "java/util/Locale", "java/util/logging/Logger", "java/util/logging/Level"
_DATE_FORMAT, _SIMPLE_FORMAT = "java/text/DateFormat", "java/text/SimpleDateFormat"
_PLAIN, _DEFAULT = "plain", "default"
_SPECIFIER = re.compile(r"%(?:([-0,]?)([1-9][0-9]{0,2}))?(\.[0-9])?(.?)", re.S)
_DATE_PATTERN = re.compile(r"(?:[GyMdkHmsSEDFwWahKzZ]|[^A-Za-z']|'[^']*')*")
_EASTERN_DIGITS = str.maketrans("0123456789", "".join(map(chr, range(0x660, 0x66A))))
_WHOLE = {BOXES[letter] for letter in "BSIJ"}
_LEVELS = ("SEVERE", "WARNING", "INFO", "CONFIG", "FINE", "FINER", "FINEST")

JDK.initialiser(_LOCALE)(
    lambda m, _: {name: m.singleton(_LOCALE, (_PLAIN, name)) for name in ("ROOT", "US", "ENGLISH", "UK")}
)
JDK.method(_LOCALE, "getDefault")(lambda m, *_: m.singleton(_LOCALE, (_DEFAULT,)))


def has_plain_locale(m: Machine, locale: Instance | None) -> bool:
    """Whether letters and digits are as in English. The server may run in any locale."""
    return bool(locale and locale.state and locale.state[0] == _PLAIN) or not m.surroundings.setting(_LOCALE, 0, 1)


def formatted(m: Machine, *given: Any) -> str:
    """Takes a locale or none, a pattern and an array. An error in the pattern ends the run."""
    *locale, pattern, array = given
    values = iter(array.items)

    def convert(match: re.Match[str]) -> str:
        flag, width, precision, letter = match.groups("")
        if match[0] in ("%n", "%%"):
            return "\n" if letter == "n" else "%"
        value = next(values, DECLINE)
        if value is DECLINE or (letter != "f" and precision):
            raise Stuck("a format is not emulated")
        text = _converted(m, value, letter, flag)
        if text == OPAQUE or flag == "," or (width and (OPAQUE in text or (flag == "0" and text[0] == "-"))):
            return OPAQUE
        text = text.ljust(int(width)) if flag == "-" else text.rjust(int(width or 0), flag or " ")
        return text if letter != "d" or has_plain_locale(m, *locale or [None]) else text.translate(_EASTERN_DIGITS)

    return _SPECIFIER.sub(convert, known(pattern))


def _converted(m: Machine, value: Instance | None, letter: str, flag: str) -> str:
    name = value.cls.name if value else ""
    if letter == "s" and flag in ("", "-") and not m.is_instance(value, "java/util/Formattable"):
        return m.spell(value)
    if value and name in _WHOLE and (letter == "d" or (letter in ("x", "X") and flag != ",")):
        number = value.fields[f"{name}.value"]
        return format(number, letter) if number >= 0 or letter == "d" else OPAQUE
    if (letter, name) in (("c", BOXES["C"]), ("b", BOXES["Z"])) and flag in ("", "-"):
        return m.spell(value)
    if letter == "f" and name in (BOXES["D"], BOXES["F"]):
        return OPAQUE
    raise Stuck("a format is not emulated")


JDK.method(STRING, "format", "formatted")(lambda m, *given: m.text(formatted(m, *given)))


@JDK.method("java/text/MessageFormat", "format(String, Object[])")
def _message(m: Machine, pattern: Text, values: Array) -> Any:
    is_plain = all(value is None or value.cls.name in (STRING, *BOXES.values()) for value in values.items)
    return m.text(OPAQUE) if is_plain and re.fullmatch(r"(?:[^{}']|\{[0-9]\})*", known(pattern)) else DECLINE


# ---- dates

JDK.method("java/util/Date", "toString")(lambda m, this: m.text(OPAQUE))
JDK.method("java/util/TimeZone", "getTimeZone(String)", "getDefault")(
    lambda m, *_: m.emulated("sun/util/calendar/ZoneInfo", "")
)
JDK.constant(_DATE_FORMAT, "setTimeZone", "setLenient")


@JDK.method(_SIMPLE_FORMAT, "<init>(String)", "<init>(String, Locale)")
def _date_format(m: Machine, this: Instance, pattern: Text, *_: Any) -> Any:
    return this.emulate(None) and None if _DATE_PATTERN.fullmatch(known(pattern)) else DECLINE


@JDK.method(_DATE_FORMAT, "format(Date)")
def _date(m: Machine, this: Instance, date: Instance) -> Any:
    return m.text(OPAQUE) if this.cls.name == _SIMPLE_FORMAT and date.cls.name == "java/util/Date" else DECLINE


# ---- logging

JDK.initialiser(_LEVEL)(lambda m, _: {name: m.singleton(_LEVEL, name) for name in _LEVELS})
JDK.method(_LOGGER, "getLogger(String)")(lambda m, name: m.singleton(_LOGGER, known(name)))
JDK.method(_LOGGER, "isLoggable")(lambda m, this, level: m.surroundings.setting((this, level), 0, 1))


@JDK.method(_LOGGER, "log", *(name.lower() for name in _LEVELS))
def _log(m: Machine, this: Instance, *given: Instance) -> Any:
    """Nothing comes of it, unless it could run the application's code."""
    hierarchy, plain = m.linker.hierarchy, (STRING, _LEVEL, THROWABLE, *BOXES.values())
    values = [item for value in given for item in (value.items if isinstance(value, Array) else [value]) if item]
    parents = (parent for name in m.initial.instantiated for parent in hierarchy.supertypes(name))
    if any(parent.startswith("java/util/logging/") for parent in parents):
        return DECLINE
    return None if all(any(m.is_instance(value, name) for name in plain) for value in values) else DECLINE
