"""The sums for a study's worst case, its spend cap and its room. They read nothing but arguments.

`capacity.py` gives them a study's present figures.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Limit = Literal["complete", "pilot", "cap"]


@dataclass(frozen=True, kw_only=True)
class Tariff:
    """What work costs, in cents."""

    block_sets: int  # the task sets in one place
    reward: int  # for one place, before its fee
    bonuses: Mapping[int, int]  # by the number of task sets that earns each, before fees
    fee: Callable[[int], int]  # what the market charges on top of a payment

    @property
    def place_cost(self) -> int:
        return self.reward + self.fee(self.reward)

    @property
    def bonus_costs(self) -> dict[int, int]:
        return {sets: cents + self.fee(cents) for sets, cents in self.bonuses.items()}

    @property
    def dearest_place(self) -> int:
        """The cost of a place in which every task set earns the largest bonus."""
        return self.place_cost + self.block_sets * max(self.bonus_costs.values(), default=0)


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


@dataclass(frozen=True)
class Room:
    """How much more work a study can take on now."""

    working: int  # open visits
    places: int  # how many places may be open, those of the open visits included
    unpromised: int  # task sets that are neither done nor promised to an open visit
    limit: Limit  # what keeps `places` from being higher

    @property
    def has_space(self) -> bool:
        return self.places > self.working


def worst_case(
    tariff: Tariff, *, sets: int, short_blocks: int = 0, pilot_places: int | None = None
) -> WorstCase:
    """The cost of `sets` task sets when the crowd is the one that earns the most in bonuses.

    A block with too few task sets is paid in full, so each of `short_blocks` adds a place.
    """
    places = min(sets, -(-sets // tariff.block_sets) + short_blocks)
    if pilot_places is not None and pilot_places < places:
        places, sets = pilot_places, min(sets, pilot_places * tariff.block_sets)
    bonuses = most_bonus(sets, tariff.bonuses, {})
    return WorstCase(
        sets=sets,
        rewards=places * tariff.reward,
        reward_fees=places * tariff.fee(tariff.reward),
        bonuses=bonuses,
        bonus_fees=most_bonus(sets, tariff.bonus_costs, {}) - bonuses,
    )


def affordable_places(
    tariff: Tariff,
    *,
    places: int,
    sets_left: int,
    spare_cents: int,
    workers: Mapping[int, int],
    sets_used: int = 0,
) -> int:
    """How many of `places` may be open at once so that no outcome costs over `spare_cents`.

    `workers` says how many workers have done each number of task sets so far. `sets_used` are those
    of the open places that can earn nothing more, as they are done or were never promised.
    """

    def sets_in(count: int) -> int:
        return min(max(0, count * tariff.block_sets - sets_used), sets_left)

    bonuses = _most_bonus_table(sets_in(places), tariff.bonus_costs, workers)
    while places > 0 and places * tariff.place_cost + bonuses[sets_in(places)] > spare_cents:
        places -= 1
    return places


def room(
    block_sets: int,
    *,
    sets_left: int,
    working: int = 0,
    promised: int = 0,
    window: int = 0,
    pilot_left: int | None = None,
    affordable: Callable[[int], int] = lambda places: places,
) -> Room:
    """Look for up to `window` places, and always for one more than the `working` visits hold.

    Those visits have been `promised` some of the task sets that are left. `affordable` says how
    many of a number of places the spend cap allows.
    """
    unpromised = max(0, sets_left - promised)
    needed = min(working + -(-unpromised // block_sets), max(window, working + 1))
    piloted = needed if pilot_left is None else max(0, min(needed, pilot_left))
    places = affordable(piloted)
    limit: Limit = "cap" if places < piloted else "pilot" if piloted < needed else "complete"
    return Room(working, places, unpromised, limit)


def most_bonus(sets: int, bonuses: Mapping[int, int], workers: Mapping[int, int]) -> int:
    """The most that `sets` more task sets can earn in bonuses.

    `workers` says how many workers have done each number of task sets so far. Any number of new
    workers may come as well.
    """
    return int(_most_bonus_table(sets, bonuses, workers)[sets])


def _most_bonus_table(
    sets: int, bonuses: Mapping[int, int], workers: Mapping[int, int]
) -> NDArray[np.int64]:
    """`most_bonus` for 0 to `sets` sets: a knapsack in which each worker stops at one threshold."""

    def climbs(done: int) -> list[tuple[int, int]]:
        """For each threshold ahead of a worker, the task sets to it and the bonuses on the way."""
        ahead = sorted(step for step in bonuses if done < step <= done + sets)
        return [(top - done, sum(bonuses[s] for s in ahead if s <= top)) for top in ahead]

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
