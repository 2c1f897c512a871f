"""Task prices: the dual of the transportation problem from workers to tasks."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_MAX_PIVOTS = 2**31 - 1  # POT's default stops short of the optimum on large tables


@dataclass(frozen=True)
class Solution:
    """An optimal `plan` (workers x tasks), its total utility, and optimal dual `prices`."""

    prices: Floats
    plan: Floats
    value: float


def warm_up() -> None:
    """Import the solver now, which takes a second or two, so that no arrival waits for it."""
    import_module("ot")


def solve(skills: ArrayLike, counts: ArrayLike, budgets: ArrayLike) -> Solution:
    """Maximise total skill, using worker j at most `counts[j]` times and task i `budgets[i]`.

    The prices x ≥ 0 minimise Σᵢ budgetsᵢ xᵢ + Σⱼ countsⱼ max(0, maxᵢ(skillsⱼᵢ − xᵢ)).
    Counts and budgets may be fractional or zero, and their sums may differ.
    """
    supply, demand = np.asarray(counts, float), np.asarray(budgets, float)
    utility = np.asarray(skills, float).reshape(len(supply), len(demand))
    rows, columns = supply > 0, demand > 0
    plan, prices = np.zeros(utility.shape), np.zeros(len(demand))
    if rows.any() and columns.any():
        used = np.ix_(rows, columns)
        plan[used], prices[columns] = _transport(utility[used], supply[rows], demand[columns])
    # A task with no budget is priced just out of every worker's reach.
    surplus = (utility[rows][:, columns] - prices[columns]).max(axis=1, initial=0)
    prices[~columns] = (utility[rows][:, ~columns] - surplus[:, None]).max(axis=0, initial=0)
    return Solution(prices, plan, float((plan * utility).sum()))


def _transport(utility: Floats, supply: Floats, demand: Floats) -> tuple[Floats, Floats]:
    """Balance the problem with an idle worker and an idle task, both worth nothing."""
    from ot import emd

    total = supply.sum() + demand.sum()
    cost = np.full((len(supply) + 1, len(demand) + 1), utility.max(initial=1))
    cost[:-1, :-1] -= utility
    plan, log = emd(
        np.append(supply, demand.sum()) / total,
        np.append(demand, supply.sum()) / total,
        cost,
        numItermax=_MAX_PIVOTS,
        log=True,
    )
    prices = np.maximum(log["v"][-1] - log["v"][:-1], 0)
    if supply.sum() <= demand.sum() * (1 + 1e-12):
        # Every arrival finds a task, so only differences matter: make the cheapest task free.
        prices -= prices.min()
    return plan[:-1, :-1] * total, prices
