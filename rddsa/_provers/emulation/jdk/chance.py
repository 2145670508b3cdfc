"""The clock, calendars and random numbers. Each is drawn from the surroundings."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from rddsa._frontend.terms.arithmetic import RANGES
from rddsa._provers.emulation.intrinsics import DECLINE, JDK
from rddsa._provers.emulation.machine import Machine
from rddsa._provers.emulation.objects import OPAQUE, Age, Instance

_RANDOM, _LOCAL_RANDOM, _SECURE_RANDOM = (
    "java/util/Random",
    "java/util/concurrent/ThreadLocalRandom",
    "java/security/SecureRandom",
)
_CALENDAR, _GREGORIAN = "java/util/Calendar", "java/util/GregorianCalendar"
_LOCAL_TIMES = "java/time/LocalDateTime java/time/LocalDate java/time/LocalTime java/time/ZonedDateTime"
_HOUR = 3_600_000
_STEPS = {10: _HOUR, 11: _HOUR, 12: 60_000, 13: 1000, 14: 1}
"""The length of those of a calendar's fields that have one."""
_LATEST = 250_000_000_000_000

JDK.method("java/lang/System", "currentTimeMillis")(lambda m: m.surroundings.milliseconds())
JDK.method("java/lang/Math", "random")(lambda m: _fraction(m, 53))
JDK.method("jdk/internal/misc/CDS", "getRandomSeedForDumping")(lambda m: m.surroundings.draw(1, 1 << 62))
JDK.method("java/lang/Runtime", "getRuntime")(lambda m: m.singleton("java/lang/Runtime"))
JDK.method("java/lang/Runtime", "availableProcessors")(lambda m, this: m.surroundings.setting("processors", 1, 64))
JDK.method("java/time/Instant", "now()")(
    lambda m: m.delegate("java/time/Instant", "ofEpochMilli(J)Ljava/time/Instant;", m.surroundings.milliseconds())
)
JDK.method(_LOCAL_TIMES, "now()")(lambda m: m.emulated(m.callee.method.ref.owner, OPAQUE))
JDK.method(_LOCAL_TIMES, "toString", state=str)(lambda m, this: m.text(OPAQUE))
JDK.method("java/time/Instant", "toString")(lambda m, this: m.text(OPAQUE))


@JDK.method("java/lang/System", "nanoTime")
def _nanoseconds(m: Machine) -> int:
    origin = m.surroundings.setting("nanoTime", -int(m.live.snapshot.time) * 10**9, 1 << 60)
    return origin + m.surroundings.milliseconds() * 10**6 + m.surroundings.draw(0, 10**6 - 1)


# ---- random numbers


class _Dice:
    """The state of a generator whose seed is not known."""


JDK.method(f"{_RANDOM} {_SECURE_RANDOM}", "<init>()")(lambda m, this: this.emulate(_Dice()))
JDK.method(_LOCAL_RANDOM, "current")(lambda m: m.emulated(_LOCAL_RANDOM, _Dice()))
JDK.initialiser(f"{_RANDOM} {_LOCAL_RANDOM}")(lambda *_: {})
JDK.adopter(_RANDOM)(lambda m, copy: copy.emulate(_Dice()))


def _fraction(m: Machine, bits: int) -> float:
    return m.surroundings.draw(0, (1 << bits) - 1) / (1 << bits)


@JDK.method(
    "java/util/random/RandomGenerator",
    "nextInt",
    "nextLong",
    "nextBoolean",
    "nextDouble()",
    "nextFloat()",
    "nextBytes",
    covers_overrides=True,
    state=_Dice,
)
def _next(m: Machine, this: Instance, *given: Any) -> Any:
    result = m.callee.method.ref.descriptor[-1]
    if not this.cls.file.is_jdk:
        return DECLINE
    if result == "V":
        given[0].items[:] = [m.surroundings.draw(*RANGES["B"]) for _ in given[0].items]
        return None
    if result in "FD":
        return _fraction(m, 24 if result == "F" else 53)
    low, high = (given[0] if len(given) > 1 else 0, given[-1] - 1) if given else RANGES[result]
    if low > high:
        raise m.exception("java/lang/IllegalArgumentException")
    return m.surroundings.draw(low, high)


@JDK.method("java/util/UUID", "randomUUID")
def _identifier(m: Machine) -> Instance:
    high, low = m.surroundings.draw(*RANGES["J"]), m.surroundings.draw(0, (1 << 62) - 1)
    return m.construct("java/util/UUID", "JJ", high & ~0xF000 | 0x4000, low - (1 << 63))


@JDK.method("java/util/UUID", "toString")
def _spell_identifier(m: Machine, this: Instance) -> Instance:
    digits = "".join(f"{this.fields[f'java/util/UUID.{half}SigBits'] % (1 << 64):016x}" for half in ("most", "least"))
    return m.text("-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:])))


# ---- calendars


@dataclass
class _Calendar:
    """Its time zone is drawn."""

    milliseconds: int


@JDK.method(_CALENDAR, "getInstance")
def _calendar(m: Machine, *_: Any) -> Instance:
    return m.emulated(_GREGORIAN, _Calendar(m.surroundings.milliseconds()))


@JDK.method(_GREGORIAN, "<init>()", "<init>(TimeZone)", "<init>(TimeZone, Locale)")
def _new_calendar(m: Machine, this: Instance, *_: Any) -> None:
    this.emulate(_Calendar(m.surroundings.milliseconds()))


JDK.initialiser(_GREGORIAN)(lambda *_: {})
JDK.method(_CALENDAR, "getTimeInMillis", state=_Calendar)(lambda m, this: this.state.milliseconds)
JDK.method(_CALENDAR, "getTime", state=_Calendar)(
    lambda m, this: m.construct("java/util/Date", "J", this.state.milliseconds)
)


@JDK.method(_CALENDAR, "setTimeInMillis", state=_Calendar)
def _set_time(m: Machine, this: Instance, milliseconds: int) -> None:
    this.state.milliseconds = milliseconds


@JDK.method(_GREGORIAN, "add", state=_Calendar)
def _add(m: Machine, this: Instance, field: int, amount: int) -> None:
    this.state.milliseconds += amount * _STEPS[field]


@JDK.method(_CALENDAR, "get", state=_Calendar)
def _field(m: Machine, this: Instance, field: int) -> Any:
    if this.age is not Age.NEW or not 0 <= this.state.milliseconds < _LATEST:
        return DECLINE
    zone = m.surroundings.setting((_CALENDAR, this), -12, 14) * _HOUR
    time = datetime(1970, 1, 1) + timedelta(milliseconds=this.state.milliseconds + zone)
    weekday = time.isoweekday() % 7 + 1
    return {1: time.year, 2: time.month - 1, 5: time.day, 7: weekday, 11: time.hour, 12: time.minute, 13: time.second}[
        field
    ]
