"""Commands that put right a study that has started: `revise`, `withdraw` and `reset`."""

from typing import Annotated

import typer

from mturk_dta.cli.app import MANAGE, Folder, app, ask_on_terminal
from mturk_dta.errors import UserError


@app.command(rich_help_panel=MANAGE)
def revise(
    folder: Folder,
    keep: Annotated[
        bool, typer.Option("--keep-answers", help="Earlier answers to the corrected rows stand.")
    ] = False,
    discard: Annotated[
        bool, typer.Option("--discard-answers", help="They are set aside, and bought again.")
    ] = False,
) -> None:
    """Apply corrections to the sheet of a study that has started. A deleted row is withdrawn."""
    from mturk_dta.study.admin import items
    from mturk_dta.study.study import open_study

    if keep == discard:
        raise UserError("give either --keep-answers or --discard-answers. `check` lists the rows.")
    with open_study(folder, as_edited=True) as study:
        print(items.revise(study, "keep" if keep else "discard"))


@app.command(rich_help_panel=MANAGE)
def withdraw(
    folder: Folder,
    item: Annotated[str, typer.Argument(metavar="ITEM", help="Its id, or its row as 'row 7'.")],
    undo: Annotated[bool, typer.Option("--undo", help="Put it back.")] = False,
) -> None:
    """Take an item out of the study, even while it runs."""
    from mturk_dta.study.admin import items
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        print(items.set_withdrawn(study, item, not undo))


@app.command(rich_help_panel=MANAGE)
def reset(
    folder: Folder, yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False
) -> None:
    """Clear the answers of a study that has spent no real money, so that it can begin again."""
    from mturk_dta.study.admin import resetting
    from mturk_dta.study.study import open_study

    with open_study(folder) as study:
        if not yes:
            ask_on_terminal("Clear this study's answers, workers and what they are owed?")
        print(resetting.reset(study))
