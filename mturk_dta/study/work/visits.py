"""The life of a visit, which is one worker's stay in one place.

    open ----(it has earned its place's whole reward)---> accepted
     | ^ |                                                   ^
     v | +---(it was handed in unfinished)---> waiting ------+ a person or the clock approves it
   lapsed|                                       |  ^
         |                                       v  | its rejection is reversed
         +---(the worker has left for good)---> ended

An open visit holds a place and is promised some task sets. It lapses when its worker seems to have
gone: it then holds nothing, but it opens again if they come back, and can still be accepted or
ended. A waiting visit holds no work, but its reward is set aside under the cap. An ended visit is
paid for each task set that was finished in it.
"""

from mturk_dta.markets.base import Claim, LifeCycle
from mturk_dta.store import queries
from mturk_dta.store.records import Arrival, Cause, Ending, Header, Page, Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity, ledger
from mturk_dta.study.study import Study
from mturk_dta.study.work import dealing


def make_key(study: Study, assignment: str, worker: str) -> str:
    """A visit is known by both ids, since MTurk gives a returned assignment's id out again."""
    return study.sign(f"visit {assignment} {worker}")[:32]


def keys_of(study: Study, assignment: str, worker: str) -> tuple[str, str]:
    """The key of a submission's visit, and the key that it has once its worker is forgotten."""
    return make_key(study, assignment, worker), make_key(study, assignment, "")


def _assignment(claim: Claim, worker: Worker) -> str:
    """Where the market has no ids, a worker's nth visit is for their nth set."""
    return claim.assignment or f"{worker.id}-{worker.sets + 1}"


def find(study: Study, tx: Transaction, claim: Claim, worker: Worker) -> Visit | None:
    return tx.first(Visit, key=make_key(study, _assignment(claim, worker), worker.name))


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
        tx.update(
            lapsed,
            state="open",
            posting_id=posting_id,
            size=lapsed.size or size,
            cause=None,
            started_at=study.now(),
        )
        return lapsed
    assignment = _assignment(claim, worker)
    return tx.add(
        Visit(
            key=make_key(study, assignment, worker.name),
            worker_id=worker.id,
            posting_id=posting_id,
            assignment=assignment,
            size=size,
            started_at=study.now(),
        )
    )


def pending_arrival(tx: Transaction, visit: Visit) -> Arrival | None:
    """The visit's task set that is not yet confirmed: the answered one, or else the latest."""
    waiting = [a for a in tx.find(Arrival, visit_id=visit.id) if a.state in ("open", "released")]
    return max(waiting, key=lambda each: (bool(each.answered_at), each.id), default=None)


def sets_allowed(study: Study, tx: Transaction, worker: Worker) -> int:
    """How many sets one more visit may promise this worker."""
    block, limit = study.market.terms.sets_per_visit, study.settings.workers.max_sets
    if worker.stopped_at:
        return 0
    if tx.header().pilot_places is not None and queries.has_had_place(tx, worker.id):
        return 0  # a pilot is for hearing from different people
    if limit is None:
        return block
    own = [visit for visit in queries.open_visits(tx) if visit.worker_id == worker.id]
    return max(0, min(block, limit - worker.sets - sum(each.size - each.done for each in own)))


def displace(tx: Transaction, posting: Posting, but: Visit | None = None) -> Arrival | None:
    """Lapse the visit that held a single place. Returns the arrival that it loses, if any."""
    lost = None
    for rival in queries.open_visits(tx, posting):
        if not (but and but.id == rival.id):
            lost = pending_arrival(tx, rival)
            lapse(tx, rival)
    return lost


def lapse(tx: Transaction, visit: Visit) -> None:
    _release_arrivals(tx, visit)
    tx.update(visit, state="lapsed")


def may_answer(study: Study, tx: Transaction, visit: Visit) -> bool:
    """May this visit store more answers? A lapsed one may, while the cap can still pay for it."""
    if visit.state not in ("open", "lapsed") or visit.done >= visit.size:
        return False
    if study.life_cycle is LifeCycle.SINGLE_PLACES:
        pending = pending_arrival(tx, visit)
        return not (pending and pending.answered_at)
    if visit.state == "open":
        return True
    places = queries.open_work(tx).visits + 1
    return capacity.affordable_places(study, tx, places, places) == places


def confirm_set(study: Study, tx: Transaction, visit: Visit, arrival: Arrival) -> None:
    """From here on the set counts toward budgets, data and bonuses."""
    _release_arrivals(tx, visit, but=arrival)
    dealing.complete(tx, arrival)
    if arrival.state == "confirmed" and tx.get(Worker, visit.worker_id).excluded_at:
        for page in tx.find(Page, arrival_id=arrival.id):  # they were excluded while working
            dealing.buy_again(tx, page, wanted=True)
    tx.update(visit, done=visit.done + 1)
    if study.life_cycle is LifeCycle.DIRECT:  # no marketplace will report on it
        accept(study, tx, visit, study.now() - arrival.started_at)
    credit_sets(study, tx, visit, 1)


def credit_sets(study: Study, tx: Transaction, visit: Visit, sets: int) -> None:
    """Add task sets to the count of the visit's worker, with any bonus that they earn."""
    worker = tx.get(Worker, visit.worker_id)
    ledger.owe_bonuses(study, tx, visit, worker.sets, worker.sets + sets)
    tx.update(worker, sets=worker.sets + sets)


def accept(study: Study, tx: Transaction, visit: Visit, seconds: float | None) -> None:
    """The visit has earned its place's whole reward."""
    _release_arrivals(tx, visit)
    tx.update(visit, state="accepted", seconds=seconds, ending=None, rejection=None)
    tx.increase(Header, "places_used", 1)
    if visit.posting_id:
        tx.increase(Posting, "used", 1, id=visit.posting_id)
    ledger.owe_reward(study, tx, visit)


def wait(study: Study, tx: Transaction, visit: Visit, cause: Cause, handed_in_at: float) -> None:
    """The visit was handed in unfinished. It waits to be returned, or for a decision."""
    _release_arrivals(tx, visit)
    tx.update(visit, state="waiting", cause=cause, ending=None, handed_in_at=handed_in_at)
    _pay_if_turned_away(study, tx, visit)


def end(study: Study, tx: Transaction, visit: Visit, ending: Ending) -> None:
    """The worker has left for good, and is paid for the sets that they finished."""
    _release_arrivals(tx, visit)
    tx.update(visit, state="ended", ending=ending, rejection=None)
    ledger.owe_partial(study, tx, visit)
    _pay_if_turned_away(study, tx, visit)


def was_turned_away(visit: Visit) -> bool:
    return visit.cause in ("no-place", "not-eligible")


def _pay_if_turned_away(study: Study, tx: Transaction, visit: Visit) -> None:
    if was_turned_away(visit) and study.life_cycle is LifeCycle.BLOCKS:
        ledger.owe_for_time(study, tx, visit)


def _release_arrivals(tx: Transaction, visit: Visit, but: Arrival | None = None) -> None:
    for arrival in tx.find(Arrival, visit_id=visit.id, state="open"):
        if not (but and but.id == arrival.id):
            dealing.release(tx, arrival)
