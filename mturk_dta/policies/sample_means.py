"""How the paper's policies learn: try each task once, then trust the observed means."""

from abc import abstractmethod
from collections.abc import Sequence

from mturk_dta.policies.base import Policy, Tally

UNKNOWN_SKILL = 0.5  # for a task that nobody has finished yet


class SampleMeans(Policy):
    """A subclass says when to explore, and may weigh the estimates against prices."""

    def _start(self) -> None:
        self._sample_size = round(self._gamma * self._arrivals)
        self._task_observed = [0] * len(self._tasks)
        self._task_means = [UNKNOWN_SKILL] * len(self._tasks)

    @abstractmethod
    def _exploring(self) -> bool:
        """Whether the next arrival is assigned at random."""

    def _pick(self, tally: Tally, offered: list[int]) -> tuple[int, bool]:
        given = tally.given
        if 0 in given and (untried := [task for task in offered if not given[task]]):
            return self._any(untried), True
        if self._exploring():
            return self._any(offered), True
        return self._best(self._scores(tally), offered), False

    def _scores(self, tally: Tally) -> Sequence[float]:
        return self._estimates(tally)

    def _estimates(self, tally: Tally) -> Sequence[float]:
        totals, means = tally.totals, self._task_means
        return [totals[i] / n if n else means[i] for i, n in enumerate(tally.observed)]

    def _on_observe(self, tally: Tally, task: int, utility: float) -> None:
        self._task_observed[task] += 1
        self._task_means[task] += (utility - self._task_means[task]) / self._task_observed[task]
