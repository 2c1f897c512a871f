"""What a methods section needs beyond the overview. Counts and averages only: it names nobody."""

import math
import statistics
from collections import Counter
from dataclasses import dataclass

from mturk_dta.store import history, trends
from mturk_dta.store.records import ArrivalState, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.pay import bonuses
from mturk_dta.study.reports.label_summary import LabelSummary, read_labels
from mturk_dta.study.reports.status import routing
from mturk_dta.study.study import Study

_BANDS = (1, 2, 5, 10, 25, 50, 100)
_IN_WORDS = {
    "labels_per_item": "Answers planned for an item",
    "items_per_set": "Most items in a task set",
    "target_confidence": "Confidence at which an item was left alone",
    "minutes_allowed": "Minutes allowed for a task set",
    "qualifications": "Qualifications required",
    "filters": "Prescreening filters",
    "max_sets": "Most task sets for one worker",
    "allow": "Open only to",
    "block": "Closed to",
}


@dataclass(frozen=True)
class Quality:
    workers: int
    mean: float
    deviation: float | None  # between pages


@dataclass(frozen=True, kw_only=True)
class Methods:
    software: str
    began_at: float | None
    ended_at: float | None
    consented: int
    blocked: int
    forgotten: int
    excluded: int
    arrivals: dict[ArrivalState, int]
    median_sets: float
    most_sets: int
    workers_by_sets: dict[str, int]  # by band, such as "2–4"
    bonus_earners: dict[int, int]  # by threshold
    priming: dict[str, int]  # workers in each group
    quality: dict[str, Quality]
    routing: dict[str, dict[str, tuple[int, float]]]
    options: dict[str, str]
    labels: LabelSummary | None


def read_methods(study: Study, tx: Transaction) -> Methods:
    workers = tx.find(Worker)
    sets = [worker.sets for worker in workers if worker.sets]
    priming = Counter(study.source.priming(worker.id) for worker in workers if worker.sets)
    began_at, ended_at = trends.working_period(tx)
    return Methods(
        software=tx.header().software,
        began_at=began_at,
        ended_at=ended_at,
        consented=sum(bool(worker.consented_at) for worker in workers),
        blocked=sum(bool(worker.blocked_at) for worker in workers),
        forgotten=sum(bool(worker.forgotten_at) for worker in workers),
        excluded=sum(bool(worker.excluded_at) for worker in workers),
        arrivals=history.arrivals_by_state(tx),
        median_sets=statistics.median(sets or [0]),
        most_sets=max(sets, default=0),
        workers_by_sets=_bands(sets),
        bonus_earners={
            bonus.sets: sum(count >= bonus.sets for count in sets)
            for bonus in bonuses.reachable(study, tx)
        },
        priming={group: count for group, count in sorted(priming.items()) if group},
        quality={
            task: Quality(people, mean, _deviation(pages, mean, square))
            for task, (pages, people, mean, square) in trends.spread_by_task(tx).items()
        },
        routing=routing(study, tx),
        options=_options(study),
        labels=read_labels(study, tx) if study.settings.source == "items" else None,
    )


def _deviation(count: int, mean: float, square: float) -> float | None:
    return math.sqrt(max(0, square - mean**2) * count / (count - 1)) if count > 1 else None


def _bands(sets: list[int]) -> dict[str, int]:
    bands = {}
    for low, beyond in zip(_BANDS, (*_BANDS[1:], math.inf), strict=True):
        if low <= max(sets, default=0):
            end = "+" if beyond == math.inf else "" if beyond == low + 1 else f"–{beyond - 1}"
            bands[f"{low}{end}"] = sum(low <= count < beyond for count in sets)
    return bands


def _options(study: Study) -> dict[str, str]:
    """Lists are given by their length, since they may hold ids."""
    tables, found = study.settings.tables(), {}
    for table in (study.settings.source, study.settings.market, "workers"):
        for name, value in tables[table]:
            if name in _IN_WORDS and value:
                found[_IN_WORDS[name]] = (
                    f"a list of {len(value)}" if isinstance(value, list) else str(value)
                )
    return found
