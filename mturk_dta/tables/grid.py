"""Finds the table in a grid of cells: below titles, beside margins, between blank rows."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import median_low

from mturk_dta.errors import UserError
from mturk_dta.tables.table import Row, Table, fold

Grid = Callable[[], Generator[Row, None, None]]

_SAMPLE_ROWS = 200
_TITLE_ROWS = 30


def sample(grid: Grid) -> list[Row]:
    """The first rows that hold anything."""
    with closing(grid()) as rows:
        return list(islice((row for row in rows if extent(row)), _SAMPLE_ROWS))


def extent(row: Row) -> int:
    """How many cells there are up to the last filled one."""
    return max((at + 1 for at, cell in enumerate(row.cells) if cell.strip()), default=0)


def hits(row: Row, expect: Sequence[str]) -> int:
    return len({fold(cell) for cell in row.cells} & {fold(name) for name in expect})


def find_header(rows: list[Row], expect: Sequence[str]) -> int:
    """The row that names most expected columns, or else the first that spans the table."""
    usual = median_low(map(extent, rows[1:] or rows))

    def rank(at: int) -> tuple[int, bool]:
        row = rows[at]
        filled = sum(bool(cell.strip()) for cell in row.cells)
        spans = filled >= min(2, usual) and extent(row) >= usual
        # A row of numbers is data, even under a header that is too short for it.
        titled = not any(map(_has_numbers, rows[1 : at + 1]))
        return hits(row, expect), spans and titled

    return max(range(min(len(rows), _TITLE_ROWS)), key=rank)


def _has_numbers(row: Row) -> bool:
    filled = [cell.strip() for cell in row.cells if cell.strip()]
    numbers = sum(cell.strip("0123456789.,%") == "" for cell in filled)
    return len(filled) > 2 and numbers > len(filled) / 2


def to_table(path: Path, grid: Grid, expect: Sequence[str]) -> Table:
    rows = sample(grid)
    if not rows:
        raise UserError(f"{path} is empty. It needs a row of column names, then the data.")
    at = find_header(rows, expect)
    numbered = [name for name in expect if re.fullmatch(r"column\d+", fold(name))]
    if numbered and not hits(rows[at], numbered):  # the file has no header
        header = Row(0, [f"column {n}" for n in range(1, max(map(extent, rows)) + 1)])
    else:
        header, rows = rows[at], rows[at:]
    start = min(next(at for at, cell in enumerate(row.cells) if cell.strip()) for row in rows)
    stop = min(len(header.cells), max(map(extent, rows)))
    columns = [cell.strip().strip("\ufeff\u200b") for cell in header.cells[start:stop]]

    def body() -> Iterator[Row]:
        for row in grid():
            number, cells = row
            if number <= header.number or not "".join(cells).strip():
                continue
            if start or len(cells) != stop:
                if stray := "".join(cells[:start] + cells[stop:]).strip():
                    raise UserError(
                        f"{path}, row {number}: '{stray[:40]}' is outside the {len(columns)} "
                        f"columns of row {header.number or 1}. Name its column, or put quotes "
                        "around a cell that holds the separator."
                    )
                row = Row(number, (cells + [""] * stop)[start:stop])
            yield row

    return Table(path, columns, body)
