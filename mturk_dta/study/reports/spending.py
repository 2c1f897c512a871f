"""Where the answers of an adaptive study went."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from mturk_dta.store import history
from mturk_dta.store.records import Item
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.items.source import Items
from mturk_dta.study.study import Study


class Spending(NamedTuple):
    items: int
    mean_answers: float


def answers_by_agreement(study: Study, tx: Transaction) -> dict[bool, Spending]:
    """The items on which all answers agreed, and the rest. A fixed plan would give both alike."""
    if not (isinstance(study.source, Items) and study.source.options.adaptive):
        return {}
    questions, gold = len(study.source.options.questions), {i.id for i in tx.find(Item, is_gold=1)}
    given: dict[int, list[str]] = defaultdict(list)
    for page in history.confirmed_pages(tx):
        for item, answer in zip(page.content, (page.answers or [])[::questions], strict=False):
            if answer and item not in gold:
                given[item].append(answer)
    counts: dict[bool, list[int]] = defaultdict(list)
    for answers in given.values():
        counts[len(set(answers)) == 1].append(len(answers))
    return {agreed: Spending(len(own), fmean(own)) for agreed, own in sorted(counts.items())}
