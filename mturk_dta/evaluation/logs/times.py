"""Puts a log's times in order, in the spellings that marketplaces and spreadsheets use."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from dateutil import parser

from mturk_dta.errors import UserError

# Hours from UTC. The names matter: in the night when clocks go back, 01:30 comes twice.
_ZONES = {"UTC": 0, "GMT": 0, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5}
_ZONES |= {"EST": -5, "EDT": -4, "BST": 1, "CET": 1, "CEST": 2}
_OFFSETS = {name: 3600 * hours for name, hours in _ZONES.items()}
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_CLOCK = re.compile(r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([AP])M)?", re.IGNORECASE)
_TWO_SMALL_NUMBERS = re.compile(r"(?<![\d:/.-])(\d\d?)[-/. ]+\d\d?[-/. ]+\d{2,4}(?![\d:])")
# dateutil fills in a missing year, month or day from a default. Two defaults show when it has.
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 2))


def parse_times(rows: Mapping[str, int]) -> dict[str, float]:
    """A sortable number for each spelling. `rows` says where each was first met, for errors."""
    readings, problems = [], []
    for day_first in (False, True):
        reading = {}
        for text, row in rows.items():
            if (value := _parse(text, day_first)) is None:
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


def _parse(text: str, day_first: bool) -> float | None:
    if _NUMBER.fullmatch(text):  # seconds since some day, or just a sequence number
        return float(text.replace(",", "."))
    with suppress(ValueError):
        return _timestamp(datetime.fromisoformat(text))
    # dateutil is slow, and a log has many times on each day. So it reads only each day's midnight.
    seconds = 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "P") if clock[4] else int(clock[1])
        seconds = 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        text = text.replace(clock[0], "00:00", 1)
    midnight = _read_date(text, day_first)
    return None if midnight is None else midnight + seconds


@lru_cache(maxsize=1024)
def _read_date(text: str, day_first: bool) -> float | None:
    """Returns None unless the text is a whole date, with its day and month in the given order."""
    ambiguous = _TWO_SMALL_NUMBERS.search(text)
    try:
        with warnings.catch_warnings(action="error"):  # an unknown time zone only warns
            moment, again = (
                parser.parse(
                    text, default=each, dayfirst=day_first and bool(ambiguous), tzinfos=_OFFSETS
                )
                for each in _DEFAULTS
            )
        # dateutil swaps day and month where only that makes a date, so check that it has not.
        first = moment.day if day_first else moment.month
        if moment != again or (ambiguous and int(ambiguous[1]) != first):
            return None
        return _timestamp(moment)
    except (ValueError, ArithmeticError, Warning):
        return None


def _timestamp(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
