"""The `adaptive` policy: pooled skills, a bonus for learning, and prices that keep moving."""

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from mturk_dta.policies import prices
from mturk_dta.policies.base import TIE, Policy, Record
from mturk_dta.policies.prices import Floats
from mturk_dta.policies.returns import LONGEST, Returns
from mturk_dta.policies.worker_types import WorkerTypes

CURIOSITY = 0.5
PRICE_STEP = 0.05
SAMPLE = 400  # past arrivals that stand in for those to come
REFIT_SHARE = 0.3  # of the arrivals so far, between refits
REFIT_GAP = 20  # arrivals, at least

Number = TypeVar("Number", float, Floats)


class Adaptive(Policy):
    """Maximises expected skill + what the result would teach − price. `gamma` plays no part."""

    name = "adaptive"
    rank = 4

    def _start(self) -> None:
        prices.warm_up()
        _blas()
        tasks = len(self._tasks)
        self._types = WorkerTypes(tasks)
        self._returns = Returns()
        self._sample = np.zeros((SAMPLE, 3, tasks))
        self._clock = 0  # counts released arrivals too, so it never runs back
        self._next_refit = REFIT_GAP
        self._price = [0.0] * tasks
        self._plan_learning(np.zeros(tasks))

    def _pick(self, record: Record, offered: list[int]) -> tuple[int, bool]:
        observed, given = record.observed, record.given
        skills = self._types.posterior(observed, record.totals)
        curiosity = self._curiosity[min(sum(given), LONGEST)]
        scores = [0.0] * len(skills)
        greediest = float("-inf")
        for task in offered:
            mean, variance, noise = skills[task]
            margin = mean - self._price[task]
            lesson = _lesson(variance, noise, given[task] - observed[task])
            scores[task] = margin + curiosity * lesson + self._task_doubt[task]
            if margin > greediest:
                greediest = margin
        task = self._best(scores, offered)
        return task, skills[task][0] - self._price[task] < greediest - TIE

    def _estimates(self, record: Record) -> Sequence[float]:
        return [mean for mean, _, _ in self._types.posterior(record.observed, record.totals)]

    def _prices(self) -> Sequence[float]:
        return self._price

    def _on_observe(self, record: Record, task: int, utility: float) -> None:
        self._types.note(task, utility, record.observed[task], record.totals[task])

    def _on_take(self, record: Record, task: int) -> None:
        self._remember(record, task)
        self._clock += 1
        self._returns.note(record, self._clock)
        remaining = self._remaining()
        if not remaining:
            return
        if self._clock >= self._next_refit:
            wait = REFIT_SHARE * min(self._clock, 2 * remaining)
            self._next_refit = self._clock + max(REFIT_GAP, int(wait))
            with _blas().limit(limits=1, user_api="blas"):
                self._refit(remaining)
        else:
            self._nudge_prices(task, remaining)

    def _remember(self, record: Record, task: int) -> None:
        """Keep a sample of what was known at each arrival, leaning to the recent ones."""
        slot = self._clock
        if slot >= SAMPLE:
            slot = int(self._random.random() * max(SAMPLE, slot / 2))
        if slot < SAMPLE:
            self._sample[slot] = record.observed, record.totals, record.given
            self._sample[slot, 2, task] -= 1

    def _remaining(self) -> int:
        """Arrivals still to serve. Past the planned number, assume they use up the budgets."""
        budget = sum(map(self._left.__getitem__, self._open))
        planned = self._arrivals - self._given
        return planned if 0 < planned < budget else budget

    def _nudge_prices(self, task: int, remaining: int) -> None:
        """A dual gradient step: a task used faster than its budget allows gets dearer."""
        step = PRICE_STEP / (min(self._clock, remaining) + REFIT_GAP) ** 0.5
        price, left, fall = self._price, self._left, step / remaining
        price[task] += step
        for other in self._open:
            lower = price[other] - fall * left[other]
            price[other] = lower if lower > 0 else 0.0

    def _refit(self, remaining: int) -> None:
        recent = self._returns.last_seen
        observed = np.array([record.observed for record in recent], float)
        self._types.fit(observed, np.array([record.totals for record in recent]))
        self._plan_learning(observed.sum(axis=0))
        observed, totals, given = self._sample[: self._clock].swapaxes(0, 1)
        means, variances = self._types.posteriors(observed, totals)
        visits = given.sum(axis=1, keepdims=True).astype(int).clip(max=LONGEST)
        lessons = _lesson(variances, self._types.noise, given - observed)
        worth = means + np.take(self._curiosity, visits) * lessons + self._task_doubt
        counts = np.full(len(worth), remaining / len(worth))
        self._price = prices.solve(worth, counts, np.maximum(self._left, 0)).prices.tolist()

    def _plan_learning(self, observed: Floats) -> None:
        further = self._returns.forecast(self._clock, self._remaining())
        self._curiosity: list[float] = (CURIOSITY * np.sqrt(np.log1p(further))).tolist()
        # Where budgets leave a choice of tasks, one that began badly must get another try.
        self._task_doubt: list[float] = np.sqrt(self._types.noise / (observed + 1)).tolist()


def _lesson(variance: Number, noise: Number, unfinished: Number) -> Number:
    """How far one more result is likely to move an estimate, once unfinished work is in."""
    variance = variance * noise / (noise + unfinished * variance)
    return variance / (variance + noise) ** 0.5


@cache
def _blas() -> ThreadpoolController:
    """On matrices this small, BLAS threads only spin, and would make rounding vary by machine."""
    return ThreadpoolController()
