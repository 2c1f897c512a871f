"""Acts on what the marketplace says about a submission."""

from dataclasses import replace
from typing import Literal

from mturk_dta.markets.base import Board, Claim, LifeCycle, Submission
from mturk_dta.store.records import Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import grading, visits

Progress = Literal["settled", "waiting"]  # whether a submission needs another look


def review(study: Study, board: Board, posting: Posting, submission: Submission) -> Progress:
    if submission.status == "working":
        return "waiting"
    if not submission.worker:
        return _review_lost(study, board, posting, submission)
    if study.life_cycle is LifeCycle.SINGLE_PLACES:
        _review_single_place(study, posting, submission)
        return "settled"
    return _review_block(study, board, posting, submission)


def _review_single_place(study: Study, posting: Posting, submission: Submission) -> None:
    """Whatever is handed in earns the reward, and only now does its task set count."""
    with study.db.write() as tx:
        visit = _visit_of(study, tx, posting, submission)
        if visit.state == "accepted":
            return
        if submission.status in ("submitted", "approved"):
            _confirm(study, tx, posting, visit, submission)
            visits.accept(study, tx, visit, submission.seconds)
        else:
            visits.end(study, tx, visit)


def _review_block(study: Study, board: Board, posting: Posting, submission: Submission) -> Progress:
    """Our own record of the work decides, and not the completion code."""
    with study.db.write() as tx:
        visit = _visit_of(study, tx, posting, submission)
        if visit.state == "accepted":
            return "settled"
        if _has_earned_reward(study, board, visit, submission):
            visits.accept(study, tx, visit, submission.seconds)
            return "settled"
        if submission.status != "submitted":
            visits.end(study, tx, visit)
            return "settled"

    # The block was handed in unfinished. Ask for it back, and reject it only if it holds no unpaid
    # work and has still not been returned when the time is up.
    if visit.return_asked_at is None:
        board.turn_down(submission.assignment, final=False)
        with study.db.write() as tx:
            if tx.get(Visit, visit.id) == visit:  # unless they have just finished another set
                visits.ask_return(study, tx, visit)
    elif _grace_is_over(study, board, visit) and (not visit.done or visit.state == "ended"):
        board.turn_down(submission.assignment, final=True)
    return "waiting"


def _review_lost(study: Study, board: Board, posting: Posting, lost: Submission) -> Progress:
    """The marketplace has lost track of a visit. Well past the time limit, it has timed out."""
    deadline = study.now() - 2 * study.market.terms.visit_seconds
    with study.db.read() as tx:
        visit = tx.first(Visit, state="open", posting_id=posting.id, assignment=lost.assignment)
        if visit is None or visit.started_at > deadline:
            return "waiting"
        worker = tx.get(Worker, visit.worker_id)
    return review(study, board, posting, replace(lost, worker=worker.name))


def _has_earned_reward(study: Study, board: Board, visit: Visit, submission: Submission) -> bool:
    if submission.status == "approved":  # by hand or by the clock: it has been paid
        return True
    if submission.status not in ("submitted", "timed-out") or visit.state == "ended":
        return False
    if visit.return_asked_at:
        return visit.done > 0 and _grace_is_over(study, board, visit)
    return visit.done > 0 and visit.done >= visit.size


def _grace_is_over(study: Study, board: Board, visit: Visit) -> bool:
    asked_at = visit.return_asked_at
    return asked_at is not None and study.now() - asked_at >= board.grace_seconds


def _confirm(
    study: Study, tx: Transaction, posting: Posting, visit: Visit, submission: Submission
) -> None:
    """Count the set. Answers that reached us come first; the marketplace's copy is the fallback."""
    visits.displace(tx, posting, but=visit)
    arrival = visits.pending_arrival(tx, visit)
    if arrival and not arrival.answered_at:
        named = grading.named_arrival(tx, submission.answers)
        arrival = named if named and named.visit_id == visit.id else arrival
        if answered := grading.read_answers(study, tx, arrival, submission.answers):
            grading.record_answers(study, tx, arrival, answered)
    if arrival and arrival.answered_at:
        visits.confirm_set(study, tx, visit, arrival)


def _visit_of(study: Study, tx: Transaction, posting: Posting, submission: Submission) -> Visit:
    """The submission's visit. One is made for someone who never reached our pages."""
    key = visits.make_key(study, submission.assignment, submission.worker)
    if visit := tx.first(Visit, key=key):
        return visit
    worker = tx.first(Worker, name=submission.worker) or tx.add(Worker(name=submission.worker))
    claim = Claim(worker=worker.name, assignment=submission.assignment)
    return visits.begin(study, tx, claim, posting, worker, size=0)
