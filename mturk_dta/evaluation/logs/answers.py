"""Reads and grades the answers in a log."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from sys import intern
from typing import NamedTuple

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs.columns import find_time, locate
from mturk_dta.evaluation.logs.times import parse_times
from mturk_dta.evaluation.logs.unpacking import unpacked
from mturk_dta.tables import Table, read_table, unguard

_LACKS = ("no worker", "no task", "no answer", "no truth")
_SMALL_NUMBER = re.compile(r"\d{1,8}(?:[.,]\d+)?")


class Answer(NamedTuple):
    worker: str
    task: str
    correct: bool
    time: str


@dataclass
class Log:
    answers: list[Answer] = field(default_factory=list)
    """Those that could be graded, oldest first."""
    ungraded: Counter[str] = field(default_factory=Counter)
    """The others, counted by what they lack."""
    workers: set[str] = field(default_factory=set)
    time_column: str | None = None
    notes: list[str] = field(default_factory=list)


def read_log(
    path: Path, *, worker: str, task: str, answer: str, truth: str, time: str | None = None
) -> Log:
    table = read_table(path, expect=[worker, task, answer, truth])
    whole, filled = _survey(table)
    slots = locate(whole, worker, task, answer, truth)
    log = Log(time_column=next((name for name in find_time(whole, time) if name in filled), None))
    if time and not log.time_column:
        raise UserError(f"{path}: column '{time}' is empty. Name another, or leave out --time.")
    spellings: dict[str, str] = {}
    times: dict[str, int] = {}
    for number, fields in unpacked(table):
        when = intern(fields.get(log.time_column, "").strip()) if log.time_column else ""
        for slot in slots:
            cells = [unguard(fields.get(name, "").strip()) if name else "" for name in slot]
            who, kind, given, right = cells
            if who:
                log.workers.add(who)
            if all(cells):
                kind = spellings.setdefault(_plain(kind), kind)
                log.answers.append(Answer(intern(who), kind, _label(given) == _label(right), when))
                times.setdefault(when, number)
            elif given or right or len(slots) == 1:  # else a numbered slot that was not in use
                log.ungraded[_LACKS[cells.index("")]] += 1
    if log.time_column:
        try:
            if not time and any(map(_SMALL_NUMBER.fullmatch, times)):
                raise UserError("its numbers may be durations. Name it with --time to use it.")
            _sort(log, times)
        except UserError as error:
            if time:
                raise UserError(f"{path}, column '{log.time_column}', {error}") from None
            log.notes.append(f"Column '{log.time_column}' was not used for order: {error}")
            log.time_column = None
    return log


def _survey(table: Table) -> tuple[Table, set[str]]:
    """The table with its unpacked columns too, and the columns that hold anything."""
    names, filled = dict.fromkeys(table.columns), set[str]()
    for _, fields in unpacked(table):
        if not filled.issuperset(fields):
            names.update(dict.fromkeys(fields))
            filled.update(name for name, cell in fields.items() if cell.strip())
    return replace(table, columns=table.columns + list(names)[len(set(table.columns)) :]), filled


def _sort(log: Log, rows: dict[str, int]) -> None:
    moments = parse_times({text: row for text, row in rows.items() if text})
    log.answers.sort(key=lambda answer: moments.get(answer.time, float("inf")))
    if undated := sum(not answer.time for answer in log.answers):
        log.notes.append(f"Answers with no time were put last: {undated:,}.")


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=4096)
def _label(text: str) -> frozenset[str]:
    """Several choices match in any order. A column with gaps is often saved with 1 as 1.0."""
    return frozenset(re.sub(r"^(-?\d+)[.,]0$", r"\1", _plain(part)) for part in text.split("|"))
