"""Deals task sets, and keeps budgets, batches and the policy's events in step with them.

The states of an arrival, which is one task set given to one worker:

    open --(its answers count)--> confirmed
     | ^                             ^
     v |                             | its answers count, and its budget is still free
    released ------------------------+
                                     | its answers count, but its budget has gone to someone else
                                     v
                                  surplus

An open arrival holds one unit of its task's budget. It is released when its worker leaves, and is
open again if they come back while that unit is free. Surplus work is paid and kept, but counts
toward no budget. An arrival that its worker passes up, having skipped most of it, is released for
good: its state is `passed`.
"""

from typing import Literal

from mturk_dta.policies import Choice
from mturk_dta.store.records import (
    Arrival,
    Batch,
    ChoiceRecord,
    Event,
    EventKind,
    Page,
    Task,
    Visit,
    Worker,
)
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study


def any_budget(tx: Transaction) -> bool:
    return any(task.free for task in tx.find(Task))


def open_tasks(
    study: Study, tx: Transaction, worker: Worker, *, promised: bool = False
) -> list[str]:
    """The tasks with budget left to give this worker. A `promised` set is kept if it can be."""
    free = [
        task.name for task in tx.find(Task) if task.free or (promised and task.taken < task.budget)
    ]
    return study.source.open_tasks(tx, worker.id, free, promised=promised)


def deal(
    study: Study, tx: Transaction, visit: Visit, tasks: list[str], displaced: Arrival | None = None
) -> Arrival:
    """Give the visit its next task set, from `tasks`, and hold the budget for it."""
    replaced = {p.task: p for p in tx.find(Page, arrival_id=displaced.id)} if displaced else {}
    reasons = None
    if study.settings.mode == "assign":
        choice = study.assigner.choose(visit.worker_id, tasks)
        task = choice.task if choice else tasks[0]  # the policy has yet to hear of a release
        # We cannot tell which of two claims on a place is true. If both have the same task, the
        # budget comes out right whichever the marketplace confirms.
        inherited = [each for each in replaced if each in tasks]
        tasks = inherited or [task]
        reasons = _describe_choice(choice, bool(inherited))
    arrival = tx.add(
        Arrival(
            visit_id=visit.id, worker_id=visit.worker_id, choice=reasons, started_at=study.now()
        )
    )
    seeds = {task: int(study.sign(f"page {arrival.id} {task}"), 16) for task in tasks}
    for task in sorted(tasks, key=lambda task: seeds[task] % 2**32):  # in random order
        made = study.source.deal(tx, visit.worker_id, task, seeds[task] >> 32, replaced.get(task))
        page = Page(
            arrival_id=arrival.id,
            worker_id=visit.worker_id,
            task=task,
            content=made.content,
            batch_id=made.batch_id,
        )
        _move_budget(tx, tx.add(page), "take")
    return arrival


def _describe_choice(choice: Choice | None, inherited: bool) -> ChoiceRecord:
    """What the dashboard shows when asked why an arrival got its task."""
    record = ChoiceRecord(exploring=bool(choice and choice.exploring), inherited=inherited)
    if choice:
        record["estimates"] = {task: round(each, 4) for task, each in choice.estimates.items()}
        record["prices"] = {task: round(each, 4) for task, each in choice.prices.items()}
    return record


def can_hold_budget(tx: Transaction, arrival: Arrival) -> bool:
    """Does the arrival hold its budget, or could it have that budget back?"""
    if arrival.state != "released":
        return arrival.state == "open"
    tasks = {task.name: task for task in tx.find(Task)}
    return all(
        tasks[page.task].taken < tasks[page.task].budget
        and (page.batch_id is None or tx.get(Batch, page.batch_id).free > 0)
        for page in tx.find(Page, arrival_id=arrival.id)
    )


def hold_budget(tx: Transaction, arrival: Arrival) -> None:
    """Open a released arrival again. Ask `can_hold_budget` first."""
    if arrival.state == "released":
        for page in tx.find(Page, arrival_id=arrival.id):
            _move_budget(tx, page, "take")
        tx.update(arrival, state="open")


def release(tx: Transaction, arrival: Arrival) -> None:
    for page in tx.find(Page, arrival_id=arrival.id):
        _move_budget(tx, page, "release")
    tx.update(arrival, state="released")


def pass_up(tx: Transaction, arrival: Arrival) -> None:
    """The worker could answer too little of it, and will have another in its place."""
    if arrival.state == "open":
        release(tx, arrival)
    tx.update(arrival, state="passed")


def complete(tx: Transaction, arrival: Arrival) -> None:
    """Count confirmed work toward its budgets, and let the policy learn from it."""
    if not can_hold_budget(tx, arrival):
        for page in tx.find(Page, arrival_id=arrival.id):
            _add_event(tx, page, "unscored")
        tx.update(arrival, state="surplus")
        return
    hold_budget(tx, arrival)
    for page in tx.find(Page, arrival_id=arrival.id):
        tx.increase(Task, "completed", 1, name=page.task)
        _add_event(tx, page, "unscored" if page.utility is None else "observe")
    tx.update(arrival, state="confirmed")


def buy_again(tx: Transaction, page: Page, wanted: bool) -> None:
    """Raise the budget to replace a confirmed page, or take that back if it is still unspent."""
    (task,), step = tx.find(Task, name=page.task), 1 if wanted else -1
    batch = tx.get(Batch, page.batch_id) if page.batch_id else None
    is_unspent = task.taken < task.budget and (batch is None or batch.free > 0)
    if wanted != bool(page.bought_again) and (wanted or is_unspent):
        tx.update(task, budget=task.budget + step, bought_again=task.bought_again + step)
        tx.update(page, bought_again=int(wanted))
        if batch:
            tx.update(batch, free=batch.free + step)


def _move_budget(tx: Transaction, page: Page, kind: Literal["take", "release"]) -> None:
    step = 1 if kind == "take" else -1
    tx.increase(Task, "taken", step, name=page.task)
    if page.batch_id is not None:
        tx.increase(Batch, "free", -step, id=page.batch_id)
    _add_event(tx, page, kind)


def _add_event(tx: Transaction, page: Page, kind: EventKind) -> None:
    utility = page.utility if kind == "observe" else None
    tx.add(
        Event(kind=kind, worker_id=page.worker_id, task=page.task, utility=utility, page_id=page.id)
    )
