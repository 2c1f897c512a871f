"""The skill model behind `adaptive`: a mixture of worker types, learned from the whole crowd.

A worker's skill at a task is their type's mean plus a Gaussian personal deviation, and a
utility is that skill plus noise. Types lie near a low-dimensional plane (general ability and
two contrasts between tasks), which lets many types be fitted to few workers.
"""

from operator import mul
from statistics import NormalDist

import numpy as np

from mturk_dta.policies.prices import Floats

TYPES = 64
FACTORS = 3
EM_STEPS = 3  # each fit starts from the last

# What is assumed before any data, in units of utility: a typical value and how far off it may be.
MEAN, MEAN_DOUBT = 0.6, 0.2
ABILITY, CONTRAST, LOADING_DOUBT = 0.1, 0.04, 0.04
OFFSET_DOUBT = 0.033
DEVIATION, DEVIATION_DOUBT = 0.008, 0.004  # of a variance
NOISE, NOISE_WEIGHT = 0.05, 10
SHARE_WEIGHT = 2
FLOOR = 3.0


class WorkerTypes:
    """The crowd's skills. Arrays hold a row for each worker and a column for each task."""

    def __init__(self, tasks: int) -> None:
        self.noise = np.full(tasks, NOISE)
        self._deviation = np.full(tasks, DEVIATION)
        self._basis = _positions(min(FACTORS, tasks))
        # The contrasts start as cosine waves over the tasks: at zero, EM would leave them there.
        waves = np.arange(self._basis.shape[1] - 1)[:, None] * (np.arange(tasks) + 0.5) / tasks
        self._loadings = np.vstack([np.full(tasks, MEAN), CONTRAST * np.cos(np.pi * waves)])
        self._loadings[1] = ABILITY
        self._set_types(self._basis @ self._loadings, np.ones(TYPES))
        self._scatter = [0.0] * tasks
        self._repeats = [0] * tasks

    def note(self, task: int, utility: float, observed: int, total: float) -> None:
        """Learn the noise from a utility; `observed` and `total` are its worker's, with it in."""
        if observed > 1:
            self._scatter[task] += (utility - total / observed) ** 2 * observed / (observed - 1)
            self._repeats[task] += 1

    def posteriors(self, observed: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each skill, from counts and sums of utilities."""
        weight = 1 / (self._deviation * observed + self.noise)
        evidence = weight * totals
        chances = self._chances(weight * observed, evidence)
        mean = chances @ self._means
        pooled = weight * self.noise  # how far the type counts, against the worker's own results
        variance = pooled * (pooled * (chances @ self._squares - mean * mean) + self._deviation)
        return pooled * mean + self._deviation * evidence, variance

    def posterior(
        self, observed: list[int], totals: list[float]
    ) -> list[tuple[float, float, float]]:
        """`posteriors` for one worker, as (mean, variance, noise) per task.

        Every arrival runs this, and on a few tasks plain floats take half the time of arrays.
        """
        weights = [
            1 / (deviation * count + noise)
            for (deviation, noise), count in zip(self._variances, observed, strict=True)
        ]
        terms = [*map(mul, weights, totals), *map(mul, weights, observed), 1.0]
        log = self._log_terms.dot(terms)
        log -= log[log.argmax()]
        moments = self._moments.dot(np.exp(log)).tolist()
        scale, tasks, result = 1 / moments[-1], len(weights), []
        for task, (deviation, noise) in enumerate(self._variances):
            mean, pooled = moments[task] * scale, weights[task] * noise
            variance = pooled * (pooled * (moments[tasks + task] * scale - mean * mean) + deviation)
            result.append((pooled * mean + deviation * terms[task], variance, noise))
        return result

    def fit(self, observed: Floats, totals: Floats) -> None:
        """Improve the model by a few EM steps on these workers (one row each)."""
        scatter, repeats = np.array(self._scatter), np.array(self._repeats)
        typical = (scatter.sum() + 2 * NOISE) / (repeats.sum() + 2)
        self.noise = (scatter + NOISE_WEIGHT * typical) / (repeats + NOISE_WEIGHT)
        averages = totals / np.maximum(observed, 1)
        average_noise = self.noise / np.maximum(observed, 1)
        # While the types are uncertain, a worker's own results must be able to overrule them.
        floor = FLOOR * self.noise / np.sqrt(observed.sum(axis=0) + 100)
        for _ in range(EM_STEPS):
            precision = observed / (self._deviation * observed + self.noise)
            evidence = precision * averages
            chances = self._chances(precision, evidence)
            misfit = averages * (averages - 2 * chances @ self._means) + chances @ self._squares
            self._deviation = np.maximum(
                self._fit_deviation(misfit - average_noise, precision), floor
            )
            means = self._fit_means(chances.T @ precision, chances.T @ evidence)
            self._set_types(means, chances.sum(axis=0) + SHARE_WEIGHT)

    def _chances(self, precision: Floats, evidence: Floats) -> Floats:
        """The probability that each worker is of each type."""
        log = np.hstack([evidence, precision, np.ones((len(evidence), 1))]) @ self._log_terms.T
        chances: Floats = np.exp(log - log.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        return chances

    def _fit_deviation(self, excess: Floats, precision: Floats) -> Floats:
        """One Fisher scoring step, drawn toward the average over tasks."""
        typical = (self._deviation.sum() + 2 * DEVIATION) / (len(self._deviation) + 2)
        weight, prior = precision**2 / 2, DEVIATION_DOUBT**-2
        fitted: Floats = ((weight * excess).sum(axis=0) + prior * typical) / (
            weight.sum(axis=0) + prior
        )
        return fitted

    def _fit_means(self, precision: Floats, evidence: Floats) -> Floats:
        """A ridge regression per task for the plane, then each type's offset from it."""
        basis, loadings = self._basis, self._loadings
        expected = np.zeros_like(loadings)
        expected[0] = loadings[0].mean()
        expected[1] = (loadings[1].sum() + ABILITY) / (loadings.shape[1] + 1)
        ridge = np.diag([MEAN_DOUBT**-2] + [LOADING_DOUBT**-2] * (len(loadings) - 1))
        on_plane = 1 / (1 + precision * OFFSET_DOUBT**2)
        normal = (basis.T * (precision * on_plane).T[:, None]) @ basis + ridge
        target = basis.T @ (evidence * on_plane) + ridge @ expected
        self._loadings = np.linalg.solve(normal, target.T[..., None])[..., 0].T
        means: Floats = on_plane * (basis @ self._loadings + evidence * OFFSET_DOUBT**2)
        return means

    def _set_types(self, means: Floats, shares: Floats) -> None:
        self._means = means.clip(0, 1)
        self._squares = self._means**2
        self._log_terms = np.column_stack([self._means, -self._squares / 2, np.log(shares)])
        self._moments = np.vstack([self._means.T, self._squares.T, np.ones(TYPES)])
        self._variances = list(zip(self._deviation.tolist(), self.noise.tolist(), strict=True))


def _positions(factors: int) -> Floats:
    """A column of ones, then each type's place on each factor: an even, standard normal cloud."""
    steps = 1.2207440846 ** -np.arange(1.0, factors + 1)  # Roberts's low-discrepancy sequence
    even = (0.5 + np.arange(1, TYPES // 2 + 1)[:, None] * steps) % 1
    half = np.vectorize(NormalDist().inv_cdf)(even)
    cloud = np.vstack([half, -half])
    cloud = cloud @ np.linalg.inv(np.linalg.cholesky(cloud.T @ cloud / TYPES)).T
    return np.hstack([np.ones((TYPES, 1)), cloud])
