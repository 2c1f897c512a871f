"""Picks the items to ask each worker about, and says what the labels are."""

from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from random import Random

import numpy as np

from mturk_dta.errors import UserError
from mturk_dta.labelling import buying, model
from mturk_dta.labelling.catalogue import Answers, Catalogue, Floats, Ints

CHECKS = 2  # items on an unproven worker's page that others have answered
FIRST_GOLD = 3  # gold items on a worker's first page
GOLD_EVERY = 40  # answers after which a worker gets one more
FATIGUE = 0.3  # added to an item's certainty for each answer, so that a hard item cannot take all
SKIP_FATIGUE = 2.0  # the same, for each worker who could not answer it
REFIT_GROWTH = 0.02  # the share of new answers after which the model is fitted again
_FIRST_STEP = 0.5


@dataclass
class _Worker:
    number: int
    seen: "array[int]" = field(default_factory=lambda: array("q"))
    out: set[int] = field(default_factory=set)  # given, and neither answered nor released
    gold: int = 0


class Labeller:
    """Buys answers where a label is in doubt. Build one with `make_labeller`.

    `assign`, `observe`, `release` and `labels` are public. A labeller is not thread-safe.

    A live study uses the parts that those are made of. `pick` changes nothing, and `take`, `record`
    and `give_back` replay what its database says has happened.
    """

    def __init__(
        self, items: Catalogue, answers: int, seed: int, target: float | None = None
    ) -> None:
        self.items, self.budget = items, answers
        self._workers: dict[str, _Worker] = {}
        self._answers = array("q"), array("q"), array("q")  # item, worker and option
        self._spent = 0  # answered, or still out
        size = len(items.names)
        self._is_gold = items.gold >= 0
        self._answered, self._out = np.zeros(size, np.intp), np.zeros(size, np.intp)
        # A little noise breaks ties, so that the sheet's order does not decide.
        self._handicap = np.random.default_rng(Random(seed).getrandbits(64)).random(size) / 1000
        self._certainty = self._handicap.copy()  # the least certain items are asked about first
        self._enough = np.inf if target is None else buying.log_odds(np.full(size, target), items)
        self._is_sure = np.zeros(size, bool)  # it has reached the target confidence
        self._affordable, self._step = np.inf, _FIRST_STEP
        self.fit: model.Fit | None = None
        self._standing: buying.Standing | None = None

    def assign(self, worker: str, size: int = 10, among: Iterable[str] | None = None) -> list[str]:
        """Up to `size` items for this worker, or none if their answers would add too little."""
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 0:
            raise UserError(f"size must be a whole number, 0 or more, not {size!r}.")
        offered = None if among is None else np.unique(self.numbers(among))
        size = min(size, self.budget - self._spent)
        page = [] if size <= 0 or self.is_poor(worker) else self.pick(worker, size, offered)
        self.take(worker, page)
        return [self.items.names[item] for item in page]

    def observe(self, worker: str, answers: Mapping[str, str]) -> None:
        """Report answers to items that `assign` gave this worker. They may come late."""
        given = dict(zip(self._outstanding(worker, answers), answers.values(), strict=True))
        for item, answer in given.items():
            if answer not in (options := self.items.options[item]):
                raise UserError(
                    f"{answer!r} is not an option of item {self.items.names[item]!r}. "
                    f"Its options are: {', '.join(map(str, options))}."
                )
        self.record(worker, given)
        if self.is_refit_due():
            self.adopt(model.fit(self.items, self.answers(), self.fit, rounds=2))

    def release(self, worker: str, items: Iterable[str]) -> None:
        """Report items as abandoned, in place of `observe`. Their cost comes back."""
        self.give_back(worker, self._outstanding(worker, items))

    def labels(self) -> dict[str, tuple[str, float]]:
        """Each item's likeliest label, and the chance that it is right."""
        items = self.items
        if self.count_answers():
            return model.fit(items, self.answers()).labels(items)
        rows = zip(items.names, items.options, items.gold.tolist(), strict=True)
        return {
            name: (own[max(0, gold)], 1 / len(own) if gold < 0 else 1) for name, own, gold in rows
        }

    def numbers(self, names: Iterable[str]) -> Ints:
        try:
            return np.array([self.items.number[name] for name in names], np.intp)
        except KeyError as error:
            raise UserError(f"There is no item {error.args[0]!r}.") from None

    def _outstanding(self, worker: str, names: Iterable[str]) -> list[int]:
        items: list[int] = self.numbers(dict.fromkeys(names)).tolist()
        for item in items:
            if item not in self._worker(worker).out:
                raise UserError(
                    f"Worker {worker!r} has no unanswered item {self.items.names[item]!r}. "
                    "Call observe or release once for each item that assign returned."
                )
        return items

    def _worker(self, name: str) -> _Worker:
        return self._workers.get(name) or _Worker(len(self._workers))

    # Choosing

    def is_poor(self, worker: str) -> bool:
        number, standing = self._worker(worker).number, self._standing
        return bool(standing and number < len(standing.poor) and standing.poor[number])

    def poor_workers(self) -> list[str]:
        return [name for name in self._workers if self.is_poor(name)]

    def unseen(self, worker: str, offered: Ints | None) -> Ints:
        is_new = np.ones(len(self._is_gold), bool)
        is_new[np.array(self._worker(worker).seen, np.intp)] = False
        return np.flatnonzero(is_new) if offered is None else offered[is_new[offered]]

    def to_label(self, items: Ints) -> Ints:
        return items[~self._is_gold[items]]

    def in_doubt(self, items: Ints) -> Ints:
        """Those of the items for which another answer is worth its cost."""
        doubtful = (self._certainty[items] < self._affordable) & ~self._is_sure[items]
        return items[doubtful & ~self._is_gold[items]]

    def pick(
        self, worker: str, size: int, offered: Ints | None, *, fill: bool = False
    ) -> list[int]:
        """A page of the least certain items. With `fill`, sure ones make up a short page."""
        own, unseen = self._worker(worker), self.unseen(worker, offered)
        doubtful = self.in_doubt(unseen)
        if not (len(doubtful) or fill):
            return []
        due = FIRST_GOLD + len(own.seen) // GOLD_EVERY - own.gold
        page = self._least(unseen[self._is_gold[unseen]], min(due, size // 2), self._certainty)
        standing = self._standing
        if not standing or own.number >= len(standing.poor) or standing.unproven[own.number]:
            answered = doubtful[self._answered[doubtful] > 0]
            page += self._least(answered, min(CHECKS, size // 3) - len(page), -self._certainty)
        page += self._least(doubtful, size, self._certainty)
        if fill and len(set(page)) < size:
            page += self._least(self.to_label(unseen), size, self._certainty)
        page = list(dict.fromkeys(page))[:size]
        Random(f"{self._handicap[0]} {own.number} {len(own.seen)}").shuffle(page)  # to hide gold
        return page

    @staticmethod
    def _least(items: Ints, count: int, by: Floats) -> list[int]:
        if count <= 0:
            return []
        if len(items) > count:
            items = items[np.argpartition(by[items], count)[:count]]
        least: list[int] = items[np.argsort(by[items])].tolist()
        return least

    def agreement(self, answers: Mapping[str, str]) -> list[float]:
        """For each new answer to an item that others have answered, 1 if it is their label."""
        scores = []
        for name, answer in answers.items():
            item = self.items.number.get(name)
            if answer and self.fit and item is not None and not self._is_gold[item]:
                chances = self.fit.confidence[:, item]
                if self._answered[item] and chances.max() > 1.1 / len(self.items.options[item]):
                    scores.append(float(answer == self.items.options[item][chances.argmax()]))
        return scores

    # Keeping count

    def take(self, worker: str, items: Sequence[int]) -> None:
        own = self._workers[worker] = self._worker(worker)
        own.seen.extend(items)
        for item in set(items) - own.out:
            own.out.add(item)
            own.gold += int(self._is_gold[item])
            self._move(item, 1)

    def give_back(self, worker: str, items: Iterable[int], *, skipped: bool = False) -> None:
        own = self._worker(worker)
        for item in items:
            if item in own.out:
                own.out.remove(item)
                self._move(item, -1)
            self._handicap[item] += SKIP_FATIGUE * skipped
            self._certainty[item] += SKIP_FATIGUE * skipped

    def record(self, worker: str, answers: Mapping[int, str]) -> None:
        self.give_back(worker, answers)
        own = self._workers[worker] = self._worker(worker)
        for item, answer in answers.items():
            option = self.items.options[item].index(answer)
            for column, value in zip(self._answers, (item, own.number, option), strict=True):
                column.append(value)
            self._answered[item] += 1
            self._certainty[item] += self._step + FATIGUE  # until the next fit says better
        self._spent += len(answers)

    def _move(self, item: int, step: int) -> None:
        """Count an answer that is on its way as an average one, so that others get other items."""
        self._out[item] += step
        self._certainty[item] += step * (self._step + FATIGUE)
        self._spent += step

    # Fitting, which a live study does away from its pages

    def count_answers(self) -> int:
        return len(self._answers[0])

    def answers(self) -> Answers:
        item, worker, option = (np.array(column, np.intp) for column in self._answers)
        return Answers(item, worker, option, len(self._workers))

    def is_refit_due(self) -> bool:
        return self.count_answers() > (self.fit.answers if self.fit else 0) * (1 + REFIT_GROWTH)

    def adopt(self, fit: model.Fit) -> None:
        """Use a fit of the answers so far, or of all but the latest."""
        self.fit, self._standing = fit, buying.judge(self.items, fit)
        self._step = self._standing.step
        latest = np.array(self._answers[0][fit.answers :], np.intp)
        unfitted = np.bincount(latest, minlength=len(self._out))
        odds = buying.log_odds(fit.confidence.max(axis=0), self.items) * (self._answered > unfitted)
        # One answer can hardly show an item to be easy, so it takes two to be sure.
        self._is_sure = (odds >= self._enough) & (self._answered - unfitted > 1)
        tiredness = FATIGUE * (self._answered + self._out) + self._handicap
        self._certainty = odds + self._step * (unfitted + self._out) + tiredness
        wanted = self._certainty[~(self._is_gold | self._is_sure)]
        left = self.budget - self._spent
        self._affordable = buying.affordable_certainty(wanted, self._step, left)


def make_labeller(
    *,
    options: Mapping[str, Collection[str]],
    answers: int,
    kinds: Mapping[str, str] | None = None,
    gold: Mapping[str, str] | None = None,
    seed: int = 0,
) -> Labeller:
    """A labeller that may buy so many `answers` in all, those to gold included.

    `options` gives each item's possible labels. `kinds` and `gold` give, for any of the items, its
    kind and its known label.
    """
    if not isinstance(options, Mapping) or not options:
        raise UserError("options must name at least one item, as in {'a': ['cat', 'dog']}.")
    for item, own in options.items():
        if isinstance(own, str) or len(own) < 2 or len(set(own)) < len(own):
            raise UserError(f"Item {item!r} needs a list of two or more different options.")
    for name, value in (("answers", answers), ("seed", seed)):
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise UserError(f"{name} must be a whole number, not {value!r}.")
    if answers < 0:
        raise UserError(f"answers must be 0 or more, not {answers}.")
    for item, label in (gold or {}).items():
        if item not in options or label not in options[item]:
            raise UserError(f"The gold label {label!r} is not an option of an item {item!r}.")
    lists = {item: tuple(own) for item, own in options.items()}
    return Labeller(Catalogue(lists, kinds, gold), int(answers), int(seed))
