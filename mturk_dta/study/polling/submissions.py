"""Acts on what the marketplace says about a submission. Nothing here decides to reject one."""

from dataclasses import replace
from typing import Literal

from mturk_dta.markets.base import Board, Claim, LifeCycle, Submission
from mturk_dta.store.records import Arrival, Cause, Page, Payment, Posting, Skip, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity, found_bonuses
from mturk_dta.study.study import Study
from mturk_dta.study.work import admission, grading, visits

Progress = Literal["settled", "unsettled"]  # whether a submission needs another look


class Reviewer:
    def __init__(self, study: Study, board: Board) -> None:
        self._study, self._board = study, board
        with study.db.read() as tx:
            header = tx.header()
        # From the last pass that this database knows of until now, this copy served nobody.
        self._away_from = header.polled_at or header.started_at or 0
        self._away_until = study.now()

    def review(self, posting: Posting, submission: Submission) -> Progress:
        study = self._study
        if submission.status == "working":
            return "unsettled"
        if not submission.worker:
            return self._review_untraceable(posting, submission)
        with study.db.read() as tx:
            known = _find_visit(study, tx, submission)
        if known and known.state == "ended" and submission.status == "submitted":
            # Its rejection was reversed, or else the list trails the rejection.
            submission = self._board.look_up(posting.market_id or "", submission.assignment)
        bonuses = self._earlier_bonuses(posting, known, submission)
        with study.db.write() as tx:
            visit = _find_visit(study, tx, submission) or _add_visit(study, tx, posting, submission)
            found_bonuses.record(study, tx, visit, bonuses)
            self._move_on(tx, posting, visit, submission)
        if visit.state != "waiting":
            return "settled"
        if visit.rejection:
            self._send_rejection(visit)
        elif visit.return_asked_at is None and visit.cause != "reversed":
            self._board.ask_return(visit.assignment)
            with study.db.write() as tx:
                tx.update(visit, return_asked_at=study.now())
        return "unsettled"

    def _earlier_bonuses(
        self, posting: Posting, visit: Visit | None, submission: Submission
    ) -> list[int]:
        """The bonuses on a submission that another copy of the study may have dealt with."""
        payer = self._study.market.payer
        is_news = visit is None or (
            visit.state not in ("accepted", "ended") and submission.status != "submitted"
        )
        if not (payer and (is_news or submission.has_bonuses)):
            return []
        return payer.list_bonuses(posting.market_id or "", submission.assignment)

    def _move_on(
        self, tx: Transaction, posting: Posting, visit: Visit, submission: Submission
    ) -> None:
        study, status = self._study, submission.status
        if visit.state == "accepted":
            if status == "returned":  # just before we approved it
                tx.update(visit, ending=status)
        elif status in ("returned", "rejected"):
            visits.end(study, tx, visit, status)
        elif status != "working":
            if not visit.assignment and status != "timed-out":  # its worker was forgotten
                tx.update(visit, assignment=submission.assignment)
            if study.life_cycle is LifeCycle.SINGLE_PLACES and visit.state != "waiting":
                _confirm_single_place(study, tx, posting, visit, submission)
            if self._was_finished_elsewhere(visit, submission):
                _credit_lost_work(study, tx, visit)
            if status == "approved" or _has_earned_reward(study, tx, visit):
                visits.accept(study, tx, visit, submission.seconds)
                if visit.cause == "lost":  # it was offered under a cap of which we know nothing
                    capacity.excuse(tx, capacity.most_committed(study, tx))
            elif status == "timed-out":
                visits.end(study, tx, visit, status)
            elif visit.state != "waiting":
                cause = _find_cause(study, visit, submission)
                visits.wait(study, tx, visit, cause, submission.handed_in_at or study.now())

    def _was_finished_elsewhere(self, visit: Visit, submission: Submission) -> bool:
        """Does it bear the mark of our last page, from a time that this database knows nothing of?

        Then the study was restored from a backup, and the work was done after that was made.
        """
        finished = submission.proof == "finished" or grading.field_name(0, 0) in submission.answers
        began, ended = submission.started_at, submission.handed_in_at
        while_away = bool(
            began and ended and began < self._away_until and ended >= int(self._away_from)
        )
        unrecorded = visit.state in ("open", "lapsed") and not 0 < visit.size <= visit.done
        return finished and while_away and unrecorded

    def _send_rejection(self, visit: Visit) -> None:
        """Carry out the operator's decision at most once. If that fails, it is theirs again."""
        study = self._study
        with study.db.write() as tx:
            visit = tx.get(Visit, visit.id)
            if not (message := visit.rejection):
                return
            tx.update(visit, rejection=None)
        self._board.reject(visit.assignment, message)
        with study.db.write() as tx:
            if tx.get(Visit, visit.id).state == "waiting":
                visits.end(study, tx, visit, "rejected")

    def _review_untraceable(self, posting: Posting, lost: Submission) -> Progress:
        """The marketplace has lost track of a visit. Well past the time limit, it has timed out."""
        study = self._study
        deadline = study.now() - 2 * study.market.terms.visit_seconds
        with study.db.read() as tx:
            visit = tx.first(Visit, state="open", posting_id=posting.id, assignment=lost.assignment)
            if visit is None or visit.started_at > deadline:
                return "unsettled"
            worker = tx.get(Worker, visit.worker_id)
        return self.review(posting, replace(lost, worker=worker.name))


