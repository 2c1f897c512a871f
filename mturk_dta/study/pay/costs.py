"""The most that a study, or the work now open in it, can cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mturk_dta.store import queries
from mturk_dta.store.records import Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.study import Study


@dataclass(frozen=True)
class WorstCase:
    sets: int
    rewards: int
    reward_fees: int
    bonuses: int
    bonus_fees: int

    @property
    def total(self) -> int:
        return self.rewards + self.reward_fees + self.bonuses + self.bonus_fees


def count_sets(study: Study, per_task: Sequence[int]) -> int:
    """How many task sets it takes to do each task so many times."""
    return max(per_task, default=0) if study.settings.mode == "collect" else sum(per_task)


def worst_case(study: Study, tx: Transaction, pilot: int | None = None) -> WorstCase:
    """Every budget filled, by just the crowd that earns the most in bonuses."""
    sets = count_sets(study, [task.budget for task in tx.find(Task)])
    block = study.market.terms.sets_per_visit
    # A short block is paid in full. Allow for a whole window of them as the work runs out, and
    # for one from each worker who runs out of what they may do.
    fewest = study.source.fewest_sets(tx)
    short = study.settings.server.window + (-(-sets // fewest) if fewest else 0)
    places = min(sets, -(-sets // block) + short)
    if pilot is not None and pilot < places:
        places, sets = pilot, min(sets, pilot * block)
    reward, fee = _place_cost(study)
    ladder = _bonus_ladder(study)
    with_fees = most_bonus(sets, ladder, {})
    bare = {bonus.sets: bonus.cents for bonus in study.settings.reachable_bonuses()}
    bonuses = most_bonus(sets, bare, {})
    return WorstCase(sets, places * reward, places * fee, bonuses, with_fees - bonuses)


def affordable(study: Study, tx: Transaction, places: int, sets_left: int) -> int:
    """How many of `places` may be open at once without any outcome passing the spend cap."""
    cap = study.settings.pay.spend_cap_cents
    if cap is None:
        return places
    spare = cap - tx.header().committed_cents
    cost, ladder = sum(_place_cost(study)), _bonus_ladder(study)
    block = study.market.terms.sets_per_visit
    if places * (cost + block * max(ladder.values(), default=0)) <= spare:
        return places  # far from the cap, with no need to look at the workers
    workers = queries.workers_by_sets(tx, below=max(ladder, default=0))
    most = _most_bonus_table(min(places * block, sets_left), ladder, workers)
    while places > 0 and places * cost + most[min(places * block, sets_left)] > spare:
        places -= 1
    return places


def _place_cost(study: Study) -> tuple[int, int]:
    reward = study.settings.pay.reward_cents * study.market.terms.sets_per_visit
    return reward, study.market.fee(reward)


def _bonus_ladder(study: Study) -> dict[int, int]:
    """The cost with its fee of each bonus that a worker can reach, by threshold."""
    bonuses = study.settings.reachable_bonuses()
    return {bonus.sets: bonus.cents + study.market.fee(bonus.cents) for bonus in bonuses}


def most_bonus(sets: int, ladder: Mapping[int, int], workers: Mapping[int, int]) -> int:
    """The most that `sets` more task sets can earn in bonuses.

    `workers` counts those who have done some sets already; new ones are without number.
    """
    return int(_most_bonus_table(sets, ladder, workers)[sets])


def _most_bonus_table(
    sets: int, ladder: Mapping[int, int], workers: Mapping[int, int]
) -> NDArray[np.int64]:
    """`most_bonus` for 0 to `sets` sets: a knapsack in which each worker stops at one threshold."""

    def climbs(done: int) -> list[tuple[int, int]]:
        ahead = sorted(step for step in ladder if done < step <= done + sets)
        return [(top - done, sum(ladder[s] for s in ahead if s <= top)) for top in ahead]

    most = np.zeros(sets + 1, dtype=np.int64)
    for size, cents in climbs(0):
        while size <= sets:  # doubling reaches any number of new workers
            most[size:] = np.maximum(most[size:], most[:-size] + cents)
            size, cents = 2 * size, 2 * cents
    for done, count in workers.items():
        options = climbs(done)
        for _ in range(min(count, sets // options[0][0]) if options else 0):
            before = most.copy()
            for size, cents in options:
                most[size:] = np.maximum(most[size:], before[:-size] + cents)
    return most
