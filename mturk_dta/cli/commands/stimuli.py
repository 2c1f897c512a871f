"""`stimuli`: write ellipse tasks and their key to a folder."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import TRY, app, progress, tell
from mturk_dta.errors import UserError


@app.command(rich_help_panel=TRY)
def stimuli(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    sets: Annotated[int, typer.Option(metavar="N", help="How many sets of eight tasks.")] = 1,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same files.")] = 0,
) -> None:
    """Draw ellipse tasks, with the three instruction images and the answer key."""
    from mturk_dta.stimuli import TASKS
    from mturk_dta.stimuli.files import write_stimuli

    if sets < 1:
        raise UserError(f"--sets is {sets}. Ask for 1 or more.")
    if out.exists() and not out.is_dir():
        raise UserError(f"{out} is a file. Give --out a folder.")
    with progress("Drawing") as advance:
        write_stimuli(out, sets=sets, seed=seed, advance=advance)
    tell(f"Wrote {sets * len(TASKS):,} tasks, the instruction images and key.csv to {out}.")
