"""Records what is owed, in the same transaction as the work that earns it.

A payment's key is made from what it pays for, so nothing can be owed twice.
"""

from mturk_dta.store.records import Header, Payment, PaymentKind, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study


def owe_reward(study: Study, tx: Transaction, visit: Visit) -> None:
    cents = study.settings.pay.reward_cents * study.market.terms.sets_per_visit
    if cents or study.market.payer:  # unpaid work on a marketplace must still be approved
        owe(study, tx, visit, "reward", f"reward-{visit.id}", cents, "Thank you for your work.")


def owe_partial(study: Study, tx: Transaction, visit: Visit) -> None:
    if cents := study.settings.pay.reward_cents * visit.done:
        reason = f"For the {visit.done} task sets that you finished."
        owe(study, tx, visit, "partial", f"partial-{visit.id}", cents, reason)


def owe_bonus(study: Study, tx: Transaction, visit: Visit, worker: Worker) -> None:
    for bonus in study.settings.pay.bonuses:
        if bonus.sets == worker.sets:
            key, reason = (
                f"bonus-{worker.id}-{bonus.sets}",
                f"For finishing {bonus.sets} task sets.",
            )
            owe(study, tx, visit, "bonus", key, bonus.cents, reason)


def owe(
    study: Study,
    tx: Transaction,
    visit: Visit,
    kind: PaymentKind,
    key: str,
    cents: int,
    reason: str,
) -> None:
    """Add a line to the ledger, unless it has one with this key already."""
    if tx.first(Payment, key=key):
        return
    fee = study.market.fee(cents)
    tx.increase(Header, "committed_cents", cents + fee)
    tx.add(
        Payment(
            key=key,
            kind=kind,
            worker_id=visit.worker_id,
            visit_id=visit.id,
            cents=cents,
            fee_cents=fee,
            reason=reason,
            owed_at=study.now(),
        )
    )


def mark_paid(
    study: Study, tx: Transaction, payment: Payment, note: str, fee_cents: int | None = None
) -> None:
    if fee_cents is not None and fee_cents != payment.fee_cents:
        tx.increase(Header, "committed_cents", fee_cents - payment.fee_cents)
        tx.update(payment, fee_cents=fee_cents)
    tx.update(payment, state="paid", paid_at=study.now(), note=note)
