"""Commands that run a study, wind it up, and read its results."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mturk_dta import shell
from mturk_dta.cli.app import (
    MANAGE,
    STUDY,
    Folder,
    JsonFlag,
    LiveFlag,
    ShareFlag,
    app,
    ask_on_terminal,
    halt_on_signals,
    print_json,
)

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
        int | None,
        typer.Option(
            metavar="PLACES",
            min=1,
            help="End once this many different people have each filled one.",
        ),
    ] = None,
    port: Annotated[int | None, typer.Option(help="Listen here, not on server.port.")] = None,
    share: ShareFlag = False,
) -> None:
    """Serve tasks, recruit and pay until the study is done. It resumes where it was.

    Exits 3 if a payment is left in doubt.
    """
    from mturk_dta.cli.running import run_study
    from mturk_dta.study.study import open_study

    with _attending(folder, live), open_study(folder, as_edited=True) as study:
        with study.db.read() as tx:
            places = tx.header().pilot_places
        if places is not None and pilot is None:
            ask_on_terminal(f"This was a pilot of {places} places. Open the whole study?")
        run_study(
            study,
            halt_on_signals(),
            live=live,
            pilot=pilot,
            confirmed=confirm,
            port=port,
            share=share,
        )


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
    from mturk_dta.study.admin.actions import set_state
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        with study.db.read() as tx:
            if not tx.header().started_at:
                print("The study has not been run, so there is nothing to stop.")
                return
        said = set_state(study, "stopped")
        if study.db.leadership.anyone_is_serving():
            print(f"{said} `run` will exit when that is done.")
            return
    print("Stopping. People who are working can finish, and are paid.", flush=True)
    settle(folder, live)


@app.command(rich_help_panel=MANAGE)
def settle(folder: Folder, live: LiveFlag = False) -> None:
    """Pay what is owed and carry out your decisions, without recruiting anyone.

    Use it when `run` is not going. Exits 3 if a payment is left in doubt.
    """
    from mturk_dta.cli.running import wind_up
    from mturk_dta.study.study import open_study

    with open_study(folder) as study, study.db.read() as tx:
        if not tx.header().started_at:
            print("The study has not been run, so there is nothing to settle.")
            return
        if study.db.leadership.anyone_is_serving():
            print("`run` is going, and does this by itself.")
            return
    with _attending(folder, live), open_study(folder) as study:
        wind_up(study, halt_on_signals(), live=live)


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
    xlsx: Annotated[
        bool, typer.Option("--xlsx", help="Write Excel workbooks. Excel garbles accents in CSV.")
    ] = False,
) -> None:
    """Write task sets, answers and payments as CSV, and the score table or labels if any."""
    from mturk_dta.study.reports.export import export
    from mturk_dta.study.setup.edits import apply_if_never_run
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        apply_if_never_run(study)
        for path in export(
            study, out, identified=identified, images=stimuli, suffix=".xlsx" if xlsx else ".csv"
        ):
            print(f"Wrote {path}")


@contextmanager
def _attending(folder: Path, live: bool) -> Iterator[None]:
    """However the block ends, leave no place on offer without a server. Then print the status."""
    from mturk_dta.cli.running import withdraw_if_unattended
    from mturk_dta.cli.summaries import print_open_work, print_status
    from mturk_dta.study.reports.status import read_status
    from mturk_dta.study.study import open_study

    try:
        yield
    finally:
        withdraw_if_unattended(folder, live=live)
    with open_study(folder) as study:
        with study.db.read() as tx:
            found, over = read_status(study, tx), tx.header().outcome
        print_status(study, found)
        if not over:
            print_open_work(study)
    name = shell.quote(folder)
    print(f"To open the dashboard again: mturk-dta dashboard {name}")
    print(f"To save the results:         mturk-dta export {name} --out results")
    if over and found.doubtful_cents:
        raise typer.Exit(EXIT_DOUBTFUL)
