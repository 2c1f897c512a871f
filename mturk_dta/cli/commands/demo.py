"""`demo`: the main job, from nothing, in one command."""

from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from mturk_dta import shell
from mturk_dta.cli.app import TRY, JsonFlag, app, halt_on_signals, print_json, tell, wait_for_halt
from mturk_dta.errors import UserError


@app.command(rich_help_panel=TRY)
def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to leave it. By default, demo-study.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="expertise (the default), skills, collect, items or labels.")
    ] = None,
    items: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rehearse this sheet, as `init` reads it.")
    ] = None,
    like: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Rehearse a copy of this study of yours.")
    ] = None,
    market: Annotated[str, typer.Option(help="mturk, prolific or link.")] = "mturk",
    arrivals: Annotated[int, typer.Option(min=1, max=1_000_000, help="Task sets to do.")] = 600,
    policy: Annotated[str | None, typer.Option(help="By default, the preset's policy.")] = None,
    seed: Annotated[int, typer.Option(help="Decides who is in the crowd.")] = 0,
    stay: Annotated[bool, typer.Option("--stay", help="Keep the dashboard up afterwards.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a whole study on this machine, with a simulated crowd and play money."""
    from mturk_dta.cli.demo import copy_for_demo, create_demo, rehearse
    from mturk_dta.cli.summaries import print_spending, print_status
    from mturk_dta.study.reports.status import read_status
    from mturk_dta.study.study import open_study

    names = (Path("demo-study" if n == 1 else f"demo-study-{n}") for n in count(1))
    folder = out or next(name for name in names if not name.exists())
    if like and (preset or items or policy):
        raise UserError("--like takes the sheet, the market and the policy from that study.")
    preset = preset or ("items" if items or like else "expertise")
    if like:
        copy_for_demo(like, folder)
    else:
        create_demo(folder, preset, market, arrivals, policy, seed, items)
    halt = halt_on_signals()
    with open_study(folder) as study, rehearse(study, seed, halt) as dashboard:
        with study.db.read() as tx:
            status = read_status(study, tx)
        if as_json:
            print_json(asdict(status))
        else:
            # Simulated workers take no time, so their hourly rate would mean nothing.
            print_status(study, status, hourly=False)
            print_spending(study)
            _print_next_steps(shell.quote(folder), preset)
        if halt.is_set():
            raise typer.Exit(130)
        if stay:
            tell(f"The dashboard stays up until Ctrl-C: {dashboard}")
            wait_for_halt(halt)


def _print_next_steps(folder: str, preset: str) -> None:
    steps = {
        f"dashboard {folder}": "look at it in a browser",
        f"audit {folder}": "compare its ledger with the marketplace's",
        f"export {folder} --out data": "write its data as CSV",
    }
    if preset == "collect":
        steps["evaluate data/table.csv"] = "replay every policy on that data"
    elif preset != "labels":
        steps["demo --policy random"] = "see what assigning at random gives"
    steps["init my-study"] = "begin a study of your own"
    print("\nThe crowd was simulated and the money was not real. Try next:")
    width = max(map(len, steps))
    for command, purpose in steps.items():
        print(f"  mturk-dta {command:{width}}  # {purpose}", flush=True)
