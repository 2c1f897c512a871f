"""Commands that run a study and read its results: `run`, `status`, `stop` and `export`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mturk_dta.cli.app import STUDY, Folder, JsonFlag, LiveFlag, app, halt_on_signals, print_json

if TYPE_CHECKING:
    from mturk_dta.study.study import Study

EXIT_DOUBTFUL = 3


@app.command(rich_help_panel=STUDY)
def run(
    folder: Folder,
    live: LiveFlag = False,
    confirm: Annotated[
        int | None,
        typer.Option(metavar="CENTS", help="Agree to this worst-case cost without being asked."),
    ] = None,
    pilot: Annotated[
        int | None, typer.Option(metavar="PLACES", min=1, help="End once this many are filled.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="Listen here, not on server.port.")] = None,
) -> None:
    """Serve tasks, recruit and pay until the study is done. It resumes where it was.

    Exits 3 if a payment is left in doubt.
    """
    from mturk_dta.cli.running import run_study
    from mturk_dta.study.study import open_study

    halt = halt_on_signals()
    with open_study(folder, as_edited=True) as study:
        run_study(study, halt, live=live, pilot=pilot, confirmed=confirm, port=port)
        _sign_off(study)


@app.command(rich_help_panel=STUDY)
def status(folder: Folder, as_json: JsonFlag = False) -> None:
    """Show the work done, the money paid and owed, and anything that needs you."""
    from mturk_dta.cli.summaries import print_status
    from mturk_dta.study.reports.status import read_status
    from mturk_dta.study.setup.edits import apply_if_never_run
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        apply_if_never_run(study)
        with study.db.read() as tx:
            found = read_status(study, tx)
        if as_json:
            print_json(asdict(found))
        else:
            print_status(study, found)


@app.command(rich_help_panel=STUDY)
def stop(folder: Folder, live: LiveFlag = False) -> None:
    """Stop recruiting, let people finish, and pay what is owed.

    If `run` is going, it does this and then exits. If not, this command does it.
    """
    from mturk_dta.cli.running import is_running, run_study
    from mturk_dta.store import queries
    from mturk_dta.study.admin.actions import set_state
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        with study.db.read() as tx:
            header, unpaid = tx.header(), study.market.payer and queries.unpaid(tx)
        if not header.started_at or (header.outcome in ("complete", "stopped") and not unpaid):
            print("The study is not under way, so there is nothing to stop.")
            return
        print(set_state(study, "stopped"))
        if is_running(study):
            print("`run` will exit when that is done.")
            return
        run_study(study, halt_on_signals(), live=live)
        _sign_off(study)


@app.command(rich_help_panel=STUDY)
def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the files.")],
    identified: Annotated[
        bool, typer.Option("--identified", help="Give real worker ids, not pseudonyms.")
    ] = False,
    stimuli: Annotated[
        bool,
        typer.Option("--stimuli", help="Also redraw every picture of ellipses that was shown."),
    ] = False,
) -> None:
    """Write arrivals, answers and payments as CSV, and the score table or labels if any."""
    from mturk_dta.study.reports.export import export
    from mturk_dta.study.setup.edits import apply_if_never_run
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        apply_if_never_run(study)
        for path in export(study, out, identified=identified, images=stimuli):
            print(f"Wrote {path}")


def _sign_off(study: "Study") -> None:
    from mturk_dta.cli.summaries import print_open_work, print_status
    from mturk_dta.study.reports.status import read_status

    with study.db.read() as tx:
        found, over = read_status(study, tx), tx.header().outcome
    print_status(study, found)
    if not over:
        print_open_work(study)
    elif found.doubtful_cents:
        raise typer.Exit(EXIT_DOUBTFUL)
