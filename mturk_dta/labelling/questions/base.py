"""What every type of question does: parse an answer, grade it, and combine many into a label."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar, NamedTuple

from mturk_dta.labelling.agreement import Level

MAX_ANSWER_LENGTH = 2000
SEPARATOR = "|"  # between options, between accepted answers, and between several choices


class Unreadable(ValueError):
    """A cell is no answer to its question. The message says why, and how to mend it."""


@dataclass(frozen=True, slots=True)
class Rules:
    """What may be answered to one item's question."""

    options: Sequence[str] = ()
    lowest: float | None = None
    highest: float | None = None
    tolerance: float = 0  # how far from gold a number may be


class Label(NamedTuple):
    label: str
    confidence: float | None
    mean: float | None = None
    spread: float | None = None

    def cells(self, votes: Mapping[str, int], is_numeric: bool) -> list[object]:
        """Its label, confidence and votes for a table, and for a number its mean and spread."""
        confidence = None if self.confidence is None else round(self.confidence, 4)
        cells: list[object] = [self.label, confidence, _as_json(tuple(votes.items()))]
        if is_numeric:
            figures = (self.mean, self.spread)
            cells += [None if each is None else float(f"{each:.8g}") for each in figures]
        return cells


@lru_cache(maxsize=4096)  # most items have one of a few tallies
def _as_json(votes: tuple[tuple[str, int], ...]) -> str:
    return json.dumps(dict(votes), ensure_ascii=False)


@dataclass(frozen=True, kw_only=True)
class Ballot:
    """Every answer to one question. The first three lists have an entry for each answer."""

    items: Sequence[str]
    workers: Sequence[str]
    answers: Sequence[str]
    options: Mapping[str, Sequence[str]]  # by item, for the types that have options
    kinds: Mapping[str, str] = field(default_factory=dict)
    gold: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # A worker's accuracy on a kind, where only gold may judge them because people may rightly
    # disagree. Without this, skill is learnt from agreement. It gives None where no gold was asked.
    known_skill: Callable[[str, str], float | None] | None = None

    def by_item(self) -> dict[str, list[tuple[str, str]]]:
        """Each item's workers, with their answers."""
        grouped: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for item, worker, answer in zip(self.items, self.workers, self.answers, strict=True):
            grouped[item].append((worker, answer))
        return grouped


class Combined(NamedTuple):
    labels: dict[str, Label]  # for each item that has an answer
    skills: dict[str, float]  # by worker, from 0 to 1, where they were learnt


class QuestionType(ABC):
    prompt: ClassVar[str]  # asked where the researcher wrote no question
    level: ClassVar[Level] = "nominal"  # how Krippendorff's alpha measures a disagreement
    has_options: ClassVar[bool] = False
    is_numeric: ClassVar[bool] = False  # its results have a mean and a spread

    @abstractmethod
    def parse(self, rules: Rules, typed: str) -> str:
        """An answer as it is stored. Raises `Unreadable`."""

    @abstractmethod
    def read_gold(self, rules: Rules, parts: Sequence[str]) -> list[str]:
        """The accepted answers, from the parts of a gold cell. Raises `Unreadable`."""

    def grade(self, rules: Rules, accepted: Sequence[str], answer: str) -> float:
        return float(answer in accepted)

    @abstractmethod
    def combine(self, ballot: Ballot) -> Combined: ...

    def tally(self, ballot: Ballot) -> dict[str, dict[str, int]]:
        """For each item, how often each answer was given."""
        tallies: dict[str, dict[str, int]] = defaultdict(dict)
        for item, answer in zip(ballot.items, ballot.answers, strict=True):
            own = tallies[item]
            own[answer] = own.get(answer, 0) + 1
        return dict(tallies)

    def value(self, answer: str, options: Sequence[str]) -> Hashable:
        """The answer as `level` compares it."""
        return answer
