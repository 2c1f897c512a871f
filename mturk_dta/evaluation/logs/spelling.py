"""When two cells of a log say the same."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

# 007 is a code, and the comma in 1,500 could be of either kind, so both stay text.
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*|,\d{1,2}|,\d{4,})?|\.\d+|0,\d+)", re.ASCII)


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    """Without case or odd spacing, and a number in its shortest form."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).replace("−", "-")
    if len(text) < 28 and _NUMBER.fullmatch(text):
        return f"{Decimal(text.replace(',', '.')).normalize() + 0:f}"
    return text


@lru_cache(maxsize=4096)
def choices(text: str) -> frozenset[str]:
    """Several choices match in any order."""
    return frozenset(map(plain, text.split("|")))


def is_right(answer: str, truth: str) -> bool:
    """Figure Eight puts each accepted answer, and each ticked box, on a line of its own."""
    if choices(answer) == choices(truth):
        return True
    given, accepted = (set(map(plain, text.splitlines())) for text in (answer, truth))
    return "\n" in truth and (given == accepted or (len(given) == 1 and given <= accepted))
