"""The Dual Task Assigner of Ho and Vaughan (AAAI 2012, Algorithm 1)."""

from collections import Counter
from collections.abc import Sequence
from operator import sub

import numpy as np

from mturk_dta.policies import prices
from mturk_dta.policies.base import Tally
from mturk_dta.policies.sample_means import SampleMeans


class DualTaskAssigner(SampleMeans):
    """Sample γm arrivals, price the tasks on them, then maximise estimated skill minus price."""

    name = "dta"
    rank = 3

    def _start(self) -> None:
        super()._start()
        prices.warm_up()
        self._sample: Counter[Tally] = Counter()
        self._results = 0
        self._learned = [] if self._sample_size else [0.0] * len(self._tasks)

    def _exploring(self) -> bool:
        return not self._learned

    def _scores(self, tally: Tally) -> Sequence[float]:
        return list(map(sub, self._estimates(tally), self._learned))

    def _prices(self) -> Sequence[float]:
        return self._learned

    def _on_take(self, tally: Tally, task: int) -> None:
        if not self._learned:
            self._sample[tally] += 1
            if self._given == self._sample_size:
                self._learn_prices()

    def _on_observe(self, tally: Tally, task: int, utility: float) -> None:
        SampleMeans._on_observe(self, tally, task, utility)
        self._results += 1
        # The paper has every result in hand when sampling ends. Ours may be late, so the
        # prices are only final once as many results have come in.
        if self._results == self._sample_size:
            self._learn_prices()

    def _on_release(self, tally: Tally, task: int) -> None:
        if not self._learned:
            self._sample[tally] -= 1

    def _learn_prices(self) -> None:
        skills = np.array([self._estimates(tally) for tally in self._sample])
        counts = np.array(list(self._sample.values()))
        budgets = np.array(self._budgets, float) * (self._sample_size / self._arrivals)
        self._learned = prices.solve(skills, counts, budgets).prices.tolist()
