"""The score table: one row per arrival, with that worker's utility on every task."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mturk_dta.errors import UserError, suggest
from mturk_dta.tables import Table, fold, read_table, unguard

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

WORKER_COLUMNS = ("worker", "worker_id")
MAX_TASKS = 1000
_SCORE = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(%?)")


@dataclass(frozen=True)
class Scores:
    tasks: list[str]
    workers: list[str]
    """In order of first arrival."""
    who: Ints
    """Each arrival's index into `workers`."""
    utility: Floats
    """Arrivals x tasks."""
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.who)

    def task_named(self, name: str) -> str:
        """The table's own spelling of a task that the user typed."""
        alike = [task for task in self.tasks if fold(task) == fold(name)]
        if name not in self.tasks and len(alike) != 1:
            raise UserError(f"The table has no task '{name}'. {suggest(name, self.tasks)}")
        return name if name in self.tasks else alike[0]

    def part(self, tasks: Sequence[str], arrivals: int) -> "Scores":
        """The first arrivals, on these tasks only."""
        who, utility = self.who[:arrivals], self.utility[:arrivals]
        if list(tasks) != self.tasks:
            utility = utility[:, [self.tasks.index(task) for task in tasks]]
        return Scores(list(tasks), self.workers[: who.max() + 1], who, utility)

    def counts(self, rows: Ints | slice = slice(None)) -> Ints:
        """How often each worker arrives in `rows`."""
        return np.bincount(self.who[rows], minlength=len(self.workers))

    def skills(self, rows: Ints | slice = slice(None)) -> Floats:
        """Each worker's mean on each task in `rows`. One who is absent takes the task's mean."""
        who, counts = self.who[rows], self.counts(rows)[:, None]
        totals = np.column_stack(
            [np.bincount(who, column[rows], len(self.workers)) for column in self.utility.T]
        )
        return np.where(counts > 0, totals / np.maximum(counts, 1), totals.sum(axis=0) / len(who))


def read_scores(path: Path) -> Scores:
    table = read_table(path, expect=WORKER_COLUMNS)
    worker_at, tasks = _layout(table)
    workers: dict[str, int] = {}
    who, utility = array("q"), array("d")
    for number, cells in table:
        worker = unguard(cells[worker_at].strip())
        if not worker:
            raise UserError(
                f"{path}, row {number}, column '{table.columns[worker_at]}': the worker is "
                "missing. Fill it in, or remove the row."
            )
        who.append(workers.setdefault(worker, len(workers)))
        for task, at in tasks.items():
            try:
                utility.append(parse_score(cells[at]))
            except UserError as error:
                raise UserError(f"{path}, row {number}, column '{task}': {error}") from None
    if not who:
        raise UserError(f"{path} has no rows below its header. Add one row per task set.")
    grid = np.frombuffer(utility).reshape(len(who), len(tasks))
    notes, name = [], table.columns[worker_at]
    if fold(name) not in map(fold, WORKER_COLUMNS):
        notes.append(f"There is no column 'worker', so the first, '{name}', was taken for it.")
        if all(map(_SCORE.fullmatch, workers)) and len(workers) < len(who):
            notes[0] += " It looks like scores. If so, add a column that names each row's worker."
    return Scores(list(tasks), list(workers), np.asarray(who, np.intp), grid, notes)


@lru_cache(maxsize=4096)
def parse_score(cell: str) -> float:
    text = cell.strip()
    if not text:
        raise UserError("the score is missing. Fill it in, or remove the row.")
    found = _SCORE.fullmatch(text) if len(text) < 100 else None
    if not found:
        raise UserError(
            f"{text[:40]!r} is not a number. Write a score such as 0.75 or 75%, or remove the "
            "column if it is not a task. For a log of answers, run `mturk-dta import` first."
        )
    score = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    if not 0 <= score <= 1:
        raise UserError(f"{text} is out of range. Scores run from 0 to 1, or from 0% to 100%.")
    return score


def _layout(table: Table) -> tuple[int, dict[str, int]]:
    """Where the worker is, and where each task is."""
    named = [at for name in WORKER_COLUMNS if (at := table.find(name)) is not None]
    worker_at = named[0] if named else 0
    tasks: dict[str, int] = {}
    for at, column in enumerate(table.columns):
        # An unnamed column before the worker is the row index that pandas and R write.
        if at == worker_at or (at < worker_at and not column):
            continue
        if not column or unguard(column) in tasks:
            problem = f"repeats the name '{column}'" if column else "has no name"
            raise UserError(f"{table.path}: column {at + 1} {problem}. Name each task once.")
        tasks[unguard(column)] = at
    if not tasks or (not named and all(_SCORE.fullmatch(task) for task in tasks)):
        raise UserError(
            f"{table.path} needs a header of 'worker' and then one column per task. "
            f"It has: {', '.join(table.columns)[:200]}."
        )
    if len(tasks) > MAX_TASKS:
        raise UserError(
            f"{table.path} has {len(tasks):,} tasks, and the limit is {MAX_TASKS:,}. "
            "A task is a kind of work: group the items into kinds."
        )
    return worker_at, tasks
