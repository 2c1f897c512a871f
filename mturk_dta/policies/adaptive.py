"""The `adaptive` policy: pooled skills, a bonus for learning, and prices that keep moving."""

from collections.abc import Sequence
from functools import cache
from operator import sub
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from mturk_dta.policies import prices
from mturk_dta.policies.base import TIE, Policy, Tally
from mturk_dta.policies.pooled_skills import PooledSkills
from mturk_dta.policies.prices import Floats
from mturk_dta.policies.returns import LONGEST, Forecast, Returns

CURIOSITY = 0.9  # the largest bonus, in posterior deviations
PATIENCE = 3  # results' worth of later use at which the bonus nears its largest
PRICE_STEP = 0.025
SAMPLE = 400  # past arrivals that stand in for those to come
REGULAR = 5  # arrivals after which a worker's further ones weigh less in that sample
RETURNING_SHARE = 0.8  # of the arrivals to come, at most, are put down to workers now here
RECENT_WORKERS = 1000  # whose results the prior is fitted to
REFIT_CELLS = 100_000
REFIT_SHARE = 0.2  # of the arrivals so far, between refits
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
        self._skills = PooledSkills(tasks)
        # Each worker in a refit costs a tasks x tasks matrix, so more tasks mean fewer of them.
        affordable = max(20, REFIT_CELLS // tasks**2)
        self._returns = Returns(min(RECENT_WORKERS, affordable))
        self._sample = np.zeros((min(SAMPLE, 3 * affordable), 3, tasks))
        self._clock = 0  # counts released arrivals too, so it never runs back
        self._next_refit = REFIT_GAP
        self._price = [0.0] * tasks
        self._plan_learning(self._returns.forecast(0, self._remaining()))

    def _pick(self, tally: Tally, offered: list[int]) -> tuple[int, bool]:
        observed, given = tally.observed, tally.given
        mean, covariance = self._skills.posterior(observed, tally.totals)
        margins = list(map(sub, mean.tolist(), self._price))
        variances = covariance.diagonal().tolist()
        further = self._further[min(sum(given), LONGEST)]
        scores, greediest = margins.copy(), offered[0]
        for task in offered:
            bonus = _bonus(
                variances[task], self._noise[task], given[task] - observed[task], further
            )
            scores[task] += bonus + self._task_doubt[task]
            if margins[task] > margins[greediest]:
                greediest = task
        task = self._best(scores, offered)
        return task, margins[task] < margins[greediest] - TIE

    def _estimates(self, tally: Tally) -> Sequence[float]:
        mean, _ = self._skills.posterior(tally.observed, tally.totals)
        return [min(1.0, max(0.0, skill)) for skill in mean.tolist()]

    def _prices(self) -> Sequence[float]:
        return self._price

    def _on_observe(self, tally: Tally, task: int, utility: float) -> None:
        self._skills.note(task, utility, tally.observed[task], tally.totals[task])

    def _on_take(self, tally: Tally, task: int) -> None:
        self._remember(tally, task)
        self._clock += 1
        self._returns.note(tally, self._clock)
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

    def _remember(self, tally: Tally, task: int) -> None:
        """Keep a sample of what was known at each arrival, leaning to the recent ones."""
        slot, size = self._clock, len(self._sample)
        if slot >= size:
            slot = int(self._random.random() * max(size, slot / 2))
        if slot < size:
            self._sample[slot] = _history(tally)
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
        recent = np.array([_history(tally) for tally in self._returns.recent], float)
        self._skills.fit(recent[:, 0], recent[:, 1])
        forecast = self._returns.forecast(self._clock, remaining)
        self._plan_learning(forecast)
        # Arrivals to come: the workers who are here now, then strangers who resemble the past.
        here = forecast.by_worker > 0
        returning = forecast.by_worker[here]
        returning *= min(1, RETURNING_SHARE * remaining / max(returning.sum(), 1))
        past = self._sample[: self._clock]
        strangers = _shares(past[:, 2].sum(axis=1)) * (remaining - returning.sum())
        worth = self._worth(np.concatenate([recent[here], past]))
        counts = np.concatenate([returning, strangers])
        self._price = prices.solve(worth, counts, np.maximum(self._left, 0)).prices.tolist()

    def _worth(self, histories: Floats) -> Floats:
        """The scores of `_pick` before prices, for many arrivals at once."""
        observed, totals, given = histories.swapaxes(0, 1)
        means, covariances = self._skills.posteriors(observed, totals)
        variances = covariances.diagonal(axis1=1, axis2=2)
        visits = given.sum(axis=1, keepdims=True).astype(int).clip(max=LONGEST)
        bonus = _bonus(
            variances, self._skills.noise, given - observed, np.take(self._further, visits)
        )
        worth: Floats = means + bonus + self._task_doubt
        return worth

    def _plan_learning(self, forecast: Forecast) -> None:
        noise = self._skills.noise
        self._noise: list[float] = noise.tolist()
        self._further: list[float] = forecast.after_visit.tolist()
        # Where budgets leave a choice of tasks, one that began badly must get another try.
        given = np.subtract(self._budgets, self._left)
        self._task_doubt: list[float] = np.sqrt(noise / (given + 1)).tolist()


def _history(tally: Tally) -> tuple[list[int], list[float], list[int]]:
    return tally.observed, tally.totals, tally.given


def _shares(visits: Floats) -> Floats:
    """Weights for past arrivals, so that a few very long stays do not stand for all regulars."""
    weights, regular = np.ones(len(visits)), visits >= REGULAR
    if regular.any():
        damped = 1 / (visits[regular] + 2 * REGULAR)
        weights[regular] = damped / damped.mean()
    return weights / len(visits)


def _bonus(variance: Number, noise: Number, unfinished: Number, further: Number) -> Number:
    """What a result would teach, for a worker expected back `further` times."""
    variance = variance * noise / (noise + unfinished * variance)  # once unfinished work is in
    use = further * variance / (variance + noise)
    bonus: Number = CURIOSITY * (variance * use / (use + PATIENCE)) ** 0.5
    return bonus


@cache
def _blas() -> ThreadpoolController:
    """On matrices this small, BLAS threads only spin, and would make rounding vary by machine."""
    return ThreadpoolController()
