"""Reads a study's present figures, and asks `costs.py` what they allow."""

from mturk_dta.store import queries
from mturk_dta.store.records import Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import bonuses, costs
from mturk_dta.study.study import Study


def read_tariff(study: Study, tx: Transaction) -> costs.Tariff:
    block_sets = study.market.terms.sets_per_visit
    return costs.Tariff(
        block_sets=block_sets,
        reward=block_sets * study.settings.pay.reward_cents,
        bonuses={bonus.sets: bonus.cents for bonus in bonuses.reachable(study, tx)},
        fee=study.market.fee,
    )


def worst_case(study: Study, tx: Transaction, pilot: int | None = None) -> costs.WorstCase:
    """The most that the whole study, or a pilot of so many places, can cost."""
    sets = study.settings.count_sets(task.budget for task in tx.find(Task))
    # Every open place may get a short block as the work runs out. So may each worker who runs out
    # of the work that they are able to do, or reaches a limit that is not a whole number of blocks.
    fewest = study.source.fewest_sets(tx)
    tariff, limit = read_tariff(study, tx), study.settings.workers.max_sets
    short_blocks = study.settings.server.window + (-(-sets // fewest) if fewest else 0)
    if limit and limit % tariff.block_sets:
        short_blocks += sets // limit
    return costs.worst_case(tariff, sets=sets, short_blocks=short_blocks, pilot_places=pilot)


def affordable_places(
    study: Study, tx: Transaction, places: int, sets_left: int, sets_used: int = 0
) -> int:
    """How many of `places` may be open at once without any outcome passing the spend cap."""
    cap = study.settings.pay.spend_cap_cents
    if cap is None:
        return places
    tariff = read_tariff(study, tx)
    # The marketplace approves a waiting submission by itself in the end, so its cost is set aside.
    spare = cap - tx.header().committed_cents - queries.count_waiting(tx) * tariff.place_cost
    if places * tariff.dearest_place <= spare:
        return places  # far from the cap, with no need to count the workers
    workers = queries.workers_by_sets(tx, below=max(tariff.bonuses, default=0))
    return costs.affordable_places(
        tariff,
        places=places,
        sets_left=sets_left,
        spare_cents=spare,
        workers=workers,
        sets_used=sets_used,
    )


def most_committed(study: Study, tx: Transaction) -> int:
    """The most that the ledger can come to if no further place is opened."""
    places = queries.places_on_offer(tx) + queries.open_work(tx).visits + queries.count_waiting(tx)
    return tx.header().committed_cents + places * read_tariff(study, tx).dearest_place


def excuse(tx: Transaction, cents: int) -> None:
    """Have the audit allow this much, which was spent or promised under another spend cap."""
    header = tx.header()
    tx.update(header, excused_cents=max(header.excused_cents, cents))


def measure_room(study: Study, tx: Transaction, window: int = 0) -> costs.Room:
    """Look for up to `window` places, and always for one more than are in use."""
    header, work = tx.header(), queries.open_work(tx)
    left = study.settings.count_sets(task.unfinished for task in tx.find(Task))
    pilot, block = header.pilot_places, study.market.terms.sets_per_visit
    used = work.visits * block - work.promised
    return costs.room(
        block,
        sets_left=left,
        working=work.visits,
        promised=work.promised,
        window=window,
        pilot_left=None if pilot is None else pilot - header.places_used,
        affordable=lambda places: affordable_places(study, tx, places, left, used),
    )
