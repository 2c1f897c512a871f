"""The operator's decision on a submission that waits. This is the only way to a rejection."""

from mturk_dta.errors import UserError
from mturk_dta.store import queries
from mturk_dta.store.records import Visit
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.admin.payments import tidy_reason
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits


def approve(study: Study, submission: str) -> str:
    with study.db.write() as tx:
        visit = _find_waiting(tx, submission)
        visits.accept(study, tx, visit, seconds=None)
    return f"Submission {visit.assignment} will be approved, and paid its whole reward."


def reject(study: Study, submission: str, reason: str) -> str:
    with study.db.write() as tx:
        visit = _find_waiting(tx, submission)
        tx.update(visit, rejection=tidy_reason(reason))
    paid = " The task sets that were finished in it are still paid." if visit.done else ""
    return f"Submission {visit.assignment} will be rejected.{paid}"


def _find_waiting(tx: Transaction, submission: str) -> Visit:
    for visit in queries.waiting_visits(tx):
        if visit.assignment == submission.strip():
            return visit
    raise UserError(f"no submission '{submission}' waits for you. `review` lists those that do.")
