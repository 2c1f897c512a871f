"""Krippendorff's alpha, against an independent implementation."""

from random import Random

import krippendorff
import numpy as np
import pytest

from mturk_dta.labelling.agreement import alpha


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("level", ["nominal", "ordinal", "interval", "sets"])
def test_alpha_matches_the_krippendorff_package(level, seed):
    chance, grid = Random(seed), np.full((6, 30), np.nan)
    for item in range(30):
        for worker in chance.sample(range(6), chance.randint(1, 5)):
            grid[worker, item] = chance.choice([1 + item % 7, 1 + item % 7, chance.randint(1, 7)])
    workers, items = np.nonzero(~np.isnan(grid))
    values, measure = grid[workers, items].tolist(), level
    if level == "sets":  # each number stands for the set of its bits
        values = [frozenset(f"bit {n}" for n in range(3) if int(v) >> n & 1) for v in values]

        def measure(first, second, **_):
            one, other = first.astype(int), second.astype(int)
            count = np.vectorize(lambda number: int(number).bit_count())
            return 1 - count(one & other) / count(one | other)

    expected = krippendorff.alpha(grid, level_of_measurement=measure)
    assert alpha(list(map(str, items)), values, level) == pytest.approx(expected)


def test_alpha_is_undefined_without_pairs_or_without_variety():
    assert alpha(["a", "b"], [1, 2], "nominal") is None
    assert alpha(["a", "a"], [1, 1], "interval") is None
