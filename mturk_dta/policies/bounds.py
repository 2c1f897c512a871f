"""The guarantees of Ho and Vaughan (2012): Lemmas 1 to 3 and Theorem 2."""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Bound:
    """A `value`, or None and the conditions that `failed`."""

    value: float | None
    failed: tuple[str, ...] = ()


def ratio_with_estimates(alpha: float, epsilon: float) -> Bound:
    """Lemma 1: what an α-competitive policy keeps when skills are known to within ε."""
    if not 0 <= epsilon < 0.5:
        return Bound(None, (f"the skill error ε must be under 0.5, and is {epsilon:.3g}",))
    return Bound(alpha * (1 - 2 * epsilon))


def skill_error(samples: int, skill: float, delta: float) -> Bound:
    """Lemma 2: the multiplicative error of one estimated skill, with probability 1 − δ."""
    if failed := _failures(
        delta,
        (samples > 0, "the skill must be observed at least once"),
        (skill > 0, "the skill must be above 0"),
    ):
        return Bound(None, failed)
    epsilon = sqrt(3 * log(2 / delta) / (samples * skill))
    if epsilon > 1:  # the Chernoff bound behind it holds only up to 1
        return Bound(None, (f"{samples} samples are too few: ε is {epsilon:.3g}, above 1",))
    return Bound(epsilon)


def average_error(skills: ArrayLike, sampled: ArrayLike, delta: float) -> Bound:
    """Lemma 3: the average multiplicative error after sampling, with probability 1 − δ.

    `skills` is workers x tasks, and `sampled` counts each worker's arrivals while sampling.
    """
    skill, counts = np.asarray(skills, float), np.asarray(sampled, float)
    workers, total = len(counts), float(counts.sum())
    worst = float(counts @ skill.min(axis=1))
    if failed := _failures(
        delta,
        (total > 0, "some arrivals must be spent on sampling"),
        (total == 0 or worst > 0, "some sampled worker must have every skill above 0"),
    ):
        return Bound(None, failed)
    needed = sqrt(total * log(workers / delta))
    d = float(counts.min()) / needed
    if d <= 1:
        reason = (
            f"every worker must arrive over {int(needed):,} times while sampling, "
            f"and the rarest arrives {counts.min():,.0f}"
        )
        return Bound(None, (reason,))
    return Bound((d + 1) / (d - 1) * sqrt(3 * log(4 * skill.size / delta) * skill.size / worst))


def competitive_ratio(
    skills: ArrayLike, sampled: ArrayLike, *, gamma: float, optimum: float, delta: float
) -> Bound:
    """Theorem 2: the share of the `optimum` (a total) that DTA reaches with probability 1 − δ.

    The paper's Equation 1 leaves its constant open. It is taken as 1.
    """
    skill = np.asarray(skills, float)
    error = average_error(skill, sampled, delta)
    ratio = error if error.value is None else ratio_with_estimates(1 - gamma, error.value)
    failed = list(ratio.failed)
    if not 0 < gamma <= 0.5:
        failed.append(f"gamma must be above 0 and at most 0.5, and is {gamma:g}")
    elif skill.any():
        least = np.where(skill > 0, skill, np.inf).min(axis=1)
        spread = float((skill.max(axis=1) / least).max())
        needed = skill.max() * skill.shape[1] ** 2 * log(spread / gamma) / max(gamma**3, 1e-30)
        if optimum < needed:
            failed.append(f"the optimum must total {needed:,.0f} or more, and is {optimum:,.0f}")
    return Bound(None, tuple(failed)) if failed else ratio


def _failures(delta: float, *conditions: tuple[bool, str]) -> tuple[str, ...]:
    every = [(0 < delta < 1, "δ must be between 0 and 1"), *conditions]
    return tuple(reason for holds, reason in every if not holds)
