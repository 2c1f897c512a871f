"""How often a worker will come back, judged from the workers before them."""

from collections import OrderedDict

import numpy as np

from mturk_dta.policies.base import Record
from mturk_dta.policies.prices import Floats

REMEMBERED = 1500  # workers; bounds the cost of a refit
LONGEST = 200  # arrivals of one worker; later ones share this one's forecast
USUAL_STAY = 10  # further arrivals assumed of a worker who has not left yet
GONE_AFTER = 3  # mean gaps between one worker's arrivals


class Returns:
    """The workers seen most recently, and when each was last here."""

    def __init__(self) -> None:
        self.last_seen: OrderedDict[Record, int] = OrderedDict()
        self._waited = 10
        self._gaps = 1

    def note(self, record: Record, now: int) -> None:
        before = self.last_seen.pop(record, None)
        self.last_seen[record] = now
        if before is not None:
            self._waited += now - before
            self._gaps += 1
        elif len(self.last_seen) > REMEMBERED:
            self.last_seen.popitem(last=False)

    def forecast(self, now: int, remaining: int) -> Floats:
        """Entry v: the arrivals still to expect after this one, of a worker who has had v."""
        gap = self._waited / self._gaps
        stays = np.array(
            [
                sum(record.given) + (USUAL_STAY if now - seen < GONE_AFTER * gap else 0)
                for record, seen in self.last_seen.items()
            ],
            dtype=int,
        )
        beyond = np.bincount(stays, minlength=LONGEST + 2)[:0:-1].cumsum()  # from the longest down
        further = beyond.cumsum() - beyond
        expected = ((further + USUAL_STAY) / (beyond + 1))[::-1]
        return np.minimum(expected[: LONGEST + 1], remaining / gap)
