"""A number, within bounds if the question has any."""

import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Sequence

import numpy as np

from mturk_dta.labelling.catalogue import Floats, Ints
from mturk_dta.labelling.questions.base import (
    Ballot,
    Combined,
    Label,
    QuestionType,
    Rules,
    Unreadable,
)

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})")  # 1,500 could be either
_THOUSANDS_POINT = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_CLEARLY = 1.25  # times less scatter
_PRIOR = 8  # answers' worth of belief that a worker is like the crowd


def read_number(text: str) -> float:
    """Raises `Unreadable`."""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if len(text) > 30 or not _NUMBER.fullmatch(text):
        raise Unreadable(f"'{text[:30]}' is not a number. Write it like 1500 or 1.5.")
    return float(text)


def find_doubtful_point(texts: Collection[str]) -> str | None:
    """A warning, where numbers with a decimal comma suggest that 12.000 means twelve thousand."""
    comma = next(filter(_DECIMAL_COMMA.fullmatch, texts), None)
    if comma and (point := next(filter(_THOUSANDS_POINT.fullmatch, texts), None)):
        return (
            f"'{comma}' has a decimal comma, so the point in '{point}' may mark thousands. Write "
            "numbers like 1500 or 1.5."
        )
    return None


def write_number(number: float) -> str:
    return f"{number + 0:.15g}"


class Number(QuestionType):
    prompt = "What is the number?"
    level = "interval"
    is_numeric = True

    def parse(self, rules: Rules, typed: str) -> str:
        number = read_number(typed)
        if rules.lowest is not None and number < rules.lowest:
            raise Unreadable(f"'{typed}' is too low. The least is {write_number(rules.lowest)}.")
        if rules.highest is not None and number > rules.highest:
            raise Unreadable(f"'{typed}' is too high. The most is {write_number(rules.highest)}.")
        return write_number(number)

    def read_gold(self, rules: Rules, parts: Sequence[str]) -> list[str]:
        try:
            return [self.parse(rules, part) for part in parts]
        except Unreadable as error:
            raise Unreadable(f"gold answer {error}") from None

    def grade(self, rules: Rules, accepted: Sequence[str], answer: str) -> float:
        misses = (abs(float(answer) - float(each)) for each in accepted)
        return float(min(misses) <= rules.tolerance + 1e-9)

    def value(self, answer: str, options: Sequence[str]) -> Hashable:
        return float(answer)

    def combine(self, ballot: Ballot) -> Combined:
        """Confidence is the share of an item's answers within the usual spread of its label."""
        names, item = np.unique(ballot.items, return_inverse=True)
        people, worker = np.unique(ballot.workers, return_inverse=True)
        given, counts = np.array(ballot.answers, float), np.bincount(item)
        means = np.bincount(item, given) / counts
        squares = np.bincount(item, (given - means[item]) ** 2)
        even, restore = _with_even_errors(item, given)
        centres: Floats = np.bincount(item, even) / counts
        usual = np.sqrt(((even - centres[item]) ** 2).sum() / max(1, len(given) - len(names)))
        labels: Floats = means
        skills = {}
        if not ballot.known_skill and usual > 0:
            centres, precision = _weighted_means(item, worker, even)
            labels = restore(centres)
            skills = dict(zip(people.tolist(), (precision / (precision + 1)).tolist(), strict=True))
        near = np.bincount(item, np.abs(even - centres[item]) <= usual + 1e-9) / counts
        spreads = np.sqrt(squares / np.maximum(counts - 1, 1))
        columns = (each.tolist() for each in (names, labels, near, means, spreads, counts))
        return Combined(
            {
                name: Label(f"{label + 0:.8g}", sure, mean, spread if count > 1 else None)
                for name, label, sure, mean, spread, count in zip(*columns, strict=True)
            },
            skills,
        )


def _with_even_errors(item: Ints, given: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The answers on a scale where errors are of one size, and the way back from that scale.

    Where errors grow with the number, as in guesses at prices, a worker's error of 100 on a car
    says little about a loaf. The scale is then like a logarithm, but allows zero and below.
    """
    # A pile of zeros, as on a rating from 0 to 100, says nothing about how errors grow.
    telling = given != 0
    telling &= np.bincount(item, telling)[item] > 1
    sample, (_, own_item) = given[telling], np.unique(item[telling], return_inverse=True)

    def scatter(values: Floats) -> float:
        means = np.bincount(own_item, values) / np.bincount(own_item)
        return float(np.linalg.norm(values - means[own_item]))

    if len(sample):
        # Box and Cox's comparison, with both scatters in the units of the answers themselves.
        unit = np.quantile(np.abs(sample), 0.05)
        stretch = np.exp(np.log(np.hypot(sample, unit)).mean())
        if _CLEARLY * stretch * scatter(np.arcsinh(sample / unit)) < scatter(sample):
            return np.arcsinh(given / unit), lambda values: unit * np.sinh(values)
    return given, lambda values: values


def _weighted_means(item: Ints, worker: Ints, given: Floats) -> tuple[Floats, Floats]:
    """Each item's estimate and each worker's weight, which is about 1 for an average worker.

    A worker who answers higher than the others throughout has that taken off. One counts for less
    who strays further from the others, or whose answers hardly move when theirs do.
    """
    checked, centred = np.bincount(item)[item] > 1, given - given.mean()
    evidence = np.bincount(worker, checked)
    offset, slope, precision = np.zeros(len(evidence)), *np.ones((2, len(evidence)))
    for _ in range(8):
        weight, fair = (precision * slope**2)[worker], (centred - offset[worker]) / slope[worker]
        rest = (np.bincount(item, weight)[item] - weight).clip(1e-12)
        others = checked * (np.bincount(item, weight * fair)[item] - weight * fair) / rest
        prior = _PRIOR * (others @ others) / checked.sum() + 1e-12
        usual_slope = (others @ centred) / (others @ others + 1e-12)
        along = np.bincount(worker, others * (centred - offset[worker])) + prior * usual_slope
        slope = (along / (np.bincount(worker, others**2) + prior)).clip(0.1)
        surplus = checked * (centred - slope[worker] * others)
        offset = np.bincount(worker, surplus) / (evidence + _PRIOR)
        misses = checked * (surplus - offset[worker]) ** 2
        usual = misses.sum() / checked.sum() + 1e-12
        precision = (evidence + _PRIOR) / (np.bincount(worker, misses) / usual + _PRIOR)
        slope /= slope[worker].mean()
        offset -= offset[worker].mean()
    weight = (precision * slope)[worker]
    means = np.bincount(item, weight * (given - offset[worker])) / np.bincount(item, weight)
    return means.clip(given.min(), given.max()), precision * slope


TYPE = Number
