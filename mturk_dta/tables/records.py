"""JSON and JSON Lines: each object is a row, and its keys are the columns."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from mturk_dta.errors import UserError
from mturk_dta.tables.table import ListCell, Row, Table, fold

_MAX_COLUMNS = 16_384
# Numbers stay as written, so that an id such as 1e5 survives.
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, strict=False)
_CONTENT = re.compile(r"[^\s\ufeff]")


def read_records(path: Path, text: str, expect: Sequence[str]) -> Table:
    wanted = {fold(name) for name in expect}
    places: dict[str, int] = {}
    for _, record in _records(path, text, wanted):
        for key in record:
            places.setdefault(key.strip(), len(places))
        if len(places) > _MAX_COLUMNS:
            raise UserError(f"{path} has over {_MAX_COLUMNS:,} keys. Write one object a row.")
    if not places:
        raise UserError(f"{path} is empty. It needs one JSON object a row.")

    def rows() -> Iterator[Row]:
        for number, record in _records(path, text, wanted):
            cells = [""] * len(places)
            for key, value in record.items():
                cells[places[key.strip()]] = as_cell(value)
            if "".join(cells).strip():
                yield Row(number, cells)

    return Table(path, [as_cell(key) for key in places], rows)


def _records(path: Path, text: str, wanted: set[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    count = 0
    documents = _documents(path, text)
    first = list(islice(documents, 2))
    if len(first) == 1:
        first = [(first[0][0], _as_list_of_records(first[0][1]))]
    for line, document in chain(first, documents):
        for record in _unwrap(document, wanted):
            count += 1
            number = line if record is document else count
            if not isinstance(record, dict):
                raise UserError(
                    f'{path}, row {number}: not a JSON object. Write each row as {{"column": ...}}.'
                )
            yield number, record


def _documents(path: Path, text: str) -> Iterator[tuple[int, Any]]:
    """Each top-level value, with the line on which it starts."""
    line, start, end = 1, 0, 0
    while found := _CONTENT.search(text, end):
        line += text.count("\n", start, found.start())
        start = found.start()
        try:
            document, end = DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise UserError(
                f"{path}, line {error.lineno}, column {error.colno}: not valid JSON "
                f"({error.msg}). Check the quotes, commas and brackets there."
            ) from None
        except RecursionError:
            raise UserError(f"{path}, line {line}: nested too deeply. Use flat objects.") from None
        yield line, document


def _as_list_of_records(document: Any) -> Any:
    """A file's only value may hold its table by column, by id, or as a list of texts."""
    if isinstance(document, list) and all(isinstance(each, str) for each in document):
        return [{"text": each} for each in document]
    if not isinstance(document, dict):
        return document
    values = list(document.values())
    if all(isinstance(each, list) and len(each) == len(values[0]) > 1 for each in values):
        if not any(isinstance(cell, dict) for each in values for cell in each):
            return [dict(zip(document, cells, strict=True)) for cells in zip(*values, strict=True)]
    elif all(isinstance(each, dict) and each for each in values):
        rows = list(values[0])
        if all(map(str.isdigit, rows)) and all(list(each) == rows for each in values):  # pandas
            return [{name: document[name][row] for name in document} for row in rows]
        if len(values) > 1 and len(set(rows).intersection(*values)) > min(map(len, values)) / 2:
            return [{"id": key} | record for key, record in document.items()]
    return document


def _unwrap(document: Any, wanted: set[str]) -> Iterator[Any]:
    """Look inside an array, and inside an API reply such as {"Assignments": [...]}."""
    for value in document if isinstance(document, list) else [document]:
        if isinstance(value, dict):
            lists = [
                inner
                for inner in value.values()
                if isinstance(inner, list) and all(isinstance(one, dict) for one in inner)
            ]
            is_record = "id" in value or isinstance(value.get("data"), dict)
            is_reply = len(lists) == len(value) or (wanted and len(lists) == 1 and not is_record)
            if is_reply and wanted.isdisjoint(map(fold, value)):
                yield from chain(*lists)
                continue
        yield value


def as_cell(value: Any) -> str:
    """A JSON value as the text of a cell."""
    if isinstance(value, str):
        # JSON can spell half a surrogate pair, which no file or database will take.
        return value if value.isascii() else value.encode("utf-8", "replace").decode()
    if value is None:
        return ""
    if isinstance(value, list) and not any(isinstance(one, list | dict) for one in value):
        return ListCell(list(map(as_cell, value)))
    return json.dumps(value)
