"""Peak memory of `evaluate` on a simulated million-row table, with all its processes counted."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ARRIVALS = 1_000_000
WORKERS = 76_500  # as many arrivals a worker as in the paper
TASKS = 8
LIMIT_MB = 1000


def write_table(path: Path) -> None:
    """Workers of varied skill, whose numbers of arrivals are heavy-tailed."""
    random = np.random.default_rng(0)
    skills = random.beta(6, 2, (WORKERS, TASKS))
    appetite = random.lognormal(0, 1.3, WORKERS)
    returns = random.choice(WORKERS, ARRIVALS - WORKERS, p=appetite / appetite.sum())
    who = random.permutation(np.append(np.arange(WORKERS), returns))
    with path.open("w") as file:
        print("worker", *(f"task{task}" for task in range(TASKS)), sep=",", file=file)
        for part in np.array_split(who, 100):
            rows = np.column_stack([part, random.binomial(16, skills[part]) / 16])
            np.savetxt(file, rows, fmt="w%d" + ",%g" * TASKS)


def resident_mb(pid: int) -> float:
    """Of a process and its descendants. Pages that they share count once for each."""
    with suppress(OSError, IndexError):  # it may end while we look
        status = Path(f"/proc/{pid}/status").read_text()
        own = int(status.split("VmRSS:")[1].split()[0]) * 1024 / 1e6
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        return own + sum(resident_mb(int(one)) for ids in lists for one in ids.read_text().split())
    return 0


def main() -> None:
    if not Path("/proc/self/status").exists():
        print("Replay memory: skipped, since it is read from Linux's /proc.")
        return
    with TemporaryDirectory() as folder:
        table = Path(folder, "simulated.csv")
        write_table(table)
        command = [sys.executable, "-m", "mturk_dta", "evaluate", table, "--runs", "1", "--json"]
        start, peak = time.monotonic(), 0.0
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            while process.poll() is None:
                peak = max(peak, resident_mb(process.pid))
                time.sleep(0.02)
            result = json.loads(process.communicate()[0])
    print(
        f"Replay of {result['arrivals']:,} simulated arrivals by {result['workers']:,} workers on "
        f"{TASKS} tasks, one run each of {', '.join(result['policies'])}: "
        f"peak {peak:.0f} MB (limit {LIMIT_MB}), {time.monotonic() - start:.0f} s."
    )
    if peak >= LIMIT_MB:
        sys.exit("Replay needs more memory than its limit.")


if __name__ == "__main__":
    main()
