"""How quick the dashboard is on a large study, and what it costs the workers.

Run it from the checkout: python -m tests.web.load
"""

import json
import random
import re
import statistics
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

from mturk_dta.store.records import Arrival, Event, Header, Page, Payment, Task, Visit, Worker
from mturk_dta.study import invites
from tests.rig import Rig
from tests.support import COMMAND, free_port

ARRIVALS, WORKERS = 80_000, 6000
CROWD, SECONDS_PER_SET, TABS = 100, 10, 3
ROUNDS, ROUND_SECONDS = 3, 20


def fill(study, arrivals, workers):
    """Record simulated sets in bulk on a link study that nobody has come to. All are owed."""
    chance, now = random.Random(0), time.time()
    with study.db.write() as tx:
        tasks = [task.name for task in tx.find(Task)]
        ids = range(1, workers + 1)
        comers = [*ids, *chance.choices(ids, [n**-0.7 for n in ids], k=arrivals - workers)]
        tx.add_all([Worker(name=f"simulated-{n}", consented_at=now) for n in ids])
        rows = {kind: [] for kind in (Visit, Arrival, Page, Payment, Event)}
        for n, worker in enumerate(comers, 1):
            task, utility = tasks[n % len(tasks)], chance.randint(6, 16) / 16
            own, moment = {"worker_id": worker}, now - 2 * (arrivals - n) - 30
            figures = {name: round(chance.random(), 4) for name in tasks}
            choice = {"estimates": figures, "prices": figures, "exploring": n < arrivals / 10}
            rows[Visit].append(
                Visit(
                    **own, key=str(n), posting_id=None, assignment=str(n), size=1, done=1,
                    state="accepted", started_at=moment, seconds=chance.uniform(15, 45),
                )
            )  # fmt: skip
            rows[Arrival].append(
                Arrival(
                    **own, visit_id=n, state="confirmed", started_at=moment,
                    answered_at=moment + 30, choice=json.dumps(choice | {"inherited": False}),
                )
            )  # fmt: skip
            rows[Page].append(
                Page(
                    **own, arrival_id=n, task=task, content=json.dumps({"seed": f"{n:056x}"}),
                    answers=json.dumps(["A"] * 16), utility=utility,
                )
            )  # fmt: skip
            rows[Payment].append(
                Payment(
                    **own, key=f"reward-{n}", kind="reward", visit_id=n, cents=5, fee_cents=0,
                    reason="Thank you.", owed_at=moment + 30,
                )
            )  # fmt: skip
            rows[Event].append(Event(**own, kind="take", task=task))
            rows[Event].append(Event(**own, kind="observe", task=task, utility=utility))
        for records in rows.values():
            tx.add_all(records)
        done = "(SELECT count(*) FROM pages WHERE {})".format
        tx.execute(f"UPDATE workers SET sets = {done('worker_id = workers.id')}")
        tx.execute(f"UPDATE tasks SET completed = {done('task = tasks.name')}")
        tx.execute("UPDATE tasks SET taken = completed")
        tx.increase(Header, "committed_cents", 5 * arrivals)
        tx.increase(Header, "places_used", arrivals)


def timed(times, http, url, form=None):
    began = time.perf_counter()
    reply = http.post(url, data=form) if form else http.get(url)
    times.append(1000 * (time.perf_counter() - began))
    return reply.raise_for_status().text


def work(http, link, times, over):
    while not over.wait(random.uniform(0, SECONDS_PER_SET)):
        page = timed(times, http, link, {"consent": "yes"})
        form = dict.fromkeys(re.findall(r'name="(q0-\d+)"', page), "A")
        form["set"] = re.search(r'name="set" value="(\d+)"', page)[1]
        if not over.wait(random.uniform(0, SECONDS_PER_SET)):
            timed(times, http, link, form)


def watch(http, address, times, over):
    while not over.is_set():
        timed(times, http, address)
        over.wait(3)


def measure(links, address):
    """Rounds with the dashboard closed and open take turns, so that both meet the same machine."""
    times = {"workers, dashboard closed": [], "workers, dashboard open": [], "dashboard": []}
    closed, opened, views = times.values()
    with httpx.Client(trust_env=False, follow_redirects=True, timeout=60) as http:
        for tabs in (0, TABS) * ROUNDS:
            over = threading.Event()
            with ThreadPoolExecutor(CROWD + tabs) as pool:
                jobs = [pool.submit(work, http, u, opened if tabs else closed, over) for u in links]
                jobs += [pool.submit(watch, http, address, views, over) for _ in range(tabs)]
                time.sleep(ROUND_SECONDS)
                over.set()
                for job in jobs:
                    job.result()
        times["an arrival, looked up"] = lookups = []
        for number in range(1, ARRIVALS, ARRIVALS // 50):
            timed(lookups, http, f"{address}&arrival={number}")
    return times


def main():
    with tempfile.TemporaryDirectory() as scratch:
        port = free_port()
        rig = Rig(Path(scratch) / "study", "link", arrivals=2 * ARRIVALS, server={"port": port})
        fill(rig.start().study, ARRIVALS, WORKERS)
        links = [
            u.replace(rig.url, f"http://127.0.0.1:{port}")
            for _, u in invites.invite(rig.study, [], CROWD)
        ]
        rig.cleanup.close()
        with subprocess.Popen(
            [*COMMAND, "run", rig.folder], stdout=subprocess.PIPE, text=True, start_new_session=True
        ) as run:
            try:
                address = next(line for line in run.stdout if "Dashboard" in line).split()[-1]
                times = measure(links, address)
            finally:
                run.terminate()
                run.communicate()
    for name, each in times.items():
        p99 = statistics.quantiles(each, n=100, method="inclusive")[-1]
        print(
            f"{name:26} {len(each):5} pages: median {statistics.median(each):4.0f} ms, "
            f"p99 {p99:4.0f} ms, slowest {max(each):4.0f} ms"
        )


if __name__ == "__main__":
    main()
