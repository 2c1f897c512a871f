"""Where a study stands: work, money, and what needs the operator."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from mturk_dta.store import history, queries
from mturk_dta.store.records import Task, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.polling import pauses
from mturk_dta.study.reports.attention import read_attention
from mturk_dta.study.reports.waiting import Waiting, read_waiting
from mturk_dta.study.study import Study


@dataclass(frozen=True)
class TaskStatus:
    budget: int
    completed: int
    mean_utility: float | None


@dataclass(frozen=True)
class Paid:
    rewards: int
    bonuses: int  # all that is not a reward: threshold bonuses, part blocks and extras
    fees: int


@dataclass(frozen=True, kw_only=True)
class Status:
    """Its fields are the keys of `status --json`."""

    state: str
    running: bool  # a process is serving the study now
    completed: int
    in_progress: int
    workers: int
    stopped_workers: int  # who get no more work, since their answers added too little
    spared_sets: int  # of the budget, which are not needed as things stand
    mean_utility: float | None
    tasks: dict[str, TaskStatus]
    currency: str
    paid_cents: Paid
    owed_cents: int  # without fees; includes what is doubtful
    doubtful_cents: int
    committed_cents: int  # paid and owed, with fees: what the cap is measured against
    spend_cap_cents: int | None
    median_hourly_cents: int | None  # from rewards alone
    waiting: list[Waiting]
    attention: list[str]


@dataclass(frozen=True)
class OpenPayment:
    key: str
    state: str
    worker: str
    cents: int
    evidence: str | None


def read_status(study: Study, tx: Transaction) -> Status:
    header, terms = tx.header(), study.market.terms
    utilities = history.utility_by_task(tx)
    arrivals = history.arrivals_by_state(tx)
    paid: Counter[str] = Counter()
    unpaid: Counter[str] = Counter()
    for state, kind, _, cents, fees in history.ledger_totals(tx):
        if state == "paid":
            paid.update({"rewards" if kind == "reward" else "bonuses": cents, "fees": fees})
        else:
            unpaid[state] += cents
    running, waiting = study.db.leadership.anyone_is_serving(), read_waiting(study, tx)
    return Status(
        state=header.outcome or (header.state if header.started_at else "planned"),
        running=running,
        completed=arrivals.get("confirmed", 0),
        in_progress=arrivals.get("open", 0),
        workers=history.active_workers(tx),
        stopped_workers=history.stopped_workers(tx),
        spared_sets=study.settings.count_sets(task.spared for task in tx.find(Task)),
        mean_utility=_mean(*map(sum, zip((0, 0.0), *utilities.values(), strict=True))),
        tasks={
            task.name: TaskStatus(
                task.budget, task.completed, _mean(*utilities.get(task.name, (0, 0)))
            )
            for task in tx.find(Task)
        },
        currency=terms.currency,
        paid_cents=Paid(paid["rewards"], paid["bonuses"], paid["fees"]),
        owed_cents=unpaid.total(),
        doubtful_cents=unpaid["doubtful"],
        committed_cents=header.committed_cents,
        spend_cap_cents=study.settings.pay.spend_cap_cents,
        median_hourly_cents=pauses.median_hourly_cents(study, tx),
        waiting=waiting,
        attention=read_attention(study, tx, running=running, waiting=waiting),
    )


def open_payments(tx: Transaction) -> list[OpenPayment]:
    """Everything that is not paid, with the doubtful first."""
    names = {worker.id: worker.name for worker in tx.find(Worker)}
    return [
        OpenPayment(each.key, each.state, names[each.worker_id], each.cents, each.note)
        for each in sorted(queries.unpaid(tx), key=lambda each: each.state != "doubtful")
    ]


def routing(study: Study, tx: Transaction) -> dict[str, dict[str, tuple[int, float]]]:
    """Who was sent where: for each group of workers and task, the pages done and mean utility.

    The groups are the priming groups or, without those, the task at which a worker did best. With
    one task there was nowhere else to be sent, so there are no groups.
    """
    if len(tx.find(Task)) < 2:
        return {}
    rows = history.utility_by_worker(tx)
    best: dict[int, tuple[float, str]] = {}
    for worker, task, count, total in rows:
        best[worker] = max(best.get(worker, (0.0, "")), (total / count, task))
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for worker, task, count, total in rows:
        priming = study.source.priming(worker)
        group = f"primed on {priming}" if priming else f"best at {best[worker][1]}"
        counts[group][task] += count
        totals[group, task] += total
    return {
        group: {task: (count, totals[group, task] / count) for task, count in counts[group].items()}
        for group in sorted(counts)
    }


def _mean(count: float, total: float) -> float | None:
    return total / count if count else None
