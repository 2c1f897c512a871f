"""Gives a study a long, simulated history, in bulk."""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from mturk_dta.store.records import (
    Arrival,
    Event,
    Page,
    Payment,
    Posting,
    Record,
    Task,
    Visit,
    Worker,
)
from mturk_dta.study.study import Study


def worker_name(number: int) -> str:
    return f"ASIMULATED{number}"


def fill(study: Study, arrivals: int, workers: int) -> None:
    """For a study that nobody has come to. On a marketplace the sets are paid; otherwise, owed."""
    chance, ids = random.Random(0), range(1, workers + 1)
    comers = [*ids, *chance.choices(ids, [n**-0.7 for n in ids], k=arrivals - workers)]
    tasks, sets = list(study.settings.budgets), Counter(comers)
    rows: dict[type[Record], list[Record]] = defaultdict(list)
    done: Counter[str] = Counter()
    for number, worker in enumerate(comers, 1):
        task = tasks[number % len(tasks)]
        done[task] += 1
        figures = {name: round(chance.random(), 4) for name in tasks}
        choice = {"estimates": figures, "prices": figures, "exploring": number < arrivals / 10}
        moment = time.time() - 2 * (arrivals - number) - 30
        for row in _one_set(study, number, worker, task, choice, moment, chance):
            rows[type(row)].append(row)
    with study.db.write() as tx:
        tx.add_all([Worker(name=worker_name(n), sets=sets[n], consented_at=1) for n in ids])
        for records in rows.values():
            tx.add_all(records)
        for each in tx.find(Task):
            tx.update(each, taken=done[each.name], completed=done[each.name])
        cost = 5 + study.market.fee(5)
        tx.update(tx.header(), committed_cents=cost * arrivals, places_used=arrivals)


def _one_set(
    study: Study,
    n: int,
    worker: int,
    task: str,
    choice: dict[str, Any],
    at: float,
    chance: random.Random,
) -> Iterator[Record]:
    posted, utility = study.market.board is not None, chance.randint(6 + worker % 5, 16) / 16
    if posted:
        yield Posting(key=f"k{n}", market_id=f"H{n}", places=1, used=1, sent_at=at, closed_at=at)
    yield Visit(
        worker_id=worker, key=str(n), posting_id=n if posted else None, assignment=str(n), size=1,
        done=1, state="accepted", started_at=at, seconds=chance.uniform(15, 45),
    )  # fmt: skip
    yield Arrival(
        worker_id=worker, visit_id=n, state="confirmed", started_at=at, answered_at=at + 30,
        choice=choice | {"inherited": False},
    )  # fmt: skip
    yield Page(
        worker_id=worker, arrival_id=n, task=task, content={"seed": f"{n:056x}"},
        answers=["A"] * 16, utility=utility,
    )  # fmt: skip
    yield Payment(
        worker_id=worker, key=f"reward-{n}", kind="reward", visit_id=n, cents=5, owed_at=at + 30,
        fee_cents=study.market.fee(5), reason="Thank you.", state="paid" if posted else "owed",
    )  # fmt: skip
    yield Event(worker_id=worker, kind="take", task=task)
    yield Event(worker_id=worker, kind="observe", task=task, utility=utility)
