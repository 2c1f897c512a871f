"""Records what is owed, in the same transaction as the work that earns it.

A payment's key is made from what it pays for, so nothing can be owed twice.
"""

from mturk_dta.store.records import Header, Payment, PaymentKind, Visit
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


def owe_for_time(study: Study, tx: Transaction, visit: Visit) -> None:
    if cents := turned_away_cents(study, tx, visit):
        reason = "For your time. We had no work for you."
        owe(study, tx, visit, "turned-away", f"turned-away-{visit.id}", cents, reason)


def turned_away_cents(study: Study, tx: Transaction, visit: Visit) -> int:
    """What is owed for turning a visit away: a minute's pay, at the study's rate."""
    if visit.cause == "not-eligible":  # someone who can never get in is paid for that only once
        first = tx.first(Visit, worker_id=visit.worker_id, cause=visit.cause)
        if first and first.id != visit.id:
            return 0
    pay = study.settings.pay
    minute = -(-pay.reward_cents * 60 // pay.seconds_per_set)
    return min(minute, pay.reward_cents * study.market.terms.sets_per_visit)


def owe_bonuses(study: Study, tx: Transaction, visit: Visit, before: int, now: int) -> None:
    """The visit's worker had done `before` task sets, and has done `now`."""
    for bonus in study.settings.pay.bonuses:
        if before < bonus.sets <= now:
            key = f"bonus-{visit.worker_id}-{bonus.sets}"
            owe(
                study,
                tx,
                visit,
                "bonus",
                key,
                bonus.cents,
                f"For finishing {bonus.sets} task sets.",
            )


def owe(
    study: Study,
    tx: Transaction,
    visit: Visit,
    kind: PaymentKind,
    key: str,
    cents: int,
    reason: str,
) -> Payment:
    """Give the ledger's line with this key, adding it if there is none."""
    if known := tx.first(Payment, key=key):
        return known
    fee = study.market.fee(cents)
    tx.increase(Header, "committed_cents", cents + fee)
    return tx.add(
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


def reduce(study: Study, tx: Transaction, payment: Payment, cents: int) -> None:
    """Take an amount off a line, and remove the line if that is all of it."""
    left = payment.cents - cents
    fee = study.market.fee(left) if left else 0
    tx.increase(Header, "committed_cents", fee - payment.fee_cents - cents)
    if left:
        tx.update(payment, cents=left, fee_cents=fee)
    else:
        tx.delete(Payment, id=payment.id)
