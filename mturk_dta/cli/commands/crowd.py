"""`crowd`: simulated workers for a rehearsal."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import TRY, app, halt_on_signals


@app.command(rich_help_panel=TRY)
def crowd(
    url: Annotated[
        str | None,
        typer.Argument(metavar="URL", help="The sandbox's address. Not needed with --links."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Decides who the workers are.")] = 0,
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Items' true answers. Without them, any will do."),
    ] = None,
    links: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with a `link` column: one worker a link."),
    ] = None,
    concurrency: Annotated[
        int, typer.Option(metavar="N", help="How many workers send requests at once.")
    ] = 3,
    idle_exit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End after this long without work.")
    ] = None,
    cheats: Annotated[
        float,
        typer.Option(metavar="SHARE", min=0, max=1, help="Those who always pick the first option."),
    ] = 0,
) -> None:
    """Send simulated workers to a sandbox or through personal links, until Ctrl-C."""
    stop = halt_on_signals()  # before the slow import, so that an early Ctrl-C is clean too

    from mturk_dta.sandbox.crowd import run_crowd

    run_crowd(
        url,
        seed=seed,
        stop=stop,
        truth=truth,
        links=links,
        concurrency=concurrency,
        idle_exit=idle_exit,
        cheats=cheats,
    )
