"""Gives every item the same number of answers, in fixed batches, with some gold mixed in."""

import random

from mturk_dta.store import item_queries
from mturk_dta.store.records import Batch, Page
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal
from mturk_dta.study.sources.items.dealers import Dealer, practice_ids

_LATER_GOLD_EVERY = 4  # pages


class EvenDealer(Dealer):
    _gold: dict[str, frozenset[int]]
    _revision: int | None = None

    def install(self, tx: Transaction) -> dict[str, int]:
        labels, wanted = self.options.labels_per_item, item_queries.ids_to_label(tx)
        unbatched = {item for ids in wanted.values() for item in ids}
        changed = []
        for batch in tx.find(Batch):
            is_idle, more = int(unbatched.isdisjoint(batch.items)), labels - batch.wanted
            unbatched.difference_update(batch.items)
            if more or is_idle != batch.is_idle:
                batch.is_idle, batch.wanted, batch.free = is_idle, labels, batch.free + more
                changed.append(batch)
        tx.update_all(changed, ("is_idle", "wanted", "free"))
        for task, ids in wanted.items():
            # Dealt like cards: pages come out even, and neighbours in the sheet are parted.
            members = [item for item in ids if item in unbatched]
            count = self.options.pages_for(len(members))
            shares = (members[n::count] for n in range(count))
            tx.add_all(
                [Batch(task=task, items=each, wanted=labels, free=labels) for each in shares]
            )
        return item_queries.budgets(tx)

    def catch_up(self, tx: Transaction) -> None:
        if (revision := tx.header().revision) != self._revision:
            given_away, gold = practice_ids(tx, self.options), item_queries.gold_ids(tx)
            self._gold = {task: frozenset(ids).difference(given_away) for task, ids in gold.items()}
            self._revision = revision

    def open_tasks(
        self, tx: Transaction, worker_id: int, tasks: list[str], promised: bool
    ) -> list[str]:
        return [task for task in tasks if item_queries.unseen_batch(tx, worker_id, task)]

    def sets_open_to(self, tx: Transaction, worker_id: int, task: str, enough: int) -> int:
        return item_queries.count_unseen_batches(tx, worker_id, task, enough)

    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        batch = tx.get(Batch, like.batch_id) if like and like.batch_id else None
        if not (batch and batch.free and not batch.is_idle) or tx.first(
            Page, worker_id=worker_id, task=task, batch_id=batch.id
        ):
            batch = item_queries.unseen_batch(tx, worker_id, task)
        assert batch, "open_tasks has found one"
        members = item_queries.items_by_id(tx, batch.items)
        ids = [item.id for item in members if not (item.is_gold or item.withdrawn_at)]
        chance = random.Random(seed)
        ids += self._pick_gold(tx, worker_id, task, chance)
        chance.shuffle(ids)
        return Deal(ids, batch.id)

    def _pick_gold(
        self, tx: Transaction, worker_id: int, task: str, chance: random.Random
    ) -> list[int]:
        """Gold comes early, and thinly after that. Someone who has seen it all gets none."""
        count, first_pages = self.options.gold_per_set, self.options.gold_pages
        if not self._gold.get(task):
            return []
        if first_pages is not None:
            later = item_queries.pages_shown(tx, worker_id, task) + 1 - first_pages
            count = count if later <= 0 else min(count, int(later % _LATER_GOLD_EVERY == 0))
        if not count:
            return []
        unseen = sorted(self._gold[task].difference(item_queries.shown_ids(tx, worker_id, task)))
        return chance.sample(unseen, min(count, len(unseen)))

    def spare_pages(self, tx: Transaction) -> dict[str, int]:
        return item_queries.idle_pages(tx)
