"""The long form: `python -m tests.trials.long [KILLS] [FIRST_SEED]`."""

import shutil
import sys
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path

from tests.trials.ambush import STEPS, WRITES
from tests.trials.trial import run_trial


def main(wanted=1000, first_seed=0):
    kills, totals = Counter(), Counter()
    for seed in count(first_seed):
        market, cap = ("mturk", "prolific")[seed % 2], 700 if seed % 3 == 2 else None
        folder = Path(tempfile.mkdtemp(prefix=f"trial-{seed}-"))
        preset = ("expertise", "labels")[seed // 2 % 2]
        result = run_trial(folder, market, seed, random_kills=12, sets=60, cap=cap, preset=preset)
        broken = result.findings + result.audit_problems
        kills += result.kills
        totals.update(
            trials=1,
            capped=result.outcome == "cap",
            sets=result.sets,
            payments=result.payments,
            doubtful=result.doubtful,
            findings=len(broken),
        )
        verdict = f"FAILED, kept in {folder}: {broken}" if broken else "holds"
        print(
            f"seed {seed}, {market}, {preset}, {kills.total()} kills so far: {verdict}", flush=True
        )
        if not broken:
            shutil.rmtree(folder)
        if kills.total() >= wanted:
            break
    print(f"\n{'Kills around':42}", *(f"{step:>7}" for step in STEPS))
    for write in (*WRITES["mturk"], *WRITES["prolific"]):
        print(f"{write:42}", *(f"{kills[write, step]:7}" for step in STEPS))
    print(f"At random: {kills['any', 'random']}. In all: {kills.total()}.")
    print(", ".join(f"{name}: {number}" for name, number in totals.items()))
    return 1 if totals["findings"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
