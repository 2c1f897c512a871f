"""Random assignment, the baseline that gains are measured from."""

from mturk_dta.policies.base import Policy, Record


class Uniform(Policy):
    """Any task with budget left, with equal chance."""

    name = "random"
    rank = 0

    def _pick(self, record: Record, offered: list[int]) -> tuple[int, bool]:
        return self._any(offered), True
