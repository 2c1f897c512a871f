"""Writes CSV in which no cell can run as a spreadsheet formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from mturk_dta.errors import UserError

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
        if not (path.is_file() and path.stat().st_size):
            return
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            try:
                found = {unguard(name) for name in next(csv.reader(file), [])}
            except csv.Error:
                found = set()
        if not set(self.telltale) <= found <= {*self.columns, *self.optional}:
            raise UserError(
                f"{path} exists, and its columns are not those that mturk-dta writes there, so it "
                "may be your own work. Nothing was written. Move it, or choose another place."
            )


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """Replace `path` with a UTF-8 table, wholly or not at all. Returns the number of rows."""
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a file. Give the name of a file to write.")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}.tmp")
    count = 0
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_guard, columns))
            for row in rows:
                writer.writerow(map(_guard, row))
                count += 1
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return count


def unguard(cell: str) -> str:
    """The text that `write_csv` was given for this cell."""
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell) else cell


def _guard(value: object) -> str:
    text = "" if value is None else str(value)
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text
