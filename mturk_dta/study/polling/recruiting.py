"""Keeps the right number of places open: enough for the work that is left, and within the cap."""

import secrets
import time
from dataclasses import dataclass
from typing import Literal

from mturk_dta.markets.base import Board, Refused, Wish
from mturk_dta.store import queries
from mturk_dta.store.records import Posting, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import costs
from mturk_dta.study.study import Study


@dataclass(frozen=True)
class Room:
    working: int  # open visits
    places: int  # how many may be open, the open visits included
    unpromised: int  # task sets that are neither done nor promised to an open visit
    limit: Literal["complete", "pilot", "cap"]  # what keeps `places` down

    @property
    def has_space(self) -> bool:
        return self.places > self.working


def measure_room(study: Study, tx: Transaction, most: int = 0) -> Room:
    """Look for up to `most` places, and always for one more than are in use."""
    header, work = tx.header(), queries.open_work(tx)
    left = costs.count_sets(study, [task.budget - task.completed for task in tx.find(Task)])
    unpromised = max(0, left - work.promised)
    needed = work.visits + -(-unpromised // study.market.terms.sets_per_visit)
    wanted = piloted = min(needed, max(most, work.visits + 1))
    if header.pilot_places is not None:
        piloted = max(0, min(wanted, header.pilot_places - header.places_used))
    places = costs.affordable(study, tx, piloted, left)
    limit: Literal["complete", "pilot", "cap"] = (
        "cap" if places < piloted else "pilot" if piloted < wanted else "complete"
    )
    return Room(work.visits, places, unpromised, limit)


def recruit(study: Study, board: Board) -> None:
    """Record what each posting should be, and publish what is lacking."""
    with study.db.write() as tx:
        # Submissions that wait to be returned fill places, but must not choke the window.
        window = study.settings.server.window + queries.open_work(tx).awaiting_return
        room, state = measure_room(study, tx, window), tx.header().state
        wanted = min(room.places, window) if state == "recruiting" else 0
        if board.grows and (posting := tx.first(Posting)):
            _resize(tx, posting, room, wanted, state)
            return
        offered = [p for p in queries.live_postings(tx) if p.wish == "open" and not p.used]
        for posting in offered[wanted:]:
            tx.update(posting, wish="closed")
    while wanted and _publish(study, board, wanted):
        pass


def _resize(tx: Transaction, posting: Posting, room: Room, wanted: int, state: str) -> None:
    wish: Wish = "paused"
    if state == "recruiting" and room.has_space:
        wish = "open"
    elif state != "paused" and not room.working:
        wish = "closed"
    places = max(posting.places, posting.used + wanted)  # a marketplace's places only rise
    if (wish, places) != (posting.wish, posting.places):
        closed_at = None if wish == "open" else posting.closed_at
        tx.update(posting, wish=wish, places=places, closed_at=closed_at)


def _publish(study: Study, board: Board, wanted: int) -> bool:
    """Publish one posting if places are lacking. Its key is committed first."""
    with study.db.write() as tx:
        lacking = wanted - queries.places_on_offer(tx)
        if lacking <= 0:
            return False
        places = lacking if board.grows else 1
        posting = tx.add(Posting(key=secrets.token_hex(16), places=places, sent_at=time.time()))
    try:
        _adopt(study, posting, board.publish(posting.key, places))
    except Refused:
        with study.db.write() as tx:
            tx.delete(Posting, id=posting.id)
        raise
    return True


def resolve_doubt(study: Study, board: Board, posting: Posting) -> None:
    """A posting was sent and no reply came. Let the lists catch up, and look before resending."""
    if time.time() - posting.sent_at <= board.lag_seconds:
        return
    found = next((market_id for key, market_id in board.postings() if key == posting.key), None)
    if found is None:
        with study.db.write() as tx:
            if tx.get(Posting, posting.id).sent_at != posting.sent_at:
                return  # another server is at it
            if posting.wish != "open":
                tx.update(posting, closed_at=time.time())
                return
            tx.update(posting, sent_at=time.time())
        found = board.publish(posting.key, posting.places)
    _adopt(study, posting, found)


def _adopt(study: Study, posting: Posting, market_id: str) -> None:
    with study.db.write() as tx:
        if tx.get(Posting, posting.id).market_id is None:
            tx.update(posting, market_id=market_id)
