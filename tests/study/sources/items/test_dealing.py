"""Whatever the sheet, and whatever workers and the researcher do, the dealing stays exact."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mturk_dta.errors import UserError
from mturk_dta.markets.base import Claim
from mturk_dta.store.records import Arrival, Batch, Item, Page, Worker
from mturk_dta.study.polling import sparing
from mturk_dta.study.setup import launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import Study, open_study
from mturk_dta.study.work import dealing, visits
from tests.study.sources.items.support import rows_of, write_sheet

WORKERS = st.integers(0, 3)
STEPS = st.lists(
    st.tuples(st.sampled_from(["take", "take", "take", "finish", "abandon"]), WORKERS)
    | st.tuples(st.sampled_from(["add", "gild", "label", "reverse"]), st.integers(0, 20)),
    min_size=10,
    max_size=30,
)


class Run:
    """A study driven below its door, so that a worker may hold several sets, as on MTurk."""

    def __init__(self, study, rows):
        self.study, self.rows, self.held, self.visits = study, rows, [], 0
        self.restart(rows)

    def restart(self, rows, more_labels=0):
        old = self.study
        options = old.settings.source_options
        options = options.model_copy(
            update={"labels_per_item": options.labels_per_item + more_labels}
        )
        write_sheet(old.folder / "items.csv", rows)
        study = Study(
            old.folder, old.settings.model_copy(update={"source_options": options}), old.db
        )
        launch.start(study, live=False, pilot=None, confirm=None)
        sparing.review_needs(study)
        self.study, self.rows = study, rows

    def take(self, number):
        with self.study.db.write() as tx:
            self.study.catch_up(tx)
            worker = tx.first(Worker, name=str(number)) or tx.add(Worker(name=str(number)))
            if not (tasks := dealing.open_tasks(self.study, tx, worker)):
                return False
            self.visits += 1
            claim = Claim(worker=worker.name, assignment=str(self.visits))
            visit = visits.begin(self.study, tx, claim, None, worker, 1)
            self.held.append(dealing.deal(self.study, tx, visit, tasks))
            return True

    def end(self, how, number=0):
        if self.held:
            with self.study.db.write() as tx:
                how(tx, self.held.pop(number % len(self.held)))

    def finish(self, number):
        self.end(dealing.complete, number)

    def abandon(self, number):
        self.end(dealing.release, number)

    def add(self, number):
        self.restart(rows_of("a", number % 3, number % 2, start=len(self.rows)) + self.rows)

    def gild(self, number):
        rows = [list(row) for row in self.rows]
        row = rows[number % len(rows)]
        row[4] = row[4] or "yes"
        try:
            self.restart(rows)
        except UserError as error:
            assert "nothing to label" in str(error)

    def label(self, number):
        self.restart(self.rows, more_labels=number % 2)

    def reverse(self, number):
        self.restart(self.rows[::-1])


@settings(max_examples=25)
@given(
    sizes=st.lists(st.tuples(st.integers(1, 9), st.integers(2, 8)), min_size=1, max_size=3),
    options=st.fixed_dictionaries(
        {
            "items_per_set": st.integers(2, 4),
            "gold_per_set": st.integers(1, 2),
            "labels_per_item": st.integers(1, 3),
        }
    ),
    mode=st.sampled_from(["assign", "collect"]),
    policy=st.sampled_from(["random", "dta", "adaptive"]),
    steps=STEPS,
)
@pytest.mark.slow
def test_every_item_gets_its_labels_and_nobody_sees_one_twice(sizes, options, mode, policy, steps):
    rows = [row for task, size in zip("abc", sizes, strict=False) for row in rows_of(task, *size)]
    values = preset_values("items", "link", None) | {"mode": mode, "policy": policy}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        create_study(folder, values | {"items": options}, write_sheet(folder / "items.csv", rows))
        with open_study(folder) as study:
            run = Run(study, rows)
            for step, number in steps:
                getattr(run, step)(number)
            while run.held:
                run.finish(0)
            sparing.review_needs(run.study)
            number = 0
            while run.take(number) or run.take(number := number + 4):  # a newcomer, if need be
                run.finish(0)
            with study.db.read() as tx:
                items = {item.id: item for item in tx.find(Item)}
                pages, batches = tx.find(Page), tx.find(Batch)
                confirmed = {arrival.id for arrival in tx.find(Arrival, state="confirmed")}

    shown = [(page, items[id]) for page in pages for id in page.content]
    assert len({(page.worker_id, item.id) for page, item in shown}) == len(shown)
    assert all(page.task == item.task for page, item in shown)
    labels = Counter(item.key for page, item in shown if page.arrival_id in confirmed)
    wanted = run.study.settings.source_options.labels_per_item
    assert {labels[row[0]] for row in run.rows if not row[4]} == {wanted}
    assert {batch.free for batch in batches if not batch.is_idle} == {0}
