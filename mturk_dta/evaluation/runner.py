"""Spreads runs over the cores. Each run has its own seed, so their number changes no result."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from threading import Thread
from typing import Self

from threadpoolctl import threadpool_limits

from mturk_dta.evaluation.replay import Choices, Trial, play
from mturk_dta.evaluation.scores import Scores
from mturk_dta.policies.prices import warm_up

_WORTH_A_POOL = 400_000  # arrivals to replay; fewer are done before processes could start
_ROWS_IN_MEMORY = 1_500_000  # each process holds the table, so a million rows get only one
_MAX_JOBS = 8

_scores: Scores  # the table, in a pool's process


class Runner:
    """Plays trials on one table. `advance(done, total)` hears of each finished trial."""

    def __init__(
        self,
        scores: Scores,
        jobs: int | None = None,
        advance: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        self.scores = scores
        self._jobs = jobs or max(1, min(_cores(), _MAX_JOBS, _ROWS_IN_MEMORY // len(scores)))
        self._threshold = 0 if jobs else _WORTH_A_POOL
        self._advance = advance
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.rest()

    def rest(self) -> None:
        """End the processes. They start again when next needed."""
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def play(self, trials: Sequence[Trial]) -> Iterator[Choices]:
        """Each trial's choices, in the order of `trials`."""
        if not self._pool and self._jobs > 1 and len(trials) * len(self.scores) > self._threshold:
            self._pool = ProcessPoolExecutor(
                self._jobs, multiprocessing.get_context("spawn"), _start, (self.scores,)
            )
        if self._pool:
            results = self._pool.map(_play_in_pool, trials)
        else:
            _one_thread()
            results = (play(self.scores, trial) for trial in trials)
        for done, choices in enumerate(results, 1):
            self._advance(done, len(trials))
            yield choices


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _one_thread() -> None:
    """Threaded linear algebra rounds differently from core to core, and is slower at this size."""
    warm_up()  # only libraries already loaded can be limited
    threadpool_limits(1)


def _start(scores: Scores) -> None:
    global _scores
    _scores = scores
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it with no traceback
    Thread(target=_end_with_parent, daemon=True).start()
    _one_thread()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _play_in_pool(trial: Trial) -> Choices:
    return play(_scores, trial)
