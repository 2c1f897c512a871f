"""Removes one person's answers and identity, and leaves budgets and accounts as they were."""

import secrets

from mturk_dta.errors import UserError
from mturk_dta.markets.link import is_name, tidy_name
from mturk_dta.store import queries
from mturk_dta.store.records import Arrival, Event, Header, Invite, Page, Skip, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.admin.actions import find_worker
from mturk_dta.study.study import Study
from mturk_dta.study.work import visits


def consequences(study: Study, name: str) -> list[str]:
    """What follows from forgetting this person, in sentences. Raises if it cannot be done now."""
    with study.db.read() as tx:
        worker = _find(tx, name)
    name, rules = tidy_name(name), study.settings.workers
    said = []
    if worker and worker.blocked_at:
        said.append(
            "Their block is lifted, since nothing is left to know them by. To keep them out, "
            "`block` them again, which stores their id and nothing else."
        )
    if worker and worker.sets:
        said.append(
            "If they come back they count as new: they can earn each bonus again, do their share "
            "of task sets again, and be shown the same items again."
        )
    if name in rules.allow or name in rules.block:
        said.append("study.toml still lists their id under [workers]. Remove it there.")
    return said


def forget(study: Study, name: str) -> str:
    warnings = consequences(study, name)
    with study.db.write() as tx:
        worker, alias = _find(tx, name), f"forgotten-{secrets.token_hex(4)}"
        name = worker.name if worker else tidy_name(name)
        # A link's token and its place among the others would both show whose it was.
        tx.delete(Invite, name=name)
        header = tx.header()
        lists = header.settings["workers"]
        for kind in ("allow", "block"):
            lists[kind] = [alias if each == name else each for each in lists[kind]]
        tx.update(header, settings=header.settings)
        if worker:
            _erase_work(tx, worker)
            _erase_identity(study, tx, worker, alias)
    study.db.scrub()
    done = "Their name and their link are gone."
    if worker:
        done = (
            f"The worker's id and their answers to {worker.sets} task sets are gone; the amounts "
            "paid remain."
        )
    rest = "Delete them from any roster, earlier export, payout sheet and backup yourself."
    return " ".join([done, *warnings, rest])


def _find(tx: Transaction, name: str) -> Worker | None:
    """The worker, or None for someone who was invited and never came."""
    name = tidy_name(name)
    if is_name(name) and tx.first(Invite, name=name) and not tx.first(Worker, name=name):
        return None
    worker = find_worker(tx, name)
    states = {visit.state for visit in tx.find(Visit, worker_id=worker.id)}
    if "open" in states:
        raise UserError(f"{worker.name} is working now. Block them, and try again afterwards.")
    if "waiting" in states:
        raise UserError(f"a submission of {worker.name} waits for you. Decide it with `review`.")
    if any(payment.state != "paid" for payment in queries.payments_to(tx, worker.id)):
        raise UserError(f"{worker.name} is still owed money. Pay it first: see `payments`.")
    return worker


def _erase_work(tx: Transaction, worker: Worker) -> None:
    for page in tx.find(Page, worker_id=worker.id):
        tx.update(page, answers=None, utility=None)
    for arrival in tx.find(Arrival, worker_id=worker.id):
        tx.update(arrival, choice=None)  # its estimates come from their scores
    tx.delete(Skip, worker_id=worker.id)
    tx.increase(Header, "revision", 1)
    # The rows stay. SQLite would give a deleted row's id to the next event, which a running
    # server would then skip as one that it had seen.
    for event in tx.find(Event, worker_id=worker.id, kind="observe"):
        tx.update(event, kind="unscored", utility=None)


def _erase_identity(study: Study, tx: Transaction, worker: Worker, alias: str) -> None:
    for visit in tx.find(Visit, worker_id=worker.id):
        # A key made from their id could be tried against a roster. The loop and the audit must
        # still know a submission that the marketplace lists, and do so by its own id alone.
        is_listed = visit.posting_id and visit.assignment and visit.state != "lapsed"
        key = visits.keys_of(study, visit.assignment, "")[1] if is_listed else secrets.token_hex(16)
        if visit.assignment:
            tx.update(visit, key=key, assignment="")
    for payment in queries.payments_to(tx, worker.id):
        tx.update(payment, reason="", ticket=None, note=None)
    tx.update(worker, name=alias, blocked_at=None, forgotten_at=study.now())
