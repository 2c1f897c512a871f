"""Grades the answers in a log: by their truth, by a ready score, or by other workers' answers."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mturk_dta.errors import UserError
from mturk_dta.evaluation.logs import columns
from mturk_dta.evaluation.logs.files import LogFiles, describe
from mturk_dta.evaluation.logs.keys import AnswerKey
from mturk_dta.evaluation.logs.reading import OWN_NAME, Entry, Fixed, Reading, Slot, find_slots
from mturk_dta.evaluation.logs.spelling import choices, is_right, plain
from mturk_dta.evaluation.logs.times import parse_times
from mturk_dta.evaluation.scores import parse_score

ONLY_TASK = "all"
# In order of preference. An arrival happens when work is accepted.
_TIME_COLUMNS = (
    *("AcceptTime", "SubmitTime", "ASSIGNMENT:started", "ASSIGNMENT:submitted"),
    *("timestamp", "time", "datetime", "started_at", "submitted_at", "created_at", "date"),
)
_SMALL_NUMBER = re.compile(r"\d{1,8}(?:[.,]\d+)?")
_VERDICTS = dict.fromkeys(("true", "yes", "correct", "right", "t", "y"), 1.0)
_VERDICTS |= dict.fromkeys(("false", "no", "incorrect", "wrong", "f", "n"), 0.0)
_NO_SCORE = ("", "null", "na", "nan", "none", "n/a", "undefined")


class Answer(NamedTuple):
    worker: str
    task: str
    correct: float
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


@dataclass(frozen=True)
class Request:
    """What the user has said about a log."""

    names: dict[str, str]  # the column for each role
    expect: list[str] = field(default_factory=list)
    key: Path | None = None
    where: list[str] = field(default_factory=list)


def grade_log(files: LogFiles, request: Request) -> Log:
    names = dict(request.names)
    named_time = names.pop("time", None)
    key = _open_key(request.key, names) if request.key else None
    slots = _controls(files, names, request.expect) if request.expect else find_slots(files, names)
    log = Log(time_column=_find_time(files, named_time))
    timed = [slot | {"time": log.time_column or ""} for slot in slots]
    reading, roles = Reading(files, timed, request.where), {*slots[0], *(key.roles if key else ())}
    method = next(role for role in ("score", "truth", "item") if role in roles)
    needed = [r for r in ("worker", "task", "answer", method) if r in roles]
    needed = [role for role in needed if (role, method) != ("answer", "score")]
    spellings: dict[str, str] = {}
    times: dict[str, int] = {}
    by_item: dict[str, dict[int, frozenset[str]]] = defaultdict(dict)
    for entry in map(Entry._make, reading):
        log.workers.add(entry.worker)
        if key and entry.answer:
            if (known := key.look_up(entry.item)) is None:
                log.ungraded["item not in the key"] += 1
                continue
            entry = entry._replace(**known)
        if plain(entry.score) in _NO_SCORE and entry.score:
            entry = entry._replace(score="")
        if lack := next((role for role in needed if not getattr(entry, role)), None):
            is_in_use = entry.answer or entry.score or (entry.truth and not request.expect)
            if is_in_use or len(slots) == 1:
                log.ungraded[f"no {lack}"] += 1
            continue
        assert reading.place
        score = _score(entry, describe(reading.place)) if method == "score" else 0.0
        if method == "truth":
            score = is_right(entry.answer, entry.truth)
        elif method == "item":
            by_item[entry.item][len(log.answers)] = choices(entry.answer)
        task = spellings.setdefault(plain(entry.task), entry.task) or ONLY_TASK
        log.answers.append(Answer(entry.worker, task, score, entry.time))
        times.setdefault(entry.time, reading.place[2])
        reading.count(score)
    log.workers.discard("")
    log.notes += reading.notes()
    if method == "item":
        _grade_by_others(log, by_item)
    _put_in_order(log, times, files.name, is_named=bool(named_time))
    return log


def _open_key(path: Path, names: dict[str, str]) -> AnswerKey:
    """Takes the roles that the key supplies out of `names`."""
    key = AnswerKey(path, {role: names[role] for role in ("task", "truth") if role in names})
    if not key.roles:
        advice = key.table.suggest(names.get("truth", "truth"))
        raise UserError(f"neither --truth nor --task names a column of {path}. {advice}")
    for role in key.roles:
        del names[role]
    names.setdefault("item", OWN_NAME)
    return key


def _controls(files: LogFiles, names: dict[str, str], expect: list[str]) -> list[Slot]:
    shared = {role: columns.require_one(files, name) for role, name in names.items()}
    slots = []
    for each in expect:
        name, _, answer = each.partition("=")
        if not (name.strip() and answer.strip()):
            raise UserError(f"--expect {each!r} needs the form COLUMN=ANSWER.")
        for column in columns.require(files, name.strip()).values():
            own = {"task": Fixed(column), "answer": column, "truth": Fixed(answer.strip())}
            slots.append(own | shared)
    return slots


def _score(entry: Entry, place: str) -> float:
    if (verdict := _VERDICTS.get(plain(entry.score))) is not None:
        return verdict
    try:
        return parse_score(entry.score)
    except UserError:
        raise UserError(
            f"{place}: {entry.score[:40]!r} is not a score. --score needs true or false, or a "
            "number from 0 to 1. Name another column, or leave such rows out with --where."
        ) from None


def _grade_by_others(log: Log, by_item: dict[str, dict[int, frozenset[str]]]) -> None:
    """An answer is right if it is the commonest among other workers'. A tie shares the point."""
    unchecked = set()
    for given in by_item.values():
        everyone, own = Counter(given.values()), defaultdict[str, Counter[frozenset[str]]](Counter)
        for at, answer in given.items():
            own[log.answers[at].worker][answer] += 1
        for at, answer in given.items():
            if others := everyone - own[log.answers[at].worker]:
                best = [each for each, count in others.items() if count == max(others.values())]
                log.answers[at] = log.answers[at]._replace(correct=(answer in best) / len(best))
            else:
                unchecked.add(at)
    log.answers = [answer for at, answer in enumerate(log.answers) if at not in unchecked]
    log.ungraded += Counter({"no other worker's answer": len(unchecked)})
    log.notes.append(
        "There is no truth, so each answer was graded against the other workers' answers to its "
        "item. The scores measure agreement, which is not always accuracy."
    )


