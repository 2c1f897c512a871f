"""What an operator can do to a study, from the command line or the dashboard.

Each function returns a sentence that says what it did.
"""

from typing import Literal

from mturk_dta.errors import UserError
from mturk_dta.markets.link import is_name
from mturk_dta.store.records import Arrival, Header, Page, StudyState, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import dealing

_SAID = {
    "paused": "Paused. People who are working can finish, and are paid.",
    "recruiting": "Recruiting again.",
    "stopped": "Recruiting has stopped. People who are working can finish, and are paid.",
}


def set_state(study: Study, state: StudyState) -> str:
    with study.db.write() as tx:
        header = tx.header()
        if header.outcome == "complete":
            return "The study is already complete."
        if state == "paused" and header.state == "stopped":
            raise UserError("the study is stopped. Use `resume` to recruit again.")
        tx.update(header, state=state, outcome=None, pause_reason=None)
    return _SAID[state]


def set_blocked(study: Study, name: str, blocked: bool) -> str:
    name = name.strip()
    if not is_name(name):
        raise UserError("that is not a worker's id. Copy it from the dashboard or the marketplace.")
    with study.db.write() as tx:
        known = tx.first(Worker, name=name)
        worker = known or (tx.add(Worker(name=name)) if blocked else find_worker(tx, name))
        tx.update(worker, blocked_at=study.now() if blocked else None)
    if not blocked:
        return f"{name} may take part again."
    note = "What they have begun is still paid." if known else "Nobody with that id has come yet."
    return f"{name} is blocked from this study. {note}"


def set_excluded(study: Study, name: str, excluded: bool) -> str:
    """Set a worker's answers aside, buy them again and block the worker, or undo all three."""
    with study.db.write() as tx:
        worker, moment = find_worker(tx, name), study.now() if excluded else None
        if not (excluded or worker.excluded_at):
            raise UserError(f"{worker.name} is not excluded.")
        tx.update(worker, excluded_at=moment, blocked_at=moment)
        pages = tx.find(Page, worker_id=worker.id)
        pages = [page for page in pages if tx.get(Arrival, page.arrival_id).state == "confirmed"]
        for page in pages:
            dealing.buy_again(tx, page, wanted=excluded)
        tx.increase(Header, "revision", 1)
        tx.update(tx.header(), outcome=None)
    if excluded:
        return (
            f"{worker.name} is excluded and blocked. Their answers are left out of the results, "
            "and will be bought again. Their pay stands."
        )
    return f"The answers of {worker.name} count again, and they may take part again."


def run_command(header: Header) -> str:
    """The `run` that carries on as the last one did, so that a pilot stays a pilot."""
    pilot = "" if header.pilot_places is None else f" --pilot {header.pilot_places}"
    return "run" + " --live" * header.real_money + pilot


def waits_for(study: Study, needs: Literal["recruiting", "paying"]) -> str:
    """A sentence that names the command for which a decision waits, if it waits for one."""
    if study.db.leadership.anyone_is_serving() or (needs == "paying" and not study.market.payer):
        return ""
    with study.db.read() as tx:
        header = tx.header()
    if needs == "recruiting":
        return (
            f"The study is not running, so this takes effect at the next `{run_command(header)}`."
        )
    live = " --live" * header.real_money
    return f"The study is not running. `settle{live}` carries this out, and recruits nobody."


def find_worker(tx: Transaction, name: str) -> Worker:
    worker = tx.first(Worker, name=name.strip()) if is_name(name.strip()) else None
    if worker is None:
        raise UserError(
            f"no worker '{name}' has come to this study. `export --identified` lists the real ids."
        )
    return worker
