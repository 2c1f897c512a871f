"""The figures on a study's dashboard, read from the database alone: no policy and no market."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from mturk_dta.store import history, trends
from mturk_dta.store.records import PaymentState, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.store.trends import ArrivalLine, LedgerLine, Skill, Stretch
from mturk_dta.study.pay import bonuses, capacity
from mturk_dta.study.reports.status import Status, read_status
from mturk_dta.study.settings import Bonus
from mturk_dta.study.study import Study
from mturk_dta.study.work import crowd_size

_STRETCHES = 20
_LEAST_PAGES = 20  # behind each point of one task's line
_PACE_SETS = 200
_MAP_WORKERS = 38
_LIST_ROWS = 8
_MOST_FLAGGED = 50  # of doubtful payments, and of blocked workers
_UNPAID_FIRST: tuple[PaymentState, ...] = ("sending", "owed", "paid")


@dataclass(frozen=True)
class Point:
    arrival: float  # the middle of its stretches
    mean: float


@dataclass(frozen=True, kw_only=True)
class Trend:
    """Quality through the study, in stretches of consecutive arrivals."""

    arrivals: int
    width: int
    overall: list[Point]
    tasks: dict[str, list[Point]]
    exploring: list[Point]  # the share of pages given in order to learn


@dataclass(frozen=True, kw_only=True)
class Overview:
    read_at: float
    status: Status
    sets: int  # in the whole study
    worst_case_cents: int
    rehearsal: bool  # on a marketplace whose money is not real
    can_fill: bool  # the people who may come are enough for the work that is left
    bonuses: list[Bonus]  # those that somebody can reach
    seconds_left: float | None
    median_seconds: float | None  # of a visit
    hasty: bool  # work takes under a tenth of its planned time, as a simulated crowd's does
    prices: dict[str, float]
    trend: Trend


@dataclass(frozen=True, kw_only=True)
class Roll:
    """The part of the dashboard that names workers. The report is never given it."""

    skills: list[tuple[Worker, dict[str, Skill]]]
    arrivals: list[ArrivalLine]
    ledger: list[LedgerLine]
    blocked: list[Worker]


def read_overview(study: Study, tx: Transaction) -> Overview:
    header, status, worst = tx.header(), read_status(study, tx), capacity.worst_case(study, tx)
    can_fill = crowd_size.find_shortage(study, tx) is None
    under_way = status.running and status.state == "recruiting" and can_fill
    median = history.median_seconds(tx)
    planned = study.settings.pay.seconds_per_set * study.market.terms.sets_per_visit
    return Overview(
        read_at=study.now(),
        status=status,
        sets=worst.sets,
        worst_case_cents=worst.total,
        rehearsal=study.market.payer is not None
        and not (header.real_money if header.started_at else study.market.terms.real_money),
        can_fill=can_fill,
        bonuses=bonuses.reachable(study, tx),
        seconds_left=_seconds_left(study, tx, status, worst.sets) if under_way else None,
        median_seconds=median,
        hasty=median is not None and median < planned / 10,
        prices=_prices(tx),
        trend=_trend(tx),
    )


def read_roll(tx: Transaction) -> Roll:
    busiest = tx.select(
        Worker,
        "WHERE sets > 0 AND forgotten_at IS NULL ORDER BY sets DESC, id LIMIT :most",
        most=_MAP_WORKERS,
    )
    blocked = "WHERE blocked_at IS NOT NULL ORDER BY blocked_at DESC LIMIT :most"
    skills = [(worker, trends.skills(tx, worker.id)) for worker in list(busiest)]
    return Roll(
        skills=[(worker, own) for worker, own in skills if own],
        arrivals=trends.arrival_lines(tx, _LIST_ROWS),
        ledger=read_ledger(tx, _LIST_ROWS),
        blocked=list(tx.select(Worker, blocked, most=_MOST_FLAGGED)),
    )


def read_ledger(tx: Transaction, rows: int, worker_id: int | None = None) -> list[LedgerLine]:
    """The doubtful payments, then `rows` others, of which the unpaid come first."""
    others = [
        line for state in _UNPAID_FIRST for line in trends.ledger_lines(tx, state, rows, worker_id)
    ]
    return trends.ledger_lines(tx, "doubtful", _MOST_FLAGGED, worker_id) + others[:rows]


def _seconds_left(study: Study, tx: Transaction, status: Status, planned: int) -> float | None:
    """At the recent pace. It is measured up to now, so a lull lengthens the forecast."""
    header, answered = tx.header(), trends.latest_answers(tx, _PACE_SETS)
    if len(answered) < 3:
        return None
    sets: float = planned - status.completed
    if status.spend_cap_cents is not None and status.committed_cents:
        sets = min(sets, status.completed * (status.spend_cap_cents / status.committed_cents - 1))
    if header.pilot_places is not None:
        places = header.pilot_places - header.places_used
        sets = min(sets, places * study.market.terms.sets_per_visit)
    return max(0, sets) * max(0.0, study.now() - min(answered)) / (len(answered) - 1)


def _prices(tx: Transaction) -> dict[str, float]:
    choices = trends.latest_choices(tx, 20)
    return next((choice["prices"] for choice in choices if choice.get("prices")), {})


def _trend(tx: Transaction) -> Trend:
    arrivals = trends.last_arrival(tx)
    width = max(5, -(-arrivals // _STRETCHES))
    by_number: dict[int, list[Stretch]] = defaultdict(list)
    by_task: dict[str, list[Stretch]] = defaultdict(list)
    for stretch in trends.stretches(tx, width):
        by_number[stretch.number].append(stretch)
        by_task[stretch.task].append(stretch)

    def middle(stretch: Stretch) -> float:
        return (stretch.number * width + min((stretch.number + 1) * width, arrivals)) / 2

    def point(pool: list[Stretch], total: float) -> Point:
        pages = _pages(pool)
        return Point(sum(middle(each) * each.pages for each in pool) / pages, total / pages)

    def line(groups: Iterable[list[Stretch]], least: int) -> list[Point]:
        return [point(pool, sum(each.utility for each in pool)) for pool in _pool(groups, least)]

    return Trend(
        arrivals=arrivals,
        width=width,
        overall=line(by_number.values(), width // 2),
        tasks={task: line(([each] for each in own), _LEAST_PAGES) for task, own in by_task.items()},
        exploring=[point(own, sum(each.exploring for each in own)) for own in by_number.values()],
    )


def _pool(groups: Iterable[list[Stretch]], least: int) -> list[list[Stretch]]:
    """Join neighbours until each has `least` pages, so that a handful of pages draws no spike."""
    pools: list[list[Stretch]] = []
    for group in groups:
        if not pools or _pages(pools[-1]) >= least:
            pools.append([])
        pools[-1] += group
    if len(pools) > 1 and _pages(pools[-1]) < least:
        pools[-2:] = [pools[-2] + pools[-1]]
    return pools


def _pages(pool: list[Stretch]) -> int:
    return sum(each.pages for each in pool)
