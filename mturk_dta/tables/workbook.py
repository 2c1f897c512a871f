"""Excel workbooks: reads the sheet that holds the table as Excel shows it, and writes one."""

import re
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from mturk_dta.errors import UserError
from mturk_dta.tables.grid import Grid, find_header, hits, sample, to_table
from mturk_dta.tables.table import Row, Table
from mturk_dta.tables.text import check_size

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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


def write_workbook(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """Numbers are written as numbers. Text is written as text, whatever it looks like."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        text = _NOT_IN_XML.sub("\ufffd", str(value))
        if len(text) > _MOST_CHARACTERS:
            raise UserError(f"a cell is over Excel's {_MOST_CHARACTERS:,} characters. Write CSV.")
        written = WriteOnlyCell(sheet, text)
        written.data_type = "s"
        return written

    count = -1
    try:
        for count, row in enumerate(chain([columns], rows)):
            if count >= _MOST_ROWS:
                raise UserError(f"the table is over Excel's {_MOST_ROWS:,} rows. Write CSV.")
            sheet.append(list(map(cell, row)))
    finally:
        book.save(path)  # which also closes openpyxl's own temporary file
    return count
