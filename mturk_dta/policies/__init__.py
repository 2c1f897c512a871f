"""Assignment policies. Their modules, and NumPy with them, load on first use.

To add one, put a file here with a `Policy` subclass that sets `name`.
"""

from collections.abc import Mapping
from functools import cache

from mturk_dta.errors import UserError, suggest
from mturk_dta.plugins import import_modules
from mturk_dta.policies.base import Choice, Policy

__all__ = ["Choice", "Policy", "make_policy", "policy_names"]


def make_policy(
    name: str,
    *,
    budgets: Mapping[str, int],
    arrivals: int | None = None,
    seed: int = 0,
    gamma: float = 0.1,
) -> Policy:
    """Build `random`, `gamma-first`, `gamma-greedy`, `dta` or `adaptive`.

    `budgets` says how many times each task may be given out, and `arrivals` how many arrivals
    to plan for (by default the sum of the budgets). `gamma` is the share of arrivals that the
    paper's policies spend on sampling. A bad argument raises `ValueError`.

    >>> policy = make_policy("dta", budgets={"de": 0, "fr": 1})
    >>> policy.assign("worker-1"), policy.assign("worker-2")
    ('fr', None)
    """
    known = _policies()
    if not isinstance(name, str) or name not in known:
        raise UserError(f"There is no policy '{name}'. {suggest(str(name), known)}")
    return known[name](budgets=budgets, arrivals=arrivals, seed=seed, gamma=gamma)


def policy_names() -> list[str]:
    """Every name that `make_policy` takes, simplest policy first."""
    return list(_policies())


@cache
def _policies() -> dict[str, type[Policy]]:
    found = [
        value
        for module in import_modules(__name__)
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Policy) and "name" in vars(value)
    ]
    return {policy.name: policy for policy in sorted(found, key=lambda p: (p.rank, p.name))}
