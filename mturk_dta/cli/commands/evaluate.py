"""`evaluate` and `experiments`: replay a score table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mturk_dta.cli.app import ANALYSE, JsonFlag, app, print_json, progress, tell
from mturk_dta.errors import UserError

if TYPE_CHECKING:
    from mturk_dta.evaluation.experiments import Findings
    from mturk_dta.evaluation.scores import Scores

TablePath = Annotated[
    Path, typer.Argument(help="One row per task set: the worker, then a score for each task.")
]
Policies = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Repeat for more. Default: every policy.")
]
Runs = Annotated[int, typer.Option(min=1, max=1000, help="Runs of each policy.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, max=60, help="Processes to use. The result is the same.")
]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Write an HTML report.")]
Figures = Annotated[Path | None, typer.Option(metavar="DIR", help="Save figures as SVG and PDF.")]
Tasks = Annotated[
    list[str] | None, typer.Option(metavar="TASK", help="A task for this experiment. Repeat it.")
]


@app.command(rich_help_panel=ANALYSE)
def evaluate(
    table: TablePath,
    policy: Policies = None,
    budget: Annotated[
        list[str] | None,
        typer.Option(metavar="TASK=N", help="Unnamed tasks get none. Default: equal budgets."),
    ] = None,
    gamma: Annotated[float, typer.Option(help="The share of task sets spent on sampling.")] = 0.1,
    runs: Runs = 10,
    seed: Seed = 0,
    shuffle: Annotated[bool, typer.Option("--shuffle", help="A new order in each run.")] = False,
    delay: Annotated[int, typer.Option(min=0, help="Task sets until a score is known.")] = 0,
    jobs: Jobs = None,
    report: Report = None,
    figures: Figures = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay a score table, to learn which policy to run and what it gains."""
    from mturk_dta.evaluation.assessment import assess, choose_policies
    from mturk_dta.evaluation.experiments import Findings, sweep
    from mturk_dta.evaluation.report.summary import summarise
    from mturk_dta.evaluation.report.terminal import print_findings
    from mturk_dta.evaluation.runner import Runner
    from mturk_dta.evaluation.setting import Setting, parse_budgets

    policies = choose_policies(policy or (), gamma)
    with progress("Replaying") as advance:
        scores = _read(table)
        setting = Setting(parse_budgets(scores, budget or ()), gamma, runs, seed, shuffle, delay)
        _prepare(table, report, figures)
        with Runner(scores, jobs, advance) as runner:
            assessment = assess(runner, setting, policies)
            sweeps = sweep(runner, assessment) if report or figures else {}
    if as_json:
        print_json(summarise(scores, assessment))
    else:
        print_findings(Findings(scores, {"policies": assessment}, {}))
    _write(Findings(scores, {"policies": assessment}, sweeps), table, report, figures)


@app.command(rich_help_panel=ANALYSE)
def experiments(
    table: TablePath,
    expertise: Tasks = None,
    skills: Tasks = None,
    policy: Policies = None,
    runs: Runs = 10,
    seed: Seed = 0,
    jobs: Jobs = None,
    report: Report = None,
    figures: Figures = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the paper's four experiments: expertise level, different skills, gamma and task sets.

    A table of the ellipse tasks gets the paper's choice of tasks. On any other, expertise takes
    the easiest, middle and hardest task, and skills the three most alike in difficulty.
    """
    from mturk_dta.evaluation.assessment import choose_policies
    from mturk_dta.evaluation.experiments import run_experiments
    from mturk_dta.evaluation.report.summary import summarise_experiments
    from mturk_dta.evaluation.report.terminal import print_findings
    from mturk_dta.evaluation.runner import Runner

    policies = choose_policies(policy or ())
    with progress("Replaying") as advance, Runner(_read(table), jobs, advance) as runner:
        _prepare(table, report, figures)
        findings = run_experiments(
            runner, policies, expertise=expertise or (), skills=skills or (), runs=runs, seed=seed
        )
    if as_json:
        print_json(summarise_experiments(findings))
    else:
        print_findings(findings)
    _write(findings, table, report, figures)


def _read(table: Path) -> "Scores":
    from mturk_dta.evaluation.scores import read_scores

    scores = read_scores(table)
    for note in scores.notes:
        tell(f"note: {note}")
    return scores


def _prepare(table: Path, report: Path | None, figures: Path | None) -> None:
    """Meet a bad destination now, and not after minutes of work."""
    if report:
        if report.is_dir() or (report.exists() and report.samefile(table)):
            raise UserError(f"The report cannot replace {report}. Try --report report.html.")
        report.parent.mkdir(parents=True, exist_ok=True)
    if figures:
        figures.mkdir(parents=True, exist_ok=True)


def _write(findings: "Findings", table: Path, report: Path | None, figures: Path | None) -> None:
    if report or figures:
        from mturk_dta.evaluation.report.page import write_report

        write_report(findings, table.name, report, figures)
        tell(f"Wrote {' and '.join(str(path) for path in (report, figures) if path)}.")
