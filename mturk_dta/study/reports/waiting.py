"""The submissions that wait for the operator, with what the study knows of each."""

import time
from dataclasses import dataclass

from mturk_dta.markets.base import LifeCycle
from mturk_dta.store import queries
from mturk_dta.store.records import Cause, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study

_WARN_SECONDS = 7 * 86_400  # before the marketplace approves by itself
_STORIES: dict[Cause, str] = {
    "declined": "They declined consent.",
    "unseen": "We have no record of them, so our server may have been down.",
    "no-place": "We turned them away, as no place was free. They are paid for their time.",
    "not-eligible": "We turned them away, as they may not take part.",
    "unfinished": "They finished {done} of {size} task sets.",
    "reversed": "It had been rejected or had ended, and is under review again.",
}
_UNFAIR_TO_REJECT = ("declined", "unseen", "no-place", "not-eligible")


@dataclass(frozen=True, kw_only=True)
class Waiting:
    """Its fields are the keys of an entry in `waiting`, in `status --json` and `review --json`."""

    submission: str
    worker: str
    known: str  # what happened, as far as the study knows
    approves_at: str  # when the marketplace approves it by itself, in ISO 8601
    approves_soon: bool


def read_waiting(study: Study, tx: Transaction) -> list[Waiting]:
    return [_describe(study, tx, visit) for visit in queries.waiting_visits(tx)]


def _describe(study: Study, tx: Transaction, visit: Visit) -> Waiting:
    said = [_STORIES[visit.cause or "unfinished"].format(done=visit.done, size=visit.size)]
    if study.life_cycle is LifeCycle.BLOCKS:
        if visit.return_asked_at:
            day = time.strftime("%d %b", time.gmtime(visit.return_asked_at))
            said.append(f"They were asked to return it on {day}; allow at least 5 days.")
        if visit.cause in _UNFAIR_TO_REJECT:
            said.append("Prolific would count a rejection as unfair.")
    else:
        said.append("It holds no answers.")
    if visit.rejection:
        said.append("Your rejection has yet to be sent.")
    approves_at = (visit.handed_in_at or visit.started_at) + study.market.terms.approval_seconds
    return Waiting(
        submission=visit.assignment,
        worker=tx.get(Worker, visit.worker_id).name,
        known=" ".join(said),
        approves_at=time.strftime("%Y-%m-%dT%H:%M:%S+00:00", time.gmtime(approves_at)),
        approves_soon=approves_at - study.now() < _WARN_SECONDS,
    )
