"""Sends requests on loopback: as fast as possible, or at the pace of people."""

import asyncio
import html
import random
import re
import time
from urllib.parse import urlencode, urljoin, urlsplit

Request = tuple[str, str | None]  # a URL, and a form if it is a POST
_CONNECTIONS = 8


class Client:
    """One keep-alive connection for each server. It costs far less CPU than a full HTTP client."""

    def __init__(self) -> None:
        self._streams: dict[int | None, tuple[asyncio.StreamReader, asyncio.StreamWriter]] = {}

    async def send(self, url: str, form: str | None = None) -> tuple[int, str, str]:
        """The status, the address that it redirects to, and the body."""
        parts = urlsplit(url)
        if parts.port not in self._streams:
            self._streams[parts.port] = await asyncio.open_connection("127.0.0.1", parts.port)
        reader, writer = self._streams[parts.port]
        head = f"{'GET' if form is None else 'POST'} {parts.path}?{parts.query} HTTP/1.1\r\n"
        head += f"Host: {parts.netloc}\r\nContent-Type: application/x-www-form-urlencoded\r\n"
        writer.write(f"{head}Content-Length: {len(form or '')}\r\n\r\n{form or ''}".encode())
        reply = (await reader.readuntil(b"\r\n\r\n")).decode()
        body = await reader.readexactly(int(find(r"content-length: (\d+)", reply)))
        return int(reply[9:12]), find(r"location: (\S+)", reply), body.decode("latin-1")

    def close(self) -> None:
        for _, writer in self._streams.values():
            writer.close()


def find(pattern: str, text: str) -> str:
    found = re.search(pattern, text, re.DOTALL)
    return html.unescape(found[1]) if found else ""


def answers(page: str) -> str:
    names = dict.fromkeys(re.findall(r'name="(q\d+-\d+)"', page))
    chosen = {name: random.choice("AB") for name in names}
    return urlencode(chosen | {"set": find(r'name="set" value="(\d+)"', page)})


def flood(requests: list[Request], expected: int) -> tuple[float, list[str]]:
    """Requests a second, and each reply's body."""
    bodies, queue = [""] * len(requests), iter(enumerate(requests))

    async def drain() -> None:
        client = Client()
        for at, request in queue:
            status, _, bodies[at] = await client.send(*request)
            assert status == expected, bodies[at]
        client.close()

    async def run() -> float:
        start = time.perf_counter()
        await asyncio.gather(*(drain() for _ in range(_CONNECTIONS)))
        return len(requests) / (time.perf_counter() - start)

    return asyncio.run(run()), bodies


def stroll(
    sandbox: str, dashboard: str, workers: list[str], seconds: float
) -> tuple[list[float], int, list[float]]:
    """Each worker does a HIT about every 15 s. One dashboard is kept open meanwhile.

    Gives the latencies of the study's worker pages, their errors, and the dashboard's latencies.
    """
    views: list[float] = []
    latencies: list[float] = []
    errors, deadline = 0, time.monotonic() + seconds

    async def timed(client: Client, url: str, form: str | None = None) -> tuple[str, str]:
        nonlocal errors
        start = time.perf_counter()
        status, location, body = await client.send(url, form)
        latencies.append(time.perf_counter() - start)
        errors += status >= 400
        return urljoin(url, location), body

    async def work(worker: str) -> None:
        client = Client()
        await asyncio.sleep(random.uniform(0, 15))
        while time.monotonic() < deadline:
            listing = (await client.send(f"{sandbox}/mturk/tasks?worker={worker}"))[2]
            form = urlencode(
                {"worker": worker, "groupId": find(r'name="groupId" value="(\w+)"', listing)}
            )
            held = urljoin(sandbox, (await client.send(f"{sandbox}/mturk/accept", form))[1])
            entry = find(r'id="task"[^>]*? src="([^"]+)"', (await client.send(held))[2])
            page = (await timed(client, entry))[1]
            for image in set(re.findall(r'<img[^>]* src="([^"]+)"', page)):
                await timed(client, urljoin(entry, image))
            await asyncio.sleep(random.uniform(10, 20))
            done = (await timed(client, (await timed(client, entry, answers(page)))[0]))[1]
            fields = dict(re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', done))
            await client.send(f"{sandbox}/mturk/externalSubmit", urlencode(fields))
        client.close()

    async def watch() -> None:
        client = Client()
        while time.monotonic() < deadline:
            start = time.perf_counter()
            assert (await client.send(dashboard))[0] == 200
            views.append(time.perf_counter() - start)
            await asyncio.sleep(3)
        client.close()

    async def run() -> None:
        await asyncio.gather(watch(), *map(work, workers))

    asyncio.run(run())
    return latencies, errors, views
