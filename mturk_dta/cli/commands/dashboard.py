"""Commands that show a study in a browser: `dashboard` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import MANAGE, Folder, app, halt_on_signals, wait_for_halt


@app.command(rich_help_panel=MANAGE)
def dashboard(
    folder: Folder,
    port: Annotated[int, typer.Option(help="By default, any free port.")] = 0,
) -> None:
    """Open the dashboard of a finished or running study. It serves no workers and pays nobody."""
    from starlette.applications import Starlette

    from mturk_dta.cli.serving import listen, serve
    from mturk_dta.study.setup.edits import apply_if_never_run
    from mturk_dta.study.study import open_study
    from mturk_dta.web.dashboard import dashboard_address, dashboard_routes

    with open_study(folder) as study:
        apply_if_never_run(study)
        halt = halt_on_signals()
        with serve(Starlette(routes=dashboard_routes(study)), listen(port)) as url:
            print(f"The dashboard is at {dashboard_address(study, url)} until Ctrl-C.", flush=True)
            wait_for_halt(halt)


@app.command(rich_help_panel=MANAGE)
def report(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
) -> None:
    """Write one HTML file with the design, pay, participation and quality. It names no worker."""
    from mturk_dta.study.setup.edits import apply_if_never_run
    from mturk_dta.study.study import open_study
    from mturk_dta.web.dashboard.report import write_report

    with open_study(folder) as study:
        apply_if_never_run(study)
        write_report(study, out)
    print(f"Wrote {out}")
