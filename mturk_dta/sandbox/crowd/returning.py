"""How many task sets each worker wants to do."""

import math
from collections.abc import Iterator
from random import Random

FIRST_BONUS, SECOND_BONUS = 25, 50

# Ho and Vaughan's 612 workers: 268 did one set, and 53 did over 50, 4,122 between them.
_ONCE = 268 / 612
_KEEN = 53 / 612
_KEEN_MEAN = 4122 / 53
_SKEW = 1.3  # brings the workers in between to the 12.4 sets each that the paper's totals imply
_NEARLY = 3  # someone this close to the first bonus stays for it
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def appetites(rng: Random) -> Iterator[int]:
    """Sets wanted by each worker in turn. The first two want to pass one bonus each."""
    yield rng.randint(SECOND_BONUS + 5, 2 * SECOND_BONUS)
    yield rng.randint(FIRST_BONUS + 1, SECOND_BONUS - 1)
    # Golden-ratio steps cover the quantiles evenly, so that even a small crowd is typical.
    quantile = rng.random()
    while True:
        quantile = (quantile + _GOLDEN_RATIO) % 1
        yield _sets_at(quantile)


def _sets_at(quantile: float) -> int:
    if quantile < _ONCE:
        return 1
    if quantile >= 1 - _KEEN:
        least = SECOND_BONUS + 1
        return round(least - (_KEEN_MEAN - least) * math.log((1 - quantile) / _KEEN))
    place = (quantile - _ONCE) / (1 - _KEEN - _ONCE)
    sets = round(2 * math.pow(SECOND_BONUS / 2, place**_SKEW))
    return FIRST_BONUS if FIRST_BONUS - _NEARLY <= sets < FIRST_BONUS else sets
