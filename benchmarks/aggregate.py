"""A million answers to labels: our label model beside crowd-kit's Dawid-Skene.

Each runs as a process of its own, from a file to a file, and reports the part spent on combining.
"""

import importlib
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from unittest.mock import patch

import numpy as np

from mturk_dta.labelling.questions.base import Ballot, Combined
from mturk_dta.tables import read_table, write_table

ITEMS, ANSWERS_EACH, WORKERS, CLASSES = 200_000, 5, 2_000, 4
MOST_SHARE, MOST_MB = 1 / 3, 1024


def write_log(path: Path) -> list[int]:
    """Simulated workers of mixed skill. Gives each item's true class."""
    chance = np.random.default_rng(0)
    truth, skill = chance.integers(CLASSES, size=ITEMS), chance.uniform(0, 0.9, WORKERS)
    item = np.repeat(np.arange(ITEMS), ANSWERS_EACH)
    first = chance.integers(WORKERS, size=ITEMS)[item]
    stride = chance.integers(1, WORKERS // ANSWERS_EACH, size=ITEMS)[item]
    worker = (first + stride * np.tile(np.arange(ANSWERS_EACH), ITEMS)) % WORKERS
    knows = chance.random(len(item)) < skill[worker]
    answer = np.where(knows, truth[item], chance.integers(CLASSES, size=len(item)))
    rows = zip(item.tolist(), worker.tolist(), answer.tolist(), strict=True)
    write_table(
        path, ("task", "worker", "label"), ((f"i{i}", f"w{w}", f"c{a}") for i, w, a in rows)
    )
    return list(map(int, truth))


def dawid_skene(log: str, out: str) -> None:
    """With its default settings. Its package is entered sideways, past the heavy imports."""
    package = sys.modules["crowdkit.aggregation"] = ModuleType("crowdkit.aggregation")
    package.__path__ = [f"{importlib.import_module('crowdkit').__path__[0]}/aggregation"]
    model = importlib.import_module("crowdkit.aggregation.classification").DawidSkene()
    answers, began = importlib.import_module("pandas").read_csv(log), time.process_time()
    labels = model.fit_predict(answers)
    print(time.process_time() - began)
    labels.to_csv(out)


def ours(log: str, out: str) -> None:
    """The `aggregate` command."""
    from mturk_dta.cli.main import main
    from mturk_dta.labelling.questions.choice import Choice

    def timed(self: Choice, ballot: Ballot) -> Combined:
        began, combined = time.process_time(), combine(self, ballot)
        print(time.process_time() - began)
        return combined

    combine = Choice.combine
    columns = ["--item", "task", "--worker", "worker", "--answer", "label"]
    sys.argv[1:] = ["aggregate", log, *columns, "--out", out]
    with patch.object(Choice, "combine", timed):
        main()


def measure(name: str, log: Path, truth: list[int]) -> tuple[float, float, float]:
    """The CPU seconds to combine, those of the whole process, and its peak megabytes."""
    out = log.with_name(f"{name}.csv")
    command = [sys.executable, "-m", "benchmarks.aggregate", name, str(log), str(out)]
    child = subprocess.Popen(command, stdout=subprocess.PIPE)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0 and child.stdout
    combining, whole = float(child.stdout.readline()), usage.ru_utime + usage.ru_stime
    right = sum(row.cells[1] == f"c{truth[int(row.cells[0][1:])]}" for row in read_table(out))
    print(
        f"{name:12} {combining:5.1f} s of CPU to combine, {whole:5.1f} s in all, "
        f"{usage.ru_maxrss / 1024:4.0f} MB, {right / ITEMS:.1%} right"
    )
    return combining, whole, usage.ru_maxrss / 1024


def compare() -> None:
    with TemporaryDirectory() as scratch:
        truth = write_log(log := Path(scratch) / "log.csv")
        own, rival = (measure(name, log, truth) for name in RIVALS)
    print(
        f"Share of its CPU: {own[0] / rival[0]:.2f} to combine (target {MOST_SHARE:.2f}), and "
        f"{own[1] / rival[1]:.2f} with reading, checking, agreement and writing"
    )
    if own[0] / rival[0] > MOST_SHARE or own[2] > MOST_MB:
        sys.exit("The target was missed.")


RIVALS = {"aggregate": ours, "Dawid-Skene": dawid_skene}

if __name__ == "__main__":
    RIVALS[sys.argv[1]](*sys.argv[2:]) if sys.argv[1:] else compare()
