"""The label model: Dawid and Skene's, with priors that let it work on a few answers a worker.

A worker's habits in a group of items are a table of how often they give each answer to each true
label. That table leans on the worker's single accuracy, which leans on the crowd's. Each answer is
left out of the counts that weigh it, so no answer vouches for itself. `docs/labels.md` explains it.

Arrays with a row for each option have a column for each item or answer.
"""

from dataclasses import dataclass

import numpy as np

from mturk_dta.labelling.catalogue import Answers, Catalogue, Floats, Ints

FIRST_SKILL = 0.4  # of a crowd that is yet unknown. Skill is 0 for guessing and 1 for no mistakes.
LEAST_SKILL = 0.15  # that agreement alone can leave a worker with; gold can take it lower
GOLD_WEIGHT = 1.5  # an answer to gold tells as much as this many others
# How many answers each prior is worth.
CROWD_PRIOR, WORKER_PRIOR, KIND_PRIOR, SHARE_PRIOR = 30, 8, 20, 10
TRIAL_PRIOR = 20  # gold items' worth of belief that the model's confidence is honest
HABIT_PRIORS = (4, 8, 16, 32, 80, 400)  # the one that best predicts left-out answers is used
SHARED_ERROR = 0.35  # how alike workers' errors on one item are. It lowers confidence.
# Uneven shares of the labels count from the first of these, and fully from the second. They are the
# part of workers' leaning toward some answers that is common to them all.
LOPSIDED = (0.45, 0.7)
LEAST_SPREAD = 0.01  # that is assumed between workers' shares of answers
_IMPOSSIBLE = -1e4
_SAMPLE = 30_000  # answers that are enough to choose among the habit priors
_SETTLED = 2e-4  # the mean change in the labels' probabilities at which fitting ends


@dataclass(frozen=True)
class Fit:
    chances: Floats  # of each label, taking errors to be independent. The next fit starts here.
    confidence: Floats  # the same, allowing for errors that workers share
    habit_prior: int
    answers: int
    # For each worker:
    skill: Floats
    counts: Ints
    evidence: Floats  # their answers, each counted by how well others' answers could check it

    def labels(self, items: Catalogue) -> dict[str, tuple[str, float]]:
        """Each item's likeliest label, and the confidence in it."""
        best, sure = self.confidence.argmax(axis=0).tolist(), self.confidence.max(axis=0).tolist()
        rows = zip(items.names, items.options, best, sure, strict=True)
        return {name: (options[option], chance) for name, options, option, chance in rows}


def fit(items: Catalogue, answers: Answers, start: Fit | None = None, rounds: int = 20) -> Fit:
    """Estimate labels and workers in turn, from an earlier fit or else from a vote."""
    model = _Model(items, answers)
    chances = start.chances if start else model.vote()
    model.habit_prior = start.habit_prior if start else HABIT_PRIORS[1]
    for number in range(rounds):
        before, chances = chances, model.improve(chances, choose_prior=number % 3 == 0)
        if np.abs(chances - before).sum() < _SETTLED * len(items.names):
            break
    return model.result(chances)


