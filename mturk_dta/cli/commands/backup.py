"""`backup` and `restore`."""

from pathlib import Path
from typing import Annotated

import typer

from mturk_dta.cli.app import MANAGE, Folder, app


@app.command(rich_help_panel=MANAGE)
def backup(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where backups go. By default, beside it.")
    ] = None,
) -> None:
    """Copy the study to a new, dated folder. This is safe while it runs."""
    from mturk_dta.study.admin.backups import back_up

    made = back_up(folder, out or folder.resolve().parent / "backups")
    print(f"Wrote {made}. It holds workers' ids and the study's secret, so keep it private.")


@app.command(rich_help_panel=MANAGE)
def restore(
    folder: Folder,
    source: Annotated[
        Path, typer.Option("--from", metavar="BACKUP", help="A folder that `backup` made.")
    ],
) -> None:
    """Put a backup in place of a lost or damaged study. A crash needs no restore."""
    from mturk_dta.study.admin import backups

    if kept := backups.restore(folder, source):
        print(f"The files that were there are now in {kept}.")
    print(
        "The study is restored, and recruits nobody until `resume`. `run` first asks the "
        "marketplace what has been paid since. Payout sheets, links and blocks that you made after "
        "the backup are not in it: do not pay such a sheet twice."
    )
