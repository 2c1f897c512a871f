"""Turns workers' votes into one label for each item."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from mturk_dta.store.records import Item, Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.items.answers import normalise
from mturk_dta.tables import Output, fold

_PRIOR_PAGES = 1.5  # a worker's skill starts as this many pages at the kind's mean
_FREE_TEXT_CHOICES = 10  # wrong free text seldom agrees, as if there were this many options
_LEAST_WEIGHT = 0.05  # a poor worker's vote still beats no vote


def estimate_skills(pages: Sequence[Page]) -> dict[tuple[int, str], float]:
    """Each worker's accuracy on each kind's gold, drawn toward that kind's mean."""
    own: dict[tuple[int, str], list[float]] = defaultdict(list)
    everyone: dict[str, list[float]] = defaultdict(lambda: [0.5])
    for page in pages:
        scores = [] if page.utility is None else [page.utility]
        own[page.worker_id, page.task] += scores
        everyone[page.task] += scores
    means = {task: fmean(scores) for task, scores in everyone.items()}
    return {
        (worker, task): (sum(scores) + _PRIOR_PAGES * means[task]) / (len(scores) + _PRIOR_PAGES)
        for (worker, task), scores in own.items()
    }


def aggregate(
    votes: Sequence[tuple[str, float]], options: Sequence[str]
) -> tuple[str, float, dict[str, int]]:
    """The likeliest answer, its probability and the tally, from answers and their workers' skills.

    A worker is right with probability `skill`, and otherwise picks among the wrong answers evenly.
    """
    groups: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for answer, skill in votes:
        groups[answer if options else normalise(answer)].append((answer, skill))
    choices = len(options) or max(_FREE_TEXT_CHOICES, len(groups) + 1)
    weights, tally = {}, {}
    for group in groups.values():
        spelling = Counter(answer for answer, _ in group).most_common(1)[0][0]
        odds = (math.log((choices - 1) * skill / (1 - skill)) for _, skill in group)
        weights[spelling] = sum(max(_LEAST_WEIGHT, each) for each in odds)
        tally[spelling] = len(group)
    label = max(weights, key=weights.__getitem__)
    rivals = [*weights.values(), *[0.0] * (choices - len(weights))]
    return label, 1 / sum(math.exp(weight - weights[label]) for weight in rivals), tally


def label_table(tx: Transaction, pages: Sequence[Page]) -> Output:
    pages = [page for page in pages if page.answers]
    skills = estimate_skills(pages)
    votes: dict[int, list[tuple[str, float]]] = defaultdict(list)
    for page in pages:
        for item, answer in zip(page.content, page.answers or (), strict=True):
            votes[item].append((answer, skills[page.worker_id, page.task]))
    items = sorted(tx.find(Item), key=lambda item: item.position)
    theirs = [column for column, _ in items[0].cells]
    ours = [_unused(name, theirs) for name in ("label", "confidence", "votes")]

    def rows() -> Iterator[list[object]]:
        for item in items:
            label, confidence = "", None
            tally: dict[str, int] = {}
            if votes[item.id]:
                label, chance, tally = aggregate(votes[item.id], item.options)
                confidence = round(chance, 4)
            if gold := item.gold:
                label, confidence = gold[0], 1
            cells = [cell for _, cell in item.cells]
            yield [*cells, label, confidence, json.dumps(tally, ensure_ascii=False)]

    return Output([*theirs, *ours], rows(), telltale=ours)


def _unused(name: str, columns: Sequence[str]) -> str:
    while fold(name) in map(fold, columns):
        name = f"dta_{name}"
    return name
