"""Bonuses that the marketplace shows and that this copy of the study did not send.

They come from another copy of the study's folder, from after the backup that it was restored from,
or from the operator's own hand. Each becomes a paid line of the kind `found`, so that the cap
counts it. While a worker has such a line, a bonus of ours to them may repeat it, and is doubtful.
"""

from collections.abc import Sequence

from mturk_dta.store import queries
from mturk_dta.store.records import Payment, Visit
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import ledger
from mturk_dta.study.study import Study


def record(study: Study, tx: Transaction, visit: Visit, shown: Sequence[int]) -> None:
    """Add to the ledger whatever it cannot explain of the bonuses that a submission shows."""
    if not shown:
        return
    explained = sum(
        line.cents
        for line in queries.payments_to(tx, visit.worker_id)
        if line.by_hand
        or (line.visit_id == visit.id and line.as_bonus and (line.state == "paid" or line.ticket))
    )
    if sum(shown) > explained:
        key = f"found-{visit.id}-{sum(shown)}-{explained}"
        line = ledger.owe(study, tx, visit, "found", key, sum(shown) - explained, "")
        tx.update(line, as_bonus=1)
        ledger.mark_paid(study, tx, line, "The marketplace shows it. This copy did not send it.")


def for_worker(tx: Transaction, worker_id: int) -> list[Payment]:
    return [line for line in queries.payments_to(tx, worker_id) if line.kind == "found"]


def explain(study: Study, tx: Transaction, payment: Payment) -> None:
    """The payment turns out to have been made elsewhere, so it replaces as much that was found."""
    found = for_worker(tx, payment.worker_id)
    found.sort(key=lambda line: (line.visit_id != payment.visit_id, line.cents != payment.cents))
    left = payment.cents
    for line in found:
        if not left:
            break
        part = min(left, line.cents)
        if part == payment.cents:  # so that the audit looks for it on the right submission
            tx.update(payment, visit_id=line.visit_id, as_bonus=int(not payment.by_hand))
        ledger.reduce(study, tx, line, part)
        left -= part
