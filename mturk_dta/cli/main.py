"""The entry point: gathers the commands and turns a user's mistake into one line and exit 2."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from mturk_dta.cli.app import PANELS, app, tell
from mturk_dta.cli.machine import raise_open_file_limit
from mturk_dta.errors import UserError
from mturk_dta.plugins import import_modules


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("mturk-dta"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices here are small, so threads in the linear algebra only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for backend in ("PYTORCH", "JAX", "TENSORFLOW", "CUPY"):  # or the solver imports any it finds
        os.environ.setdefault(f"POT_BACKEND_DISABLE_{backend}", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the console cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    raise_open_file_limit()
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    import_modules("mturk_dta.cli.commands")
    app.registered_commands.sort(key=lambda command: PANELS.index(command.rich_help_panel))
    try:
        app(prog_name="mturk-dta")
    except UserError as error:
        tell(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        tell(f"error: {where}{error.strerror or error}. Check the path, its rights and free space.")
        sys.exit(2)
