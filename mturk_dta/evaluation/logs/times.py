"""Puts a log's times in order, in the spellings that marketplaces and spreadsheets use."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from mturk_dta.errors import UserError

# Hours from UTC. The names matter: in the night when clocks go back, 01:30 comes twice.
_ZONES = {"UTC": 0, "GMT": 0, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5}
_ZONES |= {"EST": -5, "EDT": -4, "BST": 1, "CET": 1, "CEST": 2}
_ZONE = re.compile(rf"\s*\b({'|'.join(_ZONES)})\b")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_CLOCK = re.compile(
    r"T?(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([AP])M)?", re.IGNORECASE
)
_DATES = ("%a %b %d %Y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%a %d %b %Y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y", "%d %b %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y", "%d %b %y")


def parse_times(rows: Mapping[str, int]) -> dict[str, float]:
    """A sortable number for each spelling. `rows` says where each was first met, for errors."""
    readings, problems = [], []
    for layouts in (_MONTH_FIRST, _DAY_FIRST):
        reading = {}
        for text, row in rows.items():
            if (value := _parse(text, layouts)) is None:
                problems.append((row, text))
                break
            reading[text] = value
        else:
            readings.append(reading)
    if not readings:
        row, text = max(problems)
        raise UserError(f"row {row}: {text[:40]!r} is not a time. Write it as 2024-01-31 14:05:00.")
    first, last = readings[0], readings[-1]
    if sorted(first, key=first.__getitem__) != sorted(last, key=last.__getitem__):
        text = next(text for text in rows if first[text] != last[text])
        raise UserError(
            f"row {rows[text]}: '{text}' may start with the day or the month, and the order "
            "depends on which. Write times as 2024-01-31 14:05:00."
        )
    return first


def _parse(text: str, layouts: tuple[str, ...]) -> float | None:
    if _NUMBER.fullmatch(text):  # seconds since some day, or just a sequence number
        return float(text.replace(",", "."))
    zone = _ZONE.search(text)
    shift, text = 3600 * _ZONES[zone[1]] if zone else 0, _ZONE.sub("", text)
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - shift
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "P") if clock[4] else int(clock[1])
        seconds = 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        text = text.replace(clock[0], " ", 1)
    else:
        seconds = 0
    day = _midnight(re.sub(r"[-/.,\s]+", " ", text).strip(), layouts)
    return None if day is None else day + seconds - shift


@lru_cache(maxsize=1024)
def _midnight(date: str, layouts: tuple[str, ...]) -> float | None:
    for layout in (*layouts, *_DATES):
        with suppress(ValueError):
            return datetime.strptime(date, layout).replace(tzinfo=UTC).timestamp()
    return None
