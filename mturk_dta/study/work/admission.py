"""Who may come in: the checks made before a visit begins."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mturk_dta.markets.base import Claim, LifeCycle, MarketError, Stranger
from mturk_dta.store import queries
from mturk_dta.store.records import Invite, Posting, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import capacity
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits
from mturk_dta.study.work.screens import Reason

# Fewer than the server's 40 threads, so a marketplace that hangs cannot hold up those at work.
_asking_threads = threading.BoundedSemaphore(24)


def is_real_visit(study: Study, claim: Claim) -> bool:
    """Is this more than a preview? Where the marketplace can say, it is asked once for each visit.

    Call this outside any transaction, since the marketplace may be slow. Raises `Stranger`.
    """
    if claim.assignment is None or study.life_cycle is not LifeCycle.BLOCKS:
        return True
    with study.db.read() as tx:
        known = tx.first(Visit, key=visits.make_key(study, claim.assignment, claim.worker))
    if known:
        return True
    with _waiting_for_the_marketplace():
        return study.market.is_real_visit(claim)


def wait_for_fresh_news(study: Study) -> None:
    """Wait for a whole polling pass to succeed, before a place's holder is told that it is full.

    Their place may be one that was returned a moment ago, of which that pass will hear. If the
    study is really full, the pass pauses it. Otherwise the place that they return would go to the
    next person, and so on, and each would have to be paid for their time.
    """
    deadline, pass_ends = time.monotonic() + study.longest_wait_for_news, set()
    with _waiting_for_the_marketplace():
        while time.monotonic() < deadline:
            with study.db.read() as tx:
                header = tx.header()
            pass_ends.add(header.polled_at)  # the third is of a pass that began after they came
            if header.outcome or (len(pass_ends) >= 3 and not header.trouble):
                return
            time.sleep(0.05)


@contextmanager
def _waiting_for_the_marketplace() -> Iterator[None]:
    if not _asking_threads.acquire(blocking=False):
        raise MarketError("too many arrivals are waiting for the marketplace.")
    try:
        yield
    finally:
        _asking_threads.release()


def refuse_impostor(tx: Transaction, claim: Claim) -> None:
    if claim.walk_in and tx.first(Invite, name=claim.worker):
        raise Stranger("That id has a personal link. Please use that link instead.")


def find_posting(study: Study, tx: Transaction, claim: Claim) -> Posting | None:
    """The posting that the worker came by, or None on a market that has no postings.

    Raises `Stranger` for a posting that this study did not publish.
    """
    if study.life_cycle is LifeCycle.DIRECT:
        return None
    if posting := tx.first(Posting, market_id=claim.posting_id):
        return posting
    # Published a moment ago, or the reply was lost: its secret key shows that it is ours.
    key = claim.posting_key or ""
    posting = tx.first(Posting, key=key) if key.isalnum() else None
    if posting is None or posting.market_id:
        raise Stranger("This study did not publish that task.")
    return posting


def is_excluded(study: Study, name: str, worker: Worker | None) -> bool:
    """Do the study's lists, or the operator's block, keep this person out?"""
    rules = study.settings.workers
    listed = name in rules.block or (rules.allow and name not in rules.allow)
    return bool(listed or (worker and worker.blocked_at))


def find_objection(
    study: Study, tx: Transaction, claim: Claim, posting: Posting | None, worker: Worker | None
) -> Reason | None:
    """Why this worker may not begin a visit, or None if they may."""
    if is_excluded(study, claim.worker, worker):
        return "excluded"
    if worker and not visits.sets_allowed(study, tx, worker):
        return "limit"
    newcomer = not (worker and worker.consented_at)
    if claim.walk_in and newcomer and queries.walk_ins(tx) >= study.market.terms.max_walk_ins:
        return "full"
    single_place = study.life_cycle is LifeCycle.SINGLE_PLACES
    if posting and (posting.closed_at or (single_place and posting.used)):
        return "closed"
    # Someone who holds a place on a marketplace may use it, even after a pause or a stop.
    if posting is None and not study.is_recruiting(header := tx.header()):
        return "closed" if header.state == "stopped" else "paused"
    # A single place was paid for when it was posted. Elsewhere, budget and cap are tested here.
    if not single_place and not capacity.measure_room(study, tx).has_space:
        return "full"
    return None
