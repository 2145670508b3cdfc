"""Spending one step's time by cause, so that a cause with many hopeless sites cannot starve the others."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import zip_longest

from rddsa._frontend.ir.sites import Site

FEW_SITES = 8
"""With no more open than this, green may be near, and every site gets its full turn."""
_TURNS_PER_CAUSE = 2
"""How many full turns a cause may spend in a row without closing a site."""


class Rations:
    """Hands out sites, one of each cause in turn, and leaves out a cause once it has wasted its allowance."""

    def __init__(self, sites: Sequence[Site], cause_of: Callable[[Site], Hashable], seconds_per_site: float) -> None:
        self._causes = {site: cause_of(site) for site in sites}
        self._allowance = _TURNS_PER_CAUSE * seconds_per_site
        self._wasted: dict[Hashable, float] = defaultdict(float)

    def __iter__(self) -> Iterator[Site]:
        """In each round the larger cause comes first, since what closes one of its sites may close many."""
        groups = defaultdict(list)
        for site, cause in self._causes.items():
            groups[cause].append(site)
        for one_of_each in zip_longest(*sorted(groups.values(), key=len, reverse=True)):
            yield from filter(None, one_of_each)

    def allows(self, site: Site) -> bool:
        return self._wasted[self._causes[site]] < self._allowance

    def charge(self, site: Site, seconds: float, is_closed: bool) -> None:
        cause = self._causes[site]
        self._wasted[cause] = 0.0 if is_closed else self._wasted[cause] + seconds
