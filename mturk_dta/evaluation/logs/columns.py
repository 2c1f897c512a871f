"""Finds the columns that the user named: plain, nested, or several by a number or a *."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.files import FILE_COLUMN, LogFiles
from mturk_dta.tables import fold

Key = tuple[str, ...]  # what stands in place of each *. It is empty for a single column.

_STAR = re.compile(r"\*|\{\w?\}")
_LIST_STEP = re.compile(r"\[[\d*]*\]|\.(\*|0)(?=\.|$)")


def find(files: LogFiles, name: str) -> dict[Key, str]:
    """The columns that a name stands for, or none."""
    for table in files.tables:
        table.find(name)  # which refuses a name that two columns have
    if found := _plain(files.columns, name) or _several(files.columns, name):
        return found
    inner = files.inner_columns
    return (
        _plain(inner, name)
        or _several(inner, name)
        or _nested(files, _LIST_STEP.sub("", name))
        or _plain([FILE_COLUMN], name)
    )


def require(files: LogFiles, name: str) -> dict[Key, str]:
    if found := find(files, name):
        return found
    advice = replace(files.tables[0], columns=files.inner_columns).suggest(name)
    raise UserError(f"{files.name} has no column '{name}'. {advice}")


def require_one(files: LogFiles, name: str) -> str:
    found = require(files, name)
    if len(found) > 1:
        raise UserError(f"'{name}' stands for {len(found)} columns of {files.name}. Name one.")
    return next(iter(found.values()))


def first_of(columns: Sequence[str], names: Sequence[str]) -> list[str]:
    """Those of the names that are among the columns, as the columns spell them."""
    spelt = {fold(column): column for column in reversed(columns)}
    return [spelt[fold(name)] for name in names if fold(name) in spelt]


def slots(found: Mapping[str, dict[Key, str]], lead: str) -> list[dict[str, str]]:
    """For each answer in a row, its column for each role. `lead` is the role that is the answer.

    A column with fewer numbers serves every answer whose numbers begin with them.
    """
    keys = {key for columns in found.values() for key in columns}
    if () in found[lead] and keys != {()}:
        raise UserError(
            f"The other options name numbered columns, but --{lead} names only one, "
            f"'{found[lead][()]}'. Name single columns, or give --{lead} without its number."
        )
    depth = max(map(len, found[lead]))
    return [
        {
            role: next((own[key[:n]] for n in range(depth, -1, -1) if key[:n] in own), "")
            for role, own in found.items()
        }
        for key in sorted((key for key in keys if len(key) == depth), key=_in_order)
    ]


def _in_order(key: Key) -> list[tuple[int, str]]:
    return [(len(part) * part.isdigit(), part) for part in key]


def _plain(columns: Sequence[str], name: str) -> dict[Key, str]:
    found = [name] if name in columns else first_of(columns, [name])
    return {(): found[0]} if found else {}


def _nested(files: LogFiles, name: str) -> dict[Key, str]:
    """A nested name may be given by its last parts. Of several, the first that is least deep."""
    ending = f".{fold(name)}"
    found = [each for each in files.inner_columns if f".{fold(each)}".endswith(ending)]
    found = [each for each in found if each not in files.columns or fold(each) == fold(name)]
    # Label Studio keeps drafts and a model's predictions in the same form as people's answers.
    found = [e for e in found if not e.startswith(("predictions.", "drafts."))] or found
    depth = min((each.count(".") for each in found), default=0)
    found = [each for each in found if each.count(".") == depth]
    if len(found) > 1:
        raise UserError(f"'{name}' could mean {' or '.join(found[:5])}. Give the whole name.")
    return {(): found[0]} if found else {}


def _several(columns: Sequence[str], name: str) -> dict[Key, str]:
    pieces = _STAR.split(name.casefold())
    if len(pieces) == 1:
        return _without_a_number(columns, name)
    loose = [r"[\W_]*".join(["", *re.findall(r"[^\W\d_]+|\d+", each), ""]) for each in pieces]
    numbered = _matching(columns, r"(?<!\d)0*(\d+)(?!\d)".join(loose))
    is_nested = _LIST_STEP.search(name) and name.count(".") > 1
    worded = {} if is_nested else _matching(columns, "(.+)".join(map(re.escape, pieces)))
    return numbered or worded or (_without_a_number(columns, name) if len(pieces) == 2 else {})


def _matching(columns: Sequence[str], pattern: str) -> dict[Key, str]:
    matches = ((re.fullmatch(pattern, column.casefold()), column) for column in reversed(columns))
    return {match.groups(): column for match, column in matches if match}


def _without_a_number(columns: Sequence[str], name: str) -> dict[Key, str]:
    """`choice` stands for choice1, choice2 and so on."""
    found: dict[Key, str] = {}
    stem = _stem(name)
    for column in columns:
        for digits in re.finditer(r"\d{1,9}", column):
            if _stem(column[: digits.start()] + column[digits.end() :]) == stem:
                first = found.setdefault((str(int(digits[0])),), column)
                if first != column and len(re.findall(r"\d+", column)) > 1:
                    raise UserError(
                        f"'{name}' could mean {first} or {column}. Put a * where the number goes."
                    )
    return found


def _stem(name: str) -> str:
    return re.sub(r"\{\w?\}|[\W_]", "", name.casefold())
