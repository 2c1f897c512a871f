"""Random assignment, the baseline that gains are measured from."""

from mturk_dta.policies.base import Policy, Tally


class Uniform(Policy):
    """Any task with budget left, with equal chance."""

    name = "random"
    rank = 0

    def _pick(self, tally: Tally, offered: list[int]) -> tuple[int, bool]:
        return self._any(offered), True
