"""Replays an answer log through the labeller, to show what a smaller budget would have given."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from random import Random
from statistics import fmean

from mturk_dta.labelling.labeller import make_labeller
from mturk_dta.labelling.questions.base import Ballot

_PAGE = 10


def replay_adaptively(
    ballot: Ballot, per_item: float, seed: int
) -> tuple[dict[str, tuple[str, float]], int]:
    """The labels, and how many answers were bought.

    Workers come in random order, as often as they did, and get only items that they answered.
    """
    left: dict[str, dict[str, str]] = defaultdict(dict)
    for item, worker, answer in zip(ballot.items, ballot.workers, ballot.answers, strict=True):
        left[worker][item] = answer
    options = {item: ballot.options[item] for item in dict.fromkeys(ballot.items)}
    budget = round(per_item * len(options))
    labeller = make_labeller(options=options, answers=budget, kinds=ballot.kinds, seed=seed)
    arrivals = [worker for worker, own in left.items() for _ in range(0, len(own), _PAGE)]
    Random(seed).shuffle(arrivals)
    bought = 0
    for worker in arrivals:
        if bought < budget and (page := labeller.assign(worker, _PAGE, among=left[worker])):
            labeller.observe(worker, {item: left[worker].pop(item) for item in page})
            bought += len(page)
    return labeller.labels(), bought


def plain_vote(ballot: Ballot, per_item: int, seed: int) -> dict[str, str]:
    """The commonest of so many answers, drawn at random for each item."""
    chance, labels = Random(seed), {}
    for item, votes in ballot.by_item().items():
        drawn = chance.sample(votes, min(per_item, len(votes)))
        labels[item] = Counter(answer for _, answer in drawn).most_common(1)[0][0]
    return labels


def compare(ballot: Ballot, best: Mapping[str, str], per_item: int) -> dict[str, float]:
    """How often each way of spending so much agrees with `best`, the labels from every answer."""
    adaptive, bought = replay_adaptively(ballot, per_item, seed=0)
    voted = plain_vote(ballot, per_item, seed=0)
    return {
        "answers": bought,
        "adaptive_agreement": fmean(adaptive[item][0] == best[item] for item in best),
        "vote_agreement": fmean(voted[item] == best[item] for item in best),
    }
