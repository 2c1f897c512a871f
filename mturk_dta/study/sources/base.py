"""The protocol of a task source: make a page for an arrival, and grade its answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from mturk_dta.errors import UserError
from mturk_dta.sections import Section
from mturk_dta.store.database import Database
from mturk_dta.store.records import Page, SkipReason, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.settings import Settings
from mturk_dta.study.sources.views import Question, View
from mturk_dta.tables import Output

__all__ = ["Deal", "GraderFailed", "Media", "Question", "TaskSource", "View"]


class GraderFailed(UserError):
    """A study's own grader raised, or gave something other than a score."""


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
    task_word: ClassVar[str] = "task"  # what a researcher reads its tasks called

    def __init__(
        self, folder: Path, settings: Settings, sign: Callable[[str], str], now: Callable[[], float]
    ) -> None:
        self.folder, self.settings, self.sign, self.now = folder, settings, sign, now

    @property
    def may_end_early(self) -> bool:
        """Are the budgets only ceilings?"""
        return False

    def validate(self, *, thorough: bool = False) -> list[str]:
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
        return self.settings.count_sets(task.free for task in tx.find(Task))

    def catch_up(self, tx: Transaction) -> None:  # noqa: B027
        """Bring anything that the source keeps in memory up to date, before `tx` writes."""

    def learn(self, db: Database) -> None:  # noqa: B027
        """Do slow work on the answers so far. It is called between polling passes."""

    def spare_pages(self, tx: Transaction) -> dict[str, int]:
        """For each task, how much of its budget is not needed as things stand."""
        return {}

    def poor_workers(self) -> list[int]:
        """The ids of the workers whose answers add too little to be worth buying."""
        return []

    def open_tasks(
        self, tx: Transaction, worker_id: int, tasks: list[str], *, promised: bool
    ) -> list[str]:
        """Those of `tasks` to give this worker, or if work is `promised`, any that they can do."""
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

    def grade(self, tx: Transaction, page: Page, answers: Sequence[str]) -> float | None:
        """The share of answers that match the key, or None if none of them can be scored."""
        pairs = zip(self.key(tx, page), answers, strict=True)
        return sum(truth == answer for (_, truth), answer in pairs) / len(answers)

    @abstractmethod
    def key(self, tx: Transaction, page: Page) -> list[tuple[str, str]]:
        """For each question: what was shown, and the right answer if it is known."""

    def question_names(self) -> list[str]:
        """A name for each of the questions that every item is asked."""
        return [""]

    def record_skips(  # noqa: B027
        self, tx: Transaction, page: Page, reasons: Mapping[int, SkipReason]
    ) -> None:
        """Store why the items at these places on the page were skipped."""

    def practice(self, tx: Transaction) -> tuple[View, list[list[str]]] | None:
        """A page to practise on, and each question's accepted answers. None if there is none."""
        return None

    def sample_question(self) -> Question:
        """An item that asks what the real ones do, for trying templates on."""
        return Question(options=("A", "B"), text="Text", image="0")

    def facts(self, tx: Transaction) -> dict[str, int]:
        """Counts for `check --json`."""
        return {}

    def notes(self, tx: Transaction) -> list[str]:
        """Anything of the source's own that needs the operator."""
        return []

    def own_files(self) -> list[Path]:
        """The user's tables that the study reads, which an export must never replace."""
        return []

    def results(self, tx: Transaction, pages: Sequence[Page]) -> dict[str, Output]:
        """Any tables of the source's own that `export` should write from these pages, by name."""
        return {}
