"""Workers whom the researcher may want to look at. A flag has no effect by itself."""

from statistics import median

from mturk_dta.store import trends
from mturk_dta.store.transaction import Transaction
from mturk_dta.store.trends import Conduct
from mturk_dta.study.study import Study

_LEAST_PAGES = 3
_HASTE = 5  # times as fast as both the plan and the middle worker


def read_flags(study: Study, tx: Transaction) -> dict[str, list[str]]:
    """For each flagged worker's name, the reasons. Excluded and forgotten workers are left out."""
    return find_flags(study, trends.conduct(tx)) if study.settings.source == "items" else {}


def find_flags(study: Study, conduct: list[Conduct]) -> dict[str, list[str]]:
    workers = [each for each in conduct if each.pages >= _LEAST_PAGES]
    if not workers or study.settings.source != "items":
        return {}
    usual = study.settings.pay.seconds_per_set
    if len(workers) > 2:
        usual = min(usual, round(median(each.seconds for each in workers)))
    # Where nearly every item has the same label, a page of one answer is nothing odd.
    is_odd = len(workers) < 3 or median(each.uniform / each.pages for each in workers) < 0.5

    def reasons(worker: Conduct) -> list[str]:
        has_gold = not study.source.may_end_early  # and otherwise the labeller judges them
        found = {
            "very fast": worker.seconds * _HASTE < usual,
            "one answer throughout": is_odd and worker.uniform >= 0.75 * worker.pages,
            "fails gold": has_gold
            and worker.scored >= _LEAST_PAGES
            and (worker.utility or 0) < 0.5,
            "skips a lot": worker.skips >= 2 * worker.pages,
        }
        return [reason for reason, holds in found.items() if holds]

    return {worker.name: own for worker in workers if (own := reasons(worker))}
