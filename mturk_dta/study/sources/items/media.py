"""The pictures and sounds that a sheet names: which cells do, and whether the files are sound."""

import hashlib
import os
import re
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from defusedxml.ElementTree import parse as parse_xml
from PIL import Image
from tinytag import TinyTag

from mturk_dta.store.records import Item

Medium = Literal["image", "audio"]

TYPES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".avif": "image/avif",
    ".bmp": "image/bmp",
    ".svg": "image/svg+xml",
    ".wav": "audio/wav",
    ".mp3": "audio/mpeg",
    ".ogg": "audio/ogg",
    ".oga": "audio/ogg",
    ".opus": "audio/ogg",
    ".flac": "audio/flac",
    ".m4a": "audio/mp4",
}
_COLUMN_HINTS: dict[Medium, re.Pattern[str]] = {
    "image": re.compile("image|img|photo|picture", re.IGNORECASE),
    "audio": re.compile("audio|sound|recording|speech", re.IGNORECASE),
}


def is_url(name: str) -> bool:
    return name.lower().startswith(("http://", "https://"))


def media_type(name: str) -> str:
    """The MIME type that a file's name or a URL stands for, or "" if it is not one of ours."""
    try:
        path = urlsplit(name).path if is_url(name) else name
    except ValueError:
        return ""
    return TYPES.get(path[path.rfind(".") :].lower(), "")


def find_medium(cell: str, column: str, folder: Path) -> Medium | None:
    """What a cell names, or None if it is text. A sentence may well end in a file's name."""
    hint = next((medium for medium, words in _COLUMN_HINTS.items() if words.search(column)), None)
    is_one_word = len(cell.split()) == 1
    if not (found := media_type(cell)):
        return hint if is_url(cell) and is_one_word else None
    if is_one_word or hint or file_size(folder, local_name(cell) or ""):
        return "audio" if found.startswith("audio") else "image"
    return None


def local_name(cell: str) -> str | None:
    """The file that a cell names, or None if it is of no known type or lies outside the folder."""
    name = os.path.normpath(cell.replace("\\", "/")).replace("\\", "/")
    outside = name.startswith(("/", "../")) or name[1:3] == ":/"
    return None if outside or not media_type(name) else name


def file_size(folder: Path, name: str) -> int:
    """0 for anything that is not a file, a name that is too long included."""
    file = f"{folder}/{name}"
    return os.path.getsize(file) if os.path.isfile(file) else 0  # noqa: PTH113, PTH202


def files_of(item: Item) -> list[str]:
    names = (part["value"] for part in item.parts if part["form"] in ("image", "audio"))
    return [name for name in names if not is_url(name)]


def decodes(path: Path) -> bool:
    try:
        if media_type(path.name).startswith("audio"):
            return bool(TinyTag.get(path).duration)
        if path.suffix.lower() == ".svg":
            return str(parse_xml(path, forbid_entities=False).getroot().tag).endswith("svg")
        if path.suffix.lower() in Image.registered_extensions():  # an older Pillow lacks AVIF
            with Image.open(path) as image:
                image.draft(None, (64, 64))  # a JPEG is then read whole, but quickly
                image.load()
    except Exception:  # each decoder raises errors of its own
        return False
    return True


def take_fingerprint(folder: Path, item: Item, known: str) -> str:
    """Each file's digest, size and time. A file is read only if the last two are not `known`."""
    prints, earlier = [], known.split(";")
    for at, name in enumerate(files_of(item)):
        status = os.stat(f"{folder}/{name}")  # noqa: PTH116 - several times as quick
        stamp, before = f" {status.st_size} {status.st_mtime_ns}", "".join(earlier[at : at + 1])
        prints.append(before if before.endswith(stamp) else digest(folder / name) + stamp)
    return ";".join(prints)


def same_files(fingerprint: str, other: str) -> bool:
    first, second = (
        [each.split(" ")[0] for each in one.split(";")] for one in (fingerprint, other)
    )
    return first == second


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
