"""A table of text cells under named columns, whatever file it came from."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mturk_dta.errors import UserError


class Row(NamedTuple):
    number: int
    """As a spreadsheet or editor shows it; in a JSON array, the record's position."""
    cells: list[str]


def fold(name: str) -> str:
    """A column name without the differences that people do not mean: case, spaces, underscores."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Table:
    """Rows are read from the file on each pass, so a large table is never held whole."""

    path: Path
    columns: list[str]
    rows: Callable[[], Iterator[Row]]

    def __iter__(self) -> Iterator[Row]:
        return self.rows()

    def find(self, name: str) -> int | None:
        found = [at for at, column in enumerate(self.columns) if column == name] or [
            at for at, column in enumerate(self.columns) if fold(column) == fold(name)
        ]
        if len(found) > 1:
            raise UserError(f"{self.path} has {len(found)} columns named '{name}'. Rename one.")
        return found[0] if found else None

    def require(self, name: str) -> int:
        at = self.find(name)
        if at is None:
            raise UserError(
                f"{self.path} has no column '{name}'. "
                f"Its columns are: {', '.join(filter(None, self.columns))}."
            )
        return at
