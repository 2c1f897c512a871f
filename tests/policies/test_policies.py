"""What every policy must do. A new policy is found and tested by itself."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mturk_dta import Policy, make_policy
from mturk_dta.errors import UserError
from mturk_dta.policies import policy_names

every_policy = pytest.mark.parametrize("name", policy_names())
studies = given(
    budgets=st.lists(st.sampled_from([0, 1, 3, 20, 60]), min_size=1, max_size=5),
    arrivals=st.sampled_from([None, 0, 1, 30, 1000]),
    gamma=st.sampled_from([0, 0.1, 0.5, 1]),
    seed=st.integers(0, 1000),
)


def named(budgets):
    return {f"t{task}": budget for task, budget in enumerate(budgets)}


def finish_some(policy, out, rng):
    """Observe or release open work in any order; yields what it did."""
    while out and rng.random() < 0.45:
        work = out.pop(rng.integers(len(out)))
        event = ("release", *work) if rng.random() < 0.25 else ("observe", *work, rng.random())
        getattr(policy, event[0])(*event[1:])
        yield event


def test_names_are_listed_simplest_first():
    assert policy_names()[:5] == ["random", "gamma-first", "gamma-greedy", "dta", "adaptive"]
    assert isinstance(make_policy("dta", budgets={"a": np.int64(1)}), Policy)


def test_importing_the_package_leaves_numpy_alone():
    code = "import sys, mturk_dta; print(sorted(mturk_dta.__all__), 'numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "['Labeller', 'Policy', 'make_labeller', 'make_policy'] False"


@every_policy
@studies
def test_budgets_are_used_up_and_never_overrun(name, budgets, arrivals, gamma, seed):
    budgets, rng = named(budgets), np.random.default_rng(seed)
    policy = make_policy(name, budgets=budgets, arrivals=arrivals, gamma=gamma, seed=seed)
    used, out = Counter(), []
    while task := policy.assign(worker := f"w{rng.integers(8)}"):
        used[task] += 1
        assert used[task] <= budgets[task]
        out.append((worker, task))
        used.subtract(event[2] for event in finish_some(policy, out, rng) if event[0] == "release")
        assert policy.left(task) == budgets[task] - used[task]
    assert used == Counter(budgets)


@every_policy
@studies
def test_replaying_the_events_rebuilds_the_policy(name, budgets, arrivals, gamma, seed):
    budgets, rng = named(budgets), np.random.default_rng(seed)
    live, follower, restarted = (
        make_policy(name, budgets=budgets, arrivals=arrivals, gamma=gamma, seed=seed)
        for _ in range(3)
    )
    log, out = [], []
    for _ in range(rng.integers(100)):
        worker = f"w{rng.integers(8)}"
        live.choose("only previews")
        choice = live.choose(worker)
        assert choice == follower.choose(worker)
        if choice and rng.random() < 0.9:
            task = live.assign(worker)
            assert task == choice.task
        else:  # another server's decision, perhaps past the budget
            live.take(worker, task := f"t{rng.integers(len(budgets))}")
        out.append((worker, task))
        for event in [("take", worker, task), *finish_some(live, out, rng)]:
            getattr(follower, event[0])(*event[1:])
            log.append(event)
    for method, *arguments in log:
        getattr(restarted, method)(*arguments)
    assert [restarted.choose(f"w{n}") for n in range(9)] == [live.choose(f"w{n}") for n in range(9)]


@every_policy
def test_choose_keeps_to_the_tasks_on_offer(name):
    policy = make_policy(name, budgets={"a": 5, "b": 5, "spent": 0})
    assert policy.choose("w", ["b", "spent", "unknown"]).task == "b"
    assert policy.choose("w", ["spent"]) is None
    assert policy.choose("w", []) is None


def test_a_unit_taken_past_the_budget_does_not_come_back_as_a_new_one():
    policy = make_policy("random", budgets={"a": 1})
    policy.take("w", "a")
    policy.take("v", "a")
    assert policy.left("a") == 0
    policy.release("v", "a")
    assert policy.assign("u") is None
    policy.release("w", "a")
    assert policy.assign("u") == "a"


@every_policy
@pytest.mark.parametrize("utility", [-0.1, 1.1, float("nan"), float("inf"), "0.5", None])
def test_a_bad_utility_is_refused_and_changes_nothing(name, utility):
    policy = make_policy(name, budgets={"a": 5, "b": 5})
    task = policy.assign("w")
    before = policy.choose("w")
    with pytest.raises(UserError, match="from 0 to 1"):
        policy.observe("w", task, utility)
    assert policy.choose("w") == before
    policy.observe("w", task, np.True_)


@pytest.mark.parametrize("work", [("w", "a"), ("w", "b"), ("stranger", "a"), ("w", "typo")])
def test_only_unfinished_work_can_be_reported(work):
    policy = make_policy("dta", budgets={"a": 5, "b": 0})
    policy.observe("w", policy.assign("w"), 1)
    with pytest.raises(UserError):
        policy.observe(*work, 1)
    with pytest.raises(UserError):
        policy.release(*work)
    assert (policy.left("a"), policy.left("b")) == (4, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "adaptiv"}, "Did you mean 'adaptive'"),
        ({"name": "learn-weights"}, "Choose from"),
        ({"budgets": {}}, "at least one task"),
        ({"budgets": [1, 2]}, "at least one task"),
        ({"budgets": {1: 2}}, "must be text"),
        *(({"budgets": {"a": bad}}, "budget of 'a'") for bad in (-1, 1.5, "3", np.nan, np.inf)),
        ({"arrivals": -1}, "arrivals"),
        *(({"gamma": bad}, "gamma") for bad in (-0.1, 2, np.nan, "0.1")),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(UserError, match=message):
        make_policy(**{"name": "dta", "budgets": {"a": 1}, **arguments})


@every_policy
def test_the_seed_decides_the_run(name):
    def run(seed):
        policy = make_policy(name, budgets={"a": 20, "b": 20, "c": 20}, seed=seed)
        return [policy.assign(f"w{n}") for n in range(60)]

    assert run(1) == run(1) != run(2)
