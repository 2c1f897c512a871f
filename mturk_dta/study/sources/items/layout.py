"""Opens a sheet, and finds the columns that the settings name or that have the usual names."""

import re
from dataclasses import dataclass
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.tables import Table, fold, open_objects, read_table

USUAL_COLUMNS = ("id", "task", "text", "image", "options", "gold")
_PREFIX = re.compile(r"(?i)^(INPUT:|Input\.|data\.)")
_PAIR_MARK = re.compile(
    r"(?i)([ _.-]?[12]|[ _.-](a|b|left|right))$|^(left|right|first|second)[ _.-]"
)


@dataclass(frozen=True)
class ShownColumn:
    at: int
    heading: str
    paired: bool
    form: str  # text, formatted or media, or "any" where each cell decides


@dataclass(frozen=True)
class QuestionColumns:
    text: int | None
    options: int | None
    gold: int | None


@dataclass(frozen=True)
class Layout:
    table: Table
    own_columns: int  # how many of the table's columns go back into labels.csv
    shown: list[ShownColumn]
    id: int | None
    kind: int | None
    questions: list[QuestionColumns]

    def unused(self) -> list[str]:
        """The names of the columns that are neither shown nor have a part to play."""
        asked = (at for each in self.questions for at in (each.text, each.options, each.gold))
        used = {self.id, self.kind, *(each.at for each in self.shown), *asked}
        names = self.table.columns[: self.own_columns]
        holders = {name.rpartition(".")[0] for name in names}  # of JSON objects
        return [n for at, n in enumerate(names) if n and at not in used and n not in holders]


def open_sheet(path: Path, options: ItemOptions) -> tuple[Table, int]:
    """The sheet with the JSON in its cells opened, and how many columns it had before that."""
    named = [*(options.show or ()), *(each.gold_column or "" for each in options.questions)]
    expect = [*USUAL_COLUMNS[1:], *filter(None, named)]
    table = read_table(path, expect=expect, encoding=options.encoding)
    return open_objects(table), len(table.columns)


def plain_name(column: str) -> str:
    """A column's name without the prefix that Toloka, MTurk or Label Studio gives it."""
    return _PREFIX.sub("", column)


def find_column(table: Table, name: str) -> int | None:
    found = (table.find(each) for each in (name, f"data.{name}"))
    return next((at for at in found if at is not None), None)


def read_layout(path: Path, options: ItemOptions) -> Layout:
    table, width = open_sheet(path, options)
    missing: list[str] = []

    def place(name: str | None, usual: str = "") -> int | None:
        at = (
            find_column(table, usual if name is None else name)
            if name or (name is None and usual)
            else None
        )
        if name and at is None:
            missing.append(name)
        return at

    formatted = {place(name) for name in options.formatted}
    headings = {place(name): text for name, text in (options.headings or {}).items()}
    if options.show:
        forms = {place(name): "any" for name in options.show}
    else:
        forms = {place(None, "text"): "text", place(None, "image"): "media"}
    places = [at for at in forms if at is not None]
    stems = [fold(_PAIR_MARK.sub("", table.columns[at])) for at in places]
    shown = [
        ShownColumn(
            at=at,
            heading=headings.get(
                at, _heading(table.columns[at]) if options.show and len(places) > 1 else ""
            ),
            paired=stems.count(stem) == 2,
            form="formatted" if at in formatted else forms[at],
        )
        for at, stem in zip(places, stems, strict=True)
    ]
    questions = [
        QuestionColumns(
            text=place(each.text_column),
            options=place(
                each.options_column, "options" if not number and not each.options else ""
            ),
            gold=place(each.gold_column, "" if number else "gold"),
        )
        for number, each in enumerate(options.questions)
    ]
    id_at, kind_at = place(options.id_column, "id"), place(options.kind_column, "task")
    if missing:
        names = " or ".join(f"'{name}'" for name in dict.fromkeys(missing))
        raise UserError(f"{path} has no column {names}. {table.suggest(missing[0])}")
    if not shown:
        raise UserError(
            f"{path} has no column 'text' or 'image'. Name the columns that workers are to see in "
            f"items.show. {table.suggest('text')}"
        )
    if leaks := [
        table.columns[each.gold]
        for each in questions
        if each.gold in places and each.gold is not None
    ]:
        raise UserError(f"column '{leaks[0]}' holds gold, so workers must not be shown it.")
    is_nested = max(places) >= width
    return Layout(
        table, len(table.columns) if is_nested else width, shown, id_at, kind_at, questions
    )


def _heading(column: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=\d)|[_.]+", " ", plain_name(column)).split()
    words = [each for each in words if each.lower() != "url"] or words
    heading = " ".join(word.upper() if len(word) == 1 else word for word in words)
    return heading[:1].upper() + heading[1:]
