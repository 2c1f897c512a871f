"""Learn-Weights (Devanur and Hayes 2009): a yardstick for replay, since it is told the skills."""

from collections.abc import Mapping, Sequence

from mturk_dta.errors import UserError
from mturk_dta.policies.base import Tally
from mturk_dta.policies.dta import DualTaskAssigner


class LearnWeights(DualTaskAssigner):
    """DTA with nothing to estimate. `skills` gives each worker's, in the order of `budgets`."""

    def __init__(
        self,
        skills: Mapping[str, Sequence[float]],
        *,
        budgets: Mapping[str, int],
        arrivals: int | None = None,
        seed: int = 0,
        gamma: float = 0.1,
    ) -> None:
        super().__init__(budgets=budgets, arrivals=arrivals, seed=seed, gamma=gamma)
        self._skills = {worker: list(map(float, row)) for worker, row in skills.items()}
        for worker, row in self._skills.items():
            if len(row) != len(budgets):
                raise UserError(f"Worker {worker!r} needs one skill for each task in budgets.")

    def _pick(self, tally: Tally, offered: list[int]) -> tuple[int, bool]:
        if self._exploring():
            return self._any(offered), True
        return self._best(self._scores(tally), offered), False

    def _estimates(self, tally: Tally) -> Sequence[float]:
        if tally.worker not in self._skills:
            raise UserError(f"Learn-Weights needs the skills of worker {tally.worker!r}.")
        return self._skills[tally.worker]
