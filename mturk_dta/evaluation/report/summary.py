"""Results as plain data. The JSON output is this, and the terminal and the page are built on it."""

from typing import Any

from mturk_dta.evaluation.assessment import DELTA, Assessment
from mturk_dta.evaluation.comparison import RANDOM, Comparison
from mturk_dta.evaluation.experiments import Findings
from mturk_dta.evaluation.intervals import COVERS
from mturk_dta.evaluation.replay import LEARN_WEIGHTS
from mturk_dta.evaluation.scores import Scores

Data = dict[str, Any]


def summarise(scores: Scores, assessment: Assessment) -> Data:
    comparison, optimum = assessment.comparison, assessment.optimum
    setting = comparison.setting

    def with_share(result: Data) -> Data:
        share = result["mean_utility"] / optimum.primal if optimum.primal else 1.0
        return result | {"share_of_optimum": share}

    def level(utility: float) -> Data:
        return with_share({"mean_utility": utility, "gain": utility - comparison.random_utility})

    return {
        "arrivals": len(scores),
        "workers": len(scores.workers),
        "assigned": len(comparison.table),
        "budgets": dict(setting.budgets),
        "settings": {
            name: getattr(setting, name) for name in ("gamma", "runs", "seed", "shuffle", "delay")
        },
        "policies": {name: with_share(_result(comparison, name)) for name in assessment.policies},
        "interval_covers": COVERS,
        "yardsticks": {LEARN_WEIGHTS: with_share(_result(comparison, LEARN_WEIGHTS))},
        "optimum": {
            "upper_bound": level(optimum.primal),
            "cross_fitted": level(optimum.cross_fitted),
            "dual": optimum.dual,
            "prices": optimum.prices,
        },
        "guarantee": {
            "ratio": assessment.guarantee.value,
            "delta": DELTA,
            "failed": list(assessment.guarantee.failed),
        },
        "recommended": assessment.verdict.policy,
        "verdict": assessment.verdict.sentence,
    }


def summarise_experiments(findings: Findings) -> Data:
    return {
        name: summarise(findings.scores, assessment)
        for name, assessment in findings.assessments.items()
    } | {
        varied: [
            {varied: value, "policies": {name: _result(point, name) for name in point.outcomes}}
            for value, point in points.items()
        ]
        for varied, points in findings.sweeps.items()
    }


def _result(comparison: Comparison, policy: str) -> Data:
    gain = comparison.gain(policy, RANDOM)
    return {
        "mean_utility": comparison.random_utility + gain.value,
        "gain": gain.value,
        "gain_ci": list(gain.interval()),
    }
