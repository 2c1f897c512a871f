import pytest

from mturk_dta import make_policy
from mturk_dta.errors import UserError
from mturk_dta.policies.learn_weights import LearnWeights

# Everyone is best at the easy task, but only the expert can do the hard one.
SKILLS = {"expert": {"easy": 1.0, "hard": 0.9}, "novice": {"easy": 0.8, "hard": 0.1}}
BUDGETS = {"easy": 500, "hard": 500}
LEARNERS = ["gamma-first", "gamma-greedy", "dta"]


def play(policy, arrivals):
    """Returns each arrival's choice and utility."""
    played = []
    for turn in range(arrivals):
        worker = "novice" if turn % 25 % 2 else "expert"
        choice = policy.choose(worker)
        policy.take(worker, choice.task)
        policy.observe(worker, choice.task, SKILLS[worker][choice.task])
        played.append((choice, SKILLS[worker][choice.task]))
    return played


def mean_utility(name):
    """On twenty workers who run from useless to expert at the hard task."""
    policy, total = make_policy(name, budgets=BUDGETS), 0
    for turn in range(1000):
        worker = turn * 7 % 20
        task = policy.assign(str(worker))
        utility = 1 if task == "easy" else worker / 20
        policy.observe(str(worker), task, utility)
        total += utility
    return total / 1000


def test_dta_saves_experts_for_the_hard_task_and_greedy_policies_do_not():
    first, greedy, dta = map(mean_utility, LEARNERS)
    assert max(first, greedy) < 0.75  # random assignment gets 0.7375, the optimum 0.8625
    assert dta > 0.83


@pytest.mark.parametrize("name", ["gamma-first", "dta"])
def test_the_first_gamma_m_arrivals_are_sampled(name):
    played = play(make_policy(name, budgets=BUDGETS, gamma=0.2), 300)
    assert [choice.exploring for choice, _ in played] == [True] * 200 + [False] * 100


def test_gamma_greedy_explores_with_chance_gamma_and_then_picks_any_task():
    played = play(
        make_policy("gamma-greedy", budgets={"easy": 4000, "hard": 4000}, gamma=0.2), 4000
    )
    explored = [choice.task for choice, _ in played if choice.exploring]
    assert len(explored) == pytest.approx(800, abs=80)
    assert explored.count("hard") == pytest.approx(400, abs=60)


@pytest.mark.parametrize("name", LEARNERS)
def test_a_late_worker_first_gets_each_open_task_once(name):
    policy = make_policy(name, budgets={**BUDGETS, "closed": 0})
    play(policy, 200)
    abandoned = policy.assign("late")
    policy.release("late", abandoned)
    assert {policy.assign("late"), policy.assign("late")} == {"easy", "hard"}


@pytest.mark.parametrize("name", LEARNERS)
def test_an_unobserved_skill_takes_the_mean_of_its_task(name):
    policy = make_policy(name, budgets=BUDGETS)
    for worker, task, utility in [("a", "easy", 0.2), ("b", "easy", 0.6), ("c", "hard", 1)]:
        policy.take(worker, task)
        policy.observe(worker, task, utility)
    assert policy.choose("c").estimates == pytest.approx({"easy": 0.4, "hard": 1})


def test_dta_prices_stay_fixed_once_learned():
    played = play(make_policy("dta", budgets=BUDGETS), 900)
    assert played[99][0].prices == {}
    assert played[100][0].prices == pytest.approx({"easy": 0.1, "hard": 0})
    assert played[-1][0].prices == played[100][0].prices


def test_dta_prices_wait_for_late_results():
    policy = make_policy("dta", budgets=BUDGETS)
    out = [(worker, policy.assign(worker)) for worker in ["expert"] * 60 + ["novice"] * 40]
    assert policy.choose("expert").prices == {"easy": 0, "hard": 0}
    for worker, task in reversed(out):
        policy.observe(worker, task, SKILLS[worker][task])
    assert policy.choose("expert").prices == pytest.approx({"easy": 0.1, "hard": 0})


def test_learn_weights_uses_the_revealed_skills_of_a_worker_it_has_never_met():
    skills = {worker: list(row.values()) for worker, row in SKILLS.items()} | {"new": [0.2, 0.9]}
    policy = LearnWeights(skills, budgets=BUDGETS)
    play(policy, 100)
    assert [policy.assign("new") for _ in range(3)] == ["hard"] * 3
    with pytest.raises(UserError, match="needs the skills"):
        policy.assign("unknown")
