"""Queries over a study's whole history, for status, exports and reports."""

from collections.abc import Iterator

from mturk_dta.store.records import ArrivalState, Page, PaymentKind, PaymentState, Worker
from mturk_dta.store.transaction import Transaction

# Pages whose work is confirmed, whether or not it counted toward a budget.
CONFIRMED = "arrival_id IN (SELECT id FROM arrivals WHERE state IN ('confirmed', 'surplus'))"


def confirmed_pages(tx: Transaction) -> Iterator[Page]:
    return tx.select(Page, f"WHERE {CONFIRMED} ORDER BY id")


def utility_by_task(tx: Transaction) -> dict[str, tuple[int, float]]:
    """For each task, how many graded pages there are and the sum of their utilities."""
    sql = f"SELECT task, count(utility), sum(utility) FROM pages WHERE {CONFIRMED} GROUP BY task"
    return {task: (count, total or 0.0) for task, count, total in tx.execute(sql)}


def utility_by_worker(tx: Transaction) -> list[tuple[int, str, int, float]]:
    """Worker, task, number of graded pages and the sum of their utilities."""
    sql = f"""
        SELECT worker_id, task, count(*), sum(utility) FROM pages
        WHERE utility IS NOT NULL AND {CONFIRMED} GROUP BY worker_id, task"""
    return [(worker, task, count, total) for worker, task, count, total in tx.execute(sql)]


def arrivals_by_state(tx: Transaction) -> dict[ArrivalState, int]:
    sql = "SELECT state, count(*) FROM arrivals GROUP BY state"
    return dict(tx.execute(sql))


def active_workers(tx: Transaction) -> int:
    return tx.count("SELECT count(*) FROM workers WHERE sets > 0")


def stopped_workers(tx: Transaction) -> int:
    return tx.count("SELECT count(stopped_at) FROM workers")


def most_sets_done(tx: Transaction) -> int:
    return tx.count("SELECT max(sets) FROM workers")


def ledger_totals(tx: Transaction) -> list[tuple[PaymentState, PaymentKind, int, int, int]]:
    """State, kind, number of payments, cents and fees."""
    sql = """
        SELECT state, kind, count(*), sum(cents), sum(fee_cents) FROM payments
        GROUP BY state, kind"""
    return [
        (state, kind, n, int(cents), int(fees)) for state, kind, n, cents, fees in tx.execute(sql)
    ]


_TIMED = "FROM visits WHERE state = 'accepted' AND done > 0 AND seconds > 0"


def timed_visits(tx: Transaction) -> int:
    return tx.count(f"SELECT count(*) {_TIMED}")


def median_seconds(tx: Transaction) -> float | None:
    """How long the middle one of the rewarded visits took."""
    count = timed_visits(tx)
    sql = f"SELECT seconds {_TIMED} ORDER BY seconds LIMIT :middle OFFSET :skip"
    middle = tx.column(sql, middle=2 - count % 2, skip=max(0, count - 1) // 2)
    return float(sum(middle) / len(middle)) if middle else None


def blank_visits(tx: Transaction) -> int:
    """Submissions that were paid although they held no usable answers."""
    return tx.count(
        "SELECT count(*) FROM visits WHERE state = 'accepted' AND done = 0 AND cause IS NULL"
    )


def workers_without_code(tx: Transaction, since: float) -> list[Worker]:
    clause = """
        WHERE code_shown_at IS NULL AND forgotten_at IS NULL
        AND id IN (SELECT worker_id FROM arrivals WHERE answered_at > :since) ORDER BY id"""
    return list(tx.select(Worker, clause, since=since))


def lost_visits(tx: Transaction) -> int:
    return tx.count("SELECT count(*) FROM visits WHERE cause = 'lost'")


def returned_arrivals(tx: Transaction) -> set[int]:
    """The arrivals of the submissions that their workers returned."""
    sql = """
        SELECT id FROM arrivals
        WHERE visit_id IN (SELECT id FROM visits WHERE ending = 'returned')"""
    return set(tx.column(sql))


def ungraded_pages(tx: Transaction) -> int:
    return tx.count("SELECT count(*) FROM pages WHERE grader_failed = 1")


def excluded_workers(tx: Transaction) -> set[int]:
    return set(tx.column("SELECT id FROM workers WHERE excluded_at IS NOT NULL"))


def last_payout(tx: Transaction) -> int:
    return tx.count("SELECT max(payout) FROM payments")
