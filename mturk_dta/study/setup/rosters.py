"""Reads a list of people to invite: a plain one, or an export from Canvas, Moodle or Prolific."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.markets.link import MAX_NAME_LENGTH, is_name, tidy_name
from mturk_dta.tables import (
    FIRST_COLUMN,
    Output,
    Row,
    Table,
    fold,
    read_table,
    read_text,
    seems_headless,
    unguard,
)

_LINK_COLUMNS = ("worker", "link")
_NAME_COLUMNS = (
    "worker", "worker id", "participant", "participant id", "student id", "id", "username",
    "email", "e-mail", "email address", "e-mail address", "name", "full name",
)  # fmt: skip
_HEADING = re.compile(r"[^\d@]*(ID|Id|[ _]id)s?|(?i:(student|participant|name|login|email)s?)")
_SURNAME_FIRST = re.compile(r"[^,;\t@]+, [^,;\t@]+")
_NOBODY = ("Points Possible", "Student, Test")  # rows of a Canvas gradebook


@dataclass
class Roster:
    people: dict[str, list[str]] = field(default_factory=dict)  # by name, their cells
    columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def with_links(self, links: list[tuple[str, str]]) -> Output:
        """Each link with the roster's own columns beside it, ready for a mail merge."""
        own = [f"roster {name}" if fold(name) in _LINK_COLUMNS else name for name in self.columns]
        rows = ([name, link, *self.people.get(name, [""] * len(own))] for name, link in links)
        return Output((*_LINK_COLUMNS, *own), rows, telltale=_LINK_COLUMNS)


def read_roster(path: Path, column: str | None = None) -> Roster:
    """People are named by `column`, or else by a worker, id, email or name column."""
    roster = Roster()
    table, at = _open(path, column, roster.notes)
    is_only_name = len(table.columns) == 1
    kept = [
        place
        for place, name in enumerate(table.columns)
        if name and not (place == at and (is_only_name or fold(name) == "worker"))
    ]
    roster.columns = [table.columns[place] for place in kept]
    rows: dict[str, int] = {}
    in_canvas = table.find("Student")  # the column by which a gradebook's other rows are known
    for number, cells in table:
        name = tidy_name(unguard(cells[at].strip()))
        student = None if in_canvas is None else cells[in_canvas].strip()
        if student in _NOBODY or (student == "" and not (rows or name)):
            roster.notes.append(f"Row {number} is not a person, and was left out.")
            continue
        if not is_name(name):
            raise UserError(
                f"{path}, row {number}: {name[:40]!r} cannot name a person. Give a name of 1 to "
                f"{MAX_NAME_LENGTH} characters with no control codes, or delete the row."
            )
        if rows.setdefault(name, number) != number:
            raise UserError(
                f"{path}, row {number}: '{name}' is also in row {rows[name]}. Make each unique, "
                "or choose another column with --column."
            )
        roster.people[name] = [unguard(cells[place].strip()) for place in kept]
    if not rows:
        raise UserError(f"{path} lists nobody. Put one person in each row.")
    return roster


def _open(path: Path, column: str | None, notes: list[str]) -> tuple[Table, int]:
    """The table, and the place of the column that names people."""
    table = read_table(path, expect=[column] if column else _NAME_COLUMNS)
    if column:
        return table, table.require(column)
    if (
        at := next((at for n in _NAME_COLUMNS if (at := table.find(n)) is not None), None)
    ) is not None:
        return table, at
    if len(table.columns) == 1 and "json" not in path.suffix.lower():
        if _HEADING.fullmatch(table.columns[0]):
            notes.append(f"Row 1, '{table.columns[0]}', was taken for a heading.")
            return table, 0
        rows = [Row(1, table.columns), *table]
    elif not (rows := _surnames_first(table)):
        if seems_headless(table):  # so that the first person is not offered as a column's name
            table = read_table(path, expect=[FIRST_COLUMN])
        raise UserError(
            f"{path} has no column named worker, id, email or name. {table.suggest('id')} Choose "
            "the one that tells people apart with --column."
        )
    notes.append(f"There is no heading, so row 1, '{rows[0].cells[0]}', was taken for a person.")
    return replace(table, columns=["worker"], rows=lambda: iter(rows)), 0


def _surnames_first(table: Table) -> list[Row]:
    """The lines of a list like "Lovelace, Ada", which a table's reader takes for two columns."""
    if len(table.columns) != 2 or table.path.suffix.lower() == ".xlsx":
        return []
    lines = enumerate(read_text(table.path).splitlines(), 1)
    rows = [Row(number, [line.strip()]) for number, line in lines if line.strip()]
    is_list = all(_SURNAME_FIRST.fullmatch(row.cells[0]) for row in rows)
    return rows if is_list and "name" not in fold(rows[0].cells[0]) else []
