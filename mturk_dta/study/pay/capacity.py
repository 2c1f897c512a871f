"""Reads a study's present figures, and asks `costs.py` what they allow."""

from mturk_dta.store import queries
from mturk_dta.store.records import Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import costs
from mturk_dta.study.study import Study


def read_tariff(study: Study) -> costs.Tariff:
    block_sets = study.market.terms.sets_per_visit
    return costs.Tariff(
        block_sets=block_sets,
        reward=block_sets * study.settings.pay.reward_cents,
        bonuses={bonus.sets: bonus.cents for bonus in study.settings.reachable_bonuses()},
        fee=study.market.fee,
    )


def worst_case(study: Study, tx: Transaction, pilot: int | None = None) -> costs.WorstCase:
    """The most that the whole study, or a pilot of so many places, can cost."""
    sets = study.settings.count_sets(task.budget for task in tx.find(Task))
    # Every open place may get a short block as the work runs out. So may each worker who runs out
    # of the work that they are able to do.
    fewest = study.source.fewest_sets(tx)
    short_blocks = study.settings.server.window + (-(-sets // fewest) if fewest else 0)
    tariff = read_tariff(study)
    return costs.worst_case(tariff, sets=sets, short_blocks=short_blocks, pilot_places=pilot)


def affordable_places(study: Study, tx: Transaction, places: int, sets_left: int) -> int:
    """How many of `places` may be open at once without any outcome passing the spend cap."""
    cap = study.settings.pay.spend_cap_cents
    if cap is None:
        return places
    tariff, spare = read_tariff(study), cap - tx.header().committed_cents
    if costs.is_far_from_cap(tariff, places=places, spare_cents=spare):
        return places  # which saves counting the workers
    workers = queries.workers_by_sets(tx, below=max(tariff.bonuses, default=0))
    return costs.affordable_places(
        tariff, places=places, sets_left=sets_left, spare_cents=spare, workers=workers
    )


def measure_room(study: Study, tx: Transaction, window: int = 0) -> costs.Room:
    """Look for up to `window` places, and always for one more than are in use."""
    header, work = tx.header(), queries.open_work(tx)
    left = study.settings.count_sets(task.budget - task.completed for task in tx.find(Task))
    pilot = header.pilot_places
    return costs.room(
        read_tariff(study),
        sets_left=left,
        working=work.visits,
        promised=work.promised,
        window=window,
        pilot_left=None if pilot is None else pilot - header.places_used,
        affordable=lambda places: affordable_places(study, tx, places, left),
    )
