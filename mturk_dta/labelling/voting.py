"""A vote in which each worker's say follows from one accuracy."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from mturk_dta.labelling.questions.base import Ballot, Label

FREE_TEXT_CHOICES = 10  # wrong free text seldom agrees, as if there were this many options
_LEAST_WEIGHT = 0.05  # a poor worker's vote still beats no vote


def weighted_vote(
    votes: Sequence[tuple[str, float]], choices: int, key: Callable[[str], str] = str
) -> Label:
    """The likeliest answer and its probability, from answers and their workers' accuracies.

    A worker is right with that probability, and otherwise picks among the wrong answers evenly.
    Answers with the same `key` count as one, under their commonest spelling.
    """
    groups: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for answer, skill in votes:
        groups[key(answer)].append((answer, skill))
    choices = max(choices, len(groups)) if choices else max(FREE_TEXT_CHOICES, len(groups) + 1)
    weights = {}
    for group in groups.values():
        spelling = Counter(answer for answer, _ in group).most_common(1)[0][0]
        odds = (math.log((choices - 1) * skill / (1 - skill)) for _, skill in group)
        weights[spelling] = sum(max(_LEAST_WEIGHT, each) for each in odds)
    label = max(weights, key=weights.__getitem__)
    rivals = [*weights.values(), *[0.0] * (choices - len(weights))]
    return Label(label, 1 / sum(math.exp(weight - weights[label]) for weight in rivals))


def with_skills(
    ballot: Ballot, key: Callable[[str], str] = str
) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Each item's answers with their workers' known accuracies.

    Where gold says nothing, everyone has the one accuracy that the crowd's agreement implies.
    """
    grouped = ballot.by_item()
    agreeing, pairs, by_chance = 1.4, 2.0, 0.0  # a prior of two pairs
    for item, votes in grouped.items():
        tally = Counter(key(answer) for _, answer in votes)
        agreeing += sum(count * (count - 1) for count in tally.values())
        pairs += len(votes) * (len(votes) - 1)
        by_chance += 1 / (len(ballot.options.get(item, ())) or FREE_TEXT_CHOICES) / len(grouped)
    beyond_chance = max(0.01, (agreeing / pairs - by_chance) / (1 - by_chance))
    common = min(0.98, by_chance + (1 - by_chance) * math.sqrt(beyond_chance))
    known = ballot.known_skill or (lambda worker, kind: None)
    for item, votes in grouped.items():
        kind = ballot.kinds.get(item, "")
        yield item, [(answer, known(worker, kind) or common) for worker, answer in votes]
