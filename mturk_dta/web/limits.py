"""Limits on what a request may be. Each is far above real use, and refuses quickly."""

import asyncio
import time
from urllib.parse import parse_qsl

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

MAX_URL_BYTES = 4096
MAX_HEADER_BYTES = 65_536
MAX_BODY_BYTES = 1_000_000
MAX_FIELDS = 5000
MAX_BODY_SECONDS = 60
_BURST_SECONDS = 10
_MAX_ADDRESSES = 50_000


class RequestLimits:
    """Refuses a long URL or long headers, and gives each address a refilling bucket of requests."""

    def __init__(self, app: ASGIApp, per_second: int) -> None:
        self._app, self._rate = app, per_second
        self._full_at: dict[str, float] = {}  # when each address's bucket will be full again

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            if len(scope["path"]) + len(scope["query_string"]) > MAX_URL_BYTES:
                app = PlainTextResponse(f"The address is over {MAX_URL_BYTES} bytes long.", 414)
            elif sum(len(name) + len(value) for name, value in scope["headers"]) > MAX_HEADER_BYTES:
                app = PlainTextResponse(
                    f"The headers are over {MAX_HEADER_BYTES:,} bytes long.", 431
                )
            elif not self._admit(scope):
                text = f"Over {self._rate} requests a second from your address. Wait, then reload."
                app = PlainTextResponse(text, 429, {"Retry-After": "1"})
        await app(scope, receive, send)

    def _admit(self, scope: Scope) -> bool:
        # Behind a proxy on this machine, uvicorn has put the forwarded address here.
        address = (scope.get("client") or ("",))[0]
        if address in ("127.0.0.1", "::1"):  # the researcher, or a simulated crowd
            return True
        now = time.monotonic()
        if len(self._full_at) > _MAX_ADDRESSES:
            self._full_at.clear()
        full_at = max(now, self._full_at.get(address, now)) + 1 / self._rate
        if full_at > now + _BURST_SECONDS:
            return False
        self._full_at[address] = full_at
        return True


async def read_form(request: Request) -> dict[str, str]:
    too_large = HTTPException(413, f"The form is larger than {MAX_BODY_BYTES:,} bytes.")
    declared = request.headers.get("content-length", "")
    if declared.isdigit() and int(declared) > MAX_BODY_BYTES:
        raise too_large
    if request.headers.get("content-type", "").startswith(("multipart/", "application/json")):
        raise HTTPException(415, "Send the form as application/x-www-form-urlencoded.")
    body = bytearray()
    try:
        async with asyncio.timeout(MAX_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, f"The form took over {MAX_BODY_SECONDS} s to arrive.") from None
    except ClientDisconnect:
        raise HTTPException(400, "The form arrived incomplete.") from None
    try:
        pairs = parse_qsl(body.decode(errors="replace"), True, max_num_fields=MAX_FIELDS)
    except ValueError:
        raise HTTPException(413, f"The form has more than {MAX_FIELDS:,} fields.") from None
    fields: dict[str, str] = {}
    for name, value in pairs:  # several ticked boxes of one name are joined, as MTurk joins them
        fields[name] = f"{fields[name]}|{value}" if name in fields else value
    return fields
