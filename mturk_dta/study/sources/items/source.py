"""A researcher's own items: pages of one kind, with a few gold items mixed in."""

import random
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import cast

from mturk_dta.errors import UserError
from mturk_dta.store import item_queries
from mturk_dta.store.records import Batch, Item, Page, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal, Media, Question, TaskSource, View
from mturk_dta.study.sources.items.answers import Scorer, load_grader, score_plainly
from mturk_dta.study.sources.items.checks import check_sheet, try_grader
from mturk_dta.study.sources.items.edits import apply_sheet
from mturk_dta.study.sources.items.labels import label_table
from mturk_dta.study.sources.items.options import ItemOptions
from mturk_dta.study.sources.items.sheet import IMAGE_TYPES, is_gold, is_url, item_name, read_items
from mturk_dta.tables import Output


class Items(TaskSource):
    Options = ItemOptions
    _gold: dict[str, frozenset[int]] | None = None

    @property
    def _options(self) -> ItemOptions:
        return cast(ItemOptions, self.settings.source_options)

    @property
    def _path(self) -> Path:
        return self.folder / self._options.file

    @cached_property
    def _sheet(self) -> list[Item]:
        return read_items(self._path)

    @cached_property
    def _score(self) -> Scorer:
        grader = self._options.grader
        return load_grader(self.folder / grader) if grader else score_plainly

    def validate(self) -> list[str]:
        if self.settings.budgets:
            raise UserError("an item study's budgets follow from its items. Remove [budgets].")
        advice = check_sheet(self._path, self._sheet, self._options)
        return advice + (try_grader(self._sheet, self._score) if self._options.grader else [])

    def install(self, tx: Transaction, *, started: bool) -> dict[str, int]:
        if not started:
            tx.delete(Batch)
            tx.delete(Item)
        apply_sheet(tx, self._path, self._sheet, self._options)
        self._gold = None
        return item_queries.budgets(tx)

    def unload(self) -> None:
        vars(self).pop("_sheet", None)

    def fewest_sets(self, tx: Transaction) -> int:
        options, budgets, gold = self._options, item_queries.budgets(tx), item_queries.gold_ids(tx)
        # A worker runs out of a kind on having seen all of its batches, or all of its gold.
        exhausted = sum(
            max(options.labels_per_item, -(-budget // (len(gold[task]) // options.gold_per_set)))
            for task, budget in budgets.items()
        )
        sets = self.settings.count_sets(budgets.values())
        return max(1, sets // exhausted)

    def most_sets_each(self, tx: Transaction) -> int:
        return super().most_sets_each(tx) // self._options.labels_per_item

    def sets_open_to(self, tx: Transaction, worker_id: int, enough: int) -> int:
        return self.settings.count_sets(
            item_queries.count_unseen_batches(tx, worker_id, task.name, enough)
            for task in tx.find(Task)
        )

    def _gold_of(self, tx: Transaction, task: str) -> frozenset[int]:
        if self._gold is None:
            self._gold = item_queries.gold_ids(tx)
        return self._gold.get(task, frozenset())

    def _unseen_gold(self, tx: Transaction, worker_id: int, task: str) -> frozenset[int]:
        return self._gold_of(tx, task).difference(item_queries.shown_ids(tx, worker_id, task))

    def open_tasks(self, tx: Transaction, worker_id: int, tasks: list[str]) -> list[str]:
        shown, wanted = item_queries.pages_shown(tx, worker_id), self._options.gold_per_set

        def has_gold(task: str) -> bool:
            # Any item shown may have been made gold since, so only a wide margin saves counting.
            most_seen = shown.get(task, 0) * (wanted + self._options.items_per_set)
            if len(self._gold_of(tx, task)) - most_seen >= wanted:
                return True
            return len(self._unseen_gold(tx, worker_id, task)) >= wanted

        able = [t for t in tasks if has_gold(t) and item_queries.unseen_batch(tx, worker_id, t)]
        if self.settings.mode == "collect" and not _largest_tasks(tx).issubset(able):
            return []  # the study has reckoned on paying for as many sets as its largest budget
        return able

    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        batch = tx.get(Batch, like.batch_id) if like and like.batch_id else None
        if not (batch and batch.free) or tx.first(
            Page, worker_id=worker_id, task=task, batch_id=batch.id
        ):
            batch = item_queries.unseen_batch(tx, worker_id, task)
        assert batch, "open_tasks has found one"
        chance, unseen = random.Random(seed), sorted(self._unseen_gold(tx, worker_id, task))
        ids = batch.items + chance.sample(unseen, self._options.gold_per_set)
        chance.shuffle(ids)
        return Deal(ids, batch.id)

    def _items(self, tx: Transaction, page: Page) -> list[Item]:
        return item_queries.items_by_id(tx, page.content)

    def view(self, tx: Transaction, page: Page) -> View:
        # An image is named by its place on the page, so its address cannot give gold away.
        return View(
            questions=[
                Question(
                    options=item.options,
                    text=item.text,
                    image=item.image if not item.image or is_url(item.image) else f"{page.id}-{n}",
                )
                for n, item in enumerate(self._items(tx, page))
            ]
        )

    def media(self, tx: Transaction, name: str) -> Media:
        page, place = map(int, name.split("-"))
        image = self._items(tx, tx.get(Page, page))[place].image
        suffix = image[image.rindex(".") :].lower()
        return Media((self._path.parent / image).read_bytes(), IMAGE_TYPES[suffix])

    def grade(self, tx: Transaction, page: Page, answers: Sequence[str]) -> float:
        pairs = zip(self._items(tx, page), answers, strict=True)
        scores = [self._score(item, answer) for item, answer in pairs if is_gold(item)]
        return sum(scores) / len(scores)

    def key(self, tx: Transaction, page: Page) -> list[tuple[str, str]]:
        return [(item_name(each), "|".join(each.gold)) for each in self._items(tx, page)]

    def own_files(self) -> list[Path]:
        return [self._path]

    def results(self, tx: Transaction, pages: Sequence[Page]) -> dict[str, Output]:
        return {"labels": label_table(tx, pages)}


def _largest_tasks(tx: Transaction) -> set[str]:
    """The tasks with the most budget left."""
    left = {task.name: task.budget - task.taken for task in tx.find(Task)}
    most = max(left.values())
    return {task for task in left if left[task] == most}
