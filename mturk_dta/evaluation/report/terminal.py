"""Findings as text."""

from rich import box
from rich.console import Console
from rich.table import Table

from mturk_dta.evaluation.experiments import Findings
from mturk_dta.evaluation.report import wording
from mturk_dta.evaluation.report.summary import summarise


def print_findings(findings: Findings) -> None:
    console = Console(markup=False, highlight=False, emoji=False)  # task names are users' text
    for name, assessment in findings.assessments.items():
        summary = summarise(findings.scores, assessment)
        console.print(wording.TITLES[name], style="bold")
        console.print(wording.conditions(summary), _table(wording.results_sheet(summary)))
        console.print(summary["verdict"], style="bold", soft_wrap=True)
        console.print("", *wording.remarks(summary), "", sep="\n")
    for varied, sweep in findings.sweeps.items():
        if sweep:
            console.print(wording.TITLES[varied], style="bold")
            console.print(
                wording.sweep_conditions(sweep), _table(wording.sweep_sheet(varied, sweep))
            )
    console.print(*wording.LEGEND, sep="\n", style="dim")


def _table(sheet: wording.Sheet) -> Table:
    table = Table(box=box.HORIZONTALS)
    for at, name in enumerate(sheet.header):
        table.add_column(name, justify="right" if at else "left")
    for group in sheet.groups:
        for row in group:
            table.add_row(*row)
        table.add_section()
    return table
