"""The paper's experiments: two choices of tasks, and sweeps over gamma and the arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mturk_dta.evaluation.assessment import Assessment, assess
from mturk_dta.evaluation.comparison import Comparison, compare
from mturk_dta.evaluation.runner import Runner
from mturk_dta.evaluation.scores import Scores
from mturk_dta.evaluation.setting import Setting, equal_budgets, share_out

GAMMAS = (0.001, 0.005, 0.02, 0.05, 0.1, 0.2, 0.5)
SWEEP_ARRIVALS = 20_000
_SIXTEENTHS = (1, 2, 4, 6, 10, 16)
_USE_GAMMA = ("gamma-first", "gamma-greedy", "dta")
_PAPER_EXPERTISE = ["length-color-angle", "color-angle", "angle"]
_PAPER_SKILLS = ["length", "color", "angle"]


@dataclass(frozen=True)
class Findings:
    """What a command found: assessments by name, then sweeps of the first one's setting."""

    scores: Scores
    assessments: dict[str, Assessment]
    sweeps: dict[str, dict[float, Comparison]]


def expertise_tasks(scores: Scores) -> list[str]:
    """The paper's tasks, or else the easiest, the middle and the hardest."""
    if set(_PAPER_EXPERTISE) <= set(scores.tasks):
        return _PAPER_EXPERTISE
    ranked = np.argsort(-scores.utility.mean(axis=0), kind="stable")
    return [scores.tasks[at] for at in dict.fromkeys(ranked[[0, len(ranked) // 2, -1]])]


def skills_tasks(scores: Scores) -> list[str]:
    """The paper's tasks, or else the three that are most alike in difficulty."""
    if set(_PAPER_SKILLS) <= set(scores.tasks):
        return _PAPER_SKILLS
    ease = scores.utility.mean(axis=0)
    ranked = np.argsort(ease, kind="stable")
    trios = [ranked[at : at + 3] for at in range(max(1, len(ranked) - 2))]
    return [scores.tasks[at] for at in sorted(min(trios, key=lambda trio: np.ptp(ease[trio])))]


def run_experiments(
    runner: Runner,
    policies: list[str],
    *,
    expertise: Sequence[str],
    skills: Sequence[str],
    runs: int,
    seed: int,
) -> Findings:
    scores = runner.scores
    chosen = {
        "expertise": [scores.task_named(name) for name in expertise] or expertise_tasks(scores),
        "skills": [scores.task_named(name) for name in skills] or skills_tasks(scores),
    }
    assessments = {
        name: assess(
            runner, Setting(equal_budgets(len(scores), tasks), runs=runs, seed=seed), policies
        )
        for name, tasks in chosen.items()
    }
    return Findings(scores, assessments, sweep(runner, assessments["expertise"]))


def sweep(runner: Runner, assessment: Assessment) -> dict[str, dict[float, Comparison]]:
    """Replay from scratch at other values of gamma, and on fewer arrivals."""
    setting, played = assessment.comparison.setting, len(assessment.comparison.table)

    def cut(arrivals: int) -> Setting:
        total = sum(setting.budgets.values()) * arrivals // played
        return replace(setting, budgets=share_out(total, setting.budgets), arrivals=arrivals)

    most = min(played, SWEEP_ARRIVALS)
    sizes = sorted({max(1, most * part // 16) for part in _SIXTEENTHS})
    sampling = [name for name in assessment.policies if name in _USE_GAMMA]
    gammas = GAMMAS if sampling else ()
    results = compare(
        runner,
        [(replace(cut(most), gamma=gamma), sampling) for gamma in gammas]
        + [(cut(size), assessment.policies) for size in sizes],
    )
    return {
        "gamma": {gamma: next(results) for gamma in gammas},
        "arrivals": {size: next(results) for size in sizes},
    }
