from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mturk_dta.evaluation.assessment import assess
from mturk_dta.evaluation.comparison import compare
from mturk_dta.evaluation.experiments import expertise_tasks, skills_tasks
from mturk_dta.evaluation.optimum import find_optimum
from mturk_dta.evaluation.replay import Trial, play, replay
from mturk_dta.evaluation.report.summary import summarise
from mturk_dta.evaluation.runner import Runner
from mturk_dta.evaluation.scores import read_scores
from mturk_dta.evaluation.setting import Setting, equal_budgets
from mturk_dta.evaluation.verdict import judge
from mturk_dta.policies import policy_names
from tests.evaluation.crowds import crowd
from tests.support import shared_file

EQUAL = Setting({"a": 400, "b": 400, "c": 400}, runs=3)
PAPER = ["gamma-first", "gamma-greedy", "dta"]


def compared(scores, setting=EQUAL, names=PAPER):
    return next(compare(Runner(scores, 1), [(setting, names)]))


@pytest.mark.parametrize("name", policy_names())
def test_a_policy_sees_only_the_cell_it_chose(name):
    scores, trial = crowd(), Trial(name, EQUAL, 0)
    choices = play(scores, trial)
    chosen = np.eye(3, dtype=bool)[choices]
    flipped = replace(scores, utility=np.where(chosen, scores.utility, 1 - scores.utility))
    assert play(flipped, trial).tolist() == choices.tolist()
    assert np.bincount(choices).tolist() == [400, 400, 400]


def test_feedback_comes_as_late_as_asked():
    events = []

    class Spy:
        def assign(self, worker):
            events.append(f"+{worker}")
            return "a"

        def observe(self, worker, task, utility):
            events.append(f"-{worker}")

    replay(Spy(), crowd(), np.arange(4), delay=2)
    assert events == ["+w0", "+w1", "+w2", "-w0", "+w3", "-w1"]


@pytest.mark.slow
def test_the_result_is_the_same_on_any_number_of_cores():
    scores, results = crowd(), []
    for jobs in (1, 2):
        with Runner(scores, jobs) as runner:
            setting = replace(EQUAL, shuffle=True, delay=5)
            results.append(summarise(scores, assess(runner, setting, policy_names())))
    assert results[0] == results[1]


@pytest.mark.parametrize("budgets", [(1000, 150, 50), (100, 0, 200), (900, 900, 900)])
def test_utilities_agree_with_plain_replays(budgets):
    scores, setting = (
        crowd(),
        Setting(dict(zip("abc", budgets, strict=True)), runs=40, shuffle=True),
    )
    result, table = compared(scores, setting, ["dta"]), setting.played(scores)

    def plain(name):
        runs = [(setting.order(len(table), n), Trial(name, setting, n)) for n in range(40)]
        return np.mean([table.utility[order, play(scores, trial)] for order, trial in runs])

    assert result.random_utility + result.gain("dta").value == pytest.approx(plain("dta"))
    assert result.random_utility == pytest.approx(plain("random"), abs=0.01)


def test_noise_is_not_called_a_gain():
    results = [compared(crowd(seed, specialism=0)) for seed in range(30)]
    assert sum(judge(result).policy is not None for result in results) <= 1
    intervals = [result.gain(name).interval() for result in results for name in PAPER]
    assert np.mean([low < 0 < high for low, high in intervals]) >= 0.93
    assert judge(results[0]).sentence.startswith("No policy helps on this crowd")


def test_a_real_gain_is_found_and_its_interval_covers_other_crowds():
    results = [compared(crowd(seed), names=["dta"]) for seed in range(20)]
    gains = [result.gain("dta") for result in results]
    truth = np.mean([gain.value for gain in gains])
    assert [judge(result).policy for result in results] == ["dta"] * 20
    assert sum(low < truth < high for low, high in (gain.interval() for gain in gains)) >= 18


def test_the_optimum_matches_the_hungarian_method_and_its_dual():
    scores, setting = crowd(arrivals=90), Setting({"a": 50, "b": 30, "c": 20})
    worth = scores.skills()[scores.who].repeat([50, 30, 20], axis=1)
    best = worth[linear_sum_assignment(worth, maximize=True)].mean()
    optimum = find_optimum(scores, setting)
    assert (optimum.primal, optimum.dual) == pytest.approx((best, best))


def test_cross_fitting_removes_the_noise_that_the_upper_bound_fits():
    scores = crowd(specialism=0, workers=200)
    optimum = find_optimum(scores, EQUAL)
    assert optimum.primal > scores.utility.mean() + 0.1
    assert optimum.cross_fitted == pytest.approx(scores.utility.mean(), abs=0.025)


def test_experiments_choose_their_tasks():
    other = crowd(tasks=list("abcde"))
    other = replace(other, utility=np.tile([0.5, 0.9, 0.45, 0.1, 0.55], (len(other), 1)))
    assert (expertise_tasks(other), skills_tasks(other)) == (["b", "a", "d"], ["a", "c", "e"])
    paper = crowd(tasks=["none", "length", "color", "angle", "color-angle", "length-color-angle"])
    assert expertise_tasks(paper) == ["length-color-angle", "color-angle", "angle"]
    assert skills_tasks(paper) == ["length", "color", "angle"]


def test_real_scores_give_the_reference_gains():
    scores = read_scores(shared_file("data/trivia.csv"))
    result = compared(scores, Setting(equal_budgets(len(scores), scores.tasks)))
    assert result.random_utility == pytest.approx(0.6008, abs=0.002)
    assert [result.gain(name).value for name in PAPER] == pytest.approx([0.025] * 3, abs=0.006)


def test_dta_clearly_beats_the_greedy_policies_where_expertise_is_scarce():
    scores = read_scores(shared_file("data/synthetic_ellipses.csv"))
    result = compared(scores, Setting(equal_budgets(len(scores), expertise_tasks(scores))))
    assert all(result.gain("dta", name).interval()[0] > 0 for name in PAPER[:2])
