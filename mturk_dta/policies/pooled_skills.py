"""The skill model behind `adaptive`: one Gaussian prior over skills, learned from the crowd.

The prior's covariance says how a result on one task bears on the others, so a worker need not
try every task, and two lucky answers do not make an expert.
"""

import numpy as np

from mturk_dta.policies.prices import Floats

EM_STEPS = 4  # each fit carries on from the last

# What is assumed before any data, in units of utility, and how much data that is worth.
MEAN, MEAN_VARIANCE = 0.6, 0.04
SHARED_VARIANCE, OWN_VARIANCE, PRIOR_WORKERS = 0.012, 0.01, 20
NOISE, PRIOR_REPEATS = 0.05, 10
LEAST_NOISE = 1e-4  # keeps the equations well conditioned when scores never vary


class PooledSkills:
    """Skills are normal across workers; a utility is a skill plus its task's `noise` variance."""

    def __init__(self, tasks: int) -> None:
        from scipy.linalg.lapack import dposv  # a third of NumPy's overhead on one small matrix

        self._solve = dposv
        self._identity = np.eye(tasks)
        self._assumed = SHARED_VARIANCE + OWN_VARIANCE * self._identity
        self._scatter = [0.0] * tasks
        self._repeats = [0] * tasks
        self.noise = np.full(tasks, NOISE)
        self._set_prior(np.full(tasks, MEAN), self._assumed)

    def note(self, task: int, utility: float, observed: int, total: float) -> None:
        """Learn the noise from a utility; `observed` and `total` are its worker's, with it in."""
        if observed > 1:
            self._scatter[task] += (utility - total / observed) ** 2 * observed / (observed - 1)
            self._repeats[task] += 1

    def posterior(self, observed: list[int], totals: list[float]) -> tuple[Floats, Floats]:
        """The mean and covariance of one worker's skills, from counts and sums of utilities."""
        precision = self._precision + self._per_result * np.array(observed, float)
        covariance = self._solve(precision, self._identity)[1]
        return covariance.dot(self._pull + np.array(totals) / self.noise), covariance

    def posteriors(self, observed: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """`posterior` for many workers at once, one row each."""
        covariances = np.linalg.inv(self._precision + self._per_result * observed[:, None])
        return np.einsum("wij,wj->wi", covariances, self._pull + totals / self.noise), covariances

    def fit(self, observed: Floats, totals: Floats) -> None:
        """Improve the noise and the prior on these workers."""
        scatter, repeats = np.array(self._scatter), np.array(self._repeats)
        typical = (scatter.sum() + 2 * NOISE) / (repeats.sum() + 2)
        noise = (scatter + PRIOR_REPEATS * typical) / (repeats + PRIOR_REPEATS)
        self.noise = np.maximum(noise, LEAST_NOISE)
        self._per_result = self._identity / self.noise
        for _ in range(EM_STEPS):
            self._improve_prior(observed, totals)

    def _improve_prior(self, observed: Floats, totals: Floats) -> None:
        means, covariances = self.posteriors(observed, totals)
        workers, offsets, doubt = len(means), means - self._mean, covariances.sum(axis=0)
        # The mean takes a Newton step: EM's own step crawls for a task that few workers do.
        precision = self._precision
        slope = precision @ offsets.sum(axis=0) + (MEAN - self._mean) / MEAN_VARIANCE
        curve = workers * precision - precision @ doubt @ precision + self._identity / MEAN_VARIANCE
        offsets -= offsets.mean(axis=0)
        scatter = offsets.T @ offsets + doubt + PRIOR_WORKERS * self._assumed
        self._set_prior(
            self._mean + np.linalg.solve(curve, slope), scatter / (workers + PRIOR_WORKERS)
        )

    def _set_prior(self, mean: Floats, covariance: Floats) -> None:
        self._mean = mean
        self._precision = np.linalg.inv(covariance)
        self._pull = self._precision @ mean
        self._per_result = self._identity / self.noise
