"""The wire to Prolific: one attempt a call, limits on replies, errors and paging."""

import os
import time
from collections.abc import Container, Iterator
from functools import cached_property
from itertools import count
from typing import Any

import httpx
from pydantic_core import from_json

from mturk_dta.addresses import is_loopback
from mturk_dta.markets.base import MAX_REPLY_BYTES, MarketError, Refused, Unauthorised
from mturk_dta.markets.prolific.replies import Page, SubmissionReply

TOKEN_VARIABLE = "PROLIFIC_API_TOKEN"
PAGE_SIZE = 100
_REPLY_SECONDS = 60


class Invalid(Refused):
    pass


class Forbidden(Refused):
    pass


class NotFound(Refused):
    pass


class Throttled(MarketError):
    """A 429. Prolific does not promise that such a call took no effect."""


_ERRORS = {
    400: Invalid,
    401: Unauthorised,
    403: Forbidden,
    404: NotFound,
    408: MarketError,
    429: Throttled,
}


class ProlificApi:
    def __init__(self, url: str, live: bool) -> None:
        self._url = url.rstrip("/").removesuffix("/api/v1") + "/api/v1"
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip() if live else "rehearsal-token"

    @cached_property
    def _client(self) -> httpx.Client:
        if not (self._token and self._token.isascii() and self._token.isprintable()):
            raise Unauthorised(f"no Prolific token. Put yours in the variable {TOKEN_VARIABLE}.")
        return httpx.Client(
            base_url=self._url,
            headers={"Authorization": f"Token {self._token}", "Accept-Encoding": "identity"},
            timeout=httpx.Timeout(15, connect=5),
            trust_env=not is_loopback(self._url),
        )

    def call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        try:
            with self._client.stream(method, path, json=body, params=query) as reply:
                content = _read(reply)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:  # nothing was sent
            raise Refused(f"cannot reach Prolific at {self._url}: {error}") from error
        except httpx.HTTPError as error:  # whose text may quote a header
            raise MarketError(f"{method} {path} got no reply ({type(error).__name__}).") from None
        if reply.is_success:
            try:  # this parser stops at 200 levels of nesting
                return from_json(content, allow_inf_nan=False) if content else None
            except ValueError:
                raise MarketError(f"{method} {path} got a reply that is not plain JSON.") from None
        # Error bodies come in several shapes, so the status decides and the text is only shown.
        kind = _ERRORS.get(reply.status_code, Refused if reply.is_client_error else MarketError)
        text = content.decode(errors="replace").replace(self._token, "[token]")[:300]
        text = "".join(each if each.isprintable() else " " for each in text)
        mend = f" Check the token in {TOKEN_VARIABLE}." if kind is Unauthorised else ""
        raise kind(f"Prolific answered {reply.status_code} to {method} {path}: {text}{mend}")

    def get(self, path: str, **query: str | int) -> Any:
        """Reading is safe to repeat, so a 429 is waited out."""
        for pause in (0.1, 0.4, 1.6):
            try:
                return self.call("GET", path, **query)
            except Throttled:
                time.sleep(pause)
        return self.call("GET", path, **query)

    def pages(
        self, path: str, skip: Container[int] = (), **query: str | int
    ) -> Iterator[tuple[int, list[Any]]]:
        """Each page's number and rows."""
        previous = None
        for number in (each for each in count(1) if each not in skip):
            try:
                page = Page.read(self.get(path, page=number, page_size=PAGE_SIZE, **query))
            except NotFound:
                if number == 1:
                    raise
                return  # past the last page
            if page.results == previous:  # the page number is being ignored
                return
            yield number, page.results
            if not (page.more and page.results):
                return
            previous = page.results

    def submission_pages(
        self, study_id: str, skip: Container[int] = ()
    ) -> Iterator[tuple[int, list[Any]]]:
        if not study_id:
            raise ValueError("without a study id, Prolific lists the whole account")
        return self.pages("/submissions/", skip, study=study_id, ordering="started_at")

    def submission(self, submission_id: str) -> SubmissionReply:
        return SubmissionReply.read(self.get(f"/submissions/{submission_id}/"))

    def find_submission(self, study_id: str, submission_id: str) -> SubmissionReply:
        """Some submissions are said to be listed and yet not to be had one by one."""
        try:
            return self.submission(submission_id)
        except NotFound:
            for _, rows in self.submission_pages(study_id):
                for row in rows:
                    if isinstance(row, dict) and row.get("id") == submission_id:
                        return SubmissionReply.read(row)
            raise


def _read(reply: httpx.Response) -> bytes:
    content, deadline = bytearray(), time.monotonic() + _REPLY_SECONDS
    for chunk in reply.iter_bytes():
        content += chunk
        if len(content) > MAX_REPLY_BYTES or time.monotonic() > deadline:
            raise MarketError(
                f"Prolific's reply ran over {MAX_REPLY_BYTES:,} bytes or {_REPLY_SECONDS} seconds."
            )
    return bytes(content)
