"""What an operator can do to a study, from the command line or the dashboard.

Each function returns a sentence that says what it did.
"""

from mturk_dta.errors import UserError
from mturk_dta.markets.base import LifeCycle
from mturk_dta.markets.link import is_name
from mturk_dta.money import format_money
from mturk_dta.store.records import Payment, StudyState, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import ledger
from mturk_dta.study.study import Study

MAX_EXTRA_CENTS = 50_000

_SAID = {
    "paused": "Paused. People who are working can finish, and are paid.",
    "recruiting": "Recruiting again.",
    "stopped": "Recruiting has stopped. People who are working can finish, and are paid.",
}


def set_state(study: Study, state: StudyState) -> str:
    with study.db.write() as tx:
        header = tx.header()
        if header.outcome == "complete":
            return "The study is already complete."
        if state == "paused" and header.state == "stopped":
            raise UserError("the study is stopped. Use `resume` to recruit again.")
        tx.update(header, state=state, outcome=None)
    return _SAID[state]


def set_blocked(study: Study, name: str, blocked: bool) -> str:
    name = name.strip()
    if not is_name(name):
        raise UserError("that is not a worker's id. Copy it from the dashboard or the marketplace.")
    with study.db.write() as tx:
        known = tx.first(Worker, name=name)
        worker = known or (tx.add(Worker(name=name)) if blocked else find_worker(tx, name))
        tx.update(worker, blocked_at=study.now() if blocked else None)
    if not blocked:
        return f"{name} may take part again."
    note = "What they have begun is still paid." if known else "Nobody with that id has come yet."
    return f"{name} is blocked from this study. {note}"


def pay_extra(study: Study, name: str, cents: int, reason: str) -> str:
    """The key comes from worker, amount and reason, so asking twice pays once."""
    reason, money = " ".join(reason.split()), format_money(cents, study.market.terms.currency)
    if not 0 < cents <= MAX_EXTRA_CENTS:
        raise UserError(f"the amount must be from 1 to {MAX_EXTRA_CENTS} whole cents.")
    if not (is_name(reason[:100]) and len(reason) <= 500 and reason.isprintable()):
        raise UserError("give a reason of up to 500 characters. The worker may see it.")
    with study.db.write() as tx:
        worker = find_worker(tx, name)
        visits = tx.find(Visit, worker_id=worker.id)
        if study.life_cycle is LifeCycle.SINGLE_PLACES:  # a bonus needs work that was handed in
            visits = [visit for visit in visits if visit.state in ("accepted", "ended")]
        if not visits:
            raise UserError(
                f"{worker.name} has no submission to attach a payment to. Ask them to hand one in."
            )
        key = f"extra-{worker.id}-{study.sign(f'extra {cents} {reason}')[:8]}"
        if tx.first(Payment, key=key):
            return f"{money} for that reason is in the ledger already. Nothing was added."
        ledger.owe(study, tx, visits[-1], "extra", key, cents, reason)
    return f"{money} is now owed to {worker.name}."


def settle(study: Study, key: str, *, paid: bool) -> str:
    """Decide a payment that the marketplace could not: it was paid, or it is to be sent again."""
    with study.db.write() as tx:
        payment = tx.first(Payment, key=key) if key.isprintable() else None
        if payment is None:
            raise UserError(f"there is no payment '{key}'. `payments` lists the open ones.")
        if payment.state != "doubtful" and not (paid and payment.state == "owed"):
            raise UserError(f"{key} is {payment.state}, not doubtful, so it stays as it is.")
        if paid:
            ledger.mark_paid(study, tx, payment, "Marked as paid by the operator.")
            return f"{key} is marked as paid."
        tx.update(payment, state="owed", note=None, due_at=0)
    return f"{key} will be sent again."


def find_worker(tx: Transaction, name: str) -> Worker:
    worker = tx.first(Worker, name=name.strip()) if is_name(name.strip()) else None
    if worker is None:
        raise UserError(
            f"no worker '{name}' has come to this study. `export --identified` lists the real ids."
        )
    return worker
