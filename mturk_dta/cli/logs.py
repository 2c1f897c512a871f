"""What `import` and `aggregate` share: their options for a log, and opening it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mturk_dta import shell
from mturk_dta.cli.app import tell
from mturk_dta.errors import UserError

if TYPE_CHECKING:
    from mturk_dta.evaluation.logs.files import LogFiles

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="The log: CSV, TSV, xlsx, JSON or JSON Lines."),
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="Keep only such rows, or with != leave them out."),
]


def column_option(text: str) -> Any:
    return typer.Option(metavar="COLUMN", help=text)


def open_log(paths: list[Path], names: dict[str, str], outputs: list[Path | None]) -> "LogFiles":
    from mturk_dta.evaluation.logs.files import LogFiles

    files = LogFiles(paths, list(names.values()))
    refuse_to_overwrite([table.path for table in files.tables], outputs)
    return files


def refuse_to_overwrite(inputs: list[Path], outputs: list[Path | None]) -> None:
    for out in filter(None, outputs):
        if out.suffix.lower() in (".json", ".jsonl", ".ndjson"):
            raise UserError(f"Tables are written as CSV or xlsx. Use {out.with_suffix('.csv')}.")
        if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
            raise UserError(f"Writing {out} would overwrite the log. Choose another name.")


def fill_in(
    files: "LogFiles",
    names: dict[str, str],
    needs: list[tuple[str, ...]],
    command: Sequence[object],
) -> dict[str, str]:
    """The names, with those that the log's layout gives. Each need is met by any of its roles."""
    from mturk_dta.evaluation.logs import layouts

    unmet = [roles for roles in needs if names.keys().isdisjoint(roles)]
    if not unmet:
        return names
    layout, found = layouts.recognise(files, [role for roles in unmet for role in roles])
    chosen = [next((role for role in roles if role in found), None) for roles in unmet]
    taken = {role: found[role] for role in chosen if role}
    if missing := [roles[0] for roles in unmet if (names | taken).keys().isdisjoint(roles)]:
        raise layouts.ask_for(files, missing, names | taken, shell.join(command))
    source = f"This looks like an export from {layout}. " if layout else ""
    tell(f"note: {source}Using {layouts.as_options(taken)}.")
    return names | taken


def require_out(out: Path | None, example: str) -> Path:
    """It is asked for last, so that a command with no options at all helps to find the columns."""
    if out is None:
        raise UserError(f"name the file to write, as in --out {example}.")
    return out
