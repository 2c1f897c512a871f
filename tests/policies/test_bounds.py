import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.policies import bounds

SKILLS = [[0.9, 0.5], [0.5, 0.8]]


def test_lemma_1():
    assert bounds.ratio_with_estimates(0.9, 0.1).value == pytest.approx(0.72)
    assert "under 0.5" in bounds.ratio_with_estimates(0.9, 0.6).failed[0]


def test_lemma_2_holds_in_simulation():
    epsilon = bounds.skill_error(200, 0.5, 0.05).value
    assert epsilon == pytest.approx(0.33267, abs=1e-5)
    estimates = np.random.default_rng(0).binomial(200, 0.5, 2000) / 200
    assert np.mean(abs(estimates / 0.5 - 1) > epsilon) <= 0.05


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((0, 0.5, 0.05), "observed"),
        ((9, 0, 0.05), "above 0"),
        ((9, 0.5, 1), "δ"),
        ((2, 0.5, 0.05), "too few"),
    ],
)
def test_lemma_2_says_when_it_does_not_apply(arguments, reason):
    bound = bounds.skill_error(*arguments)
    assert bound.value is None
    assert reason in bound.failed[0]


def test_lemma_3_and_theorem_2_on_a_worked_case():
    # d = 50,000 / √(100,000 ln 40) = 82.32, and ε = 1.0246 · √(3 ln 320) · √(4 / 50,000).
    assert bounds.average_error(SKILLS, [50_000] * 2, 0.05).value == pytest.approx(0.03812, 1e-3)
    ratio = bounds.competitive_ratio(SKILLS, [50_000] * 2, gamma=0.1, optimum=850_000, delta=0.05)
    assert ratio.value == pytest.approx(0.9 * (1 - 2 * 0.03812), 1e-3)


def test_theorem_2_lists_every_condition_that_fails():
    rare = bounds.competitive_ratio(SKILLS, [99, 1], gamma=0.1, optimum=850, delta=0.05)
    assert rare.value is None
    assert ["rarest arrives 1" in rare.failed[0], "and is 850" in rare.failed[1]] == [True, True]
    wide = bounds.competitive_ratio(SKILLS, [50_000] * 2, gamma=0.6, optimum=1e6, delta=0.05)
    assert "at most 0.5" in wide.failed[0]


@given(
    st.lists(st.sampled_from([0, 0.1, 1]), min_size=4, max_size=4),
    st.lists(st.integers(0, 10**7), min_size=2, max_size=2),
    st.floats(0, 1),
)
def test_theorem_2_gives_a_ratio_or_a_reason(skills, sampled, gamma):
    skills = np.reshape(skills, (2, 2))
    bound = bounds.competitive_ratio(skills, sampled, gamma=gamma, optimum=1e7, delta=0.05)
    assert bound.failed if bound.value is None else 0 < bound.value <= 1 - gamma
