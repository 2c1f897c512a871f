"""Stands in front of the sandbox, and kills the study at chosen steps around its writes."""

import asyncio
import re
from collections import Counter

# before: the request never arrives. late: it arrives after the death. during: it takes effect, and
# no reply is heard. after: the reply is on its way, and races the study's commit.
STEPS = ("before", "late", "during", "after")
WRITES = {
    "mturk": ("CreateHIT", "ApproveAssignment", "SendBonus", "UpdateExpirationForHIT"),
    "prolific": (
        "POST /studies/",
        "PATCH /studies/{id}/",
        "POST /studies/{id}/transition/",
        "POST /submissions/{id}/transition/",
        "POST /submissions/{id}/request-return/",
        "POST /submissions/bonus-payments/",
        "POST /bulk-bonus-payments/{id}/pay/",
    ),
}


class Ambush:
    def __init__(self, sandbox, kill):
        self._sandbox, self._kill = sandbox, kill
        self.plan = {}  # for each kind of write, the steps at which to kill, one for each call
        self.sprung = Counter()

    async def __call__(self, scope, receive, send):
        write = scope["type"] == "http" and _name(scope)
        if not self.plan.get(write):
            return await self._sandbox(scope, receive, send)
        step = self.plan[write].pop()
        messages = [await receive()]
        while messages[-1].get("more_body"):
            messages.append(await receive())

        async def replay():
            return messages.pop(0) if messages else await receive()

        async def discard(message):
            pass

        if step in ("before", "late"):
            await self._spring(write, step)
        if step == "late":
            await asyncio.sleep(0.1)
        if step != "before":
            await self._sandbox(scope, replay, send if step == "after" else discard)
        if step in ("during", "after"):
            await self._spring(write, step)
        if step != "after":
            await send({"type": "http.response.start", "status": 502, "headers": []})
            await send({"type": "http.response.body"})
        return None

    async def _spring(self, write, step):
        if await asyncio.to_thread(self._kill):
            self.sprung[write, step] += 1


def _name(scope):
    if target := dict(scope["headers"]).get(b"x-amz-target"):
        return target.decode().rpartition(".")[2]
    path = re.sub("[0-9a-f]{24}", "{id}", scope["path"].removeprefix("/api/v1"))
    return f"{scope['method']} {path}"
