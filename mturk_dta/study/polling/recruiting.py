"""Keeps the right number of places open: enough for the work that is left, and within the cap.

The states of a posting:

    sent --(the marketplace gives its id)--> open <--> paused
      |                                       |          |
      |                                       v          |
      +--(it was never published, and     closing <------+
          is no longer wanted)                |
                 |                            | nobody is working in it, and every submission
                 v                            v is settled
               closed <-----------------------+

A posting is committed as sent before it is published, so a lost reply cannot publish it twice.
`Posting.wanted_state` holds open, paused or closing: the state that we steer toward. A posting of
blocks opens again, even when closed, if the study gains work or money.
"""

import logging
import secrets
from abc import ABC, abstractmethod
from dataclasses import replace

from mturk_dta.markets.base import Board, LifeCycle, PostingState, Refused, Report, Target
from mturk_dta.store import queries
from mturk_dta.store.records import Posting, Visit
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity
from mturk_dta.study.pay.costs import Room
from mturk_dta.study.polling import pauses
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits

log = logging.getLogger(__name__)


class Recruiter(ABC):
    """Publishes and closes a study's postings. Each life cycle that has postings has a subclass."""

    def __init__(self, study: Study, board: Board) -> None:
        self.study, self.board = study, board

    @abstractmethod
    def recruit(self) -> None:
        """Record what each posting should be, and publish the places that are lacking."""

    @abstractmethod
    def take_note(self, posting: Posting, report: Report, present: list[Visit]) -> None:
        """Act on what a report says of the posting itself. `present` were its open visits."""

    @abstractmethod
    def close_if_over(self, posting: Posting, report: Report) -> None:
        """Called when nobody is working in the posting, and no submission is left to review."""

    def must_pause(self) -> bool:
        """Would an open posting bring people whom we would have to turn away, and pay?"""
        return False

    def target(self, posting: Posting) -> Target:
        return Target(state=posting.wanted_state, places=posting.places)

    def adopt_strays(self) -> None:
        """Record the postings that a later or another copy of this study has published."""
        study = self.study
        ours = {key: market_id for key, market_id in self.board.postings() if self._is_ours(key)}
        with study.db.write() as tx:
            for key in ours.keys() - queries.posting_keys(tx):
                tx.add(Posting(key=key, market_id=ours[key], places=1, sent_at=study.now()))

    def _make_key(self, salt: str) -> str:
        """A key that any copy of this study can tell is its own."""
        return salt + self.study.sign(f"posting {salt}")[:16]

    def _is_ours(self, key: str) -> bool:
        return key == self._make_key(key[:16])

    def resolve_doubt(self, posting: Posting) -> None:
        """A posting was sent and no reply came. Look for it on the marketplace before resending."""
        study, board = self.study, self.board
        if study.now() - posting.sent_at <= board.lag_seconds:
            return  # the marketplace's lists may not show it yet
        found = next((market_id for key, market_id in board.postings() if key == posting.key), None)
        if found is None:
            with study.db.write() as tx:
                if tx.get(Posting, posting.id).sent_at != posting.sent_at:
                    return  # another server is sending it
                if posting.wanted_state != "open":
                    tx.update(posting, closed_at=study.now())
                    return
                tx.update(posting, sent_at=study.now())
            found = board.publish(posting.key, self.target(posting))
        self._record_id(posting, found)

    def _measure(self, tx: Transaction) -> tuple[Room, int]:
        """The study's room, and the number of places that should be open."""
        window = self.study.settings.server.window
        room = capacity.measure_room(self.study, tx, window)
        return room, min(room.places, window) if self.study.is_recruiting(tx.header()) else 0

    def _publish(self, wanted: int, places_each: int) -> None:
        """Publish postings of so many places each, until `wanted` places are on offer."""
        while wanted:
            with self.study.db.write() as tx:
                if queries.places_on_offer(tx) >= wanted:
                    return
                key = self._make_key(secrets.token_hex(8))
                posting = tx.add(Posting(key=key, places=places_each, sent_at=self.study.now()))
            try:
                self._record_id(posting, self.board.publish(key, self.target(posting)))
            except Refused:
                with self.study.db.write() as tx:
                    tx.delete(Posting, id=posting.id)
                raise

    def _record_id(self, posting: Posting, market_id: str) -> None:
        with self.study.db.write() as tx:
            if tx.get(Posting, posting.id).market_id is None:
                tx.update(posting, market_id=market_id)


