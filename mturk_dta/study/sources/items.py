"""A researcher's own items: pages of one kind, with a few gold items mixed in."""

import json
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import cast

from pydantic import Field

from mturk_dta.errors import UserError
from mturk_dta.sections import Section
from mturk_dta.store import item_queries
from mturk_dta.store.records import Batch, Item, Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal, Media, Question, TaskSource, View
from mturk_dta.study.sources.item_labels import write_labels
from mturk_dta.study.sources.item_sheet import (
    IMAGE_TYPES,
    is_url,
    matching_options,
    normalise,
    read_items,
)
from mturk_dta.tables import read_text

Grader = Callable[[dict[str, str], str], float]


class ItemOptions(Section):
    fixed = ("items_per_set", "gold_per_set", "grader")

    file: str = "items.csv"
    """The sheet of items, in the study's folder: CSV, TSV, xlsx or JSON Lines."""
    labels_per_item: int = Field(default=3, ge=1, le=100)
    """How many different workers label each item."""
    items_per_set: int = Field(default=8, ge=1, le=50)
    """Items to label on one page."""
    gold_per_set: int = Field(default=2, ge=1, le=20)
    """Gold items mixed into each page. Nobody sees one twice, so more gold lets people do more."""
    grader: str | None = Field(default=None, examples=["grader.py"])
    """A Python file whose grade(item, answer) scores an answer to a gold item from 0 to 1."""


def _is_gold(item: Item) -> bool:
    return item.gold != "[]"


