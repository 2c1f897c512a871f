"""The paper's γ-greedy baseline."""

from mturk_dta.policies.base import Tally
from mturk_dta.policies.sample_means import SampleMeans


class GammaGreedy(SampleMeans):
    """Random with chance γ at every arrival, otherwise the worker's best task with budget left."""

    name = "gamma-greedy"
    rank = 2

    def _start(self) -> None:
        super()._start()
        self._coin = self._random.random()

    def _exploring(self) -> bool:
        return self._coin < self._gamma

    def _on_take(self, tally: Tally, task: int) -> None:
        self._coin = self._random.random()
