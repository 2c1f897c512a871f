"""Tells a file that begins with its data from one that begins with column names."""

import re
from collections import Counter
from itertools import islice
from statistics import median

from mturk_dta.tables.table import Table, fold

FIRST_COLUMN = "column 1"  # expecting such a name has a file read as one with no header

_SAMPLE_ROWS = 200
_ADDRESS = re.compile(
    r"https?://\S+|\S+@\S+|\S+\.(jpe?g|png|gif|webp|wav|mp3|ogg|flac)", re.IGNORECASE
)
_SENTENCE_WORDS = 4


def seems_headless(table: Table) -> bool:
    """Do enough of the column names look like the cells below them, and none like a name?"""
    sample = (row.cells for row in islice(table, _SAMPLE_ROWS))
    header = list(map(fold, table.columns))
    rows = [cells for cells in sample if list(map(fold, cells)) != header]  # it may be repeated
    verdicts = [
        _is_data(name, [row[at].strip() for row in rows if row[at].strip()])
        for at, name in enumerate(table.columns)
    ]
    return False not in verdicts and verdicts.count(True) >= len(verdicts) / 3


def _is_data(name: str, cells: list[str]) -> bool | None:
    """None if this column does not show it either way."""
    if not (name and cells):
        return None
    if name in cells:
        return True
    shape, count = Counter(map(_shape, cells)).most_common(1)[0]
    if count > len(cells) / 2 and shape not in cells:  # they are addresses, numbers or ids
        return _shape(name) == shape
    if median(len(cell.split()) for cell in cells) >= _SENTENCE_WORDS:
        return len(name.split()) >= _SENTENCE_WORDS
    return False if len(set(cells)) <= len(cells) / 3 else None


def _shape(cell: str) -> str:
    return "<address>" if _ADDRESS.fullmatch(cell) else re.sub(r"-?\d[\d.,]*", "<number>", cell)