class Items(TaskSource):
    Options = ItemOptions
    _gold: dict[str, list[int]] | None = None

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
    def _grader(self) -> Grader | None:
        if not self._options.grader:
            return None
        path = self.folder / self._options.grader
        code = read_text(path)
        module = ModuleType("grader")
        module.__file__ = str(path)
        try:
            exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))
            return cast(Grader, module.grade)
        except Exception as error:
            raise UserError(
                f"{path} does not load ({error!r}). It must define grade(item, answer)."
            ) from None

    def validate(self) -> list[str]:
        if self.settings.budgets:
            raise UserError("an item study's budgets follow from its items. Remove [budgets].")
        gold = Counter(item.task for item in self._sheet if _is_gold(item))
        plain = Counter(item.task for item in self._sheet if not _is_gold(item))
        if not plain:
            raise UserError(f"{self._path} has nothing to label. Add rows whose gold is empty.")
        options, advice = self._options, []
        for task, count in plain.items():
            each = gold[task] // options.gold_per_set
            if not each:
                raise UserError(
                    f"{self._path}: kind '{task}' has too few gold items: {gold[task]}, where a "
                    f"page needs {options.gold_per_set}. Give more of its rows a gold answer."
                )
            batches = -(-count // options.items_per_set)
            if each < batches:
                advice.append(
                    f"Kind '{task}' has gold for {each} of its {batches} pages per worker, so it "
                    f"needs at least {-(-batches * options.labels_per_item // each)} workers."
                )
        trial = next(item for item in self._sheet if _is_gold(item))
        try:
            self._score(trial, json.loads(trial.gold)[0])
        except UserError:
            raise
        except Exception as error:
            raise UserError(f"the grader fails on row {trial.position}: {error!r}.") from None
        return advice

    def install(self, tx: Transaction, *, started: bool) -> dict[str, int]:
        if not started:
            tx.delete(Batch)
            tx.delete(Item)
        stored = {item.key: item for item in tx.find(Item)}
        newest = max((item.id for item in stored.values()), default=0)
        tx.add_all([item for item in self._sheet if item.key not in stored])
        for item in self._sheet:
            if old := stored.pop(item.key, None):
                self._refresh(tx, old, item)
        for old in stored.values():
            raise UserError(
                f"{self._path}: the item that was in row {old.position} "
                f"('{old.text[:40] or old.image}') was changed or removed, but the study has "
                "started. Put it back; you may add rows."
            )
        self._add_batches(tx, list(tx.select(Item, "WHERE id > :newest", newest=newest)))
        self._gold = None

        labels = self._options.labels_per_item
        budgets: Counter[str] = Counter()
        for batch in tx.find(Batch):
            if batch.wanted > labels:
                raise UserError(f"labels_per_item cannot fall once started. Keep {batch.wanted}.")
            if batch.wanted < labels:
                tx.update(batch, wanted=labels, free=batch.free + labels - batch.wanted)
            budgets[batch.task] += labels
        return dict(budgets)

    def _refresh(self, tx: Transaction, old: Item, new: Item) -> None:
        """The user's other columns and the order of rows may change; what workers saw may not."""
        if replace(new, id=old.id, position=old.position, cells=old.cells) != old:
            raise UserError(
                f"{self._path}, row {new.position}: item '{new.key}' was changed, but the study "
                "has started. Put it back, and add the new version as another row."
            )
        if (old.position, old.cells) != (new.position, new.cells):
            tx.update(old, position=new.position, cells=new.cells)

    def _add_batches(self, tx: Transaction, items: list[Item]) -> None:
        ids: dict[str, list[int]] = defaultdict(list)
        for item in sorted(items, key=lambda item: item.position):
            if not _is_gold(item):
                ids[item.task].append(item.id)
        labels = self._options.labels_per_item
        for task, members in ids.items():
            # Dealt like cards: pages come out even, and neighbours in the sheet are parted.
            count = -(-len(members) // self._options.items_per_set)
            shares = (json.dumps(members[n::count]) for n in range(count))
            tx.add_all([Batch(task=task, items=s, wanted=labels, free=labels) for s in shares])

    def _gold_of(self, tx: Transaction, task: str) -> list[int]:
        if self._gold is None:
            self._gold = item_queries.gold_ids(tx)
        return self._gold.get(task, [])

    def open_tasks(self, tx: Transaction, worker_id: int, tasks: list[str]) -> list[str]:
        shown = item_queries.pages_shown(tx, worker_id)
        return [
            task
            for task in tasks
            if (shown.get(task, 0) + 1) * self._options.gold_per_set <= len(self._gold_of(tx, task))
            and item_queries.unseen_batch(tx, worker_id, task)
        ]

    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        earlier = tx.find(Page, worker_id=worker_id, task=task)
        batch = tx.get(Batch, like.batch_id) if like and like.batch_id else None
        if not (batch and batch.free and all(page.batch_id != batch.id for page in earlier)):
            batch = item_queries.unseen_batch(tx, worker_id, task)
        assert batch, "open_tasks has found one"
        seen = {item for page in earlier for item in json.loads(page.content)}
        chance, pool, wanted = (
            random.Random(seed),
            self._gold_of(tx, task),
            self._options.gold_per_set,
        )
        # A sample this large must hold enough unseen gold, and costs nothing more in a big pool.
        sample = chance.sample(pool, min(len(pool), wanted * (len(earlier) + 1)))
        ids = json.loads(batch.items) + [item for item in sample if item not in seen][:wanted]
        chance.shuffle(ids)
        return Deal(json.dumps(ids), batch.id)

    def _items(self, tx: Transaction, page: Page) -> list[Item]:
        return item_queries.items_by_id(tx, json.loads(page.content))

    def view(self, tx: Transaction, page: Page) -> View:
        # An image is named by its place on the page, so its address cannot give gold away.
        return View(
            questions=[
                Question(
                    options=json.loads(item.options),
                    text=item.text,
                    image=item.image if not item.image or is_url(item.image) else f"{page.id}-{n}",
                )
                for n, item in enumerate(self._items(tx, page))
            ]
        )

    def media(self, tx: Transaction, name: str) -> Media:
        page, place = map(int, name.split("-"))
        path = self._path.parent / self._items(tx, tx.get(Page, page))[place].image
        return Media(path.read_bytes(), IMAGE_TYPES[path.suffix.lower()])

    def grade(self, tx: Transaction, page: Page, answers: Sequence[str]) -> float:
        pairs = zip(self._items(tx, page), answers, strict=True)
        scores = [self._score(item, answer) for item, answer in pairs if _is_gold(item)]
        return sum(scores) / len(scores)

    def _score(self, item: Item, answer: str) -> float:
        if self._grader:
            row = dict(json.loads(item.cells))
            score = float(self._grader({k.lower(): v for k, v in row.items()} | row, answer))
            if not 0 <= score <= 1:
                raise ValueError(f"grade() gave {score}, which is not from 0 to 1")
            return score
        accepted, options = json.loads(item.gold), json.loads(item.options)
        if options:
            return float(any(answer in matching_options(each, options) for each in accepted))
        return float(normalise(answer) in map(normalise, accepted))

    def key(self, tx: Transaction, page: Page) -> list[tuple[str, str]]:
        return [(item.key, "|".join(json.loads(item.gold))) for item in self._items(tx, page)]

    def export(self, tx: Transaction, folder: Path) -> list[Path]:
        return [write_labels(tx, folder / "labels.csv")]


SOURCE = Items
