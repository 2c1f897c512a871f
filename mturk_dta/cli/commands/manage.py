"""Commands that act on a study under way, and on its people."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mturk_dta.cli.app import MANAGE, Folder, JsonFlag, app, ask_on_terminal, print_json
from mturk_dta.errors import UserError

if TYPE_CHECKING:
    from mturk_dta.study.study import Study

WorkerId = Annotated[str, typer.Argument(metavar="WORKER", help="The worker's id on the market.")]


@app.command(rich_help_panel=MANAGE)
def pause(folder: Folder) -> None:
    """Let no new workers in for now. Those who are working can finish."""
    from mturk_dta.study.admin.actions import set_state
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        report(study, set_state(study, "paused"), "paying")


@app.command(rich_help_panel=MANAGE)
def resume(folder: Folder) -> None:
    """Recruit again after a pause or a stop."""
    from mturk_dta.study.admin.actions import set_state
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        report(study, set_state(study, "recruiting"), "recruiting")


@app.command(rich_help_panel=MANAGE)
def block(
    folder: Folder,
    worker: WorkerId,
    undo: Annotated[bool, typer.Option("--undo", help="Lift the block.")] = False,
) -> None:
    """Keep a worker out of this study. Their standing on the marketplace is not touched."""
    from mturk_dta.study.admin.actions import set_blocked
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        print(set_blocked(study, worker, not undo))


@app.command(rich_help_panel=MANAGE)
def exclude(
    folder: Folder,
    worker: WorkerId,
    undo: Annotated[bool, typer.Option("--undo", help="Count their answers again.")] = False,
) -> None:
    """Set a worker's answers aside, buy them again, and block the worker. Their pay stands."""
    from mturk_dta.study.admin.actions import set_excluded
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        report(study, set_excluded(study, worker, not undo), "recruiting")


@app.command(rich_help_panel=MANAGE)
def review(
    folder: Folder,
    approve: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Pay this submission's whole reward.")
    ] = None,
    reject: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Reject this submission. It harms the worker's record."),
    ] = None,
    reason: Annotated[str, typer.Option(help="With --reject: what the worker is told.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """List the submissions that were handed in unfinished, and approve or reject them."""
    from mturk_dta.cli.summaries import print_waiting
    from mturk_dta.study.admin import decisions
    from mturk_dta.study.reports.waiting import read_waiting
    from mturk_dta.study.study import open_study

    if sum(map(bool, (approve, reject, as_json))) > 1:
        raise UserError("give only one of --approve, --reject and --json.")
    with open_study(folder) as study:
        if approve:
            for submission in approve:
                print(decisions.approve(study, submission))
            report(study, "", "paying")
        elif reject:
            report(study, decisions.reject(study, reject, reason), "paying")
        else:
            with study.db.read() as tx:
                waiting = read_waiting(study, tx)
            if as_json:
                print_json({"waiting": [asdict(each) for each in waiting]})
            else:
                print_waiting(waiting)


@app.command(rich_help_panel=MANAGE)
def forget(
    folder: Folder,
    worker: WorkerId,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Remove a person's answers and identity, for good. The accounts still balance."""
    from mturk_dta.study.admin import forgetting
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        if not yes:
            warnings = forgetting.consequences(study, worker)
            ask_on_terminal(" ".join([*warnings, f"Forget {worker} for good?"]))
        print(forgetting.forget(study, worker))


def report(study: "Study", message: str, needs: Literal["recruiting", "paying"]) -> None:
    """Say what was done, and which command it waits for if the study is not running."""
    from mturk_dta.study.admin.actions import waits_for

    for line in filter(None, (message, waits_for(study, needs))):
        print(line)
