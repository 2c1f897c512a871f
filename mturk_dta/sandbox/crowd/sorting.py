"""How a simulated worker sorts ellipses into A and B."""

from dataclasses import dataclass
from random import Random

import numpy as np

from mturk_dta.sandbox.crowd.vision import Lesson, Measures

_CARELESS_SHARE = 0.04  # of workers, who mostly click at random
_CLEAR_GAP = 0.3  # of a cue's range: a gap this wide near its median looks like two groups


@dataclass(frozen=True)
class Eye:
    """A worker's ability. Noise and bias are in half-distances between the two categories."""

    noise: float
    bias: float
    lapse: float  # chance of answering for one ellipse without looking
    insight: float  # chance of trying another cue when their own shows no two groups

    @classmethod
    def draw(cls, rng: Random) -> "Eye":
        careless = rng.random() < _CARELESS_SHARE
        return cls(
            noise=rng.lognormvariate(-0.8, 0.4),
            bias=rng.gauss(0, 0.15),
            lapse=0.8 if careless else rng.betavariate(1.2, 16),
            insight=rng.betavariate(0.6, 1.8),
        )

    def sort(self, measures: Measures, lesson: Lesson, rng: Random) -> list[str]:
        cue, a, b = lesson
        if rng.random() < self.insight:
            cue, a, b = _reconsider(measures, lesson)
        evidence = (2 * measures[:, cue] - a - b) / (a - b)
        return [
            rng.choice("AB")
            if rng.random() < self.lapse
            else "AB"[rng.gauss(value + self.bias, self.noise) < 0]
            for value in evidence.tolist()
        ]


def _reconsider(measures: Measures, lesson: Lesson) -> Lesson:
    """Move to a cue that falls into two groups, and suppose that more of it means A."""
    ordered = np.sort(measures, axis=0)
    lower, upper = np.array_split(ordered, 2)
    gaps = (upper[0] - lower[-1]) / (upper[-1] - lower[0] + 1e-9)
    cue = int(gaps.argmax())
    if gaps[lesson.cue] >= _CLEAR_GAP or gaps[cue] < _CLEAR_GAP:
        return lesson
    return Lesson(cue, float(upper[:, cue].mean()), float(lower[:, cue].mean()))
