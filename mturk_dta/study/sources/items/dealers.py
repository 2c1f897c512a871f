"""What the two ways of dealing items share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mturk_dta.store import item_queries
from mturk_dta.store.database import Database
from mturk_dta.store.records import Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal
from mturk_dta.study.sources.items.options import ItemOptions

_PRACTICE_ITEMS = 3


def practice_ids(tx: Transaction, options: ItemOptions) -> list[int]:
    """The gold items whose answers the practice page gives away. They are never dealt."""
    if not options.practice:
        return []
    by_kind = item_queries.gold_ids(tx).values()
    in_turn = sorted(
        (place, item) for ids in by_kind for place, item in enumerate(ids[:_PRACTICE_ITEMS])
    )
    return [item for _, item in in_turn[:_PRACTICE_ITEMS]]


class Dealer(ABC):
    """Chooses the items for each page. `TaskSource` describes its methods."""

    def __init__(self, options: ItemOptions, seed: int) -> None:
        self.options, self.seed = options, seed

    @abstractmethod
    def install(self, tx: Transaction) -> dict[str, int]:
        """Take note of the items as they now are, and give each kind's budget in pages."""

    @abstractmethod
    def catch_up(self, tx: Transaction) -> None: ...

    @abstractmethod
    def open_tasks(
        self, tx: Transaction, worker_id: int, tasks: list[str], promised: bool
    ) -> list[str]: ...

    @abstractmethod
    def sets_open_to(self, tx: Transaction, worker_id: int, task: str, enough: int) -> int: ...

    @abstractmethod
    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal: ...

    @abstractmethod
    def spare_pages(self, tx: Transaction) -> dict[str, int]: ...

    def agreement(self, items: Sequence[int], answers: Sequence[str]) -> list[float]:
        """A score for each of these answers that other workers' answers can judge."""
        return []

    def learn(self, db: Database) -> None:  # noqa: B027
        pass

    def poor_workers(self) -> list[int]:
        return []
