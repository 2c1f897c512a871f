"""Whose turn it is.

About ten seats are filled at a time, each by one worker until they have had enough. Seats take
turns a task set at a time, and the seat that is furthest behind goes next. That interleaves the
workers, and shares out scarce work evenly, whatever the threads do.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from mturk_dta.sandbox.crowd.visitor import Outcome, Visitor

SEATS = 10
_MOST_REFUSALS = 3  # in a row, before a worker leaves
_LEAD = 1.5  # rounds that a seat may run ahead of one whose turn is still going on
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 0.25


@dataclass
class Seat:
    visitor: Visitor
    due: float  # the round of its next turn
    stride: float = 1.0  # rounds between turns
    busy: bool = False
    seeking: bool = False  # its turn began with no work in hand
    refusals: int = 0


class Roster:
    def __init__(self, newcomers: Iterator[Visitor], appetites: Iterator[int], seats: int) -> None:
        self._newcomers = newcomers
        self._appetites = appetites
        self._departed: deque[Visitor] = deque()
        first = list(islice(newcomers, seats))
        self._seats = [Seat(self._whet(each), at / len(first)) for at, each in enumerate(first)]
        # An even share of a small study is under 50 sets, so the first worker, who wants more than
        # that, does about a fifth of the work for as long as they stay.
        self._seats[0].stride = min(1.0, 4 / len(self._seats))
        self._changed = threading.Condition()
        self._pause = 0.0
        self._look_again = 0.0
        self.last_worked = time.monotonic()

    def next_turn(self, halt: threading.Event) -> Seat | None:
        """Wait for a seat whose turn it is; None once the crowd is halted."""
        with self._changed:
            while not halt.is_set():
                if seat := self.try_turn():
                    return seat
                pause_left = self._look_again - time.monotonic()
                self._changed.wait(pause_left if pause_left > 0 else 0.1)
        return None

    def try_turn(self) -> Seat | None:
        """Start the next turn, if one may start now."""
        with self._changed:
            if seat := self._choose():
                seat.busy, seat.seeking = True, not seat.visitor.holding
            return seat

    def end_turn(self, seat: Seat, outcome: Outcome) -> None:
        with self._changed:
            if outcome in (Outcome.NO_WORK, Outcome.TURNED_AWAY):
                self._pause = min(max(1.5 * self._pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
                self._look_again = time.monotonic() + self._pause
            elif seat.seeking:
                self._pause = 0.0
            if outcome is Outcome.WORKED:
                self.last_worked = time.monotonic()
                seat.refusals = 0
            elif outcome is Outcome.TURNED_AWAY:
                seat.refusals += 1
            if outcome in (Outcome.WORKED, Outcome.TURNED_AWAY):
                seat.due += seat.stride
            sated = seat.visitor.worker.appetite <= 0 and not seat.visitor.holding
            if sated or seat.refusals >= _MOST_REFUSALS:
                self._replace(seat)
            seat.busy = False
            self._changed.notify_all()

    def resting(self) -> list[Visitor]:
        """The seated workers who are between turns."""
        with self._changed:
            return [seat.visitor for seat in self._seats if not seat.busy]

    def _choose(self) -> Seat | None:
        busy = [seat for seat in self._seats if seat.busy]
        horizon = min((seat.due for seat in busy), default=float("inf")) + _LEAD
        # While work is scarce, one worker at a time looks for it.
        may_seek = not self._pause or (
            time.monotonic() >= self._look_again and not any(seat.seeking for seat in busy)
        )
        ready = (
            seat
            for seat in self._seats
            if not seat.busy and seat.due <= horizon and (may_seek or seat.visitor.holding)
        )
        return min(ready, key=lambda seat: seat.due, default=None)

    def _replace(self, seat: Seat) -> None:
        if seat.visitor.comes_back:
            self._departed.append(seat.visitor)
        seat.visitor = self._whet(next(self._newcomers, None) or self._departed.popleft())
        seat.stride, seat.refusals = 1.0, 0

    def _whet(self, visitor: Visitor) -> Visitor:
        visitor.worker.appetite = next(self._appetites)
        return visitor
