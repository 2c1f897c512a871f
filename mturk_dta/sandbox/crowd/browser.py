"""Just enough of a web browser: links, forms, images, redirects, cookies and trying again.

It stands on `http.client`, which reads no proxy settings and costs a fraction of what a full
client does. That matters at a hundred thousand requests a study.
"""

import logging
import threading
import time
from collections.abc import Mapping
from http.client import HTTPConnection, HTTPException, HTTPMessage, HTTPSConnection
from http.cookies import SimpleCookie
from typing import NamedTuple
from urllib.parse import SplitResult, quote, urlencode, urljoin, urlsplit

from mturk_dta.sandbox.crowd.pages import Element, Page, parse

log = logging.getLogger(__name__)

PATIENCE = 120.0  # seconds of trying one request before a worker gives up on it
_TIMEOUT = 30.0
_QUIET = 5.0  # a restart takes less than this, and is not worth a warning
_TRY_AGAIN = {429, 500, 502, 503, 504}
_REDIRECTS = {301, 302, 303, 307, 308}
_MOST_REDIRECTS = 10
_URL_PUNCTUATION = "%/:?&=+,;@!$'()*[]"


class GaveUp(Exception):
    """A request had no usable answer before patience ran out or the crowd was stopped."""


class Response(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes


def origin(url: str) -> str:
    """The scheme, host and port of a web address, or "" if it is not one."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return "" if " " in parts.netloc else f"{parts.scheme}://{parts.netloc.lower()}"
    except ValueError:
        pass
    return ""


class Network:
    """Keeps each thread's connections open, and repeats a request until it is answered."""

    def __init__(self, halt: threading.Event) -> None:
        self._halt = halt
        self._connections: dict[tuple[int, str], HTTPConnection] = {}
        self._silent: set[str] = set()

    def request(
        self, url: str, body: bytes | None, headers: dict[str, str], *, once: bool
    ) -> Response:
        """With `once`, a request that may have been acted on is not sent again."""
        site = origin(url)
        if not site:
            raise GaveUp
        started, delay = time.monotonic(), 0.0
        while True:
            try:
                response = self._send(site, urlsplit(url), body, headers)
            except (OSError, HTTPException) as error:
                if once:
                    raise GaveUp from None
                # The first repeat is at once: the server may only have closed an idle connection.
                problem, wait = str(error) or type(error).__name__, delay
            else:
                if response.status not in _TRY_AGAIN:
                    self._silent.discard(site)
                    return response
                asked = response.headers.get("Retry-After", "")
                problem = f"status {response.status}"
                wait = max(delay, 0.05, min(int(asked), _QUIET) if asked.isdecimal() else 0)
            waited = time.monotonic() - started
            if waited > _QUIET and site not in self._silent:
                self._silent.add(site)
                log.warning("Waiting for %s (%s).", site, problem)
            if waited > PATIENCE or (wait and self._halt.wait(wait)):
                raise GaveUp
            delay = min(max(2 * delay, 0.05), 1.0)

    def close(self) -> None:
        for connection in list(self._connections.values()):
            connection.close()

    def _send(
        self, site: str, parts: SplitResult, body: bytes | None, headers: dict[str, str]
    ) -> Response:
        key = (threading.get_ident(), site)
        if key not in self._connections:
            kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
            self._connections[key] = kind(parts.netloc, timeout=_TIMEOUT)
        connection = self._connections[key]
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        try:
            method = "GET" if body is None else "POST"
            connection.request(method, quote(target, _URL_PUNCTUATION), body, headers)
            answer = connection.getresponse()
            return Response(answer.status, answer.headers, answer.read())
        except (OSError, HTTPException):
            connection.close()
            raise


class Browser:
    """One worker's browser, with their own cookies."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._cookies: dict[str | None, dict[str, str]] = {}

    def open(self, url: str, body: bytes | None = None, *, once: bool = False) -> Page:
        for _ in range(_MOST_REDIRECTS):
            response = self._request(url, body, once=once)
            if response.status not in _REDIRECTS:
                return Page(url, response.status, parse(response.body.decode(errors="replace")))
            url = urljoin(url, response.headers.get("Location", ""))
            if response.status not in (307, 308):
                body = None
        raise GaveUp

    def follow(self, page: Page, link: Element) -> Page:
        return self.open(page.resolve(link.get("href") or link.get("src")))

    def submit(
        self,
        page: Page,
        form: Element,
        values: Mapping[str, str | list[str]] | None = None,
        *,
        once: bool = False,
    ) -> Page:
        hidden = {
            field.get("name"): field.get("value")
            for field in form.all("input")
            if field.get("type") == "hidden"
        }
        data = urlencode({**hidden, **(values or {})}, doseq=True)
        return self.open(page.resolve(form.get("action")), data.encode(), once=once)

    def load_image(self, page: Page, image: Element) -> bytes:
        """An image's bytes. None are fetched from another origin, even by a redirect."""
        url = page.resolve(image.get("src"))
        if origin(url) != origin(page.url):
            return b""
        response = self._request(url, None)
        return response.body if response.status == 200 else b""

    def _request(self, url: str, body: bytes | None, *, once: bool = False) -> Response:
        cookies = self._cookies.setdefault(urlsplit(url).hostname, {})
        headers = {}
        if cookies:
            headers["Cookie"] = "; ".join(f"{name}={value}" for name, value in cookies.items())
        if body is not None:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        response = self._network.request(url, body, headers, once=once)
        for header in response.headers.get_all("Set-Cookie", []):
            cookies.update({name: each.coded_value for name, each in SimpleCookie(header).items()})
        return response
