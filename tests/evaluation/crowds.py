"""Simulated score tables whose true skills are known."""

import numpy as np

from mturk_dta.evaluation.scores import Scores
from mturk_dta.tables import write_table


def crowd(seed=0, *, specialism=0.3, arrivals=1200, workers=40, tasks=("a", "b", "c")):
    """0/1 scores. Workers and tasks always differ overall; only `specialism` can be exploited."""
    random = np.random.default_rng(seed)
    skills = random.uniform(0.3, 0.5, (workers, 1)) + np.linspace(0.2, 0, len(tasks))
    skills[np.arange(workers), np.arange(workers) % len(tasks)] += specialism
    appetite = random.lognormal(0, 0.8, workers)
    returns = random.choice(workers, arrivals - workers, p=appetite / appetite.sum())
    who = np.append(np.arange(workers), returns)
    utility = random.binomial(1, skills[who]).astype(float)
    return Scores(list(tasks), [f"w{n}" for n in range(workers)], who, utility)


def saved(scores, path):
    rows = (
        [scores.workers[who], *row] for who, row in zip(scores.who, scores.utility, strict=True)
    )
    write_table(path, ["worker", *scores.tasks], rows)
    return path
