"""Reads a researcher's sheet of items, and names every row that is at fault."""

import hashlib
import json
import string
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.labelling.matching import normalise
from mturk_dta.labelling.questions import question_types
from mturk_dta.labelling.questions.base import SEPARATOR, Rules, Unreadable
from mturk_dta.labelling.questions.number import find_doubtful_point
from mturk_dta.store.records import Asked, Item, Part
from mturk_dta.study.sources.items import media
from mturk_dta.study.sources.items.layout import Layout, ShownColumn, read_layout
from mturk_dta.study.sources.items.options import ItemOptions, QuestionOptions
from mturk_dta.tables import ListCell, Row, without_cycle_collection
from mturk_dta.tables.nested import read_json_cell
from mturk_dta.tables.records import as_cell

MAX_KINDS = 50
ONLY_KIND = "items"  # where the sheet has no kinds
_MAX_NAME_LENGTH = 500  # of an id or a kind, which PostgreSQL must fit in an index
_FAULTS_SHOWN = 200
_NO_ID = " "  # begins the key of a row that has no id; ids are trimmed, so none can
_RETIRED = "\t"  # likewise, begins a key that has been set free for another row


def has_id(item: Item) -> bool:
    return not item.key.startswith(_NO_ID)


def item_name(item: Item) -> str:
    """What the researcher knows the item by."""
    if item.key.startswith(_RETIRED):
        return f"{item.key.split(_RETIRED, 2)[2]} (withdrawn)"
    return item.key if has_id(item) else f"row {item.position}"


def retired_key(item: Item) -> str:
    return f"{_RETIRED}{item.id}{_RETIRED}{item_name(item)}"


def content_of(item: Item) -> tuple[str, str]:
    """All of an item's text, and all of its pictures and sounds."""
    texts = [part["value"] for part in item.parts if part["form"] in ("text", "formatted")]
    files = [part["value"] for part in item.parts if part["form"] in ("image", "audio")]
    return SEPARATOR.join(texts), SEPARATOR.join(files)


@lru_cache(maxsize=256)
def kind_key(task: str) -> str:
    """Kinds that differ only by case or spacing are one kind."""
    return normalise(task)


def rules_of(question: QuestionOptions, options: list[str]) -> Rules:
    return Rules(options, question.min, question.max, question.tolerance or 0)


@without_cycle_collection()
def read_items(path: Path, options: ItemOptions, *, decode: bool = False) -> list[Item]:
    """Every item in the sheet, or an error that names every fault. `decode` opens each file too."""
    reader = SheetReader(read_layout(path, options), options, decode=decode)
    items = list(reader.items())
    if faults := reader.faults:
        more = len(faults) - _FAULTS_SHOWN
        shown = faults[:_FAULTS_SHOWN] + [f"and {more:,} more."] * (more > 0)
        raise UserError(f"{path}, " + "\n  ".join(shown))
    _give_keys([item for item in items if not item.key])
    return items


