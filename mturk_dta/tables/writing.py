"""Writes CSV and xlsx, in which no cell can run as a spreadsheet formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from mturk_dta.errors import UserError
from mturk_dta.tables.reading import read_table
from mturk_dta.tables.workbook import write_workbook

# Apostrophes already in front count too, so that guarding can be undone exactly.
_RISKY = re.compile(r"'*(?:[\t\r]|\s*[-=+@＝＋－＠])")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Output:
    """A table that is to be written to a file of the user's choosing."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    telltale: Sequence[str]  # columns that every earlier version of this table has had
    optional: Sequence[str] = ()  # columns that an earlier version may have had as well

    def refuse_to_replace(self, path: Path) -> None:
        """Raise unless `path` is free, or holds an earlier version of this same table."""
        check_writable(path)
        if not (path.is_file() and path.stat().st_size):
            return
        found = _header(path)
        if not set(self.telltale) <= found <= {*self.columns, *self.optional}:
            raise UserError(
                f"{path} exists, and its columns are not those that mturk-dta writes there, so it "
                "may be your own work. Nothing was written. Move it, or choose another place."
            )


def _header(path: Path) -> set[str]:
    with suppress(UserError, csv.Error):
        if _is_workbook(path):
            return set(read_table(path).columns)
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            return {unguard(name) for name in next(csv.reader(file), [])}
    return set()


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a file. Give the name of a file to write.")
    # Excel keeps a lock file beside an open workbook. For a long name it replaces two letters.
    if path.exists() and any(path.with_name(f"~${path.name[cut:]}").exists() for cut in (0, 2)):
        raise _open_elsewhere(path)


def _open_elsewhere(path: Path) -> UserError:
    return UserError(
        f"{path} cannot be replaced, most likely because it is open in Excel. Close it there, and "
        "try again."
    )


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """Replace `path` wholly or not at all, and return the number of rows.

    A name that ends in .xlsx gets a workbook, and any other gets UTF-8 CSV.
    """
    check_writable(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}.tmp")
    try:
        count = (write_workbook if _is_workbook(path) else _write_csv)(draft, columns, rows)
        try:
            draft.replace(path)
        except PermissionError:  # on Windows, while another program has the file open
            raise _open_elsewhere(path) from None
    finally:
        draft.unlink(missing_ok=True)
    return count


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    count = 0
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_guard, columns))
        for row in rows:
            writer.writerow(map(_guard, row))
            count += 1
    return count


def unguard(cell: str) -> str:
    """The text that `write_csv` was given for this cell."""
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell) else cell


def _guard(value: object) -> str:
    text = "" if value is None else str(value)
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text
