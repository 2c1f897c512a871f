"""The protocol of a task source: make a page for an arrival, and grade its answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from mturk_dta.sections import Section
from mturk_dta.store.records import Page, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.settings import Settings
from mturk_dta.tables import Output


@dataclass(frozen=True, kw_only=True)
class Question:
    """All that a template learns about a question, so no template can leak a key."""

    options: Sequence[str]  # empty for free text
    text: str = ""
    image: str = ""  # a URL, or a name for `TaskSource.media`


@dataclass(frozen=True, kw_only=True)
class View:
    questions: Sequence[Question]
    image: str = ""  # one picture for the whole page


@dataclass(frozen=True)
class Deal:
    content: Any  # anything that JSON can hold; it comes back as `Page.content`
    batch_id: int | None = None


@dataclass(frozen=True)
class Media:
    data: bytes
    type: str = "image/png"


class TaskSource(ABC):
    """`install`, `deal`, `view` and `key` are all that a source must supply."""

    template: ClassVar[str] = "items"  # names `<template>.html` and `<template>_instructions.html`
    Options: ClassVar[type[Section]] = Section  # its table in study.toml
    example_image: ClassVar[str] = ""  # shown in a marketplace's preview

    def __init__(self, folder: Path, settings: Settings, sign: Callable[[str], str]) -> None:
        self.folder, self.settings, self.sign = folder, settings, sign

    def validate(self) -> list[str]:
        """Read the user's files and give advice on them, if any. Raises `UserError`."""
        return []

    @abstractmethod
    def install(self, tx: Transaction, *, started: bool) -> dict[str, int]:
        """Store what pages are made from, and give the budgets. Refuses an unsafe edit."""

    def unload(self) -> None:  # noqa: B027
        """The last `install` is done, so what was read from the user's files may be let go."""

    def fewest_sets(self, tx: Transaction) -> int | None:
        """At worst, the task sets done for each worker who runs out. None if nobody does."""
        return None

    def most_sets_each(self, tx: Transaction) -> int:
        """The most task sets that one worker could do in the whole study."""
        return self.settings.count_sets(task.budget for task in tx.find(Task))

    def sets_open_to(self, tx: Transaction, worker_id: int, enough: int) -> int:
        """How many more task sets this worker could be dealt. Counting may stop at `enough`.

        A worker who has yet to come has the id 0.
        """
        return self.settings.count_sets(task.budget - task.taken for task in tx.find(Task))

    def open_tasks(self, tx: Transaction, worker_id: int, tasks: list[str]) -> list[str]:
        """Those of `tasks` that this worker can still do."""
        return tasks

    @abstractmethod
    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        """Make a page. `like` is one that it replaces, whose batch it should keep if it can."""

    @abstractmethod
    def view(self, tx: Transaction, page: Page) -> View: ...

    def priming(self, worker_id: int) -> str:
        """The name of this worker's priming group, if the source has them."""
        return ""

    def instructions_image(self, worker_id: int) -> str:
        return ""

    def media(self, tx: Transaction, name: str) -> Media:
        """Only names that this source gave out ever come back here."""
        raise FileNotFoundError(name)

    def grade(self, tx: Transaction, page: Page, answers: Sequence[str]) -> float:
        """The share of answers that match the key."""
        pairs = zip(self.key(tx, page), answers, strict=True)
        return sum(truth == answer for (_, truth), answer in pairs) / len(answers)

    @abstractmethod
    def key(self, tx: Transaction, page: Page) -> list[tuple[str, str]]:
        """For each question: what was shown, and the right answer if it is known."""

    def own_files(self) -> list[Path]:
        """The user's tables that the study reads, which an export must never replace."""
        return []

    def results(self, tx: Transaction, pages: Sequence[Page]) -> dict[str, Output]:
        """Any tables of the source's own that `export` should write from these pages, by name."""
        return {}
