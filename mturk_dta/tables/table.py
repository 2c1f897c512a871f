"""A table of text cells under named columns, whatever file it came from."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

from mturk_dta.errors import UserError

_MOST_LISTED = 15


class Row(NamedTuple):
    number: int
    """As a spreadsheet or editor shows it; in a JSON array, the record's position."""
    cells: list[str]


class ListCell(str):
    """A JSON list of plain values. As text, they are joined by bars."""

    parts: list[str]

    def __new__(cls, parts: list[str]) -> "ListCell":
        cell = super().__new__(cls, "|".join(parts))
        cell.parts = parts
        return cell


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
            raise UserError(f"{self.path} has no column '{name}'. {self.suggest(name)}")
        return at

    def suggest(self, name: str) -> str:
        """A sentence that lists the columns or, if there are many, the nearest to `name`."""
        columns = list(filter(None, dict.fromkeys(self.columns)))
        if len(columns) <= _MOST_LISTED:
            return f"Its columns are: {', '.join(columns)}."

        def nearness(column: str) -> tuple[bool, float]:
            return fold(name) in fold(column), SequenceMatcher(
                None, fold(name), fold(column)
            ).ratio()

        nearest = sorted(columns, key=nearness, reverse=True)[:5]
        return f"The nearest of its {len(columns):,} columns are: {', '.join(nearest)}."
