"""Everything that one setting shows: the policies, the yardsticks and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from mturk_dta.evaluation.comparison import RANDOM, Comparison, compare
from mturk_dta.evaluation.optimum import Optimum, find_optimum
from mturk_dta.evaluation.replay import LEARN_WEIGHTS
from mturk_dta.evaluation.runner import Runner
from mturk_dta.evaluation.setting import Setting
from mturk_dta.evaluation.verdict import Verdict, judge
from mturk_dta.policies import make_policy, policy_names
from mturk_dta.policies.bounds import Bound, competitive_ratio

DELTA = 0.05
_LARGE = 100_000  # arrivals; from here the solver should not share memory with idle processes


@dataclass(frozen=True)
class Assessment:
    policies: list[str]
    comparison: Comparison
    optimum: Optimum
    guarantee: Bound
    verdict: Verdict


def choose_policies(names: Sequence[str], gamma: float = Setting.gamma) -> list[str]:
    """Random assignment, then the named policies, or all. A mistake is refused before any work."""
    for name in names or [RANDOM]:
        make_policy(name, budgets={"any": 1}, gamma=gamma)
    return list(dict.fromkeys([RANDOM, *(names or policy_names())]))


def assess(runner: Runner, setting: Setting, policies: list[str]) -> Assessment:
    (comparison,) = compare(runner, [(setting, [*policies, LEARN_WEIGHTS])])
    table = comparison.table
    if len(table) > _LARGE:
        runner.rest()
    optimum = find_optimum(table, setting)
    sampling = setting.order(len(table), 0)[: round(setting.gamma * len(table))]
    guarantee = competitive_ratio(
        table.skills(),
        table.counts(sampling),
        gamma=setting.gamma,
        optimum=optimum.primal * len(table),
        delta=DELTA,
    )
    return Assessment(policies, comparison, optimum, guarantee, judge(comparison))