class SinglePlaceRecruiter(Recruiter):
    """Every place is a posting of its own."""

    def recruit(self) -> None:
        with self.study.db.write() as tx:
            _, wanted = self._measure(tx)
            offered = [
                p for p in queries.live_postings(tx) if p.wanted_state == "open" and not p.used
            ]
            for posting in offered[wanted:]:
                tx.update(posting, wanted_state="closed")
        self._publish(wanted, places_each=1)

    def take_note(self, posting: Posting, report: Report, present: list[Visit]) -> None:
        if present and not (report.busy or report.submissions):
            lapse_absent(self.study, present)  # returned, timed out, or never there at all
        if posting.wanted_state == "open" and (report.halted or report.outdated):
            if report.halted:
                said = (
                    "%s was expired by someone else, and will be replaced. To stop that, `pause`."
                )
                log.warning(said, posting.market_id)
            with self.study.db.write() as tx:
                tx.update(posting, wanted_state="closed")

    def close_if_over(self, posting: Posting, report: Report) -> None:
        if report.state != "open":
            with self.study.db.write() as tx:
                visits.displace(tx, posting)
                tx.update(posting, closed_at=self.study.now())


class BlockRecruiter(Recruiter):
    """One posting gains places, and is paused while there is no work for another."""

    _at_once = 1
    _per_worker: int | None = None
    _places_timed = 0

    def recruit(self) -> None:
        study = self.study
        with study.db.write() as tx:
            if (used := tx.header().places_used) != self._places_timed:
                pauses.pause_on_clear_shortfall(study, tx)
                self._places_timed = used
            room, wanted = self._measure(tx)
            self._at_once, self._per_worker = max(1, wanted), self._places_each(tx)
            if posting := tx.first(Posting):
                state = self._wanted_state(tx, room)
                # A waiting submission fills a place there, and the places can only rise.
                places = max(posting.places, posting.used + queries.count_waiting(tx) + wanted)
                if (state, places) != (posting.wanted_state, posting.places):
                    closed_at = None if state == "open" else posting.closed_at
                    tx.update(posting, wanted_state=state, places=places, closed_at=closed_at)
                return
        self._publish(wanted, places_each=wanted)

    def _places_each(self, tx: Transaction) -> int | None:
        limit = self.study.settings.workers.max_sets
        if tx.header().pilot_places is not None:
            return 1
        return -(-limit // self.study.market.terms.sets_per_visit) if limit else None

    def must_pause(self) -> bool:
        with self.study.db.read() as tx:
            return not self._has_work(tx, capacity.measure_room(self.study, tx))

    def _has_work(self, tx: Transaction, room: Room) -> bool:
        return self.study.is_recruiting(tx.header()) and room.has_space

    def _wanted_state(self, tx: Transaction, room: Room) -> PostingState:
        header = tx.header()
        if self._has_work(tx, room):
            return "open"
        is_over = header.state == "stopped" or (header.state == "recruiting" and not room.places)
        return "closed" if is_over and not room.working else "paused"

    def target(self, posting: Posting) -> Target:
        return replace(super().target(posting), at_once=self._at_once, per_worker=self._per_worker)

    def take_note(self, posting: Posting, report: Report, present: list[Visit]) -> None:
        working = any(each.status == "working" for each in report.submissions)
        if posting.closed_at and (report.state == "open" or working):
            with self.study.db.write() as tx:
                tx.update(posting, closed_at=None)
        if report.halted and posting.wanted_state == "open":
            with self.study.db.write() as tx:
                pauses.pause(
                    tx,
                    "the study was paused or stopped on the marketplace, and not by us. Look there "
                    "for the reason.",
                )

    def close_if_over(self, posting: Posting, report: Report) -> None:
        if report.state != "open" and posting.wanted_state == "closed":
            with self.study.db.write() as tx:
                if not queries.open_visits(tx, posting):
                    tx.update(posting, closed_at=self.study.now())


def make_recruiter(study: Study) -> Recruiter | None:
    """The recruiter for the study's market, or None if that market has no postings."""
    if study.market.board is None:
        return None
    single = study.life_cycle is LifeCycle.SINGLE_PLACES
    return (SinglePlaceRecruiter if single else BlockRecruiter)(study, study.market.board)


def lapse_absent(study: Study, absent: list[Visit]) -> None:
    with study.db.write() as tx:
        for visit in absent:
            if tx.get(Visit, visit.id) == visit:  # unless the worker has been back since
                visits.lapse(tx, visit)
