"""Runs the labeller on a live study.

Each process keeps a labeller of its own, and feeds it the pages that the database has committed.
Picking items changes nothing in it, so a failed transaction or a second server needs no care.
"""

import threading
import time
from collections.abc import Sequence

import numpy as np

from mturk_dta.labelling import model
from mturk_dta.labelling.catalogue import Catalogue, Ints
from mturk_dta.labelling.labeller import Labeller
from mturk_dta.store import history, item_queries
from mturk_dta.store.database import Database
from mturk_dta.store.records import Page, Task
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.sources.base import Deal
from mturk_dta.study.sources.items.dealers import Dealer, practice_ids
from mturk_dta.study.sources.items.options import ItemOptions

_QUICK_FIT = 3000  # answers and items that can be fitted while a worker waits
_REST_FACTOR = 10  # so that fitting takes at most about a tenth of the time


class AdaptiveDealer(Dealer):
    _labeller: Labeller
    _by_kind: dict[str, Ints]
    _excluded: set[int]

    def __init__(self, options: ItemOptions, seed: int) -> None:
        super().__init__(options, seed)
        self._lock = threading.Lock()
        self._revision: int | None = None
        self._last_event = 0
        self._rest_until = 0.0

    def install(self, tx: Transaction) -> dict[str, int]:
        """The budgets are ceilings, so one need not fall when items leave."""
        budgets = {task.name: task.budget - task.bought_again for task in tx.find(Task)}
        for task, ids in item_queries.ids_to_label(tx).items():
            pages = self.options.pages_for(len(ids)) * self.options.labels_per_item
            budgets[task] = max(pages, budgets.get(task, 0))
        return budgets

    def catch_up(self, tx: Transaction) -> None:
        with self._lock:
            # A reader's snapshot may be older than what a writer has shown us.
            if self._revision is None or tx.header().revision > self._revision:
                self._rebuild(tx)
            for event, kind, page_id in item_queries.page_events_after(tx, self._last_event):
                self._replay(tx.get(Page, page_id), kind)
                self._last_event = event
            labeller = self._labeller
            is_small = labeller.count_answers() + len(labeller.items.names) < _QUICK_FIT
            if is_small and labeller.is_refit_due():
                labeller.adopt(
                    model.fit(labeller.items, labeller.answers(), labeller.fit, rounds=2)
                )

    def _rebuild(self, tx: Transaction) -> None:
        given_away = practice_ids(tx, self.options)
        rows = [row for row in item_queries.first_questions(tx) if row[0] not in given_away]
        items = Catalogue(
            options={str(item): options for item, _, options, _ in rows} or {"": ("", " ")},
            kinds={str(item): kind for item, kind, _, _ in rows},
            gold={str(item): gold[0] for item, _, _, gold in rows if gold},
        )
        kinds, tasks = np.array([kind for _, kind, _, _ in rows]), tx.find(Task)
        self._by_kind = {task.name: np.flatnonzero(kinds == task.name) for task in tasks}
        size = self.options.items_per_set
        budget = sum(
            (task.budget - task.bought_again) * min(size, len(self._by_kind[task.name]))
            for task in tasks
        )
        self._labeller = labeller = Labeller(
            items, budget, self.seed, self.options.target_confidence
        )
        self._excluded, states = history.excluded_workers(tx), item_queries.arrival_states(tx)
        for page in tx.select(Page, "ORDER BY id"):
            self._replay(page, "take")
            if (state := states[page.arrival_id]) != "open":
                self._replay(page, "unscored" if state in ("confirmed", "surplus") else "release")
        if labeller.count_answers():
            labeller.adopt(model.fit(items, labeller.answers(), rounds=8))
        self._revision, self._last_event = tx.header().revision, item_queries.last_event(tx)

    def _replay(self, page: Page, event: str) -> None:
        labeller, worker = self._labeller, str(page.worker_id)
        numbers = [labeller.items.number.get(str(item)) for item in page.content]
        items = [number for number in numbers if number is not None]  # the rest are withdrawn
        if event == "take":
            labeller.take(worker, items)
        elif event == "release" or not page.answers or page.worker_id in self._excluded:
            labeller.give_back(worker, items)
        else:
            firsts = zip(numbers, page.answers[:: len(self.options.questions)], strict=True)
            given = {n: a for n, a in firsts if n is not None and a in labeller.items.options[n]}
            labeller.record(worker, given)
            labeller.give_back(worker, set(items) - set(given), skipped=True)

    def learn(self, db: Database) -> None:
        """Fit the model away from the lock, so that no worker waits for it."""
        began = time.monotonic()
        with db.read() as tx:
            self.catch_up(tx)
        with self._lock:
            labeller, earlier = self._labeller, self._labeller.fit
            if labeller.count_answers() == (earlier.answers if earlier else 0):
                return
            is_small = labeller.count_answers() < _QUICK_FIT
            if began < self._rest_until and not is_small:
                return
            answers = labeller.answers()
        fit = model.fit(labeller.items, answers, earlier, rounds=2)
        with self._lock:
            if labeller.fit is earlier:
                labeller.adopt(fit)
        self._rest_until = began + _REST_FACTOR * (time.monotonic() - began)

    def open_tasks(
        self, tx: Transaction, worker_id: int, tasks: list[str], promised: bool
    ) -> list[str]:
        with self._lock:
            labeller, worker = self._labeller, str(worker_id)
            if labeller.is_poor(worker) and not promised:
                return []
            unseen = {task: labeller.unseen(worker, self._by_kind[task]) for task in tasks}
            wanted = [task for task in tasks if len(labeller.in_doubt(unseen[task]))]
            if wanted or not promised:
                return wanted
            return [task for task in tasks if len(labeller.to_label(unseen[task]))]

    def sets_open_to(self, tx: Transaction, worker_id: int, task: str, enough: int) -> int:
        (own,) = tx.find(Task, name=task)
        pages = (own.budget - own.bought_again) // self.options.labels_per_item
        return max(0, min(own.free, pages - item_queries.pages_shown(tx, worker_id, task)))

    def deal(
        self, tx: Transaction, worker_id: int, task: str, seed: int, like: Page | None
    ) -> Deal:
        with self._lock:
            labeller, size = self._labeller, self.options.items_per_set
            page = labeller.pick(str(worker_id), size, self._by_kind[task], fill=True)
            return Deal([int(labeller.items.names[item]) for item in page])

    def agreement(self, items: Sequence[int], answers: Sequence[str]) -> list[float]:
        with self._lock:
            if self._revision is None:
                return []
            return self._labeller.agreement(dict(zip(map(str, items), answers, strict=True)))

    def spare_pages(self, tx: Transaction) -> dict[str, int]:
        """A kind with no item in doubt needs no more pages, unless doubt returns."""
        spare = {}
        with self._lock:
            for task in tx.find(Task):
                doubtful = len(self._labeller.in_doubt(self._by_kind[task.name]))
                spare[task.name] = 0 if doubtful else task.budget - task.taken
        return spare

    def poor_workers(self) -> list[int]:
        with self._lock:
            return list(map(int, self._labeller.poor_workers()))
