"""What an operator can do about money. Each function returns a sentence that says what it did."""

from mturk_dta.errors import UserError
from mturk_dta.markets.base import LifeCycle
from mturk_dta.markets.link import is_name
from mturk_dta.money import format_money
from mturk_dta.store.records import Payment, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.admin.actions import find_worker
from mturk_dta.study.pay import found_bonuses, ledger
from mturk_dta.study.study import Study

MAX_EXTRA_CENTS = 50_000


def pay_extra(study: Study, name: str, cents: int, reason: str, *, by_hand: bool = False) -> str:
    """Owe a worker money or, `by_hand`, record money that the operator has paid them already.

    The key comes from worker, amount and reason, so asking twice pays once.
    """
    reason, money = tidy_reason(reason), _check_amount(study, cents)
    with study.db.write() as tx:
        worker = find_worker(tx, name)
        key = _extra_key(study, f"worker {worker.id}", worker.id, cents, reason, by_hand)
        if tx.first(Payment, key=key):
            return f"{money} for that reason is in the ledger already. Nothing was added."
        line = ledger.owe(
            study, tx, _visit_to_pay_on(study, tx, worker), "extra", key, cents, reason
        )
        if by_hand:
            _record_by_hand(study, tx, line)
            return f"{money} is recorded as paid to {worker.name} by hand. Nothing will be sent."
    return f"{money} is now owed to {worker.name}. Until it is sent, `payments --cancel {key}`."


def record_adjustment(study: Study, cents: int, reason: str) -> str:
    """Record that the operator has paid this much by hand on every approved submission."""
    reason, money = tidy_reason(reason), _check_amount(study, cents)
    added = 0
    with study.db.write() as tx:
        for visit in tx.find(Visit, state="accepted"):
            key = _extra_key(study, f"visit {visit.id}", visit.worker_id, cents, reason, True)
            if not tx.first(Payment, key=key):
                _record_by_hand(
                    study, tx, ledger.owe(study, tx, visit, "extra", key, cents, reason)
                )
                added += 1
    return f"{money} is recorded as paid by hand on each of {added:,} approved submissions."


def mark_paid(study: Study, key: str, *, by_hand: bool = False) -> str:
    """A payment did arrive or, `by_hand`, the operator has paid it in another way."""
    with study.db.write() as tx:
        payment = _find_payment(tx, key)
        if payment.state not in ("doubtful", "owed"):
            raise UserError(f"{key} is {payment.state}, not doubtful, so it stays as it is.")
        if by_hand:
            _record_by_hand(study, tx, payment)
        else:
            ledger.mark_paid(study, tx, payment, "Marked as paid by the operator.")
            if not payment.ticket:  # this copy of the study never sent it
                tx.update(payment, as_bonus=payment.as_bonus or int(payment.kind != "reward"))
                found_bonuses.explain(study, tx, payment)
    return f"{key} is marked as paid."


def resend(study: Study, key: str) -> str:
    with study.db.write() as tx:
        payment = _find_payment(tx, key)
        if payment.state != "doubtful":
            raise UserError(f"{key} is {payment.state}, not doubtful, so it stays as it is.")
        found = sum(line.cents for line in found_bonuses.for_worker(tx, payment.worker_id))
        tx.update(payment, state="owed", note=None, due_at=0, cleared_cents=found)
    return f"{key} will be sent again."


def cancel(study: Study, key: str) -> str:
    with study.db.write() as tx:
        payment = _find_payment(tx, key)
        if payment.kind != "extra":
            raise UserError(f"{key} was earned, and is always paid. Only `pay` can be cancelled.")
        if (payment.state == "paid" or payment.ticket) and not payment.by_hand:
            raise UserError(f"{key} has been sent, so it is too late to cancel it.")
        ledger.reduce(study, tx, payment, payment.cents)
    return f"{key} is cancelled."


def tidy_reason(text: str) -> str:
    """A message to a worker, on one line."""
    reason = " ".join(text.split())
    if not (is_name(reason[:100]) and len(reason) <= 500 and reason.isprintable()):
        raise UserError("give a reason of up to 500 characters. The worker may see it.")
    return reason


def _check_amount(study: Study, cents: int) -> str:
    if not 0 < cents <= MAX_EXTRA_CENTS:
        raise UserError(f"the amount must be from 1 to {MAX_EXTRA_CENTS} whole cents.")
    return format_money(cents, study.market.terms.currency)


def _extra_key(
    study: Study, subject: str, worker_id: int, cents: int, reason: str, by_hand: bool
) -> str:
    what = f"by hand {subject}" if by_hand else "extra"
    return f"extra-{worker_id}-{study.sign(f'{what} {cents} {reason}')[:8]}"


def _visit_to_pay_on(study: Study, tx: Transaction, worker: Worker) -> Visit:
    visits = tx.find(Visit, worker_id=worker.id)
    if study.life_cycle is LifeCycle.SINGLE_PLACES:  # a bonus needs work that was handed in
        visits = [visit for visit in visits if visit.state not in ("open", "lapsed")]
    if worker.forgotten_at or not visits:
        raise UserError(
            f"{worker.name} has no submission to attach a payment to. Ask them to hand one in."
        )
    return visits[-1]


def _record_by_hand(study: Study, tx: Transaction, payment: Payment) -> None:
    tx.update(payment, by_hand=1, as_bonus=0, ticket=None)
    ledger.mark_paid(study, tx, payment, "Paid by hand.")
    found_bonuses.explain(study, tx, payment)


def _find_payment(tx: Transaction, key: str) -> Payment:
    payment = tx.first(Payment, key=key) if key.isprintable() else None
    if payment is None:
        raise UserError(f"there is no payment '{key}'. `payments` lists the open ones.")
    return payment
