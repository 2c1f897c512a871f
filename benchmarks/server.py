"""The task server: its rate beside a bare endpoint, its growth with history, and its latency."""

import multiprocessing
import random
import re
import secrets
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import Any

import httpx
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from benchmarks import load
from benchmarks.history import fill, worker_name
from mturk_dta.cli.serving import address, listen, serve
from mturk_dta.markets.base import Submission
from mturk_dta.store import queries
from mturk_dta.store.database import Database
from mturk_dta.store.records import Event, Posting, Worker
from mturk_dta.study.pay import ledger
from mturk_dta.study.polling.loop import Loop
from mturk_dta.study.polling.submissions import Reviewer
from mturk_dta.study.setup import launch
from mturk_dta.study.setup.presets import create_study, preset_values
from mturk_dta.study.study import Study, open_study
from mturk_dta.web.app import create_app

HISTORIES = (8_000, 80_000)
SETS_PER_WORKER = 13  # the paper's mean
ROUNDS, ROUND_SIZE = 15, 100
# Little is left after the rounds. So near its end, `adaptive` re-solves while latency is measured.
TO_COME = ROUNDS * ROUND_SIZE + 700


@contextmanager
def study_with_history(folder: Path, arrivals: int, **values: Any) -> Iterator[Study]:
    create_study(folder, preset_values("expertise", "mturk", arrivals + TO_COME) | values)
    with open_study(folder) as study:
        launch.start(study, live=False, pilot=None, confirm=lambda cents: None)
        fill(study, arrivals, arrivals // SETS_PER_WORKER)
        with study.db.read() as tx:
            study.catch_up(tx)
        yield study


def bare_app(db: Database) -> Starlette:
    """The same server, threads and store, making one durable commit of one row."""
    with db.write() as tx:
        worker = tx.add(Worker(name="bare"))

    def commit(request: Request) -> Response:
        with db.write() as tx:
            tx.add(Event(kind="take", worker_id=worker.id, task="bare"))
        return PlainTextResponse("ok")

    return Starlette(routes=[Route("/", commit)])


def one_round(study: Study, url: str, history: int, pool: Executor) -> dict[str, float]:
    """Arrivals and then submits on 100 open HITs, which are settled afterwards, off the clock."""
    workers = map(worker_name, random.sample(range(1, history // SETS_PER_WORKER), ROUND_SIZE))
    with study.db.write() as tx:
        hits = {worker: secrets.token_hex(8).upper() for worker in workers}
        postings = [tx.add(Posting(key=h, market_id=h, places=1, sent_at=0)) for h in hits.values()]
    entries = [f"{url}/work?workerId={w}&hitId={h}&assignmentId={h}" for w, h in hits.items()]
    arrivals, pages = pool.submit(load.flood, [(entry, None) for entry in entries], 200).result()
    forms: list[load.Request] = list(zip(entries, map(load.answers, pages), strict=True))
    submits, _ = pool.submit(load.flood, forms, 303).result()
    assert study.market.board
    reviewer = Reviewer(study, study.market.board)
    for posting, (worker, hit) in zip(postings, hits.items(), strict=True):
        submission = Submission(assignment=hit, worker=worker, status="submitted")
        reviewer.review(posting, submission)
    with study.db.write() as tx:
        for posting in postings:
            tx.update(posting, closed_at=time.time())
        for payment in queries.unpaid(tx):
            ledger.mark_paid(study, tx, payment, "Simulated.")
    return {"arrival": arrivals, "submit": submits}


def rates(studies: dict[int, Study], urls: dict[int, str], folder: Path, pool: Executor) -> None:
    seen: dict[tuple[str, int], list[float]] = defaultdict(list)
    with serve(bare_app(Database.sqlite(folder / "bare.db")), listen(0)) as bare:
        for _ in range(ROUNDS):  # interleaved, so that a change in the machine's load hits all
            requests: list[load.Request] = [(f"{bare}/", None)] * ROUND_SIZE
            seen["bare", 0].append(pool.submit(load.flood, requests, 200).result()[0])
            for history, study in studies.items():
                for name, rate in one_round(study, urls[history], history, pool).items():
                    seen[name, history].append(rate)
    rate = {key: median(values) for key, values in seen.items()}
    print(f"bare endpoint: {rate['bare', 0]:.0f} requests/s")
    for name in ("arrival", "submit"):
        small, large = (rate[name, history] for history in HISTORIES)
        print(
            f"{name}: {small:.0f} requests/s, {small / rate['bare', 0]:.2f} of bare (target 0.33); "
            f"costs {small / large:.2f} times as much at {HISTORIES[1]:,} (target under 1.5)"
        )


def polling(studies: dict[int, Study]) -> None:
    loops = {history: Loop(study, threading.Event()) for history, study in studies.items()}
    costs: dict[int, list[float]] = defaultdict(list)
    for _ in range(ROUNDS):
        for history, loop in loops.items():
            start = time.thread_time()
            loop.poll()
            costs[history].append(time.thread_time() - start)
    small, large = (median(costs[history]) for history in HISTORIES)
    print(
        f"polling pass over {studies[HISTORIES[0]].settings.server.window} open HITs: "
        f"{small * 1000:.0f} ms of CPU; {large / small:.2f} times as much at {HISTORIES[1]:,}"
    )


def latency(study: Study, sandbox: str, pool: Executor) -> None:
    start = time.perf_counter()
    with command("run", study.folder, announces="Dashboard") as (server, dashboard):
        print(f"restart at {HISTORIES[1]:,}: {time.perf_counter() - start:.1f} s (target under 10)")
        workers = [worker_name(n) for n in range(1, 101)]
        views: list[float] = []
        # A hanging marketplace publishes nothing, so that spell lasts only while open HITs do.
        for name, hang, seconds in (("answering", 0, 60), ("hanging", 1, 25)):
            time.sleep(5)
            httpx.post(f"{sandbox}/_sandbox", json={"faults": {"timeout": hang}}, trust_env=False)
            job = pool.submit(load.stroll, sandbox, dashboard, workers, seconds)
            times, errors, looks = job.result()
            views += looks
            cuts = [1000 * each for each in quantiles(times, n=100, method="inclusive")]
            print(
                f"100 workers, marketplace {name}: median {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms "
                f"(target under 100), {errors} errors in {len(times)} requests"
            )
        print(f"dashboard: median {1000 * median(views):.0f} ms, slowest {max(views):.1f} s")
        people = httpx.get(f"{dashboard}&view=people", trust_env=False, timeout=60)
        print(
            f"dashboard's table of people: {people.elapsed.total_seconds():.1f} s when read afresh"
        )
        peak = load.find(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())
        print(f"peak memory: {int(peak) / 1024:.0f} MB (target under 400)")


@contextmanager
def command(*arguments: object, announces: str) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    line = [sys.executable, "-m", "mturk_dta", *map(str, arguments)]
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        try:
            said = next(each for each in child.stdout or () if announces in each)
            yield child, re.findall(r"http://\S+", said)[0]
        finally:
            child.kill()


def main() -> None:
    policy = sys.argv[1] if len(sys.argv) > 1 else "adaptive"  # it solves for prices throughout
    print(f"Policy {policy}, SQLite, MTurk on the sandbox, with simulated histories.")
    with ExitStack() as outer:
        folder = Path(outer.enter_context(TemporaryDirectory()))
        pool = outer.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
        studies, sandboxes, urls = {}, {}, {}
        with ExitStack() as servers:
            for history in HISTORIES:
                data = folder / str(history)
                sandbox = command("sandbox", "--port", 0, "--data", data / "s", announces="http")
                sandboxes[history] = outer.enter_context(sandbox)[1]
                listener = listen(0)
                values = {
                    "policy": policy,
                    "endpoint": sandboxes[history],
                    "server": {"window": 250, "port": listener.getsockname()[1]},
                }
                study = outer.enter_context(study_with_history(data, history, **values))
                study.connect(live=False, sandbox_url=None, address=address(listener))
                studies[history] = study
                urls[history] = servers.enter_context(serve(create_app(study), listener))
            rates(studies, urls, folder, pool)
            polling(studies)
        latency(studies[HISTORIES[1]], sandboxes[HISTORIES[1]], pool)


if __name__ == "__main__":
    main()
