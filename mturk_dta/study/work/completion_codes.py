"""Makes sure that people on a link get their completion code before the server exits.

Where a study asks for a number of task sets, the code is held back until they are done. If the
study ends while someone is between two of them, they see it only by asking for the next one.
"""

from mturk_dta.markets.base import Claim, Exit, LifeCycle
from mturk_dta.store import history
from mturk_dta.store.records import Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study
from mturk_dta.study.work import admission

_LONGEST_WAIT_SECONDS = 600


def note_shown(study: Study, claim: Claim, way_out: Exit) -> None:
    if way_out.code and study.life_cycle is LifeCycle.DIRECT:
        with study.db.write() as tx:
            if (worker := tx.first(Worker, name=claim.worker)) and not worker.code_shown_at:
                tx.update(worker, code_shown_at=study.now())


def without_code(study: Study, tx: Transaction, since: float = 0) -> list[Worker]:
    """Those who have answered a task set since that time, and have not seen the study's code."""
    if study.life_cycle is not LifeCycle.DIRECT or not study.market.exit(Claim(worker="")).code:
        return []
    workers = history.workers_without_code(tx, since)
    return [each for each in workers if not admission.is_excluded(study, each.name, each)]


def is_anyone_expected(study: Study, tx: Transaction) -> bool:
    """Has someone without the code been here so lately that they may be about to come for it?"""
    patience = min(study.market.terms.visit_seconds, _LONGEST_WAIT_SECONDS)
    return bool(without_code(study, tx, since=study.now() - patience))
