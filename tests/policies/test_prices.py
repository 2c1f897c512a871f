import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from mturk_dta.policies.prices import solve


def highs_value(skills, counts, budgets):
    workers, tasks = skills.shape
    limits = np.vstack(
        [np.kron(np.eye(workers), np.ones(tasks)), np.kron(np.ones(workers), np.eye(tasks))]
    )
    return -linprog(-skills.ravel(), limits, np.append(counts, budgets), method="highs").fun


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    workers=st.integers(1, 25),
    tasks=st.integers(1, 8),
    coarse=st.booleans(),
    ratio=st.sampled_from([0, 0.01, 0.5, 1, 1, 1, 2, 1000]),
)
def test_plan_and_prices_both_reach_the_optimum_of_highs(seed, workers, tasks, coarse, ratio):
    rng = np.random.default_rng(seed)
    skills = rng.random((workers, tasks))
    counts = rng.integers(0, 9, workers).astype(float)
    budgets = rng.integers(0, 4, tasks).astype(float)
    budgets *= ratio * counts.sum() / max(budgets.sum(), 1)
    if coarse:  # many ties, and so many optima
        skills, budgets = (skills * 2).round() / 2, budgets.round()

    solution = solve(skills, counts, budgets)

    best = pytest.approx(highs_value(skills, counts, budgets), abs=1e-6)
    surplus = (skills - solution.prices).max(axis=1, initial=0)
    assert solution.value == best
    assert (solution.plan * skills).sum() == best
    assert budgets @ solution.prices + counts @ surplus == best
    assert solution.prices.min() >= 0
    assert solution.plan.min() >= 0
    assert (solution.plan.sum(axis=1) <= counts + 1e-7).all()
    assert (solution.plan.sum(axis=0) <= budgets + 1e-7).all()


def test_a_task_that_everyone_prefers_costs_what_its_marginal_worker_gains():
    skills = np.array([[1.0, 0.9], [1.0, 0.5]])
    solution = solve(skills, np.array([10, 10]), np.array([12, 8]))
    assert solution.prices == pytest.approx([0.1, 0])
    assert solution.plan == pytest.approx(np.array([[2, 8], [10, 0]]))


def test_no_workers_means_free_tasks():
    solution = solve(np.empty((0, 2)), np.empty(0), np.array([3, 0]))
    assert (solution.value, solution.prices.tolist()) == (0, [0, 0])
