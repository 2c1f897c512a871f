"""Excel workbooks: the sheet that holds the table, with cells as Excel shows them."""

import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from mturk_dta.errors import UserError
from mturk_dta.tables.grid import Grid, find_header, hits, sample, to_table
from mturk_dta.tables.table import Row, Table
from mturk_dta.tables.text import check_size


def read_workbook(path: Path, expect: Sequence[str]) -> Table:
    from openpyxl import load_workbook

    # Remarks on styles and extensions that are dropped concern only those who save the file.
    warnings.filterwarnings("ignore", module="openpyxl")
    check_size(path, path.stat().st_size)
    file = BytesIO(path.read_bytes())  # so that the book is parsed once and holds no file open
    with _explaining(path):
        check_size(path, sum(part.file_size for part in ZipFile(file).infolist()))
        book = load_workbook(file, read_only=True, data_only=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]

    def rank(grid: Grid) -> tuple[int, bool]:
        if not (rows := sample(grid)):
            return -1, False
        header = rows[find_header(rows, expect)]
        return hits(header, expect), len(rows) > 1 and sum(map(bool, header.cells)) > 1

    if not sheets:
        raise UserError(f"{path} has no visible sheet. Unhide the one with the table.")
    return to_table(path, max((partial(_rows, path, each) for each in sheets), key=rank), expect)


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise UserError(
            f"{path} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _rows(path: Path, sheet: Any) -> Generator[Row, None, None]:
    with _explaining(path):
        sheet.reset_dimensions()  # some programs record a wrong size
        for number, cells in enumerate(sheet.iter_rows(), 1):
            yield Row(number, [_text(cell) for cell in cells])


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        shown = cell.number_format
        if shown.endswith("%"):
            return f"{value * 100:.13g}%"
        if set(shown) == {"0"} and value == int(value):
            return f"{int(value):0{len(shown)}d}"
        return f"{value:.15g}"
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return str(value)
