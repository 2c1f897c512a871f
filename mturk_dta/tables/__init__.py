"""Reads text files and tables as people really save them, and writes CSV that is safe to open."""

from mturk_dta.tables.reading import read_table
from mturk_dta.tables.table import Row, Table, fold
from mturk_dta.tables.text import read_text
from mturk_dta.tables.writing import Output, unguard, write_csv

__all__ = ["Output", "Row", "Table", "fold", "read_table", "read_text", "unguard", "write_csv"]
