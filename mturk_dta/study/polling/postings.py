"""Reads a study's postings from the marketplace, and steers them."""

import threading
from collections import defaultdict

from mturk_dta.markets.base import LifeCycle, Report, Status
from mturk_dta.store import queries
from mturk_dta.store.records import Posting
from mturk_dta.study.polling.guard import Guard
from mturk_dta.study.polling.keeping_out import Gatekeeper
from mturk_dta.study.polling.recruiting import Recruiter
from mturk_dta.study.polling.submissions import Reviewer


class PostingWatcher:
    """The database may be an old copy, so a new watcher first catches up with the marketplace."""

    def __init__(self, recruiter: Recruiter, guard: Guard, halt: threading.Event) -> None:
        self._recruiter, self._guard, self._halt = recruiter, guard, halt
        self._study, self._board = recruiter.study, recruiter.board
        self._reviewer = Reviewer(self._study, self._board)
        self._gatekeeper = Gatekeeper(self._study, self._board)
        # For each posting, the status at which each submission was settled. It only saves look-ups.
        self._settled: dict[int, dict[str, Status]] = defaultdict(dict)
        self._unread: set[int] | None = None  # the postings to read once before we are caught up
        self._reports: dict[int, Report] = {}  # from this pass
        self._has_read_all, self._had_live_postings = False, True

    @property
    def is_caught_up(self) -> bool:
        return self._unread == set()

    @property
    def is_offering(self) -> bool:
        """Might the marketplace have been offering places when this pass began?"""
        return not self._has_read_all or any(r.state == "open" for r in self._reports.values())

    @property
    def is_quiet(self) -> bool:
        """Did this pass find no place on offer, and nobody working?"""
        if self._had_live_postings and not (self.is_caught_up and self._has_read_all):
            return False
        reports = self._reports.values()
        statuses = {each.status for report in reports for each in report.submissions}
        return "working" not in statuses and all(report.state != "open" for report in reports)

    def must_pause(self) -> bool:
        is_open = any(report.state == "open" for report in self._reports.values())
        return is_open and self._recruiter.must_pause()

    def read(self) -> None:
        if self._unread is None:
            with self._guard("looking for the study on the marketplace"):
                self._recruiter.adopt_strays()
                self._unread = {posting.id for posting in self._watched() if posting.market_id}
        self._reports, watched = {}, self._watched()
        for posting in watched:
            if self._halt.is_set():
                break
            with self._guard("reading the marketplace"):
                if posting.market_id:
                    self._reports[posting.id] = self._read(posting, posting.market_id)
                else:
                    self._recruiter.resolve_doubt(posting)
        self._has_read_all = len(self._reports) == len(watched)
        self._had_live_postings = any(not posting.closed_at for posting in watched)
        if self._unread:
            self._unread &= {posting.id for posting in watched} - self._reports.keys()

    def _watched(self) -> list[Posting]:
        with self._study.db.read() as tx:
            if self._study.life_cycle is LifeCycle.BLOCKS:
                return tx.find(Posting)  # there is one, and it may change by hand even when closed
            postings = queries.live_postings(tx) + queries.postings_with_waiting_visits(tx)
        return list({posting.id: posting for posting in postings}.values())

    def _read(self, posting: Posting, market_id: str) -> Report:
        settled = self._settled[posting.id]
        with self._study.db.read() as tx:
            present = queries.open_visits(tx, posting)
            waiting = [each for each in queries.waiting_visits(tx) if each.posting_id == posting.id]
        report = self._board.read(market_id, settled, [v.assignment for v in present + waiting])
        for submission in report.submissions:
            if settled.get(submission.assignment) != submission.status:
                settled.pop(submission.assignment, None)
                with self._guard("reviewing a submission"):
                    if self._reviewer.review(posting, submission) == "settled":
                        settled[submission.assignment] = submission.status
        self._recruiter.take_note(posting, report, present)
        return report

    def steer(self) -> None:
        with self._study.db.read() as tx:
            recruits = self._study.is_recruiting(tx.header())
        if recruits and not self.is_caught_up:
            return  # the cap and the budgets may not yet count all that has happened
        if recruits:
            with self._guard("keeping out people for whom there is no work"):
                self._gatekeeper.update()
        with self._guard("publishing"):
            self._recruiter.recruit()
        with self._study.db.read() as tx:
            postings = queries.live_postings(tx)
            waiting = {visit.assignment for visit in queries.waiting_visits(tx)}
        for posting in postings:
            if (report := self._reports.get(posting.id)) and not self._halt.is_set():
                with self._guard("opening or closing places"):
                    self._steer(posting, report, waiting)

    def _steer(self, posting: Posting, report: Report, waiting: set[str]) -> None:
        self._board.steer(posting.market_id or "", report, self._recruiter.target(posting))
        dealt_with = waiting | self._settled[posting.id].keys()
        if not report.busy and all(each.assignment in dealt_with for each in report.submissions):
            self._recruiter.close_if_over(posting, report)
            if posting.closed_at and self._study.life_cycle is LifeCycle.SINGLE_PLACES:
                del self._settled[posting.id]
