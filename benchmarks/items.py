"""Item studies: what an arrival costs as the sheet grows, and how good the final labels are."""

import argparse
import json
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from random import random
from statistics import fmean, median
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, urlsplit

from mturk_dta.store import item_queries
from mturk_dta.store.records import Arrival, Batch, Event, Header, Page, Record, Task, Visit, Worker
from mturk_dta.store.transaction import Transaction
from mturk_dta.study.setup import invitations, launch
from mturk_dta.study.setup.presets import ITEM_PRESETS, create_study, preset_values
from mturk_dta.study.study import Study, open_study
from mturk_dta.study.work import entry, grading
from mturk_dta.study.work.screens import Done, Work
from mturk_dta.tables import read_table, write_table
from mturk_dta.web.pages import Pages

SIZES = (1_000, 100_000)
MOST_RATIO = 2
KINDS = ("de", "fr", "it")
WORKERS = [f"worker {n}" for n in range(100)]
ARRIVALS = 40  # timed, at each stage
LATE = 0.75  # of all labels given
POLICIES = ("random", "dta", "adaptive")


def make_study(folder: Path, size: int, preset: str, port: int = 8600) -> None:
    """One item in ten is gold."""
    rows = (
        (
            n,
            KINDS[n % 3],
            f"Is sentence {n} of the corpus polite?",
            "yes|no",
            "" if n % 10 else "no",
        )
        for n in range(size)
    )
    write_table(folder / "items.csv", ("id", "task", "text", "options", "gold"), rows)
    create_study(
        folder,
        preset_values(preset, "link", None) | {"server": {"port": port}},
        folder / "items.csv",
    )


def answer(sentence: int) -> str:
    """Simulated workers are right four times in five."""
    return ("no", "yes")[(sentence + (random() < 0.2)) % 2]


def start(study: Study) -> None:
    launch.start(study, live=False, pilot=None, confirm=lambda cents: None)
    with study.db.read() as tx:
        study.catch_up(tx)


def arrivals(study: Study) -> Iterator[float]:
    """CPU seconds for each worker in turn to get a page, answer it and be thanked."""
    pages = Pages(study)
    for _, link in cycle(invitations.invite(study, WORKERS)):
        query = dict(parse_qsl(urlsplit(link).query))
        began = time.process_time()
        work = entry.enter(study, query, consents=True)
        if not isinstance(work, Work):
            continue  # the labeller has no use for this worker
        shown = re.findall(r'(?s)sentence (\d+).*?name="(q[\d-]+)"', pages.render(work, "work"))
        fields = {name: answer(int(sentence)) for sentence, name in shown}
        entry.submit(study, query, fields | {grading.ARRIVAL_FIELD: str(work.arrival_id)})
        done = entry.after_submit(study, query)
        assert isinstance(done, Done), done
        pages.render(done, "work")
        yield time.process_time() - began


def fast_forward(study: Study) -> None:
    """Write in bulk the history of a study whose workers have shared most of the work evenly."""
    with study.db.write() as tx:
        workers = [tx.first(Worker, name=name) or tx.add(Worker(name=name)) for name in WORKERS]
        tx.update_all([replace(worker, consented_at=1) for worker in workers], ["consented_at"])
        seen = {(page.worker_id, page.batch_id) for page in tx.find(Page)}
        number, turns = len(tx.find(Arrival)), cycle(workers)
        done: Counter[tuple[int, str]] = Counter()
        records: dict[type[Record], list[Record]] = {Visit: [], Arrival: [], Page: [], Event: []}
        for place, batch in enumerate(tx.find(Batch) or _as_batches(tx)):
            task, keep = batch.task, place % 4 > 0  # a label is left in three batches of four
            for _ in range(batch.free - keep):
                worker = next(each for each in turns if (each.id, batch.id) not in seen).id
                number, done[worker, task] = number + 1, done[worker, task] + 1
                answers = [answer(item - 1) for item in batch.items]  # ids count from 1
                made = [
                    Visit(key=str(number), worker_id=worker, posting_id=None, assignment="",
                          size=1, done=1, state="accepted", started_at=0),
                    Arrival(visit_id=number, worker_id=worker, state="confirmed", started_at=0),
                    Page(arrival_id=number, worker_id=worker, task=task, content=batch.items,
                         batch_id=batch.id if batch.id > 0 else None, answers=answers),
                    Event(kind="take", worker_id=worker, task=task),
                    Event(kind="observe", worker_id=worker, task=task, utility=number % 3 / 2),
                ]  # fmt: skip
                for record in made:
                    records[type(record)].append(record)
            tx.update(batch, free=min(batch.free, int(keep)))
        for each in records.values():
            tx.add_all(each)
        for (worker, task), sets in done.items():
            tx.increase(Worker, "sets", sets, id=worker)
            for column in ("taken", "completed"):
                tx.increase(Task, column, sets, name=task)
        tx.increase(Header, "revision", 1)