class SheetReader:
    def __init__(self, layout: Layout, options: ItemOptions, *, decode: bool = False) -> None:
        self._layout, self._options, self._decode = layout, options, decode
        self._folder = layout.table.path.parent
        self._rows_by_id: dict[str, int] = {}
        self._kinds: dict[str, str] = {}  # as they were first spelt
        self._asked = lru_cache(maxsize=1024)(self._read_question)  # most rows ask the same
        self._decodes = lru_cache(maxsize=None)(media.decodes)
        self._gold_numbers: dict[str, None] = {}  # as they were written, in order
        self._row = 0
        self.faults: list[str] = []

    def items(self) -> Iterator[Item]:
        """An item for each row, whether or not it is at fault."""
        yield from map(self._read_item, self._layout.table)
        if doubt := find_doubtful_point(self._gold_numbers):
            self.faults.append(f"among its gold answers, {doubt}")
        if len(self._kinds) > MAX_KINDS:
            self.faults.append(
                f"it has over {MAX_KINDS} kinds. A kind is something like a language or a topic. "
                'Name another column in items.kind_column, or "" for none.'
            )

    def _fault(self, text: str) -> None:
        self.faults.append(f"row {self._row}: {text}")

    def _read_item(self, row: Row) -> Item:
        layout, self._row = self._layout, row.number

        def cell(at: int | None) -> str:
            return "" if at is None else row.cells[at].strip()

        key, kind = cell(layout.id), ONLY_KIND if layout.kind is None else cell(layout.kind)
        if key and (first := self._rows_by_id.setdefault(key, row.number)) != row.number:
            self._fault(f"duplicate id '{key}', also in row {first}. Make each id unique.")
        if not kind_key(kind):
            self._fault("its kind is empty. Name the item's kind on every row.")
        if max(len(key), len(kind)) > _MAX_NAME_LENGTH:
            self._fault(f"its id or kind is over {_MAX_NAME_LENGTH} characters long. Shorten it.")
        if "\0" in "".join(row.cells):
            self._fault("it holds a NUL character. Remove it.")
        questions = []
        for number, columns in enumerate(layout.questions):
            asked, fault = self._asked(
                number, *map(cell, (columns.text, columns.options, columns.gold))
            )
            questions.append(asked)
            if fault:
                self._fault(fault)
        parts = [
            part for each in layout.shown for part in self._read_parts(each, row, questions[0])
        ]
        if not parts:
            self._fault("there is nothing to show. Fill in a shown column, or delete the row.")
        pairs = zip(self._options.questions, questions, strict=True)
        return Item(
            key=key,
            position=row.number,
            task=self._kinds.setdefault(kind_key(kind), " ".join(kind.split())),
            parts=parts,
            questions=questions,
            is_gold=int(all(asked["gold"] or question.optional for question, asked in pairs)),
            cells=[
                [name, str(row.cells[at])]
                for at, name in enumerate(layout.table.columns[: layout.own_columns])
            ],
        )

    def _read_parts(self, column: ShownColumn, row: Row, asked: Asked) -> Iterator[Part]:
        cell = row.cells[column.at]
        values = cell.parts if isinstance(cell, ListCell) else [cell]
        # Two replies take the names of the options, where those are letters or digits.
        letters = [option for option in asked["options"] if len(option) == 1]
        marks = letters if len(letters) == len(values) else string.ascii_uppercase
        for at, value in enumerate(each.strip() for each in values):
            if value:
                part = self._read_part(column, value)
                if len(values) > 1:
                    part["heading"] = (
                        f"{column.heading} {marks[at] if at < len(marks) else at + 1}".strip()
                    )
                if column.paired or len(values) == 2:
                    part["paired"] = True
                yield part

    def _read_part(self, column: ShownColumn, value: str) -> Part:
        name, heading = self._layout.table.columns[column.at], column.heading
        if column.form == "formatted":
            return Part(heading=heading, form="formatted", value=value)
        medium = None if column.form == "text" else media.find_medium(value, name, self._folder)
        if medium is None and column.form != "media":
            chat = _read_chat(value) if column.form == "any" else ""
            return Part(heading=heading, form="text", value=chat or value)
        part = Part(heading=heading, form=medium or "image", value=value)
        if media.is_url(value):
            return part
        if not (file := media.local_name(value)):
            self._fault(
                f"{part['form']} '{value}' cannot be served. Give a URL, or the path from the "
                f"sheet to a file ({', '.join(media.TYPES)}) in its folder or below."
            )
        elif not media.file_size(self._folder, file):
            self._fault(
                f"{part['form']} '{value}' is missing or empty. Put it at {self._folder / file}."
            )
        elif self._decode and not self._decodes(self._folder / file):
            self._fault(
                f"{part['form']} '{value}' is damaged, or is not what its name says. Replace it."
            )
        part["value"] = file or ""
        return part

    def _read_question(
        self, number: int, text: str, options_cell: str, gold: str
    ) -> tuple[Asked, str]:
        """What a row asks, and what is wrong with that if anything is."""
        question = self._options.questions[number]
        options = split_cell(options_cell) or split_cell(SEPARATOR.join(question.options or ()))
        name = question.type or ("choice" if options else "text")
        kind = question_types()[name]
        asked = Asked(type=name, text=text, options=options if kind.has_options else [], gold=[])
        repeated = [option for option, count in Counter(options).items() if count > 1]
        if kind.has_options and not options:
            return asked, f"question '{question.name}' has no options. Give it some in study.toml."
        if kind.has_options and len(options) == 1:
            return asked, f"'{options[0]}' is the only option. Separate options with |."
        if kind.has_options and repeated:
            return asked, f"the option '{repeated[0]}' is repeated. Remove one."
        if name == "number":
            self._gold_numbers |= dict.fromkeys(split_cell(gold))
        try:
            asked["gold"] = kind.read_gold(rules_of(question, asked["options"]), split_cell(gold))
        except Unreadable as error:
            return asked, str(error)
        return asked, ""


def _read_chat(cell: str) -> str:
    """The transcript of a JSON list of messages, or nothing if the cell holds anything else."""
    messages = read_json_cell(cell)
    if not (isinstance(messages, list) and all(isinstance(each, dict) for each in messages)):
        return ""
    turns = []
    for message in messages:
        speaker = message.get("role", message.get("from"))
        text = message.get("content", message.get("value"))
        if not (isinstance(speaker, str) and isinstance(text, str)):
            return ""
        turns.append(as_cell(f"{speaker.capitalize()}: {text.strip()}"))
    return "\n\n".join(turns).replace("\0", "")


def split_cell(cell: str) -> list[str]:
    return [" ".join(part.split()) for part in cell.split(SEPARATOR) if normalise(part)]


def _give_keys(items: list[Item]) -> None:
    """Keys from the content, so that rows may be added, moved or made gold."""
    copies: Counter[str] = Counter()
    for item in sorted(items, key=lambda each: -each.is_gold):  # whichever way twins are ordered
        # Stored studies hold keys made in exactly this way.
        options = json.dumps(item.questions[0]["options"])
        content = "\0".join((kind_key(item.task), *content_of(item), options))
        digest = hashlib.sha256(content.encode()).hexdigest()[:16]
        copies[digest] += 1
        item.key = f"{_NO_ID}{digest}-{copies[digest]}"
