"""Page latency on the labels preset, with 100 workers, while the model is refitted."""

import asyncio
import random
import re
import sys
import time
from pathlib import Path
from statistics import quantiles
from tempfile import TemporaryDirectory
from urllib.parse import urlencode, urljoin

import httpx

from benchmarks import items, load
from benchmarks.server import command
from mturk_dta.cli.serving import listen
from mturk_dta.study.setup import invitations
from mturk_dta.study.study import open_study

SECONDS, MOST_MS = 40, 100
PACE = (2, 6)  # seconds that a worker spends on a page: over ten times as fast as a person


async def work(link: str, deadline: float, latencies: list[float]) -> None:
    client = load.Client()

    async def timed(url: str, form: str | None = None) -> tuple[str, str]:
        start = time.perf_counter()
        status, location, body = await client.send(url, form)
        latencies.append(time.perf_counter() - start)
        assert status < 400, body
        return urljoin(url, location), body

    await asyncio.sleep(random.uniform(0, PACE[1]))
    while time.monotonic() < deadline:
        page = (await timed(link))[1]
        names = dict.fromkeys(re.findall(r'name="(q\d+-\d+)"', page))
        assert names, page
        await asyncio.sleep(random.uniform(*PACE))
        sentences = map(int, re.findall(r"sentence (\d+)", page))
        answers = {name: items.answer(n) for name, n in zip(names, sentences, strict=True)}
        answers["set"] = load.find(r'name="set" value="(\d+)"', page)
        await timed((await timed(link, urlencode(answers)))[0])
    client.close()


async def crowd(links: list[str]) -> list[float]:
    latencies: list[float] = []
    await asyncio.gather(*(work(link, time.monotonic() + SECONDS, latencies) for link in links))
    return latencies


def time_the_dashboard(address: str) -> None:
    with httpx.Client(trust_env=False, timeout=120) as http:
        began = time.perf_counter()
        while "being worked out" in http.get(address).text:
            time.sleep(1)
        print(f"dashboard: the labels were ready after {time.perf_counter() - began:.0f} s")
        for view in ("view=labels", "view=people", "item=501"):
            first, *later = (
                http.get(f"{address}&{view}").elapsed.total_seconds() for _ in range(4)
            )
            print(f"  {view}: {first:.2f} s at first, and then {max(later):.2f} s")


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with listen(0) as listener:
            port = listener.getsockname()[1]
        items.make_study(folder, items.SIZES[-1], "labels", port)
        with open_study(folder, as_edited=True) as study:
            items.start(study)
            items.fast_forward(study)
            links = [link for _, link in invitations.invite(study, items.WORKERS)]
        with command("run", folder, announces="Dashboard") as (_, dashboard):
            latencies = asyncio.run(crowd(links))
            time_the_dashboard(dashboard)
    cuts = [1000 * each for each in quantiles(latencies, n=100, method="inclusive")]
    print(
        f"{items.SIZES[-1]:,} items, {items.LATE:.0%} of answers in, {len(latencies):,} requests: "
        f"median {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms (target under {MOST_MS})"
    )
    if cuts[98] > MOST_MS:
        sys.exit("The target was missed.")


if __name__ == "__main__":
    main()
