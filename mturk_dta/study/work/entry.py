"""What happens when a worker opens the page, consents, or submits."""

import time
from collections.abc import Mapping
from dataclasses import replace

from mturk_dta.markets.base import Claim, Exit, Stranger
from mturk_dta.store.records import Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.polling import recruiting
from mturk_dta.study.study import Study
from mturk_dta.study.work import admission, dealing, grading, screens, visits
from mturk_dta.study.work.screens import Consent, Done, Notice, Preview, Reason, Step


class _NoWork(Exception):
    """Undoes the transaction, so that someone who gets no work displaces nobody."""

    def __init__(self, notice: Notice) -> None:
        self.notice = notice


def enter(study: Study, query: Mapping[str, str], *, consents: bool = False) -> Step:
    """A worker opens, reloads or continues the page. Raises `Stranger`."""
    claim = study.market.identify(query)
    if claim is None or not admission.is_vouched_for(study, claim):
        return Preview()
    try:
        with study.db.write() as tx:
            study.assigner.catch_up(tx)
            return _enter(study, tx, claim, consents)
    except _NoWork as turned_away:
        return turned_away.notice


def _enter(study: Study, tx: Transaction, claim: Claim, consents: bool) -> Step:
    admission.refuse_impostor(tx, claim)
    posting = admission.find_posting(study, tx, claim)
    worker = tx.first(Worker, name=claim.worker)
    visit = visits.find(study, tx, claim, worker) if worker else None
    if worker and visit:
        if step := _resume(study, tx, claim, worker, visit):
            return step
        if visit.state == "open":
            return _continue_block(study, tx, claim, worker, visit)
    if reason := admission.objection(study, tx, claim, posting, worker):
        return screens.notice(study, claim, worker, reason)
    if not (worker and worker.consented_at):
        if not consents:
            return Consent()
        worker = worker or tx.add(Worker(name=claim.worker))
        tx.update(worker, consented_at=time.time())
    return _begin_visit(study, tx, claim, posting, worker, visit)


def _resume(
    study: Study, tx: Transaction, claim: Claim, worker: Worker, visit: Visit
) -> Step | None:
    """The page for a visit that is in mid-set or over. None if it needs a task set."""
    if visit.state == "ended" or visit.return_asked_at:
        return Notice("closed")
    arrival = visits.pending_arrival(tx, visit)
    if visit.state == "accepted" or 0 < visit.size <= visit.done:
        return screens.done(study, tx, claim, worker, None)
    if arrival and arrival.answered_at:
        return screens.done(study, tx, claim, worker, arrival)
    if arrival and arrival.state == "open":
        return screens.work(study, tx, claim, worker, visit, arrival)
    return None


def _begin_visit(
    study: Study,
    tx: Transaction,
    claim: Claim,
    posting: Posting | None,
    worker: Worker,
    lapsed: Visit | None,
) -> Step:
    # A single place holds one unit of budget, however many people claim to be in it.
    displaced = visits.displace(tx, posting) if posting and study.single_places else None
    size = visits.sets_allowed(study, tx, worker)
    if size > 1:
        size = min(size, recruiting.measure_room(study, tx).unpromised)
    visit = visits.begin(study, tx, claim, posting, worker, size, lapsed)
    arrival = visits.pending_arrival(tx, visit) if lapsed else None
    if not (arrival and dealing.hold(tx, arrival)):
        tasks = dealing.open_tasks(study, tx, worker)
        if not tasks:
            reason: Reason = "nothing-left" if dealing.any_budget(tx) else "full"
            raise _NoWork(screens.notice(study, claim, worker, reason))
        arrival = dealing.deal(study, tx, visit, tasks, displaced)
    return screens.work(study, tx, claim, worker, visit, arrival)


def _continue_block(
    study: Study, tx: Transaction, claim: Claim, worker: Worker, visit: Visit
) -> Step:
    if tasks := dealing.open_tasks(study, tx, worker):
        return screens.work(study, tx, claim, worker, visit, dealing.deal(study, tx, visit, tasks))
    tx.update(visit, size=visit.done)  # the work has run out, and the short block is paid in full
    return screens.done(study, tx, claim, worker, None)


def decline(study: Study, query: Mapping[str, str]) -> Step:
    claim = study.market.identify(query)
    return Notice("declined", study.market.exit(claim, declined=True)) if claim else Preview()


def submit(study: Study, query: Mapping[str, str], fields: Mapping[str, str]) -> Step | None:
    """Store a worker's answers. None means that they are safe, now or from an earlier submit."""
    claim = study.market.identify(query)
    if claim is None:
        return Preview()
    with study.db.write() as tx:
        admission.refuse_impostor(tx, claim)
        arrival = grading.named_arrival(tx, fields)
        if arrival is None:
            raise Stranger("These answers name no task set. Reload the task.")
        visit, worker = tx.get(Visit, arrival.visit_id), tx.get(Worker, arrival.worker_id)
        if worker.name != claim.worker or claim.assignment not in (None, visit.assignment):
            raise Stranger("These answers are not for a task set of yours. Reload the task.")
        if arrival.answered_at:
            return None
        if not visits.may_answer(study, tx, visit):
            return Notice("late")
        if not grading.record_answers(study, tx, arrival, fields):
            return replace(screens.work(study, tx, claim, worker, visit, arrival), given=fields)
        if study.market.terms.vouches:
            visits.confirm_set(study, tx, visit, arrival)
    return None


def after_submit(study: Study, query: Mapping[str, str]) -> Step:
    """Where each set is a visit of its own, the next one takes no budget until it is asked for."""
    claim = study.market.identify(query)
    if claim is None or claim.assignment is not None:
        return enter(study, query)
    with study.db.read() as tx:
        admission.refuse_impostor(tx, claim)
        worker = tx.first(Worker, name=claim.worker)
        if not (worker and worker.sets):
            raise Stranger("Please start from the link that you were sent.")
        limit = study.settings.workers.max_sets
        more = worker.sets != limit and bool(dealing.open_tasks(study, tx, worker))
        # Where a number of sets is asked for, the completion code waits until they are done.
        way_out = Exit() if more and limit else study.market.exit(claim)
        return Done(exit=way_out, progress=screens.progress(study, tx, worker), more=more)
