"""The offline optimum: what an assigner could reach that knew every arrival and skill."""

from dataclasses import dataclass

import numpy as np

from mturk_dta.evaluation.scores import Floats, Scores
from mturk_dta.evaluation.setting import Setting
from mturk_dta.policies.prices import solve

_SPLITS = 5
_ROWS_TO_SPLIT = 100_000  # beyond this many in all, another split adds no precision


@dataclass(frozen=True)
class Optimum:
    """Utilities are means per arrival."""

    primal: float
    """An upper bound: it takes each worker's observed means, noise and all, for their skills."""
    dual: float
    prices: dict[str, float]
    cross_fitted: float
    """Planned on half of each worker's arrivals and scored on the rest, so on the low side."""


def find_optimum(table: Scores, setting: Setting) -> Optimum:
    skills, counts = table.skills(), table.counts()
    budgets = np.minimum(np.array(list(setting.open_budgets.values()), float), len(table))
    best = solve(skills, counts, budgets)
    dual = budgets @ best.prices + counts @ (skills - best.prices).max(axis=1, initial=0)
    random = np.random.default_rng(setting.seed)
    splits = max(1, min(_SPLITS, _ROWS_TO_SPLIT // len(table)))
    return Optimum(
        primal=best.value / len(table),
        dual=float(dual) / len(table),
        prices=dict(zip(table.tasks, best.prices.tolist(), strict=True)),
        cross_fitted=float(np.mean([_cross_fit(table, budgets, random) for _ in range(splits)])),
    )


def _cross_fit(table: Scores, budgets: Floats, random: np.random.Generator) -> float:
    if len(table) == 1:
        return float(table.utility.mean())
    rows = np.lexsort((random.random(len(table)), table.who))
    total = 0.0
    for known, hidden in ((rows[::2], rows[1::2]), (rows[1::2], rows[::2])):
        # Adding 1 makes the plan serve every arrival, even one estimated to be worth nothing.
        estimates = table.skills(known) + 1
        plan = solve(estimates, table.counts(hidden), budgets * len(hidden) / len(table)).plan
        total += float((plan * table.skills(hidden)).sum())
    return total / len(table)
