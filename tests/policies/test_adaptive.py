import numpy as np
import pytest

from benchmarks.crowds import simulate
from benchmarks.policies import SET_UPS, true_gains
from mturk_dta import make_policy
from mturk_dta.policies.base import Tally
from mturk_dta.policies.pooled_skills import PooledSkills
from mturk_dta.policies.returns import Returns

NOTHING_TO_LEARN = {"one-time workers", "no skill differences"}


@pytest.mark.parametrize("name", SET_UPS)
@pytest.mark.slow
def test_it_beats_dta_wherever_there_is_something_to_learn(name):
    dta, adaptive = np.mean([true_gains(seed, **SET_UPS[name]) for seed in range(4)], axis=0)
    assert adaptive - dta > (-0.1 if name in NOTHING_TO_LEARN else 0)


def test_the_prior_recovers_a_known_crowd():
    rng = np.random.default_rng(0)
    mean, covariance = [0.4, 0.7], np.array([[0.03, -0.01], [-0.01, 0.01]])
    skills = rng.multivariate_normal(mean, covariance, 1500)
    observed, totals, model = (
        rng.integers(0, 8, skills.shape),
        np.zeros(skills.shape),
        PooledSkills(2),
    )
    for cell, count in np.ndenumerate(observed):
        for so_far, utility in enumerate(rng.normal(skills[cell], 0.2, count), 1):
            totals[cell] += utility
            model.note(cell[1], utility, so_far, totals[cell])
    for _ in range(10):
        model.fit(observed, totals)

    stranger = model.posterior([0, 0], [0, 0])
    assert model.noise == pytest.approx([0.04, 0.04], abs=0.003)
    assert stranger[0] == pytest.approx(mean, abs=0.015)
    assert stranger[1] == pytest.approx(covariance, abs=0.004)
    many, one = model.posteriors(observed, totals), model.posterior(observed[7], totals[7])
    assert many[0][7] == pytest.approx(one[0])
    assert many[1][7] == pytest.approx(one[1])


def test_the_forecast_learns_how_long_workers_stay():
    returns = Returns(size=100)
    tallies = [Tally(f"w{n}", 1) for n in range(200)]
    for now in range(1200):
        tallies[now // 6].given[0] += 1
        returns.note(tallies[now // 6], now)

    forecast = returns.forecast(1200, remaining=1000)
    assert forecast.after_visit[:6] == pytest.approx([5, 4, 3, 2, 1, 0], abs=0.4)
    assert np.flatnonzero(forecast.by_worker).tolist() == [99]
    assert returns.forecast(1200, remaining=1).after_visit.max() <= 1


def test_a_worker_with_work_still_out_is_tried_on_other_tasks():
    policy = make_policy("adaptive", budgets=dict.fromkeys("abcd", 500))
    assert {policy.assign("w") for _ in range(4)} == set("abcd")


@pytest.mark.parametrize("utility", [0, 1, 0.5])
def test_scores_that_never_vary_leave_the_estimates_sound(utility):
    policy = make_policy("adaptive", budgets={"a": 1000, "b": 1000, "none": 0})
    for turn in range(1999):
        policy.observe(f"w{turn % 7}", policy.assign(f"w{turn % 7}"), utility)
    assert policy.choose("w0").estimates["a"] == pytest.approx(utility, abs=0.02)


def test_dozens_of_tasks_with_tiny_budgets():
    scores, _ = simulate(0, arrivals=240, tasks=48)
    policy = make_policy("adaptive", budgets=dict.fromkeys(scores.tasks, 5))
    for who, row in zip(scores.who, scores.utility, strict=True):
        choice = policy.choose(f"w{who}")
        assert np.isfinite([*choice.estimates.values(), *choice.prices.values()]).all()
        policy.observe(f"w{who}", policy.assign(f"w{who}"), row[scores.tasks.index(choice.task)])
    assert policy.assign("w0") is None
