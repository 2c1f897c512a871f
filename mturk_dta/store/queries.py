"""The look-ups on the path of an arrival or a polling pass. None costs more as history grows."""

from collections.abc import Iterable
from typing import NamedTuple

from mturk_dta.store.records import EventKind, Payment, Posting, Visit
from mturk_dta.store.transaction import Transaction


class OpenWork(NamedTuple):
    visits: int
    promised: int  # task sets that those visits have yet to finish


def open_visits(tx: Transaction, posting: Posting | None = None) -> list[Visit]:
    if posting:
        return list(tx.select(Visit, "WHERE state = 'open' AND posting_id = :id", id=posting.id))
    return list(tx.select(Visit, "WHERE state = 'open'"))


def open_work(tx: Transaction) -> OpenWork:
    sql = "SELECT count(*), sum(size - done) FROM visits WHERE state = 'open'"
    return OpenWork(*(int(value or 0) for value in tx.execute(sql).fetchone()))


def waiting_visits(tx: Transaction) -> list[Visit]:
    return list(tx.select(Visit, "WHERE state = 'waiting' ORDER BY id"))


def count_waiting(tx: Transaction) -> int:
    return tx.count("SELECT count(*) FROM visits WHERE state = 'waiting'")


def most_sets_promised(tx: Transaction) -> int:
    """The most task sets that any worker will have done if they finish their open visits."""
    sql = """
        SELECT max(total) FROM (
            SELECT max(sets) + sum(size - done) AS total
            FROM visits JOIN workers ON workers.id = worker_id
            WHERE state = 'open' GROUP BY worker_id) AS totals"""
    return tx.count(sql)


def has_had_place(tx: Transaction, worker_id: int) -> bool:
    sql = """
        SELECT 1 FROM visits WHERE worker_id = :worker
        AND (state = 'accepted' OR (state = 'open' AND size > 0)) LIMIT 1"""
    return bool(tx.count(sql, worker=worker_id))


def held_sets(tx: Transaction, worker_id: int) -> int:
    """Task sets that hold budget for this worker, and that they have yet to answer."""
    sql = """
        SELECT count(*) FROM arrivals WHERE state = 'open' AND answered_at IS NULL
        AND visit_id IN (SELECT id FROM visits WHERE state = 'open' AND worker_id = :worker)"""
    return tx.count(sql, worker=worker_id)


def payments_to(tx: Transaction, worker_id: int) -> list[Payment]:
    own = "WHERE visit_id IN (SELECT id FROM visits WHERE worker_id = :worker) ORDER BY id"
    return list(tx.select(Payment, own, worker=worker_id))


def answered_sets(tx: Transaction, worker_id: int) -> int:
    """Sets that this worker has answered and that the marketplace has yet to confirm."""
    sql = """
        SELECT count(*) FROM arrivals WHERE state = 'open' AND answered_at IS NOT NULL
        AND visit_id IN (SELECT id FROM visits WHERE state = 'open' AND worker_id = :worker)"""
    return tx.count(sql, worker=worker_id)


def worker_names(tx: Transaction) -> list[str]:
    return tx.column("SELECT name FROM workers WHERE forgotten_at IS NULL")


def last_visit(tx: Transaction) -> int:
    return tx.count("SELECT max(id) FROM visits")


def workers_of_interest(tx: Transaction, after_visit: int) -> list[str]:
    """The names of those who are blocked, are working, or have begun a visit since that one."""
    sql = """
        SELECT name FROM workers WHERE forgotten_at IS NULL AND id IN (
            SELECT worker_id FROM visits WHERE state = 'open'
            UNION SELECT worker_id FROM visits WHERE id > :visit
            UNION SELECT id FROM workers WHERE blocked_at IS NOT NULL)"""
    return tx.column(sql, visit=after_visit)


def walk_ins(tx: Transaction) -> int:
    """Workers who have joined without a personal link."""
    sql = """
        SELECT count(*) FROM workers WHERE consented_at IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM invites WHERE invites.name = workers.name)"""
    return tx.count(sql)


def places_on_offer(tx: Transaction) -> int:
    return tx.count("SELECT sum(places - used) FROM postings WHERE closed_at IS NULL")


def posting_keys(tx: Transaction) -> set[str]:
    return set(tx.column("SELECT key FROM postings"))


def live_postings(tx: Transaction) -> list[Posting]:
    return list(tx.select(Posting, "WHERE closed_at IS NULL ORDER BY id"))


def postings_with_waiting_visits(tx: Transaction) -> list[Posting]:
    waiting = "WHERE id IN (SELECT posting_id FROM visits WHERE state = 'waiting')"
    return list(tx.select(Posting, waiting))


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
