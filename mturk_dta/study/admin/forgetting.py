"""Removes one worker's answers and identity, and leaves budgets and accounts as they were."""

import secrets

from mturk_dta.errors import UserError
from mturk_dta.store.records import Arrival, Event, Invite, Page, Payment, Visit
from mturk_dta.study.admin.actions import find_worker
from mturk_dta.study.study import Study


def forget(study: Study, name: str) -> str:
    with study.db.write() as tx:
        worker = find_worker(tx, name)
        visits, payments = (
            tx.find(Visit, worker_id=worker.id),
            tx.find(Payment, worker_id=worker.id),
        )
        if any(visit.state == "open" for visit in visits):
            raise UserError(f"{worker.name} is working now. Block them, and try again afterwards.")
        if any(payment.state != "paid" for payment in payments):
            raise UserError(f"{worker.name} is still owed money. Pay it first: see `payments`.")
        alias = f"forgotten-{worker.id}-{secrets.token_hex(3)}"
        for invite in tx.find(Invite, name=worker.name):
            tx.update(invite, name=alias, revoked_at=study.now())
        for page in tx.find(Page, worker_id=worker.id):
            tx.update(page, answers=None, utility=None)
        for arrival in tx.find(Arrival, worker_id=worker.id):
            tx.update(arrival, choice=None)  # its estimates come from their scores
        tx.delete(Event, worker_id=worker.id, kind="observe")
        for visit in visits:  # its key, a keyed digest, is enough for the loop and the audit
            tx.update(visit, assignment="")
        for payment in payments:
            tx.update(payment, reason="", ticket=None, note=None)
        tx.update(worker, name=alias, forgotten_at=study.now())
    study.db.scrub()
    return (
        f"The worker's id and their answers to {worker.sets} task sets are gone; the amounts paid "
        "remain. Delete any earlier exports, payout sheets and backups yourself."
    )
