"""Reads and checks a researcher's sheet of items."""

import hashlib
import json
import os
import shutil
import unicodedata
from collections import Counter
from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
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
_COLUMNS = ("id", "task", "text", "image", "options", "gold")
_PROBLEMS_SHOWN = 10


def normalise(answer: str) -> str:
    """An answer without its case, spacing, Unicode form or invisible marks."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", answer).casefold())
    kept = (c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")
    return unicodedata.normalize("NFKC", "".join(kept))


def is_url(image: str) -> bool:
    return image.lower().startswith(("http://", "https://"))


def _open(path: Path) -> Table:
    return read_table(path, expect=("task", "text", "image", "options", "gold"))


def _split(cell: str) -> list[str]:
    return [" ".join(part.split()) for part in cell.split("|") if part.strip()]


def _local_image(sheet: Path, cell: str) -> Path | None:
    """The file that a cell names, unless it is not an image or lies outside the sheet's folder."""
    relative = Path(os.path.normpath(cell.replace("\\", "/")))
    if relative.is_absolute() or ".." in relative.parts:
        return None
    return sheet.parent / relative if relative.suffix.lower() in IMAGE_TYPES else None


def read_items(path: Path) -> list[Item]:
    """Every item in the sheet, or an error that names the rows at fault."""
    table = _open(path)
    table.require("task")
    if table.find("text") is None and table.find("image") is None:
        table.require("text")
    places = [table.find(name) for name in _COLUMNS]
    items: list[Item] = []
    problems: list[str] = []
    rows_by_key: dict[str, int] = {}
    copies: Counter[str] = Counter()
    for row in table:
        key, task, text, image, options, gold = (
            "" if place is None else row.cells[place].strip() for place in places
        )
        if not key:  # from the content, so that rows may be added or moved
            digest = hashlib.sha256(json.dumps([task, text, image]).encode()).hexdigest()[:16]
            copies[digest] += 1
            key = f"{digest}-{copies[digest]}"
        problem = _problem(path, task, text, image, _split(options), _split(gold))
        if rows_by_key.setdefault(key, row.number) != row.number:
            problem = f"duplicate id '{key}', also in row {rows_by_key[key]}. Make each id unique."
        if problem:
            problems.append(f"row {row.number}: {problem}")
        items.append(
            Item(
                key=key,
                position=row.number,
                task=task,
                text=text,
                image=image if is_url(image) else image.replace("\\", "/"),
                options=json.dumps(_split(options)),
                gold=json.dumps(_split(gold)),
                cells=json.dumps(list(zip(table.columns, row.cells, strict=False))),
            )
        )
    if problems:
        more = len(problems) - _PROBLEMS_SHOWN
        shown = problems[:_PROBLEMS_SHOWN] + [f"and {more} more rows."] * (more > 0)
        raise UserError(f"{path}, " + "\n  ".join(shown))
    if len({item.task for item in items}) > MAX_KINDS:
        raise UserError(
            f"{path} has over {MAX_KINDS} kinds in its task column. Put a kind there, such as a "
            "language or a topic, and the item itself under text."
        )
    return items


def _problem(
    sheet: Path, task: str, text: str, image: str, options: list[str], gold: list[str]
) -> str | None:
    if not task:
        return "task is empty. Name the item's kind."
    if not text and not image:
        return "there is neither text nor an image. Give one, or delete the row."
    if "\0" in task + text + image:
        return "it holds a NUL character. Remove it."
    if image and not is_url(image):
        file = _local_image(sheet, image)
        if file is None:
            kinds = ", ".join(IMAGE_TYPES)
            return f"image '{image}' must be a URL, or a file ({kinds}) under the sheet's folder."
        if not os.path.isfile(file):  # noqa: PTH113 - also false for a name that is too long
            return f"image '{image}' is missing. Put it at {file}."
    if len(options) == 1:
        return f"'{options[0]}' is the only option. Separate options with |."
    if len(set(options)) < len(options):
        return "an option is repeated. Remove one."
    for answer in gold:
        if options and not matching_options(answer, options):
            return f"gold answer '{answer}' is not one of the options {' | '.join(options)}."
    return None


def matching_options(answer: str, options: list[str]) -> list[str]:
    """The option that an answer means: exactly if possible, since options may differ by case."""
    if answer in options:
        return [answer]
    return [option for option in options if normalise(option) == normalise(answer)]


def copy_sheet(sheet: Path, folder: Path) -> Path:
    """Copy a sheet and the images that it lists, so that the study's folder is complete."""
    table = _open(sheet)
    column = table.find("image")
    cells = set() if column is None else {row.cells[column].strip() for row in table}
    images = {_local_image(sheet, cell) for cell in cells if not is_url(cell)}
    files = [sheet, *(image for image in images if image and os.path.isfile(image))]  # noqa: PTH113
    for file in files:
        target = folder / file.relative_to(sheet.parent)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
        elif target.read_bytes() != file.read_bytes():
            raise UserError(f"{target} exists and differs from {file}. Choose another folder.")
    return folder / sheet.name
