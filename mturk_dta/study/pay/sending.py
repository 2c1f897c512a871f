"""Sends what the ledger owes, exactly once.

    owed --(commit)--> sending --> paid
     | ^                 |  \\
     | +- certainly not -+   +--> doubtful: the operator decides, as the marketplace cannot say
     |                               ^
     +--(the worker has a bonus that the ledger cannot explain)

`sending` is committed before any money can move. From there, only the marketplace's own word or
the operator's leads back to `owed`.
"""

from collections.abc import Sequence

from mturk_dta.markets.base import Evidence, MarketError, Payer, Refused, Transfer
from mturk_dta.money import format_money
from mturk_dta.store import queries
from mturk_dta.store.records import Payment, PaymentState, Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import found_bonuses, ledger
from mturk_dta.study.study import Study

_LONGEST_PAUSE = 30
_STATE_AFTER: dict[str, PaymentState] = {"unpaid": "owed", "unknown": "doubtful"}


def due_payments(study: Study) -> list[Payment]:
    with study.db.read() as tx:
        due = [payment for payment in queries.unpaid(tx) if payment.due_at <= study.now()]
    return sorted(due, key=lambda payment: payment.kind != "reward")


def all_sent(tx: Transaction) -> bool:
    """Has every payment been sent, apart from those that wait for the operator's decision?"""
    unpaid = queries.unpaid(tx)
    doubted = {(each.visit_id, each.cents) for each in unpaid if each.state == "doubtful"}
    return all((each.visit_id, each.cents) in doubted for each in unpaid)


def advance(study: Study, payer: Payer, payment: Payment) -> None:
    """Take one payment one step on. Raises `MarketError` after noting it on the payment."""
    if payment.state == "doubtful" and not payment.ticket:
        return  # we never sent it, so there is nothing to ask the marketplace
    with study.db.read() as tx:
        if payment.state == "owed" and _must_wait(tx, payment):
            return
        transfer = _transfer(study, tx, payment)
    try:
        age = study.now() - (payment.sent_at or 0)
        evidence = payer.verify(transfer, payment.ticket, age) if payment.ticket else None
        # Even when the operator has asked for it again, the earlier attempt may have shown since.
        if evidence and (payment.state != "owed" or evidence.verdict == "paid"):
            _record(study, payment, evidence)
        else:
            _send(study, payer, payment, transfer)
    except MarketError as error:
        _record(study, payment, Evidence("pending", str(error)))
        raise


def _send(study: Study, payer: Payer, payment: Payment, transfer: Transfer) -> None:
    attempt = payer.prepare(transfer)
    with study.db.write() as tx:
        if not _unchanged(tx, payment):
            return
        if attempt.earlier_bonuses is not None:
            _weigh_earlier_bonuses(
                study, tx, payment, attempt.earlier_bonuses, attempt.already_paid
            )
        if payment.state != "owed":
            return
        tx.update(
            payment,
            state="sending",
            ticket=attempt.ticket,
            as_bonus=int(attempt.earlier_bonuses is not None),
            sent_at=study.now(),
            attempts=payment.attempts + 1,
        )
    try:
        evidence = payer.send(transfer, attempt.ticket)
    except Refused as error:
        _record(study, payment, Evidence("unpaid", str(error)))
        raise
    _record(study, payment, evidence)


def _weigh_earlier_bonuses(
    study: Study, tx: Transaction, payment: Payment, shown: Sequence[int], already_paid: bool
) -> None:
    """Make the payment paid or doubtful, if another copy of the study has or may have sent it."""
    found_bonuses.record(study, tx, tx.get(Visit, payment.visit_id), shown)
    found = found_bonuses.for_worker(tx, payment.worker_id)
    if already_paid:
        tx.update(payment, as_bonus=1)
        ledger.mark_paid(study, tx, payment, "The marketplace lists the bonus already.")
        found_bonuses.explain(study, tx, payment)
    elif sum(line.cents for line in found) > payment.cleared_cents:
        currency = study.market.terms.currency
        amounts = ", ".join(
            f"{format_money(line.cents, currency)} on submission "
            f"{tx.get(Visit, line.visit_id).assignment}"
            for line in found
        )
        note = (
            f"It was not sent. The marketplace shows bonuses to this worker that the ledger cannot "
            f"explain ({amounts}), so another copy of this study may have paid it."
        )
        tx.update(payment, state="doubtful", ticket=None, note=note)


def _record(study: Study, payment: Payment, evidence: Evidence) -> None:
    with study.db.write() as tx:
        if not _unchanged(tx, payment):
            return
        if evidence.verdict == "paid":
            ledger.mark_paid(study, tx, payment, evidence.text, evidence.fee_cents)
            return
        state = _STATE_AFTER.get(evidence.verdict, payment.state)
        # The longer it has been unpaid, the less often we ask.
        pause = min(_LONGEST_PAUSE, (study.now() - payment.owed_at) / 4)
        ticket = None if evidence.verdict == "unpaid" else payment.ticket
        due_at = study.now() + pause
        tx.update(payment, state=state, ticket=ticket, note=evidence.text, due_at=due_at)


def _unchanged(tx: Transaction, payment: Payment) -> bool:
    """Has neither the operator nor another server dealt with the payment since we read it?"""
    now = tx.first(Payment, key=payment.key)  # a cancelled payment is gone
    return bool(
        now and (now.id, now.state, now.attempts) == (payment.id, payment.state, payment.attempts)
    )


def _must_wait(tx: Transaction, payment: Payment) -> bool:
    """Must this payment wait for its visit to end, or for an equal amount on it to arrive?

    A marketplace shows a submission's bonuses as bare amounts, so two equal ones that were in
    flight together could not be told apart.
    """
    if tx.get(Visit, payment.visit_id).state == "open":
        return True
    others = tx.find(Payment, visit_id=payment.visit_id, cents=payment.cents)
    return any(each.id != payment.id and each.ticket and each.state != "paid" for each in others)


def _transfer(study: Study, tx: Transaction, payment: Payment) -> Transfer:
    visit = tx.get(Visit, payment.visit_id)
    return Transfer(
        reference=study.sign(f"payment {payment.key} {visit.key}")[:20],
        is_reward=payment.kind == "reward",
        worker=tx.get(Worker, payment.worker_id).name,
        assignment=visit.assignment,
        posting_id=tx.get(Posting, visit.posting_id or 0).market_id or "",
        cents=payment.cents,
        reason=payment.reason,
    )