def _as_batches(tx: Transaction) -> Iterator[Batch]:
    """The labels preset stores no batches, so these stand in for them."""
    for task, ids in item_queries.ids_to_label(tx).items():
        for at in range(0, len(ids) - 100, 10):  # the rest are left for the pages already done
            yield Batch(id=-1, task=task, items=ids[at : at + 10], wanted=3, free=3)


def measure_cost(preset: str) -> bool:
    print(f"The {preset} preset")
    with TemporaryDirectory() as scratch:
        folders = [Path(scratch) / str(size) for size in SIZES]
        for folder, size in zip(folders, SIZES, strict=True):
            make_study(folder, size, preset)
        print(
            f"{'Median CPU of an arrival':26}", *(f"{size:8,} items" for size in SIZES), "  ratio"
        )
        ratios: list[float] = []
        for stage in ("at the start", f"with {LATE:.0%} of labels in"):
            with ExitStack() as stack:
                studies, starts = [], []
                for folder in folders:
                    began = time.process_time()
                    studies.append(stack.enter_context(open_study(folder, as_edited=True)))
                    start(studies[-1])
                    starts.append(time.process_time() - began)
                # In turns, so that both sizes meet the same load on the machine.
                turns = zip(range(ARRIVALS), *map(arrivals, studies), strict=False)
                _, small, large = map(median, zip(*turns, strict=True))
                ratios.append(large / small)
                print(
                    f"  {stage:24} {small * 1e3:11.1f} ms {large * 1e3:11.1f} ms {ratios[-1]:7.2f}"
                )
                if len(ratios) == 1:
                    for study in studies:
                        fast_forward(study)
    print(f"CPU to restart with {SIZES[-1]:,} items, late in the study: {starts[-1]:.1f} s")
    return max(ratios) <= MOST_RATIO


def rehearse(policy: str, seed: int, sets: int) -> tuple[float, float, int]:
    """The share of final labels that are right, their mean confidence, and the cents paid."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) / "study"
        options = ("--policy", policy, "--seed", seed, "--arrivals", sets, "--out", folder)
        status = json.loads(_command("demo", "--preset", "items", "--json", *options))
        _command("export", folder, "--out", scratch)
        truth = {row["id"]: row["answer"] for row in _records(folder / "crowd" / "truth.csv")}
        rows = [row for row in _records(Path(scratch) / "labels.csv") if not row["gold"]]
    return (
        fmean(row["label"] == truth[row["id"]] for row in rows),
        fmean(float(row["confidence"]) for row in rows),
        sum(status["paid_cents"].values()),
    )


def _command(*arguments: object) -> str:
    command = [sys.executable, "-m", "mturk_dta", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def _records(path: Path) -> list[dict[str, str]]:
    table = read_table(path)
    return [dict(zip(table.columns, row.cells, strict=True)) for row in table]


def measure_accuracy(seeds: int, sets: int) -> bool:
    print(f"Final labels after {sets} task sets by a simulated crowd")
    means = {}
    for policy in POLICIES:
        right, sure, cents = zip(*(rehearse(policy, s, sets) for s in range(seeds)), strict=True)
        means[policy] = fmean(right)
        print(
            f"  {policy:9}{means[policy]:6.1%} right ({' '.join(f'{r:.1%}' for r in right)}), "
            f"mean confidence {fmean(sure):.1%}, ${fmean(cents) / 100:.2f} paid",
            flush=True,
        )
    return all(means[policy] > means["random"] for policy in POLICIES[1:])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="rehearse each policy (slow)")
    parser.add_argument("--seeds", type=int, default=5, help="crowds, for --accuracy")
    parser.add_argument("--arrivals", type=int, default=450, help="task sets, for --accuracy")
    given = parser.parse_args(arguments or [])
    if given.accuracy:
        results = [measure_accuracy(given.seeds, given.arrivals)]
    else:
        results = [measure_cost(preset) for preset in ITEM_PRESETS]
    if not all(results):
        sys.exit("The target was missed.")


if __name__ == "__main__":
    main(sys.argv[1:])
