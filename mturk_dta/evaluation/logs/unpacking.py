"""Opens what a log packs into its cells.

One rule serves all JSON: an object's keys become dotted columns, and a list of objects becomes a
row for each. MTurk's XML and its crowd forms are first given the names that its own CSV uses.
"""

import re
from collections.abc import Collection, Iterator
from itertools import product
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from mturk_dta.errors import UserError
from mturk_dta.tables.nested import MAX_DEPTH, read_json_cell
from mturk_dta.tables.records import as_cell

Fields = dict[str, str]

_FORM = "Answer.taskAnswers"
_MEMBER = re.compile(r"(?i)(Answer\.[^.]+)\.(.+)|(.+):::(.+)")  # of a group of columns
_UNTICKED = ("", "false", "none")
_MOST_ROWS = 100_000  # that one row may become


def names_in(fields: Fields) -> Iterator[str]:
    """Every name under which something in this row can be asked for."""
    for name, value in _opened(fields).items():
        yield from _paths(name, value, MAX_DEPTH)


def unpack(fields: Fields, wanted: Collection[str]) -> list[Fields]:
    """The rows that this one holds. Only the lists that lead to a wanted name are spread out."""
    ends = ((name, at) for name in wanted for at, letter in enumerate(name) if letter == ".")
    return _spread_keys("", _opened(fields), {*wanted, *(name[:at] for name, at in ends)}, wanted)


def _opened(fields: Fields) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, cell in fields.items():
        if name.lower() == "answer" and "QuestionFormAnswers" in cell:
            values |= _from_xml(cell)
        else:
            values[name] = cell
    for name in [name for name in values if name.lower() == _FORM.lower() and values[name].strip()]:
        form = read_json_cell(values.pop(name) if values[name].strip() != "[]" else "{}")
        parts = form if isinstance(form, list) else [form]
        if not all(isinstance(part, dict) for part in parts):
            raise UserError(f"the JSON in '{_FORM}' is damaged, or is not a crowd form's fields")
        values |= {f"Answer.{key}": value for part in parts for key, value in part.items()}
    groups: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        if member := _MEMBER.fullmatch(name):
            groups.setdefault(member[1] or member[3], {})[member[2] or member[4]] = value
    return groups | values


def _from_xml(text: str) -> Fields:
    try:
        root = fromstring(text.strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise UserError("the XML in 'Answer' declares a DTD, which MTurk's never does") from None
    except (ParseError, ValueError, LookupError) as error:
        raise UserError(f"the XML in 'Answer' is damaged ({error})") from None
    values: dict[str, list[str]] = {}
    for answer in root.iterfind("{*}Answer"):
        name = answer.findtext("{*}QuestionIdentifier", "").strip()
        values.setdefault(f"Answer.{name}", []).extend(
            part.text or "" for part in answer if not part.tag.endswith("QuestionIdentifier")
        )
    return {name: "|".join(parts) for name, parts in values.items()}


def _decoded(value: Any) -> Any:
    """Objects that are keyed by their ids, like Zooniverse's subjects, are a list."""
    if isinstance(value, str):
        value = read_json_cell(value) or value
    if value and isinstance(value, dict) and _are_objects(value.values()):
        return list(value.values()) if all(map(str.isdigit, value)) else value
    return value


def _are_objects(values: Collection[Any]) -> bool:
    return all(isinstance(each, dict) for each in values)


def _paths(name: str, value: Any, depth: int) -> Iterator[str]:
    if not depth:
        raise UserError(f"the JSON in '{name.partition('.')[0]}' is nested over {MAX_DEPTH} deep")
    yield name
    value = _decoded(value)
    for each in value if isinstance(value, list) else [value]:
        for key, inner in each.items() if isinstance(each, dict) else ():
            yield from _paths(f"{name}.{as_cell(key)}", inner, depth - 1)


def _spread(name: str, value: Any, leads: set[str], wanted: Collection[str]) -> list[Fields]:
    value = _decoded(value)
    if isinstance(value, list) and _are_objects(value):
        return [row for each in value for row in _spread(name, each, leads, wanted)] or [{}]
    own = {name: _as_answer(value)} if name in wanted else {}
    if isinstance(value, dict):
        return [own | row for row in _spread_keys(f"{name}.", value, leads, wanted)]
    return [own]


def _spread_keys(
    prefix: str, values: dict[str, Any], leads: set[str], wanted: Collection[str]
) -> list[Fields]:
    named = ((prefix + as_cell(key), value) for key, value in values.items())
    parts = [_spread(name, value, leads, wanted) for name, value in named if name in leads]
    rows: list[Fields] = []
    for together in product(*parts):
        rows.append({name: cell for part in together for name, cell in part.items()})
        if len(rows) > _MOST_ROWS:
            raise UserError(f"its lists make over {_MOST_ROWS:,} rows")
    return rows


def _as_answer(value: Any) -> str:
    """An object stands for the keys that are ticked in it, or else its id or its only value."""
    if not isinstance(value, dict):
        return as_cell(value)
    cells = {as_cell(key): as_cell(inner).strip().lower() for key, inner in value.items()}
    is_ticks = all(  # Potato may write a tick as QUESTION:::KEY
        cell in (*_UNTICKED, "true", "on") or cell.rpartition(":::")[2] == key.lower()
        for key, cell in cells.items()
    )
    if is_ticks and set(cells) not in ({"label"}, {"labels"}, {"choices"}):
        return "|".join(key for key, cell in cells.items() if cell not in _UNTICKED)
    return _as_answer(*value.values()) if len(value) == 1 else as_cell(value.get("id", value))
