"""Taking the user's word for a site or a blind spot, and saying so in every verdict that rests on it."""

from collections.abc import Iterable

from rddsa._frontend.classfile.names import java_name
from rddsa._frontend.ir.sites import Site
from rddsa._launch.scope import Vouch
from rddsa._report.verdict import Finding


def _method_name(site: Site) -> str:
    return f"{java_name(site.method.owner)}.{site.method.name}"


def _covers(vouch: Vouch, site: Site) -> bool:
    names = f"{site.file}:{site.line}", _method_name(site), f"{_method_name(site)}:{site.line}"
    return vouch.site in names and vouch.kind in (None, site.kind)


class Vouching:
    """Matches the user's vouches against open sites and blind spots."""

    def __init__(self, vouches: Iterable[Vouch]) -> None:
        self._vouches = tuple(vouches)
        self._blind_spots: dict[str, None] = {}
        """Proofs add up over snapshots, so one that was ever accepted stays among the assumptions."""

    def accepts_blind_spot(self, spot: str) -> bool:
        vouch = next((v for v in self._vouches if v.blind_spot and v.blind_spot in spot), None)
        if vouch:
            self._blind_spots[f"Vouched for ({vouch.reason}): no harm comes from the blind spot {spot}."] = None
        return vouch is not None

    def apply(self, found: dict[Site, Finding]) -> tuple[dict[Site, Finding], tuple[str, ...]]:
        """The sites that stay open, and the sentences for the verdict's assumptions."""
        left, sentences = {}, dict(self._blind_spots)
        for site, finding in found.items():
            if vouch := next((vouch for vouch in self._vouches if _covers(vouch, site)), None):
                place = f"{_method_name(site)}:{site.line}"
                sentences[f"Vouched for ({vouch.reason}): the {site.kind} site at {place} does not fail."] = None
            else:
                left[site] = finding
        return left, tuple(sentences)
