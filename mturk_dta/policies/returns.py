"""How often a worker will come back, judged from the workers before them."""

from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from mturk_dta.policies.base import Tally
from mturk_dta.policies.prices import Floats

LONGEST = 200  # arrivals of one worker; later ones share this one's forecast
USUAL_STAY = 10  # further arrivals assumed where there is nothing to go by
GONE_AFTER = 3  # mean gaps between one worker's arrivals


@dataclass(frozen=True)
class Forecast:
    after_visit: Floats  # entry v: arrivals to expect after this one, of a worker who has had v
    by_worker: Floats  # arrivals to expect of each recent worker; zero for those who have left


class Returns:
    """The `size` workers seen most recently, and when each was last here."""

    def __init__(self, size: int) -> None:
        self.recent: OrderedDict[Tally, int] = OrderedDict()
        self._size = size
        self._waited = 10  # as if one gap of ten arrivals had been seen
        self._gaps = 1

    def note(self, tally: Tally, now: int) -> None:
        before = self.recent.pop(tally, None)
        self.recent[tally] = now
        if before is not None:
            self._waited += now - before
            self._gaps += 1
        elif len(self.recent) > self._size:
            self.recent.popitem(last=False)

    def forecast(self, now: int, remaining: int) -> Forecast:
        """What to expect within the `remaining` arrivals of the study."""
        gap = self._waited / self._gaps
        visits = np.array([sum(tally.given) for tally in self.recent], int)
        absence = (now - np.array(list(self.recent.values()))) / gap
        here = absence < GONE_AFTER
        stays = visits + USUAL_STAY * here  # a stay still going on is longer than it looks
        beyond = len(stays) - np.bincount(stays, minlength=LONGEST + 1).cumsum()
        further = beyond.sum() - beyond.cumsum()
        after_visit = np.minimum((further + USUAL_STAY) / (beyond + 1), remaining / gap)
        by_worker = after_visit[(visits - 1).clip(0, LONGEST)] * here * np.exp(-absence / 2)
        return Forecast(after_visit[: LONGEST + 1], by_worker)
