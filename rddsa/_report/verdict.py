"""A verdict, and its form in the log."""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from rddsa._frontend.classfile.names import MethodRef, java_name
from rddsa._frontend.ir.sites import Site
from rddsa._report.causes import UNEXPLAINED, Cause, cause_entries

ASSUMPTIONS = (
    "The VM does not fail (out of memory, a JDK buffer or collection at its size limit, stack overflow, linkage), "
    "and no debugger or other agent alters the program.",
    "A checked exception that the JDK raises is a fault of the environment, not an error. "
    "Its handlers and finally blocks are still analysed.",
    "Class files that are still to be loaded do not change after the snapshot.",
    "The JDK behaves as the shipped models say. System.in, out and err are whatever the snapshot shows.",
    "Threads interleave sequentially consistently.",
)
_TRUSTED = (
    "The environment does not fail (--trust-environment): a site counts as safe if it can be reached only through "
    "a handler of a checked exception that the JDK raises, or if it fails only by the JDK wrapping an IOException."
)
_NARROWED = "The scope is narrowed to {}. An error may happen at any site outside it."

UNREACHABLE, FORWARD, VOUCHED, ENVIRONMENT = "unreachable", "forward", "vouched", "environment"
"""What closes a site without a prover."""


class Notice(NamedTuple):
    """An event from the analyst that is no verdict."""

    name: str
    fields: dict[str, Any]


class InternalError(NamedTuple):
    """A fault of our own, which has cost the proofs of one step."""

    step: str
    message: str

    def __str__(self) -> str:
        return f"internal error in {self.step}: {self.message}"


class Finding(NamedTuple):
    """Why a site is open."""

    status: str
    """`witnessed`, `possible` or `unknown`."""
    condition: str
    reason: str | None = None
    details: dict[str, Any] | None = None
    """More keys for its entry in the log."""
    cause: Cause = UNEXPLAINED


@dataclass(frozen=True)
class Verdict:
    """What is proved from one snapshot."""

    snapshot_time: float
    pause_ms: float
    settled: bool
    sites: frozenset[Site]
    unreachable: int
    open: dict[Site, Finding]
    blind_spots: tuple[str, ...]
    opaque_calls: tuple[str, ...] = ()
    vouched: tuple[str, ...] = ()
    """The assumptions that are the user's own."""
    closed_by: dict[Site, str] = field(default_factory=dict)
    """A safe site that is not here was closed by the forward analysis."""
    is_cut_short: bool = False
    """A longer pause would have read more."""
    narrowed: tuple[str, ...] = ()
    """How the user has narrowed the scope, in phrases such as `sites other than null`."""
    internal_errors: tuple[InternalError, ...] = ()
    """All that this analyst has met so far."""
    trusts_environment: bool = False

    @cached_property
    def by_instruction(self) -> dict[tuple[MethodRef, int], list[Site]]:
        index = defaultdict(list)
        for site in self.sites:
            index[site.method, site.offset].append(site)
        return dict(index)

    @property
    def is_green(self) -> bool:
        return not self.open and not self.blind_spots

    def _count_techniques(self) -> dict[str, int]:
        counts = Counter(self.closed_by.get(site, FORWARD) for site in self.sites if site not in self.open)
        return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))

    def as_event(self) -> dict[str, Any]:
        total = len(self.sites)
        trusted = [_TRUSTED] if self.trusts_environment else []
        event: dict[str, Any] = {
            "snapshot_time": self.snapshot_time,
            "light": "green" if self.is_green else "red",
            "settled": self.settled,
            "pause_ms": round(self.pause_ms, 3),
            "cut_short": self.is_cut_short,
            "sites": {
                "total": total,
                "safe": total - len(self.open),
                "unreachable": self.unreachable,
                "open": len(self.open),
            },
            "sites_by_kind": dict(sorted(Counter(site.kind.value for site in self.sites).items())),
            "closed_by": self._count_techniques(),
            "open": site_entries(self.open),
            "causes": cause_entries(finding.cause for finding in self.open.values()),
            "blind_spots": list(self.blind_spots),
            "opaque_calls": list(self.opaque_calls),
            "assumptions": [*ASSUMPTIONS, *trusted, *map(_NARROWED.format, self.narrowed), *self.vouched],
            "narrowed": list(self.narrowed),
            "vouched": len(self.vouched),
            "trust_environment": self.trusts_environment,
        }
        if self.internal_errors:
            event["internal_errors"] = list(map(str, self.internal_errors))
        return event


def site_entries(found: dict[Site, Finding]) -> list[dict[str, Any]]:
    """Witnessed sites come first, then by class and line."""

    def order(site: Site) -> tuple[object, ...]:
        return found[site].status != "witnessed", site.method.owner, site.line or 0, site.position()

    return [_open_site(site, found[site]) for site in sorted(found, key=order)]


def no_verdict(reason: str) -> Verdict:
    """Red, with nothing judged."""
    return Verdict(time.time(), 0.0, True, frozenset(), 0, {}, (reason,))


def _open_site(site: Site, finding: Finding) -> dict[str, Any]:
    entry = {
        "kind": site.kind.value,
        "class": java_name(site.method.owner),
        "method": site.method.name,
        "file": site.file,
        "line": site.line,
        "offset": site.offset,
        "status": finding.status,
        "condition": finding.condition,
        "cause": finding.cause.text,
    }
    more = {"reason": finding.reason, **(finding.details or {})}
    return entry | {key: value for key, value in more.items() if value}
