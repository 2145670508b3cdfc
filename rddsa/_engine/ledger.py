"""What one run has proved so far: each snapshot may close more sites, and none is ever opened again.

A site that cannot fail from one snapshot on cannot fail from any later one, so proofs add up.
"""

from rddsa._engine.obligations import Obligations
from rddsa._frontend.ir.sites import Site


class Ledger:
    """Carries the proofs about the whole program from one snapshot to the next."""

    def __init__(self) -> None:
        self.closed_by: dict[Site, str] = {}
        self.still_open: set[Site] | None = None
        """None until the whole program has been analysed once."""
        self._unproved: set[Site] | None = None
        """The sites that a later snapshot may find open. Some of them are not listed as open now."""

    def has_proved(self, site: Site) -> bool:
        return self._unproved is not None and site not in self._unproved

    def record(self, obligations: Obligations) -> None:
        self.closed_by |= obligations.closed_by
        self.still_open = set(obligations.outcomes)
        self._unproved = obligations.unproved if self._unproved is None else obligations.unproved & self._unproved
