"""Queries for the dashboard and the report.

The database does the summing and every list has a limit, so little Python runs however long the
history is. That matters: a dashboard shares its interpreter with the pages that workers wait for.
"""

from typing import NamedTuple

from mturk_dta.store.history import CONFIRMED
from mturk_dta.store.records import Arrival, ArrivalState, ChoiceRecord, PaymentKind, PaymentState
from mturk_dta.store.transaction import Transaction


class Stretch(NamedTuple):
    """The graded pages of one task within a run of consecutive arrivals."""

    number: int
    task: str
    pages: int
    utility: float  # their sum
    exploring: int  # how many of them were given in order to learn


class Skill(NamedTuple):
    pages: int
    mean: float


class LedgerLine(NamedTuple):
    key: str
    kind: PaymentKind
    state: PaymentState
    worker: str
    cents: int
    note: str | None
    owed_at: float
    is_unsent: bool


class ArrivalLine(NamedTuple):
    id: int
    worker: str
    state: ArrivalState
    started_at: float
    exploring: bool
    task: str
    pages: int
    utility: float | None


class Conduct(NamedTuple):
    """How one worker has gone about their pages."""

    name: str
    pages: int
    seconds: float  # a page, on average
    uniform: int  # pages with one answer throughout
    scored: int
    utility: float | None
    skips: int


def conduct(tx: Transaction) -> list[Conduct]:
    sql = """
        SELECT name, done.pages, seconds, uniform, scored, utility, coalesce(skipped.count, 0)
        FROM workers JOIN (
            SELECT pages.worker_id, count(*) AS pages, avg(answered_at - started_at) AS seconds,
                sum(is_uniform) AS uniform, count(utility) AS scored, avg(utility) AS utility
            FROM pages JOIN arrivals ON arrivals.id = arrival_id
            WHERE state IN ('confirmed', 'surplus') AND answered_at IS NOT NULL
            GROUP BY pages.worker_id) AS done ON done.worker_id = workers.id
        LEFT JOIN (SELECT worker_id, count(*) AS count FROM skips GROUP BY worker_id) AS skipped
            ON skipped.worker_id = workers.id
        WHERE excluded_at IS NULL AND forgotten_at IS NULL ORDER BY workers.id"""
    return [Conduct(*row) for row in tx.execute(sql)]


def earnings(tx: Transaction) -> dict[int, tuple[int, int]]:
    """For each worker's id, the cents that they have earned, and how many of those are owed."""
    sql = """
        SELECT worker_id, sum(cents), sum(CASE WHEN state = 'paid' THEN 0 ELSE cents END)
        FROM payments GROUP BY worker_id"""
    return {worker: (int(cents), int(owed)) for worker, cents, owed in tx.execute(sql)}


def left_halfway(tx: Transaction) -> set[int]:
    """The workers whose latest task set was abandoned."""
    latest = "SELECT max(id) FROM arrivals GROUP BY worker_id"
    return set(
        tx.column(f"SELECT worker_id FROM arrivals WHERE state = 'released' AND id IN ({latest})")
    )


def last_arrival(tx: Transaction) -> int:
    return tx.count("SELECT max(id) FROM arrivals")


def stretches(tx: Transaction, width: int) -> list[Stretch]:
    sql = f"""
        SELECT (arrivals.id - 1) / :width, task, count(*), sum(utility),
            sum(CASE WHEN {tx.json_flag("choice", "exploring")} THEN 1 ELSE 0 END)
        FROM pages JOIN arrivals ON arrivals.id = arrival_id
        WHERE utility IS NOT NULL AND state IN ('confirmed', 'surplus')
        GROUP BY 1, 2 ORDER BY 1"""
    return [Stretch(*row) for row in tx.execute(sql, width=width)]


def latest_answers(tx: Transaction, most: int) -> list[float]:
    """When the latest confirmed task sets were answered."""
    sql = """
        SELECT answered_at FROM arrivals WHERE state = 'confirmed' AND answered_at IS NOT NULL
        ORDER BY id DESC LIMIT :most"""
    return tx.column(sql, most=most)


def latest_choices(tx: Transaction, most: int) -> list[ChoiceRecord]:
    latest = tx.select(Arrival, "WHERE choice IS NOT NULL ORDER BY id DESC LIMIT :most", most=most)
    return [arrival.choice for arrival in latest if arrival.choice]


def skills(tx: Transaction, worker_id: int) -> dict[str, Skill]:
    sql = """
        SELECT task, count(*), avg(utility) FROM pages JOIN arrivals ON arrivals.id = arrival_id
        WHERE pages.worker_id = :worker AND utility IS NOT NULL
        AND state IN ('confirmed', 'surplus') GROUP BY task"""
    return {task: Skill(pages, mean) for task, pages, mean in tx.execute(sql, worker=worker_id)}


def ledger_lines(
    tx: Transaction, state: PaymentState, most: int, worker_id: int | None = None
) -> list[LedgerLine]:
    """The latest payments in one state."""
    own = (
        "" if worker_id is None else "AND visit_id IN (SELECT id FROM visits WHERE worker_id = :w)"
    )
    unpaid = "" if state == "paid" else "AND state <> 'paid'"  # spelt out, to use that index
    sql = f"""
        SELECT key, kind, state, (SELECT name FROM workers WHERE id = worker_id), cents, note,
            owed_at, ticket IS NULL AND state <> 'paid'
        FROM payments WHERE state = :state {unpaid} {own} ORDER BY id DESC LIMIT :most"""
    return [LedgerLine(*row) for row in tx.execute(sql, state=state, most=most, w=worker_id)]


def arrival_lines(tx: Transaction, most: int, worker_id: int | None = None) -> list[ArrivalLine]:
    own = (
        ""
        if worker_id is None
        else "WHERE visit_id IN (SELECT id FROM visits WHERE worker_id = :w)"
    )
    sql = f"""
        SELECT latest.id, name, state, started_at, {tx.json_flag("choice", "exploring")},
            min(task), count(*), avg(utility)
        FROM (SELECT * FROM arrivals {own} ORDER BY id DESC LIMIT :most) AS latest
        JOIN workers ON workers.id = latest.worker_id JOIN pages ON arrival_id = latest.id
        GROUP BY latest.id, name, state, started_at, choice ORDER BY latest.id DESC"""
    return [ArrivalLine(*row) for row in tx.execute(sql, most=most, w=worker_id)]


def working_period(tx: Transaction) -> tuple[float | None, float | None]:
    """When the first task set was given out, and when the last was answered."""
    first, last = tx.execute("SELECT min(started_at), max(answered_at) FROM arrivals").fetchone()
    return first, last


def spread_by_task(tx: Transaction) -> dict[str, tuple[int, int, float, float]]:
    """For each task: graded pages, their workers, the mean utility and the mean of its square."""
    sql = f"""
        SELECT task, count(*), count(DISTINCT worker_id), avg(utility), avg(utility * utility)
        FROM pages WHERE utility IS NOT NULL AND {CONFIRMED} GROUP BY task"""
    return {task: (n, workers, mean, square) for task, n, workers, mean, square in tx.execute(sql)}
