"""The life of a visit: it begins, its sets are confirmed, and it is accepted, lapses or ends."""

import time

from mturk_dta.markets.base import Claim
from mturk_dta.store import queries
from mturk_dta.store.records import Arrival, Header, Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import costs, ledger
from mturk_dta.study.study import Study
from mturk_dta.study.work import dealing


def digest(study: Study, assignment: str, worker: str) -> str:
    return study.sign(f"visit {assignment} {worker}")[:32]


def _assignment(claim: Claim, worker: Worker) -> str:
    """Where the market has no ids, a worker's nth visit is for their nth set."""
    return claim.assignment or f"{worker.id}-{worker.sets + 1}"


def find(study: Study, tx: Transaction, claim: Claim, worker: Worker) -> Visit | None:
    return tx.first(Visit, key=digest(study, _assignment(claim, worker), worker.name))


def begin(
    study: Study,
    tx: Transaction,
    claim: Claim,
    posting: Posting | None,
    worker: Worker,
    size: int,
    lapsed: Visit | None = None,
) -> Visit:
    """Open a visit that promises `size` task sets, or reopen one that had lapsed."""
    posting_id = posting.id if posting else None
    if lapsed:
        tx.update(lapsed, state="open", posting_id=posting_id, started_at=time.time())
        return lapsed
    assignment = _assignment(claim, worker)
    return tx.add(
        Visit(
            key=digest(study, assignment, worker.name),
            worker_id=worker.id,
            posting_id=posting_id,
            assignment=assignment,
            size=size,
            started_at=time.time(),
        )
    )


def pending_arrival(tx: Transaction, visit: Visit) -> Arrival | None:
    """The visit's task set that is not yet confirmed: the answered one, or else the latest."""
    waiting = [a for a in tx.find(Arrival, visit_id=visit.id) if a.state in ("open", "released")]
    return max(waiting, key=lambda each: (bool(each.answered_at), each.id), default=None)


def sets_allowed(study: Study, tx: Transaction, worker: Worker) -> int:
    """How many sets one more visit may promise this worker."""
    block, limit = study.market.terms.sets_per_visit, study.settings.workers.max_sets
    if limit is None:
        return block
    own = [visit for visit in queries.open_visits(tx) if visit.worker_id == worker.id]
    return max(0, min(block, limit - worker.sets - sum(each.size - each.done for each in own)))


def displace(tx: Transaction, posting: Posting, but: Visit | None = None) -> Arrival | None:
    """Lapse whoever held a single place, and give the arrival that they lose."""
    lost = None
    for rival in queries.open_visits(tx, posting):
        if not (but and but.id == rival.id):
            lost = pending_arrival(tx, rival)
            lapse(tx, rival)
    return lost


def lapse(tx: Transaction, visit: Visit) -> None:
    _release(tx, visit)
    tx.update(visit, state="lapsed")


def may_answer(study: Study, tx: Transaction, visit: Visit) -> bool:
    """Answers that come late are welcome while they can still be paid for."""
    if visit.state in ("accepted", "ended") or visit.done >= visit.size:
        return False
    if not study.market.terms.vouches:
        pending = pending_arrival(tx, visit)
        return not (pending and pending.answered_at)
    if visit.state == "open":
        return True
    places = queries.open_work(tx).visits + 1
    return costs.affordable(study, tx, places, places) == places


def confirm_set(study: Study, tx: Transaction, visit: Visit, arrival: Arrival) -> None:
    """From here on the set counts toward budgets, data and bonuses."""
    _release(tx, visit, but=arrival)
    dealing.complete(tx, arrival)
    tx.update(visit, done=visit.done + 1)
    worker = tx.get(Worker, visit.worker_id)
    tx.update(worker, sets=worker.sets + 1)
    if study.market.board is None:  # no marketplace will report on it
        accept(study, tx, visit, time.time() - arrival.started_at)
    ledger.owe_bonus(study, tx, visit, worker)


def accept(study: Study, tx: Transaction, visit: Visit, seconds: float | None) -> None:
    """The visit has earned its place's whole reward."""
    _release(tx, visit)
    tx.update(visit, state="accepted", seconds=seconds)
    tx.increase(Header, "places_used", 1)
    if visit.posting_id:
        tx.increase(Posting, "used", 1, id=visit.posting_id)
    ledger.owe_reward(study, tx, visit)


def ask_return(tx: Transaction, visit: Visit) -> None:
    """It was handed in unfinished. It keeps its place until returned, but gets no more sets."""
    _release(tx, visit)
    tx.update(visit, size=visit.done, return_asked_at=time.time())


def end(study: Study, tx: Transaction, visit: Visit) -> None:
    """The worker has left for good, and is paid for the sets that they finished."""
    _release(tx, visit)
    tx.update(visit, state="ended")
    ledger.owe_partial(study, tx, visit)


def _release(tx: Transaction, visit: Visit, but: Arrival | None = None) -> None:
    for arrival in tx.find(Arrival, visit_id=visit.id, state="open"):
        if not (but and but.id == arrival.id):
            dealing.release(tx, arrival)
