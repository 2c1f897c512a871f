"""CSV and its kin: finds the separator, then splits the rows."""

import csv
import re
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.tables.grid import extent, find_header, hits, sample, to_table
from mturk_dta.tables.table import Row, Table

_ONE_COLUMN = "\x1f"  # a separator that no text holds
_MAX_CELL = 2**22
_NOT_DATA = ("sep=", "```")  # lines of their own: Excel's hint, and the fence of a pasted table


@dataclass(frozen=True)
class _Dialect:
    path: Path
    encoding: str
    separator: str
    strict: bool = False
    quoted: bool = True
    spaced: bool = True

    def __call__(self) -> Generator[Row, None, None]:
        csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))
        with self.path.open(encoding=self.encoding) as file:
            reader = csv.reader(
                file,
                delimiter=self.separator,
                strict=self.strict,
                quoting=csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE,
                skipinitialspace=self.spaced,
            )
            number = 0
            try:
                for number, cells in enumerate(reader, 1):
                    if not cells or not cells[0].startswith(_NOT_DATA) or any(cells[1:]):
                        yield Row(number, cells)
            except csv.Error:
                raise UserError(
                    f"{self.path}, row {number + 1}: a quoted cell does not end where it should, "
                    f"or is over {_MAX_CELL:,} characters long. Close the quote, and write a "
                    'quote inside a cell as "".'
                ) from None


def read_delimited(path: Path, encoding: str, expect: Sequence[str]) -> Table:
    with path.open(encoding=encoding) as file:
        declared = re.fullmatch(r"sep=([,;|\t])\n", file.readline(8))
    separators = declared[1] if declared else _ONE_COLUMN + "\t;,|"
    dialects = [_Dialect(path, encoding, separator) for separator in separators]
    dialect = max(dialects, key=lambda dialect: _fit(dialect, expect))
    if rows := sample(dialect):
        # A space after each separator is layout if the header has it too, and otherwise data.
        number = rows[find_header(rows, expect)].number
        exact = sample(replace(dialect, spaced=False))
        names = [name for row in exact if row.number == number for name in row.cells[1:] if name]
        spaced = bool(names) and all(name.startswith(" ") for name in names)
        dialect = replace(dialect, strict=True, spaced=spaced)
    if dialect.separator == "\t" and _quotes_are_text(dialect):
        dialect = replace(dialect, quoted=False)  # many programs write TSV with no quoting
    return to_table(path, dialect, expect)


def _quotes_are_text(dialect: _Dialect) -> bool:
    """Is this TSV unquoted? Then a cell that begins with a quote must not swallow what follows.

    It is, if quoting fails somewhere in it, or joins lines that are each a whole row as they stand.
    """
    with dialect.path.open(encoding=dialect.encoding) as file:
        if not any('"' in line for line in file):
            return False
    try:
        rows = [row.cells for row in dialect() if any(row.cells)]
    except UserError:
        return True
    lines = [row.cells for row in replace(dialect, quoted=False)() if any(row.cells)]
    if len(lines) == len(rows):
        return _has_inner_quote(lines)
    width = Counter(map(len, rows)).most_common(1)[0][0]
    ragged = [sum(len(cells) != width for cells in each) for each in (lines, rows)]
    return width > 1 and ragged[0] <= ragged[1]


def _has_inner_quote(lines: list[list[str]]) -> bool:
    """A program that quotes cells never leaves a quote bare in the middle of one."""
    return any('"' in cell and not cell.lstrip().startswith('"') for line in lines for cell in line)


def _splits(dialect: _Dialect) -> bool:
    try:
        sample(dialect)
    except UserError:
        return False
    return True


def _fit(dialect: _Dialect, expect: Sequence[str]) -> tuple[int, float]:
    """How many expected names the separator reveals, and the share of rows that it fits."""
    fit = _plain_fit(dialect, expect)
    if dialect.separator == "\t":  # its quotes may be text, and would then hide its rows
        return max(fit, _plain_fit(replace(dialect, quoted=False), expect))
    return fit


def _plain_fit(dialect: _Dialect, expect: Sequence[str]) -> tuple[int, float]:
    if not _splits(dialect) or not (rows := sample(dialect)):
        return -1, 0
    header, *body = rows[find_header(rows, expect) :]
    named, width = hits(header, expect), len(header.cells)
    if dialect.separator == _ONE_COLUMN:
        return named, 0.5 - 0.25 / len(rows)
    if width == 1 or (dialect.separator == "|" and not named):
        return -1, 0  # a bar is far more often inside a cell than between two
    matching = 1 + sum(len(row.cells) > 1 and extent(row) <= width for row in body)
    return named, max(matching / len(rows), 0.5 * (header is rows[0]))
