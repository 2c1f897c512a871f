"""The conditions under which a table is replayed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mturk_dta.errors import UserError
from mturk_dta.evaluation.scores import Ints, Scores


@dataclass(frozen=True)
class Setting:
    budgets: Mapping[str, int]
    gamma: float = 0.1
    runs: int = 10
    seed: int = 0
    shuffle: bool = False
    delay: int = 0
    """How many more arrivals are assigned before a utility is reported."""
    arrivals: int | None = None
    """Stop after this many, even with budget left."""

    @property
    def open_budgets(self) -> dict[str, int]:
        return {task: budget for task, budget in self.budgets.items() if budget}

    def played(self, scores: Scores) -> Scores:
        """What the policies meet: the tasks with a budget, until the budgets or rows run out."""
        return scores.part(list(self.open_budgets), self.arrivals or sum(self.budgets.values()))

    def order(self, arrivals: int, run: int) -> Ints:
        """The rows in the order that every policy meets them in this run."""
        if self.shuffle:
            return np.random.default_rng([self.seed, run]).permutation(arrivals)
        return np.arange(arrivals)


def share_out(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Whole budgets in proportion to `weights` that sum to `total`."""
    whole = sum(weights.values())
    shares = {task: total * weight // whole for task, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda task: -(total * weights[task] % whole))
    for task in by_remainder[: total - sum(shares.values())]:
        shares[task] += 1
    return shares


def equal_budgets(total: int, tasks: Sequence[str]) -> dict[str, int]:
    return share_out(total, dict.fromkeys(tasks, 1))


def parse_budgets(scores: Scores, options: Sequence[str]) -> dict[str, int]:
    """Read `TASK=N` options. Unnamed tasks get none; with no options, all get the same."""
    if not options:
        return equal_budgets(len(scores), scores.tasks)
    given: dict[str, int] = {}
    for option in options:
        name, _, count = option.rpartition("=")
        if not name or not count.strip().isdecimal() or len(count) > 12:
            raise UserError(
                f"--budget takes TASK=N, where N is a whole number of at most 12 digits, "
                f"as in '{scores.tasks[0]}=100', not '{option}'."
            )
        task = scores.task_named(name)
        if task in given:
            raise UserError(f"--budget names '{task}' twice. Give each task one budget.")
        given[task] = int(count)
    if not any(given.values()):
        raise UserError("Every budget is 0. Give at least one task a budget.")
    return {task: given.get(task, 0) for task in scores.tasks}
