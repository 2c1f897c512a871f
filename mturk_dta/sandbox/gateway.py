"""The way in to both APIs: one transaction a call, with the chosen faults in its path."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from mturk_dta.sandbox.bodies import Refusal, read_body
from mturk_dta.sandbox.records import Transaction
from mturk_dta.sandbox.server import server_of

# ASGI can drop a connection only by leaving a reply unfinished, which uvicorn logs as our bug.
_dropping = ContextVar("dropping", default=False)
logging.getLogger("uvicorn.error").addFilter(lambda record: not _dropping.get())


class _DroppedConnection(Response):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _dropping.set(True)
        headers = [(b"content-length", b"2")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})


async def call(
    request: Request,
    act: Callable[[Transaction, bytes], Response],
    refuse: Callable[[Refusal], Response],
) -> Response:
    server = server_of(request)
    fault = server.faults.draw(server.random)
    try:
        body = await read_body(request)
        if fault == "throttle":
            raise Refusal("Rate exceeded", 429)
        if fault == "server_error":
            raise _outage(server.random.choice((500, 503)))
        if fault == "timeout":
            # Ends early if the client hangs up or the server is stopped.
            with suppress(TimeoutError, asyncio.CancelledError):
                await asyncio.wait_for(request.receive(), server.faults.hang_seconds)
            raise _outage(504)
        with server.transaction() as db:
            response = act(db, body)
    except Refusal as refusal:
        response = refuse(refusal)
    except sqlite3.OperationalError as error:
        response = refuse(Refusal(f"The sandbox cannot use its records: {error}.", 503))
    if fault == "lost_reply":
        status = server.random.choice((None, None, 500, 503))
        return refuse(_outage(status)) if status else _DroppedConnection()
    return response


def _outage(status: int) -> Refusal:
    """Worded alike before and after the action, so that a client cannot tell which it was."""
    return Refusal("The service is unavailable (a fault that the sandbox was asked for).", status)
