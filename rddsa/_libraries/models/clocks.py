"""Models for the parts of `java.time` that read the clock or look up zones, neither of which can be derived."""

from rddsa._frontend.classfile.names import FieldRef
from rddsa._frontend.terms.term import Function
from rddsa._libraries.models.dates import use_default_zone
from rddsa._libraries.models.model import Model, is_true
from rddsa._libraries.models.table import Table

_DATE_TIME = "java/time/DateTimeException"
TIMES = Table(
    tuple(
        f"java/time/{name}"
        for name in ("Instant", "LocalDate", "LocalTime", "LocalDateTime", "OffsetDateTime", "ZonedDateTime")
    )
)
ZONE_IDS = Table(("java/time/ZoneId",))
_CLOCK_LIMITS = {
    FieldRef("java/time/Instant", "seconds", "J"): 1 << 40,
    FieldRef("java/time/LocalDate", "year", "I"): 40_000,
}
"""No operating system's clock can be set beyond these, so a deadline that is computed from it cannot overflow."""


@TIMES.model("now() now(ZoneId)")
@ZONE_IDS.model("systemDefault()")
def _now(m: Model) -> None:
    """`ZoneId` has only the JDK's subclasses."""
    m.require_not_null(*m.args)
    if not m.args and not m.method.ref.owner.endswith("Instant"):
        use_default_zone(m)
    for ref, limit in _CLOCK_LIMITS.items():
        if ref.owner == m.method.ref.owner:
            made = m.new(ref.owner, borrowed=True)
            m.set(made, ref, m.number(-limit, limit, ref.descriptor))
            m.returns(made)


_IS_ZONE = Function("isZone({0})", "Z", lambda name: True if name in ("UTC", "GMT", "Z") else None)


@ZONE_IDS.model("of(String)")
def _zone(m: Model) -> None:
    m.require_not_null(*m.args)
    m.require(is_true(m.pure(_IS_ZONE, m.args[0])), _DATE_TIME)


TIMES.omits(
    "calls:Comparable.compareTo keeps:0 raises:ClassCastException raises:IllegalStateException",
    "A zone cannot change, and its rules keep a cache of their own by year.",
    "now(ZoneId)",
)
ZONE_IDS.omits(
    "raises:IllegalArgumentException", "The prefix that it passes on is one that it has tested for.", "of(String)"
)
