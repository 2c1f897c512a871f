"""How far a gain could move with another crowd of the same kind.

Reruns on one table share its luck, so their spread alone would call noise a gain. The variance
here adds the spread between workers, whose arrivals are not independent of each other.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mturk_dta.evaluation.scores import Floats, Ints

COVERS = "the draw of workers, the noise in their scores, and each policy's own randomness"


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float
    freedom: float

    def interval(self, comparisons: int = 1) -> tuple[float, float]:
        """A 95% interval, widened to hold for that many `comparisons` at once."""
        half = self.error * float(stdtrit(self.freedom, 1 - 0.025 / comparisons))
        return max(-1.0, self.value - half), min(1.0, self.value + half)


def estimate(by_run: Floats, by_arrival: Floats, who: Ints) -> Estimate:
    """The mean of `by_run`. `by_arrival` is each arrival's part in it, averaged over the runs."""
    deviation, counts = by_arrival - by_arrival.mean(), np.bincount(who)
    # A few busy workers carry less evidence than their number suggests.
    workers = len(who) ** 2 / float(np.square(counts).sum())
    freedom = max(workers - 1, 1)
    between = np.square(np.bincount(who, deviation)).sum() * workers / freedom
    variance = max(between, np.square(deviation).sum()) / len(who) ** 2
    if len(by_run) > 1:
        variance += by_run.var(ddof=1) / len(by_run)
    return Estimate(float(by_run.mean()), float(np.sqrt(variance)), freedom)
