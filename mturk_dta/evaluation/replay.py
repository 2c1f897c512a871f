"""One run of one policy over a table. The policy sees only the cell that it chose."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mturk_dta.evaluation.scores import Scores
from mturk_dta.evaluation.setting import Setting
from mturk_dta.policies import Policy, make_policy
from mturk_dta.policies.learn_weights import LearnWeights

Choices = NDArray[np.int16]

LEARN_WEIGHTS = "learn-weights"
MAX_RUNS = 1000
_CHUNK = 4096  # Python lists are faster to index than arrays, but too large for a whole table


class Trial(NamedTuple):
    policy: str
    setting: Setting
    run: int


def play(scores: Scores, trial: Trial) -> Choices:
    """The task given at each turn, as an index into the setting's open budgets."""
    table = trial.setting.played(scores)
    order = trial.setting.order(len(table), trial.run)
    return replay(_build(table, trial), table, order, trial.setting.delay)


def replay(policy: Policy, table: Scores, order: NDArray[np.intp], delay: int) -> Choices:
    column = {task: at for at, task in enumerate(table.tasks)}
    choices: list[int] = []
    waiting: deque[tuple[str, str, float]] = deque()
    for start in range(0, len(order), _CHUNK):
        rows = order[start : start + _CHUNK]
        for who, cells in zip(table.who[rows].tolist(), table.utility[rows].tolist(), strict=True):
            worker = table.workers[who]
            task = policy.assign(worker)
            if task is None:
                raise RuntimeError(f"{policy.name} gave no task while budget was left")
            choices.append(column[task])
            waiting.append((worker, task, cells[column[task]]))
            if len(waiting) > delay:
                policy.observe(*waiting.popleft())
    return np.array(choices, np.int16)


def _build(table: Scores, trial: Trial) -> Policy:
    budgets, gamma = trial.setting.open_budgets, trial.setting.gamma
    seed = trial.setting.seed * MAX_RUNS + trial.run  # so that two seeds share no run
    if trial.policy == LEARN_WEIGHTS:
        skills = dict(zip(table.workers, table.skills(), strict=True))
        return LearnWeights(skills, budgets=budgets, arrivals=len(table), seed=seed, gamma=gamma)
    return make_policy(trial.policy, budgets=budgets, arrivals=len(table), seed=seed, gamma=gamma)
