"""Reads a researcher's sheet of items, and names the rows that are at fault."""

import hashlib
import json
import os
import shutil
from collections import Counter
from functools import lru_cache
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.study.sources.items.answers import accepted_forms, normalise
from mturk_dta.tables import Table, read_table

IMAGE_TYPES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".avif": "image/avif",
    ".bmp": "image/bmp",
    ".svg": "image/svg+xml",
}
MAX_KINDS = 50
_MAX_NAME_LENGTH = 500  # of an id or a kind, which PostgreSQL must fit in an index
_COLUMNS = ("id", "task", "text", "image", "options", "gold")
_PROBLEMS_SHOWN = 10
_NO_ID = " "  # begins the key of a row that has no id; ids are trimmed, so none can


class _Fault(Exception):
    """What is wrong with one row, and the mend."""


def is_url(image: str) -> bool:
    return image.lower().startswith(("http://", "https://"))


def is_gold(item: Item) -> bool:
    return bool(item.gold)


def item_name(item: Item) -> str:
    """What the researcher knows the item by."""
    return f"row {item.position}" if item.key.startswith(_NO_ID) else item.key


@lru_cache(maxsize=256)
def kind_key(task: str) -> str:
    """Kinds that differ only by case or spacing are one kind."""
    return normalise(task)


def read_items(path: Path) -> list[Item]:
    """Every item in the sheet, or an error that names the rows at fault."""
    table = _open(path)
    table.require("task")
    if table.find("image") is None:
        table.require("text")
    places = [table.find(name) for name in _COLUMNS]
    items: list[Item] = []
    problems: list[str] = []
    rows_by_id: dict[str, int] = {}
    kinds: dict[str, str] = {}
    for row in table:
        cells = ["" if place is None else row.cells[place].strip() for place in places]
        key, task, text, image, options_cell, gold_cell = cells
        try:
            if key and (first := rows_by_id.setdefault(key, row.number)) != row.number:
                raise _Fault(f"duplicate id '{key}', also in row {first}. Make each id unique.")
            _check_cells(cells)
            options, gold = _read_answers(options_cell, gold_cell)
            image = _read_image(path, image)
        except _Fault as fault:
            problems.append(f"row {row.number}: {fault}")
            continue
        items.append(
            Item(
                key=key,
                position=row.number,
                task=kinds.setdefault(kind_key(task), " ".join(task.split())),
                text=text,
                image=image,
                options=options,
                gold=gold,
                cells=[[*pair] for pair in zip(table.columns, row.cells, strict=True)],
            )
        )
    if problems:
        more = len(problems) - _PROBLEMS_SHOWN
        shown = problems[:_PROBLEMS_SHOWN] + [f"and {more:,} more rows."] * (more > 0)
        raise UserError(f"{path}, " + "\n  ".join(shown))
    if len(kinds) > MAX_KINDS:
        raise UserError(
            f"{path} has over {MAX_KINDS} kinds in its task column. Put a kind there, such as a "
            "language or a topic, and the item itself under text."
        )
    _give_keys([item for item in items if not item.key])
    return items


def copy_sheet(sheet: Path, folder: Path) -> Path:
    """Copy a sheet and the images that it lists, so that the study's folder is complete."""
    table = _open(sheet)
    column = table.find("image")
    cells = set() if column is None else {row.cells[column].strip() for row in table}
    images = {_image_name(cell) for cell in cells if not is_url(cell)}
    names = [sheet.name, *(name for name in images if name and _size(sheet.parent, name))]
    copies = [(sheet.parent / name, folder / name) for name in names]
    for file, target in copies:
        if target.exists() and not target.samefile(file) and _digest(target) != _digest(file):
            raise UserError(f"{target} exists and differs from {file}. Choose another folder.")
    for file, target in copies:
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    return folder / sheet.name


def take_fingerprint(sheet: Path, image: str, known: str) -> str:
    """An image file's digest, size and time. It is read only if the last two are not `known`."""
    if not image or is_url(image):
        return ""
    status = os.stat(f"{sheet.parent}/{image}")  # noqa: PTH116 - several times as quick
    stamp = f" {status.st_size} {status.st_mtime_ns}"
    return known if known.endswith(stamp) else _digest(sheet.parent / image) + stamp


def same_picture(fingerprint: str, other: str) -> bool:
    return fingerprint.partition(" ")[0] == other.partition(" ")[0]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _open(path: Path) -> Table:
    return read_table(path, expect=_COLUMNS[1:])


def _check_cells(cells: list[str]) -> None:
    key, task, text, image, *_ = cells
    if not kind_key(task):
        raise _Fault("task is empty. Name the item's kind on every row.")
    if not text and not image:
        raise _Fault("there is neither text nor an image. Give one, or delete the row.")
    if "\0" in "".join(cells):
        raise _Fault("it holds a NUL character. Remove it.")
    if max(len(key), len(task)) > _MAX_NAME_LENGTH:
        raise _Fault(f"its id or task is over {_MAX_NAME_LENGTH} characters long. Shorten it.")


def _split(cell: str) -> list[str]:
    return [" ".join(part.split()) for part in cell.split("|") if normalise(part)]


@lru_cache(maxsize=1024)  # most rows have the same options
def _read_answers(options_cell: str, gold_cell: str) -> tuple[list[str], list[str]]:
    """The options and the accepted answers, the latter spelt as the options are."""
    options = _split(options_cell)
    if len(options) == 1:
        raise _Fault(f"'{options[0]}' is the only option. Separate options with |.")
    if repeated := [option for option, count in Counter(options).items() if count > 1]:
        raise _Fault(f"the option '{repeated[0]}' is repeated. Remove one.")
    accepted: list[str] = []
    for answer in _split(gold_cell):
        if not (forms := accepted_forms(answer, options)):
            raise _Fault(
                f"gold answer '{answer}' is not one of the options {' | '.join(options)}. "
                "Correct it, or leave gold empty."
            )
        accepted += forms
    return options, list(dict.fromkeys(accepted))


def _read_image(sheet: Path, cell: str) -> str:
    if not cell or is_url(cell):
        return cell
    name = _image_name(cell)
    if name is None:
        raise _Fault(
            f"image '{cell}' cannot be served. Give a URL, or the path from the sheet to a file "
            f"({', '.join(IMAGE_TYPES)}) in its folder or below."
        )
    if not _size(sheet.parent, name):
        raise _Fault(f"image '{cell}' is missing or empty. Put it at {sheet.parent / name}.")
    return name


def _image_name(cell: str) -> str | None:
    """The file that a cell names, unless it is not an image or lies outside the sheet's folder."""
    name = os.path.normpath(cell.replace("\\", "/")).replace("\\", "/")
    outside = name.startswith(("/", "../")) or name[1:3] == ":/"
    return None if outside or not name.lower().endswith(tuple(IMAGE_TYPES)) else name


def _size(folder: Path, name: str) -> int:
    """0 for anything that is not a file, a name that is too long included."""
    file = f"{folder}/{name}"
    return os.path.getsize(file) if os.path.isfile(file) else 0  # noqa: PTH113, PTH202


def _give_keys(items: list[Item]) -> None:
    """Keys from the content, so that rows may be added, moved or made gold."""
    copies: Counter[str] = Counter()
    for item in sorted(items, key=is_gold, reverse=True):  # whichever way twins are ordered
        # Stored studies hold keys made in exactly this way.
        content = "\0".join((kind_key(item.task), item.text, item.image, json.dumps(item.options)))
        digest = hashlib.sha256(content.encode()).hexdigest()[:16]
        copies[digest] += 1
        item.key = f"{_NO_ID}{digest}-{copies[digest]}"
