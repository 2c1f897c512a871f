"""The plots. Build and save them inside `style()`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from mturk_dta.evaluation.comparison import RANDOM, Comparison
from mturk_dta.evaluation.replay import LEARN_WEIGHTS
from mturk_dta.evaluation.scores import Floats, Scores

MAP_WORKERS = 60
MAP_TASKS = 20
_WIDTH = 6.4
# Okabe and Ito's colours, with dashes besides, for colour-blind readers and for print.
_LOOKS = {
    "gamma-first": ("#E69F00", "--"),
    "gamma-greedy": ("#CC79A7", "-."),
    "dta": ("#0072B2", "-"),
    "adaptive": ("#009E73", "-"),
}


@contextmanager
def style() -> Iterator[None]:
    settings: dict[Any, Any] = {
        "font.size": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "legend.frameon": False,
        "text.parse_math": False,  # a task may be called "$5 or $10"
        "svg.fonttype": "none",  # text stays text, in any script that the reader's fonts have
        "svg.hashsalt": "mturk-dta",
        "pdf.fonttype": 42,
    }
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def to_svg(figure: Figure) -> str:
    text = StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    return text.getvalue()[text.getvalue().index("<svg") :]


def save(figure: Figure, stem: Path) -> None:
    stem.with_suffix(".svg").write_text(to_svg(figure), encoding="utf-8")
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})


def cumulative_gain(comparison: Comparison) -> Figure:
    curves = {name: comparison.outcomes[name].curves for name in _compared(comparison)}
    figure, axes = _bands(comparison.steps, curves, marker="")
    axes.set(xlabel="Task sets", ylabel="Total quality above random")
    axes.margins(x=0)
    return figure


def sweep_gain(varied: str, sweep: dict[float, Comparison]) -> Figure:
    points = list(sweep.values())
    gains = {
        name: 100 * np.column_stack([point.gains(name) for point in points])
        for name in _compared(points[0])
    }
    figure, axes = _bands(list(sweep), gains, marker="o")
    axes.set(xlabel=varied.capitalize(), ylabel="Gain over random (points)")
    if varied == "gamma":
        axes.set_xscale("log")
        axes.set_xticks(list(sweep), [f"{gamma:g}" for gamma in sweep])
        axes.minorticks_off()
    return figure


def skill_map(table: Scores) -> Figure:
    """The busiest workers, grouped by the task where they are furthest above the crowd."""
    busiest = np.argsort(-table.counts(), kind="stable")[:MAP_WORKERS]
    skills = table.skills()[busiest, :MAP_TASKS]
    lead = skills - table.utility.mean(axis=0)[:MAP_TASKS]
    skills = skills[np.lexsort((-skills.mean(axis=1), lead.argmax(axis=1)))]
    workers, tasks = skills.shape
    figure = Figure((_WIDTH, 1.5 + 0.3 * tasks), layout="constrained")
    axes = figure.subplots()
    cells = axes.pcolormesh(skills.T, cmap="YlGnBu", edgecolors="face", linewidth=0.3)
    axes.set_yticks(np.arange(tasks) + 0.5, [_label(task) for task in table.tasks[:tasks]])
    axes.set(xticks=[], xlabel=f"The {workers} busiest workers, one column each")
    axes.invert_yaxis()
    figure.colorbar(cells, label="Mean quality", aspect=12)
    return figure


def budget_use(comparison: Comparison) -> Figure:
    names = [name for name in comparison.outcomes if name != LEARN_WEIGHTS]
    columns = min(3, len(names))
    rows = -(-len(names) // columns)
    budgets = list(comparison.setting.open_budgets.items())[:MAP_TASKS]
    height = 0.7 + 1.8 * rows + 0.22 * -(-len(budgets) // 3)
    figure = Figure((_WIDTH, height), layout="constrained")
    colours = colormaps["tab10" if len(budgets) <= 10 else "tab20"]
    for at, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, at + 1, title=name, ylim=(0, 1.04))
        for task, (_, budget) in enumerate(budgets):
            used = comparison.outcomes[name].used[task] / budget
            axes.plot(comparison.steps, used, color=colours(task), linewidth=1.4)
        axes.margins(x=0)
        axes.xaxis.set(major_locator=MaxNLocator(3, integer=True), major_formatter=_thousands())
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.tick_params(labelleft=at % columns == 0)
    labels = [_label(task) for task, _ in budgets]
    figure.legend(figure.axes[0].lines, labels, loc="outside upper center", ncols=3)
    figure.supxlabel("Task sets", size=10)
    figure.supylabel("Budget used", size=10)
    return figure


def _compared(comparison: Comparison) -> list[str]:
    return [name for name in comparison.outcomes if name not in (RANDOM, LEARN_WEIGHTS)]


def _bands(x: ArrayLike, series: dict[str, Floats], marker: str) -> tuple[Figure, Axes]:
    """For each policy's runs x points, a line for the mean and a band for the middle 80%."""
    figure = Figure((_WIDTH, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color="#666666", linewidth=1, linestyle=":", label=RANDOM)
    for name, runs in series.items():
        colour, dashes = _LOOKS.get(name, (None, "-"))
        (line,) = axes.plot(
            x, runs.mean(axis=0), dashes, color=colour, label=name, marker=marker, markersize=4
        )
        low, high = np.percentile(runs, [10, 90], axis=0)
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.16, linewidth=0)
    axes.xaxis.set_major_formatter(_thousands())
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=5, columnspacing=1.2, handletextpad=0.5)
    return figure, axes


def _thousands() -> StrMethodFormatter:
    return StrMethodFormatter("{x:,.10g}")


def _label(task: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in task)
    return text if len(text) <= 22 else f"{text[:21]}…"
