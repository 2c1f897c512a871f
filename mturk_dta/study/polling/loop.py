"""The polling loop: read submissions, pay, recruit, and notice when the study is over."""

import threading
import time

from mturk_dta.store import queries
from mturk_dta.store.records import Outcome
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity, sending
from mturk_dta.study.polling import sparing
from mturk_dta.study.polling.guard import Guard
from mturk_dta.study.polling.postings import PostingWatcher
from mturk_dta.study.polling.recruiting import lapse_absent, make_recruiter
from mturk_dta.study.polling.submissions import holds_unpaid_work
from mturk_dta.study.study import Study
from mturk_dta.study.work import completion_codes, visits

_REAL_MARKET_PAUSE = 5.0
_WITHDRAW_SECONDS = 10  # how long a process that is ending keeps trying to pause the marketplace


class Loop:
    def __init__(self, study: Study, halt: threading.Event) -> None:
        self._study, self._halt, self._guard = study, halt, Guard()
        recruiter = make_recruiter(study)
        self._postings = PostingWatcher(recruiter, self._guard, halt) if recruiter else None
        self._is_idle = False  # this process has nothing left to do

    def run(self) -> None:
        """Poll while we lead and stand by while another does, until the end or a halt.

        A process that does not recruit ends as soon as it has nothing to do.
        """
        study = self._study
        pause = study.settings.server.poll_seconds
        if study.market.terms.remote:
            pause = max(pause, _REAL_MARKET_PAUSE)
        while not self._halt.is_set():
            with self._guard("the database"):
                if study.db.leadership.claim():
                    self.poll()
                else:
                    study.source.learn(study.db)
                with study.db.read() as tx:
                    study.catch_up(tx)  # so that no arrival has a backlog to replay
                    if tx.header().outcome or (self._is_idle and not study.recruits):
                        return
            self._halt.wait(pause)

    def poll(self) -> None:
        """One pass. Each posting and each payment may fail without holding up the rest."""
        self._guard.trouble = None
        if self._postings:
            self._postings.read()
        else:
            self._lapse_overdue()
        with self._guard("weighing the answers"):
            self._study.source.learn(self._study.db)
            sparing.review_needs(self._study)
        if self._postings and self._postings.must_pause():
            self._postings.steer()  # at once, since paying can take long
            self._pay()
        else:
            self._pay()  # before recruiting, so that scarce funds go to work already done
            if self._postings and not self._halt.is_set():
                self._postings.steer()
        self._conclude()

    def _pay(self) -> None:
        study, payer = self._study, self._study.market.payer
        if payer is None:
            return
        # Until we know what another copy of the study has paid, only approvals are safe to send.
        caught_up = self._postings is None or self._postings.is_caught_up
        for payment in sending.due_payments(study):
            if not self._halt.is_set() and (caught_up or payment.kind == "reward"):
                with self._guard("paying"):
                    sending.advance(study, payer, payment)

    def _lapse_overdue(self) -> None:
        deadline = self._study.now() - self._study.market.terms.visit_seconds
        with self._study.db.read() as tx:
            overdue = [visit for visit in queries.open_visits(tx) if visit.started_at < deadline]
        if overdue:
            lapse_absent(self._study, overdue)

    def _conclude(self) -> None:
        study, postings = self._study, self._postings
        with study.db.write() as tx:
            header, room = tx.header(), capacity.measure_room(study, tx)
            ending = header.state == "stopped" or (header.state == "recruiting" and not room.places)
            is_over = ending and not room.working and not queries.live_postings(tx)
            if is_over:
                self._approve_unfinished(tx)
            self._is_idle = (
                (is_over or not (ending or study.recruits))
                and not room.working
                and (postings is None or postings.is_quiet)
                and self._is_paid_up(tx)
                and not completion_codes.is_anyone_expected(study, tx)
            )
            outcome: Outcome | None = None
            if is_over and self._is_idle:
                outcome = "stopped" if header.state == "stopped" else room.limit
            tx.update(header, polled_at=study.now(), trouble=self._guard.trouble, outcome=outcome)

    def _approve_unfinished(self, tx: Transaction) -> None:
        """Nobody will be here to pay for a half-finished block if it is returned, so pay it now."""
        for visit in queries.waiting_visits(tx):
            if holds_unpaid_work(tx, visit):
                visits.accept(self._study, tx, visit, seconds=None)

    def _is_paid_up(self, tx: Transaction) -> bool:
        if self._study.market.payer is None:
            return True  # the researcher pays, from a payout sheet
        rejecting = any(visit.rejection for visit in queries.waiting_visits(tx))
        return sending.all_sent(tx) and not rejecting


def withdraw_places(study: Study) -> bool:
    """Have the marketplace offer no places, as this process is ending. Returns whether it is so."""
    study.recruits = False
    recruiter, deadline = make_recruiter(study), time.monotonic() + _WITHDRAW_SECONDS
    if recruiter is None:
        return True
    postings = PostingWatcher(recruiter, Guard(), threading.Event())
    while True:
        postings.read()
        postings.steer()
        if not postings.is_offering or time.monotonic() > deadline:
            return not postings.is_offering
        time.sleep(0.2)
