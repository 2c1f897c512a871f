"""Picks the reader by what a file holds, since its name is often wrong."""

import re
from collections.abc import Sequence
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.tables.delimited import read_delimited
from mturk_dta.tables.records import read_records
from mturk_dta.tables.table import Table
from mturk_dta.tables.text import check_file, find_encoding
from mturk_dta.tables.workbook import read_workbook

_JSON_SUFFIXES = {".json", ".jsonl", ".ndjson"}
_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"')
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
}


def read_table(path: Path, *, expect: Sequence[str] = (), encoding: str | None = None) -> Table:
    """Read CSV, TSV, xlsx, JSON or JSON Lines. `expect` names columns that mark the header."""
    check_file(path)
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        return read_workbook(path, expect)
    for mark, problem in _UNREADABLE.items():
        if start.startswith(mark):
            raise UserError(f"{path} is {problem}.")
    encoding = find_encoding(path, encoding)
    with path.open(encoding=encoding) as text:
        head = text.read(4096)
        if path.suffix.lower() in _JSON_SUFFIXES or _JSON_START.match(head):
            return read_records(path, head + text.read(), expect)
    return read_delimited(path, encoding, expect)
