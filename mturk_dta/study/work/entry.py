"""What happens when a worker opens the page, consents, or submits."""

from collections.abc import Mapping
from dataclasses import replace

from mturk_dta.markets.base import Claim, Exit, LifeCycle, Stranger
from mturk_dta.store import queries
from mturk_dta.store.records import Arrival, Cause, Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity, ledger
from mturk_dta.study.study import Study
from mturk_dta.study.work import (
    admission,
    completion_codes,
    dealing,
    grading,
    practice,
    screens,
    visits,
)
from mturk_dta.study.work.screens import (
    Consent,
    Done,
    Notice,
    Practice,
    Preview,
    Reason,
    Screen,
    Work,
)


class Saved:
    """The answers are stored, by this submit or by an earlier one."""


class MovedOn:
    """The worker has finished practising or has passed a page up, and is to enter again."""


class _TurnedAway(Exception):
    """Undoes the transaction, so that someone who gets no work displaces nobody."""

    def __init__(self, notice: Notice) -> None:
        self.notice = notice


def enter(study: Study, query: Mapping[str, str], *, consents: bool = False) -> Screen:
    """A worker opens, reloads or continues the page. Raises `Stranger`."""
    claim = study.market.identify(query)
    if claim is None or not admission.is_real_visit(study, claim):
        return Preview()
    in_blocks, outcome = study.life_cycle is LifeCycle.BLOCKS, _try_entry(study, claim, consents)
    if in_blocks and isinstance(outcome, _TurnedAway) and outcome.notice.reason == "full":
        admission.wait_for_fresh_news(study)
        outcome = _try_entry(study, claim, consents)
    if not isinstance(outcome, _TurnedAway):
        return outcome
    if in_blocks:
        return _record_turning_away(study, claim, outcome.notice)
    completion_codes.note_shown(study, claim, outcome.notice.exit)
    return outcome.notice


def _try_entry(study: Study, claim: Claim, consents: bool) -> Screen | _TurnedAway:
    try:
        with study.db.write() as tx:
            study.catch_up(tx)
            screen = _enter(study, tx, claim, consents)
            if isinstance(screen, Work) and not screen.progress.sets:
                return practice.if_due(study, tx, tx.find(Worker, name=claim.worker)[0]) or screen
            return screen
    except _TurnedAway as turned_away:
        return turned_away


def _enter(study: Study, tx: Transaction, claim: Claim, consents: bool) -> Screen:
    admission.refuse_impostor(tx, claim)
    posting = admission.find_posting(study, tx, claim)
    worker = tx.first(Worker, name=claim.worker)
    visit = visits.find(study, tx, claim, worker) if worker else None
    if visit and visit.state == "open" and visits.was_turned_away(visit):
        visits.lapse(tx, visit)  # and they may try again
    if worker and visit:
        if screen := _screen_to_resume(study, tx, claim, worker, visit):
            return screen
        if visit.state == "open":
            return _continue_block(study, tx, claim, worker, visit)
    if reason := admission.find_objection(study, tx, claim, posting, worker):
        raise _TurnedAway(screens.notice(study, claim, worker, reason))
    if not (worker and worker.consented_at):
        if not consents:
            return Consent()
        worker = worker or tx.add(Worker(name=claim.worker))
        tx.update(worker, consented_at=study.now())
    return _begin_visit(study, tx, claim, posting, worker, visit)


def _record_turning_away(study: Study, claim: Claim, notice: Notice) -> Notice:
    """They hold a place that the marketplace offered them, so they are paid for their time."""
    cause: Cause = "no-place" if notice.reason in ("full", "closed") else "not-eligible"
    with study.db.write() as tx:
        posting = admission.find_posting(study, tx, claim)
        worker = tx.first(Worker, name=claim.worker) or tx.add(Worker(name=claim.worker))
        visit = visits.find(study, tx, claim, worker)
        if visit is None or visit.state == "lapsed":
            visit = visits.begin(study, tx, claim, posting, worker, size=0, lapsed=visit)
        if visit.size:  # they have got in from another tab meanwhile
            return notice
        tx.update(visit, cause=cause)
        if posting:
            tx.update(posting, closed_at=None)  # so that the loop hears how this visit ends
        return replace(notice, paid_cents=ledger.turned_away_cents(study, tx, visit))


