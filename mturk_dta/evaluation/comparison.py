"""Policies against random assignment, over several runs of one setting."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mturk_dta.evaluation.intervals import Estimate, estimate
from mturk_dta.evaluation.replay import Choices, Trial
from mturk_dta.evaluation.runner import Runner
from mturk_dta.evaluation.scores import Floats, Ints, Scores
from mturk_dta.evaluation.setting import Setting

RANDOM = "random"
_CURVE_POINTS = 120


@dataclass
class Outcome:
    """What one policy did."""

    curves: Floats
    """Runs x steps: total utility so far, minus random assignment's."""
    used: Floats
    """Tasks x steps: units of budget given out so far, as a mean over the runs."""
    edge: Floats
    """Each arrival's mean gain, net of how easy the tasks are on average."""


@dataclass(frozen=True)
class Comparison:
    table: Scores
    setting: Setting
    steps: Ints
    """The numbers of arrivals after which the curves are read, from 0 to all."""
    random_utility: float
    outcomes: dict[str, Outcome]

    def gains(self, policy: str) -> Floats:
        """The gain in each run."""
        return self.outcomes[policy].curves[:, -1] / len(self.table)

    def gain(self, policy: str, over: str = RANDOM) -> Estimate:
        edge = self.outcomes[policy].edge - self.outcomes[over].edge
        return estimate(self.gains(policy) - self.gains(over), edge, self.table.who)


def compare(runner: Runner, cases: Sequence[tuple[Setting, Sequence[str]]]) -> Iterator[Comparison]:
    """One comparison for each setting and its policies. They all share the runner's cores."""
    named = [(setting, list(dict.fromkeys([RANDOM, *names]))) for setting, names in cases]
    played = runner.play(
        [
            Trial(name, setting, run)
            for setting, names in named
            for run in range(setting.runs)
            for name in names
        ]
    )
    for setting, names in named:
        yield _tally(setting.played(runner.scores), setting, names, played)


def _tally(
    table: Scores, setting: Setting, names: list[str], played: Iterator[Choices]
) -> Comparison:
    arrivals, tasks = table.utility.shape
    steps = np.unique(np.linspace(0, arrivals, _CURVE_POINTS + 1).round().astype(np.intp))
    outcomes = {
        name: Outcome(
            np.zeros((setting.runs, len(steps))), np.zeros((tasks, len(steps))), np.zeros(arrivals)
        )
        for name in names
    }
    ease, random_utility = table.utility.mean(axis=0), 0.0
    for run in range(setting.runs):
        order = setting.order(arrivals, run)
        for name, outcome in outcomes.items():
            choices = next(played)
            turns = [np.flatnonzero(choices == task) for task in range(tasks)]
            outcome.used += np.array([given.searchsorted(steps) for given in turns]) / setting.runs
            if name == RANDOM:
                baseline, baseline_ease = _expected(table, setting, order, turns, ease)
                random_utility += float(baseline.mean()) / setting.runs
                continue
            gained = table.utility[order, choices] - baseline
            outcome.curves[run, 1:] = gained.cumsum()[steps[1:] - 1]
            # Budgets fix how often each task is given, so its ease adds nothing to the variance.
            outcome.edge[order] += (gained - ease[choices] + baseline_ease) / setting.runs
    return Comparison(table, setting, steps, random_utility, outcomes)


def _expected(
    table: Scores, setting: Setting, order: Ints, turns: list[Ints], ease: Floats
) -> tuple[Floats, Floats]:
    """Random assignment's expected utility at each turn, and the mean ease of the open tasks.

    Averaging over the tasks still open keeps its coin flips out of every other policy's gain.
    """
    utility, open_ease, offered = np.zeros((3, len(order)))
    for task, budget in enumerate(setting.open_budgets.values()):
        closes = turns[task][-1] + 1 if len(turns[task]) == budget else len(order)
        utility[:closes] += table.utility[order[:closes], task]
        open_ease[:closes] += ease[task]
        offered[:closes] += 1
    return utility / offered, open_ease / offered
