"""The tables and sentences that the terminal and the page share."""

from dataclasses import dataclass

from mturk_dta.evaluation.comparison import RANDOM, Comparison
from mturk_dta.evaluation.intervals import COVERS
from mturk_dta.evaluation.replay import LEARN_WEIGHTS
from mturk_dta.evaluation.report.summary import Data
from mturk_dta.evaluation.verdict import points

TITLES = {
    "policies": "Policies compared",
    "expertise": "Expertise level",
    "skills": "Different skills",
    "gamma": "Sensitivity to gamma",
    "arrivals": "Dependence on the number of task sets",
}
LEGEND = (
    f"Gain is mean quality minus random assignment's, in points (hundredths). Intervals cover "
    f"{COVERS}.",
    "Learn-Weights and the upper bound take each worker's observed means for their skills, so "
    "they fit noise. The cross-fitted optimum plans on half of each worker's task sets and is "
    "scored on the rest, so it errs low.",
)


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    groups: list[list[list[str]]]
    """Rows of cells, in groups that a rule divides."""


def results_sheet(summary: Data) -> Sheet:
    yardsticks = {
        "Learn-Weights, told the skills": summary["yardsticks"][LEARN_WEIGHTS],
        "Optimum, cross-fitted": summary["optimum"]["cross_fitted"],
        "Optimum, upper bound": summary["optimum"]["upper_bound"],
    }
    return Sheet(
        ["Policy", "Quality", "Gain", "95% interval", "Of optimum"],
        [[_row(*entry) for entry in group.items()] for group in (summary["policies"], yardsticks)],
    )


def _row(name: str, result: Data) -> list[str]:
    interval = () if name == RANDOM else result.get("gain_ci", ())
    return [
        name,
        f"{result['mean_utility']:.4f}",
        points(result["gain"]),
        " to ".join(map(points, interval)),
        f"{result['share_of_optimum']:.1%}",
    ]


def sweep_sheet(varied: str, sweep: dict[float, Comparison]) -> Sheet:
    names = [name for name in next(iter(sweep.values())).outcomes if name != RANDOM]
    rows = [
        [f"{value:,g}", *(points(point.gain(name).value) for name in names)]
        for value, point in sweep.items()
    ]
    return Sheet([varied.capitalize(), *names], [rows])


def conditions(summary: Data) -> str:
    settings = summary["settings"]
    budgets = ", ".join(f"{task} {count:,}" for task, count in summary["budgets"].items() if count)
    order = "shuffled" if settings["shuffle"] else "recorded"
    late = f", feedback {settings['delay']:,} task sets late" if settings["delay"] else ""
    return (
        f"{summary['arrivals']:,} task sets by {summary['workers']:,} workers. Budgets: {budgets}. "
        f"Runs: {settings['runs']}, in {order} order, gamma {settings['gamma']:g}{late}."
    )


def remarks(summary: Data) -> list[str]:
    found = []
    if summary["assigned"] < summary["arrivals"]:
        found.append(f"The budgets cover only the first {summary['assigned']:,} task sets.")
    if sum(summary["budgets"].values()) > summary["arrivals"]:
        found.append("The budgets exceed the task sets, so avoiding hard tasks counts as a gain.")
    guarantee = summary["guarantee"]
    if guarantee["ratio"] is None:
        found.append(
            f"The paper's Theorem 2 promises nothing here: {'; '.join(guarantee['failed'])}."
        )
    else:
        found.append(
            f"In random order, the paper's Theorem 2 promises dta {guarantee['ratio']:.0%} of the "
            f"optimum, with probability {1 - guarantee['delta']:.0%}."
        )
    return found


def sweep_conditions(sweep: dict[float, Comparison]) -> str:
    largest = list(sweep.values())[-1].table
    return f"Gain in points on {', '.join(largest.tasks)}, in the first {len(largest):,} sets."
