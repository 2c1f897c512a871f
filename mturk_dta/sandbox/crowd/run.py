"""Runs a crowd on a few threads until it is stopped or idle."""

import threading
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from random import Random

from mturk_dta.errors import UserError
from mturk_dta.sandbox.crowd.browser import Browser, GaveUp, Network, origin
from mturk_dta.sandbox.crowd.labelling import Truth, read_truth
from mturk_dta.sandbox.crowd.links import LinkVisitor, read_links
from mturk_dta.sandbox.crowd.marketplace import MarketplaceVisitor
from mturk_dta.sandbox.crowd.returning import appetites
from mturk_dta.sandbox.crowd.roster import SEATS, Roster
from mturk_dta.sandbox.crowd.visitor import Outcome, Visitor
from mturk_dta.sandbox.crowd.worker import Worker

CONCURRENCY = 3
MOST_CONCURRENCY = 64
_GRACE = 3.0  # seconds for turns in progress to end, and again for held work to be returned


def run_crowd(
    url: str | None,
    *,
    seed: int,
    stop: threading.Event,
    truth: Path | None = None,
    links: Path | None = None,
    concurrency: int = CONCURRENCY,
    idle_exit: float | None = None,
    cheats: float = 0,
) -> None:
    """Work on the sandbox at `url`, or through `links` if given, until `stop` is set.

    With `idle_exit`, also end after that many seconds in which nobody finished a task set.
    """
    if not 1 <= concurrency <= MOST_CONCURRENCY:
        raise UserError(f"the concurrency is {concurrency}. Choose from 1 to {MOST_CONCURRENCY}.")
    if idle_exit is not None and not idle_exit > 0:
        raise UserError(f"the idle time is {idle_exit:g} seconds. Give a number above 0.")
    halt = threading.Event()
    network = Network(halt)
    known = read_truth(truth) if truth else Truth({}, [])
    workers = (Worker(f"{seed}/{number}", Browser(network), known, cheats) for number in count())
    roster = Roster(
        _newcomers(workers, url, links), appetites(Random(str(seed))), max(SEATS, concurrency)
    )
    failures: list[Exception] = []

    def work() -> None:
        try:
            _take_turns(roster, halt)
        except Exception as error:
            failures.append(error)
            halt.set()

    # Daemon threads, so that a server that has stopped answering cannot hold up the exit.
    threads = [threading.Thread(target=work, daemon=True) for _ in range(concurrency)]
    for thread in threads:
        thread.start()
    try:
        while not stop.is_set() and not halt.wait(0.05):
            if idle_exit and time.monotonic() - roster.last_worked > idle_exit:
                break
    finally:
        halt.set()
        _join(threads)
        leaving = [threading.Thread(target=v.give_back, daemon=True) for v in roster.resting()]
        for thread in leaving:
            thread.start()
        _join(leaving)
        if not any(thread.is_alive() for thread in threads + leaving):
            network.close()
    if failures:
        raise failures[0]


def _newcomers(workers: Iterator[Worker], url: str | None, links: Path | None) -> Iterator[Visitor]:
    if links:
        return map(LinkVisitor, workers, read_links(links))
    if not url:
        raise UserError("the crowd has nowhere to go. Give a sandbox's URL, or --links FILE.")
    if not origin(url):
        raise UserError(f"'{url}' is not a web address. Write it like http://127.0.0.1:8700.")
    return (MarketplaceVisitor(worker, url.rstrip("/")) for worker in workers)


def _take_turns(roster: Roster, halt: threading.Event) -> None:
    while seat := roster.next_turn(halt):
        try:
            outcome = seat.visitor.take_turn()
        except GaveUp:
            seat.visitor.give_back()
            outcome = Outcome.NO_WORK
        roster.end_turn(seat, outcome)


def _join(threads: list[threading.Thread]) -> None:
    deadline = time.monotonic() + _GRACE
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