def _screen_to_resume(
    study: Study, tx: Transaction, claim: Claim, worker: Worker, visit: Visit
) -> Screen | None:
    """The screen of a visit that is over, or is in the middle of a task set.

    Returns None when the worker must be dealt a new task set.
    """
    if visit.state in ("ended", "waiting"):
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
) -> Screen:
    displaced = None
    if posting and study.life_cycle is LifeCycle.SINGLE_PLACES:
        # A single place holds one unit of budget, however many people claim to be in it.
        displaced = visits.displace(tx, posting)
    size = visits.sets_allowed(study, tx, worker)
    if size > 1:
        size = min(size, capacity.measure_room(study, tx).unpromised)
    visit = visits.begin(study, tx, claim, posting, worker, size, lapsed)
    arrival = visits.pending_arrival(tx, visit) if lapsed else None
    if arrival and dealing.can_hold_budget(tx, arrival):
        dealing.hold_budget(tx, arrival)
    else:
        tasks = dealing.open_tasks(study, tx, worker)
        if not tasks:
            reason: Reason = "nothing-left" if dealing.any_budget(tx) else "full"
            raise _TurnedAway(screens.notice(study, claim, worker, reason))
        arrival = dealing.deal(study, tx, visit, tasks, displaced)
    return screens.work(study, tx, claim, worker, visit, arrival)


def _continue_block(
    study: Study, tx: Transaction, claim: Claim, worker: Worker, visit: Visit
) -> Screen:
    if tasks := dealing.open_tasks(study, tx, worker, promised=True):
        return screens.work(study, tx, claim, worker, visit, dealing.deal(study, tx, visit, tasks))
    if tx.first(Arrival, visit_id=visit.id, state="passed"):
        # They have run out by passing pages up, so they are paid only for what they finished.
        if study.life_cycle is not LifeCycle.BLOCKS:
            visits.lapse(tx, visit)
        return screens.notice(study, claim, worker, "nothing-left")
    tx.update(visit, size=visit.done)  # the work has run out, and the short block is paid in full
    return screens.done(study, tx, claim, worker, None)


def practise(study: Study, query: Mapping[str, str], fields: Mapping[str, str]) -> Screen | MovedOn:
    """Show the feedback on the practice page, or leave that page behind."""
    claim, screen = study.market.identify(query), enter(study, query)
    if claim is None or not isinstance(screen, Practice):
        return screen
    if fields[practice.FIELD] == "check":
        return practice.with_feedback(study, fields) or screen
    practice.finish(study, claim)
    return MovedOn()


def decline(study: Study, query: Mapping[str, str]) -> Screen:
    claim = study.market.identify(query)
    return Notice("declined", study.market.exit(claim, declined=True)) if claim else Preview()


def submit(
    study: Study, query: Mapping[str, str], fields: Mapping[str, str]
) -> Screen | Saved | MovedOn:
    """Store a worker's answers, or give the screen that says why they were not stored."""
    claim = study.market.identify(query)
    if claim is None:
        return Preview()
    with study.db.write() as tx:
        study.source.catch_up(tx)
        admission.refuse_impostor(tx, claim)
        arrival = grading.named_arrival(tx, fields)
        if arrival is None:
            raise Stranger("These answers belong to no page. Please reload.")
        visit, worker = tx.get(Visit, arrival.visit_id), tx.get(Worker, arrival.worker_id)
        if worker.name != claim.worker or claim.assignment not in (None, visit.assignment):
            raise Stranger("These answers are not for a page of yours. Please reload.")
        if arrival.answered_at:
            return Saved()
        if arrival.state == "passed":
            return MovedOn()
        if not visits.may_answer(study, tx, visit):
            return Notice("late")
        form = grading.read_form(study, tx, arrival, fields)
        grading.record_skips(study, tx, form)
        if form.is_mostly_skipped and grading.PASS_FIELD in fields:
            dealing.pass_up(tx, arrival)
            return MovedOn()
        if not form.is_complete:
            again = screens.work(study, tx, claim, worker, visit, arrival)
            return replace(
                again, given=fields, problems=form.problems, too_many_skips=form.is_mostly_skipped
            )
        grading.record_answers(study, tx, arrival, form)
        if study.life_cycle is not LifeCycle.SINGLE_PLACES:
            visits.confirm_set(study, tx, visit, arrival)
    return Saved()


def after_submit(study: Study, query: Mapping[str, str]) -> Screen:
    """The screen that follows a submit.

    On a link each task set is a visit of its own, and the next is dealt only when it is asked for.
    """
    claim = study.market.identify(query)
    if claim is None or claim.assignment is not None:
        return enter(study, query)
    with study.db.read() as tx:
        study.source.catch_up(tx)
        admission.refuse_impostor(tx, claim)
        worker = tx.first(Worker, name=claim.worker)
        if not (worker and worker.sets):
            raise Stranger("Please start from the link that you were sent.")
        limit = study.settings.workers.max_sets
        is_open = tx.header().state != "stopped" and capacity.measure_room(study, tx, 1).has_space
        allowed = (is_open and visits.sets_allowed(study, tx, worker)) or queries.held_sets(
            tx, worker.id
        )
        more = bool(allowed and dealing.open_tasks(study, tx, worker))
        # Where a number of sets is asked for, the completion code waits until they are done.
        way_out = Exit() if more and limit else study.market.exit(claim)
        done = Done(exit=way_out, progress=screens.progress(study, tx, worker), more=more)
    completion_codes.note_shown(study, claim, way_out)
    return done
