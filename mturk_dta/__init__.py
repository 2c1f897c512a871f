"""Give each crowd worker the task where they add most, under per-task budgets."""

from mturk_dta.policies import Policy, make_policy

__all__ = ["Policy", "make_policy"]
