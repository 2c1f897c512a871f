"""Serves an ASGI application from a background thread."""

import errno
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from mturk_dta.addresses import local_address
from mturk_dta.errors import UserError

LOOPBACK = "127.0.0.1"
_MOST_BUFFERED_BYTES = 262_144
_TOO_LONG = b"HTTP/1.1 431 Request Header Fields Too Large\r\nconnection: close\r\n\r\n"


class _BoundedHeaders(HttpToolsProtocol):
    """httptools keeps a header of any length in memory, before an application can refuse it."""

    _buffered = 0  # bytes since the parser last gave something to the application

    def data_received(self, data: bytes) -> None:
        self._buffered += len(data)
        super().data_received(data)
        if self._buffered > _MOST_BUFFERED_BYTES and not self.transport.is_closing():
            self.transport.write(_TOO_LONG)
            self.transport.close()

    def on_headers_complete(self) -> None:
        self._buffered = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._buffered = 0
        super().on_body(body)


def listen(port: int, host: str = LOOPBACK) -> socket.socket:
    """Claim a port (0 for any free one), so that a busy port is reported before anything starts."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, OverflowError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise UserError(
                f"port {port} is already in use. Stop the program that holds it, "
                "or choose another port."
            ) from None
        raise UserError(f"cannot listen on {host}:{port} ({error}). Choose another.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    """The URL at which this machine reaches `listener`, without a trailing slash."""
    return local_address(*listener.getsockname()[:2])


@contextmanager
def serve(application: ASGIApp, listener: socket.socket) -> Iterator[str]:
    """Serve until the block ends, then let open requests finish. Yields the address."""
    config = uvicorn.Config(
        application,
        log_level="warning",
        access_log=False,  # addresses carry workers' and the dashboard's secrets
        server_header=False,
        http=_BoundedHeaders,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(config)
    url = address(listener)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while not server.started:
        if not thread.is_alive():
            raise RuntimeError(f"the server at {url} did not start")
        time.sleep(0.005)
    try:
        yield url
    finally:
        server.should_exit = True
        thread.join()
