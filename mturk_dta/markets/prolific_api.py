"""The wire to Prolific: one attempt a call, its errors, paging and two shapes of submission."""

import os
import time
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import Any

import httpx

from mturk_dta.markets.base import MarketError, Refused, Status, Submission, is_loopback

TOKEN_VARIABLE = "PROLIFIC_API_TOKEN"

_STATUSES: dict[str, Status] = {
    "AWAITING REVIEW": "submitted",
    "APPROVED": "approved",
    "PARTIALLY APPROVED": "approved",
    "REJECTED": "rejected",
    "RETURNED": "returned",
    "SCREENED OUT": "returned",
    "TIMED-OUT": "timed-out",
}


class NotFound(Refused):
    pass


class Throttled(MarketError):
    """A 429. Prolific does not promise that such a call took no effect."""


class ProlificApi:
    page_size = 100

    def __init__(self, url: str, live: bool) -> None:
        self._url = url.rstrip("/").removesuffix("/api/v1") + "/api/v1"
        self._live = live

    @cached_property
    def _client(self) -> httpx.Client:
        token = os.environ.get(TOKEN_VARIABLE, "").strip() if self._live else "rehearsal"
        if not (token and token.isascii() and token.isprintable()):
            raise Refused(f"no Prolific token. Put yours in the variable {TOKEN_VARIABLE}.")
        return httpx.Client(
            base_url=self._url,
            headers={"Authorization": f"Token {token}"},
            timeout=httpx.Timeout(15, connect=5),
            trust_env=not is_loopback(self._url),
        )

    def call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        try:
            reply = self._client.request(method, path, json=body, params=query)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:  # nothing was sent
            raise Refused(f"cannot reach Prolific at {self._url}: {error}") from error
        except httpx.HTTPError as error:
            raise MarketError(f"{method} {path} got no reply ({type(error).__name__}).") from error
        if reply.is_success:
            try:
                return reply.json() if reply.content else None
            except (ValueError, RecursionError) as error:
                raise MarketError(f"{method} {path} got a reply that is not JSON.") from error
        # Error bodies come in several shapes, so the status decides and the text is only shown.
        kind = {404: NotFound, 408: MarketError, 429: Throttled}.get(
            reply.status_code, Refused if reply.is_client_error else MarketError
        )
        raise kind(f"Prolific answered {reply.status_code} to {method} {path}: {reply.text[:300]}")

    def get(self, path: str, **query: str | int) -> Any:
        """Reading is safe to repeat, so a 429 is waited out."""
        for pause in (0.1, 0.4, 1.6):
            try:
                return self.call("GET", path, **query)
            except Throttled:
                time.sleep(pause)
        return self.call("GET", path, **query)

    def pages(self, path: str, first: int = 1, **query: str | int) -> Iterator[list[Any]]:
        page = first
        while True:
            try:
                reply = self.get(path, page=page, page_size=self.page_size, **query)
            except NotFound:
                if page == 1:
                    raise
                return  # past the last page
            yield reply["results"]
            links = reply.get("_links")
            more = (links.get("next") or {}).get("href") if links else reply["results"]
            if not more:
                return
            page += 1

    def submission_pages(self, study_id: str, first: int = 1) -> Iterator[list[Any]]:
        if not study_id:
            raise ValueError("without a study id, Prolific lists the whole account")
        return self.pages("/submissions/", first, study=study_id, ordering="started_at")

    def submission(self, submission_id: str) -> Any:
        return self.get(f"/submissions/{submission_id}/")


def parse_submission(row: Any) -> Submission:
    """A list row calls the person `participant_id`; a detail reply, `participant`."""
    try:
        start, end = (datetime.fromisoformat(row[name]) for name in ("started_at", "completed_at"))
        seconds = (end - start).total_seconds()
    except (KeyError, TypeError, ValueError):
        seconds = None
    return Submission(
        assignment=row["id"],
        worker=row.get("participant_id") or row.get("participant") or "",
        status=_STATUSES.get(row["status"], "working"),
        seconds=seconds,
    )


def bonus_amounts(detail: Any) -> list[int]:
    """Cents, though they may come as floats, and the list may be null."""
    return [round(amount) for amount in detail.get("bonus_payments") or ()]
