"""Acts on what the marketplace says about a submission."""

import time
from dataclasses import replace

from mturk_dta.markets.base import Board, Claim, Submission
from mturk_dta.store.records import Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import grading, visits


def review(study: Study, board: Board, posting: Posting, submission: Submission) -> bool:
    """Say whether the submission is now settled, as far as the study is concerned."""
    if submission.status == "working":
        return False
    if not submission.worker:
        return _give_up_on(study, board, posting, submission)
    with study.db.write() as tx:
        visit = tx.first(Visit, key=visits.digest(study, submission.assignment, submission.worker))
        visit = visit or _record_unseen(study, tx, posting, submission)
        if visit.state == "accepted":
            return True
        if _has_earned_reward(study, board, visit, submission):
            if not study.market.terms.vouches:
                _confirm(study, tx, posting, visit, submission)
            visits.accept(study, tx, visit, submission.seconds)
            return True
        if submission.status != "submitted":
            visits.end(study, tx, visit)
            return True

    # Handed in unfinished, with a wrong code or none: ask for it back, and reject it only if it
    # holds no unpaid work and has still not been returned when the time is up.
    if visit.return_asked_at is None:
        board.turn_down(submission.assignment, final=False)
        with study.db.write() as tx:
            if tx.get(Visit, visit.id) == visit:  # unless they have just finished another set
                visits.ask_return(tx, visit)
    elif _grace_is_over(board, visit) and (not visit.done or visit.state == "ended"):
        board.turn_down(submission.assignment, final=True)
    return False


def _give_up_on(study: Study, board: Board, posting: Posting, lost: Submission) -> bool:
    """The marketplace has lost track of it. Well past the time limit, take it as timed out."""
    deadline = time.time() - 2 * study.market.terms.visit_seconds
    with study.db.read() as tx:
        visit = tx.first(Visit, state="open", posting_id=posting.id, assignment=lost.assignment)
        if visit is None or visit.started_at > deadline:
            return False
        worker = tx.get(Worker, visit.worker_id)
    return review(study, board, posting, replace(lost, worker=worker.name))


def _has_earned_reward(study: Study, board: Board, visit: Visit, submission: Submission) -> bool:
    if submission.status == "approved":  # by hand or by the clock: it has been paid
        return True
    if not study.market.terms.vouches:
        return submission.status == "submitted"
    if submission.status not in ("submitted", "timed-out") or visit.state == "ended":
        return False
    finished = _grace_is_over(board, visit) if visit.return_asked_at else visit.done >= visit.size
    return finished and visit.done > 0


def _grace_is_over(board: Board, visit: Visit) -> bool:
    asked_at = visit.return_asked_at
    return asked_at is not None and time.time() - asked_at >= board.grace_seconds


def _confirm(
    study: Study, tx: Transaction, posting: Posting, visit: Visit, submission: Submission
) -> None:
    """Count the set. Answers that reached us come first; the marketplace's copy is the fallback."""
    visits.displace(tx, posting, but=visit)
    arrival = visits.pending_arrival(tx, visit)
    if arrival and not arrival.answered_at:
        named = grading.named_arrival(tx, submission.answers)
        arrival = named if named and named.visit_id == visit.id else arrival
        grading.record_answers(study, tx, arrival, submission.answers)
    if arrival and arrival.answered_at:
        visits.confirm_set(study, tx, visit, arrival)


def _record_unseen(
    study: Study, tx: Transaction, posting: Posting, submission: Submission
) -> Visit:
    """Someone who never got a task set, perhaps through trouble that `pay` should make good."""
    worker = tx.first(Worker, name=submission.worker) or tx.add(Worker(name=submission.worker))
    claim = Claim(worker=worker.name, assignment=submission.assignment)
    return visits.begin(study, tx, claim, posting, worker, size=0)
