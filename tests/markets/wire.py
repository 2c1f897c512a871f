"""Stands between a study and the sandbox's APIs, to record calls and to spoil chosen ones."""

import json
import math
import re
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response

from mturk_dta.cli.serving import listen, serve
from mturk_dta.sandbox.app import create_app
from tests.rig import Rig

ALWAYS = math.inf


@dataclass
class Call:
    name: str  # "SendBonus", or "POST /studies/"
    query: dict
    headers: dict
    body: object
    status: int = 0


class Wire:
    def __init__(self, folder):
        self._app, self._rules, self.calls = create_app(folder), [], []

    def sent(self, pattern):
        return [call for call in self.calls if re.fullmatch(pattern, call.name)]

    def answer(self, pattern, status, body=b"{}", times=1):
        """Reply in the sandbox's place, so that the call has no effect."""
        self._rules.append([pattern, times, False, lambda *_: (status, body)])

    def lose(self, pattern):
        """Let the call take effect, and then report an outage."""
        self._rules.append([pattern, 1, True, lambda *_: (503, b"{}")])

    def edit(self, pattern, change, times=ALWAYS):
        """Pass each successful reply's JSON through `change`."""

        def edited(status, body):
            return status, change(json.loads(body)) if status < 300 else body

        self._rules.append([pattern, times, True, edited])

    def mend(self):
        self._rules.clear()

    async def __call__(self, scope, receive, send):
        request = Request(scope, receive) if scope["type"] == "http" else None
        if not (name := request and _name(request)):
            return await self._app(scope, receive, send)
        content = await request.body()
        body = json.loads(content) if content else None
        call = Call(name, dict(request.query_params), dict(request.headers), body)
        self.calls.append(call)
        rule = next((r for r in self._rules if r[1] and re.fullmatch(r[0], name)), None)
        rule = rule or [None, 1, True, lambda *same: same]
        rule[1] -= 1
        reply = await self._forward(scope, content) if rule[2] else ()
        call.status, body = rule[3](*reply)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        return await Response(body, call.status)(scope, receive, send)

    async def _forward(self, scope, content):
        messages = []

        async def receive():
            return {"type": "http.request", "body": content}

        async def send(message):
            messages.append(message)

        await self._app(scope, receive, send)
        return messages[0]["status"], b"".join(each.get("body", b"") for each in messages)


def _name(request):
    if request.url.path.startswith("/api/v1/"):
        return f"{request.method} {request.url.path.removeprefix('/api/v1')}"
    return request.headers.get("x-amz-target", "").partition(".")[2]


def wired_rig(cleanup, folder, market, **values):
    """A rig, not yet started, whose `wire` sees its calls. The sandbox is outside its folder."""
    wire = Wire(folder / "marketplace")
    url = cleanup.enter_context(serve(wire, listen(0)))
    rig = Rig(folder / "study", market, **values)
    cleanup.callback(rig.cleanup.close)
    rig.wire, rig.sandbox_url = wire, url
    return rig
