"""Reads files and tables as people really save them, and writes tables that are safe to open."""

from mturk_dta.tables.bulk import without_cycle_collection
from mturk_dta.tables.headless import FIRST_COLUMN, seems_headless
from mturk_dta.tables.nested import open_objects
from mturk_dta.tables.reading import read_table
from mturk_dta.tables.table import ListCell, Row, Table, fold
from mturk_dta.tables.text import read_text
from mturk_dta.tables.writing import Output, unguard, write_table

__all__ = [
    "FIRST_COLUMN",
    "ListCell",
    "Output",
    "Row",
    "Table",
    "fold",
    "open_objects",
    "read_table",
    "read_text",
    "seems_headless",
    "unguard",
    "without_cycle_collection",
    "write_table",
]
