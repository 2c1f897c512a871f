"""Opens the JSON objects that cells hold into columns of their own."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from mturk_dta.tables.records import DECODER, as_cell
from mturk_dta.tables.table import Row, Table

MAX_DEPTH = 20
_SAMPLE_ROWS = 20


def read_json_cell(cell: str) -> Any:
    """The object or list of objects that a cell holds, or None if it holds anything else."""
    if cell.lstrip().lstrip("[").lstrip()[:1] != "{":
        return None
    try:
        return DECODER.decode(cell)
    except (ValueError, RecursionError):
        return None


def open_objects(table: Table) -> Table:
    """The table with a further column, such as `data.text`, for each key of a cell's object."""
    sample = list(islice(table, _SAMPLE_ROWS))
    holders = [
        at
        for at in range(len(table.columns))
        if any(isinstance(read_json_cell(row.cells[at]), dict) for row in sample)
    ]
    if not holders:
        return table

    def inner(row: Row) -> dict[str, str]:
        values = ((table.columns[at], read_json_cell(row.cells[at])) for at in holders)
        return dict(pair for name, value in values if value for pair in _flatten(name, value))

    names = [
        name
        for name in dict.fromkeys(name for row in table for name in inner(row))
        if name not in table.columns
    ]

    def rows() -> Iterator[Row]:
        for row in table:
            found = inner(row)
            yield Row(row.number, [*row.cells, *(found.get(name, "") for name in names)])

    return replace(table, columns=[*table.columns, *names], rows=rows)


def _flatten(name: str, value: Any, depth: int = MAX_DEPTH) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and depth:
        for key, inner in value.items():
            yield from _flatten(f"{name}.{as_cell(key)}", inner, depth - 1)
    else:
        yield name, as_cell(value)
