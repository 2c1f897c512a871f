"""The polling loop: read submissions, pay, recruit, and notice when the study is over."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import TypeVar

from mturk_dta.markets.base import MarketError, Report, Submission
from mturk_dta.store import queries
from mturk_dta.store.database import StoreUnavailable
from mturk_dta.store.records import Posting, Visit
from mturk_dta.study.pay import capacity, sending
from mturk_dta.study.polling.recruiting import Recruiter, make_recruiter
from mturk_dta.study.polling.submissions import review
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits

_REAL_MARKET_PAUSE = 5.0
_REPEAT_SECONDS = 60  # how soon the same trouble is logged again

T = TypeVar("T")
log = logging.getLogger(__name__)


class Loop:
    def __init__(self, study: Study, halt: threading.Event) -> None:
        self._study, self._halt = study, halt
        self._recruiter = make_recruiter(study)
        # For each posting, the submissions that need nothing more. This only saves look-ups.
        self._settled: dict[int, set[Submission]] = defaultdict(set)
        self._trouble: str | None = None
        self._logged_at: dict[str, float] = {}

    def run(self) -> None:
        """Poll while we lead and stand by while another does, until the end or a halt."""
        study = self._study
        pause = study.settings.server.poll_seconds
        if study.market.terms.remote:
            pause = max(pause, _REAL_MARKET_PAUSE)
        while not self._halt.is_set():
            with self._guard("the database"):
                if study.db.leadership.claim():
                    self.poll()
                with study.db.read() as tx:
                    study.assigner.catch_up(tx)  # so that no arrival has a backlog to replay
                    if tx.header().outcome:
                        return
            self._halt.wait(pause)

    def poll(self) -> None:
        """One pass. Each posting and each payment may fail without holding up the rest."""
        study, recruiter, payer = self._study, self._recruiter, self._study.market.payer
        self._trouble = None
        reports: dict[int, Report] = {}
        if recruiter:
            for posting in self._until_halted(self._live_postings()):
                with self._guard("reading the marketplace"):
                    if posting.market_id:
                        reports[posting.id] = self._read(recruiter, posting, posting.market_id)
                    else:
                        recruiter.resolve_doubt(posting)
        else:
            self._lapse_overdue()
        if payer:  # before recruiting, so that scarce funds go to work already done
            for payment in self._until_halted(sending.due_payments(study)):
                with self._guard("paying"):
                    sending.advance(study, payer, payment)
        if recruiter and not self._halt.is_set():
            with self._guard("publishing"):
                recruiter.recruit()
            for posting in self._until_halted(self._live_postings()):
                with self._guard("opening or closing places"):
                    if posting.id in reports:
                        self._steer(recruiter, posting, reports[posting.id])
        self._conclude()

    def _read(self, recruiter: Recruiter, posting: Posting, market_id: str) -> Report:
        study, board, settled = self._study, recruiter.board, self._settled[posting.id]
        with study.db.read() as tx:
            present = queries.open_visits(tx, posting)
        report = board.read(market_id, settled, [visit.assignment for visit in present])
        for submission in report.submissions:
            with self._guard("reviewing a submission"):
                if submission in settled:
                    continue
                if review(study, board, posting, submission) == "settled":
                    settled.add(submission)
        if present and recruiter.is_deserted(report):
            self._lapse(present)  # returned, timed out, or never there at all
        return report

    def _steer(self, recruiter: Recruiter, posting: Posting, report: Report) -> None:
        recruiter.board.steer(posting.market_id or "", report, posting.places, posting.wish)
        if not report.busy and self._settled[posting.id].issuperset(report.submissions):
            recruiter.close_if_over(posting, report)
            if posting.closed_at:
                del self._settled[posting.id]

    def _live_postings(self) -> list[Posting]:
        with self._study.db.read() as tx:
            return queries.live_postings(tx)

    def _until_halted(self, things: Iterable[T]) -> Iterator[T]:
        return takewhile(lambda _: not self._halt.is_set(), things)

    def _lapse_overdue(self) -> None:
        deadline = self._study.now() - self._study.market.terms.visit_seconds
        with self._study.db.read() as tx:
            overdue = [visit for visit in queries.open_visits(tx) if visit.started_at < deadline]
        if overdue:
            self._lapse(overdue)

    def _lapse(self, absent: list[Visit]) -> None:
        with self._study.db.write() as tx:
            for visit in absent:
                if tx.get(Visit, visit.id) == visit:  # unless the worker has been back since
                    visits.lapse(tx, visit)

    def _conclude(self) -> None:
        study = self._study
        with study.db.write() as tx:
            header, room = tx.header(), capacity.measure_room(study, tx)
            outcome = None
            ending = header.state == "stopped" or (header.state == "recruiting" and not room.places)
            idle = ending and not room.working and not queries.live_postings(tx)
            if idle and (study.market.payer is None or sending.all_sent(tx)):
                outcome = "stopped" if header.state == "stopped" else room.limit
            tx.update(header, polled_at=self._study.now(), trouble=self._trouble, outcome=outcome)

    @contextmanager
    def _guard(self, doing: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._trouble = f"Trouble with {doing}, which will be tried again: {error}"
            kind = f"{doing} {type(error).__name__}"
            if time.monotonic() - self._logged_at.get(kind, -_REPEAT_SECONDS) >= _REPEAT_SECONDS:
                self._logged_at[kind] = time.monotonic()
                expected = isinstance(error, MarketError | StoreUnavailable)
                log.warning("%s", self._trouble, exc_info=not expected)