class _Model:
    def __init__(self, items: Catalogue, answers: Answers) -> None:
        self.items, self.answers, self.habit_prior = items, answers, 0
        self.width, self.groups = int(items.choices.max()), len(items.choices)
        self.group = items.group[answers.item]
        self.choices = items.choices[self.group].astype(np.float32)
        # A pair is one worker in one group, and a cell is one answer of a pair's.
        self.cells, self.cell = np.unique(
            (answers.worker * self.groups + self.group) * self.width + answers.option,
            return_inverse=True,
        )
        self.pairs, self.pair_of_cell = np.unique(self.cells // self.width, return_inverse=True)
        self.pair = self.pair_of_cell[self.cell]
        self.given = answers.option, np.arange(len(answers.item))  # indexes the given options
        self.counts = np.bincount(answers.item, minlength=len(items.names))
        rows = np.arange(self.width)[:, None]
        self.exists = rows < items.choices
        possible = np.where(items.gold < 0, self.exists[:, items.group], rows == items.gold)
        self.ruled_out = np.where(possible, 0, _IMPOSSIBLE)
        is_gold = items.gold[answers.item] >= 0
        self.weight = np.where(is_gold, GOLD_WEIGHT, 1).astype(np.float32)
        self.gold_skill = self._skill_on_gold(is_gold)

    def _skill_on_gold(self, is_gold: np.ndarray) -> Floats:
        """For each answer, its worker's skill as their other answers to gold show it."""
        worker, chance = self.answers.worker, 1 / self.choices
        right = self.items.gold[self.answers.item] == self.answers.option
        total = _others(worker, is_gold * (right - chance) / (1 - chance))
        skill: Floats = (total + FIRST_SKILL) / (_others(worker, is_gold) + 1)
        return skill

    def vote(self) -> Floats:
        item, option = self.answers.item, self.answers.option
        size, weights = len(self.items.names), np.maximum(self.gold_skill, 0.01) / FIRST_SKILL
        votes = np.bincount(option * size + item, weights, self.width * size).reshape(-1, size)
        return _normalise(np.log(votes + 0.1) + self.ruled_out)

    def improve(self, chances: Floats, *, choose_prior: bool) -> Floats:
        item = self.answers.item
        truth = np.take(chances.astype(np.float32), item, axis=1)
        truth *= self.weight
        self.by_cell = _sum_by(self.cell, truth, len(self.cells))
        self.by_pair = _sum_by(self.pair_of_cell, self.by_cell, len(self.pairs))
        self.accuracy = self._accuracy(truth)
        plain = np.tile((1 - self.accuracy) / (self.choices - 1), (self.width, 1))
        plain[self.given] = self.accuracy
        alike = np.take(self.by_cell, self.cell, axis=1) - truth
        others = np.take(self.by_pair, self.pair, axis=1) - truth
        likelihood = (alike + self.habit_prior * plain) / (others + self.habit_prior)
        self.support = np.log(np.maximum(likelihood, 1e-3))
        self.total = _sum_by(item, self.support, len(self.items.names))
        self.before = self._label_shares()[:, self.items.group] + self.ruled_out
        if choose_prior:
            some = slice(None, None, 1 + len(item) // _SAMPLE)
            self._choose_prior(some, alike[:, some], others[:, some], plain[:, some])
        return _normalise(self.before + self.total)

    def _accuracy(self, truth: Floats) -> Floats:
        """For each answer, its worker's accuracy in its group, as their other answers show it.

        Every label counts alike, so that always giving the commonest answer shows as guessing.
        """
        worker, choices = self.answers.worker, self.items.choices
        seen = _sum_by(self.pairs % self.groups, self.by_pair, self.groups) + 5 * self.exists
        rarity = self.exists * seen.sum(axis=0) / choices / np.maximum(seen, 1)
        balanced = truth * np.take(rarity.astype(np.float32), self.group, axis=1)
        right, weight = balanced[self.given], balanced.sum(axis=0)
        first = CROWD_PRIOR * _to_accuracy(FIRST_SKILL, choices)
        crowd = (np.bincount(self.group, right, self.groups) + first) / (
            np.bincount(self.group, weight, self.groups) + CROWD_PRIOR
        )
        accuracy = crowd.astype(np.float32)[self.group]
        levels = [(worker, WORKER_PRIOR), (self.pair, KIND_PRIOR)][: min(2, self.groups)]
        for who, prior in levels:
            surplus = right - weight * accuracy
            accuracy += _others(who, surplus) / (_others(who, weight) + prior)
        least = _to_accuracy(np.minimum(LEAST_SKILL, self.gold_skill), self.choices)
        bounded: Floats = np.clip(accuracy, np.maximum(least, 0.02).astype(np.float32), 0.98)
        return bounded

    def _label_shares(self) -> Floats:
        """The log of each label's share in each group, as far as uneven shares can be believed.

        They are believed where workers lean the same way, by more than they differ from each other.
        Otherwise a few workers who favour one answer would tilt every label toward it.
        """
        votes = np.maximum(self.accuracy - 1 / self.choices, 0.02) / self.counts[self.answers.item]
        votes *= np.count_nonzero(self.counts) / votes.sum()
        own = np.zeros((self.width, len(self.pairs)))
        own[self.cells % self.width, self.pair_of_cell] = np.bincount(self.cell, votes)
        group, weight = self.pairs % self.groups, own.sum(axis=0)
        shares = _sum_by(group, own, self.groups) + SHARE_PRIOR * self.exists + 1e-9
        shares /= shares.sum(axis=0)
        lean = (self.exists * (shares - 1 / self.items.choices) ** 2).sum(axis=0)
        by_chance = (1 - (shares**2).sum(axis=0))[group] * np.bincount(self.pair, votes**2) / weight
        apart = weight * ((own / weight - shares[:, group]) ** 2).sum(axis=0) - by_chance
        spread = np.bincount(group, apart, self.groups) / np.bincount(
            group, weight, self.groups
        ).clip(1)
        believed = np.interp(lean / (lean + spread.clip(0) + LEAST_SPREAD), LOPSIDED, (0, 1))
        counted: Floats = np.log(shares) * believed
        return counted

    def _left_out(self, some: slice) -> Floats:
        """For each of some answers, its item's chances without that answer."""
        scores = (self.before + self.total).astype(np.float32)
        return _normalise(np.take(scores, self.answers.item[some], axis=1) - self.support[:, some])

    def _choose_prior(self, some: slice, alike: Floats, others: Floats, plain: Floats) -> None:
        truth = self._left_out(some)

        def merit(prior: int) -> float:
            # Half the prior predicts answers best, since a habit also fits errors that are shared.
            predicted = (truth * (alike + prior / 2 * plain) / (others + prior / 2)).sum(axis=0)
            return float(np.log(predicted + 1e-9).sum() - np.log(prior / HABIT_PRIORS[1]) ** 2 / 2)

        self.habit_prior = max(HABIT_PRIORS, key=merit)

    def result(self, chances: Floats) -> Fit:
        _, worker, _, workers = self.answers
        chance = 1 / self.choices
        checkable = ((self._left_out(slice(None)) ** 2).sum(axis=0) - chance) / (1 - chance)
        counts = np.bincount(worker, minlength=workers)
        scores = (
            self.before - self.ruled_out + self.total / _discount(self.counts)
        ) * self._honesty()
        return Fit(
            chances=chances,
            confidence=_normalise(scores + self.ruled_out),
            habit_prior=self.habit_prior,
            answers=len(worker),
            skill=np.bincount(worker, self._pair_skills()[self.pair], workers) / counts.clip(1),
            counts=counts,
            evidence=_sum_by(worker, checkable[None], workers)[0],
        )

    def _honesty(self) -> float:
        """A factor on the log odds that makes confidence match how often gold would come out right.

        Each gold item's answers are cut into trials of the usual size, and labelled blind.
        """
        items, item = self.items, self.answers.item
        on_gold = np.flatnonzero(items.gold[item] >= 0)
        others = self.counts[(items.gold < 0) & (self.counts > 0)]
        if not (len(on_gold) and len(others)):
            return 1.0
        on_gold = on_gold[np.argsort(item[on_gold], kind="stable")]
        place = np.arange(len(on_gold)) - np.searchsorted(item[on_gold], item[on_gold])
        starts = place % round(others.mean()) == 0
        trial, tried = np.cumsum(starts) - 1, item[on_gold][starts]
        group, sizes = items.group[tried], np.bincount(trial)
        scores = _sum_by(trial, self.support[:, on_gold], len(tried)) / _discount(sizes)
        scores += self._label_shares()[:, group]
        ruled_out = np.where(self.exists[:, group], 0, _IMPOSSIBLE)
        right = (scores + ruled_out).argmax(axis=0) == items.gold[tried]
        weights = 1 / np.bincount(tried)[tried]  # so that each gold item counts once
        factors = np.geomspace(0.1, 2, 27)
        claimed = [_normalise(each * scores + ruled_out).max(axis=0) @ weights for each in factors]
        believed = np.interp(1, factors, claimed) / weights.sum()
        shown = (right @ weights + TRIAL_PRIOR * believed) / (weights.sum() + TRIAL_PRIOR)
        return float(np.interp(shown * weights.sum(), claimed, factors))

    def _pair_skills(self) -> Floats:
        """How far above guessing each pair is, on average over the true labels."""
        right, option = np.zeros_like(self.by_pair), self.cells % self.width
        right[option, self.pair_of_cell] = self.by_cell[option, np.arange(len(option))]
        plain = np.bincount(self.pair, self.accuracy) / np.bincount(self.pair)
        by_label = (right + self.habit_prior * plain) / (self.by_pair + self.habit_prior)
        group = self.pairs % self.groups
        choices = self.items.choices[group]
        skills: Floats = ((by_label * self.exists[:, group]).sum(axis=0) - 1) / (choices - 1)
        return skills


def _discount(counts: Ints) -> Floats:
    discount: Floats = 1 + SHARED_ERROR * np.maximum(counts - 1.0, 0)
    return discount


def _to_accuracy(skill: float | Floats, choices: Floats | Ints) -> Floats:
    return 1 / choices + (1 - 1 / choices) * skill


def _others(who: Ints, values: Floats) -> Floats:
    """For each value, the sum of the others that have the same owner."""
    return np.bincount(who, values).astype(np.float32)[who] - values


def _sum_by(column: Ints, values: Floats, columns: int) -> Floats:
    return np.array([np.bincount(column, row, columns) for row in values], np.float32)


def _normalise(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=0))
    chances: Floats = odds / odds.sum(axis=0)
    return chances
