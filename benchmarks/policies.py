"""Gain and CPU time of each policy beside per-worker bandits from river and MABWiser."""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.crowds import simulate
from mturk_dta.evaluation.replay import replay
from mturk_dta.evaluation.scores import Scores, read_scores
from mturk_dta.evaluation.setting import equal_budgets, share_out
from mturk_dta.policies import make_policy, policy_names

EPSILON = 0.1
PRIMER = 0.6  # MABWiser cannot predict before it is fitted, so each task starts with one result
LIMITS = {("dta", "river"): 1.5, ("adaptive", "MABWiser"): 0.5}
MOST_GROWTH = 2
SET_UPS: dict[str, dict[str, Any]] = {
    "ability and knacks": {},
    "1,000 arrivals, 7 tasks": {"arrivals": 1000, "tasks": 7},
    "shuffled order": {"shuffle": True},
    "feedback 100 arrivals late": {"delay": 100},
    "lopsided budgets": {"weights": (16, 8, 4, 2, 1)},
    "budgets of twice the arrivals": {"slack": 2},
    "budgets of half the arrivals": {"slack": 0.5},
    "short stays": {"stays": "short"},
    "one-time workers": {"stays": "once"},
    "no skill differences": {"skills": "equal"},
    "general ability only": {"skills": "ability", "tasks": 4},
    "specialists": {"skills": "specialists", "tasks": 6},
    "30% spammers": {"skills": "spammers"},
    "heavy-tailed stays, 16 answers": {"stays": "heavy-tailed", "answers": 16},
}


class PerWorker:
    """One ε-greedy bandit for each worker, offered the tasks that have budget left."""

    def __init__(self, *, budgets: dict[str, int], seed: int) -> None:
        self.left = {task: budget for task, budget in budgets.items() if budget}
        self.bandits: dict[str, Any] = {}
        self.seed = seed * 1_000_000

    def assign(self, worker: str) -> str:
        if worker not in self.bandits:
            self.bandits[worker] = self.new_bandit(self.seed + len(self.bandits))
        task = self.pull(self.bandits[worker])
        self.left[task] -= 1
        if not self.left[task]:
            del self.left[task]
        return task


class River(PerWorker):
    def new_bandit(self, seed: int) -> Any:
        from river.bandit import EpsilonGreedy

        return EpsilonGreedy(EPSILON, burn_in=1, seed=seed)

    def pull(self, bandit: Any) -> str:
        return bandit.pull(list(self.left))

    def observe(self, worker: str, task: str, utility: float) -> None:
        self.bandits[worker].update(task, utility)


class Mabwiser(PerWorker):
    def new_bandit(self, seed: int) -> Any:
        from mabwiser.mab import MAB, LearningPolicy

        bandit = MAB(list(self.left), LearningPolicy.EpsilonGreedy(EPSILON), seed=seed)
        bandit.fit(list(self.left), [PRIMER] * len(self.left))
        return bandit

    def pull(self, bandit: Any) -> str:
        return max(self.left, key=bandit.predict_expectations().get)

    def observe(self, worker: str, task: str, utility: float) -> None:
        self.bandits[worker].partial_fit([task], [utility])


def timed(build: Callable[..., Any], table: Scores, seed: int) -> tuple[float, float]:
    """Gain over random assignment in points, and µs of CPU an arrival."""
    rows = np.arange(len(table))
    start = time.process_time()
    choices = replay(
        build(budgets=equal_budgets(len(table), table.tasks), seed=seed), table, rows, 0
    )
    cost = (time.process_time() - start) / len(table) * 1e6
    return 100 * (table.utility[rows, choices].mean() - table.utility.mean()), cost


def beside_peers(table: Scores, runs: int) -> bool:
    builders: dict[str, Any] = {name: partial(make_policy, name) for name in policy_names()}
    builders |= {"river": River, "MABWiser": Mabwiser}
    for build in builders.values():  # imports are not the cost of an arrival
        timed(build, table.part(table.tasks, 50), 0)
    # Taking turns spreads any change in the machine's load over all of them.
    results = np.array([[timed(b, table, run) for b in builders.values()] for run in range(runs)])
    costs = dict(zip(builders, np.median(results[..., 1], axis=0), strict=True))
    print(f"{'':14}{'gain':>6}{'µs an arrival':>16}")
    for name, gain in zip(builders, results[..., 0].mean(axis=0), strict=True):
        print(f"{name:14}{gain:6.2f}{costs[name]:16.1f}")
    for (ours, peer), limit in LIMITS.items():
        print(f"{ours} / {peer}: {costs[ours] / costs[peer]:.2f} (limit {limit})")
    return all(costs[ours] <= limit * costs[peer] for (ours, peer), limit in LIMITS.items())


def growth() -> bool:
    small, large = (simulate(0, arrivals=n, tasks=8, answers=16).scores for n in (8000, 80_000))
    print(f"\nµs an arrival on 8 tasks: {len(small.workers)} workers, then {len(large.workers)}")
    ratios = []
    for name in policy_names():
        build = partial(make_policy, name)
        before = np.median([timed(build, small, seed)[1] for seed in range(3)])
        after = timed(build, large, 0)[1]
        ratios.append(after / before)
        print(f"{name:14}8,000: {before:5.1f}   80,000: {after:5.1f}   ratio {ratios[-1]:.2f}")
    return max(ratios) <= MOST_GROWTH


def true_gains(
    seed: int, delay: int = 0, slack: float = 1, weights: tuple[int, ...] = (), **crowd: Any
) -> list[float]:
    """Of `dta` and `adaptive` over `random`, scored on true skills so that luck cancels."""
    scores, skills = simulate(seed, **crowd)
    shares = dict(zip(scores.tasks, weights or [1] * len(scores.tasks), strict=True))
    budgets = share_out(int(slack * len(scores)), shares)
    rows = np.arange(min(len(scores), sum(budgets.values())))
    means = []
    for name in ("random", "dta", "adaptive"):
        policy = make_policy(name, budgets=budgets, arrivals=len(scores), seed=seed)
        means.append(100 * skills[rows, replay(policy, scores, rows, delay)].mean())
    return [mean - means[0] for mean in means[1:]]


def other_crowds(runs: int) -> None:
    print(f"\n{'Gain on simulated crowds':34}{'dta':>6}{'adaptive':>10}   difference ± s.e.")
    for name, set_up in SET_UPS.items():
        dta, adaptive = np.array([true_gains(1000 + run, **set_up) for run in range(runs)]).T
        lead = adaptive - dta
        error = lead.std() / max(runs - 1, 1) ** 0.5
        print(
            f"{name:34}{dta.mean():6.1f}{adaptive.mean():10.1f}   {lead.mean():+.1f} ± {error:.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, help="a score table (default: simulated)")
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    if options.table:
        table = read_scores(options.table)
    else:
        table = simulate(0, arrivals=6000, tasks=4, answers=2).scores
    print(f"{options.table or 'Simulated'}: {len(table):,} arrivals, {len(table.tasks)} tasks")
    within_limits = beside_peers(table, options.runs)
    if not options.table:
        within_limits &= growth()
        other_crowds(options.runs)
    if not within_limits:
        sys.exit("A policy costs more CPU than its limit.")


if __name__ == "__main__":
    main()
