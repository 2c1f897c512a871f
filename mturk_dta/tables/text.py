"""Opens a text file in whichever encoding it was saved."""

import codecs
import logging
import re
from functools import cache
from pathlib import Path

from mturk_dta.errors import UserError

MAX_BYTES = 256 * 2**20

_RESAVE = 'Save it as UTF-8 (in Excel, "CSV UTF-8").'
_MARKS = [  # UTF-32 first: its mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_PUNCTUATION = "\xa0€£§©®°±µ·«»–—‘’‚“”„…•™×"
# What is common in the languages of each code page. Of equal fits the first wins.
_LATIN = {
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœšž¡¿ªº²½",
    "cp1254": "âçîöûüğış",
    "cp1250": "áâäçéíîóôöúüýąćęłńśźżčďěňřšťůžľőűăşţđ",
}
_OTHER = {
    "cp1251": "оеаинтсрвлкмдпуяыь",
    "cp1253": "αοετινσςρπκμυηλάέίόή",
    "cp1255": "יוהלמראתבשנםע",
    "cp1256": "اليمونرتبةعدسفه",
}
# In East Asian code pages, a range of first bytes holds the common characters.
_WIDE = {
    "cp932": [*range(0x81, 0x84), *range(0x88, 0x99)],
    "cp949": [0xA1, *range(0xB0, 0xC9)],
    "cp936": [0xA1, 0xA3, *range(0xB0, 0xD8)],
    "cp950": [0xA1, *range(0xA4, 0xC7)],
}


def check_file(path: Path) -> None:
    """Refuse what is missing or too large, before any of it is read."""
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise UserError(f"{path} is not a file. Give the path of a saved file.")
    check_size(path, path.stat().st_size)


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise UserError(
            f"{path} holds {size / 2**20:,.0f} MB, and the limit is {MAX_BYTES // 2**20} MB. "
            "Remove columns that are not needed, or split the file."
        )


def read_text(path: Path) -> str:
    """The file's text, without a byte-order mark and with every line ending as "\\n"."""
    check_file(path)
    return path.read_text(find_encoding(path)).lstrip("\ufeff")


def find_encoding(path: Path, named: str | None = None) -> str:
    """An encoding in which the whole file decodes. It is the `named` one, if there is one."""
    data = path.read_bytes()
    if named:
        try:
            data.decode(named)
        except LookupError:
            raise UserError(f"there is no encoding '{named}'. Try utf-8, cp1252 or big5.") from None
        except UnicodeError as error:
            raise UserError(f"{path} is not in the encoding {named}: {error}.") from None
        return "utf-8-sig" if codecs.lookup(named).name == "utf-8" else named
    marked = _marked(data)
    encoding = marked or "utf-8"
    try:
        binary = "\0" in data.decode(encoding)
    except UnicodeDecodeError as error:
        binary = not marked and b"\0" in data
        if not binary:
            if not marked and (page := _code_page(data, error.start)):
                _note_guess(path, page)
                return page
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise UserError(
                f"{path}, line {line}: the text is in an unknown or mixed encoding. {_RESAVE}"
            ) from None
    if binary:
        raise UserError(f"{path} is not a text file: it holds NUL bytes. {_RESAVE}")
    return encoding


@cache  # a command may open one file several times
def _note_guess(path: Path, page: str) -> None:
    logging.getLogger(__name__).warning(
        "note: %s is not UTF-8 and was read as %s. Do letters look wrong? %s", path, page, _RESAVE
    )


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of every ASCII character.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:4096]) // 16):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes, start: int) -> str | None:
    """The Windows code page under which the text looks most like a language, if any does."""
    sample = data[max(0, start - 2**16) : start + 2**16]
    as_utf8 = sample.decode("utf-8", "replace")
    if 2 * as_utf8.count("\ufffd") <= sum(not letter.isascii() for letter in as_utf8):
        return None  # damaged UTF-8: any code page would garble the sound part
    # Accents come singly among ASCII letters; other scripts come in whole words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    in_words = 2 * sum(run for run in runs if run > 3) > sum(runs)
    pages = dict(_OTHER if in_words else _LATIN)
    # Two code pages mix ASCII bytes into their characters, so their words may not show as runs.
    # In Big5 only pairs of other bytes tell it from accents, which are seldom side by side.
    paired = 2 * sum(run for run in runs if run > 1) > sum(runs)
    wide = _WIDE if in_words else ["cp932", *["cp950"] * paired]
    pages |= {page: _common(page) for page in wide}

    def fit(page: str) -> float:
        letters = [letter for letter in sample.decode(page, "replace") if not letter.isascii()]
        common = pages[page] + _PUNCTUATION
        return sum(letter.lower() in common for letter in letters) / len(letters)

    best = max(pages, key=fit)
    try:
        data.decode(best)
    except UnicodeDecodeError:
        return None
    return best if fit(best) >= (0.5 if best in _LATIN else 0.7) else None


def _common(page: str) -> str:
    seconds = range(0x40 if page in ("cp932", "cp950") else 0xA1, 0xFF)
    pairs = (bytes([first, second]) for first in _WIDE[page] for second in seconds)
    return "".join(pair.decode(page, "ignore") for pair in pairs)
