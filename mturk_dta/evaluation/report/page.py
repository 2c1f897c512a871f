"""The report: one HTML file that needs nothing else, and its figures as files for a paper."""

from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from mturk_dta.evaluation.experiments import Findings
from mturk_dta.evaluation.report import figures, wording
from mturk_dta.evaluation.report.summary import summarise

_BANDS = "Lines are means, and bands hold the middle 80% of the runs."
_SWEEPS = {
    "gamma": "Gamma is the share of task sets that the paper's policies spend on sampling.",
    "arrivals": "Each point is replayed from scratch, with the budgets scaled to match.",
}


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    sheet: wording.Sheet
    plots: list[Plot]
    verdict: str = ""
    notes: list[str] = field(default_factory=list)


def write_report(findings: Findings, source: str, page: Path | None, folder: Path | None) -> None:
    """Write the HTML `page`, and each figure as SVG and PDF into `folder`, where they are given."""
    with figures.style():
        sections = _assessed(findings) + _swept(findings)
        if page:
            pages = Environment(
                loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
            )
            html = pages.get_template("report.html").render(
                source=source, sections=sections, legend=wording.LEGEND, svg=figures.to_svg
            )
            page.write_text(html, encoding="utf-8", errors="replace")
        if folder:
            for plot in (plot for section in sections for plot in section.plots):
                figures.save(plot.figure, folder / plot.name)


def _assessed(findings: Findings) -> list[Section]:
    sections = []
    for name, assessment in findings.assessments.items():
        summary, comparison = summarise(findings.scores, assessment), assessment.comparison
        prefix = f"{name}-" if len(findings.assessments) > 1 else ""
        cut = len(comparison.table.tasks) > figures.MAP_TASKS
        shown = f" Only the first {figures.MAP_TASKS} tasks are shown." if cut else ""
        plots = [
            Plot(
                f"{prefix}gain",
                "Cumulative gain over random",
                f"{_BANDS} A line that falls spent its easy tasks too early.",
                figures.cumulative_gain(comparison),
            ),
            Plot(
                f"{prefix}skill-map",
                "Who is good at what",
                "Observed means, grouped by each worker's strongest task. With few task sets "
                f"a worker, chance alone makes such groups.{shown}",
                figures.skill_map(comparison.table),
            ),
            Plot(
                f"{prefix}budget-use",
                "Budget use over time",
                f"A task that reaches 100% early is closed to later workers.{shown}",
                figures.budget_use(comparison),
            ),
        ]
        lead, sheet = wording.conditions(summary), wording.results_sheet(summary)
        notes = wording.remarks(summary)
        sections.append(
            Section(wording.TITLES[name], lead, sheet, plots, summary["verdict"], notes)
        )
    return sections


def _swept(findings: Findings) -> list[Section]:
    return [
        Section(
            wording.TITLES[varied],
            wording.sweep_conditions(sweep),
            wording.sweep_sheet(varied, sweep),
            [Plot(varied, "", f"{_SWEEPS[varied]} {_BANDS}", figures.sweep_gain(varied, sweep))],
        )
        for varied, sweep in findings.sweeps.items()
        if sweep
    ]
