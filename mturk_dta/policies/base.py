"""What every policy shares: budgets, each worker's tally, and replayable randomness."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from random import Random
from typing import ClassVar

from mturk_dta.errors import UserError, suggest

TIE = 1e-9  # prices come from a solver, so scores that are equal on paper differ by rounding


@dataclass(frozen=True)
class Choice:
    """A decision, with the figures behind it."""

    task: str
    exploring: bool
    estimates: dict[str, float]
    prices: dict[str, float]


class Tally:
    """One worker's history. The lists are indexed by task."""

    __slots__ = ("given", "observed", "totals", "worker")

    def __init__(self, worker: str, tasks: int) -> None:
        self.worker = worker
        self.given = [0] * tasks  # observed or still out; released work does not count
        self.observed = [0] * tasks
        self.totals = [0.0] * tasks


class Policy(ABC):
    """Gives each arriving worker a task, within the budgets. Build one with `make_policy`.

    `assign`, `observe` and `release` are public. A policy is not thread-safe.

    The state, randomness included, depends only on the sequence of `take`, `observe` and
    `release` calls, so replaying those rebuilds it. A subclass supplies `_pick`, which must
    change nothing, and learns in the `_on_*` hooks. Inside, a task is its index.
    """

    name: ClassVar[str]
    rank: ClassVar[int] = 100  # place in listings

    def __init__(
        self,
        *,
        budgets: Mapping[str, int],
        arrivals: int | None = None,
        seed: int = 0,
        gamma: float = 0.1,
    ) -> None:
        self._budgets = _checked_budgets(budgets)
        self._arrivals = sum(self._budgets) if arrivals is None else _count(arrivals, "arrivals")
        self._gamma = _checked_gamma(gamma)
        self._tasks = list(budgets)
        self._index = {task: index for index, task in enumerate(self._tasks)}
        self._left = list(self._budgets)
        self._open = self._find_open()
        self._tallies: dict[str, Tally] = {}
        self._given = 0
        # Salted, so that a caller's own Random(seed) does not move in step with this one.
        self._random = Random(f"policy {_checked_seed(seed)}")
        self._luck = self._random.random()  # all the chance in the next decision
        self._start()

    def assign(self, worker: str) -> str | None:
        """Pick this arrival's task and take one unit of its budget. None when none is left."""
        if not self._open:
            return None
        tally = self._tallies.get(worker) or Tally(worker, len(self._tasks))
        task, _ = self._pick(tally, self._open)
        self._book(tally, task)
        return self._tasks[task]

    def observe(self, worker: str, task: str, utility: float) -> None:
        """Report the utility, from 0 to 1, of assigned work. It may come late or out of order."""
        tally, index = self._outstanding(worker, task)
        try:
            valid = 0 <= utility <= 1
            value = float(utility)
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise UserError(f"A utility must be a number from 0 to 1, not {utility!r}.")
        tally.observed[index] += 1
        tally.totals[index] += value
        self._on_observe(tally, index, value)

    def release(self, worker: str, task: str) -> None:
        """Report assigned work as abandoned, in place of `observe`. Its unit comes back."""
        tally, index = self._outstanding(worker, task)
        tally.given[index] -= 1
        self._given -= 1
        self._left[index] += 1
        self._open = self._find_open()
        self._on_release(tally, index)

    def choose(self, worker: str, among: Collection[str] | None = None) -> Choice | None:
        """What `assign` would decide if only `among` were on offer. Changes nothing."""
        offered = [i for i in self._open if among is None or self._tasks[i] in among]
        if not offered:
            return None
        tally = self._tallies.get(worker) or Tally(worker, len(self._tasks))
        task, exploring = self._pick(tally, offered)
        estimates, prices = self._named(self._estimates(tally)), self._named(self._prices())
        return Choice(self._tasks[task], exploring, estimates, prices)

    def take(self, worker: str, task: str) -> None:
        """Book one unit of `task`, even past its budget: a recorded event is a fact."""
        index = self._find(task)
        self._book(self._tallies.get(worker) or Tally(worker, len(self._tasks)), index)

    def left(self, task: str) -> int:
        """Units of `task` that can still be given out."""
        return max(0, self._left[self._find(task)])

    @abstractmethod
    def _pick(self, tally: Tally, offered: list[int]) -> tuple[int, bool]:
        """One of `offered` (never empty), and whether it was picked in order to learn."""

    def _estimates(self, tally: Tally) -> Sequence[float]:
        return ()

    def _prices(self) -> Sequence[float]:
        return ()

    def _start(self) -> None:  # noqa: B027
        """Set up a subclass's own state."""

    def _on_take(self, tally: Tally, task: int) -> None:  # noqa: B027
        """Called once a unit is booked."""

    def _on_observe(self, tally: Tally, task: int, utility: float) -> None:  # noqa: B027
        """Called once a utility is in the tally."""

    def _on_release(self, tally: Tally, task: int) -> None:  # noqa: B027
        """Called once a unit is back in its budget."""

    def _any(self, tasks: list[int]) -> int:
        return tasks[int(self._luck * len(tasks))]

    def _best(self, scores: Sequence[float], offered: list[int]) -> int:
        """The offered task with the highest score. Ties break at random."""
        top = float("-inf")
        tied: list[int] = []
        for task in offered:
            score = scores[task]
            if score > top + TIE:
                top, tied = score, [task]
            elif score >= top - TIE:
                tied.append(task)
        return self._any(tied)

    def _book(self, tally: Tally, task: int) -> None:
        self._tallies[tally.worker] = tally
        tally.given[task] += 1
        self._given += 1
        self._left[task] -= 1
        if not self._left[task]:
            self._open = self._find_open()
        self._luck = self._random.random()
        self._on_take(tally, task)

    def _find_open(self) -> list[int]:
        return [task for task, left in enumerate(self._left) if left > 0]

    def _find(self, task: str) -> int:
        index = self._index.get(task)
        if index is None:
            raise UserError(f"There is no task {task!r}. {suggest(str(task), self._tasks)}")
        return index

    def _outstanding(self, worker: str, task: str) -> tuple[Tally, int]:
        index = self._find(task)
        tally = self._tallies.get(worker)
        if tally is None or tally.given[index] == tally.observed[index]:
            raise UserError(
                f"Worker {worker!r} has no unfinished {task!r} task. "
                "Call observe or release once for each task that assign returned."
            )
        return tally, index

    def _named(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self._tasks, values, strict=False))


def _checked_budgets(budgets: Mapping[str, int]) -> list[int]:
    if not isinstance(budgets, Mapping) or not budgets:
        raise UserError("budgets must name at least one task, as in {'de': 100, 'fr': 200}.")
    for task in budgets:
        if not isinstance(task, str):
            raise UserError(f"A task's name must be text, not {task!r}.")
    return [_count(budget, f"The budget of '{task}'") for task, budget in budgets.items()]


def _checked_gamma(gamma: object) -> float:
    if not isinstance(gamma, Real) or not 0 <= float(gamma) <= 1:
        raise UserError(f"gamma must be a number from 0 to 1, such as 0.1, not {gamma!r}.")
    return float(gamma)


def _checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral):
        raise UserError(f"seed must be a whole number, not {seed!r}.")
    return int(seed)


def _count(value: object, what: str) -> int:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else -1.0
    if number < 0 or not number.is_integer():
        raise UserError(f"{what} must be a whole number, 0 or more, not {value!r}.")
    return int(number)
