"""Finds the columns that the user named, including numbered ones such as choice1, choice2."""

import re
from typing import NamedTuple

from mturk_dta.errors import UserError
from mturk_dta.tables import Table

# In order of preference. An arrival happens when work is accepted.
TIME_COLUMNS = (
    *("AcceptTime", "SubmitTime", "ASSIGNMENT:started", "ASSIGNMENT:submitted"),
    *("timestamp", "time", "datetime", "started_at", "submitted_at", "created_at", "date"),
)


class Columns(NamedTuple):
    """Where one answer is. A missing numbered column is None."""

    worker: str | None
    task: str | None
    answer: str | None
    truth: str | None


def locate(table: Table, worker: str, task: str, answer: str, truth: str) -> list[Columns]:
    """The columns of each answer in a row. One that is not numbered serves them all."""
    found = [_numbered(table, name) for name in (worker, task, answer, truth)]
    numbers = sorted({number for columns in found for number in columns if number is not None})
    if numbers and None in found[2]:
        raise UserError(
            f"{table.path} has numbered columns for --worker, --task or --truth, but only one "
            f"'{answer}'. Name single columns, or give --answer without its number."
        )
    return [
        Columns(*(columns.get(None) or columns.get(number) for columns in found))
        for number in numbers or [0]
    ]


def find_time(table: Table, name: str | None) -> list[str]:
    """The named time column, or else those that look like one, best first."""
    places = [table.require(name)] if name else map(table.find, TIME_COLUMNS)
    return [table.columns[at] for at in places if at is not None]


def _numbered(table: Table, name: str) -> dict[int | None, str]:
    found: dict[int | None, str] = {}
    if table.find(name) is None:
        for column in table.columns:
            for digits in re.finditer(r"\d{1,9}", column):
                if _stem(column[: digits.start()] + column[digits.end() :]) == _stem(name):
                    found.setdefault(int(digits[0]), column)
    return found or {None: table.columns[table.require(name)]}


def _stem(name: str) -> str:
    """Without punctuation, or a mark such as * or {n} that stands for the number."""
    return re.sub(r"\{\w?\}|[\W_]", "", name.casefold())
