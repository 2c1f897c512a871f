"""What another answer is worth: which items need one, and which workers add too little."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mturk_dta.labelling.catalogue import Catalogue, Floats
from mturk_dta.labelling.model import WORKER_PRIOR, Fit

LEAST_ANSWERS = 20  # before a worker can be stopped
HOPE = 1.5  # standard errors that are added to a worker's skill before it is judged
LEAST_WORTH = 0.75  # of the crowd's average answer
LEAST_EVIDENCE = 2  # under which a worker's pages include items that can check them
SUSPECT_EVIDENCE = 12  # the same, for a worker who looks poor so far


@dataclass(frozen=True)
class Standing:
    """What a fit says about the crowd."""

    step: float  # the log odds that an average answer adds to the right label
    poor: NDArray[np.bool_]  # by worker: even on a hopeful view, their answers add too little
    unproven: NDArray[np.bool_]


def judge(items: Catalogue, fit: Fit) -> Standing:
    choices = float(items.choices[items.group].mean())
    worth = _worth(fit.skill, choices)
    crowd = float(worth @ fit.counts) / fit.answers
    accuracy = (1 + (choices - 1) * fit.skill.clip(0, 0.95)) / choices
    error = np.sqrt(accuracy * (1 - accuracy) / (fit.evidence + WORKER_PRIOR))
    hopeful = _worth(fit.skill + HOPE * error / (1 - 1 / choices), choices)
    needed = np.where(worth < LEAST_WORTH * crowd, SUSPECT_EVIDENCE, LEAST_EVIDENCE)
    return Standing(
        step=max(crowd, 0.1),
        poor=(fit.counts >= LEAST_ANSWERS) & (hopeful < LEAST_WORTH * crowd),
        unproven=fit.evidence < needed,
    )


def _worth(skill: Floats, choices: float) -> Floats:
    """The log odds that one answer is expected to add to the right label."""
    right = np.clip((1 + (choices - 1) * skill) / choices, 1 / choices, 0.97)
    wrong = (1 - right) / (choices - 1)
    worth: Floats = (right - wrong) * np.log(right / wrong)
    return worth


def log_odds(confidence: Floats, items: Catalogue) -> Floats:
    """How sure each label is, from 0 for one that is no likelier than the other options."""
    sure = np.minimum(confidence, 1 - 1e-9)
    odds: Floats = np.log(sure / (1 - sure) * (items.choices[items.group] - 1))
    return odds


def affordable_certainty(certainty: Floats, step: float, answers_left: int) -> float:
    """The certainty to which every item could be brought by the answers that are left."""
    low, high = 0.0, 60.0
    for _ in range(12):
        middle = (low + high) / 2
        if np.ceil(np.maximum(middle - certainty, 0) / step).sum() > answers_left:
            high = middle
        else:
            low = middle
    return high
