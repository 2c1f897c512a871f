"""Krippendorff's alpha: 1 is full agreement, and 0 is no more than chance would give."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
from scipy import sparse

Level = Literal["nominal", "ordinal", "interval", "sets"]


def alpha(items: Sequence[str], values: Sequence[Hashable], level: Level) -> float | None:
    """`items` says which item each value was given for. Sets are compared by Jaccard's distance.

    Returns None where alpha is undefined: no item has two answers, or all answers are the same.
    """
    unit, (value, distinct) = _number(items)[0], _number(values)
    pairable = np.bincount(unit)[unit] > 1
    unit, value = np.unique(unit[pairable], return_inverse=True)[1], value[pairable]
    if len(np.unique(value)) < 2:
        return None
    sizes, totals = np.bincount(unit), np.bincount(value, minlength=len(distinct))
    table = sparse.csr_array((np.ones(len(unit)), (unit, value)), shape=(len(sizes), len(distinct)))
    # The summed distances between all ordered pairs of answers, within each item and overall.
    if level == "nominal":
        within, overall = sizes**2 - (table * table).sum(axis=1), len(value) ** 2 - totals @ totals
    elif level == "sets":
        distances = _jaccard_distances(distinct)
        within, overall = (table * (table @ distances)).sum(axis=1), totals @ distances @ totals
    else:
        points = np.array(distinct, float)
        if level == "ordinal":  # the distance between two points is the answers that lie between
            order = points.argsort()
            points[order] = np.cumsum(totals[order]) - totals[order] / 2
        points -= points[value].mean()
        within = 2 * (sizes * (table @ points**2) - (table @ points) ** 2)
        overall = 2 * len(value) * (totals @ points**2)
    return float(1 - (len(value) - 1) * (within / (sizes - 1)).sum() / overall)


def _number(things: Sequence[Hashable]) -> tuple[Any, list[Any]]:
    """Each thing's number, and the different things in that order."""
    numbers = {thing: at for at, thing in enumerate(dict.fromkeys(things))}
    return np.fromiter(map(numbers.__getitem__, things), np.intp, len(things)), list(numbers)


def _jaccard_distances(sets: list[frozenset[str]]) -> Any:
    members = sorted(frozenset().union(*sets))
    has = np.array([[member in each for member in members] for each in sets], float)
    shared, sizes = has @ has.T, has.sum(axis=1)
    return 1 - shared / (sizes[:, None] + sizes - shared)