def _find_time(files: LogFiles, name: str | None) -> str | None:
    """The named time column, or else the best of the usual ones that holds anything."""
    found = columns.first_of(files.columns, _TIME_COLUMNS)
    for column in [columns.require_one(files, name)] if name else found:
        if any(cells[0].strip() for _, cells in files.rows([column])):
            return column
    if name:
        raise UserError(
            f"{files.name}: column '{name}' is empty. Name another, or leave out --time."
        )
    return None


def _put_in_order(log: Log, times: dict[str, int], name: str, *, is_named: bool) -> None:
    if not log.time_column:
        return
    try:
        if not is_named and any(map(_SMALL_NUMBER.fullmatch, times)):
            raise UserError("its numbers may be durations. Name it with --time to use it.")
        _sort(log, times)
    except UserError as error:
        if is_named:
            raise UserError(f"{name}, column '{log.time_column}', {error}") from None
        log.notes.append(f"Column '{log.time_column}' was not used for order: {error}")
        log.time_column = None


def _sort(log: Log, rows: dict[str, int]) -> None:
    moments = parse_times({text: row for text, row in rows.items() if text})
    log.answers.sort(key=lambda answer: moments.get(answer.time, float("inf")))
    if undated := sum(not answer.time for answer in log.answers):
        log.notes.append(f"Answers with no time were put last: {undated:,}.")
