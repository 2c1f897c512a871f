"""The look-ups on the path of an arrival or a polling pass. None costs more as history grows."""

from collections.abc import Iterable
from typing import NamedTuple

from mturk_dta.store.records import EventKind, Payment, Posting, Visit
from mturk_dta.store.transaction import Transaction


class OpenWork(NamedTuple):
    visits: int
    promised: int  # task sets that those visits have yet to finish
    awaiting_return: int


def open_visits(tx: Transaction, posting: Posting | None = None) -> list[Visit]:
    if posting:
        return list(tx.select(Visit, "WHERE state = 'open' AND posting_id = :id", id=posting.id))
    return list(tx.select(Visit, "WHERE state = 'open'"))


def open_work(tx: Transaction) -> OpenWork:
    sql = (
        "SELECT count(*), sum(size - done), count(return_asked_at) FROM visits WHERE state = 'open'"
    )
    return OpenWork(*(int(value or 0) for value in tx.execute(sql).fetchone()))


def answered_sets(tx: Transaction, worker_id: int) -> int:
    """Sets that this worker has answered and that the marketplace has yet to confirm."""
    sql = """
        SELECT count(*) FROM arrivals WHERE state = 'open' AND answered_at IS NOT NULL
        AND visit_id IN (SELECT id FROM visits WHERE state = 'open' AND worker_id = :worker)"""
    return tx.count(sql, worker=worker_id)


def walk_ins(tx: Transaction) -> int:
    """Workers who have joined without a personal link."""
    sql = """
        SELECT count(*) FROM workers WHERE consented_at IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM invites WHERE invites.name = workers.name)"""
    return tx.count(sql)


def places_on_offer(tx: Transaction) -> int:
    return tx.count("SELECT sum(places - used) FROM postings WHERE closed_at IS NULL")


def live_postings(tx: Transaction) -> list[Posting]:
    return list(tx.select(Posting, "WHERE closed_at IS NULL ORDER BY id"))


def unpaid(tx: Transaction) -> list[Payment]:
    return list(tx.select(Payment, "WHERE state <> 'paid' ORDER BY id"))


def events_after(tx: Transaction, last: int) -> Iterable[tuple[int, EventKind, int, str, float]]:
    """Plain rows of id, kind, worker, task and utility, since a restart reads them all."""
    sql = "SELECT id, kind, worker_id, task, utility FROM events WHERE id > :last ORDER BY id"
    yield from tx.execute(sql, last=last)


def workers_by_sets(tx: Transaction, below: int) -> dict[int, int]:
    """How many workers have done exactly 1, 2, ... sets, short of `below`."""
    sql = "SELECT sets, count(*) FROM workers WHERE sets > 0 AND sets < :below GROUP BY sets"
    return dict(tx.execute(sql, below=below))


def has_started(tx: Transaction) -> bool:
    """Has anything been published or served?"""
    return any(tx.count(f"SELECT 1 FROM {table} LIMIT 1") for table in (Posting.table, Visit.table))
