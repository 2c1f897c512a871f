"""The long form of the operator's trial: scripts/trial operator [SEEDS] [FIRST_SEED]."""

import logging
import os
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.rig import MARKETS
from tests.trials.operator_witness import run_operator_trial

STEPS = 300


def main(seeds=50, first=0):
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    logging.disable(logging.WARNING)
    totals = Counter()
    for seed in range(first, first + seeds):
        for market in MARKETS:
            with TemporaryDirectory() as folder:
                try:
                    trial, findings = run_operator_trial(Path(folder), market, seed, STEPS)
                except Exception as error:
                    findings = [repr(error)]
                else:
                    totals.update(step for step, *details in trial.log if details)
                    totals["task sets"] += sum(place.sets for place in trial.places)
            totals.update(trials=1, findings=len(findings))
            for finding in findings:
                print(f"{market}, seed {seed}: {finding}", flush=True)
    print(dict(totals))
    return bool(totals["findings"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
