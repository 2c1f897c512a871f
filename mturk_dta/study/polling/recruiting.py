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
`Posting.wish` holds open, paused or closing: the state that we steer the marketplace toward. A
posting of blocks opens again, even when closed, if the study gains work or money.
"""

import secrets
from abc import ABC, abstractmethod

from mturk_dta.markets.base import Board, LifeCycle, PostingState, Refused, Report
from mturk_dta.store import queries
from mturk_dta.store.records import Posting, StudyState
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity
from mturk_dta.study.pay.costs import Room
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits


class Recruiter(ABC):
    """Publishes and closes a study's postings. Each life cycle that has postings has a subclass."""

    def __init__(self, study: Study, board: Board) -> None:
        self.study, self.board = study, board

    @abstractmethod
    def recruit(self) -> None:
        """Record what each posting should be, and publish the places that are lacking."""

    @abstractmethod
    def is_deserted(self, report: Report) -> bool:
        """Does the report show that our open visits in its posting have been abandoned?"""

    @abstractmethod
    def close_if_over(self, posting: Posting, report: Report) -> None:
        """Called when nobody is working in the posting and all of its submissions are settled."""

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
                if posting.wish != "open":
                    tx.update(posting, closed_at=study.now())
                    return
                tx.update(posting, sent_at=study.now())
            found = board.publish(posting.key, posting.places)
        self._record_id(posting, found)

    def _measure(self, tx: Transaction) -> tuple[Room, int]:
        """The study's room, and the number of places that should be open."""
        # Submissions that wait to be returned fill places, but must not choke the window.
        window = self.study.settings.server.window + queries.open_work(tx).awaiting_return
        room = capacity.measure_room(self.study, tx, window)
        return room, min(room.places, window) if tx.header().state == "recruiting" else 0

    def _publish(self, wanted: int, places_each: int) -> None:
        """Publish postings of so many places each, until `wanted` places are on offer."""
        while wanted:
            with self.study.db.write() as tx:
                if queries.places_on_offer(tx) >= wanted:
                    return
                key = secrets.token_hex(16)
                posting = tx.add(Posting(key=key, places=places_each, sent_at=self.study.now()))
            try:
                self._record_id(posting, self.board.publish(key, places_each))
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
            offered = [p for p in queries.live_postings(tx) if p.wish == "open" and not p.used]
            for posting in offered[wanted:]:
                tx.update(posting, wish="closed")
        self._publish(wanted, places_each=1)

    def is_deserted(self, report: Report) -> bool:
        return not (report.busy or report.submissions)

    def close_if_over(self, posting: Posting, report: Report) -> None:
        if report.state != "open":
            with self.study.db.write() as tx:
                visits.displace(tx, posting)
                tx.update(posting, closed_at=self.study.now())


class BlockRecruiter(Recruiter):
    """One posting gains places, and is paused while there is no work for another."""

    def recruit(self) -> None:
        with self.study.db.write() as tx:
            room, wanted = self._measure(tx)
            if posting := tx.first(Posting):
                wish = _wanted_state(tx.header().state, room)
                places = max(posting.places, posting.used + wanted)  # its places can only rise
                if (wish, places) != (posting.wish, posting.places):
                    closed_at = None if wish == "open" else posting.closed_at
                    tx.update(posting, wish=wish, places=places, closed_at=closed_at)
                return
        self._publish(wanted, places_each=wanted)

    def is_deserted(self, report: Report) -> bool:
        return False  # the marketplace reports each abandoned visit by itself

    def close_if_over(self, posting: Posting, report: Report) -> None:
        if report.state != "open" and posting.wish == "closed":
            with self.study.db.write() as tx:
                if not queries.open_visits(tx, posting):
                    tx.update(posting, closed_at=self.study.now())


def make_recruiter(study: Study) -> Recruiter | None:
    """The recruiter for the study's market, or None if that market has no postings."""
    if study.market.board is None:
        return None
    single = study.life_cycle is LifeCycle.SINGLE_PLACES
    return (SinglePlaceRecruiter if single else BlockRecruiter)(study, study.market.board)


def _wanted_state(state: StudyState, room: Room) -> PostingState:
    if state == "recruiting" and room.has_space:
        return "open"
    return "paused" if state == "paused" or room.working else "closed"