def holds_unpaid_work(tx: Transaction, visit: Visit) -> bool:
    """Is this a waiting visit with finished task sets, that the operator is not rejecting?"""
    paid = tx.first(Payment, key=f"partial-{visit.id}")
    return visit.done > 0 and not (paid or visit.rejection)


def _has_earned_reward(study: Study, tx: Transaction, visit: Visit) -> bool:
    """Our own record of the work decides, and not a completion code, which can be passed around."""
    if visit.state == "ended":
        return False
    if visit.state == "waiting":
        asked_at = visit.return_asked_at
        overdue = asked_at and study.now() - asked_at >= study.market.terms.return_seconds
        return bool(overdue and holds_unpaid_work(tx, visit))
    if visit.cause == "lost" or 0 < visit.size <= visit.done:
        return True
    # On MTurk an empty submission may be our fault, and is paid unless its worker is kept out.
    worker = tx.get(Worker, visit.worker_id)
    is_welcome = not admission.is_excluded(study, worker.name, worker)
    return study.life_cycle is LifeCycle.SINGLE_PLACES and is_welcome and not _skipped(tx, visit)


def _skipped(tx: Transaction, visit: Visit) -> bool:
    """Did the worker reach us and skip items? Then an empty submission is no fault of ours."""
    pages = (
        page
        for each in tx.find(Arrival, visit_id=visit.id)
        for page in tx.find(Page, arrival_id=each.id)
    )
    return any(tx.first(Skip, page_id=page.id) for page in pages)


def _find_cause(study: Study, visit: Visit, submission: Submission) -> Cause:
    if visit.state == "ended":
        return "reversed"
    if study.life_cycle is LifeCycle.SINGLE_PLACES:
        return "unfinished" if visit.size else "not-eligible"
    if submission.proof == "declined" and not visit.size:
        return "declined"
    return visit.cause or ("unfinished" if visit.size else "unseen")


def _credit_lost_work(study: Study, tx: Transaction, visit: Visit) -> None:
    """The answers are gone, but the task sets still count toward the worker's bonuses and limit."""
    block, limit = study.market.terms.sets_per_visit, study.settings.workers.max_sets
    sets = visit.size or block
    if limit and not visit.size:
        sets = max(0, min(block, limit - tx.get(Worker, visit.worker_id).sets))
    tx.update(visit, cause="lost")
    visits.credit_sets(study, tx, visit, sets - visit.done)


def _confirm_single_place(
    study: Study, tx: Transaction, posting: Posting, visit: Visit, submission: Submission
) -> None:
    """Count the set. Answers that reached us come first; the marketplace's copy is the fallback."""
    visits.displace(tx, posting, but=visit)
    arrival = visits.pending_arrival(tx, visit)
    if arrival and not arrival.answered_at:
        named = grading.named_arrival(tx, submission.answers)
        arrival = named if named and named.visit_id == visit.id else arrival
        form = grading.read_form(study, tx, arrival, submission.answers)
        if form.is_complete and arrival.state != "passed":
            grading.record_skips(study, tx, form)
            grading.record_answers(study, tx, arrival, form)
    if arrival and arrival.answered_at:
        visits.confirm_set(study, tx, visit, arrival)


def _find_visit(study: Study, tx: Transaction, submission: Submission) -> Visit | None:
    keys = visits.keys_of(study, submission.assignment, submission.worker)
    return next((visit for key in keys if (visit := tx.first(Visit, key=key))), None)


def _add_visit(study: Study, tx: Transaction, posting: Posting, submission: Submission) -> Visit:
    """A visit for someone who took a place and never got as far as a task set."""
    worker = tx.first(Worker, name=submission.worker) or tx.add(Worker(name=submission.worker))
    claim = Claim(worker=worker.name, assignment=submission.assignment)
    return visits.begin(study, tx, claim, posting, worker, size=0)
