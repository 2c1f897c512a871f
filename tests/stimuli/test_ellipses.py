import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from mturk_dta.errors import UserError
from mturk_dta.stimuli import GROUPS, TASKS, make_ellipses


def test_a_stored_seed_gives_the_same_ellipses_for_good():
    drawn = [
        tuple(ellipse)
        for task in TASKS
        for seed in (0, 1, 2**256 - 1)
        for ellipse in make_ellipses(task, seed)
    ]
    digest = hashlib.sha256(repr(drawn).encode()).hexdigest()
    assert digest == "d8562ce7e56c2da611471557a78542c043af4c03318459936a421aec49c0abb3"


@given(st.sampled_from(TASKS), st.integers(0, 2**256 - 1))
def test_easy_cues_separate_eight_of_each_category_by_a_margin(task, seed):
    ellipses = make_ellipses(task, seed)
    a, b = (np.array([e[1:] for e in ellipses if e.category == name]) for name in "AB")
    assert len(a) == len(b) == 8
    for cue, gap in zip(GROUPS, a.min(0) - b.max(0), strict=True):
        assert gap >= 24 or cue not in task


@pytest.mark.parametrize("task", TASKS)
def test_neither_a_hard_cue_nor_the_position_tells_the_category(task):
    ellipses = [e for seed in range(500) for e in make_ellipses(task, seed)]
    is_a = np.array([e.category == "A" for e in ellipses])
    values = np.array([e[1:] for e in ellipses])
    assert abs(is_a.reshape(-1, 16).mean(0) - 0.5).max() < 0.09
    for column, cue in enumerate(GROUPS):
        if cue not in task:
            assert ks_2samp(values[is_a, column], values[~is_a, column]).pvalue > 0.001
            assert abs(np.delete(np.corrcoef(values.T)[column], column)).max() < 0.05


def test_every_bit_of_the_seed_counts():
    assert len({tuple(make_ellipses("none", 1 << bit)) for bit in range(256)}) == 256


def test_an_unknown_task_is_named_with_the_nearest():
    with pytest.raises(UserError, match="Did you mean 'color'"):
        make_ellipses("colour", 0)
