"""Which of a study's bonuses can be reached. The others are neither shown nor priced."""

from mturk_dta.store import queries
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.settings import Bonus
from mturk_dta.study.study import Study


def most_sets_each(study: Study, tx: Transaction) -> int:
    """The most task sets that any one worker can do in the whole study."""
    most, limit = study.source.most_sets_each(tx), study.settings.workers.max_sets
    if limit is None or limit >= most:
        return most
    return max(limit, queries.most_sets_promised(tx))  # a promise outlasts a lowered limit


def reachable(study: Study, tx: Transaction) -> list[Bonus]:
    """The bonuses that somebody could earn, at some point in the study."""
    if not study.settings.pay.bonuses:
        return []
    most = most_sets_each(study, tx)
    return [bonus for bonus in study.settings.pay.bonuses if bonus.sets <= most]


def for_worker(study: Study, tx: Transaction, worker_id: int, sets: int) -> list[Bonus]:
    """The bonuses that a worker with so many task sets has earned, or could yet earn.

    A worker who has yet to come has the id 0.
    """
    pay, limit = study.settings.pay, study.settings.workers.max_sets
    if not pay.bonuses or pay.bonuses[-1].sets <= sets:
        return pay.bonuses
    header, block = tx.header(), study.market.terms.sets_per_visit
    wanted = pay.bonuses[-1].sets - sets
    more = study.source.sets_open_to(tx, worker_id, wanted)
    if more < wanted:
        more += queries.held_sets(tx, worker_id)
    if limit is not None:
        more = min(more, limit - sets)
    if header.pilot_places is not None:  # in a pilot each worker gets one place
        more = min(more, block - sets)
    if pay.spend_cap_cents is not None and pay.reward_cents:
        spare = pay.spend_cap_cents - header.committed_cents
        set_cost = pay.reward_cents + study.market.fee(block * pay.reward_cents) // block
        more = min(more, spare // set_cost)
    return [bonus for bonus in pay.bonuses if bonus.sets <= sets + max(0, more)]
